"""Plots in the window's theme: a base for all, one for charts and one for maps."""

import html
import re
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QVBoxLayout, QWidget

from nfisac.export import shading
from nfisac.export.charts import Chart
from nfisac.export.maps import Map
from nfisac.palette import COLORMAP
from nfisac_gui.panels.map_marks import draw_marks
from nfisac_gui.style.theme import Theme, tinted
from nfisac_gui.style.widgets import font, tooltip

_SYMBOLS = (("o", "●"), ("s", "■"), ("t1", "▲"), ("d", "◆"), ("t", "▼"), ("star", "★"))
_MOST_MARKED_POINTS = 25
_CLICK_PIXELS = 14
_LONGEST_LEGEND = 160


class ThemedPlot(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        plot = self.getPlotItem()
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        plot.layout.setContentsMargins(0, 0, 8, 0)
        for side in ("left", "bottom"):
            plot.getAxis(side).setStyle(tickFont=font(10), tickLength=3, maxTickLevel=0)
            plot.getAxis(side).setTickDensity(1.6 if side == "left" else 1)
            plot.getAxis(side).enableAutoSIPrefix(False)
        plot.getAxis("bottom").setHeight(30)
        self.setMinimumSize(120, 90)

    def dress(self, theme: Theme, x_label: str, y_label: str = "") -> None:
        self.setBackground(theme.panel)
        for side, text in (("bottom", x_label), ("left", y_label)):
            _dress_axis(self.getPlotItem().getAxis(side), theme, text)


def _dress_axis(axis: Any, theme: Theme, text: str) -> None:
    axis.setPen(theme.muted)
    axis.setTextPen(theme.muted)
    if text:
        axis.setLabel(html.escape(text), color=theme.muted, **{"font-size": "10px"})


class ChartView(QWidget):
    """Means with their intervals, under a legend. A cross marks a point that lacks some runs."""

    point_clicked = Signal(int, int, QPoint)
    """Which curve, which of its points, and where on the screen."""

    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.clickable = False
        self._points: list[tuple[int, int, QPointF]] = []
        self.plot = ThemedPlot()
        self.plot.viewport().installEventFilter(self)
        self.plot.getPlotItem().getAxis("left").setWidth(64)
        self.plot.getPlotItem().layout.setContentsMargins(0, 8, 8, 0)
        self.legend = QLabel(textFormat=Qt.TextFormat.RichText, wordWrap=True)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.legend.setFont(font(11))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(self.legend)
        column.addWidget(self.plot, 1)

    def pixel_of(self, point: QPointF) -> QPoint:
        return self.plot.mapFromScene(self.plot.getPlotItem().vb.mapViewToScene(point))

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() in (QEvent.Type.MouseMove, QEvent.Type.MouseButtonRelease):
            spot, points = event.position().toPoint(), self._points * self.clickable
            gaps = [(self.pixel_of(at) - spot).manhattanLength() for *_, at in points]
            near = min(gaps, default=_CLICK_PIXELS) < _CLICK_PIXELS
            self.plot.setCursor(
                Qt.CursorShape.PointingHandCursor if near else Qt.CursorShape.ArrowCursor
            )
            if near and event.type() == QEvent.Type.MouseButtonRelease:
                self.point_clicked.emit(
                    *points[np.argmin(gaps)][:2], event.globalPosition().toPoint()
                )
        return False

    def show_chart(self, chart: Chart | None, theme: Theme) -> None:
        self.chart, plot = chart, self.plot.getPlotItem()
        plot.clear()
        plot.setVisible(chart is not None)
        self.plot.dress(theme, *((chart.x_label, chart.y_label) if chart else ("", "")))
        curves, entries = chart.curves if chart else (), []
        known = np.concatenate([[], *(curve.y[np.isfinite(curve.y)] for curve in curves)])
        known, self._points = known if len(known) else np.zeros(1), []
        low, row = known.min(), 0.1 * (np.ptp(known) or 0.01 * abs(known[0]) or 1)
        names = _brief([curve.name for curve in curves])
        for index, curve in enumerate(curves):
            # Each curve's crosses have a row of their own, so that none hides another.
            low -= row * (any(curve.flaws) or not index)
            spots = zip(curve.x, np.where(np.isfinite(curve.y), curve.y, low), strict=True)
            self._points += [(index, k, QPointF(*spot)) for k, spot in enumerate(spots)]
            symbol, glyph = _SYMBOLS[index % len(_SYMBOLS)]
            marked = curve.marked and len(curve.x) <= _MOST_MARKED_POINTS
            glyph, name = glyph if marked else "━", html.escape(names[index]).replace(" ", "&nbsp;")
            entries.append(f'<span style="color:{curve.color}">{glyph}</span>&nbsp;{name}')
            x, y = curve.x[np.isfinite(curve.y)], curve.y[np.isfinite(curve.y)]
            pen = pg.mkPen(curve.color, width=2 * self.devicePixelRatioF())
            plot.addItem(pg.PlotCurveItem(x, y, pen=pen, antialias=True))
            if marked:
                plot.addItem(
                    pg.ScatterPlotItem(x, y, symbol=symbol, size=8, pen=None, brush=curve.color)
                )
            if curve.interval is not None and len(x):
                thin = pg.mkPen(tinted(curve.color, 0.8), width=1.2 * self.devicePixelRatioF())
                heights = 2 * np.nan_to_num(curve.interval[np.isfinite(curve.y)])
                plot.addItem(pg.ErrorBarItem(x=x, y=y, height=heights, pen=thin))
            if flawed := [at for at, flaw in zip(curve.x, curve.flaws, strict=False) if flaw]:
                look = {"symbol": "x", "size": 11, "pen": None, "brush": curve.color}
                plot.addItem(pg.ScatterPlotItem(flawed, [low] * len(flawed), **look))
        self.legend.setText(" &nbsp; ".join(entries[:16]))
        whole = "\n".join(curve.name for curve in curves[:16])
        self.legend.setToolTip(tooltip(whole) if whole != "\n".join(names[:16]) else "")
        if len(xs := np.concatenate([[], *(curve.x for curve in curves)])):
            plot.setXRange(xs.min(), xs.max(), padding=0.04)
            plot.vb.setLimits(minYRange=0.01 * (np.abs(known).max() or 100))
        if chart and chart.of_shares:
            plot.setYRange(min(low, 0), 1, padding=0.06)
        else:
            plot.enableAutoRange(axis="y")


def _brief(names: list[str]) -> list[str]:
    """A long legend would leave the plot no room, so it drops the words that every name has."""
    if sum(map(len, names)) > _LONGEST_LEGEND:
        for words in re.findall(r" engine\b|(?<=, )[^,=]+ = ", names[0]):
            if all(words in name for name in names):
                names = [name.replace(words, "") for name in names]
    return names


class MapView(ThemedPlot):
    def __init__(self) -> None:
        super().__init__()
        self.field: Map | None = None
        self._image = pg.ImageItem(axisOrder="row-major", autoDownsample=True)
        self.names: dict[str, QRectF] = {}
        """Where the name of each mark was last put."""
        plot = self.getPlotItem()
        plot.addItem(self._image)
        plot.getAxis("left").setWidth(56)
        plot.layout.setContentsMargins(0, 6, 8, 0)
        self._bar = pg.ColorBarItem(colorMap=pg.colormap.get(COLORMAP), width=9, interactive=False)
        self._bar.setImageItem(self._image, insert_in=plot)
        self._bar.axis.setStyle(tickFont=font(10), maxTickLevel=0)

    def show_map(self, field: Map | None, theme: Theme) -> None:
        self.field, plot = field, self.getPlotItem()
        plot.setVisible(field is not None)
        if field is None:
            self.dress(theme, "")
            return
        plane = field.plane
        self.dress(theme, f"{plane.u_label} (m)", f"{plane.v_label} (m)")
        _dress_axis(self._bar.axis, theme, "dB")
        level = shading.levels(field.values, field.tops, field.range_db)
        self._image.setImage((level[0] - 1) * field.range_db, autoLevels=False)
        self._image.setRect(QRectF(plane.u_range[0], plane.v_range[0], *plane.sides))
        self._bar.setLevels((-field.range_db, 0))
        plot.setRange(xRange=plane.u_range, yRange=plane.v_range, padding=0)
        self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if (field := self.field) is None:
            return
        box, plane = self.getPlotItem().vb, field.plane
        area = self.mapFromScene(box.sceneBoundingRect()).boundingRect().toRectF()
        low, size = (plane.u_range[0], plane.v_range[0]), (area.width(), -area.height())
        marks = [
            (
                mark,
                (plane.coordinates(mark.points) - low) / plane.sides * size
                + area.bottomLeft().toTuple(),
            )
            for mark in field.marks
        ]
        with QPainter(self.viewport()) as painter:
            self.names = draw_marks(painter, area, marks)
