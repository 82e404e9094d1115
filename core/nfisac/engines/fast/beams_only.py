"""The beam search on a channel that is given as a matrix."""

from collections.abc import Sequence

import numpy as np

from nfisac.engines.beams import BeamLimits
from nfisac.engines.contract import never
from nfisac.engines.fast.effort import beam_starts
from nfisac.engines.fast.exploring import explore
from nfisac.engines.fast.landscape import Candidates, Landscape, Stopping
from nfisac.engines.fast.uplink import Uplink
from nfisac.physics.rates import user_rates

_STOPPING = Stopping(iterations=500, tolerance=1e-7)


def best_beams(
    channels: np.ndarray,
    counts: Sequence[int],
    weights: np.ndarray,
    limits: BeamLimits,
    starts: int | None,
    rng: np.random.Generator,
) -> np.ndarray:
    """[W, v] for `channels` (antennas × elements), which are in units of the noise."""
    uplink = Uplink(counts, weights, limits, channels)
    landscape = Landscape(uplink, None, never, channels)
    start = landscape.candidates(np.empty((1, 0, 2)), uplink.strongest_modes(channels[None]))
    ends = landscape.climb(start, False, _STOPPING).ends
    further = beam_starts(landscape, ends) if starts is None else starts - 1
    if further:
        *_, (finalists, _) = explore(landscape, ends, further, False, _STOPPING, rng)
        ends = Candidates.joined([ends, finalists.ends])
    beams = landscape.beams(ends)
    return beams[(user_rates(channels @ beams, uplink.users) @ weights).argmax()]
