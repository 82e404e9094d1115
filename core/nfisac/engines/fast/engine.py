"""The fast engine's path: the seed's own ascent, then each improvement that the search finds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nfisac.engines.beams import BeamLimits
from nfisac.engines.contract import (
    CANCELLED,
    CONVERGED,
    ITERATION_LIMIT,
    Path,
    Task,
    finish,
    rising_to,
)
from nfisac.engines.fast.antennas import Antennas
from nfisac.engines.fast.downlink import filters_for
from nfisac.engines.fast.effort import beam_starts, default_starts
from nfisac.engines.fast.landscape import Candidates, Landscape, Outcome, Stopping
from nfisac.engines.fast.moves import AntennaMoves
from nfisac.engines.fast.search import batch_size, search
from nfisac.engines.fast.uplink import Uplink
from nfisac.engines.options import SolveOptions
from nfisac.physics.design import Step
from nfisac.physics.geometry import nearest_order

DEFAULT_ITERATIONS = 300
DEFAULT_TOLERANCE = 2e-5
_WARM = Stopping(iterations=10, tolerance=1e-4, legs=2)
_WARM_RIVALS = 3
_WARM_STEPS = 3
_WORTH_A_JUMP = 2e-4
_REVIVAL = 0.03
_PATH_ENTRIES = 1 << 19


def run(task: Task) -> Path:
    def path() -> Path:
        # The start comes before any set-up, as the window shows it for every scene that it opens.
        yield (first := _first_steps([task])[0])
        solver = _Solver(task)
        opening = (
            solver.warm_opening(task, first)
            if task.previous
            else solver.openings([task], [first])[0]
        )
        return (yield from solver.onward(task, opening))

    return _limited(path(), task.options.max_iterations)


def run_batch(tasks: Sequence[Task]) -> list[Path]:
    """The seeds' own ascents run together; any further search runs when its path is followed."""
    solver = _Solver(tasks[0])
    size = max(batch_size(solver.landscape) // 2, 1)
    paths: list[Path] = []

    def path(task: Task, first: Step, opening: _Opening) -> Path:
        yield first
        return (yield from solver.onward(task, opening))

    for start in range(0, len(tasks), size):
        group = tasks[start : start + size]
        firsts = _first_steps(group)
        paths += map(path, group, firsts, solver.openings(group, firsts))
    return [_limited(each, tasks[0].options.max_iterations) for each in paths]


def rank_placements(task: Task, offsets: np.ndarray) -> np.ndarray:
    """The WSR of one ascent over the beams alone, for each of `offsets` (n, antennas, 2)."""
    solver = _Solver(task)
    landscape, size = solver.landscape, batch_size(solver.landscape)
    values = np.zeros(len(offsets))
    for first in range(0, len(offsets), size):
        if task.cancelled():
            break
        batch = solver.cold_starts(offsets[first : first + size])
        values[first : first + size] = landscape.climb(batch, False, solver.stopping).ends.values
    return values * landscape.uplink.scale


class _Opening(NamedTuple):
    """The steps of a seed's own ascent, and where it ended with the antennas moving and still."""

    steps: list[Step]
    ends: Candidates
    converged: bool


class _Solver:
    def __init__(self, task: Task) -> None:
        options, system = task.options, task.system
        self.system, self.move = system, task.move
        self.antennas = Antennas(system)
        uplink = Uplink(system.counts, system.weights, BeamLimits.of(system), self.antennas.sample)
        self.landscape = Landscape(uplink, self.antennas, task.cancelled)
        self.stopping = _stopping(options, Stopping(DEFAULT_ITERATIONS, DEFAULT_TOLERANCE))

    def onward(self, task: Task, opening: _Opening) -> Path:
        """The path after its first step."""
        yield from opening.steps[1:]
        last, converged = opening.steps[-1], opening.converged
        for outcome, least_gain in self._searches(task, opening.ends):
            best = int(outcome.ends.values.argmax())
            converged = bool(outcome.converged[best])
            level = last.wsr / self.landscape.uplink.scale
            if outcome.ends.values[best] > level * (1 + least_gain):
                found = self._steps(outcome.retrace([best], level))[0]
                for step in rising_to(last, found):
                    last = self._relabelled(step, last)
                    yield last
        return CANCELLED if task.cancelled() else CONVERGED if converged else ITERATION_LIMIT

    def openings(self, tasks: Sequence[Task], firsts: list[Step]) -> list[_Opening]:
        """Each cold start also climbs with its antennas still, so moving can never end worse."""
        count = len(tasks)
        starts = self.cold_starts(np.array([task.offsets for task in tasks]))
        members = np.tile(np.arange(count), 2 if self.move else 1)
        mobile = (np.arange(len(members)) < count) & self.move
        outcome = self.landscape.climb(starts[members], mobile, self.stopping)
        trails = outcome.retrace(list(range(count)), -np.inf)
        found = self._steps(trails + [outcome.ends[[i]] for i in range(count, len(members))])
        paths, converged = found[:count], outcome.converged[:count]
        behind = [i for i, twin in enumerate(found[count:]) if twin[-1].wsr > paths[i][-1].wsr]
        if behind:
            onward = self.landscape.climb(
                outcome.ends[[count + i for i in behind]], True, self.stopping
            )
            for i, steps in zip(
                behind, self._steps(onward.retrace(list(range(len(behind))), -np.inf)), strict=True
            ):
                paths[i] += found[count + i] + rising_to(found[count + i][-1], steps)
            converged[behind] = onward.converged
        return [
            _Opening([first, *rising_to(first, paths[i])], outcome.ends[i::count], converged[i])
            for i, first in enumerate(firsts)
        ]

    def cold_starts(self, offsets: np.ndarray) -> Candidates:
        """Every user's streams on the strongest modes of its channel, with equal power."""
        uplink = self.landscape.uplink
        channels = self.system.channels(self.system.points(offsets))
        filters = uplink.strongest_modes(channels) * self.antennas.turns(offsets).conj()
        return self.landscape.candidates(offsets, filters)

    def warm_opening(self, task: Task, first: Step) -> _Opening:
        """The previous design races a few fresh starts: a move can leave it in a poor optimum."""
        start = self._warm_start(task)
        rivals = AntennaMoves(self.landscape, task.rng(3)).scattered(start.offsets[0], _WARM_RIVALS)
        starts = Candidates.joined([start, self.cold_starts(rivals)])
        outcome = self.landscape.climb(starts, True, _stopping(task.options, _WARM))
        # A near tie goes to the previous design, so antennas do not jump about during a drag.
        best = int((outcome.ends.values * np.append(1.001, np.ones(_WARM_RIVALS))).argmax())
        found = self._steps(outcome.retrace([best], -np.inf), _WARM_STEPS)[0]
        return _Opening([first, *rising_to(first, found)], outcome.ends, outcome.converged[best])

    def _warm_start(self, task: Task) -> Candidates:
        """The previous filters, which unlike beams still fit after an object has moved.

        A little of a cold start is added, or a stream that had been shut could never reopen.
        """
        assert task.previous
        uplink, start = self.landscape.uplink, self.cold_starts(task.offsets[None])
        users = {k: own for k, own in enumerate(self.system.users) if task.previous.carried[k]}
        filters = filters_for(uplink, users, task.previous.received[None])
        norm = np.linalg.norm(filters) / np.linalg.norm(start.filters)
        carried = np.array(task.previous.carried)[uplink.stream_users]
        filters = filters / (norm + 1e-150) + start.filters * np.where(carried, _REVIVAL, 1)
        return self.landscape.candidates(start.offsets, filters)

    def _searches(self, task: Task, known: Candidates) -> Iterator[tuple[Outcome, float]]:
        """Each batch of ascents, with the relative gain that earns its best a place in the path.

        The search over streams comes first, and is all that the `fixed` scheme does.
        """
        landscape, starts = self.landscape, task.options.starts
        still = beam_starts(landscape)
        if starts:
            still = min(starts - 1, max(still, starts // 8))
        pool = [known]
        if still and not task.previous:
            for outcome, _ in search(
                landscape, known[-1:], still, False, self.stopping, task.rng(1)
            ):
                pool.append(outcome.ends)
                yield outcome, -1.0
        if starts != 1 and self.move:
            starts, limit = (starts, 0) if starts else default_starts(landscape, known[:1])
            known, rng = Candidates.joined(pool), task.rng(2)
            for outcome, last in search(
                landscape, known, starts - 1, True, self.stopping, rng, limit
            ):
                yield outcome, 0.0 if last else _WORTH_A_JUMP

    def _steps(
        self, trails: list[Candidates], most: int = DEFAULT_ITERATIONS * 4
    ) -> list[list[Step]]:
        """Real, scored designs for the trails; a large scene's trails are thinned to fit memory."""
        most = min(most, max(_PATH_ENTRIES // self.antennas.sample.size, 4))
        trails = [trail[_spread(len(trail), most)] for trail in trails]
        joined, steps = Candidates.joined(trails), []
        size = 4 * batch_size(self.landscape)
        for first in range(0, len(joined), size):
            batch = joined[first : first + size]
            beams = self.landscape.beams(batch)
            steps += self.system.score(self.system.points(batch.offsets), beams)
        stops = np.cumsum([0, *map(len, trails)])
        return [steps[start:stop] for start, stop in pairwise(stops)]

    def _relabelled(self, step: Step, last: Step) -> Step:
        """A user's antennas are alike, so each takes the nearest place of the new design."""
        pairs = zip(last.positions, step.positions, strict=True)
        return replace(step, positions=tuple(new[nearest_order(old, new)] for old, new in pairs))


def _first_steps(tasks: Sequence[Task]) -> list[Step]:
    system = tasks[0].system
    points = system.points(np.array([task.offsets for task in tasks]))
    return system.score(points, BeamLimits.of(system).matched(system.channels(points)))


def _stopping(options: SolveOptions, usual: Stopping) -> Stopping:
    tolerance = usual.tolerance if options.tolerance is None else options.tolerance
    return Stopping(options.max_iterations or usual.iterations, tolerance, usual.legs)


def _spread(count: int, most: int) -> np.ndarray:
    """At most `most` of `count` indices, denser at the start; the last is always among them."""
    if count <= most:
        return np.arange(count)
    extra = np.linspace(1, 0, most)[::-1] ** 2
    return np.arange(most) + np.rint(extra * (count - most)).astype(int)


def _limited(path: Path, iterations: int | None) -> Path:
    """`path`, thinned to `iterations` steps after its start where a limit is set."""
    if iterations is None:
        return (yield from path)
    yield next(path)
    steps, reason = finish(path)
    yield from (steps[index] for index in _spread(len(steps), iterations))
    return reason
