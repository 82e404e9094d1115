"""Turns the cursor's path into scenarios. The grabbed point stays under the cursor."""

import math
from typing import Any

import numpy as np

from nfisac.scenario.model import Scenario
from nfisac.scenario.units import format_quantity
from nfisac_gui.document.things import Thing
from nfisac_gui.scene.camera import Camera, as_point
from nfisac_gui.scene.ground import round_step
from nfisac_gui.scene.handles import Handle
from nfisac_gui.scene.labels import coordinates

_UP = np.array([0.0, 1.0, 0.0])
_EDGE_ON = 0.06
_SNAP_PIXELS = 10


def drag_normal(camera: Camera, point: np.ndarray) -> np.ndarray:
    """Things slide horizontally; seen edge on, that plane gives way to the one facing the eye."""
    sight = (camera.eye - point) / np.linalg.norm(camera.eye - point)
    if abs(sight[1]) > _EDGE_ON:
        return _UP
    return np.eye(3)[0 if abs(sight[0]) > abs(sight[2]) else 2]


def tidied(values: Any, pixel_size: float, snap: bool) -> np.ndarray:
    """On the snapping grid, or else with no more digits than a fraction of a pixel needs."""
    digits = -math.floor(math.log10(pixel_size / 2))
    if snap:
        step = round_step(_SNAP_PIXELS * pixel_size)
        values = np.round(np.divide(values, step)) * step
    return np.round(values, digits) + 0.0


class Drag:
    def __init__(
        self,
        scenario: Scenario,
        camera: Camera,
        thing: Thing,
        handle: Handle | None,
        pixel: np.ndarray,
    ) -> None:
        self._scenario, self._camera, self._thing, self._handle = scenario, camera, thing, handle
        self._pixel_size = camera.metres_per_pixel(thing.position)
        self._anchor = handle.anchor if handle else np.array(thing.position)
        if handle:
            sight = camera.eye - self._anchor
            facing = sight - (sight @ handle.direction) * handle.direction
            self._normal = facing / np.linalg.norm(facing)
        else:
            self._normal = drag_normal(camera, self._anchor)
        self._grip = pixel - camera.project(self._anchor)
        self._resizes = bool(handle and not handle.moves)
        self.text = f"{'Resize' if self._resizes else 'Move'} {thing.name}"

    def to(self, pixel: np.ndarray, snap: bool) -> tuple[Scenario, str] | None:
        """The scenario with the cursor at `pixel`, and a caption; None beyond the horizon.

        Raises `InputError` where the thing may not go.
        """
        point = self._camera.hit(pixel - self._grip, self._anchor, self._normal)
        if point is None:
            return None
        shift, free = point - self._anchor, self._normal == 0
        if self._handle:
            along = float(shift @ self._handle.direction)
            if self._resizes:
                return self._resized(self._handle.name, along, snap)
            shift, free = along * self._handle.direction, self._handle.direction != 0
        start = np.array(self._thing.position)
        position = np.where(free, tidied(start + shift, self._pixel_size, snap), start)
        position[1] = max(position[1], min(start[1], 0))
        moved = self._scenario.with_value(self._thing.position_key, as_point(position))
        return moved, coordinates(position)

    def _resized(self, name: str, along: float, snap: bool) -> tuple[Scenario, str]:
        thing, scenario, axis = self._thing, self._scenario, int(name == "height")
        if name == "side":
            key, growth, word = f"{thing.key}.region_side", along * math.sqrt(2), "Side"
        else:
            planar = isinstance(scenario.value_at(f"{thing.key}.length"), tuple)
            key = f"{thing.key}.length" + (f".{axis + 1}" if planar else "")
            growth, word = 2 * along, "Length"
        size = float(tidied(thing.extent[axis] + growth, self._pixel_size, snap))
        size = max(size, min(scenario.wavelength / 2, thing.extent[axis]))
        in_wavelengths = f"{size / scenario.wavelength:.4g} λ"
        caption = f"{word} {format_quantity(size, 'length', 4)} = {in_wavelengths}"
        return scenario.with_value(key, size), caption
