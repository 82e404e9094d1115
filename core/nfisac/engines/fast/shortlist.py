"""The few sites that are worth an exact look, found by a first-order look at all of them.

To first order, a row z gains z M zᴴ. That is linear in each site's outer product hᴴh, so one real
matrix product scores every site for every chain.
"""

import numpy as np

_STRIPES = 32


class Shortlist:
    """`table` is (directions, sites), with the strongest directions first."""

    def __init__(self, table: np.ndarray, most_entries: int) -> None:
        self.sites = np.linspace(0, table.shape[1] - 1, -(-table.shape[1] // _STRIPES) * _STRIPES)
        self.sites = self.sites.round().astype(int)
        self.table = np.ascontiguousarray(table[:, self.sites])
        self.size = min(len(table), max(int((most_entries / len(self.sites)) ** 0.5), 1))
        """Beyond so many directions, the products of different ones are left out."""
        strong, faint = self.table[: self.size], self.table[self.size :]
        products = (strong[:, None] * strong.conj()).reshape(self.size**2, -1)
        self.products = np.vstack([products.real - products.imag, np.abs(faint) ** 2])

    def best(self, slope: np.ndarray, rest: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
        """(chains, stripes): the best site in each stripe, for the row z = rest + amplitude·h.

        The very best few would all be neighbours.
        """
        slope = slope / (np.abs(slope).max(axis=(1, 2), keepdims=True) + 1e-300)
        strong = slope[:, : self.size, : self.size].reshape(len(slope), -1)
        faint = slope.diagonal(axis1=1, axis2=2)[:, self.size :].real
        weights = np.hstack([strong.real + strong.imag, faint]) * amplitude
        scores = weights.astype(np.float32) @ self.products
        scores += np.abs((2 * np.matvec(slope, rest.conj())).astype(np.complex64) @ self.table)
        stripes = scores.reshape(len(scores), _STRIPES, -1)
        return self.sites[stripes.argmax(axis=2) + stripes.shape[2] * np.arange(_STRIPES)]
