"""What an antenna would add to the users' rates at each of many sites, in closed form.

With the uplink's rows Z and their errors E = (I + Z Zᴴ)⁻¹, a stream's rate is about −ln E_ss, and
its worth about its share of the power. An element adds a column to Z, and a user's antenna a row.
"""

import numpy as np

from nfisac.engines.fast.general.problem import Problem
from nfisac.physics.geometry import squared


class SiteSurvey:
    """Of `sites` (n, 2) for the `lifted` antennas of a user or the transmit array, one by one."""

    def __init__(
        self,
        problem: Problem,
        point: np.ndarray,
        group: int,
        lifted: np.ndarray,
        sites: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        system, placement = problem.system, problem.offsets(point)
        placed, antennas = system.at_placement(placement), system.points(placement)
        senders, self.worths = _senders(problem, point)
        senders = senders * system.shared_phases(antennas).conj().T * 10 ** rng.uniform(-0.5, 0.2)
        channels, own = placed.channels(antennas), system.spans[group]
        self.rows, self.is_user = senders @ channels, group < len(system.users)
        if self.is_user:
            level = np.linalg.norm(senders, axis=1).max()
            self.offered = level * placed.channels_of(group, sites)
            # Its other antennas count as rivals only if it is to have a stream for each.
            self.rivalry = rng.choice([1, 1, 0.1])
            self.rows[own] = self.rivalry * level * channels[own]
            self.own_worth = max(self.worths[own].max(), 0.3 * self.worths.max())
            self.rows[lifted], self.worths[own], self.first = 0, 0, 0
        else:
            elements = system.groups[group].frame.place(sites)
            self.offered = (
                senders @ system.at(elements, placed.receive_positions).channels(antennas)
            ).T
            self.rows[:, lifted - own.start], self.first = 0, own.start

    def gains(self) -> np.ndarray:
        errors = np.linalg.inv(np.eye(len(self.rows)) + self.rows @ self.rows.conj().T)
        sizes = np.maximum(errors.diagonal().real, 1e-15)
        heard = self.offered @ self.rows.conj().T if self.is_user else self.offered.conj()
        filtered = heard @ errors
        explained = np.maximum(np.vecdot(heard, filtered).real, 0)
        if not self.is_user:
            drops = squared(filtered) / sizes / (1 + explained[:, None])
            return -np.log(np.maximum(1 - drops, 1e-15)) @ self.worths
        novel = 1 + np.maximum(squared(self.offered).sum(axis=1) - explained, 0)
        harm = np.log1p(squared(filtered) / sizes / novel[:, None]) @ self.worths
        return self.own_worth * np.log(novel) - harm

    def take(self, antenna: int, site: int) -> None:
        if self.is_user:
            self.rows[antenna] = self.rivalry * self.offered[site]
        else:
            self.rows[:, antenna - self.first] = self.offered[site]


def _senders(problem: Problem, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrix that takes H / σ to the streams' rows of Z, and each stream's share."""
    structure = problem.structure
    parts, owners = structure.parts(point), structure.owners
    filters = parts.filters.view(complex)[:, structure.ranks, 0] * (owners[:, None] == owners)
    levels = parts.levels[: structure.streams]
    shares = np.exp(2 * (levels - levels.max()))
    shares /= shares.sum()
    spent = np.exp(1 - np.hypot(1, parts.backoffs[0])) * problem.system.scenario.max_power**0.5
    sizes = spent * np.sqrt(shares / (squared(filters).sum(axis=1) + 1e-200))
    return filters * sizes[:, None], shares
