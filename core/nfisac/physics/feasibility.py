"""Whether a scenario can be solved at all, and if not, what would work."""

import math

from nfisac.errors import InfeasibleError
from nfisac.physics.facts import highest_floor, reachable_floor_text
from nfisac.physics.geometry import closest_gap
from nfisac.physics.packing import packing
from nfisac.physics.placement import keeps_spacing, packed_offsets
from nfisac.scenario.model import Scenario
from nfisac.scenario.units import format_quantity, to_db


def check_floor(scenario: Scenario) -> None:
    if scenario.target:
        highest, budget = highest_floor(scenario), scenario.sensing_power
        check_reachable(scenario.target.min_sinr, highest, budget, "this geometry")


def check_reachable(floor: float, highest: float, sensing_power: float, subject: str) -> None:
    if floor <= highest * (1 + 1e-9):
        return
    asked, reached = _told_apart(to_db(floor), to_db(highest))
    advice = "Lower the floor"
    if highest > 0:
        needed = _rounded_up(sensing_power * floor / highest)
        advice += f" to {reachable_floor_text(highest)}, or raise the sensing power to {needed:g} W"
    raise InfeasibleError(
        f"the floor is {asked} dB; {subject} reaches at most {reached} dB. {advice}"
    )


def check_antennas_fit(scenario: Scenario) -> None:
    for name, user in zip(scenario.user_names, scenario.users, strict=True):
        if user.positions is not None or keeps_spacing(packed_offsets(user), user):
            continue
        gap = float(closest_gap(packing(user.antennas, math.inf)))
        side, spacing, needed_side = (
            format_quantity(length, "length")
            for length in (user.region_side, user.min_spacing, _rounded_up(user.min_spacing / gap))
        )
        raise InfeasibleError(
            f"{name}: {user.antennas} antennas do not fit {spacing} apart in a region of side "
            f"{side}. Use fewer antennas, a smaller spacing, or a side of {needed_side}"
        )


def _told_apart(first: float, second: float) -> tuple[str, str]:
    """Both numbers with two decimals, or as many more as show that they differ."""
    decimals = next((n for n in range(2, 10) if round(first, n) != round(second, n)), 10)
    return f"{round(first, decimals) + 0.0:.12g}", f"{round(second, decimals) + 0.0:.12g}"


def _rounded_up(value: float) -> float:
    """To four digits, upward, so that the advice works when it is typed in."""
    if not math.isfinite(value):
        return value
    unit = 10.0 ** (math.floor(math.log10(value)) - 3)
    return math.ceil(value / unit - 1e-6) * unit
