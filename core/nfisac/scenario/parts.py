"""The things in a scene. All values are SI and linear; points are (x, height, z)."""

import itertools
import math
from typing import Annotated, Self

from pydantic import model_validator

from nfisac.errors import InputError
from nfisac.scenario import limits
from nfisac.scenario.schema import Choice, Quantity, Table, Text

Point = tuple[float, float, float]
DEFAULT_NOISE = 1e-10
# Typed positions may miss a bound by rounding, but by less than any design is allowed to.
_ROUNDING = 1e-7


def power(label: str, meaning: str) -> Quantity:
    return Quantity(label, f"{meaning} (W, mW, dBm or dBW)", "power", 1e-30, 1e12)


def _point(label: str, meaning: str) -> Quantity:
    far = limits.MAX_COORDINATE
    return Quantity(label, f"{meaning}: x, height, z (m)", "length", -far, far, "point")


_NAME = Text("Name", "Shown in labels and figures")
_NOISE = power("Noise", "Noise power at each antenna")
_RCS = Quantity("Cross-section", "Radar cross-section (m² or dBsm)", "area", 1e-12, 1e12)
_ELEMENTS = Quantity(
    "Elements",
    "Number of elements: one count for a line along x, or two for a plane",
    "count",
    1,
    limits.MAX_ELEMENTS,
    "scalar-or-pair",
)
_LENGTH = Quantity(
    "Length",
    "End to end (m, cm or λ): one length for a line, or two for a plane",
    "length",
    0,
    1e5,
    "scalar-or-pair",
)


class AntennaArray(Table):
    """A uniform line along x, or a uniform plane parallel to the xy-plane."""

    center: Annotated[Point, _point("Centre", "Centre of the array")]
    elements: Annotated[int | tuple[int, int], _ELEMENTS]
    length: Annotated[float | tuple[float, float], _LENGTH]

    @property
    def shape(self) -> tuple[int, int]:
        """Elements along x and along y."""
        return self.elements if isinstance(self.elements, tuple) else (self.elements, 1)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def extent(self) -> tuple[float, float]:
        """Metres that the elements span along x and y; a single element spans nothing."""
        width, height = self.length if isinstance(self.length, tuple) else (self.length, 0.0)
        return (width if self.shape[0] > 1 else 0.0, height if self.shape[1] > 1 else 0.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.elements, tuple) != isinstance(self.length, tuple):
            raise InputError("a line takes one count and one length, a plane two of each", "length")
        if self.size > limits.MAX_ELEMENTS:
            raise InputError(f"{self.size} is past the limit of {limits.MAX_ELEMENTS}", "elements")
        if any(n > 1 and span == 0 for n, span in zip(self.shape, self.extent, strict=True)):
            raise InputError("must be positive where there is more than one element", "length")
        return self


class ReceiveArray(AntennaArray):
    noise: Annotated[float, _NOISE] = DEFAULT_NOISE


class Target(Table):
    name: Annotated[str, _NAME] = ""
    position: Annotated[Point, _point("Position", "Where the target is")]
    min_sinr: Annotated[
        float, Quantity("SINR floor", "Lowest allowed sensing SINR (dB, or linear)", "ratio", 0)
    ]
    rcs: Annotated[float, _RCS] = 1.0


class Scatterer(Table):
    name: Annotated[str, _NAME] = ""
    position: Annotated[Point, _point("Position", "Where the scatterer is")]
    rcs: Annotated[float, _RCS] = 1.0


class User(Table):
    """Antennas that move in a square, parallel to the xy-plane."""

    name: Annotated[str, _NAME] = ""
    center: Annotated[Point, _point("Centre", "Centre of the region")]
    antennas: Annotated[
        int, Quantity("Antennas", "Number of antennas", "count", 1, limits.MAX_USER_ANTENNAS)
    ]
    region_side: Annotated[
        float, Quantity("Region side", "Side of the square (m, cm or λ)", "length", 0, 1e4)
    ]
    min_spacing: Annotated[
        float, Quantity("Spacing", "Least distance between antennas (m, cm or λ)", "length", 0, 1e4)
    ]
    weight: Annotated[
        float, Quantity("Weight", "Factor on this user's rate; not normalised", "number", 0, 1e9)
    ] = 1.0
    noise: Annotated[float, _NOISE] = DEFAULT_NOISE
    positions: Annotated[
        tuple[tuple[float, float], ...] | None,
        Quantity(
            "Start",
            "Starting (x, y) offsets from the centre (m); left out, they are drawn from the seed",
            "length",
            shape="pairs",
            optional=True,
        ),
    ] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.positions is None:
            return self
        if len(self.positions) != self.antennas:
            reason = f"has {len(self.positions)} entries for {self.antennas} antennas"
            raise InputError(reason, "positions")
        reach = self.region_side / 2
        if max(abs(part) for pair in self.positions for part in pair) > reach * (1 + _ROUNDING):
            reason = f"are offsets from the centre, and must lie within ±{reach:g} m"
            raise InputError(reason, "positions")
        gaps = (math.dist(*pair) for pair in itertools.combinations(self.positions, 2))
        if min(gaps, default=math.inf) < self.min_spacing * (1 - _ROUNDING):
            raise InputError(f"must be at least {self.min_spacing:g} m apart", "positions")
        return self


class ModelOptions(Table):
    echo: Annotated[
        str,
        Choice(
            "Echo",
            "reciprocal: the target sees the channel a user would; as-printed: its conjugate",
            ("reciprocal", "as-printed"),
        ),
    ] = "reciprocal"
    amplitude: Annotated[
        str,
        Choice(
            "Amplitude",
            "uniform: path loss between centres; per-element: between each element and antenna",
            ("uniform", "per-element"),
        ),
    ] = "uniform"
    ground_reflection: Annotated[
        float, Quantity("Ground reflection", "Reflection coefficient; 0 for none", "number", -1, 1)
    ] = 0.0
