"""Draws lines, faces and text that are given in scene coordinates."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from nfisac_gui.scene.camera import Camera
from nfisac_gui.style.theme import Theme, tinted
from nfisac_gui.style.widgets import font

Color = QColor | str
CENTERED = Qt.AlignmentFlag.AlignCenter


def polygon_of(pixels: np.ndarray) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in pixels.tolist()])


class Canvas:
    def __init__(self, painter: QPainter, camera: Camera, theme: Theme) -> None:
        self.painter, self.camera, self.theme = painter, camera, theme
        self.bounds = QRectF(0, 0, camera.width, camera.height)
        self.taken: list[QRectF] = []
        """What labels must keep clear of."""
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def lines(
        self, segments: np.ndarray | Sequence, color: Color, width: float = 1, dashed: bool = False
    ) -> None:
        ends = self.camera.visible_segments(np.reshape(segments, (-1, 2, 3)))
        pen = QPen(QColor(color), width, c=Qt.PenCapStyle.FlatCap)
        if dashed:
            pen.setDashPattern([4, 4])
        self.painter.setPen(pen)
        self.painter.drawLines([QLineF(*line) for line in ends.reshape(-1, 4).tolist()])

    def rim(self, corners: np.ndarray, color: Color, width: float = 1) -> None:
        self.lines(np.stack([corners, np.roll(corners, 1, axis=0)], axis=1), color, width)

    def face(self, corners: np.ndarray, fill: Color, edge: Color | None = None) -> None:
        self.shape(self.camera.project(self.camera.visible_polygon(corners)), fill, edge)

    def shape(self, pixels: np.ndarray, fill: Color, edge: Color | None = None) -> None:
        self._ink(fill, edge)
        self.painter.drawPolygon(polygon_of(pixels))

    def dots(
        self, pixels: np.ndarray, radius: float, fill: Color, edge: Color | None = None
    ) -> None:
        self._ink(fill, edge)
        for x, y in pixels.reshape(-1, 2).tolist():
            self.painter.drawEllipse(QPointF(x, y), radius, radius)

    def text_box(self, text: str, size: int, bold: bool = False) -> QRectF:
        """Sets the font, and gives the room that `text` needs, centred on the origin."""
        self.painter.setFont(font(size, bold))
        metrics = self.painter.fontMetrics()
        width, height = metrics.horizontalAdvance(text) + 2, metrics.height()
        return QRectF(-width / 2, -height / 2, width, height)

    def write(
        self, box: QRectF, text: str, color: Color, align: Qt.AlignmentFlag = CENTERED
    ) -> None:
        self.painter.setPen(QColor(color))
        self.painter.drawText(box, align | Qt.AlignmentFlag.AlignVCenter, text)

    def card(self, box: QRectF, edge: Color | None = None, opacity: float = 0.86) -> None:
        """A backing that keeps text readable over the map."""
        self._ink(tinted(self.theme.panel, opacity), edge or self.theme.border, 1)
        self.painter.drawRoundedRect(box, 4, 4)
        self.taken.append(box)

    def is_free(self, box: QRectF) -> bool:
        return self.bounds.contains(box) and not any(map(box.intersects, self.taken))

    def _ink(self, fill: Color, edge: Color | None, width: float = 1.3) -> None:
        self.painter.setPen(QPen(QColor(edge), width) if edge else QPen(Qt.PenStyle.NoPen))
        self.painter.setBrush(QColor(fill))
