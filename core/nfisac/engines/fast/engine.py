"""The fast engine's path: the seed's own ascent, then each improvement that the search finds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from nfisac.engines.beams import BeamLimits
from nfisac.engines.contract import CANCELLED, CONVERGED, ITERATION_LIMIT, Path, Task, finish, rising_to
from nfisac.engines.fast.antennas import Antennas
from nfisac.engines.fast.downlink import filters_for
from nfisac.engines.fast.effort import beam_starts, default_starts
from nfisac.engines.fast.landscape import Candidates, Landscape, Outcome
from nfisac.engines.fast.search import Stopping, batch_size, search
from nfisac.engines.fast.uplink import Uplink
from nfisac.physics.design import Step

DEFAULT_ITERATIONS = 300
DEFAULT_TOLERANCE = 1e-5
_WARM_TOLERANCE = 5e-5
_REVIVAL = 0.03
_PATH_ENTRIES = 1 << 20


def run(task: Task) -> Path:
    return _limited(_Solver(task).path(task), task.options.max_iterations)


def run_batch(tasks: Sequence[Task]) -> list[Path]:
    """The seeds' own ascents run together; any further search runs when its path is followed."""
    solver = _Solver(tasks[0])
    size = max(batch_size(solver.landscape) // 2, 1)
    paths = []
    for first in range(0, len(tasks), size):
        group = tasks[first : first + size]
        for task, opening in zip(group, solver.openings(group), strict=True):
            paths.append(_limited(solver.path(task, opening), task.options.max_iterations))
    return paths


def rank_placements(task: Task, offsets: np.ndarray) -> np.ndarray:
    """The WSR of one ascent over the beams alone, for each of `offsets` (n, antennas, 2)."""
    solver = _Solver(task)
    landscape, size = solver.landscape, batch_size(solver.landscape)
    values = np.zeros(len(offsets))
    for first in range(0, len(offsets), size):
        if task.cancelled():
            break
        batch = solver.cold_starts(offsets[first : first + size])
        values[first : first + size] = landscape.climb(batch, False, 100, 3e-5).ends.values
    return values * landscape.uplink.scale


class _Opening:
    """The steps of a seed's own ascent, and where it ended with the antennas still and moving."""

    def __init__(self, steps: list[Step], ends: Candidates, converged: bool) -> None:
        self.steps, self.ends, self.converged = steps, ends, converged


class _Solver:
    def __init__(self, task: Task) -> None:
        options, system = task.options, task.system
        self.system, self.move, self.limits = system, task.move, BeamLimits.of(system)
        self.antennas = Antennas(system)
        uplink = Uplink(system.counts, system.weights, self.limits, self.antennas.sample)
        self.landscape = Landscape(uplink, self.antennas, task.cancelled)
        usual = _WARM_TOLERANCE if task.previous else DEFAULT_TOLERANCE
        self.stopping = Stopping(
            options.max_iterations or DEFAULT_ITERATIONS,
            usual if options.tolerance is None else options.tolerance,
        )

    def path(self, task: Task, opening: _Opening | None = None) -> Path:
        last = opening.steps[0] if opening else self._first_steps([task])[0]
        yield last
        opening = opening or self.openings([task], [last])[0]
        for last in opening.steps[1:]:  # noqa: B020
            yield last
        converged = opening.converged
        for outcome in self._searches(task, opening.ends):
            best = int(outcome.ends.values.argmax())
            converged = bool(outcome.converged[best])
            level = last.wsr / self.landscape.uplink.scale
            if outcome.ends.values[best] > level:
                found = self._steps(outcome.retrace([best], level))[0]
                for step in rising_to(last, found):
                    last = self._relabelled(step, last)
                    yield last
        return CANCELLED if task.cancelled() else CONVERGED if converged else ITERATION_LIMIT

    def openings(self, tasks: Sequence[Task], firsts: list[Step] | None = None) -> list[_Opening]:
        """Each cold start also climbs with its antennas still, so moving can never end worse."""
        firsts, count = firsts or self._first_steps(tasks), len(tasks)
        warm = tasks[0].previous is not None
        if warm:
            starts = Candidates.joined([self._warm_start(task) for task in tasks])
        else:
            starts = self.cold_starts(np.array([task.offsets for task in tasks]))
        with_twins = self.move and not warm
        members = np.tile(np.arange(count), 2 if with_twins else 1)
        mobile = (np.arange(len(members)) < count) & self.move
        outcome = self._climb(starts[members], mobile)
        trails = outcome.retrace(list(range(count)), -np.inf)
        found = self._steps(trails + [outcome.ends[[i]] for i in range(count, len(members))])
        paths, converged = found[:count], outcome.converged[:count]
        behind = [i for i, twin in enumerate(found[count:]) if twin[-1].wsr > paths[i][-1].wsr]
        if behind:
            onward = self._climb(outcome.ends[[count + i for i in behind]], True)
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

    def _first_steps(self, tasks: Sequence[Task]) -> list[Step]:
        points = self.system.points(np.array([task.offsets for task in tasks]))
        return self.system.score(points, self.limits.matched(self.system.channels(points)))

    def _searches(self, task: Task, known: Candidates) -> Iterator[Outcome]:
        """The search over streams comes first and is the whole of the `fixed` scheme's."""
        landscape, wanted = self.landscape, task.options.starts
        further = (wanted or default_starts(landscape)) - 1
        still = min(further, beam_starts(landscape))
        if not self.move:
            still = further if wanted else still
        pool = [known]
        if still and not (self.move and task.previous):
            for outcome in search(landscape, known[-1:], still, False, self.stopping, task.rng(1)):
                pool.append(outcome.ends)
                yield outcome
        if further and self.move:
            known = Candidates.joined(pool)
            yield from search(landscape, known, further, True, self.stopping, task.rng(2))

    def _climb(self, starts: Candidates, mobile: np.ndarray | bool) -> Outcome:
        stopping = self.stopping
        return self.landscape.climb(starts, mobile, stopping.iterations, stopping.tolerance)

    def _steps(self, trails: list[Candidates]) -> list[list[Step]]:
        """Real, scored designs for the trails; a large scene's trails are thinned to fit memory."""
        most = max(_PATH_ENTRIES // self.antennas.sample.size, 4)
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
        positions = []
        for old, new in zip(last.positions, step.positions, strict=True):
            travel = ((old[:, None] - new) ** 2).sum(axis=-1)
            positions.append(new[linear_sum_assignment(travel)[1]])
        return replace(step, positions=tuple(positions))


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
