"""The scenario: an immutable, always valid description of a scene."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import model_validator

from nfisac.errors import InputError
from nfisac.palette import user_color
from nfisac.scenario import checks, paths
from nfisac.scenario.parts import (
    AntennaArray,
    ModelOptions,
    ReceiveArray,
    Scatterer,
    Target,
    User,
    power,
)
from nfisac.scenario.schema import Quantity, Table, Text, check_format, validate
from nfisac.scenario.units import SPEED_OF_LIGHT

FORMAT = 2
WAVELENGTH = Quantity("Wavelength", "Carrier wavelength (m, cm or mm)", "length", 1e-7, 1e3)
FREQUENCY = Quantity("Frequency", "Carrier frequency (GHz or MHz)", "frequency", 3e5, 2e15)


class Scenario(Table):
    """Values are SI and linear. Build one with `from_dict`, and change it with `with_value`."""

    name: Annotated[str, Text("Name", "Title of the scene")] = "Untitled"
    wavelength: Annotated[float, WAVELENGTH]
    max_power: Annotated[float, power("Max power", "Budget of all users' precoders together")]
    sensing_power: Annotated[float, power("Sensing power", "Budget of the sensing beam")] = 1.0
    transmit_array: AntennaArray
    receive_array: ReceiveArray
    target: Target | None = None
    users: tuple[User, ...]
    scatterers: tuple[Scatterer, ...] = ()
    model: ModelOptions = ModelOptions()

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Build a scenario from the keys of a scenario file; values may carry units."""
        if not isinstance(data, Mapping):
            raise InputError("a scenario must be a table of keys and values")
        if "sweep" in data:
            raise InputError("has a sweep, so it is a study and not a scenario; see nfisac study")
        check_format(data, FORMAT)
        wavelength = _wavelength_of(data)
        if not isinstance(data.get("window", {}), Mapping):
            raise InputError("must be a table, written [window]", "window")
        apart = ("format", "frequency", "window")
        fields = {key: value for key, value in data.items() if key not in apart}
        if wavelength is not None:
            fields = _with_defaults(fields | {"wavelength": wavelength}, wavelength)
        return validate(cls, fields, wavelength)

    def to_dict(self) -> dict[str, Any]:
        """The keys of a scenario file, with bare SI numbers, as plain lists and dicts."""
        return {"format": FORMAT} | self.model_dump(mode="json", exclude_none=True)

    def value_at(self, key: str) -> Any:
        """The value at a dotted key, such as "max_power" or "users.2.center.x"."""
        if key == "frequency":
            return SPEED_OF_LIGHT / self.wavelength
        return paths.read(self, key)

    def with_value(self, key: str, value: Any) -> Self:
        """A copy with one value changed. Users count from 1, and "users.*.weight" sets all."""
        return self.with_values({key: value})

    def with_values(self, changes: Mapping[str, Any]) -> Self:
        """A copy with several values changed at once, checked only as a whole.

        Starting positions that a change to their user rules out are dropped.
        """
        data = self.to_dict()
        for key, value in changes.items():
            if key in ("frequency", "wavelength"):
                data.pop("wavelength" if key == "frequency" else "frequency", None)
            paths.write(data, key, value, changes)
        keeps_positions = any("positions" in key or key == "users" for key in changes)
        while True:
            try:
                return self.from_dict(data)
            except InputError as error:
                if keeps_positions or not re.fullmatch(r"users\.\d+\.positions", error.key):
                    raise
                paths.write(data, error.key, None)

    @property
    def user_names(self) -> tuple[str, ...]:
        return tuple(user.name or f"User {k}" for k, user in enumerate(self.users, 1))

    @property
    def user_colors(self) -> tuple[str, ...]:
        return tuple(user.color or user_color(k) for k, user in enumerate(self.users))

    @model_validator(mode="after")
    def _check(self) -> Self:
        checks.check_counts(self.users, self.scatterers)
        checks.check_scene(self)
        return self


def _wavelength_of(data: Mapping[str, Any]) -> float | None:
    if "wavelength" in data and "frequency" in data:
        raise InputError("give wavelength or frequency, not both", "frequency")
    if "frequency" in data:
        return SPEED_OF_LIGHT / FREQUENCY.parse_as("frequency", data["frequency"])
    return WAVELENGTH.parse_as("wavelength", data["wavelength"]) if "wavelength" in data else None


def _with_defaults(data: dict[str, Any], wavelength: float) -> dict[str, Any]:
    """Fill in the defaults that depend on other keys."""
    spacing = {"min_spacing": wavelength / 2}
    if data.get("target") is None and "transmit_array" in data:
        data.setdefault("receive_array", data["transmit_array"])
    for key in ("transmit_array", "receive_array"):
        if isinstance(array := data.get(key), Mapping):
            data[key] = array = {**spacing, **array}
            if array.get("length") is None and array.get("positions") is None:
                # A wrong count is reported by the validation proper.
                with suppress(TypeError, ValueError, KeyError, OverflowError):
                    array["length"] = half_wave_length(array["elements"], wavelength)
    if isinstance(data.get("users"), list | tuple):
        users = (u.model_dump() if isinstance(u, User) else u for u in data["users"])
        data["users"] = [{**spacing, **u} if isinstance(u, Mapping) else u for u in users]
    return data


def half_wave_length(elements: Any, wavelength: float) -> float | list[float]:
    if isinstance(elements, list | tuple):
        return [(math.floor(float(count)) - 1) * wavelength / 2 for count in elements]
    return (math.floor(float(elements)) - 1) * wavelength / 2
