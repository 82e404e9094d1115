"""The method of multipliers: ascents, between which the price of each constraint is raised."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nfisac.engines.fast.ascent import ascend
from nfisac.engines.fast.batch import Batch
from nfisac.engines.fast.general.problem import Problem

_FIRST_PENALTY, _HIGHEST_PENALTY, HIGHEST_MULTIPLIER = 5.0, 1e7, 1e4
_LEAST_CLEARANCE = 2e-7
_TRAIL_ENTRIES = 1 << 21


class Schedule(NamedTuple):
    rounds: int
    iterations: int
    """Of each round."""
    tolerance: float
    """On the log of the objective."""
    exact: bool = False
    """Whether to aim just inside the constraints, so as to end feasible."""


@dataclass(frozen=True, eq=False)
class Candidates(Batch):
    """The values estimate the objective, or its inverse, once the constraints are met exactly."""

    points: np.ndarray
    multipliers: np.ndarray
    penalties: np.ndarray

    @classmethod
    def at(cls, problem: Problem, points: np.ndarray) -> "Candidates":
        count, shares = len(points), problem.shares
        multipliers = np.append(np.zeros(problem.constraints), np.ones(shares) / max(shares, 1))
        penalties = np.full((count, problem.constraints + bool(shares)), _FIRST_PENALTY)
        return cls(np.zeros(count), points, np.tile(multipliers, (count, 1)), penalties)

    def eased(self) -> "Candidates":
        """With penalties low enough for long steps again."""
        usual = 20 + 100 * self.multipliers[:, : self.penalties.shape[1]]
        return replace(self, penalties=np.minimum(self.penalties, usual))


class Trail(NamedTuple):
    """Iterates of some ascents."""

    members: np.ndarray
    points: np.ndarray
    goals: np.ndarray
    margins: np.ndarray
    """The least of each."""


class Climbed(NamedTuple):
    ends: Candidates
    settled: np.ndarray
    trail: Trail | None


def climb(
    problem: Problem, starts: Candidates, mobile: np.ndarray | bool, schedule: Schedule
) -> Climbed:
    """An exact climb also gives its trail, in which the best feasible point is not always last."""
    count, constraints, size = len(starts), problem.constraints, problem.structure.size
    members, settled = np.arange(count), np.zeros(count, bool)
    ends, trails = starts[members], []
    mobile, firmness = np.broadcast_to(mobile, count), np.ones(count)
    residuals = np.full(starts.penalties.shape, np.inf)
    clearances = np.full((count, constraints), _LEAST_CLEARANCE * schedule.exact)
    angles = problem.structure.spans[-1]

    def objective(
        points: np.ndarray, notes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A note is the pressure, whether antennas move, and then the reading there."""
        width = problem.pressures
        output = problem.program(points, notes[:, :width])
        if not (finite := np.isfinite(output)).all():
            # A kink, such as a norm's at zero, has no slope; a point with no value is a poor one.
            output[~finite], output[~finite[:, -1], -2:] = 0, -1e9
        output[:, angles] *= notes[:, width, None] * problem.mobile.ravel()
        return output[:, -1], output[:, :size], np.hstack([notes[:, : width + 1], output[:, size:]])

    for _ in range(schedule.rounds):
        batch = ends[members]
        pressure = batch.multipliers, batch.penalties, clearances[members], firmness[members]
        notes = np.column_stack([*pressure, mobile[members]])
        iterations = min(schedule.iterations, max(_TRAIL_ENTRIES // batch.points.size, 15))
        ascent = ascend(
            objective,
            batch.points,
            notes,
            iterations,
            schedule.tolerance,
            problem.task.cancelled,
            True,
        )
        readings = ascent.notes[:, notes.shape[1] :]
        multipliers, margins = np.split(readings[:, :-2], [batch.multipliers.shape[1]], axis=1)
        if schedule.exact:
            owners = np.repeat(members, np.diff(ascent.ends, prepend=-1))
            least = margins.min(axis=1, initial=np.inf)
            trail = Trail(owners, ascent.points, readings[:, -2], least)
            trails.append(_thinned(trail, _TRAIL_ENTRIES // (size * schedule.rounds)))
        points, values = ascent.points[ascent.ends], ascent.values[ascent.ends]
        multipliers, margins = multipliers[ascent.ends], margins[ascent.ends]

        changes = np.abs(multipliers - batch.multipliers)
        if problem.shares:
            changes = np.column_stack(
                [changes[:, :constraints], changes[:, constraints:].sum(axis=1)]
            )
        residual = changes / batch.penalties
        # What is still to be lost to each constraint: to second order, or to first if it must hold.
        doubts = residual * (
            changes + schedule.exact * np.maximum(multipliers[:, : changes.shape[1]], 0.01)
        )
        unsure = doubts > 10 * schedule.tolerance
        slow = unsure & (residual > 0.25 * residuals[members]) | (doubts > 0.03)
        penalties = np.minimum(batch.penalties * np.where(slow, 4, 1), _HIGHEST_PENALTY)
        estimates = np.exp((values - (residual * changes).sum(axis=1) / 2).clip(-600, 600))
        multipliers = np.minimum(multipliers, HIGHEST_MULTIPLIER)
        ends[members], residuals[members] = (
            Candidates(estimates, points, multipliers, penalties),
            residual,
        )
        done = ascent.converged & ~unsure.any(axis=1)
        if schedule.exact:
            missed = (margins < 0).any(axis=1)
            crowded = mobile[members] & problem.crowded(points)
            done &= (
                ~missed
                & ~crowded
                & (
                    clearances[members] * multipliers[:, :constraints] < 100 * schedule.tolerance
                ).all(axis=1)
            )
            wanted = np.minimum(0.3 * residual[:, :constraints], 0.03)
            clearances[members] = np.maximum(wanted, _LEAST_CLEARANCE)
            firmness[members[crowded]] *= 6
        settled[members] = done
        members = members[~done]
        if not len(members) or problem.task.cancelled():
            break
    whole = Trail(*map(np.concatenate, zip(*trails, strict=True))) if trails else None
    return Climbed(ends, settled, whole)


def _thinned(trail: Trail, most: int) -> Trail:
    """In a large problem, each member's last iterate and its best feasible one are enough."""
    if len(trail.members) <= most:
        return trail
    kept = set()
    for member in np.unique(trail.members):
        rows = np.flatnonzero(trail.members == member)
        kept |= {rows[-1], rows[best_of(trail.goals[rows], trail.margins[rows])]}
    return Trail(*(part[sorted(kept)] for part in trail))


def best_of(goals: np.ndarray, margins: np.ndarray) -> int:
    """The best feasible one, or else the nearest to feasible."""
    return int(np.lexsort((goals, np.minimum(margins, 0)))[-1])
