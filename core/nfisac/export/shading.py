"""From field values to places on a colour scale, alike in the window and in figures."""

from collections.abc import Sequence

import numpy as np

_TINY = 1e-36


def peaks(values: np.ndarray, quantity: str) -> np.ndarray:
    """(beams,): the top of each beam's colour scale."""
    flat = values.reshape(len(values), -1)
    if quantity == "gain":
        return np.maximum(flat.max(axis=1), _TINY)
    # Received power has no bound next to the array, which would leave the rest of the map dark.
    return np.maximum(np.quantile(flat[:, :: 1 + flat.shape[1] // 20_000], 0.995, axis=1), _TINY)


def scale_tops(values: np.ndarray, quantity: str, array_gains: np.ndarray) -> np.ndarray:
    """(beams,): the peaks, but not those beside a scatterer, where the gain has no bound."""
    tops = peaks(values, quantity)
    # Two paths in phase, such as the direct one and the ground's, reach four times the array gain.
    unbounded = (quantity == "gain") & (tops > 4 * array_gains) & (array_gains > 1e-30)
    return np.where(unbounded, array_gains, tops)


def levels(values: np.ndarray, tops: np.ndarray, range_db: float) -> np.ndarray:
    """Places on the colour scale, from 0 to 1, for `values` (beams, rows, columns)."""
    level = values / tops[:, None, None].astype(np.float32)
    if range_db:
        np.log10(np.maximum(level, 1e-12, out=level), out=level)
        level *= 10 / range_db
        level += 1
    return level.clip(0, 1, out=level)


def opacity(level: np.ndarray) -> np.ndarray:
    """Of a beam that is drawn in its own colour. Sidelobes stay faint, so that beams can cross."""
    return level * level


def in_colors(level: np.ndarray, colors: Sequence[str]) -> np.ndarray:
    """(rows, columns, 4): every beam in its own colour, the strongest one dominating."""
    tints = np.array([[*bytes.fromhex(color[1:]), 255] for color in colors], np.float32)
    weights = opacity(level.reshape(len(level), -1))
    strongest = weights.max(axis=0)
    weights *= weights
    weights *= strongest / (weights.sum(axis=0) + 1e-12)
    return (weights.T @ tints).astype(np.uint8).reshape(*level.shape[1:], 4)
