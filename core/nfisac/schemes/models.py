"""Baselines that solve another problem than the scenario's."""

from dataclasses import replace

import numpy as np

from nfisac.engines import dispatch
from nfisac.engines.contract import Path, Task, finish, rising_to
from nfisac.physics.channel import scenario_channel
from nfisac.physics.system import System


def without_floor(task: Task) -> Task:
    scenario = task.system.scenario
    if scenario.target is None:
        return task
    return replace(task, system=System(scenario.with_value("target.min_sinr", 0)))


def far_field(task: Task) -> Path:
    """Designs for plane waves to the users, scored on the true channel.

    The echo stays exact, so the floor holds and the schemes' rates compare like for like.
    """
    system = task.system
    flat = System(system.scenario, scenario_channel(system.scenario, far_field=True))
    designs, reason = finish(dispatch.run(replace(task, system=flat)))
    steps = system.score(
        np.array([d.points for d in designs]), np.array([d.beams for d in designs])
    )
    # What helps the wrong model may harm the true rate; a history shows only what rises.
    rising = rising_to(steps[0], steps)
    yield from [steps[0], *rising] if rising else steps[-1:]
    return reason
