"""Carrying a design over to a scenario that has changed."""

from dataclasses import replace

import numpy as np

from nfisac.engines.contract import Previous, Task
from nfisac.physics.design import Design
from nfisac.physics.placement import pushed_apart
from nfisac.physics.system import System
from nfisac.scenario.model import Scenario


def continued(task: Task, scenario: Scenario, design: Design) -> Task:
    """`task`, set to start from a `design` of `scenario`.

    A user is carried over if the one at its place in the list had as many antennas and the same
    starting positions. The others start cold.
    """
    system, old = task.system, System(scenario)
    offsets, carried = task.offsets.copy(), [False] * len(system.users)
    rows: list[int] = []
    old_rows: list[int] = []
    for k, (user, was) in enumerate(zip(system.scenario.users, scenario.users, strict=False)):
        if (user.antennas, user.positions) != (was.antennas, was.positions):
            continue
        own, old_own = system.users[k], old.users[k]
        moved, fits = pushed_apart((design.positions[k] - was.center)[None, :, :2], user)
        if fits[0]:
            offsets[own], carried[k] = moved[0], True
            rows += range(own.start, own.stop)
            old_rows += range(old_own.start, old_own.stop)
    if not rows:
        return task
    heard = old.channels(design.points) @ design.beams * old.shared_phases(design.points).conj()
    received = np.zeros((len(offsets), len(offsets) + 1), complex)
    received[np.ix_(rows, [*rows, -1])] = heard[np.ix_(old_rows, [*old_rows, -1])]
    same_size = design.beams.shape == (system.scenario.transmit_array.size, len(offsets) + 1)
    beams = design.beams if same_size and all(carried) else None
    return replace(task, offsets=offsets, previous=Previous(tuple(carried), received, beams))
