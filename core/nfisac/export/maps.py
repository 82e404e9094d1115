"""Maps as plain data: a field over a plane, and the things to mark on it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nfisac.engines.contract import never
from nfisac.export.beams import Beam, beams_of
from nfisac.export.shading import peaks, stretched
from nfisac.physics.design import Design
from nfisac.physics.fields import MapQuantity, Radiator, beam_weights
from nfisac.physics.lobe_fields import FINE, LobeSampler, LobeValues
from nfisac.physics.lobes import footprint_of
from nfisac.physics.plane_fields import Quality, grid_size
from nfisac.physics.planes import Plane, region_plane, scene_depths
from nfisac.physics.station import array_name
from nfisac.scenario.frame import Point
from nfisac.scenario.model import Scenario

SIDES = (320, 1100)
_IN_PRINT = Quality(8e7, 80**2, 1_000_000, SIDES[0], averaged=True, longest_side=SIDES[1])
NEUTRAL = "#FFFFFF"
_ON_THE_SLICE = 0.01


class Mark(NamedTuple):
    name: str
    color: str
    symbol: str
    """A Matplotlib marker; empty for a bare line."""
    points: np.ndarray
    """(n, 3) in the scene; the last is marked, and the others are its trail."""
    ring: float = 0.0
    aside: bool = False
    """Whether it lies off the slice, so that the field under its mark is not its own."""


@dataclass(frozen=True, eq=False)
class Map:
    title: str
    plane: Plane
    quantity: str
    """One of gain, power, and spectrum for values that count only against their peak."""
    layers: tuple[tuple[str, str], ...]
    """The name and colour of each."""
    values: np.ndarray
    """(layers, rows, columns), linear; NaN where they were not sampled."""
    tops: np.ndarray
    """(layers,): the value at the top of each colour scale."""
    marks: tuple[Mark, ...]
    range_db: float = 30
    """0 for a linear scale."""
    floor: float | None = None
    """For a close-up: the share of the top at which its linear scale starts."""
    outline: tuple[float, float] | None = None
    """The sides of a rectangle to draw about the plane's origin."""
    reversed_axes: tuple[bool, bool] = (False, False)

    def seen_from(self, right: np.ndarray | Point, back: np.ndarray | Point) -> "Map":
        """Turned as it looks to an eye that has these two directions, and so never mirrored."""
        plane, values = self.plane, self.values
        if abs(np.dot(plane.v_axis, right)) > 1.2 * abs(np.dot(plane.u_axis, right)):
            axes = plane.v_axis, plane.u_axis, plane.v_range, plane.u_range
            plane = Plane(plane.origin, *axes, plane.v_label, plane.u_label)
            values = values.swapaxes(1, 2)
        leftward = bool(np.dot(plane.u_axis, right) < 0)
        reversed_axes = leftward, leftward != bool(plane.normal @ back < 0)
        return replace(self, plane=plane, values=values, reversed_axes=reversed_axes)

    def header(self) -> list[str]:
        """Of its values; with no layers, of its trails."""
        if not self.layers:
            return ["x (m)", "y (m)", "z (m)", "element", "iteration"]
        unit = {"gain": "gain", "power": "power (W)"}.get(self.quantity, "spectrum")
        return ["x (m)", "y (m)", "z (m)", *(f"{name} {unit}" for name, _ in self.layers)]

    def rows(self) -> Iterator[list[float]]:
        if not self.layers:
            for k, mark in enumerate(self.marks, 1):
                yield from ([*point, k, step] for step, point in enumerate(mark.points.tolist()))
            return
        grid = self.plane.grid(*self.values.shape[:0:-1])
        for points, values in zip(grid, self.values.transpose(1, 2, 0), strict=True):
            for point, row in zip(points.round(9).tolist(), values.tolist(), strict=True):
                yield [*point, *(float(f"{value:.6g}") for value in row)]


def beam_map(
    scenario: Scenario,
    design: Design,
    plane: Plane,
    beam: int | None = None,
    quantity: MapQuantity = "gain",
    range_db: float = 30,
    cancelled: Callable[[], bool] = never,
    through: str | None = None,
) -> Map | None:
    """One beam by its index (-1 is the last target's), or all. None if cancelled.

    It is a slice, or else the view `through` its "volumes" or "sheets", straight onto the plane.
    """
    beams = beams_of(scenario) if beam is None else [beams_of(scenario)[beam]]
    indices = [each.index for each in beams]
    spots = footprint_of(scenario.transmit_array).makes_spots(scenario.wavelength)
    flat = through == "sheets" if through else not spots
    sampler = LobeSampler(FINE, keeps=False)
    sample = partial(sampler.sample, scenario, design, indices, quantity, flat, cancelled)
    if (found := sample()) is None:
        return None
    title = f"Beam: {_layer(scenario, beams[0])[0]}" if len(beams) == 1 else ""
    if through:
        values = _seen_through(scenario, plane, indices, found, sample)
        how = "on sheets through the array" if flat else "the most along each line of sight"
        title = ", ".join(filter(None, (title, how)))
    else:
        values = _sampled(scenario, design, plane, indices, quantity, cancelled)
    if values is None:
        return None
    layers, tops = tuple(_layer(scenario, b) for b in beams), [found.peaks[k] for k in indices]
    rim = scenario.transmit_array.frame.corners(scenario.transmit_array.extent)[[0, 1, 2, 3, 0]]
    marks = (Mark("", NEUTRAL, "", rim), *scene_marks(scenario, None if through else plane))
    field = Map(
        title[:1].upper() + title[1:],
        plane,
        quantity,
        layers,
        values,
        np.array(tops),
        marks,
        range_db,
    )
    return field.seen_from((1, 0, 0), (0, 1, 0)) if plane.v_axis == (0, 0, 1) else field


def close_up(
    scenario: Scenario, steps: Sequence[Design], user: int, cancelled: Callable[[], bool] = never
) -> Map | None:
    """A user's antennas, with their trails over `steps`, on its own beam at the last step."""
    group, beam = scenario.users[user], beams_of(scenario)[user]
    plane = region_plane(group, scenario.wavelength)
    values = _sampled(scenario, steps[-1], plane, [user], "gain", cancelled, user)
    if values is None:
        return None
    trails = np.array([step.positions[user] for step in steps]).swapaxes(0, 1)
    ring = group.min_spacing if group.moves and group.count > 1 else 0.0
    marks = tuple(Mark("", NEUTRAL, "o", trail, ring) for trail in trails)
    layers, floor = ((beam.name, beam.color),), stretched(values)[1]
    return Map(
        beam.name, plane, "gain", layers, values, peaks(values), marks, 0, floor, group.region_size
    )


def array_close_up(scenario: Scenario, steps: Sequence[Design], side: str) -> Map:
    """The trails of the elements of the "transmit" or "receive" array, on no field."""
    array = scenario.moving_arrays[side]
    trails = np.array([getattr(step, f"{side}_positions") for step in steps]).swapaxes(0, 1)
    marks = tuple(Mark("", NEUTRAL, "o", trail) for trail in trails)
    plane, nothing = region_plane(array, scenario.wavelength), np.empty((0, 1, 1))
    title = array_name(side)
    return Map(title, plane, "gain", (), nothing, np.empty(0), marks, 0, 0.0, array.region_size)


def _seen_through(
    scenario: Scenario,
    plane: Plane,
    beams: Sequence[int],
    found: LobeValues,
    sample: Callable[[float], LobeValues | None],
) -> np.ndarray | None:
    """Each beam is followed to the scene's edge: an earlier end would read as a depth of focus."""
    depths = scene_depths(scenario, plane)
    box = plane.corners + np.multiply.outer(depths, plane.normal)[:, None]
    onward = sample(np.linalg.norm(box - scenario.transmit_array.center, axis=-1).max())
    if onward is None:
        return None
    most = 1e6 if any(lobe.flat for lobe in found.lobes) else 1.2e5
    grid = plane.grid(*grid_size(1e3 * np.divide(plane.sides, max(plane.sides)), SIDES, most))
    values = np.zeros((len(beams), *grid.shape[:2]), np.float32)
    for part in (found, onward):
        seen = part.strongest_along(grid.reshape(-1, 3), plane.normal, depths)
        for lobe, each in zip(part.lobes, seen, strict=True):
            layer = values[beams.index(lobe.beam)]
            np.maximum(layer, each.reshape(layer.shape), out=layer)
    return np.where(values > 0, values, np.nan)


def _sampled(
    scenario: Scenario,
    design: Design,
    plane: Plane,
    beams: Sequence[int],
    quantity: MapQuantity,
    cancelled: Callable[[], bool],
    user: int | None = None,
) -> np.ndarray | None:
    weights = [beam_weights(scenario, design)[beam] for beam in beams]
    radiator = Radiator.of(scenario, design, user)
    field = _IN_PRINT.field(radiator, plane, _IN_PRINT.points(scenario, weights))
    return field.sample(weights, quantity, cancelled)


def _layer(scenario: Scenario, beam: Beam) -> tuple[str, str]:
    as_printed = beam.index >= len(scenario.users) and scenario.model.echo == "as-printed"
    return beam.name + " (as-printed echo)" * as_printed, beam.color


def scene_marks(scenario: Scenario, cut: Plane | None, users: bool = True) -> tuple[Mark, ...]:
    """For a map of the slice `cut`, or of all space."""
    things = [("Tx", NEUTRAL, "s", scenario.transmit_array.center)]
    if scenario.targets:
        things.append(("Rx", NEUTRAL, "D", scenario.receive_array.center))
    named = zip(scenario.target_names, scenario.target_colors, scenario.targets, strict=True)
    things += [(name, color, "^", target.position) for name, color, target in named]
    if users:
        owners = beams_of(scenario)[: len(scenario.users)]
        things += [(beam.name, beam.color, "o", beam.focus) for beam in owners]
    things += [
        (each.name or "Clutter" * each.clutter, "#BBBBBB", "p", each.position)
        for each in scenario.scatterers
        if users or each.clutter
    ]
    points, aside = np.array([[at] for *_, at in things]), [False] * len(things)
    if cut:
        aside = (np.abs(cut.heights(points[:, 0])) > _ON_THE_SLICE * max(cut.sides)).tolist()
        points = cut.at(*np.moveaxis(cut.places(points), -1, 0))
    return tuple(
        Mark(name, color, symbol, at, aside=off)
        for (name, color, symbol, _), at, off in zip(things, points, aside, strict=True)
    )
