"""The grips on the selected thing: an arrow for each axis, and squares that resize it."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPen

from nfisac_gui.document.things import Thing
from nfisac_gui.scene.camera import Camera
from nfisac_gui.scene.canvas import Canvas

_ARROW = (17, 58)
_LEAST_RESIZE_REACH = 27
_GRAB = 7
_LEAST_FORESHORTENING = 0.25


@dataclass(frozen=True, eq=False)
class Handle:
    name: str
    """"x", "y" or "z" moves; "width", "height" or "side" resizes."""
    direction: np.ndarray
    anchor: np.ndarray
    """The point of the scene at which it is drawn."""
    ends: np.ndarray
    """(2, 2): the pixels between which it can be grabbed."""

    @property
    def moves(self) -> bool:
        return self.name in "xyz"

    def gap_to(self, pixel: np.ndarray) -> float:
        start, along = self.ends[0], self.ends[1] - self.ends[0]
        share = np.clip((pixel - start) @ along / max(along @ along, 1e-9), 0, 1)
        return float(np.linalg.norm(start + share * along - pixel))


def handles_of(camera: Camera, thing: Thing | None) -> list[Handle]:
    if thing is None or not camera.sees(thing.position):
        return []
    width, height = thing.extent
    x, y, z = np.eye(3)
    # Resizing grips sit on the negative side, clear of the arrows.
    grips = [("x", x, 0.0), ("y", y, 0.0), ("z", z, 0.0)]
    if thing.kind == "users":
        grips.insert(0, ("side", (y - x) / np.sqrt(2), width / np.sqrt(2)))
    elif thing.is_array:
        sides = [("width", -x, width / 2), ("height", -y, height / 2)]
        grips = [grip for grip in sides if grip[2]] + grips
    pixel_size, center = camera.metres_per_pixel(thing.position), camera.project(thing.position)
    handles = []
    for name, direction, reach in grips:
        seen = float(
            np.linalg.norm(camera.project(thing.position + direction * pixel_size) - center)
        )
        if seen < _LEAST_FORESHORTENING:
            continue
        step = pixel_size / seen
        size = max(reach, _LEAST_RESIZE_REACH * step)
        lengths = np.multiply(_ARROW, step) if name in "xyz" else np.array([size, size])
        points = thing.position + np.outer(lengths, direction)
        handles.append(Handle(name, direction, points[1], camera.project(points)))
    return handles


def handle_at(handles: list[Handle], pixel: np.ndarray) -> Handle | None:
    return next((handle for handle in handles if handle.gap_to(pixel) <= _GRAB), None)


def draw_handles(canvas: Canvas, handles: list[Handle], lit: str) -> None:
    theme = canvas.theme
    for handle in reversed(handles):
        start, tip = handle.ends
        if handle.moves:
            color = theme.text if handle.name == lit else theme.axes["xyz".index(handle.name)]
            along = (tip - start) / np.linalg.norm(tip - start)
            across, neck = along[::-1] * (6, -6), tip - 13 * along
            for ink, width in ((theme.panel, 4.5), (color, 2.5)):
                canvas.painter.setPen(QPen(QColor(ink), width))
                canvas.painter.drawLine(QLineF(*start, *neck))
            canvas.shape(np.array([tip, neck + across, neck - across]), color, theme.panel)
        else:
            square = tip + 4.5 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
            canvas.shape(square, theme.accent if handle.name == lit else theme.panel, theme.text)
        low, high = handle.ends.min(axis=0) - 5, handle.ends.max(axis=0) + 5
        canvas.taken.append(QRectF(*low, *(high - low)))
