"""Where elements and antennas are. Points are (..., 3) in metres, with y up."""

import numpy as np

from nfisac.scenario.parts import AntennaArray


def element_positions(array: AntennaArray) -> np.ndarray:
    """(elements, 3), with the x index running fastest."""
    xs, ys = (
        np.linspace(-span / 2, span / 2, count)
        for span, count in zip(array.extent, array.shape, strict=True)
    )
    offsets = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    return place(np.asarray(array.center), offsets)


def place(centers: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Scene points (..., 3) at (x, y) `offsets` (..., 2) from `centers`."""
    points = np.empty((*offsets.shape[:-1], 3))
    points[...] = centers
    points[..., :2] += offsets
    return points


def mirrored(points: np.ndarray) -> np.ndarray:
    """The images of `points` in the ground."""
    return points * np.array([1.0, -1.0, 1.0])


def distances(points: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """From each of `points` (..., 3) to each of `sources` (m, 3), as (..., m)."""
    squares = (points[..., 0, None] - sources[:, 0]) ** 2
    for axis in (1, 2):
        # Arrays are flat, so most axes cost one column and not m.
        column = sources[:1, axis] if (sources[:, axis] == sources[0, axis]).all() else sources[:, axis]
        squares += (points[..., axis, None] - column) ** 2
    return np.sqrt(squares, out=squares)


def closest_gap(points: np.ndarray) -> np.ndarray:
    """The least distance between any two of `points` (..., n, d); infinite for one point."""
    first, second = np.triu_indices(points.shape[-2], 1)
    gaps = np.linalg.norm(points[..., first, :] - points[..., second, :], axis=-1)
    return gaps.min(axis=-1, initial=np.inf)
