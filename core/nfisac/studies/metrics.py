"""What a study can measure of each result."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nfisac.errors import InputError
from nfisac.results.result import Result
from nfisac.robustness import travel_distances, with_position_error
from nfisac.scenario.model import Scenario
from nfisac.scenario.schema import suggest
from nfisac.sensing.cramer_rao import cramer_rao_bound
from nfisac.sensing.detection import detection_probability

CONVERGENCE = "convergence"


class Conditions(NamedTuple):
    """What some metrics depend on beside the result."""

    position_error: float
    snapshots: int
    false_alarm: float


@dataclass(frozen=True)
class Metric:
    label: str
    unit: str
    """As plotted. Values are stored and averaged in SI and linear, with rates in nat/s/Hz."""
    measure: Callable[[Result, Conditions], float | list[float]]
    needs_target: bool = False


def _bound(name: str) -> Callable[[Result, Conditions], float]:
    return lambda r, c: getattr(cramer_rao_bound(r.scenario, r, c.snapshots), name)


METRICS = {
    "wsr": Metric("WSR", "rate", lambda r, _: r.wsr),
    "sinr": Metric("Sensing SINR", "dB", lambda r, _: r.sensing_sinr, True),
    "sensing-power": Metric(
        "Sensing signal power", "dBm", lambda r, _: r.sensing_signal_power, True
    ),
    "iterations": Metric("Iterations", "", lambda r, _: r.iterations),
    CONVERGENCE: Metric("WSR", "rate", lambda r, _: r.history["wsr"].tolist()),
    "upper-bound": Metric("Capacity bound", "rate", lambda r, _: r.upper_bound),
    "wsr-with-error": Metric(
        "WSR with position error", "rate", lambda r, c: with_position_error(r, c.position_error).wsr
    ),
    "sinr-with-error": Metric(
        "SINR with position error",
        "dB",
        lambda r, c: with_position_error(r, c.position_error, 1).sensing_sinr,
        True,
    ),
    "mean-travel": Metric("Mean travel", "cm", lambda r, _: np.hstack(travel_distances(r)).mean()),
    "max-travel": Metric("Longest travel", "cm", lambda r, _: np.hstack(travel_distances(r)).max()),
    "range-bound": Metric("Range bound", "cm", _bound("range_std"), True),
    "angle-bound": Metric("Angle bound", "mrad", _bound("angle_std"), True),
    "detection": Metric(
        "Detection probability",
        "",
        lambda r, c: detection_probability(r.sensing_sinr, c.snapshots, c.false_alarm),
        True,
    ),
}


def metrics_for(scenario: Scenario) -> dict[str, Metric]:
    """All that apply to `scenario`, with "rate.1" and so on for each user's rate."""

    def rate_of(user: int) -> Callable[[Result, Conditions], float]:
        return lambda r, _: float(r.rates[user])

    rates = {
        f"rate.{k + 1}": Metric(f"Rate of {name}", "rate", rate_of(k))
        for k, name in enumerate(scenario.user_names)
    }
    usable = {key: m for key, m in METRICS.items() if scenario.target or not m.needs_target}
    return {"wsr": METRICS["wsr"]} | rates | usable


def metric_key(text: object, scenario: Scenario) -> str:
    key, known = re.sub(r"[\s_]+", "-", str(text).strip().lower()), metrics_for(scenario)
    if key in known:
        return key
    if key in METRICS:
        raise InputError(f'"{key}" needs a target, and the scenario has none', "metrics")
    raise InputError(f'"{key[:40]}" is not known; {suggest(key, list(known))}', "metrics")
