"""What the window adds to the shading that it shares with exported figures."""

from functools import cache

import numpy as np
import pyqtgraph as pg

from nfisac.export.shading import peaks
from nfisac.palette import COLORMAP


@cache
def _color_table() -> np.ndarray:
    return pg.colormap.get(COLORMAP).getLookupTable(nPts=256, alpha=True).view(np.uint32)[:, 0]


def on_scale(level: np.ndarray) -> np.ndarray:
    """(..., 4): RGBA bytes of the perceptual scale, for levels from 0 to 1."""
    packed = _color_table().take((level * 255).astype(np.uint8))
    return packed.view(np.uint8).reshape(*level.shape, 4)


def scale_tops(values: np.ndarray, quantity: str, array_gains: np.ndarray) -> np.ndarray:
    """(beams,): the peaks, but not those beside a scatterer, where the gain has no bound."""
    tops = peaks(values, quantity)
    # Two paths in phase, such as the direct one and the ground's, reach four times the array gain.
    unbounded = (quantity == "gain") & (tops > 4 * array_gains) & (array_gains > 1e-30)
    return np.where(unbounded, array_gains, tops)
