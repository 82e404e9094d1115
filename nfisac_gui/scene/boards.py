"""The arrays: boards whose elements show the phase and amplitude that a beam gives them."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from PySide6.QtGui import QColor

from nfisac.export.shading import rgb
from nfisac.physics.lobes import footprint_of
from nfisac.physics.planes import Plane
from nfisac.scenario.groups import AntennaArray
from nfisac_gui.document.things import Thing
from nfisac_gui.scene.camera import Camera
from nfisac_gui.scene.canvas import Canvas
from nfisac_gui.style.widgets import polygon_of

_FACE = "#141923"
_LEAST_PIXELS = (16, 9)
_DOTS_FROM_PIXELS = 4
_MOST_DOTS = 200
_LONGEST_IMAGE = 1400


def board_of(camera: Camera, thing: Thing) -> Plane:
    """Never too small to be seen and grabbed."""
    assert isinstance(thing.group, AntennaArray)
    pixel = camera.metres_per_pixel(thing.position)
    rim = min(footprint_of(thing.group).pitch, max(thing.extent) / 12) + 5 * pixel
    width, height = np.maximum(
        np.add(thing.extent, rim), np.multiply(_LEAST_PIXELS, pixel)
    ).tolist()
    return Plane.of(thing.frame, (width, height))


def phase_colors(turns: np.ndarray, color: str) -> np.ndarray:
    """(..., 4) bytes: round from white at phase 0, through `color`, to dark and back by grey."""
    tint = rgb(color)
    ring = np.array([(255, 255, 255), tint, 0.16 * tint + 22, 0.2 * tint + 95, (255, 255, 255)])
    parts = [np.interp(turns % 1, (0, 0.24, 0.55, 0.8, 1), channel) for channel in ring.T]
    return np.stack([*parts, np.full(np.shape(turns), 255)], axis=-1).astype(np.uint8)


def element_looks(weights: np.ndarray, layout: np.ndarray, color: str) -> tuple[np.ndarray, ...]:
    """Each element's colour and size, for the strongest stream of `weights` (elements, streams)."""
    stream = weights @ np.linalg.eigh(weights.conj().T @ weights)[1][:, -1]
    sizes = np.abs(stream) / max(np.abs(stream).max(), 1e-300)
    # A beam's overall phase is arbitrary, and would make the rings jump from step to step.
    middle = np.linalg.norm(layout, axis=1).argmin()
    return phase_colors(np.angle(stream * stream[middle].conj()) / (2 * np.pi), color), sizes


def draw_board(
    canvas: Canvas, thing: Thing, offsets: np.ndarray, looks: tuple[np.ndarray, ...] | None
) -> None:
    """`offsets` is where its elements are. Without `looks` they are plain."""
    camera, array = canvas.camera, thing.group
    assert isinstance(array, AntennaArray)
    board, pixel = board_of(camera, thing), camera.metres_per_pixel(thing.position)
    # A box, not a sheet, so that it can be seen from the side and from above.
    away = (
        board.normal * (4 * pixel) * (-1 if (camera.eye - board.origin) @ board.normal > 0 else 1)
    )
    front, back = board.corners, board.corners + away
    for k in range(4):
        side = np.array([front[k - 1], front[k], back[k], back[k - 1]])
        canvas.face(side, QColor(thing.color).darker(130))
    canvas.face(front, _FACE, thing.color)
    if len(seen := camera.visible_polygon(front)):
        canvas.taken.append(polygon_of(camera.project(seen)).boundingRect())
    plain = np.tile([*0.7 * rgb(thing.color) + 76, 255], (len(offsets), 1)).astype(np.uint8)
    colors, sizes = looks or (plain, np.full(len(offsets), 0.6))
    pitch = footprint_of(array).pitch or 20 * pixel
    few, apart = len(offsets) <= _MOST_DOTS, pitch / pixel >= _DOTS_FROM_PIXELS
    if (few and (apart or array.moves)) or max(array.extent) > _LONGEST_IMAGE * pitch:
        largest = min(max(0.46 * pitch / pixel, 1.6), 0.42 * min(board.sides) / pixel, 14)
        points, radii = thing.frame.place(offsets), largest * (0.3 + 0.7 * sizes)
        for k in np.flatnonzero(camera.sees(points))[:: 1 + len(offsets) // (5 * _MOST_DOTS)]:
            canvas.dots(camera.project(points[k]), radii[k], QColor(*colors[k].tolist()))
        return
    cell = int(
        min(max(pitch / pixel * canvas.scale, 1), 24, _LONGEST_IMAGE * pitch / max(array.extent))
    )
    image, plane = _elements(offsets, pitch, cell if apart else 1, colors, sizes, board)
    # A line's elements become bars where they would be too thin to see.
    low, high = plane.v_range
    grown = max(2.5 * pixel - (high - low) / 2, 0)
    canvas.image(replace(plane, v_range=(low - grown, high + grown)), image)


def _elements(
    offsets: np.ndarray,
    pitch: float,
    cell: int,
    colors: np.ndarray,
    sizes: np.ndarray,
    board: Plane,
) -> tuple[np.ndarray, Plane]:
    """An image with `cell` pixels to the pitch, and where it lies. One pixel dims; more shrink."""
    low = offsets.min(axis=0)
    corners = np.rint((offsets - low) / pitch * cell).astype(int)
    columns, rows = corners.max(axis=0) + cell
    cover = _covers(cell)[np.rint(sizes * 15).astype(int)]
    image, within = np.zeros((rows, columns, 4), np.uint8), np.arange(cell)
    ys, xs = corners[:, 1, None, None] + within[:, None], corners[:, 0, None, None] + within
    image[ys, xs] = (cover[..., None] * colors[:, None, None]) >> 8
    first, last = low - pitch / 2, low - pitch / 2 + np.array([columns, rows]) * pitch / cell
    u_range, v_range = zip(first.tolist(), last.tolist(), strict=True)
    return image, replace(board, u_range=u_range, v_range=v_range)


@lru_cache(maxsize=32)
def _covers(cell: int) -> np.ndarray:
    """(16, cell, cell): how much of each pixel a dot of each size covers, out of 256."""
    sizes, axis = np.linspace(0, 1, 16)[:, None, None], np.arange(cell) - (cell - 1) / 2
    edge = 0.5 * cell * (0.3 + 0.7 * np.sqrt(sizes)) - (axis**4 + axis[:, None] ** 4) ** 0.25
    return (256 * ((edge + 0.5).clip(0, 1) if cell > 1 else 0.25 + 0.75 * sizes)).astype(np.uint16)
