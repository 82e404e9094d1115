"""The things of a scene: arrays on masts, users, the target, scatterers and the paths between."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPen, QRadialGradient

from nfisac.physics.geometry import element_positions, place
from nfisac.physics.planes import ground_bounce
from nfisac.scenario.model import Scenario
from nfisac.scenario.parts import AntennaArray
from nfisac_gui.document.things import SCATTERER_COLOR, Thing
from nfisac_gui.document.track import Moment
from nfisac_gui.scene.camera import Camera
from nfisac_gui.scene.canvas import Canvas, polygon_of
from nfisac_gui.style.theme import tinted

MARKER_RADIUS = 8
_REGION_FROM_PIXELS = 26
_MOST_PATHS = 300
_MOST_ELEMENTS = 1024
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2


def outline(thing: Thing) -> np.ndarray:
    """(4, 3): the corners of its array or region."""
    return place(np.array(thing.position), _SQUARE * thing.extent)


def pick(camera: Camera, things: list[Thing], pixel: np.ndarray) -> Thing | None:
    """The thing whose marker is nearest to a pixel, or else one whose face is under it."""
    positions = np.array([thing.position for thing in things])
    gaps = np.linalg.norm(camera.project(positions) - pixel, axis=1)
    gaps[~camera.sees(positions)] = np.inf
    if gaps.min() <= MARKER_RADIUS + 5:
        return things[int(gaps.argmin())]
    for thing in things:
        point = camera.hit(pixel, thing.position, np.eye(3)[2]) if any(thing.extent) else None
        if point is not None:
            reach = np.array(thing.extent) / 2 + 6 * camera.metres_per_pixel(thing.position)
            if (np.abs(point - thing.position)[:2] <= reach).all():
                return thing
    return None


def draw_paths(canvas: Canvas, scenario: Scenario, things: list[Thing], selected: str) -> None:
    source = scenario.transmit_array.center
    users = [thing for thing in things if thing.kind == "users"]
    scatterers = [thing for thing in things if thing.kind == "scatterers"]
    crowded = len(users) * len(scatterers) > _MOST_PATHS
    if scatterers:
        incoming = [(source, each.position) for each in scatterers]
        canvas.lines(incoming, tinted(SCATTERER_COLOR, 0.25 if crowded else 0.8), dashed=True)
    for user in users:
        # In a crowd, only the paths of the selection can be told apart.
        via = [each for each in scatterers if not crowded or selected in (each.key, user.key)]
        legs: list = [(each.position, user.position) for each in via]
        if scenario.model.ground_reflection:
            bounce = ground_bounce(source, user.position)
            legs += [(source, bounce), (bounce, user.position)]
            if canvas.camera.sees(bounce):
                canvas.dots(canvas.camera.project(bounce), 2.5, user.color)
        if legs:
            canvas.lines(legs, tinted(user.color, 0.85), dashed=True)
    if scenario.target:
        spot = scenario.target.position
        echo = [(source, spot), (spot, scenario.receive_array.center)]
        canvas.lines(echo, tinted(canvas.theme.muted, 0.4))
    canvas.lines([(source, user.position) for user in users], tinted(canvas.theme.muted, 0.4))


def draw_things(
    canvas: Canvas, scenario: Scenario, things: list[Thing], moment: Moment | None, lit: set[str]
) -> None:
    """Far to near. Markers keep their size, because a region is a speck at the scene's scale."""
    camera = canvas.camera
    positions = np.array([thing.position for thing in things])
    feet = positions * (1, 0, 1)
    stems = np.stack([feet, positions], axis=1)
    canvas.lines(stems[2:], tinted(canvas.theme.text, 0.55))
    canvas.lines(stems[:2], canvas.theme.muted, 2.5)
    canvas.dots(camera.project(feet[camera.sees(feet)]), 2, canvas.theme.muted)
    pixels, seen = camera.project(positions), camera.sees(positions)
    for k in np.argsort(-camera.clip(positions)[:, 2]):
        thing, pixel = things[k], pixels[k]
        large = thing.extent[0] > _REGION_FROM_PIXELS * camera.metres_per_pixel(thing.position)
        if large and thing.key in lit:
            canvas.rim(outline(thing), tinted(canvas.theme.text, 0.5), 5)
        if seen[k] and thing.key in lit and (thing.is_array or not large):
            canvas.dots(pixel, MARKER_RADIUS + 6, tinted(thing.color, 0.25), canvas.theme.text)
        if thing.is_array:
            _draw_array(canvas, thing, getattr(scenario, thing.key))
        elif large:
            _draw_region(canvas, thing, moment)
        elif seen[k]:
            _draw_marker(canvas, thing, pixel)
        canvas.taken.append(QRectF(pixel[0] - 9, pixel[1] - 9, 18, 18))


def _draw_array(canvas: Canvas, thing: Thing, array: AntennaArray) -> None:
    camera = canvas.camera
    pixel_size = camera.metres_per_pixel(thing.position)
    board = np.maximum(np.add(thing.extent, 7 * pixel_size), np.multiply((16, 9), pixel_size))
    center = np.array(thing.position)
    shade = QColor(thing.color).darker(260)
    # A box, not a sheet, so that it can be seen and grabbed from the side and from above.
    depth = np.array([0, 0, 2.5 * pixel_size]) * (1 if camera.eye[2] >= center[2] else -1)
    front = place(center, _SQUARE * board) + depth
    back = front - 2 * depth
    for k in range(4):
        canvas.face(np.array([front[k - 1], front[k], back[k], back[k - 1]]), thing.color)
    canvas.face(front, shade, thing.color)
    canvas.taken.append(polygon_of(camera.project(front)).boundingRect())
    pitches = np.divide(thing.extent, np.maximum(np.subtract(array.shape, 1), 1)) / pixel_size
    # Elements closer than this would merge, so only every so many are drawn.
    columns, rows = (int(np.ceil(2.2 / pitch)) if pitch else 1 for pitch in pitches)
    elements = element_positions(array).reshape(*array.shape[::-1], 3)[::rows, ::columns]
    elements = elements[camera.sees(elements)]
    radius = min([3.5, *(max(0.3 * pitch, 0.85) for pitch in pitches if pitch)])
    thinned = elements[:: 1 + len(elements) // _MOST_ELEMENTS]
    canvas.dots(camera.project(thinned + depth), radius, "#FFFFFF")


def _draw_region(canvas: Canvas, thing: Thing, moment: Moment | None) -> None:
    canvas.face(outline(thing), tinted(thing.color, 0.22), thing.color)
    if moment and thing.index < len(moment.track.scenario.users):
        antennas = place(np.array(thing.position), moment.offsets(thing.index))
        pixels = canvas.camera.project(antennas[canvas.camera.sees(antennas)])
        canvas.dots(pixels, 4, "#FFFFFF", QColor(thing.color).darker(150))


def _draw_marker(canvas: Canvas, thing: Thing, pixel: np.ndarray) -> None:
    color, rim = QColor(thing.color), canvas.theme.text
    if thing.kind == "users":
        # Clear in the middle, where a focal spot may be no larger than the marker.
        shine = QRadialGradient(QPointF(*pixel), MARKER_RADIUS)
        shine.setStops([(0.4, tinted(thing.color, 0)), (0.62, color), (1, color.darker(130))])
        canvas.painter.setBrush(shine)
        canvas.painter.setPen(QPen(QColor(rim), 1.3))
        canvas.painter.drawEllipse(QPointF(*pixel), MARKER_RADIUS, MARKER_RADIUS)
        return
    if thing.kind == "target":
        corners = np.array([(0, -1.25), (1, 0), (0, 1.25), (-1, 0)])
    else:
        corners = np.array([(0, -1), (0.9, 0.55), (0, 0.85), (-0.9, 0.55)])
    corners = pixel + MARKER_RADIUS * corners
    canvas.shape(corners, color.lighter(115))
    canvas.shape(corners[:3], color.darker(135))
    canvas.shape(corners, QColor(Qt.GlobalColor.transparent), rim)
