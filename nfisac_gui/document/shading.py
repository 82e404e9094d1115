"""From field values to colours. Pixels are RGBA bytes with premultiplied alpha."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pyqtgraph as pg

from nfisac.palette import COLORMAP

_TINY = 1e-36


@cache
def _color_table() -> np.ndarray:
    """(256, 4): the perceptual colour scale."""
    return pg.colormap.get(COLORMAP).getLookupTable(nPts=256, alpha=True)


def peaks(values: np.ndarray, quantity: str, array_gains: np.ndarray) -> np.ndarray:
    """(beams,): the top of each beam's colour scale.

    A field has no bound next to a source, and scaling to that would leave the rest of a map dark.
    """
    flat = values.reshape(len(values), -1)
    if quantity == "gain":
        highest = flat.max(axis=1)
        # Two paths in phase, such as the direct one and the ground's, reach four times as much.
        return np.maximum(np.where(highest > 4 * array_gains, array_gains, highest), _TINY)
    return np.maximum(np.quantile(flat[:, :: 1 + flat.shape[1] // 20_000], 0.995, axis=1), _TINY)


def levels(values: np.ndarray, tops: np.ndarray, range_db: int) -> np.ndarray:
    """Places on the colour scale, from 0 to 1, for `values` (beams, rows, columns)."""
    level = values / tops[:, None, None].astype(np.float32)
    if range_db:
        np.log10(np.maximum(level, 1e-12, out=level), out=level)
        level *= 10 / range_db
        level += 1
    return level.clip(0, 1, out=level)


def opacity(level: np.ndarray) -> np.ndarray:
    """Of a beam that is drawn in its own colour. Sidelobes stay faint, so that beams can cross."""
    return level * level * level


def on_scale(level: np.ndarray) -> np.ndarray:
    """(rows, columns, 4): one beam on the perceptual scale."""
    packed = _color_table().view(np.uint32)[:, 0].take((level * 255).astype(np.uint8))
    return packed.view(np.uint8).reshape(*level.shape, 4)


def in_colors(level: np.ndarray, colors: Sequence[str]) -> np.ndarray:
    """(rows, columns, 4): every beam in its own colour, the strongest one dominating."""
    tints = np.array([[*bytes.fromhex(color[1:]), 255] for color in colors], np.float32)
    weights = opacity(level.reshape(len(level), -1))
    strongest = weights.max(axis=0)
    weights *= weights
    weights *= strongest / (weights.sum(axis=0) + 1e-12)
    return (weights.T @ tints).astype(np.uint8).reshape(*level.shape[1:], 4)
