"""How many starts a default solve gets. It depends on the scene alone, never on the clock."""

import numpy as np

from nfisac.engines.fast.landscape import Landscape

# In units of one evaluation's cost on the smallest scene; some seconds in all.
_MOST_WORK = 400
_FEWEST_STARTS = 2


def default_starts(landscape: Landscape) -> int:
    """More for more antennas and for regions with many ripples, fewer where each costs much."""
    antennas = landscape.antennas
    assert antennas is not None
    ripples = (1 + antennas.wavenumber * antennas.reach / np.pi).prod(axis=1).max()
    wanted = (40 + 12 * len(antennas.reach)) * np.clip(np.log10(ripples), 1, 3)
    return max(int(min(wanted, _affordable(landscape))), _FEWEST_STARTS)


def beam_starts(landscape: Landscape) -> int:
    """Further starts for the beams alone, which differ only in how streams are shared out."""
    return int(min(3 * len(landscape.uplink.columns), 32, _affordable(landscape) / 4))


def _affordable(landscape: Landscape) -> float:
    antennas, streams = landscape.uplink.mask.shape
    per_element = antennas * (1 + streams / 32) / 4000
    return _MOST_WORK / (
        0.2 + streams**2 / 400 + streams**3 / 1e5 + landscape.uplink.elements * per_element
    )
