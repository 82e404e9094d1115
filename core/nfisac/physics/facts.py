"""Derived figures that help when laying out a scene."""

import math
from dataclasses import dataclass

import numpy as np

from nfisac.physics.echo import scenario_echo
from nfisac.scenario.model import Scenario
from nfisac.scenario.parts import AntennaArray, Point
from nfisac.scenario.units import to_db


@dataclass(frozen=True)
class ArrayFacts:
    center: Point
    spacing: float
    """The wider of the element spacings along x and y, in wavelengths."""
    rayleigh_distance: float
    """2D²/λ in metres, for the array's diagonal D."""

    @property
    def has_grating_lobes(self) -> bool:
        """Above half a wavelength, some steering direction has a second main lobe."""
        return self.spacing > 0.5 * (1 + 1e-9)

    def in_near_field(self, point: Point) -> bool:
        return math.dist(self.center, point) < self.rayleigh_distance


def array_facts(array: AntennaArray, wavelength: float) -> ArrayFacts:
    pitch = max(span / max(n - 1, 1) for span, n in zip(array.extent, array.shape, strict=True))
    rayleigh = 2 * math.hypot(*array.extent) ** 2 / wavelength
    return ArrayFacts(array.center, pitch / wavelength, rayleigh)


def reachable_floor_text(highest: float) -> str:
    """Rounded down, so that it is feasible when typed in."""
    return f"{math.floor(1000 * to_db(highest)) / 1000 + 0.0:.8g} dB"


def highest_floor(scenario: Scenario) -> float:
    """The SINR with all sensing power on the target and no leakage; zero without a target."""
    echo = scenario_echo(scenario)
    return float(np.linalg.norm(echo.row) ** 2 * scenario.sensing_power) if echo else 0.0
