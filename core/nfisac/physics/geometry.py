"""Where elements and antennas are. Points are (..., 3) in metres, with y up."""

from functools import lru_cache

import numpy as np

from nfisac.scenario.parts import AntennaArray


@lru_cache(maxsize=16)
def element_positions(array: AntennaArray) -> np.ndarray:
    """(elements, 3), as laid out."""
    positions = array.frame.place(array.layout)
    positions.flags.writeable = False
    return positions


def place(centers: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Scene points (..., 3) at (x, y) `offsets` (..., 2) from `centers`."""
    points = np.empty((*offsets.shape[:-1], 3))
    points[...] = centers
    points[..., :2] += offsets
    return points


def mirrored(points: np.ndarray) -> np.ndarray:
    """The images of `points` in the ground."""
    return points * np.array([1.0, -1.0, 1.0])


class Ranger:
    """Distances to fixed `sources` (m, 3), as one matrix product about their middle."""

    def __init__(self, sources: np.ndarray) -> None:
        self.middle = sources.mean(axis=0)
        spread = sources - self.middle
        self.factors, self.squares = -2 * spread.T, np.vecdot(spread, spread)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """From each of `points` (..., 3), as (..., m)."""
        rays = points - self.middle
        squares = np.vecdot(rays, rays)[..., None]
        if len(self.squares) > 1:
            squares = np.abs(rays @ self.factors + self.squares + squares)
        return np.sqrt(squares)


def distances(points: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """From each of `points` (..., 3) to each of `sources` (m, 3), as (..., m)."""
    return Ranger(sources)(points)


def nearest_order(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The order of the points `new` that pairs them with `old` for the least total distance."""
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(np.linalg.norm(old[:, None] - new, axis=-1))[1]


def closest_gap(points: np.ndarray) -> np.ndarray:
    """The least distance between any two of `points` (..., n, d); infinite for one point."""
    apart = points[..., :, None, :] - points[..., None, :, :]
    others = ~np.eye(points.shape[-2], dtype=bool)
    return np.sqrt(np.vecdot(apart, apart).min(axis=(-2, -1), where=others, initial=np.inf))
