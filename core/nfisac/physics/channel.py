"""Channels from the transmit array to user antennas.

Engines see only the `Channel` contract. A scenario's channel is a sum of paths: the direct wave,
its image in the ground, and one wave from each scatterer.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from nfisac.physics.geometry import Ranger, element_positions, mirrored
from nfisac.scenario.model import Scenario

Pullback = Callable[[np.ndarray], np.ndarray]
"""Maps ∂f/∂Re H + j ∂f/∂Im H, (..., antennas, elements), to ∂f/∂(x, y), (..., antennas, 2)."""


class Channel(Protocol):
    def __call__(self, points: np.ndarray, centers: np.ndarray) -> tuple[np.ndarray, Pullback]:
        """The rows of H, (..., antennas, elements), for antennas at `points` (..., antennas, 3).

        `centers` (antennas, 3) or (1, 3) holds the centre of each antenna's region.
        """


def phasor(cycles: np.ndarray, single: bool = False) -> np.ndarray:
    """exp(j 2π cycles). Whole cycles go first, so single precision stays good to 1e-6."""
    phase = (cycles - np.rint(cycles)).astype(np.float32 if single else np.float64, copy=False)
    phase *= 2 * np.pi
    wave = np.empty(phase.shape, np.complex64 if single else np.complex128)
    wave.real, wave.imag = np.cos(phase), np.sin(phase)
    return wave


class _SphericalWaves:
    """Waves `strength` · exp(jκd) / d from point `sources`, each to every antenna.

    With `origins` given, the d that divides runs from there to the centre of the region.
    """

    def __init__(
        self,
        sources: np.ndarray,
        origins: np.ndarray | None,
        strength: float,
        wavelength: float,
        single: bool,
    ) -> None:
        self.footprints, self.strength = sources[:, :2].copy(), strength
        self.ranges, self.spread = Ranger(sources), None if origins is None else Ranger(origins)
        self.wavelength, self.single = wavelength, single

    def __call__(self, points: np.ndarray, centers: np.ndarray) -> tuple[np.ndarray, Pullback]:
        # Only maps come this close to a source.
        nearest = self.wavelength / 2
        ranges = self.ranges(points)
        spread = self.spread(centers) if self.spread else ranges
        waves = phasor(ranges / self.wavelength, self.single)
        waves *= (self.strength / np.maximum(spread, nearest)).astype(waves.real.dtype, copy=False)

        def pullback(cotangent: np.ndarray) -> np.ndarray:
            product = cotangent.conj() * waves
            by_range = product.imag * (-2 * np.pi / self.wavelength)
            if self.spread is None:
                by_range -= product.real / ranges
            by_range /= ranges
            total = by_range.sum(axis=-1, keepdims=True)
            return total * points[..., :2] - by_range @ self.footprints

        return waves, pullback


class _Scattered:
    """Single bounces: `incident` (scatterers, elements) times the waves that leave them."""

    def __init__(self, incident: np.ndarray, leaving: Channel) -> None:
        self.incident, self.leaving = incident, leaving

    def __call__(self, points: np.ndarray, centers: np.ndarray) -> tuple[np.ndarray, Pullback]:
        waves, pullback = self.leaving(points, centers)
        return waves @ self.incident, lambda cotangent: pullback(cotangent @ self.incident.conj().T)


class _Sum:
    def __init__(self, paths: Sequence[Channel]) -> None:
        self.paths = paths

    def __call__(self, points: np.ndarray, centers: np.ndarray) -> tuple[np.ndarray, Pullback]:
        matrices, pullbacks = zip(*(path(points, centers) for path in self.paths), strict=True)
        total = sum(matrices[1:], matrices[0])
        return total, lambda cotangent: np.sum([pull(cotangent) for pull in pullbacks], axis=0)


class _PlaneWaves:
    """A path in the far field: its length is linear in both the element's and antenna's offset."""

    def __init__(self, sources: np.ndarray, strength: float, wavelength: float) -> None:
        self.origin = sources.mean(axis=0)
        self.offsets = sources - self.origin
        self.strength, self.wavelength = strength, wavelength

    def __call__(self, points: np.ndarray, centers: np.ndarray) -> tuple[np.ndarray, Pullback]:
        ranges = np.linalg.norm(centers - self.origin, axis=-1, keepdims=True)
        bearings = (centers - self.origin) / ranges
        along = ((points - self.origin) * bearings).sum(axis=-1, keepdims=True)
        lengths = along - bearings @ self.offsets.T
        waves = phasor(lengths / self.wavelength) * (self.strength / ranges)

        def pullback(cotangent: np.ndarray) -> np.ndarray:
            by_length = (cotangent.conj() * waves).imag.sum(axis=-1, keepdims=True)
            return by_length * (-2 * np.pi / self.wavelength) * bearings[:, :2]

        return waves, pullback


def scenario_channel(scenario: Scenario, far_field: bool = False, single: bool = False) -> Channel:
    """The scenario's channel in amplitude units (√W per √W), not divided by the noise.

    `far_field` flattens the array's wavefronts. `single` trades precision for speed, for maps.
    """
    wavelength = scenario.wavelength
    uniform = scenario.model.amplitude == "uniform"
    elements = element_positions(scenario.transmit_array)
    center = np.array([scenario.transmit_array.center])
    free_space = wavelength / (4 * np.pi)

    def from_array(sources: np.ndarray, origin: np.ndarray, strength: float) -> Channel:
        if far_field:
            return _PlaneWaves(sources, strength, wavelength)
        return _SphericalWaves(sources, origin if uniform else None, strength, wavelength, single)

    direct = from_array(elements, center, free_space)
    paths = [direct]
    if reflection := scenario.model.ground_reflection:
        paths.append(from_array(mirrored(elements), mirrored(center), reflection * free_space))
    if scenario.scatterers:
        spots = np.array([scatterer.position for scatterer in scenario.scatterers])
        sizes = np.sqrt([[scatterer.rcs / (4 * np.pi)] for scatterer in scenario.scatterers])
        leaving = _SphericalWaves(spots, spots if uniform else None, 1.0, wavelength, single)
        incident = direct(spots, spots)[0]
        paths.append(_Scattered((incident * sizes).astype(incident.dtype), leaving))
    return direct if len(paths) == 1 else _Sum(paths)
