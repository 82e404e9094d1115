"""Antenna placements that respect the regions and the spacing, as offsets in their frames."""

import math
from itertools import repeat

import numpy as np

from nfisac.physics.geometry import closest_gap
from nfisac.physics.packing import packing
from nfisac.physics.station import placed_groups
from nfisac.scenario.groups import AntennaGroup
from nfisac.scenario.model import Scenario

SLACK = 1e-7
"""How far short of the spacing a placement may fall, relative to it."""
_DRAWS = 64
_SHAKES = 30
_PUSHES = 40


def starting_offsets(scenario: Scenario, seed: int) -> np.ndarray:
    """The placement that a solve starts from: each layout, or else a draw from `seed`.

    Each user has its own random stream, so changing one user does not move the others.
    """
    parts = [np.empty((0, 2))]
    for k, group in enumerate(placed_groups(scenario)):
        layout = group.layout
        parts.append(
            random_offsets(group, np.random.default_rng([seed, k])) if layout is None else layout
        )
    return np.concatenate(parts)


def random_offsets(group: AntennaGroup, rng: np.random.Generator) -> np.ndarray:
    """Antennas drawn uniformly one after another; in a cramped region, a shaken packing."""
    if not group.moves:
        return np.array(group.layout)
    half, placed = np.divide(group.extent, 2), list[list[float]]()
    for _ in range(group.count):
        draws = rng.random((_DRAWS, 2)) * (2 * half) - half
        if not (draw := _first_clear(draws, placed, group.min_spacing)):
            packed = packed_offsets(group)
            valid = packed if keeps_spacing(packed, group) or group.layout is None else group.layout
            return _shaken(valid, group, rng)
        placed.append(draw)
    return np.array(placed)


def packed_offsets(group: AntennaGroup, gap: float | None = None) -> np.ndarray:
    """A placement in the region that keeps the spacing, or `gap`, if any known one does."""
    width, height = group.extent
    if not (side := max(width, height)):
        return np.zeros((group.count, 2))
    return (
        packing(group.count, (gap or group.min_spacing) / side, (width / side, height / side))
        * side
    )


def keeps_spacing(offsets: np.ndarray, group: AntennaGroup) -> np.ndarray:
    """Antennas that stay have no spacing to keep."""
    return closest_gap(offsets) >= group.min_spacing * (1 - SLACK) * group.moves


def clear_of(candidates: np.ndarray, others: np.ndarray, spacing: float) -> np.ndarray:
    """Which `candidates` (n, 2) are at least `spacing` from all `others` (m, 2)."""
    squares = ((candidates[:, None] - others) ** 2).sum(axis=-1)
    return (squares >= (spacing * (1 - 1e-12)) ** 2).all(axis=1)


def pushed_apart(offsets: np.ndarray, group: AntennaGroup) -> tuple[np.ndarray, np.ndarray]:
    """Nearby valid placements for `offsets` (n, antennas, 2), and which of them were found."""
    if not group.moves:
        return np.repeat(np.array([group.layout]), len(offsets), axis=0), np.ones(
            len(offsets), bool
        )
    half, spacing = np.divide(group.extent, 2), group.min_spacing
    offsets = offsets.clip(-half, half)
    if (half == 0).sum() == 1:
        along = offsets[..., half.argmax()]
        along[:] = _spaced_on_line(along, spacing, half.max())
        return offsets, keeps_spacing(offsets, group)
    crowded = np.flatnonzero(~keeps_spacing(offsets, group))
    # Antennas at one spot have no line to part along, so each gets a direction of its own.
    angles = 2.4 * np.arange(group.count)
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
        crowded = crowded[~keeps_spacing(offsets[crowded], group)]
    found = np.ones(len(offsets), dtype=bool)
    found[crowded] = False
    return offsets, found


def _spaced_on_line(places: np.ndarray, spacing: float, half: float) -> np.ndarray:
    """Less the room that those before each need, spaced places are just rising ones."""
    order, room = places.argsort(axis=1), spacing * np.arange(places.shape[1])
    slack = np.take_along_axis(places, order, axis=1) - room
    rising = np.maximum.accumulate(slack, 1) + np.minimum.accumulate(slack[:, ::-1], 1)[:, ::-1]
    spaced = ((rising / 2).clip(-half, half - room[-1]) + room).clip(-half, half)
    return np.take_along_axis(spaced, order.argsort(axis=1), axis=1)


def _shaken(offsets: np.ndarray, group: AntennaGroup, rng: np.random.Generator) -> np.ndarray:
    half = np.divide(group.extent, 2)
    offsets = rng.permutation(offsets * rng.choice([-1, 1], 2))
    if half[0] == half[1]:
        offsets = offsets[:, rng.permutation(2)]
    sizes, places = group.min_spacing * np.logspace(0, -3, 8)[:, None], offsets.tolist()
    for turn, moves in enumerate(sizes * rng.normal(size=(group.count * _SHAKES, 8, 2))):
        here = places.pop(antenna := turn % group.count)
        draws = np.minimum(np.maximum(moves + here, -half), half)
        places.insert(antenna, _first_clear(draws, places, group.min_spacing) or here)
    return np.array(places)


def _first_clear(
    draws: np.ndarray, others: list[list[float]], spacing: float
) -> list[float] | None:
    """The first few nearly always do, so plain Python is quicker here than `clear_of`."""
    least = spacing * (1 - 1e-12)
    for draw in map(np.ndarray.tolist, draws):
        if min(map(math.dist, repeat(draw), others), default=least) >= least:
            return draw
    return None
