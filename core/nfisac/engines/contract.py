"""What an engine is given, and what it promises.

An engine yields feasible steps whose WSR never falls, the start first, and returns why it stopped.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from nfisac.engines.options import SolveOptions
from nfisac.physics.design import Step
from nfisac.physics.system import System

Path = Generator[Step, None, str]

CONVERGED = "converged"
CANCELLED = "cancelled"
ITERATION_LIMIT = "iteration limit"


def never() -> bool:
    return False


@dataclass(frozen=True, eq=False)
class Task:
    system: System
    offsets: np.ndarray
    """(antennas, 2): valid starting offsets from the regions' centres."""
    options: SolveOptions
    move: bool = True
    beams: np.ndarray | None = None
    """(elements, antennas + 1): beams to continue from, not necessarily feasible."""
    cancelled: Callable[[], bool] = never

    def rng(self, purpose: int) -> np.random.Generator:
        """A stream of the seed that is independent of the starting positions' streams."""
        return np.random.default_rng(np.random.SeedSequence(self.options.seed, spawn_key=[purpose]))


def finish(path: Path) -> tuple[list[Step], str]:
    """Run a path to its end: its steps, and why it stopped."""
    steps = []
    while True:
        try:
            steps.append(next(path))
        except StopIteration as end:
            return steps, end.value
