"""From a ray tracer's z up and exp(−jκd) to nfisac's y up and exp(+jκd).

Its (x, y, z) is our (z, x, y), so that its arrays face our +z, and its gains are our conjugates.
"""

import warnings
from typing import Any

import numpy as np

from nfisac.errors import InputWarning
from nfisac.scenario.limits import MAX_PATHS

FROM_Z_UP = [1, 2, 0]


def bearings(azimuths: np.ndarray, zeniths: np.ndarray) -> np.ndarray:
    """(..., 2): our [azimuth, elevation] for angles from its x axis and from its z axis."""
    return np.stack([azimuths, np.pi / 2 - zeniths], axis=-1)


def path_tables(gains: np.ndarray, departures: np.ndarray, arrivals: np.ndarray) -> list[Any]:
    """A user's `paths`, from values in our convention. Those of no gain are padding."""
    strongest = np.argsort(-np.abs(gains), kind="stable")[: np.count_nonzero(gains)]
    if len(strongest) > MAX_PATHS:
        message = f"a user has {len(strongest)} paths; the strongest {MAX_PATHS} are kept"
        warnings.warn(message, InputWarning, stacklevel=3)
    kept = np.sort(strongest[:MAX_PATHS])
    ways = np.stack([departures[kept], arrivals[kept]], axis=1).astype(float)
    ways[..., 0] -= 2 * np.pi * np.rint(ways[..., 0] / (2 * np.pi))
    ways[..., 1] = ways[..., 1].clip(-np.pi / 2, np.pi / 2)
    return [
        {"gain": [gain.real, gain.imag], "departure": out, "arrival": back}
        for gain, (out, back) in zip(gains[kept].tolist(), ways.tolist(), strict=True)
    ]
