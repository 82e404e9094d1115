"""The alternating loop. Each block's answer is repaired, and kept only if the WSR does not fall."""

from collections.abc import Callable

import numpy as np

from nfisac.engines.beams import BeamLimits
from nfisac.engines.contract import (
    CANCELLED,
    CONVERGED,
    ITERATION_LIMIT,
    SOLVER_FAILURE,
    Path,
    Task,
)
from nfisac.engines.paper.combiner import best_combiner
from nfisac.engines.paper.convex import SolverError
from nfisac.engines.paper.cost import DEFAULT_ITERATIONS
from nfisac.engines.paper.positions import PositionStep
from nfisac.engines.paper.precoders import PrecoderStep
from nfisac.engines.paper.sensing_beam import SensingBeamStep
from nfisac.physics.design import Step
from nfisac.physics.placement import random_offsets

DEFAULT_TOLERANCE = 1e-5
BeamStep = Callable[[np.ndarray, np.ndarray], np.ndarray]


def run(task: Task) -> Path:
    """One ascent from the task's start; further `starts` add the steps that beat all before."""
    algorithm, rng, best = _Algorithm(task), task.rng(0), -np.inf
    offsets, reason = task.offsets, CONVERGED
    beams = task.previous.beams if task.previous else None
    for _ in range((task.options.starts or 1) if task.move else 1):
        path = algorithm.ascend(offsets, beams)
        while True:
            try:
                step = next(path)
            except StopIteration as end:
                reason = end.value
                break
            if step.wsr >= best:
                best = step.wsr
                yield step
        if reason not in (CONVERGED, ITERATION_LIMIT):
            break
        offsets = np.vstack([random_offsets(user, rng) for user in task.system.scenario.users])
        beams = None
    return reason


class _Algorithm:
    def __init__(self, task: Task) -> None:
        self.task, self.system, self.limits = task, task.system, BeamLimits.of(task.system)
        shared = self.limits, self.system.users, self.system.weights
        elements = self.system.scenario.transmit_array.size
        self.beam_steps: list[BeamStep] = [PrecoderStep(*shared, elements)]
        if self.limits.echo_row is not None:
            self.beam_steps.append(SensingBeamStep(*shared, task.options.rank_penalty))

    def ascend(self, offsets: np.ndarray, beams: np.ndarray | None) -> Path:
        system, options = self.system, self.task.options
        tolerance = DEFAULT_TOLERANCE if options.tolerance is None else options.tolerance
        move = PositionStep(system, options)
        points = system.points(offsets)
        if beams is None:
            beams = self.limits.matched(system.channels(points))
        step = system.score_one(points, self.limits.restored(beams))
        yield step
        for _ in range(options.max_iterations or DEFAULT_ITERATIONS):
            before = step
            combiner = best_combiner(system.echo, step.beams[:, :-1]) if system.echo else None
            channels = system.channels(step.points)
            for improve in self.beam_steps:
                if self.task.cancelled():
                    return CANCELLED
                try:
                    beams = self.limits.restored(improve(channels, step.beams))
                except (SolverError, np.linalg.LinAlgError) as failure:
                    if step is not before:
                        yield step
                    return f"{SOLVER_FAILURE}, last good design kept ({failure})"
                step = _better(step, system.score_one(step.points, beams, combiner))
            if self.task.move:
                points = system.points(move(system.offsets(step.points), step.beams))
                step = _better(step, system.score_one(points, step.beams, combiner))
            yield step
            if step.wsr - before.wsr <= tolerance * before.wsr:
                return CONVERGED
        return ITERATION_LIMIT


def _better(current: Step, candidate: Step) -> Step:
    return candidate if candidate.wsr >= current.wsr else current
