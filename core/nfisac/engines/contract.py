"""What an engine is given, and what it promises.

An engine yields feasible steps whose WSR never falls, the start first, and returns why it stopped.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass

import numpy as np

from nfisac.engines.options import SolveOptions
from nfisac.physics.design import Step
from nfisac.physics.system import System

Path = Generator[Step, None, str]

CONVERGED = "converged"
CANCELLED = "cancelled"
SOLVER_FAILURE = "solver failure"
ITERATION_LIMIT = "iteration limit"


def never() -> bool:
    return False


@dataclass(frozen=True, eq=False)
class Previous:
    """An earlier design to continue from, laid out for this task's users."""

    carried: tuple[bool, ...]
    """Which users it covers."""
    received: np.ndarray
    """H [W, v] / σ as it was then, (antennas, antennas + 1), less each row's shared phase."""
    beams: np.ndarray | None
    """[W, v], where the array is of the same size; not necessarily feasible."""


@dataclass(frozen=True, eq=False)
class Task:
    system: System
    offsets: np.ndarray
    """(antennas, 2): valid starting offsets from the regions' centres."""
    options: SolveOptions
    move: bool = True
    previous: Previous | None = None
    cancelled: Callable[[], bool] = never

    def rng(self, purpose: int) -> np.random.Generator:
        """A stream of the seed that is independent of the starting positions' streams."""
        return np.random.default_rng(np.random.SeedSequence(self.options.seed, spawn_key=[purpose]))


def rising_to(first: Step, steps: Sequence[Step]) -> list[Step]:
    """Those of `steps` that rise from `first` to the last of them; none if that is no higher."""
    kept: list[Step] = []
    level = first.wsr
    for step in steps[:-1]:
        if level < step.wsr < steps[-1].wsr:
            kept.append(step)
            level = step.wsr
    return [*kept, steps[-1]] if steps[-1].wsr > level else []


def finish(path: Path) -> tuple[list[Step], str]:
    """Run a path to its end: its steps, and why it stopped."""
    steps = []
    while True:
        try:
            steps.append(next(path))
        except StopIteration as end:
            return steps, end.value
