"""One user's close-up: its antennas over its own beam, with trails and spacing rings."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from nfisac.scenario.parts import User
from nfisac.scenario.units import format_quantity
from nfisac_gui.document.map_images import MapImage
from nfisac_gui.document.track import Moment
from nfisac_gui.style.theme import Theme, tinted
from nfisac_gui.style.widgets import font

TITLE_HEIGHT = 18
CAPTION_HEIGHT = 16
_MOST_TRAIL_POINTS = 600
_INK, _HALO = "#FFFFFF", "#10131A"


@dataclass(frozen=True)
class Tile:
    index: int
    user: User
    square: QRectF
    reach: float
    """Metres from the centre of the square to its edge."""

    @property
    def pixels_a_metre(self) -> float:
        return self.square.width() / 2 / self.reach

    def pixels(self, offsets: np.ndarray) -> np.ndarray:
        center = self.square.center()
        return offsets * (self.pixels_a_metre, -self.pixels_a_metre) + (center.x(), center.y())

    def offset(self, pixel: np.ndarray) -> np.ndarray:
        return (pixel - self.pixels(np.zeros(2))) / (self.pixels_a_metre, -self.pixels_a_metre)


def draw_field(painter: QPainter, tile: Tile, image: MapImage | None, theme: Theme) -> None:
    painter.fillRect(tile.square, QColor(theme.field))
    if image:
        pixels = np.ascontiguousarray(image.pixels[::-1])
        rows, columns = pixels.shape[:2]
        picture = QImage(pixels.data, columns, rows, QImage.Format.Format_RGBX8888)
        painter.drawImage(tile.square, picture)
    half = tile.user.region_side / 2
    corners = tile.pixels(np.array([(-half, half), (half, -half)])).tolist()
    painter.setPen(QPen(tinted(_INK if image else theme.muted, 0.75), 1, Qt.PenStyle.DashLine))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(QRectF(QPointF(*corners[0]), QPointF(*corners[1])))


def draw_frame(
    painter: QPainter, tile: Tile, name: str, color: str, selected: bool, theme: Theme
) -> None:
    square = tile.square
    painter.setPen(QPen(QColor(color), 3 if selected else 1.5))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(square)
    title = QRectF(square.left(), square.top() - TITLE_HEIGHT, square.width(), TITLE_HEIGHT - 2)
    size = format_quantity(tile.user.region_side, "length", 3)
    painter.setFont(font(10))
    painter.setPen(QColor(theme.muted))
    painter.drawText(title, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom, size)
    room = int(title.width()) - painter.fontMetrics().horizontalAdvance(size) - 6
    painter.setFont(font(11, bold=True))
    painter.setPen(QColor(color))
    fitted = painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, room)
    painter.drawText(title, Qt.AlignmentFlag.AlignBottom, fitted)


def draw_trails(painter: QPainter, tile: Tile, moment: Moment) -> None:
    stride = 1 + moment.index * tile.user.antennas // _MOST_TRAIL_POINTS
    past = [moment.track.offsets(tile.index, step) for step in range(0, moment.index + 1, stride)]
    path = tile.pixels(np.array([*past, moment.offsets(tile.index)]))
    legs = np.concatenate([path[:-1], path[1:]], axis=-1).reshape(-1, 4)
    legs = legs[np.abs(legs[:, :2] - legs[:, 2:]).max(axis=1) > 0.05]
    lines = [QLineF(*leg) for leg in legs.tolist()]
    for color, width in ((tinted(_HALO, 0.6), 3), (tinted(_INK, 0.9), 1)):
        painter.setPen(QPen(color, width, c=Qt.PenCapStyle.FlatCap))
        painter.drawLines(lines)


def draw_antennas(
    painter: QPainter, tile: Tile, starts: np.ndarray, offsets: np.ndarray, color: str
) -> None:
    """No antenna may enter another's ring. Hollow squares mark where they start."""
    ring = tile.user.min_spacing * tile.pixels_a_metre if tile.user.antennas > 1 else 7
    radius = min(max(0.55 * ring, 3), 4.5)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for ink, width in ((tinted(_HALO, 0.7), 2.8), (QColor(_INK), 1)):
        painter.setPen(QPen(ink, width))
        for x, y in tile.pixels(starts).tolist():
            painter.drawRect(QRectF(x - 2.5, y - 2.5, 5, 5))
        for x, y in tile.pixels(offsets).tolist():
            painter.drawEllipse(QPointF(x, y), ring, ring)
    painter.setPen(QPen(QColor(_HALO), 1))
    painter.setBrush(QColor(color).lighter(125))
    for x, y in tile.pixels(offsets).tolist():
        painter.drawEllipse(QPointF(x, y), radius, radius)
