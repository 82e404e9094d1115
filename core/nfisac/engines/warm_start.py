"""Carrying a design over to a scenario that has changed."""

from dataclasses import replace

import numpy as np

from nfisac.engines.contract import Previous, Task
from nfisac.physics.design import Design
from nfisac.physics.placement import pushed_apart
from nfisac.physics.station import station_of
from nfisac.physics.system import System
from nfisac.scenario.model import Scenario


def continued(task: Task, scenario: Scenario, design: Design) -> Task:
    """`task`, set to start from a `design` of `scenario`.

    A user is carried over if the one at its place in the list had as many antennas and the same
    starting positions, and an array that moves if it had the same layout. The others start cold.
    """
    system, old = task.system, System(scenario).at_design(design)
    offsets, carried = task.offsets.copy(), [False] * len(system.users)
    rows: list[int] = []
    old_rows: list[int] = []
    for k, (user, was) in enumerate(zip(system.scenario.users, scenario.users, strict=False)):
        if (user.antennas, user.positions) != (was.antennas, was.positions):
            continue
        own, old_own = system.users[k], old.users[k]
        moved, fits = pushed_apart(was.frame.offsets(design.positions[k])[None], user)
        if fits[0]:
            offsets[own], carried[k] = moved[0], True
            rows += range(own.start, own.stop)
            old_rows += range(old_own.start, old_own.stop)
    elements = station_of(scenario, design)._asdict()
    for side, array, own in system.array_spans:
        laid = getattr(scenario, f"{side}_array")
        if task.station_moves and np.array_equal(array.layout, laid.layout):
            moved, fits = pushed_apart(laid.frame.offsets(elements[side])[None], array)
            offsets[own] = moved[0] if fits[0] else offsets[own]
    if carried and not rows:
        return replace(task, offsets=offsets)
    antennas, beams = len(system.centers), design.beams
    heard = old.channels(design.points) @ beams * old.shared_phases(design.points).conj()
    sensing = list(range(-scenario.beam_count, 0))
    received = np.zeros((antennas, antennas + len(sensing)), complex)
    received[np.ix_(rows, rows + sensing)] = heard[np.ix_(old_rows, old_rows + sensing)]
    shape = (system.scenario.transmit_array.size, antennas + system.scenario.beam_count)
    whole = beams.shape == shape and all(carried) and len(design.points) == antennas
    resume = getattr(design, "resume", None) if whole else None
    previous = Previous(tuple(carried), received, beams if whole else None, resume)
    return replace(task, offsets=offsets, previous=previous)
