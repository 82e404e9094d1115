"""Runs a task on the engine that it names. Engines load on first use: CVXPY and JAX are slow to."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

import numpy as np

from nfisac.engines.contract import Path, Task
from nfisac.engines.scope import is_general
from nfisac.physics.geometry import FEW_TO_PERMUTE


def run(task: Task) -> Path:
    if is_general(task):
        from nfisac.engines.fast.general.engine import run as run_general

        return run_general(task)
    from nfisac.engines.fast.engine import run as run_fast

    if task.options.engine == "paper":
        from nfisac.engines.paper.engine import run as run_paper

        return run_paper(task.with_station_held(), rival=run_fast)
    return run_fast(task.with_station_held())


def run_all(tasks: Sequence[Task]) -> list[Path]:
    """Tasks that differ only in their seeds and what those draw, as one batch where that helps."""
    if is_general(tasks[0]):
        from nfisac.engines.fast.general.engine import run_batch as run_general

        return run_general(tasks)
    if tasks[0].options.engine == "paper":
        return [run(task) for task in tasks]
    from nfisac.engines.fast.engine import run_batch

    return run_batch([task.with_station_held() for task in tasks])


def rank_placements(task: Task, offsets: np.ndarray) -> np.ndarray:
    """How well beams alone do for each placement, higher being better; by the fast engine.

    For the paper's problem that is the WSR.
    """
    task = replace(task, move=False)
    if is_general(task):
        from nfisac.engines.fast.general.engine import rank_placements as rank_general

        return rank_general(task, offsets)
    from nfisac.engines.fast.engine import rank_placements as rank

    antennas, values = len(task.system.centers), np.zeros(len(offsets))
    stations: dict[bytes, list[int]] = {}
    for index, placement in enumerate(offsets):
        stations.setdefault(placement[antennas:].tobytes(), []).append(index)
    for alike in stations.values():
        held = replace(task, offsets=offsets[alike[0]]).with_station_held()
        values[alike] = rank(held, offsets[alike, :antennas])
    return values


def preload(task: Task) -> None:
    """Import now what the solve will need, so that its clock does not count that."""
    import_module(f"nfisac.engines.{task.options.engine}.engine")
    many = max(task.system.counts, default=0) > FEW_TO_PERMUTE or task.system.scenario.moving_arrays
    if many and task.options.starts != 1:
        import_module("scipy.optimize")
