"""The fast engine's path for a general problem."""

import numpy as np

from nfisac.engines.contract import Path, Task
from nfisac.engines.scope import beyond_the_paper
from nfisac.errors import InputError


def _refusal(task: Task) -> InputError:
    return InputError(
        f"cannot yet solve for {beyond_the_paper(task.system.scenario, task.system.own)[0]}"
    )


def run(task: Task) -> Path:
    raise _refusal(task)


def rank_placements(task: Task, offsets: np.ndarray) -> np.ndarray:
    raise _refusal(task)
