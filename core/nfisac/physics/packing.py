"""The roomiest known way to put n points in a rectangle."""

import math
from functools import lru_cache

import numpy as np

from nfisac.physics.geometry import closest_gap

_MOST_POINTS_SEARCHED = 20
_SEARCH_STARTS = 24


Shape = tuple[float, float]


def packing(count: int, gap: float, shape: Shape = (1.0, 1.0)) -> np.ndarray:
    """(count, 2) in a rectangle about the origin: `gap` apart if that is found, else widest.

    `shape` is its width and height, of which the greater is 1.
    """
    lattice = _best_lattice(count, shape)
    if closest_gap(lattice) >= gap * (1 - 1e-12) or count > _MOST_POINTS_SEARCHED or 0 in shape:
        return lattice
    return _searched(count, shape)


@lru_cache(maxsize=256)
def _best_lattice(count: int, shape: Shape) -> np.ndarray:
    """The best square or staggered lattice."""
    lattices = []
    for rows in range(1, count + 1):
        for staggered in (False, True):
            columns = (
                math.ceil(count / rows) if not staggered else math.ceil((2 * count - 1) / rows)
            )
            cells = [
                (column / max(columns - 1, 1), row / max(rows - 1, 1))
                for row in range(rows)
                for column in range(columns)
                if not staggered or (row + column) % 2 == 0
            ]
            if len(cells) >= count:
                lattices.append((np.array(cells[:count]) - 0.5) * shape)
    return max(lattices, key=lambda points: float(closest_gap(points)))


@lru_cache(maxsize=256)
def _searched(count: int, shape: Shape) -> np.ndarray:
    """Maximise the least squared gap from several starts; lattices are rarely the best."""
    from scipy.optimize import minimize

    first, second = np.triu_indices(count, 1)
    pairs = np.arange(len(first))

    def room(x: np.ndarray) -> np.ndarray:
        points = x[:-1].reshape(count, 2)
        return ((points[first] - points[second]) ** 2).sum(axis=1) - x[-1]

    def room_slopes(x: np.ndarray) -> np.ndarray:
        points = x[:-1].reshape(count, 2)
        slopes = np.zeros((len(pairs), count, 2))
        slopes[pairs, first] = 2 * (points[first] - points[second])
        slopes[pairs, second] = -slopes[pairs, first]
        return np.column_stack([slopes.reshape(len(pairs), -1), -np.ones(len(pairs))])

    rng = np.random.default_rng(count)
    downhill = np.append(np.zeros(2 * count), -1.0)
    found, halves = [_best_lattice(count, shape)], np.tile(shape, count) / 2
    for _ in range(_SEARCH_STARTS):
        solution = minimize(
            lambda x: (-x[-1], downhill),
            np.append(rng.uniform(-halves, halves), 0.0),
            jac=True,
            method="SLSQP",
            bounds=[(-half, half) for half in halves] + [(0, 2)],
            constraints={"type": "ineq", "fun": room, "jac": room_slopes},
            options={"ftol": 1e-14, "maxiter": 200},
        )
        found.append(solution.x[:-1].clip(-halves, halves).reshape(count, 2))
    return max(found, key=lambda points: float(closest_gap(points)))
