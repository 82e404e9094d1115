"""A researcher's own scheme, given as a plain function."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nfisac.engines import dispatch
from nfisac.engines.contract import Steps, Task
from nfisac.errors import InputError
from nfisac.physics.design import Design
from nfisac.physics.evaluation import constraints_of, score_design
from nfisac.physics.system import System
from nfisac.scenario.model import Scenario
from nfisac.schemes.placements import GIVEN, at_rest

SchemeFunction = Callable[
    [Scenario, tuple[np.ndarray, ...], np.random.Generator], Design | Sequence[np.ndarray]
]
"""Takes the scenario, the seed's starting positions and a seeded generator. Returns a whole
design, or only positions, for which the engine then sets the beams. Positions are (antennas, 3)
for each user, and then for each of the scenario's `moving_arrays`; those may be left out."""


def run_custom(function: SchemeFunction, task: Task) -> Steps:
    system, scenario, name = task.system, task.system.scenario, task.options.scheme
    start = (
        g.frame.place(task.offsets[own]) for g, own in zip(system.groups, system.spans, strict=True)
    )
    answer = function(scenario, tuple(start), task.rng(12))
    if not isinstance(answer, Design | Sequence | np.ndarray):
        raise InputError("must return a Design, or positions for each user", name)
    design = answer if isinstance(answer, Design) else _silent_design(task, answer)
    step = score_design(system, design)
    broken = [
        f"{constraint.label} (needs {constraint})"
        for constraint in constraints_of(scenario, step)
        if not constraint.satisfied
        and (design is answer or constraint.key.endswith((".region", ".spacing")))
    ]
    if broken:
        raise InputError(f"its design breaks {'; '.join(broken)}", name)
    if design is not answer:
        return (yield from dispatch.run(at_rest(task, system.placement_of(step))))
    yield step
    return GIVEN


def _silent_design(task: Task, positions: Sequence[np.ndarray] | np.ndarray) -> Design:
    system, scenario = task.system, task.system.scenario
    users = len(system.users) if len(positions) == len(system.groups) else len(positions)
    station = zip(system.arrays, positions[users:], strict=False)
    changes: dict[str, Any] = {f"{side}_positions": points for side, points in station}
    silent = np.zeros((scenario.transmit_array.size, len(system.centers) + scenario.beam_count))
    step = System(scenario).score_one(system.points(task.offsets), silent)
    return replace(step, positions=tuple(positions[:users]), **changes)
