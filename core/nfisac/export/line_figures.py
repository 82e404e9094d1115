"""Charts as figure files. Curves differ in dash and marker, so they survive greyscale."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import AutoLocator, MaxNLocator

from nfisac.export.charts import INK, Chart, Curve
from nfisac.export.look import INSIDE, Look
from nfisac.export.style import figure_file, finish, lay_out
from nfisac.export.tables import write_csv

_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 1)))
_MARKERS = "os^DvP<*>h"
_MOST_LEGEND_ENTRIES = 24
_LETTERS_A_COLUMN = 66
_CROSS_ROW, _MOST_CROSS_ROWS = 0.045, 6
_PLACES: dict[str, Any] = {
    "above": "outside upper center",
    "below": "outside lower center",
    "right": "outside right upper",
}


def save_charts(
    charts: Sequence[Chart], path: str | Path, look: Look | None = None
) -> dict[str, str]:
    """One figure with the charts stacked over one x axis, or for .csv their data.

    Gives the words and limits that the figure chose by itself.
    """
    if Path(path).suffix.lower() == ".csv":
        write_csv(path, Chart.HEADER, (row for chart in charts for row in chart.rows()))
        return {}
    look = look or Look()
    place = look.legend or "above"
    room = max(int({"right": 0.37}.get(place, 0.75) * _LETTERS_A_COLUMN * look.columns), 12)
    entries = [c.family or c.name for k, c in enumerate(charts[0].curves) if _leads(charts[0], k)]
    names = [_wrapped(entry, room) for entry in entries[:_MOST_LEGEND_ENTRIES]]
    flaws = "".join(flaw for chart in charts for curve in chart.curves for flaw in curve.flaws)
    kinds = [kind for kind in ("infeasible", "failed", "unbounded") if kind in flaws]
    flawed = bool(flaws)
    names += [" or ".join(kinds).capitalize()] * flawed
    texts = [line for name in names for line in name.split("\n")]
    fitting = int(_LETTERS_A_COLUMN * look.columns) // (max(map(len, texts)) + 10)
    columns = max(min(len(names), fitting), 1)
    rows = math.ceil(len(texts) / columns) * (place in ("above", "below"))
    height = 0.9 + 1.5 * len(charts) * look.columns**0.5 + 0.16 * rows
    height = height if rows or place == "none" else max(height, 0.8 + 0.18 * len(texts))
    words = "".join([*names, charts[0].x_label, *(chart.y_label for chart in charts)])
    with figure_file(path, height, words, look) as figure:
        panels = figure.subplots(len(charts), sharex=True, squeeze=False)[:, 0]
        lines, *_ = (_draw(*pair, look) for pair in zip(panels, charts, strict=True))
        handles = (
            lines[:_MOST_LEGEND_ENTRIES] + panels[0].plot([], [], "x", color=look.ink) * flawed
        )
        panels[-1].set_xlabel(charts[0].x_label)
        figure.align_ylabels()
        if place in INSIDE:
            box = panels[0].legend(handles, names, loc=place, frameon=True, edgecolor="none")  # type: ignore[call-overload]
            box.set_in_layout(False)
        elif place != "none":
            figure.legend(handles, names, loc=_PLACES[place], ncols=columns if rows else 1)
        chosen = finish(list(panels), look)
        lay_out(figure)
    return chosen


def _wrapped(name: str, width: int) -> str:
    """After commas where it can be. A cut might lose the end that tells two names apart."""
    parts = (part.replace(" ", "\0") if len(part) < width else part for part in name.split(", "))
    return textwrap.fill(", ".join(parts), width, max_lines=3, placeholder="…").replace("\0", " ")


def _leads(chart: Chart, index: int) -> bool:
    """Whether a curve has a look and an entry in the legend that the one before it has not."""
    family = chart.curves[index].family
    return not (index and family and family == chart.curves[index - 1].family)


def _draw(axes: Axes, chart: Chart, look: Look) -> list[Any]:
    curves = [
        replace(c, color=look.ink) if look.dark and c.color == INK else c for c in chart.curves
    ]
    lines: list[Any] = []
    for index, curve in enumerate(curves):
        leads = _leads(chart, index)
        lines += [_draw_curve(axes, curve, len(lines) - (not leads))] * leads
    axes.set_ylabel(textwrap.fill(chart.y_label, 32, max_lines=3, placeholder="…"))
    axes.grid(True)
    axes.set_axisbelow(True)
    xs = np.concatenate([curve.x for curve in chart.curves])
    if (xs == np.rint(xs)).all():
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    low, high = axes.get_ylim()
    if chart.of_shares:
        axes.set_ylim(-0.05, 1.05)
    elif high - low < 1e-3 * abs(high):
        # A curve that is flat to rounding must look flat.
        axes.set_ylim(low - 0.05 * abs(low), high + 0.05 * abs(high))
    _mark_flaws(axes, curves)
    return lines


def _draw_curve(axes: Axes, curve: Curve, index: int) -> Any:
    (line,) = axes.plot(
        curve.x,
        curve.y,
        color=curve.color,
        linestyle=_DASHES[index % len(_DASHES)],
        marker=_MARKERS[index % len(_MARKERS)] if curve.marked else "",
        markerfacecolor=axes.get_facecolor(),
        markevery=max(math.ceil(len(curve.x) / 14), 1),
    )
    if curve.interval is not None:
        low, high = curve.y - curve.interval, curve.y + curve.interval
        if len(curve.x) > 25:
            axes.fill_between(curve.x, low, high, color=curve.color, alpha=0.2, linewidth=0)
        else:
            bars = {"fmt": "none", "elinewidth": 0.6, "capsize": 1.8, "capthick": 0.6}
            axes.errorbar(curve.x, curve.y, curve.interval, color=curve.color, **bars)  # type: ignore[arg-type]
    return line


class _TicksAbove(AutoLocator):
    def __init__(self, share: float) -> None:
        super().__init__()
        self._share = share

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        lowest = vmin + self._share * (vmax - vmin)
        return [tick for tick in super().tick_values(lowest, vmax) if tick >= lowest]


def _mark_flaws(axes: Axes, curves: Sequence[Curve]) -> None:
    """On a grey band below the data, where no cross reads as a value."""
    flawed = [curve for curve in curves if any(curve.flaws)]
    if not flawed:
        return
    rows, (low, high) = min(len(flawed), _MOST_CROSS_ROWS), axes.get_ylim()
    band = _CROSS_ROW * (rows + 0.5)
    for index, curve in enumerate(flawed):
        xs = curve.x[[k for k, flaw in enumerate(curve.flaws) if flaw]]
        heights = np.full(len(xs), _CROSS_ROW * (rows - 0.25 - index % rows))
        axes.plot(xs, heights, "x", color=curve.color, transform=axes.get_xaxis_transform())
        axes.update_datalim(np.column_stack([xs, heights]), updatey=False)
    axes.set_ylim(high - (high - low) / (1 - band), high)
    axes.yaxis.set_major_locator(_TicksAbove(band))
    axes.add_patch(
        Rectangle((0, 0), 1, band, transform=axes.transAxes, color="0.5", alpha=0.12, lw=0)
    )
