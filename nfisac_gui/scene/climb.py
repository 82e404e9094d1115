"""A small card with the score and its climb so far, for films."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPen

from nfisac_gui.document.pace import step_seconds
from nfisac_gui.document.preferences import Preferences
from nfisac_gui.document.track import Moment
from nfisac_gui.scene.canvas import Canvas
from nfisac_gui.style.theme import tinted
from nfisac_gui.style.widgets import polygon_of

_WIDTH, _HEIGHT = 190, 104
Align = Qt.AlignmentFlag


def draw_climb(canvas: Canvas, moment: Moment, preferences: Preferences) -> None:
    """Its time axis is that of playback, so the curve grows at an even pace."""
    theme, track, factor = canvas.theme, moment.track, preferences.rate_factor
    card = QRectF(canvas.bounds.right() - _WIDTH - 8, 8, _WIDTH, _HEIGHT)
    canvas.card(card)
    head, figure = card.adjusted(8, 4, -8, 18 - _HEIGHT), card.adjusted(8, 18, -8, 46 - _HEIGHT)
    canvas.text_box("", 10)
    canvas.write(head, f"WSR ({preferences.rate_unit})", theme.muted, Align.AlignLeft)
    canvas.write(head, f"iteration {moment.index}", theme.muted, Align.AlignRight)
    canvas.text_box("", 22, bold=True)
    canvas.write(figure, f"{moment.step.wsr * factor:.2f}", theme.text, Align.AlignLeft)
    scores, fixed = np.array([step.wsr for step in track.steps]), track.fixed_wsr
    clock = np.append(0, step_seconds(track).cumsum())
    low, high = min(scores.min(), fixed or np.inf), max(scores.max(), fixed or 0)
    plot = card.adjusted(10, 50, -10, -9)

    def height(score: np.ndarray | float) -> np.ndarray | float:
        return plot.bottom() - (score - low) / max(high - low, 1e-300) * plot.height()

    curve = np.column_stack([plot.left() + clock / clock[-1] * plot.width(), height(scores)])
    if fixed:
        level = np.array([(plot.left(), height(fixed)), (plot.right(), height(fixed))])
        canvas.pixel_lines(level, tinted(theme.muted, 0.8), dashed=True)
        box = canvas.text_box("fixed antennas", 9)
        box.moveTopRight(QPointF(*level[1]))
        canvas.write(box, "fixed antennas", theme.muted)
        if moment.step.wsr > fixed:
            canvas.text_box("", 15, bold=True)
            canvas.write(
                figure, f"{moment.step.wsr / fixed - 1:+.1%}", theme.good, Align.AlignRight
            )
    tip = moment.blend(curve[moment.index :])
    canvas.painter.setPen(QPen(QColor(theme.text), 2))
    canvas.painter.drawPolyline(polygon_of(np.vstack([curve[: moment.index + 1], tip])))
    canvas.dots(tip, 3.5, theme.text)
