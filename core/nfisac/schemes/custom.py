"""A researcher's own scheme, given as a plain function."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from nfisac.engines import dispatch
from nfisac.engines.contract import Path, Task
from nfisac.errors import InputError
from nfisac.physics.design import Design
from nfisac.physics.evaluation import constraints_of, score_design
from nfisac.scenario.model import Scenario
from nfisac.schemes.placements import at_rest

SchemeFunction = Callable[
    [Scenario, tuple[np.ndarray, ...], np.random.Generator], Design | Sequence[np.ndarray]
]
"""Takes the scenario, the seed's starting positions and a seeded generator. Returns a whole
design, or only positions (per user, antennas × 3), for which the engine then sets the beams."""


def run_custom(function: SchemeFunction, task: Task) -> Path:
    system, scenario = task.system, task.system.scenario
    start = system.points(task.offsets)
    answer = function(scenario, tuple(start[own] for own in system.users), task.rng(12))
    if not isinstance(answer, Design | Sequence | np.ndarray):
        raise InputError("must return a Design, or positions for each user", task.options.scheme)
    design = answer
    if not isinstance(design, Design):
        silent = np.zeros((scenario.transmit_array.size, len(start) + 1))
        design = replace(system.score_one(start, silent), positions=tuple(design))
    step = score_design(system, design)
    broken = [
        f"{constraint.label} (needs {constraint})"
        for constraint in constraints_of(scenario, step)
        if not constraint.satisfied and (design is answer or constraint.key.startswith("users"))
    ]
    if broken:
        raise InputError(f"its design breaks {'; '.join(broken)}", task.options.scheme)
    if design is not answer:
        return (yield from dispatch.run(at_rest(task, system.offsets(step.points))))
    yield step
    return "given by the scheme"
