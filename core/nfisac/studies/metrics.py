"""What a study can measure of each result."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nfisac.engines.capacity import has_upper_bound
from nfisac.errors import InputError
from nfisac.physics.link import OwnProblem
from nfisac.physics.station import placed_groups
from nfisac.results.result import Result
from nfisac.robustness import Misplaced, travel_distances, with_position_error
from nfisac.scenario.draws import origins
from nfisac.scenario.model import Scenario
from nfisac.scenario.objectives import OBJECTIVES, OWN_OBJECTIVE
from nfisac.scenario.schema import suggest
from nfisac.sensing.cramer_rao import cramer_rao_bound
from nfisac.sensing.detection import detection_probability

OBJECTIVE = "objective"
CONVERGENCE = "convergence"
FEASIBLE = "feasible"
CDF = "cdf."
CDF_LABEL = ", distribution"
_RATES = "rates"
_UNITS = {"rate": "rate", "power": "dBm", "length": "length"}


class Conditions(NamedTuple):
    """What some metrics depend on beside the result."""

    position_error: float
    snapshots: int
    false_alarm: float


@dataclass(frozen=True)
class Metric:
    label: str
    unit: str
    """As plotted; the study chooses that of a "rate", and the values that of a "length".

    Values are stored and averaged in SI and linear, with rates in nat/s/Hz.
    """
    measure: Callable[..., Any]
    """Takes the result and the conditions; one of a target takes its index first."""


def _missed(result: Result, conditions: Conditions, own: OwnProblem | None = None) -> Misplaced:
    return with_position_error(result, conditions.position_error, **(vars(own) if own else {}))


def _travel(result: Result) -> np.ndarray:
    """Of the antennas that have a region."""
    pairs = zip(travel_distances(result), placed_groups(result.scenario), strict=True)
    return np.hstack([far for far, group in pairs if group.moves] or [np.zeros(1)])


_OF_USERS = {
    "wsr": Metric("WSR", "rate", lambda r, _: r.wsr),
    "min-rate": Metric("Least user rate", "rate", lambda r, _: r.rates.min()),
    "mean-rate": Metric("Mean user rate", "rate", lambda r, _: r.rates.mean()),
    "wsr-with-error": Metric("WSR with position error", "rate", lambda r, c: _missed(r, c).wsr),
}
_OF_A_TARGET = {
    "sinr": Metric("Sensing SINR", "dB", lambda j, r, _: r.sensing_sinrs[j]),
    "gain": Metric("Gain", "dBm", lambda j, r, _: r.gains[j]),
    "sinr-with-error": Metric(
        "SINR with position error", "dB", lambda j, r, c: _missed(r, c).sensing_sinrs[j]
    ),
    "position-bound": Metric("Position bound", "cm", lambda j, r, _: r.position_bounds[j]),
    "range-bound": Metric(
        "Range bound", "cm", lambda j, r, _: cramer_rao_bound(r.scenario, r, target=j).range_std
    ),
    "angle-bound": Metric(
        "Angle bound", "mrad", lambda j, r, _: cramer_rao_bound(r.scenario, r, target=j).angle_std
    ),
    "detection": Metric(
        "Detection probability",
        "",
        lambda j, r, c: detection_probability(r.sensing_sinrs[j], c.snapshots, c.false_alarm),
    ),
}
_OF_ANY_SCENE = {
    "power": Metric("Transmit power", "dBm", lambda r, _: np.linalg.norm(r.beams) ** 2),
    FEASIBLE: Metric("Share feasible", "", lambda r, _: 1.0),
    "seconds": Metric("Solving time", "s", lambda r, _: r.seconds),
    "iterations": Metric("Iterations", "", lambda r, _: r.iterations),
    "mean-travel": Metric("Mean travel", "cm", lambda r, _: _travel(r).mean()),
    "max-travel": Metric("Longest travel", "cm", lambda r, _: _travel(r).max()),
}
_SIGNAL_POWER = Metric("Sensing signal power", "dBm", lambda r, _: r.sensing_signal_power)
_CAPACITY = Metric("Capacity bound", "rate", lambda r, _: r.upper_bound)


def metrics_for(scenario: Scenario, own: OwnProblem | None = None) -> dict[str, Metric]:
    """All that apply, the objective's first, with "rate.1", "sinr.2" and so on for each thing."""
    objective = OWN_OBJECTIVE if own and own.objective else OBJECTIVES[scenario.objective]
    is_wsr = objective is OBJECTIVES["wsr"]
    shown = "WSR" if is_wsr else objective.label, _UNITS.get(objective.kind, "")
    found = {"wsr" if is_wsr else OBJECTIVE: Metric(*shown, lambda r, _: r.objective_value)}
    users, targets = (_names(scenario, kind) for kind in ("user", "target"))
    for k, name in enumerate(users):
        found[f"rate.{k + 1}"] = Metric(f"Rate of {name}", "rate", lambda r, _, k=k: r.rates[k])
    several = len(targets) > 1
    for key, metric in _OF_A_TARGET.items():
        for j, name in enumerate(targets):
            label = f"{metric.label} of {name}" if several else metric.label
            each = replace(metric, label=label, measure=partial(metric.measure, j))
            found[f"{key}.{j + 1}" if several else key] = each
    found |= {"sensing-power": _SIGNAL_POWER} if scenario.targets else {}
    found[CONVERGENCE] = Metric(*shown, lambda r, _: r.history["objective_value"])
    found |= {"upper-bound": _CAPACITY} if is_wsr and has_upper_bound(scenario) else {}
    if not is_wsr:
        found["objective-with-error"] = Metric(
            f"{objective.short_label} with position error",
            shown[1],
            lambda r, c: _missed(r, c, own).objective_draws.mean(),
        )
    first = next(iter(found))
    found[CDF + first] = distribution_of(found[first])
    if users:
        pooled = Metric("User rate", "rate", lambda r, _: r.rates)
        found |= _OF_USERS | {CDF + _RATES: distribution_of(pooled)}
    kept = Metric(
        "Share feasible with position error", "", lambda r, c: _missed(r, c, own).feasible_share
    )
    return found | _OF_ANY_SCENE | {"feasible-with-error": kept}


def distribution_of(metric: Metric) -> Metric:
    return replace(metric, label=f"{metric.label}{CDF_LABEL}")


def has_own_axis(key: str) -> bool:
    """Whether its chart runs along something else than the swept field."""
    return key == CONVERGENCE or key.startswith(CDF)


def _names(scenario: Scenario, kind: str) -> tuple[str, ...]:
    """Of the users or the targets in a draw."""
    names, count = getattr(scenario, f"{kind}_names"), len(origins(scenario, f"{kind}s"))
    return names if count == len(names) else tuple(f"{kind.title()} {k + 1}" for k in range(count))


def metric_key(text: object, scenario: Scenario, own: OwnProblem | None = None) -> str:
    """With no number, a target's metric is the first target's."""
    key = re.sub(r"[\s_]+", "-", str(text).strip().lower())
    key = CDF + OBJECTIVE if key == "cdf" else key
    known = metrics_for(scenario, own)
    for alias in (key, f"{key}.1", key.removesuffix(".1"), key.replace(OBJECTIVE, "wsr")):
        if alias in known:
            return alias
    if key.startswith(CDF) and not has_own_axis(inner := key.removeprefix(CDF)):
        return CDF + metric_key(inner, scenario, own)
    reason = f"is not known; {suggest(key, list(known))}"
    if key in (*_OF_A_TARGET, "sensing-power"):
        reason = "needs a target, and the scenario has none"
    elif key in _OF_USERS:
        reason = "needs users, and the scenario has none"
    elif key == "upper-bound":
        reason = "bounds the weighted sum rate, which is not the objective here"
    raise InputError(f'"{key[:40]}" {reason}', "metrics")
