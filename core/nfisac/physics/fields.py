"""Beam maps: how strong each beam is at any points of the scene."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from nfisac.physics.channel import scenario_channel
from nfisac.physics.design import Design
from nfisac.physics.evaluation import checked_design, checked_points
from nfisac.physics.geometry import distances
from nfisac.physics.planes import Plane, fringe_counts
from nfisac.physics.rates import user_slices
from nfisac.scenario.model import Scenario
from nfisac.scenario.schema import Choice

MapQuantity = Literal["gain", "power"]

QUANTITY_NAMES = {"gain": "Gain", "power": "Received power"}
_QUANTITY = Choice("", "", tuple(QUANTITY_NAMES))
_CHUNK_ENTRIES = 1 << 17
_LEAST_CHUNK = 96
CACHE_BYTES = 256 << 20
_CELLS = 48
_MOST_SAMPLES_A_PIXEL = 64


def field_key(scenario: Scenario) -> tuple:
    """All that a `FieldSampler` depends on: it serves any scenario with an equal key."""
    return (scenario.wavelength, scenario.transmit_array, scenario.scatterers, scenario.model)


class FieldSampler:
    """Evaluates beams at fixed `points` (..., 3), keeping steering vectors up to `cache_bytes`."""

    def __init__(
        self, scenario: Scenario, points: np.ndarray, cache_bytes: int = CACHE_BYTES
    ) -> None:
        self._shape = points.shape[:-1]
        self._points = points.reshape(-1, 3)
        self._channel = scenario_channel(scenario, single=True)
        self._conjugates_sensing = scenario.model.echo == "as-printed"
        elements = scenario.transmit_array.size
        self._chunk = max(_CHUNK_ENTRIES // max(elements, len(scenario.scatterers)), _LEAST_CHUNK)
        self._cached_points = cache_bytes // (8 * elements)
        self._cache: dict[int, np.ndarray] = {}
        ranges = distances(self._points, np.array([scenario.transmit_array.center]))[:, 0]
        ranges = np.maximum(ranges, scenario.wavelength / 2)
        self._path_loss = ((4 * np.pi * ranges / scenario.wavelength) ** 2).astype(np.float32)

    def sample(
        self,
        design: Design,
        quantity: MapQuantity = "gain",
        cancelled: Callable[[], bool] = lambda: False,
    ) -> np.ndarray | None:
        """(users + 1, ...): each user's beam, then the sensing beam. None if cancelled.

        "power" is what an antenna there receives over all paths, in W. "gain" divides out the
        free-space loss from the array's centre, which in the plain model leaves ‖a(p)ᵀX‖².
        """
        beams = design.beams.astype(np.complex64)
        if self._conjugates_sensing:
            beams[:, -1] = beams[:, -1].conj()
        groups = user_slices([*(precoder.shape[1] for precoder in design.precoders), 1])
        membership = np.zeros((len(groups), 2 * beams.shape[1]), np.float32)
        for index, columns in enumerate(groups):
            membership[index, 2 * columns.start : 2 * columns.stop] = 1
        powers = np.empty((len(groups), len(self._points)), np.float32)
        for start in range(0, len(self._points), self._chunk):
            if cancelled():
                return None
            parts = (self._steering(start) @ beams).view(np.float32)
            powers[:, start : start + self._chunk] = membership @ np.square(parts, out=parts).T
        if quantity == "gain":
            powers *= self._path_loss
        return powers.reshape(len(groups), *self._shape)

    def _steering(self, start: int) -> np.ndarray:
        if start in self._cache:
            return self._cache[start]
        points = self._points[start : start + self._chunk]
        steering = self._channel(points, points)[0]
        if start + len(points) <= self._cached_points:
            self._cache[start] = steering
        return steering


def field_map(
    scenario: Scenario, design: Design, points: np.ndarray, quantity: MapQuantity = "gain"
) -> np.ndarray:
    """(users + 1, ...): each user's beam and then the sensing beam at `points` (..., 3).

    `quantity` is "gain", ‖a(p)ᵀX‖², or "power", the watts that an antenna there receives.
    """
    design, quantity = checked_design(scenario, design), _QUANTITY.parse_as("quantity", quantity)
    sampler = FieldSampler(scenario, checked_points(points), cache_bytes=0)
    values = sampler.sample(design, quantity)
    assert values is not None
    return values


def only_beam(design: Design, beam: int) -> Design:
    """A design whose map has one user's beam, by its index, or the sensing beam (-1) first."""
    own = slice(beam, beam + 1) if beam >= 0 else slice(0)
    return Design(
        design.positions[own], design.precoders[own], design.sensing_beam, design.combiner
    )


def array_gains(scenario: Scenario, design: Design) -> np.ndarray:
    """(users + 1,): the gain N‖X‖² of each beam, if all its power were focused on one point."""
    powers = [np.linalg.norm(beam) ** 2 for beam in (*design.precoders, design.sensing_beam)]
    return scenario.transmit_array.size * np.array(powers)


def averaged_map(
    scenario: Scenario,
    design: Design,
    plane: Plane,
    size: tuple[int, int],
    quantity: MapQuantity,
    extra_points: int,
    cancelled: Callable[[], bool] = lambda: False,
) -> np.ndarray | None:
    """(users + 1, rows, columns) for `size` = (columns, rows), free of moiré. None if cancelled.

    A pixel that is wider than the fringes under it gets the mean over its area, from up to
    `extra_points` further samples in all.
    """
    columns, rows = size
    cells = np.ix_(*(np.arange(count) * _CELLS // count for count in (rows, columns)))
    across = np.maximum(2.5 * fringe_counts(scenario, plane, _CELLS) / size, 1)
    powers_of_two = 2 ** np.ceil(np.log2(3 * across.prod(axis=-1)))
    wanted = np.where(across.max(axis=-1) > 1, powers_of_two, 1)[cells].ravel()
    pixel = np.array([plane.u_axis, plane.v_axis]) * (np.array(plane.sides) / size)[:, None]
    centers = plane.grid(columns, rows).reshape(-1, 3)
    # Each such pixel starts at a random spot, so too few samples leave grain and no false pattern.
    starts = np.full((len(centers), 2), 0.5)
    starts[wanted > 1] = np.random.default_rng(0).random((np.count_nonzero(wanted > 1), 2))
    sums = np.zeros((len(design.precoders) + 1, len(centers)), np.float32)
    counts, budget = np.zeros(len(centers), np.float32), len(centers) + extra_points
    for sample in range(min(int(wanted.max()), _MOST_SAMPLES_A_PIXEL)):
        chosen = np.flatnonzero(wanted > sample) if sample else slice(None)
        # Reversed bits and the golden ratio cover a pixel evenly, wherever they are cut short.
        spot = (int(f"{sample:08b}"[::-1], 2) / 256, sample * 0.6180339887)
        points = centers[chosen] + ((starts[chosen] + spot) % 1 - 0.5) @ pixel
        if (budget := budget - len(points)) < 0:
            break
        values = FieldSampler(scenario, points, 0).sample(design, quantity, cancelled)
        if values is None:
            return None
        sums[:, chosen] += values
        counts[chosen] += 1
    sums /= counts
    return sums.reshape(-1, rows, columns)
