"""The shown step in numbers: the WSR, each rate, the SINR and every constraint."""

from dataclasses import dataclass

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QScrollArea, QWidget

from nfisac.palette import SENSING_COLOR
from nfisac.physics.evaluation import constraints_of
from nfisac.scenario.units import format_quantity
from nfisac.schemes.catalog import SCHEMES
from nfisac_gui.document.track import Kind, Moment
from nfisac_gui.document.workspace import Workspace
from nfisac_gui.style.theme import Theme, theme_for, tinted
from nfisac_gui.style.widgets import Throttle, font

_HEAD = 78
_ROW = 18
_MARGIN = 10
_REFRESH_MS = 70
Align = Qt.AlignmentFlag


@dataclass(frozen=True)
class Row:
    name: str
    value: str = ""
    """Empty for a heading."""
    mark: str = ""
    color: str = ""
    bar: float = 0.0


class Figures(QWidget):
    """Painted rather than laid out, which keeps hundreds of rows cheap at playback speed."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.wsr = self.gain = self.caption = ""
        self.rows: list[Row] = []
        self._current = False
        later = Throttle(self, _REFRESH_MS, self._refresh)
        workspace.timeline.step_changed.connect(later.request)
        workspace.timeline.track_changed.connect(later.request)
        workspace.solver.state_changed.connect(later.request)
        workspace.preferences.changed.connect(later.request)
        workspace.document.changed.connect(self._mark_stale)
        self._refresh()

    @property
    def _theme(self) -> Theme:
        return theme_for(self._workspace.preferences.dark)

    def _mark_stale(self) -> None:
        if self._current:
            self._refresh()

    def _refresh(self) -> None:
        moment, solver = self._workspace.timeline.moment, self._workspace.solver
        self._current = solver.is_current
        self.wsr, self.gain, self.rows = "–", "", []
        self.caption = "No design: see the scene" if solver.problem else "Solving…"
        if moment:
            self.wsr = f"{moment.step.wsr * self._workspace.preferences.rate_factor:.3f}"
            if fixed := moment.track.fixed_wsr:
                self.gain = f"{moment.step.wsr / fixed - 1:+.1%}".replace("-", "−")
            self.caption, self.rows = self._caption(moment), self._rows(moment)
        self.setMinimumHeight(_HEAD + _ROW * len(self.rows) + 4)
        self.update()

    def _caption(self, moment: Moment) -> str:
        track, solver = moment.track, self._workspace.solver
        if not self._current:
            return "Catching up with the scene…"
        if track.kind is Kind.RUN:
            ending = "paused" if solver.paused else "solving…"
            ending = track.result.stop_reason if track.result else ending
            last = len(track.steps) - 1
            said = f" · {ending}" if moment.index == last or not track.result else ""
            return f"Iteration {moment.index} of {last}{said}"
        if solver.running:
            return "Full solve under way…"
        return "Live solution" if track.kind is Kind.LIVE else "Starting design · press Run"

    def _rows(self, moment: Moment) -> list[Row]:
        scenario, step, theme = moment.track.scenario, moment.step, self._theme
        preferences = self._workspace.preferences
        best = max(step.rates.max(), moment.track.steps[-1].rates.max(), 1e-30)
        rows = [
            Row(name, f"{rate * preferences.rate_factor:.3f}", "●", color, rate / best)
            for name, color, rate in zip(
                scenario.user_names, scenario.user_colors, step.rates, strict=True
            )
        ]
        if (bound := moment.track.bound) is not None:
            text = f"{bound * preferences.rate_factor:.3f}"
            rows.append(Row("Upper bound, final positions", text, "≤", theme.muted))
        if scenario.target:
            power = format_quantity(step.sensing_signal_power, "power", 4)
            rows.append(Row("Echo power", power, "◆", SENSING_COLOR))
        scheme = SCHEMES.get(moment.track.options.scheme)
        rows.append(Row("Constraints"))
        constraints = constraints_of(scenario, step)
        for each in sorted(constraints, key=lambda each: each.key != "min_sinr"):
            mark, color = ("✓", theme.good) if each.satisfied else ("✕", theme.bad)
            if not each.satisfied and scheme and each.key.split(".")[-1] in scheme.waived:
                rows.append(Row(f"{each.label} (waived)", str(each), "–", theme.muted))
            else:
                rows.append(Row(each.label, str(each), mark, color))
        return rows

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = self._theme
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), QColor(theme.panel))
            width = self.width() - 2 * _MARGIN
            self._paint_head(painter, width)
            painter.setOpacity(1 if self._current else 0.55)
            for k, row in enumerate(self.rows):
                box = QRectF(_MARGIN, _HEAD + k * _ROW, width, _ROW)
                if box.intersects(event.rect()):
                    self._paint_row(painter, box, row)

    def _paint_head(self, painter: QPainter, width: int) -> None:
        theme, unit = self._theme, self._workspace.preferences.rate_unit
        titles, figures = QRectF(_MARGIN, 2, width, 16), QRectF(_MARGIN, 18, width, 36)
        painter.setFont(font(11))
        _write(painter, titles, f"WSR ({unit})", theme.muted)
        _write(painter, titles, "over fixed" * bool(self.gain), theme.muted, Align.AlignRight)
        _write(painter, QRectF(_MARGIN, 55, width, 16), self.caption, theme.accent)
        painter.setFont(font(30, bold=True))
        _write(painter, figures, self.wsr, theme.text if self._current else theme.muted)
        painter.setFont(font(20, bold=True))
        color = theme.good if self.gain.startswith("+") and self._current else theme.muted
        _write(painter, figures, self.gain, color, Align.AlignRight)

    def _paint_row(self, painter: QPainter, box: QRectF, row: Row) -> None:
        theme = self._theme
        painter.setFont(font(11, bold=not row.value))
        if not row.value:
            _write(painter, box.translated(0, 2), row.name, theme.muted)
            return
        text = box.adjusted(16, 0, 0, 0)
        if row.bar:
            bar = QRectF(text.left() - 2, box.top() + 2, (text.width() + 4) * row.bar, _ROW - 4)
            painter.fillRect(bar, tinted(row.color, 0.25))
        value = row.value.replace("-", "−")
        room = text.adjusted(0, 0, -painter.fontMetrics().horizontalAdvance(value) - 6, 0)
        _write(painter, box, row.mark, row.color)
        _write(painter, room, row.name, theme.text)
        _write(painter, text, value, theme.text, Align.AlignRight)


def _write(
    painter: QPainter, box: QRectF, text: str, color: str, align: Align = Align.AlignLeft
) -> None:
    painter.setPen(QColor(color))
    fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, int(box.width()))
    painter.drawText(box, align | Align.AlignVCenter, fitted)


class Readout(QScrollArea):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.figures = Figures(workspace)
        self.setWidget(self.figures)
        self.setWidgetResizable(True)
        self.setMinimumWidth(230)
