"""The path for a general problem: the seed's own ascent, then each better design of the search."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nfisac.engines.contract import (
    CANCELLED,
    CONVERGED,
    ITERATION_LIMIT,
    Path,
    Task,
    rising_to,
    spread,
    thinned,
)
from nfisac.engines.fast.general.climbing import (
    HIGHEST_MULTIPLIER,
    Candidates,
    Schedule,
    Trail,
    best_of,
    climb,
)
from nfisac.engines.fast.general.moves import Explorer
from nfisac.engines.fast.general.problem import Problem, matched_beams, structure_of, within_budgets
from nfisac.engines.fast.general.variables import Structure
from nfisac.engines.fast.search import search
from nfisac.physics.design import Step

_FIRST = Schedule(rounds=10, iterations=25, tolerance=1e-5, exact=True)
_FINAL = Schedule(rounds=12, iterations=50, tolerance=1e-7, exact=True)
_WARM = Schedule(rounds=2, iterations=8, tolerance=1e-4, exact=True)
_RANKING = Schedule(rounds=5, iterations=15, tolerance=2e-5)
_SETTLINGS, _RESCALINGS = 4, 2
_PATH_STEPS, _PATH_ENTRIES = 60, 1 << 21
_WORTH_A_JUMP = 0.01
_MOST_WORK = 4.5e6
"""In about microseconds of one core."""


class _Resume(NamedTuple):
    structure: Structure
    end: Candidates
    goal_scale: float


class _Found(NamedTuple):
    steps: list[Step]
    ends: Candidates
    settled: bool


def run(task: Task) -> Path:
    # The start comes before any set-up, as the window shows it for every scene that it opens.
    yield (first := _first_step(task))
    if task.cancelled():
        return CANCELLED
    return (yield from thinned(_improvements(task, first), task.options.max_iterations))


def rank_placements(task: Task, offsets: np.ndarray) -> np.ndarray:
    """The objective, or its inverse, that beams alone reach; tiny where a demand is missed."""
    problem, values = Problem(task), np.zeros(len(offsets))
    size = 4 * problem.program.width
    for start in range(0, len(offsets), size):
        if task.cancelled():
            break
        batch = Candidates.at(problem, problem.cold_starts(offsets[start : start + size]))
        values[start : start + size] = climb(problem, batch, False, _RANKING).ends.values
    return values


def _first_step(task: Task) -> Step:
    """Matched beams, or the previous ones if they are better."""
    system = task.system.at_placement(task.offsets)
    scenario, points = system.scenario, system.points(task.offsets)
    options = [matched_beams(system, points)]
    if task.previous and task.previous.beams is not None:
        options.append(within_budgets(scenario, task.previous.beams))
    if scenario.objective == "min-power" and not system.own and not system.demands:
        options.append(0 * options[0])
    return max((system.score_one(points, beams) for beams in options), key=lambda step: step.rank)


def _improvements(task: Task, last: Step) -> Path:
    resume = task.previous.resume if task.previous else None
    if isinstance(resume, _Resume) and resume.structure == structure_of(task.system):
        problem = Problem(task, resume.goal_scale)
        found = _warm(problem, resume.end)
    else:
        found = _cold(problem := Problem(task))
    for _ in range(_RESCALINGS if problem.structure.objective == "own" else 0):
        size = abs(found.steps[-1].objective_value)
        if 0 < size < 0.1 * problem.goal_scale:
            again = _cold(problem := Problem(task, max(size, 1e-4 * problem.goal_scale)))
            found = again._replace(steps=found.steps + rising_to(found.steps[-1], again.steps))
    yield from (steps := rising_to(last, found.steps))
    last, settled = [last, *steps][-1], found.settled
    for finalists, schedule in _searched(problem, found.ends):
        points = problem.relabelled(finalists.points, task.system.placement_of(last))
        found = _finished(
            problem, replace(finalists, points=points), True, schedule, _PATH_STEPS // 3
        )
        yield from (steps := rising_to(last, found.steps))
        last, settled = [last, *steps][-1], found.settled
    return CANCELLED if task.cancelled() else CONVERGED if settled else ITERATION_LIMIT


def _cold(problem: Problem) -> _Found:
    """A twin climbs with its antennas still, so that moving can never end worse."""
    task, moves = problem.task, problem.mobile.any()
    start = problem.cold_starts(task.offsets[None])
    still = _finished(problem, Candidates.at(problem, start), False, _FIRST, _PATH_STEPS)
    if not moves:
        return still
    loose = Candidates.joined([Candidates.at(problem, start), still.ends])
    # A nudge, as an even layout is often a saddle.
    nudges = (
        task.rng(4).normal(size=task.offsets.shape)
        * problem.mobile
        * problem.stride
        * problem.layouts.reach
    )
    loose = replace(loose, points=problem.placed(loose.points, task.offsets + 1e-3 * nudges, 1e-3))
    moved = _finished(problem, loose, True, _FIRST, _PATH_STEPS, favour=1.002)
    best = max(moved, still, key=lambda found: found.steps[-1].rank)
    return best._replace(ends=Candidates.joined([moved.ends, still.ends]))


def _warm(problem: Problem, end: Candidates) -> _Found:
    """The previous variables, which unlike beams still fit after a move, race some fresh starts."""
    task, count = problem.task, min(problem.program.width, 4)
    if end.multipliers.shape[1] != problem.constraints + problem.shares:
        end = Candidates.at(problem, end.points)
    explorer = Explorer(problem, True, task.rng(3))
    kept = replace(end, points=problem.placed(end.points, task.offsets, 1e-5))
    kept = kept.eased()
    revived = replace(kept, points=problem.cold_starts(task.offsets[None]))
    starts = Candidates.joined([kept, revived, explorer.scattered_starts(kept, 2)])[:count]
    # A near tie goes to the previous design, so antennas do not jump about during a drag.
    found = _finished(problem, starts, True, _WARM, 2, favour=1.005)
    if found.steps[-1].feasible:
        return found
    return max(found, _cold(problem), key=lambda each: each.steps[-1].rank)


def _finished(
    problem: Problem,
    starts: Candidates,
    mobile: bool,
    schedule: Schedule,
    most: int,
    favour: float = 1.0,
) -> _Found:
    """The way of the best of some ascents, ending with its antennas apart and its demands met."""
    options, mobile = problem.task.options, mobile and bool(problem.mobile.any())
    if options.tolerance is not None:
        schedule = schedule._replace(tolerance=max(options.tolerance, 1e-14))
    limited = schedule
    if limit := options.max_iterations:
        iterations = min(schedule.iterations, limit)
        limited = schedule._replace(rounds=-(-limit // iterations), iterations=iterations)
    ends, settled, trail = climb(problem, starts, mobile, limited)
    assert trail
    best = int((ends.values * np.append(favour, np.ones(len(ends) - 1))).argmax())
    trail = Trail(*(part[trail.members == best] for part in trail))
    rows = np.flatnonzero(trail.margins >= np.minimum(np.maximum.accumulate(trail.margins), 0))
    rows = rows[spread(len(rows), min(most, max(_PATH_ENTRIES // problem.entries, 2)))]
    steps = problem.steps(trail.points[[*rows, best_of(trail.goals, trail.margins)]])
    end = ends[[best]]
    for attempt in range(0 if settled[best] else _SETTLINGS):
        # Antennas rest once they have had to be pushed apart; the beams then make up for it.
        mobile = mobile and attempt % 2 == 0 and not problem.crowded(end.points)[0] and not limit
        if not mobile:
            end = replace(end, points=problem.placed(end.points, problem.valid_offsets(end.points)))
        end, _, trail = climb(
            problem, end, mobile, schedule._replace(rounds=max(schedule.rounds // 2, 3))
        )
        assert trail
        steps += problem.steps(trail.points[[best_of(trail.goals, trail.margins)]])
        hopeless = end.multipliers.max(initial=0) >= HIGHEST_MULTIPLIER
        if steps[-1].feasible or hopeless or problem.task.cancelled():
            break
    top = max(steps, key=lambda step: step.rank)
    top = replace(top, resume=_Resume(problem.structure, end, problem.goal_scale))
    return _Found([*steps, top], ends, bool(settled[best]) or not limit)


def _searched(problem: Problem, known: Candidates) -> Iterator[tuple[Candidates, Schedule]]:
    """Candidates to finish: the leader whenever it is worth a jump, and at last the best few."""
    task, mobile = problem.task, bool(problem.mobile.any())
    if task.options.starts == 1:
        return
    starts, limit = (
        (task.options.starts - 1, 0) if task.options.starts else _default_starts(problem)
    )
    rng, known = task.rng(2), known.eased()
    explorer, elite, shown, since = Explorer(problem, mobile, rng), known, known.values.max(), 0
    fresh = max(starts // 5, min(starts, 4)) if mobile else (starts + 1) // 2
    for batch, elite in enumerate(
        search(explorer, known, starts, fresh, limit, rng, task.cancelled)
    ):
        if elite.values[0] > shown * (1 + _WORTH_A_JUMP) and batch >= 2 * since + 2:
            yield elite[:1], _WARM
            shown, since = elite.values[0], batch
    yield elite[: problem.program.width], _FINAL


def _default_starts(problem: Problem) -> tuple[int, int]:
    """The usual number, and the most. They depend on the scene alone, never on the clock."""
    structure = problem.structure
    evaluation = 50 + 0.02 * problem.entries * (structure.rows + 8) + 0.1 * structure.size
    affordable = _MOST_WORK / (32 * evaluation)
    wanted = 8 * structure.columns + 100 * problem.mobile.any(axis=1).sum()
    usual = max(int(min(wanted, 0.75 * affordable)), 2)
    return usual, int(min(2 * usual, affordable))
