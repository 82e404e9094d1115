"""The places that annealing offers to one group's antennas, and the channels there."""

import numpy as np

from nfisac.engines.fast.streams import adjoint
from nfisac.physics.system import System

_PITCH = 0.3
"""Of the grids, in wavelengths, unless that gives too many sites."""
_SAMPLES = 96
_OFFERED, _CURIOSITY = 128, 0.35


class Sites:
    """A grid over a region. Where no `Shortlist` can sift them, it learns which to offer."""

    def __init__(self, system: System, group: int, most: int) -> None:
        half = np.divide(system.groups[group].extent, 2)
        counts = np.where(half > 0, 2 * half / (_PITCH * system.scenario.wavelength) + 5, 1)
        counts *= min((most / counts.prod()) ** (1 / max((half > 0).sum(), 1)), 1)
        axes = map(np.linspace, -half, half, np.maximum(counts, 1).astype(int))
        self.offsets = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        self.promise = np.full(len(self.offsets), 5.0)
        """Any chain's best gain when last offered, in standard deviations. High at first."""

    def offer(self, rng: np.random.Generator) -> np.ndarray:
        if len(self.promise) <= _OFFERED:
            return np.arange(len(self.promise))
        chances = self.promise + _CURIOSITY * rng.standard_exponential(len(self.promise))
        return np.argpartition(chances, -_OFFERED)[-_OFFERED:]

    def learn(self, offered: np.ndarray, gains: np.ndarray) -> None:
        gains = gains - gains.mean(axis=1, keepdims=True)
        spreads = np.sqrt(np.vecdot(gains, gains) / len(offered))[:, None] + 1e-9
        self.promise[offered] = (gains / spreads).max(axis=0)

    def nearest(self, offsets: np.ndarray) -> np.ndarray:
        return ((offsets[..., None, :] - self.offsets) ** 2).sum(axis=-1).argmin(axis=-1)


def channels_at(system: System, user: int, offsets: np.ndarray) -> np.ndarray:
    """H / σ less the shared phase, which the filters are held relative to."""
    points = system.groups[user].frame.place(offsets)
    phases = system.shared_phases(points, [system.users[user].start])
    return system.channels_of(user, offsets) * phases.conj()


def in_own_basis(system: System, user: int, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal rows that span a user's channels at `offsets`, and the channels in that basis.

    A region sees some tens of directions, however large the array. So a sample of the sites gives
    the basis, and a sample of the elements gives each site's coordinates.
    """
    rng = np.random.default_rng(0)
    sample = channels_at(system, user, rng.permutation(offsets)[:_SAMPLES])
    _, strengths, directions = np.linalg.svd(sample, full_matrices=False)
    # Directions that a stream hears far below the noise are left out.
    faint = 0.1 * (len(sample) * len(system.centers) / system.scenario.max_power) ** 0.5
    basis = directions[strengths >= min(faint, 0.02 * strengths[0])]
    some = rng.permutation(basis.shape[1])[: 3 * len(basis) + 8]
    thinned = system.at(system.transmit_positions[some], system.receive_positions)
    to_basis = np.linalg.lstsq(sample[:, some], sample @ adjoint(basis), rcond=1e-6)[0]
    return basis, channels_at(thinned, user, offsets) @ to_basis
