"""An antenna's worth at every site of its region at once, which no gradient can see."""

import numpy as np

from nfisac.engines.fast.uplink import squared
from nfisac.physics.placement import clear_of
from nfisac.physics.system import System


class Survey:
    """The channel at each of `sites` (n, 2) in one user's region."""

    def __init__(self, system: System, user: int, sites: np.ndarray) -> None:
        self.system, self.user, self.sites = system, user, sites
        self.own = system.users[user]
        self.spacing = system.scenario.users[user].min_spacing
        self.rows = system.channels_of(user, sites)

    def rate_gains(self, heard: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The rate that one more antenna adds, with the beams fixed.

        `heard` is what each site receives of each beam, and `others` what the user's other
        antennas receive.
        """
        foreign = np.ones(heard.shape[1], bool)
        foreign[self.own] = False
        total = novelty(heard, others)
        return np.log1p(total) - np.log1p(novelty(heard[:, foreign], others[:, foreign]))

    def best_site(self, scores: np.ndarray, taken: np.ndarray) -> int | None:
        """The best site that keeps the spacing from the antennas at `taken`."""
        leaders = np.argpartition(-scores, min(64, len(scores) - 1))[:64]
        for choices in (leaders, np.arange(len(scores))):
            free = choices[clear_of(self.sites[choices], taken, self.spacing)]
            if len(free):
                return int(free[scores[free].argmax()])
        return None


def novelty(rows: np.ndarray, known: np.ndarray) -> np.ndarray:
    """r (I + KᴴK)⁻¹ rᴴ for each row r: its power that the rows K do not already explain."""
    _, strengths, directions = np.linalg.svd(known, full_matrices=False)
    explained = squared(rows @ directions.conj().T) @ (strengths**2 / (1 + strengths**2))
    return np.maximum(np.vecdot(rows, rows).real - explained, 0)
