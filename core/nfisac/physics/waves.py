"""Waves from point sources, and the patterns of the elements that send them.

Values are computed in the namespace of the arrays given, so JAX differentiates these same
formulas. Pullbacks, which the paper's problem uses instead, are for NumPy alone.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from nfisac.physics.geometry import Ranger, mirrored, namespace
from nfisac.scenario.groups import AntennaArray

Pullback = Callable[[np.ndarray], np.ndarray]
"""Maps ∂f/∂Re H + j ∂f/∂Im H, (..., antennas, elements), to ∂f/∂point, (..., antennas, 3)."""

STATIC = {"static": True}
"""Marks a field that decides which formulas are used, rather than entering them."""
_TINY = 1e-100
_CIRCLE, _TABLE_FROM = np.exp(2j * np.pi * np.fft.fftfreq(4096)), 1024
# Adding this rounds a double to an integer, which its last bits then hold.
_ROUNDER = 1.5 * 2.0**52
_NEPERS_PER_DB = np.log(10) / 20
_SECTOR_DB_PER_RAD2, _SECTOR_PEAK_DB, _SECTOR_DEPTH_DB = 12 / np.radians(65) ** 2, 8, 30


def phasor(cycles: Any, single: bool = False) -> Any:
    """exp(j 2π cycles). Whole cycles go first, so single precision stays good to 1e-6."""
    if (xp := namespace(cycles)) is not np:
        return xp.exp(2j * np.pi * (cycles - xp.rint(cycles)))
    if not single and np.size(cycles) >= _TABLE_FROM:
        return _from_table(cycles)
    phase = (cycles - np.rint(cycles)).astype(np.float32 if single else np.float64, copy=False)
    phase *= 2 * np.pi
    wave = np.empty(phase.shape, np.complex64 if single else np.complex128)
    wave.real, wave.imag = np.cos(phase), np.sin(phase)
    return wave


def _from_table(cycles: np.ndarray) -> np.ndarray:
    """As exact as NumPy's double sine, which is several times slower, having no vector form."""
    rest = cycles * len(_CIRCLE)
    nearest = rest + _ROUNDER
    wave = _CIRCLE.take(nearest.view(np.int64) & (len(_CIRCLE) - 1))
    nearest -= _ROUNDER
    rest -= nearest
    rest *= 2 * np.pi / len(_CIRCLE)
    squares, turn = rest * rest, np.empty_like(wave)
    turn.real, turn.imag = 1 + squares * (squares / 24 - 0.5), rest - rest * squares / 6
    wave *= turn
    return wave


@dataclass(frozen=True, eq=False)
class Aperture:
    """An array apart from where its elements are."""

    center: np.ndarray
    axes: np.ndarray
    pattern: str = field(metadata=STATIC)

    @classmethod
    def of(cls, array: AntennaArray) -> Self:
        return cls(np.array(array.center), array.frame.axes, array.pattern)

    def mirrored(self) -> Self:
        return replace(self, center=mirrored(self.center), axes=mirrored(self.axes.T).T)

    def amplitude(self, rays: Any) -> Any:
        """√G of an element along `rays` (..., 3), which may have any length."""
        if self.pattern == "isotropic":
            return 1.0
        xp, x, y, z = self._local(rays)
        if self.pattern == "cosine":
            cosine = xp.where(z > 0, z, 1) / xp.sqrt(x * x + y * y + z * z + _TINY)
            return xp.where(z > 0, 2 * xp.sqrt(cosine), 0)
        azimuth, elevation, _ = _bearing(xp, x, y, z)
        fall = xp.minimum(_SECTOR_DB_PER_RAD2 * (azimuth**2 + elevation**2), _SECTOR_DEPTH_DB)
        return xp.exp(_NEPERS_PER_DB * (_SECTOR_PEAK_DB - fall))

    def log_slope(self, rays: Any) -> Any:
        """∂ ln √G / ∂ray, (..., 3), for a pattern that is not isotropic."""
        xp, x, y, z = self._local(rays)
        squares = x * x + y * y + z * z
        if self.pattern == "cosine":
            local = [-x / squares, -y / squares, 1 / xp.where(z > 0, z, np.inf) - z / squares]
            return xp.stack(local, axis=-1) @ self.axes.T / 2
        azimuth, elevation, level = _bearing(xp, x, y, z)
        turn, lift = azimuth / level**2, elevation / (level * squares)
        local = [turn * z - lift * x * y, lift * level**2, -turn * x - lift * z * y]
        falling = _SECTOR_DB_PER_RAD2 * (azimuth**2 + elevation**2) < _SECTOR_DEPTH_DB
        factor = -2 * _NEPERS_PER_DB * _SECTOR_DB_PER_RAD2 * falling[..., None]
        return xp.stack(local, axis=-1) @ self.axes.T * factor

    def _local(self, rays: Any) -> tuple[Any, Any, Any, Any]:
        local = rays @ self.axes
        return namespace(local), local[..., 0], local[..., 1], local[..., 2]


def _bearing(xp: Any, x: Any, y: Any, z: Any) -> tuple[Any, Any, Any]:
    level = xp.sqrt(x * x + z * z + _TINY)
    return xp.arctan2(x, z + _TINY**0.5), xp.arctan2(y, level), level


class SphericalWaves:
    """Waves `strength` · √G · exp(jκd) / d from point `sources` (m, 3), each to every point.

    With `uniform`, √G and the d that divides are those between centres: from the `aperture`'s,
    or with none from each source, to the centre that is given with each point.
    """

    def __init__(
        self,
        sources: Any,
        aperture: Aperture | None,
        strength: Any,
        wavelength: Any,
        uniform: bool,
        single: bool = False,
    ) -> None:
        self.sources, self.strength, self.uniform = sources, strength, uniform
        self.origins = aperture.center[None] if aperture and uniform else sources
        self.aperture = aperture if aperture and aperture.pattern != "isotropic" else None
        self.ranges = Ranger(sources)
        self.spread = self.ranges if self.origins is sources else Ranger(self.origins)
        self.wavelength, self.single = wavelength, single

    def __call__(self, points: Any, centers: Any) -> tuple[Any, Pullback]:
        """(..., n, m) for `points` (..., n, 3), with `centers` (n, 3) or (1, 3)."""
        ranges = self.ranges(points)
        ends, spread = (centers, self.spread(centers)) if self.uniform else (points, ranges)
        # Only maps come within half a wavelength of a source.
        amplitude = self.strength / namespace(spread).maximum(spread, self.wavelength / 2)
        if self.aperture:
            amplitude = amplitude * self.aperture.amplitude(ends[..., None, :] - self.origins)
        waves = phasor(ranges / self.wavelength, self.single)
        waves *= amplitude.astype(waves.real.dtype, copy=False)

        def pullback(cotangent: np.ndarray) -> np.ndarray:
            product = cotangent.conj() * waves
            by_range = product.imag * (-2 * np.pi / self.wavelength)
            if not self.uniform:
                by_range -= product.real / ranges
            by_range /= ranges
            slope = by_range.sum(axis=-1, keepdims=True) * points - by_range @ self.sources
            if self.aperture and not self.uniform:
                rays = points[..., None, :] - self.sources
                slope += np.vecmat(product.real, self.aperture.log_slope(rays))
            return slope

        return waves, pullback

    def log_slopes(self, points: Any) -> Any:
        """∂ ln(wave) / ∂point, (..., m, 3), less its mean over the sources."""
        rays = points[..., None, :] - self.sources
        ranges = namespace(rays).sqrt((rays * rays).sum(axis=-1, keepdims=True))
        slopes = (
            rays / ranges * (2j * np.pi / self.wavelength - (0 if self.uniform else 1 / ranges))
        )
        if self.aperture and not self.uniform:
            slopes = slopes + self.aperture.log_slope(rays)
        return slopes - slopes.mean(axis=-2, keepdims=True)


class FlattenedWaves:
    """`SphericalWaves` in the far field: a path's length is linear in both ends' offsets."""

    def __init__(self, sources: Any, aperture: Aperture, strength: Any, wavelength: Any) -> None:
        self.aperture, self.offsets = aperture, sources - aperture.center
        self.strength, self.wavelength = strength, wavelength

    def __call__(self, points: Any, centers: Any) -> tuple[Any, Pullback]:
        rays = centers - self.aperture.center
        ranges = namespace(rays).linalg.norm(rays, axis=-1, keepdims=True)
        bearings = rays / ranges
        along = ((points - self.aperture.center) * bearings).sum(axis=-1, keepdims=True)
        lengths = along - bearings @ self.offsets.T
        amplitude = self.strength / ranges * self.aperture.amplitude(rays[..., None, :])
        waves = phasor(lengths / self.wavelength) * amplitude

        def pullback(cotangent: np.ndarray) -> np.ndarray:
            by_length = (cotangent.conj() * waves).imag.sum(axis=-1, keepdims=True)
            return by_length * (-2 * np.pi / self.wavelength) * bearings

        return waves, pullback
