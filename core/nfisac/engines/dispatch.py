"""Runs a task on the engine that it names. Engines load on first use: CVXPY takes a second."""

from collections.abc import Sequence
from importlib import import_module

import numpy as np

from nfisac.engines.contract import Path, Task
from nfisac.engines.options import SolveOptions


def run(task: Task) -> Path:
    if task.options.engine == "paper":
        from nfisac.engines.paper.engine import run as run_paper

        return run_paper(task)
    from nfisac.engines.fast.engine import run as run_fast

    return run_fast(task)


def run_all(tasks: Sequence[Task]) -> list[Path]:
    """Tasks that differ only in their seeds and offsets, as one batch where the engine can."""
    if tasks[0].options.engine == "paper":
        return [run(task) for task in tasks]
    from nfisac.engines.fast.engine import run_batch

    return run_batch(tasks)


def rank_placements(task: Task, offsets: np.ndarray) -> np.ndarray:
    """The WSR that beams alone reach for each placement; always by the fast engine."""
    from nfisac.engines.fast.engine import rank_placements as rank

    return rank(task, offsets)


def preload(options: SolveOptions) -> None:
    """Import now what the solve will need, so that its clock does not count that."""
    import_module(f"nfisac.engines.{options.engine}.engine")
    if options.starts != 1:
        import_module("scipy.optimize")
