"""Maps as plain data: a field over a plane, and the things to mark on it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nfisac.engines.contract import never
from nfisac.export.shading import peaks, scale_tops
from nfisac.palette import SENSING_COLOR, user_color
from nfisac.physics.design import Design
from nfisac.physics.fields import MapQuantity, array_gains, averaged_map, only_beam
from nfisac.physics.planes import Plane, needed_samples, region_plane, scene_plane
from nfisac.scenario.model import Scenario
from nfisac.sensing.cramer_rao import PositionBound
from nfisac.sensing.localisation import METHODS, Method, Observation

_WORK = 1e8
_MOST_VALUES = 8e6
_SIDES = (320, 1100)
_NEUTRAL = "#FFFFFF"


class Mark(NamedTuple):
    name: str
    color: str
    symbol: str
    """A Matplotlib marker; empty for a bare line."""
    points: np.ndarray
    """(n, 3) in the scene; the last is marked, and the others are its trail."""
    ring: float = 0.0


@dataclass(frozen=True, eq=False)
class Map:
    title: str
    plane: Plane
    quantity: str
    """One of gain, power, and spectrum for values that count only against their peak."""
    layers: tuple[tuple[str, str], ...]
    """The name and colour of each."""
    values: np.ndarray
    """(layers, rows, columns), linear."""
    tops: np.ndarray
    """(layers,): the value at the top of each colour scale."""
    marks: tuple[Mark, ...]
    range_db: float = 30
    """0 for a linear scale."""
    outline: float = 0.0
    """Half the side of a square to draw about the plane's origin."""

    def header(self) -> list[str]:
        unit = {"gain": "gain", "power": "power (W)"}.get(self.quantity, "spectrum")
        return ["x (m)", "y (m)", "z (m)", *(f"{name} {unit}" for name, _ in self.layers)]

    def rows(self) -> Iterator[list[float]]:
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
) -> Map | None:
    """One user's beam by its index, the sensing beam (-1), or all. None if cancelled."""
    layers = [(name, user_color(k)) for k, name in enumerate(scenario.user_names)]
    if scenario.target:
        as_printed = scenario.model.echo == "as-printed"
        layers.append(("Sensing (as-printed echo)" if as_printed else "Sensing", SENSING_COLOR))
    if beam is not None:
        layers, design = [layers[beam]], only_beam(design, beam)
    points = _WORK / (scenario.transmit_array.size + len(scenario.scatterers) + len(design.beams.T))
    size = _resolution(needed_samples(scenario, plane), min(points, _MOST_VALUES / len(layers)))
    values = averaged_map(
        scenario, design, plane, size, quantity, int(min(points, 1.5e6)), cancelled
    )
    if values is None:
        return None
    title = f"Beam: {layers[0][0]}" if len(layers) == 1 else ""
    values = values[: len(layers)]
    tops = scale_tops(values, quantity, array_gains(scenario, design)[: len(layers)])
    return Map(title, plane, quantity, tuple(layers), values, tops, scene_marks(scenario), range_db)


def close_up(
    scenario: Scenario,
    steps: Sequence[Design],
    user: int,
    quantity: MapQuantity = "gain",
    range_db: float = 30,
    cancelled: Callable[[], bool] = never,
) -> Map | None:
    """A user's antennas, with their trails over `steps`, on its own beam at the last step."""
    described = scenario.users[user]
    plane = region_plane(described, max(0.07 * described.region_side, scenario.wavelength / 2))
    field = beam_map(scenario, steps[-1], plane, user, quantity, range_db, cancelled)
    if field is None:
        return None
    trails = np.array([step.positions[user] for step in steps]).swapaxes(0, 1)
    marks = tuple(
        Mark("", user_color(user), "o", trail, described.min_spacing / 2) for trail in trails
    )
    # A region often spans a few decibels only, which the whole scale would show as one colour.
    span = 10 * np.log10((field.values.max() + 1e-36) / (field.values.min() + 1e-36))
    range_db = min(range_db, max(math.ceil(span), 1))
    title, half = scenario.user_names[user], described.region_side / 2
    tops = peaks(field.values, "gain")
    return replace(field, title=title, tops=tops, marks=marks, range_db=range_db, outline=half)


def localisation_plane(scenario: Scenario, bound: PositionBound | None = None) -> Plane:
    """Through the array's axis and the target: all of the scene, or what is near the `bound`."""
    assert scenario.target
    plane = scene_plane(scenario, "slant", scenario.target.position)
    if bound is None:
        return plane
    side = max(plane.sides)
    reach = float(
        np.clip(4 * np.linalg.norm(bound.ellipse(), axis=1).max(initial=0), side / 40, side / 2)
    )
    u, v = plane.coordinates(np.array(scenario.target.position)).tolist()
    return replace(plane, u_range=(u - reach, u + reach), v_range=(max(v - reach, 0), v + reach))


def localisation(
    observation: Observation,
    method: Method,
    plane: Plane,
    bound: PositionBound,
    work: float = _WORK / 8,
    cancelled: Callable[[], bool] = never,
) -> Map:
    """The spectrum of a simulated echo. Its marks are the target, its bound and the peak."""
    scenario = observation.scenario
    assert scenario.target
    as_source = scenario.model_copy(update={"transmit_array": scenario.receive_array})
    needed = np.sum([needed_samples(side, plane) for side in (scenario, as_source)], axis=0)
    size = _resolution(needed, work / (scenario.transmit_array.size + scenario.receive_array.size))
    grid = plane.grid(*size)
    values = observation.spectrum(method, grid, cancelled)
    peak = grid.reshape(-1, 3)[values.argmax()]
    marks: tuple[Mark, ...] = (
        *scene_marks(scenario, users=False),
        Mark("Highest peak", "#7FE0FF", "+", peak[None]),
    )
    if len(ellipse := bound.ellipse()):
        marks += (Mark("", _NEUTRAL, "", scenario.target.position + ellipse),)
    layers = ((METHODS[method], SENSING_COLOR),)
    range_db = float(
        np.clip(10 * np.log10((values.max() + 1e-30) / (np.median(values) + 1e-30)), 3, 30)
    )
    return Map(
        METHODS[method],
        plane,
        "spectrum",
        layers,
        values[None],
        peaks(values[None], "gain"),
        marks,
        math.ceil(range_db),
    )


def scene_marks(scenario: Scenario, users: bool = True) -> tuple[Mark, ...]:
    things = [("Tx", _NEUTRAL, "s", scenario.transmit_array.center)]
    if target := scenario.target:
        things.append(("Rx", _NEUTRAL, "D", scenario.receive_array.center))
        things.append((target.name or "Target", SENSING_COLOR, "^", target.position))
    if users:
        for k, (name, user) in enumerate(zip(scenario.user_names, scenario.users, strict=True)):
            things.append((name, user_color(k), "o", user.center))
        things += [(entry.name, "#BBBBBB", "p", entry.position) for entry in scenario.scatterers]
    return tuple(Mark(name, color, symbol, np.array([at])) for name, color, symbol, at in things)


def _resolution(needed: Sequence[int] | np.ndarray, most_points: float) -> tuple[int, int]:
    wanted = np.clip(1.5 * np.array(needed), *_SIDES)
    columns, rows = wanted * min(math.sqrt(most_points / wanted.prod()), 1)
    return max(int(columns), 32), max(int(rows), 32)
