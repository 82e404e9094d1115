"""The few places that are worth an exact look, found by a first-order look at every site.

To first order, a row z gains z M zᴴ. That is linear in each site's outer product hᴴh, so one real
matrix product scores every site for every chain. The best are then moved off the grid, to where
their scores peak: on it, they would lose to an antenna that has already been climbed.
"""

import numpy as np

from nfisac.engines.fast.sites import Sites

_TILES, _OFFERED, _MOST_STEPS = 64, 23, 3
# For all users together.
_PRODUCT_ENTRIES, _FINE_ENTRIES = 1 << 22, 1 << 23


class Shortlist:
    """`table` is (sites, directions), strongest first. It may take that `share` of the memory."""

    def __init__(self, sites: Sites, table: np.ndarray, share: float) -> None:
        table, shape = table.astype(np.complex64), [len(axis) for axis in sites.axes]
        most = int(np.clip((share * _FINE_ENTRIES / table.size) ** 0.5, 1, _MOST_STEPS))
        steps, self.offsets, self.channels = sites.finer(table, most)
        order = _in_tiles(shape)
        self._map_surroundings(shape, steps, order)
        self.table = np.ascontiguousarray(table[order].T)
        self.size = int(np.clip((share * _PRODUCT_ENTRIES / len(order)) ** 0.5, 1, table.shape[1]))
        """Beyond so many directions, the products of different ones are left out."""
        strong, faint = self.table[: self.size], self.table[self.size :]
        products = (strong[:, None] * strong.conj()).reshape(self.size**2, -1)
        self.products = np.vstack([products.real - products.imag, np.abs(faint) ** 2])

    def best(self, slope: np.ndarray, toward: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each chain, the offsets and channels h at peaks of h·slope·hᴴ + 2 |h·toward|."""
        chains = np.arange(len(slope))[:, None]
        strong = slope[:, : self.size, : self.size].reshape(len(slope), -1)
        faint = slope.diagonal(axis1=1, axis2=2)[:, self.size :].real
        scores = np.concatenate([strong.real + strong.imag, faint], axis=1) @ self.products
        scores += np.abs(2 * toward @ self.table)
        # One from each tile, as the very best few would all be neighbours.
        tiles = scores.reshape(len(scores), min(_TILES, scores.shape[1]), -1)
        best = tiles.argmax(axis=2) + np.arange(0, scores.shape[1], tiles.shape[2])
        if best.shape[1] > _OFFERED:
            best = best[chains, np.argpartition(scores[chains, best], -_OFFERED)[:, -_OFFERED:]]
        around = scores.take(self.around[best] + (chains * scores.shape[1])[..., None])
        peaks = self.corners[best] + self.shifts[(around @ self.blend).argmax(axis=2)]
        return self.offsets.take(peaks, axis=0), self.channels.take(peaks, axis=0)

    def _map_surroundings(self, shape: list[int], steps: list[int], order: np.ndarray) -> None:
        """Each site's 3 × 3 neighbours, and the parabolas through them on the finer grid."""
        firsts, spans, blends = [], [], []
        for count, step, index in zip(shape, steps, np.divmod(order, shape[1]), strict=True):
            span = np.arange(min(count, 3))
            firsts.append((index - 1).clip(0, count - len(span)))
            spans.append(span)
            between = np.arange(step * span[-1] + 1) / step
            blends.append(np.linalg.solve(np.vander(span).T, np.vander(between, len(span)).T))
        places, width = np.zeros(np.prod(shape), int), steps[1] * (shape[1] - 1) + 1
        places[order] = np.arange(len(order))
        neighbours = np.add.outer(spans[0] * shape[1], spans[1]).ravel()
        self.around = places[(firsts[0] * shape[1] + firsts[1])[:, None] + neighbours]
        self.blend = np.kron(*blends).astype(np.float32)
        self.corners = firsts[0] * steps[0] * width + firsts[1] * steps[1]
        rows, columns = (np.arange(blend.shape[1]) for blend in blends)
        self.shifts = np.add.outer(rows * width, columns).ravel()


def _in_tiles(shape: list[int]) -> np.ndarray:
    """The sites in an order whose equal parts are about square. A few come twice, to even them."""
    count = shape[0] * shape[1]
    rows, columns = np.divmod(np.arange(count), shape[1])
    order = np.lexsort([columns, rows // max(round((count / _TILES) ** 0.5), 1)])
    evened = -(-count // _TILES) * min(_TILES, count)
    return order[np.linspace(0, count - 1, evened).round().astype(int)]
