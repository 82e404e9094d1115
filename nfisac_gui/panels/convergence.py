"""The objective, each user's rate and each target's SINR against its floor, by iteration."""

import html
from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout, QWidget

from nfisac_gui.document.pins import Pin
from nfisac_gui.document.scores import FLOOR_OF_DB, Score, in_db
from nfisac_gui.document.timeline import Timeline
from nfisac_gui.document.workspace import Workspace
from nfisac_gui.panels.plots import ThemedPlot
from nfisac_gui.style.pacing import Throttle
from nfisac_gui.style.theme import Theme, theme_for, tinted
from nfisac_gui.style.widgets import font

_TRACK_MS = 100
_STEP_MS = 90
Level = tuple[str, float, str]
"""The name, value and colour of something to compare with, such as a floor."""


def _curve() -> pg.PlotCurveItem:
    return pg.PlotCurveItem(antialias=True, connect="finite")


class HistoryPlot(ThemedPlot):
    """Curves are faint ahead of the shown step. Pressing in the plot scrubs the timeline."""

    def __init__(self, timeline: Timeline) -> None:
        super().__init__()
        self._timeline = timeline
        self.values = np.empty((0, 0))
        """(curves, steps)."""
        self.title = ""
        self._colors: list[str] = []
        self._brushes: list = []
        self._curves: list[tuple[pg.PlotCurveItem, pg.PlotCurveItem]] = []
        self._heads = pg.ScatterPlotItem(size=7, pen=None)
        self._heads.setZValue(1)
        self.overlays: list[pg.PlotCurveItem] = []
        self.levels: list[pg.InfiniteLine] = []
        self.infeasible = pg.LinearRegionItem(movable=False, pen=pg.mkPen(None))
        self._warning = pg.InfLineLabel(
            self.infeasible.lines[0], "infeasible", position=0.9, anchors=[(0, 0.5)] * 2
        )
        self._warning.setFont(font(10))
        self._theme: Theme | None = None
        plot = self.getPlotItem()
        plot.addItem(self._heads)
        plot.addItem(self.infeasible, ignoreBounds=True)
        self.infeasible.hide()
        plot.disableAutoRange()
        plot.getAxis("left").setWidth(38)

    @property
    def level(self) -> pg.InfiniteLine:
        return self.levels[0]

    def show_curves(
        self,
        title: str,
        values: np.ndarray,
        colors: list[str],
        theme: Theme,
        levels: list[Level],
        overlays: list[tuple[np.ndarray, str]],
    ) -> None:
        """`overlays` holds the values and the colour of each pinned curve."""
        plot = self.getPlotItem()
        if (title, theme) != (self.title, self._theme):
            self._dress(title, theme)
        if colors != self._colors:
            self._make_curves(colors)
        self.values = values = np.where(np.isfinite(values), values, np.nan)
        for (ahead, _), row in zip(self._curves, values, strict=True):
            ahead.setData(row)
        self._show_levels(levels)
        last = max(values.shape[1], 6, *(len(row) for row, _ in overlays)) - 1
        while self.overlays:
            plot.removeItem(self.overlays.pop())
        for row, color in overlays:
            self.overlays.append(curve := _curve())
            # A short path is drawn on as a level, so that it can be seen and compared.
            curve.setData(np.pad(row, (0, last + 1 - len(row)), "edge"))
            curve.setPen(color, width=1.3 * self.devicePixelRatioF(), style=Qt.PenStyle.DotLine)
            plot.addItem(curve, ignoreBounds=True)
        heights = [height for _, height, _ in levels]
        shown = np.concatenate([values.ravel(), heights, *(row for row, _ in overlays)])
        shown = shown[np.isfinite(shown) & (shown > FLOOR_OF_DB)]
        if len(shown):
            margin = max(0.14 * np.ptp(shown), 0.02 * np.abs(shown).max(), 1e-9)
            plot.setYRange(shown.min() - margin, shown.max() + margin, padding=0)
        plot.setXRange(0, last, padding=0.03)
        spacing = next(k * 10**n for n in range(9) for k in (1, 2, 5) if 5 * k * 10**n >= last)
        plot.getAxis("bottom").setTickSpacing(levels=[(spacing, 0)])

    def show_step(self, index: int) -> None:
        reached = self.values[:, : index + 1]
        for (_, past), row in zip(self._curves, reached, strict=True):
            past.setData(row)
        heads = reached[:, -1:].ravel()
        xs = np.full(len(heads), reached.shape[1] - 1)
        self._heads.setData(xs, heads, brush=self._brushes[: len(heads)])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            point = self.mapToScene(event.position().toPoint())
            self._timeline.seek(round(self.getPlotItem().vb.mapSceneToView(point).x()))

    def _dress(self, title: str, theme: Theme) -> None:
        self.title, self._theme, plot = title, theme, self.getPlotItem()
        self.dress(theme, "iteration")
        plot.setTitle(title, color=theme.text, size="8.5pt")
        plot.titleLabel.setMaximumHeight(20)
        plot.layout.setRowFixedHeight(0, 20)
        self.infeasible.setBrush(tinted(theme.bad, 0.16))
        self._warning.setColor(theme.bad)

    def _show_levels(self, levels: list[Level]) -> None:
        while len(self.levels) > len(levels):
            self.getPlotItem().removeItem(self.levels.pop())
        while len(self.levels) < len(levels):
            self.levels.append(pg.InfiniteLine(angle=0, label="", labelOpts={"position": 0.88}))
            self.levels[-1].label.setFont(font(10))
            self.getPlotItem().addItem(self.levels[-1], ignoreBounds=True)
        for line, (name, height, color) in zip(self.levels, levels, strict=True):
            line.setValue(height)
            line.setPen(pg.mkPen(color, style=Qt.PenStyle.DashLine))
            line.label.setFormat(name * (len(levels) == 1))
            line.label.setColor(color)

    def _make_curves(self, colors: list[str]) -> None:
        plot = self.getPlotItem()
        while len(self._curves) > len(colors):
            for curve in self._curves.pop():
                plot.removeItem(curve)
        while len(self._curves) < len(colors):
            pair = _curve(), _curve()
            self._curves.append(pair)
            for curve in pair:
                plot.addItem(curve, ignoreBounds=True)
        pixel = self.devicePixelRatioF()  # pyqtgraph measures pens in device pixels.
        for (ahead, past), color in zip(self._curves, colors, strict=True):
            ahead.setPen(tinted(color, 0.35), width=pixel)
            past.setPen(color, width=pixel * (2 if len(colors) <= 16 else 1))
        self._colors, self._brushes = colors, [pg.mkBrush(color) for color in colors]


class Convergence(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, timeline = workspace, workspace.timeline
        self.plots = self.wsr, self.rates, self.sinr = [HistoryPlot(timeline) for _ in range(3)]
        self.legend = QLabel(textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.legend.setFont(font(10))
        self.legend.setObjectName("panel")
        column, row = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.legend)
        column.addLayout(row, 1)
        for plot in self.plots:
            row.addWidget(plot, 1)
        workspace.pins.changed.connect(self._follow)
        self._later = Throttle(self, _TRACK_MS, self._show_track)
        timeline.track_changed.connect(self._follow)
        timeline.step_changed.connect(Throttle(self, _STEP_MS, self._show_step).request)
        workspace.preferences.changed.connect(self._follow)
        workspace.document.changed.connect(self._dim)
        workspace.document.gesture_ended.connect(self._follow)
        self._show_track()

    def _dim(self) -> None:
        """Curves are dimmed while they are behind the scene."""
        current = self._workspace.solver.is_current and not self._workspace.document.in_gesture
        for plot in self.plots:
            plot.getPlotItem().vb.setOpacity(1 if current else 0.5)

    def _follow(self) -> None:
        # Redrawing three plots would stall a drag, so they wait, dimmed, for its end.
        if not self._workspace.document.in_gesture:
            self._later.request()

    def _show_track(self) -> None:
        preferences, track = self._workspace.preferences, self._workspace.timeline.track
        theme, factor = theme_for(preferences.dark), preferences.rate_factor
        scenario = track.scenario if track else self._workspace.document.scenario
        steps, unit = track.steps if track else [], preferences.rate_unit
        score = Score.of(scenario, preferences, steps[-1].objective_value if steps else 1)
        values = score.shown([[step.objective_value for step in steps]])
        fixed = (
            [("fixed", float(score.shown(track.fixed_wsr)), theme.muted)]
            if track and track.fixed_wsr
            else []
        )
        pins = [pin for pin in self._workspace.pins.all if pin.plotted and pin.track is not track]
        names = [html.escape(pin.name).replace(" ", "&nbsp;") for pin in pins]
        keys = (
            f'<b style="color:{p.color}">●</b>&nbsp;{x}' for p, x in zip(pins, names, strict=True)
        )
        self.legend.setText(" &nbsp; ".join(keys))
        self.legend.setVisible(bool(pins))

        def pinned(
            name: str, show: Callable, pins: list[Pin] = pins
        ) -> list[tuple[np.ndarray, str]]:
            histories = [
                (np.array([getattr(s, name) for s in p.track.steps]), p.color) for p in pins
            ]
            return [
                (show(row), color)
                for each, color in histories
                for row in np.atleast_2d(each.T)
                if row.any()
            ]

        alike = [pin for pin in pins if pin.track.scenario.objective == scenario.objective]
        overlays = pinned("objective_value", score.shown, alike)
        self.wsr.show_curves(score.title, values, [theme.text], theme, fixed, overlays)
        # Once a path is feasible, it stays so.
        short = sum(not step.feasible for step in steps)
        self.wsr.infeasible.setVisible(short > 0)
        self.wsr.infeasible.setRegion((0, short - 0.5))
        users, targets = scenario.users, scenario.targets
        colors = list(scenario.user_colors)
        rates = np.reshape([step.rates for step in steps], (len(steps), len(users))).T * factor
        floors = [
            ("floor", u.min_rate * factor, c)
            for u, c in zip(users, colors, strict=True)
            if u.min_rate
        ]
        self.rates.setVisible(bool(users))
        self.rates.show_curves(
            f"User rates ({unit})",
            rates,
            colors,
            theme,
            floors,
            pinned("rates", lambda row: factor * row),
        )
        # Without a sensing beam there is no SINR to plot.
        silent = bool(steps) and not any(step.sensing_sinrs.any() for step in steps)
        self.sinr.setVisible(bool(targets) and not silent)
        colors = list(scenario.target_colors)
        sinrs = in_db(
            np.reshape([step.sensing_sinrs for step in steps], (len(steps), len(targets))).T
        )
        floors = [
            ("floor", float(in_db(t.min_sinr)), c)
            for t, c in zip(targets, colors, strict=True)
            if t.min_sinr
        ]
        self.sinr.show_curves(
            "Sensing SINR (dB)", sinrs, colors, theme, floors, pinned("sensing_sinrs", in_db)
        )
        self._dim()
        self._show_step()

    def _show_step(self) -> None:
        moment = self._workspace.timeline.moment
        waiting = self._later.isActive() or self._workspace.document.in_gesture
        if not waiting or self._workspace.timeline.playing:
            for plot in self.plots:
                plot.show_step(moment.index if moment else 0)
