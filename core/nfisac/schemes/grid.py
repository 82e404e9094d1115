"""Antennas on a discrete grid: the continuous design, rounded, then searched on the grid."""

import math
from dataclasses import replace

import numpy as np

from nfisac.engines import dispatch
from nfisac.engines.contract import Path, Task, finish
from nfisac.engines.fast.survey import Survey
from nfisac.errors import InfeasibleError
from nfisac.scenario.units import format_quantity
from nfisac.schemes.placements import at_rest, best_at_rest, leaders

_ROUNDINGS = 32
_PROPOSALS = 32
_MOST_ROUNDS = 12
_MOST_SURVEY_ENTRIES = 1 << 21


class _Lattice:
    """One user's grid, centred on the region. Its pitch is never under the user's spacing."""

    def __init__(self, task: Task, user: int) -> None:
        scenario = task.system.scenario
        described = scenario.users[user]
        self.pitch = max(task.options.grid_pitch * scenario.wavelength, described.min_spacing)
        self.last = int(described.region_side / self.pitch + 1e-9)
        if (self.last + 1) ** 2 < described.antennas:
            raise InfeasibleError(
                f"{scenario.user_names[user]}: a grid of pitch "
                f"{format_quantity(self.pitch, 'length')} has only {(self.last + 1) ** 2} sites "
                f"for {described.antennas} antennas; widen the region or lower grid_pitch"
            )

    def around(self, offsets: np.ndarray, width: int) -> np.ndarray:
        """The sites in a window `width` sites wide about each of `offsets`."""
        width = min(width, self.last + 1)
        nearest = np.rint(offsets / self.pitch + self.last / 2).astype(np.int64)
        corners = np.unique((nearest - width // 2).clip(0, self.last + 1 - width), axis=0)
        window = np.indices((width, width)).reshape(2, -1).T
        cells = np.unique((corners[:, None] + window).reshape(-1, 2), axis=0)
        return (cells - self.last / 2) * self.pitch

    def snapped(self, offsets: np.ndarray) -> np.ndarray:
        """Each antenna in turn takes the nearest free site."""
        sites = self.around(offsets, math.isqrt(len(offsets)) + 2)
        travel = ((offsets[:, None] - sites) ** 2).sum(axis=2)
        chosen = []
        for row in travel:
            chosen.append(row.argmin())
            travel[:, chosen[-1]] = np.inf
        return sites[chosen]


def with_checked_grids(task: Task) -> Task:
    """Raises `InfeasibleError` up front where a grid is too small."""
    for user in range(len(task.system.users)):
        _Lattice(task, user)
    return task


def on_grid(task: Task) -> Path:
    system, rng = task.system, task.rng(11)
    lattices = [_Lattice(task, user) for user in range(len(system.users))]

    def snapped(offsets: np.ndarray, jitter: float = 0.0) -> np.ndarray:
        return np.vstack(
            [
                grid.snapped(
                    offsets[own] + grid.pitch * rng.uniform(-jitter, jitter, offsets[own].shape)
                )
                for grid, own in zip(lattices, system.users, strict=True)
            ]
        )

    scout = replace(task, options=task.options.updated(engine="fast"))
    free = system.offsets(finish(dispatch.run(scout))[0][-1].points)
    trials = [
        snapped(free),
        snapped(task.offsets),
        *(snapped(free, 0.5) for _ in range(_ROUNDINGS)),
    ]
    finalists = leaders(scout, np.array(trials))
    scout, misses = replace(scout, options=scout.options.updated(starts=1)), 0
    for _ in range(_MOST_ROUNDS):
        best = finalists[0]
        beams = finish(dispatch.run(at_rest(scout, best)))[0][-1].beams
        proposals = _exchanges(scout, lattices, best, beams, rng)
        finalists = leaders(scout, np.concatenate([finalists, proposals]))
        misses += np.array_equal(best, finalists[0])
        if misses == 2 or task.cancelled():
            break
    return (yield from best_at_rest(task, [*finalists, trials[0]]))


def _exchanges(
    task: Task,
    lattices: list[_Lattice],
    offsets: np.ndarray,
    beams: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Copies of `offsets`, each with one antenna at one of the best other sites of its grid."""
    system = task.system
    received = system.channels(system.points(offsets)) @ beams
    proposals = []
    for user, (grid, own) in enumerate(zip(lattices, system.users, strict=True)):
        width = math.isqrt(_MOST_SURVEY_ENTRIES // (beams.size + 1)) + 3
        survey = Survey(system, user, grid.around(offsets[own], min(width, 128)))
        heard = survey.rows @ beams
        for _ in range(math.ceil(_PROPOSALS / len(lattices)) if system.weights[user] else 0):
            antenna = rng.integers(own.start, own.stop)
            scores = survey.worth(heard, received, antenna, survey.discount(rng))
            scores += scores.std() * 0.1 * rng.standard_normal(len(scores))
            site = survey.best_site(scores, offsets[own], grid.pitch)
            proposals.append(offsets.copy())
            if site is not None:
                proposals[-1][antenna] = survey.sites[site]
    return np.array(proposals)
