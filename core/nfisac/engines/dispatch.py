"""Runs a task on the engine that it names. Engines load on first use: CVXPY takes a second."""

from collections.abc import Sequence

import numpy as np

from nfisac.engines.contract import Path, Task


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


def preload(engine: str) -> None:
    """Import the engine now, so that a solve's clock does not count it."""
    if engine == "paper":
        import nfisac.engines.paper.engine
    else:
        import scipy.optimize  # noqa: F401

        import nfisac.engines.fast.engine  # noqa: F401
