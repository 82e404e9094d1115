"""The roomiest known way to put n points in a square."""

import math
from functools import cache

import numpy as np

from nfisac.physics.geometry import closest_gap

_MOST_POINTS_SEARCHED = 20
_SEARCH_STARTS = 24


def packing(count: int, gap: float) -> np.ndarray:
    """(count, 2) in the unit square about the origin: `gap` apart if that is found, else widest."""
    lattice = _best_lattice(count)
    if closest_gap(lattice) >= gap * (1 - 1e-12) or count > _MOST_POINTS_SEARCHED:
        return lattice
    return _searched(count)


@cache
def _best_lattice(count: int) -> np.ndarray:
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
                lattices.append(np.array(cells[:count]) - 0.5)
    return max(lattices, key=lambda points: float(closest_gap(points)))


@cache
def _searched(count: int) -> np.ndarray:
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
    found = [_best_lattice(count)]
    for _ in range(_SEARCH_STARTS):
        solution = minimize(
            lambda x: (-x[-1], downhill),
            np.append(rng.uniform(-0.5, 0.5, 2 * count), 0.0),
            jac=True,
            method="SLSQP",
            bounds=[(-0.5, 0.5)] * (2 * count) + [(0, 2)],
            constraints={"type": "ineq", "fun": room, "jac": room_slopes},
            options={"ftol": 1e-14, "maxiter": 200},
        )
        found.append(solution.x[:-1].reshape(count, 2).clip(-0.5, 0.5))
    return max(found, key=lambda points: float(closest_gap(points)))
