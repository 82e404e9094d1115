"""Line charts as plain data, which the window, Matplotlib and CSV files all draw from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nfisac.palette import SENSING_COLOR
from nfisac.results.result import Result
from nfisac.scenario.units import to_db

RATE_UNITS = {"nat": 1.0, "bit": 1 / math.log(2)}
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


@dataclass(frozen=True, eq=False)
class Chart:
    x_label: str
    y_label: str
    curves: tuple[Curve, ...]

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


def rate_chart(result: Result, unit: str = "nat") -> Chart:
    """The WSR and each user's rate by iteration."""
    steps, factor = np.arange(len(result.steps)), RATE_UNITS[unit]
    curves = [Curve("WSR", INK, steps, result.history["wsr"] * factor)]
    users = result.scenario.user_names, result.scenario.user_colors, result.history["rates"].T
    for name, color, rates in zip(*users, strict=True):
        curves.append(Curve(name, color, steps, rates * factor))
    return Chart("Iteration", f"Rate ({unit}/s/Hz)", tuple(curves))


def sinr_chart(result: Result) -> Chart:
    steps, target = np.arange(len(result.steps)), result.scenario.target
    curves = [Curve("SINR", SENSING_COLOR, steps, decibels(result.history["sensing_sinr"]))]
    if target and target.min_sinr:
        floor = np.full(len(steps), to_db(target.min_sinr))
        curves.append(Curve("Floor", INK, steps, floor, marked=False))
    return Chart("Iteration", "Sensing SINR (dB)", tuple(curves))


def decibels(values: np.ndarray) -> np.ndarray:
    """NaN for zero, which leaves a gap in a curve."""
    return 10 * np.log10(np.where(values > 0, values, np.nan))
