"""Computes coloured maps, at a resolution that suits the array. Runs on worker threads."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nfisac.export.shading import in_colors, levels, scale_tops
from nfisac.physics.design import Design
from nfisac.physics.fields import FieldSampler, array_gains, averaged_map, field_key, only_beam
from nfisac.physics.planes import Plane, needed_samples
from nfisac.scenario.model import Scenario
from nfisac_gui.document.map_settings import Beam, MapSettings
from nfisac_gui.document.shading import on_scale
from nfisac_gui.document.track import Moment

_LONGEST_SIDE = 2048
_MOST_VALUES = 12_000_000


@dataclass(frozen=True)
class Quality:
    work: float
    """How many element-to-point waves a map may cost."""
    fewest_points: int
    most_points: int
    smooth_side: int
    """Pixels a side below which even a field without fringes looks blocky."""
    averaged: bool = False


DRAGGING = Quality(3e5, 24**2, 20_000, 128)
PLAYING = Quality(3e6, 32**2, 60_000, 160)
AT_REST = Quality(3e7, 80**2, 800_000, 512, averaged=True)
CLOSE_UP = Quality(2e5, 16**2, 80**2, 32)
CLOSE_UP_AT_REST = Quality(6e6, 32**2, 320**2, 128, averaged=True)


@dataclass(frozen=True, eq=False)
class MapImage:
    moment: Moment
    settings: MapSettings
    quality: Quality
    plane: Plane
    beams: list[Beam]
    values: np.ndarray
    """(beams, rows, columns), linear."""
    tops: np.ndarray
    """(beams,): the value at the top of the colour scale."""
    pixels: np.ndarray
    """(rows, columns, 4): RGBA bytes with premultiplied alpha."""

    def values_at(self, point: np.ndarray) -> np.ndarray | None:
        """Each beam's value at a point of the plane; None outside the map."""
        low = (self.plane.u_range[0], self.plane.v_range[0])
        share = (self.plane.coordinates(point) - low) / self.plane.sides
        if share.min() < 0 or share.max() >= 1:
            return None
        column, row = (share * self.values.shape[:0:-1]).astype(int)
        return self.values[:, row, column]


class MapMaker:
    """Keeps the steering vectors of its last grid, which playback uses again and again."""

    def __init__(self) -> None:
        self._cached: tuple[tuple, FieldSampler] | None = None

    def make(
        self,
        moment: Moment,
        settings: MapSettings,
        plane: Plane,
        quality: Quality,
        cancelled: Callable[[], bool],
        tops: np.ndarray | None = None,
    ) -> MapImage | None:
        """None if cancelled. With `tops`, the colours match those of another map."""
        scenario, design = moment.track.scenario, moment.design()
        beams = settings.beams(scenario)
        if len(beams) == 1:
            design = only_beam(design, beams[0].index)
        values = self._sample(scenario, design, settings, plane, quality, cancelled)
        if values is None:
            return None
        values = values[: len(beams)]
        if tops is None:
            tops = scale_tops(
                values, settings.quantity, array_gains(scenario, design)[: len(beams)]
            )
        level = levels(values, tops, settings.range_db)
        if len(beams) == 1:
            pixels = on_scale(level[0])
        else:
            pixels = in_colors(level, [beam.color for beam in beams])
        return MapImage(moment, settings, quality, plane, beams, values, tops, pixels)

    def _sample(
        self,
        scenario: Scenario,
        design: Design,
        settings: MapSettings,
        plane: Plane,
        quality: Quality,
        cancelled: Callable[[], bool],
    ) -> np.ndarray | None:
        waves = scenario.transmit_array.size * (2 if scenario.model.ground_reflection else 1)
        streams = sum(precoder.shape[1] for precoder in design.precoders)
        affordable = int(quality.work / (waves + len(scenario.scatterers) + streams))
        points = min(affordable, quality.most_points, _MOST_VALUES // (len(design.precoders) + 1))
        points = max(points, quality.fewest_points)
        if quality.averaged:
            size = _grid_size(scenario, plane, quality, points)
            return averaged_map(
                scenario, design, plane, size, settings.quantity, 2 * points, cancelled
            )
        key, cached = (field_key(scenario), plane, points), self._cached
        if cached is None or cached[0] != key:
            grid = plane.grid(*_grid_size(scenario, plane, quality, points))
            cached = self._cached = key, FieldSampler(scenario, grid)
        return cached[1].sample(design, settings.quantity, cancelled)


def _grid_size(scenario: Scenario, plane: Plane, quality: Quality, points: int) -> tuple[int, int]:
    wanted = np.array(needed_samples(scenario, plane)) * (1.5 if quality.averaged else 1)
    wanted = wanted.clip(quality.smooth_side, _LONGEST_SIDE)
    columns, rows = wanted * min(math.sqrt(points / wanted.prod()), 1)
    return max(int(columns), 2), max(int(rows), 2)
