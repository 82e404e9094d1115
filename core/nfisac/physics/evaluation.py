"""The one evaluator: scores any design and measures each constraint."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nfisac.errors import InputError, require
from nfisac.physics.design import Design, Step
from nfisac.physics.geometry import closest_gap
from nfisac.physics.system import System
from nfisac.scenario.model import Scenario
from nfisac.scenario.units import Kind, format_quantity

TOLERANCE = 1e-6
_LARGEST_ENTRY = 1e30


@dataclass(frozen=True)
class Constraint:
    key: str
    """Such as "max_power" or "users.2.spacing"."""
    label: str
    value: float
    relation: str
    """One of ≤, ≥ and =."""
    limit: float
    kind: Kind
    margin: float
    """The room left, relative to the limit; negative when the limit is passed."""

    @property
    def satisfied(self) -> bool:
        return self.margin >= -TOLERANCE

    def __str__(self) -> str:
        value, limit = (format_quantity(x, self.kind, digits=4) for x in (self.value, self.limit))
        if self.kind == "ratio" and self.value == 0 < self.limit:
            value = "-∞ dB"
        return f"{value} {self.relation} {limit}"


@dataclass(frozen=True, eq=False)
class Evaluation(Step):
    constraints: tuple[Constraint, ...]

    @property
    def feasible(self) -> bool:
        return all(constraint.satisfied for constraint in self.constraints)


def evaluate(scenario: Scenario, design: Design) -> Evaluation:
    """Score `design` (or a result) on `scenario`. Raises `InputError` if their sizes differ."""
    require(scenario, Scenario, "load_scenario")
    step = score_design(System(scenario), design)
    return Evaluation(**vars(step), constraints=constraints_of(scenario, step))


def score_design(system: System, design: Design) -> Step:
    design = checked_design(system.scenario, design)
    return system.score_one(design.points, design.beams, design.combiner)


def checked_design(scenario: Scenario, design: Design) -> Design:
    """`design` as arrays of the sizes that `scenario` needs."""
    require(scenario, Scenario, "load_scenario")
    require(design, Design, "load_design")
    elements, users = scenario.transmit_array.size, scenario.users
    for key in ("positions", "precoders"):
        if len(getattr(design, key)) != len(users):
            raise InputError(f"has {len(getattr(design, key))} entries for {len(users)} users", key)
    return Design(
        tuple(
            checked_array(design.positions[k], (user.antennas, 3), float, f"positions.{k + 1}")
            for k, user in enumerate(users)
        ),
        tuple(
            checked_array(
                design.precoders[k], (elements, user.antennas), complex, f"precoders.{k + 1}"
            )
            for k, user in enumerate(users)
        ),
        checked_array(design.sensing_beam, (elements,), complex, "sensing_beam"),
        checked_array(design.combiner, (scenario.receive_array.size,), complex, "combiner"),
    )


def checked_points(points: Any) -> np.ndarray:
    """`points` as a float array (..., 3)."""
    shape = np.asarray(points, dtype=object).shape if isinstance(points, list) else np.shape(points)
    return checked_array(points, (*shape[:-1], 3), float, "points")


def checked_array(values: object, shape: tuple[int, ...], kind: type, key: str) -> np.ndarray:
    try:
        array: np.ndarray = np.asarray(values, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError("must be an array of numbers", key) from None
    # MATLAB drops or adds axes of length one at will.
    if array.squeeze().shape != tuple(n for n in shape if n != 1):
        found, needed = (" × ".join(map(str, sizes)) or "1" for sizes in (array.shape, shape))
        raise InputError(f"is {found}, but the scenario needs {needed}", key)
    if not (np.abs(array) < _LARGEST_ENTRY).all():
        raise InputError("holds a value that is not finite, or absurdly large", key)
    if kind is float and array.imag.any():
        raise InputError("must be real, not complex", key)
    return (array.real.copy() if kind is float else array).reshape(shape)


def constraints_of(scenario: Scenario, step: Step) -> tuple[Constraint, ...]:
    def power_of(*beams: np.ndarray) -> float:
        return float(sum(np.linalg.norm(beam) ** 2 for beam in beams))

    used, sensing = power_of(*step.precoders), power_of(step.sensing_beam)
    found = [_constraint("max_power", "Power", used, "≤", scenario.max_power, "power")]
    if scenario.target or sensing:
        budget = scenario.sensing_power
        found.append(_constraint("sensing_power", "Sensing power", sensing, "≤", budget, "power"))
    if scenario.target:
        floor, norm = scenario.target.min_sinr, power_of(step.combiner) ** 0.5
        found.append(_constraint("min_sinr", "SINR", step.sensing_sinr, "≥", floor, "ratio"))
        found.append(_constraint("combiner", "Combiner norm", norm, "=", 1.0, "number"))
    for k, (user, name) in enumerate(zip(scenario.users, scenario.user_names, strict=True)):
        offsets = np.abs(step.positions[k] - user.center)
        half = user.region_side / 2
        # Leaving the region's plane counts as leaving the region by as much.
        depth = offsets[:, 2].max()
        reach = float(max(offsets[:, :2].max(), half + depth if depth > 1e-12 else 0))
        key, scale = f"users.{k + 1}", max(half, scenario.wavelength / 2)
        found.append(
            _constraint(f"{key}.region", f"{name} region", reach, "≤", half, "length", scale)
        )
        if user.antennas > 1:
            gap, least = float(closest_gap(step.positions[k])), user.min_spacing
            found.append(
                _constraint(f"{key}.spacing", f"{name} spacing", gap, "≥", least, "length")
            )
    return tuple(found)


def _constraint(
    key: str, label: str, value: float, relation: str, limit: float, kind: Kind, scale: float = 0
) -> Constraint:
    room = {"≤": limit - value, "≥": value - limit, "=": -abs(value - limit)}[relation]
    return Constraint(key, label, value, relation, limit, kind, room / (scale or limit or 1.0))
