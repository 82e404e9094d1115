"""Line charts as plain data, which the window, Matplotlib and CSV files all draw from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nfisac.export.scores import FACTORS, RATE_UNITS, Score, decibels
from nfisac.results.result import Result
from nfisac.scenario.units import to_db

INK = "#222222"


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    color: str
    x: np.ndarray
    y: np.ndarray
    """NaN where there is no value."""
    interval: np.ndarray | None = None
    """Half the width of the 95% interval."""
    counts: np.ndarray | None = None
    """How many realisations each mean is over."""
    flaws: tuple[str, ...] = ()
    """For each point, what was left out of it and why; empty where nothing was."""
    marked: bool = True
    family: str = ""
    """Neighbours of one family look alike, and the legend names only that."""


@dataclass(frozen=True, eq=False)
class Chart:
    x_label: str
    y_label: str
    curves: tuple[Curve, ...]
    of_shares: bool = False
    """Whether its y axis runs from 0 to 1."""

    HEADER = ("x_label", "y_label", "curve", "x", "y", "low_95", "high_95", "count", "left_out")

    def rows(self) -> Iterator[tuple[object, ...]]:
        for curve in self.curves:
            for i, (x, y) in enumerate(zip(curve.x.tolist(), curve.y.tolist(), strict=True)):
                half = math.nan if curve.interval is None else float(curve.interval[i])
                count = "" if curve.counts is None else int(curve.counts[i])
                labels = self.x_label, self.y_label, curve.name
                yield (
                    *labels,
                    x,
                    y,
                    y - half,
                    y + half,
                    count,
                    curve.flaws[i] if curve.flaws else "",
                )


def objective_chart(result: Result, unit: str = "nat") -> Chart:
    """The objective by iteration; one that is a rate comes with the users' rates."""
    objective = result.objective
    if objective.kind == "rate":
        return rate_chart(result, unit)
    score = Score.of(objective, unit, result.objective_value)
    return Chart("Iteration", score.title, (objective_curve(result, score),))


def objective_curve(result: Result, score: Score) -> Curve:
    values = score.shown(result.history["objective_value"])
    return _headline(result, result.objective.short_label, values)


def rate_chart(result: Result, unit: str = "nat") -> Chart:
    """Each user's rate and floor, under the objective if that is a rate, and else the WSR."""
    steps, factor = np.arange(len(result.steps)), RATE_UNITS[unit]
    is_rate = result.objective.kind == "rate"
    name, key = (result.objective.short_label, "objective_value") if is_rate else ("WSR", "wsr")
    curves = [_headline(result, name, result.history[key] * factor)]
    users = result.scenario.user_names, result.scenario.user_colors, result.history["rates"].T
    for name, color, rates in zip(*users, strict=True):
        curves.append(Curve(name, color, steps, rates * factor))
    for user, own in zip(result.scenario.users, curves[1:], strict=True):
        if user.min_rate:
            floor = np.full(len(steps), user.min_rate * factor)
            name = f"{own.name} floor"
            curves.append(replace(own, name=name, y=floor, marked=False, family="Floor"))
    return Chart("Iteration", f"Rate ({unit}/s/Hz)", tuple(curves))


def sinr_chart(result: Result) -> Chart:
    """Each target's SINR by iteration, and its floor."""
    steps, scenario, curves = np.arange(len(result.steps)), result.scenario, []
    alone = len(scenario.targets) == 1
    for j, (target, name) in enumerate(zip(scenario.targets, scenario.target_names, strict=True)):
        color, sinrs = scenario.target_colors[j], result.history["sensing_sinrs"][:, j]
        curves.append(Curve("SINR" if alone else name, color, steps, decibels(sinrs)))
        if target.min_sinr:
            look = ("Floor", INK) if alone else (f"{name} floor", color)
            curves.append(Curve(*look, steps, to_db(target.min_sinr) + 0 * steps, marked=False))
    return Chart("Iteration", "Sensing SINR (dB)", tuple(curves))


def _headline(result: Result, name: str, values: np.ndarray) -> Curve:
    flaws = tuple("" if step.feasible else "infeasible" for step in result.steps)
    values = np.where(np.isfinite(values), values, np.nan)
    return Curve(name, INK, np.arange(len(values)), values, flaws=flaws if any(flaws) else ())


def plotted(values: np.ndarray, unit: str, rate_unit: str = "nat") -> tuple[np.ndarray, str]:
    """SI and linear `values` in `unit`, and that unit as it is shown; "rate" is `rate_unit`'s."""
    if unit == "rate":
        return values * RATE_UNITS[rate_unit], f"{rate_unit}/s/Hz"
    values = values * FACTORS.get(unit, 1)
    return decibels(values) if unit.startswith("dB") else values, unit
