"""The probability of detecting the target."""

import math

from nfisac.scenario.model import DEFAULT_SNAPSHOTS
from nfisac.scenario.schema import Quantity
from nfisac.sensing.settings import DEFAULT_FALSE_ALARM, FALSE_ALARM, SNAPSHOTS

_SINR = Quantity("", "", "ratio", 0)


def detection_probability(
    sinr: float, snapshots: int = DEFAULT_SNAPSHOTS, false_alarm: float = DEFAULT_FALSE_ALARM
) -> float:
    """Marcum's Q₁(√(2Lγ), √(−2 ln P_fa)), for a linear sensing SINR γ over L snapshots.

    The detector correlates the combiner's output with the sensing symbols and tests the size.
    """
    from scipy.special import chndtr

    energy = 2 * _SINR.parse_as("sinr", sinr) * SNAPSHOTS.parse_as("snapshots", snapshots)
    threshold = -2 * math.log(FALSE_ALARM.parse_as("false_alarm", false_alarm))
    return 1.0 if energy > 1e4 else 1 - float(chndtr(threshold, 2, energy))
