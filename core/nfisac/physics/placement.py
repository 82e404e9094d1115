"""Antenna placements that respect the regions and the spacing, as (x, y) offsets from centres."""

import numpy as np

from nfisac.physics.geometry import closest_gap
from nfisac.physics.packing import packing
from nfisac.scenario.model import Scenario
from nfisac.scenario.parts import User

SLACK = 1e-7
"""How far short of the spacing a placement may fall, relative to it."""
_DRAWS = 64
_SHAKES = 30
_PUSHES = 40


def starting_offsets(scenario: Scenario, seed: int) -> np.ndarray:
    """(antennas, 2): each user's own starting positions, or else those drawn from `seed`.

    Each user has its own random stream, so changing one user does not move the others.
    """
    return np.concatenate(
        [
            random_offsets(user, np.random.default_rng([seed, k]))
            if user.positions is None
            else np.array(user.positions)
            for k, user in enumerate(scenario.users)
        ]
    )


def random_offsets(user: User, rng: np.random.Generator) -> np.ndarray:
    """Antennas drawn uniformly one after another; in a cramped region, a shaken packing."""
    half = user.region_side / 2
    placed = np.empty((0, 2))
    for _ in range(user.antennas):
        draws = rng.uniform(-half, half, (_DRAWS, 2))
        free = np.flatnonzero(clear_of(draws, placed, user.min_spacing))
        if not len(free):
            return _shaken(packed_offsets(user), user, rng)
        placed = np.vstack([placed, draws[free[0]]])
    return placed


def packed_offsets(user: User) -> np.ndarray:
    """A placement that keeps the spacing if any known one does."""
    gap = user.min_spacing / user.region_side if user.region_side else np.inf
    return packing(user.antennas, gap) * user.region_side


def keeps_spacing(offsets: np.ndarray, user: User) -> np.ndarray:
    return closest_gap(offsets) >= user.min_spacing * (1 - SLACK)


def clear_of(candidates: np.ndarray, others: np.ndarray, spacing: float) -> np.ndarray:
    """Which `candidates` (n, 2) are at least `spacing` from all `others` (m, 2)."""
    squares = ((candidates[:, None] - others) ** 2).sum(axis=-1)
    return (squares >= (spacing * (1 - 1e-12)) ** 2).all(axis=1)


def pushed_apart(offsets: np.ndarray, user: User) -> tuple[np.ndarray, np.ndarray]:
    """Nearby valid placements for `offsets` (n, antennas, 2), and which of them were found."""
    half, spacing = user.region_side / 2, user.min_spacing
    offsets = offsets.clip(-half, half)
    crowded = np.flatnonzero(~keeps_spacing(offsets, user))
    # Antennas at one spot have no line to part along, so each gets a direction of its own.
    angles = 2.4 * np.arange(user.antennas)
    tie_break = 1e-4 * spacing * np.column_stack([np.cos(angles), np.sin(angles)])
    for push in range(_PUSHES):
        if not len(crowded):
            break
        points = offsets[crowded] + (tie_break if push == 0 else 0)
        apart = points[:, :, None] - points[:, None]
        gaps = np.maximum(np.linalg.norm(apart, axis=-1, keepdims=True), 1e-9 * spacing)
        # Overshooting a little more each time ends the slow creep of a chain against a wall.
        wanted = spacing * (1 + 1e-4 * push**2)
        shifts = (apart * np.where(gaps < spacing, wanted / gaps - 1, 0)).sum(axis=2)
        offsets[crowded] = (points + shifts * (0.5 if push == 0 else 0.9)).clip(-half, half)
        crowded = crowded[~keeps_spacing(offsets[crowded], user)]
    found = np.ones(len(offsets), dtype=bool)
    found[crowded] = False
    return offsets, found


def _shaken(offsets: np.ndarray, user: User, rng: np.random.Generator) -> np.ndarray:
    half = user.region_side / 2
    offsets = rng.permutation(offsets * rng.choice([-1, 1], 2))[:, rng.permutation(2)]
    for antenna in list(range(user.antennas)) * _SHAKES:
        sizes = user.min_spacing * np.logspace(0, -3, 8)[:, None]
        draws = (offsets[antenna] + sizes * rng.normal(size=(8, 2))).clip(-half, half)
        free = clear_of(draws, np.delete(offsets, antenna, axis=0), user.min_spacing)
        if free.any():
            offsets[antenna] = draws[free.argmax()]
    return offsets
