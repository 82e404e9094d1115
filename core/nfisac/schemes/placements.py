"""Baselines that choose among set placements, and then leave the antennas still."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from nfisac.engines import dispatch
from nfisac.engines.contract import CANCELLED, Path, Task, finish
from nfisac.errors import InfeasibleError
from nfisac.physics.placement import random_offsets
from nfisac.scenario.model import Scenario
from nfisac.scenario.units import format_quantity

_FINALISTS = 3
_MOST_SUBSETS = 256
_MOST_SWEEPS = 4


def at_rest(task: Task, offsets: np.ndarray) -> Task:
    return replace(task, offsets=offsets, move=False)


def best_at_rest(task: Task, placements: Iterable[np.ndarray]) -> Path:
    """The path of whichever placement does best once the task's engine has set its beams."""
    paths = [finish(dispatch.run(at_rest(task, offsets))) for offsets in placements]
    steps, reason = max(paths, key=lambda path: path[0][-1].wsr)
    yield from steps
    return CANCELLED if task.cancelled() else reason


def leaders(task: Task, placements: np.ndarray) -> np.ndarray:
    """The most promising of `placements` (n, antennas, 2), the best first."""
    order = np.argsort(-dispatch.rank_placements(task, placements), kind="stable")
    return placements[order[:_FINALISTS]]


def half_wavelength_arrays(scenario: Scenario, factor: int = 1) -> list[np.ndarray]:
    """For each user, `factor` · N places λ/2 apart along x; in rows, if one row does not fit."""
    arrays = []
    for name, user in zip(scenario.user_names, scenario.users, strict=True):
        pitch, count = max(scenario.wavelength / 2, user.min_spacing), factor * user.antennas
        per_row = min(count, int(user.region_side / pitch + 1e-9) + 1)
        if (math.ceil(count / per_row) - 1) * pitch > user.region_side * (1 + 1e-9):
            side = format_quantity((math.ceil(math.sqrt(count)) - 1) * pitch, "length")
            raise InfeasibleError(
                f"{name}: this scheme's array of {count} antennas, "
                f"{format_quantity(pitch, 'length')} apart, needs a region of side {side}"
            )
        rows, columns = np.divmod(np.arange(count), per_row)
        cells = np.column_stack([columns, rows])
        arrays.append((cells - cells.max(axis=0) / 2) * pitch)
    return arrays


def half_wavelength(task: Task) -> Task:
    return at_rest(task, np.vstack(half_wavelength_arrays(task.system.scenario)))


def best_of_random(task: Task) -> Path:
    """The seed's own placement is the first draw, so this never does worse than `fixed`."""
    rng, users = task.rng(10), task.system.scenario.users
    draws = [task.offsets]
    while len(draws) < task.options.placements and not task.cancelled():
        draws.append(np.vstack([random_offsets(user, rng) for user in users]))
    return (yield from best_at_rest(task, [task.offsets, *leaders(task, np.array(draws))]))


def with_selection_arrays(task: Task) -> Task:
    """Starts from the middle N of each user's 2N antennas."""
    arrays = half_wavelength_arrays(task.system.scenario, 2)
    return at_rest(
        task, np.vstack([array[len(array) // 4 :][: len(array) // 2] for array in arrays])
    )


def selection(task: Task) -> Path:
    """N of 2N: every combination where there are few, else the best for one user at a time."""
    system = task.system
    arrays = half_wavelength_arrays(system.scenario, 2)
    if math.prod(math.comb(2 * count, count) for count in system.counts) <= _MOST_SUBSETS:
        choices = (
            _choices(array, task.offsets[own])
            for array, own in zip(arrays, system.users, strict=True)
        )
        finalists = leaders(task, np.array([np.vstack(c) for c in itertools.product(*choices)]))
        return (yield from best_at_rest(task, finalists))
    finalists = task.offsets[None]
    for _ in range(_MOST_SWEEPS):
        before = finalists[0]
        for array, own in zip(arrays, system.users, strict=True):
            subsets = _choices(array, finalists[0][own])
            trials = np.repeat(finalists[:1], len(subsets), axis=0)
            trials[:, own] = subsets
            finalists = leaders(task, trials)
        if np.array_equal(before, finalists[0]):
            break
    return (yield from best_at_rest(task, finalists))


def _choices(array: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Every half of `array`; where those are too many, `chosen` and its swaps of one antenna."""
    count = len(chosen)
    if math.comb(len(array), count) <= _MOST_SUBSETS:
        return np.array(list(itertools.combinations(array, count)))
    spare = array[~(array[:, None] == chosen).all(axis=2).any(axis=1)]
    swaps = list(itertools.product(range(count), spare))
    swaps = swaps[:: math.ceil(len(swaps) / _MOST_SUBSETS)]
    subsets = np.repeat(chosen[None], len(swaps) + 1, axis=0)
    for subset, (antenna, place) in zip(subsets[1:], swaps, strict=True):
        subset[antenna] = place
    return subsets
