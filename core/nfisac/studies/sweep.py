"""The swept field of a study, and its values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from nfisac.errors import InputError
from nfisac.export.charts import plotted
from nfisac.robustness import POSITION_ERROR
from nfisac.scenario.chance import ZONE_KEYS, Zone
from nfisac.scenario.draws import KINDS
from nfisac.scenario.keys import spec_at
from nfisac.scenario.model import FREQUENCY, Scenario
from nfisac.scenario.schema import Choice, Quantity, Table, specs_of
from nfisac.scenario.units import SI_UNITS, format_in_unit, format_quantity, in_wavelengths, unit_of
from nfisac.sensing.settings import FALSE_ALARM, SNAPSHOTS

MAX_POINTS = 1000
CONDITIONS = {"position_error": POSITION_ERROR, "snapshots": SNAPSHOTS, "false_alarm": FALSE_ALARM}
_POINTS = Quantity("", "", "count", 1, MAX_POINTS)
_SCALE = Choice("", "", ("linear", "db"))
_PARTS = {*"xyz", "height", "width", "yaw", "pitch", "roll", "azimuth", "elevation", "low", "high"}
_TABLE_NAMES = {"users": "User", "targets": "Target", "scatterers": "Scatterer", "model": ""}
_TABLE_NAMES |= {"paths": "path"}
# These can be swept where the scene leaves them out.
_OPTIONAL = ("min_rate", "min_gain", "max_position_bound", "paths", "rician_factor", "gain")


class SweepTable(Table):
    """The [sweep] table as written."""

    field: str
    values: list[Any] | None = None
    start: Any = None
    stop: Any = None
    points: Any = None
    scale: Any = None
    complement: str | None = None
    label: str | None = None
    also: list[str] = []  # noqa: RUF012


@dataclass(frozen=True)
class Sweep:
    field: str
    values: tuple[float, ...]
    """SI and linear."""
    in_db: bool
    spec: Quantity
    complement: str | None = None
    """A field that is set to one minus the value."""
    label: str | None = None
    also: tuple[str, ...] = ()
    """Fields that are set to the same value."""
    waves: tuple[float, ...] = ()
    """The values in wavelengths, if they were all written so."""
    of_copies: bool = False
    """Whether the field is that of every user, target or scatterer, as they are copies of one."""

    @classmethod
    def of(cls, table: SweepTable, scenario: Scenario, name: str = "sweep") -> Self:
        """`name` is the table's in the file."""
        try:
            spec = numeric_spec(scenario, table.field, "field")
            if table.complement:
                numeric_spec(scenario, table.complement, "complement")
            if any(numeric_spec(scenario, key, "also").kind != spec.kind for key in table.also):
                raise InputError(f"must name fields in the unit of {table.field}", "also")
            if table.complement in table.also:
                raise InputError(f'"{table.complement}" is the complement already', "also")
            in_db = all(map(_in_db, table.values or [table.start, table.stop]))
            if table.scale is not None:
                in_db = _SCALE.parse_as("scale", table.scale) == "db"
            values = _values(table, spec, in_db, scenario.wavelength)
        except InputError as error:
            raise error.under(name) from None
        waves: tuple[float, ...] = ()
        written = table.values or [table.start, table.stop]
        if all(
            in_wavelengths(unit_of(x, spec.kind) if isinstance(x, str) else "") for x in written
        ):
            waves = tuple(sorted({float(f"{x / scenario.wavelength:.12g}") for x in values}))
            values = tuple(x * scenario.wavelength for x in waves)
        kind, _, rest = table.field.partition(".1.")
        entries = getattr(scenario, kind) if kind in KINDS and rest != "copies" else []
        copied = len(entries) == 1 and entries[0].copies > 1
        others = table.complement, table.label, tuple(table.also), waves, copied
        return cls(table.field, values, in_db, spec, *others)

    def changes(self, value: float) -> dict[str, float]:
        alike = dict.fromkeys((self.field, *self.also), value)
        return alike | ({self.complement: 1 - value} if self.complement else {})

    def describe(self, value: float, rate_unit: str = "nat") -> str:
        if self.waves and value in self.values:
            return f"{self.name} = {self.waves[self.values.index(value)]:.4g} λ"
        if self.spec.kind == "rate":
            return f"{self.name} = {format_in_unit(value, 'rate', f'{rate_unit}/s/Hz', digits=4)}"
        return f"{self.name} = {format_quantity(value, self.spec.kind, 4)}"

    @property
    def name(self) -> str:
        field = self.field.replace(".1.", ".*.", 1) if self.of_copies else self.field
        return self.label or field_label(field, self.spec)

    def axis(self, rate_unit: str = "nat") -> tuple[str, np.ndarray]:
        """The axis label with its unit, and the values in that unit."""
        values, kind = np.array(self.values, dtype=float), self.spec.kind
        unit = SI_UNITS.get(kind, "")
        if self.in_db:
            unit = {"power": "dBm", "area": "dBsm"}.get(kind, f"dB re 1 {unit}" if unit else "dB")
            values = np.round(10 * np.log10(values) + 30 * (kind == "power"), 9)
        elif self.waves:
            unit, values = "λ", np.array(self.waves)
        elif kind == "rate":
            values, unit = plotted(values, "rate", rate_unit)
            values = values.round(9)
        elif kind == "angle":
            unit, values = "°", np.round(np.degrees(values), 9)
        elif kind == "frequency":
            unit, values = "GHz", values / 1e9
        elif kind == "length" and np.abs(values).max() < 1:
            unit, factor = ("cm", 100) if np.abs(values).max() >= 0.01 else ("mm", 1000)
            values = np.round(values * factor, 12)
        return f"{self.name} ({unit})" if unit else self.name, values

    def to_dict(self) -> dict[str, Any]:
        scale = "dB" if self.in_db else "linear"
        values = [*([f"{x:.12g} λ" for x in self.waves] or self.values)]
        table = {"field": self.field, "values": values, "scale": scale}
        others = {"complement": self.complement, "label": self.label, "also": list(self.also)}
        return table | {key: value for key, value in others.items() if value}


def sweepable_fields(scenario: Scenario) -> dict[str, str]:
    """Every numeric field's key and label."""
    tables: dict[str, Table] = {"": scenario}

    def add(key: str, entries: tuple[Table, ...]) -> None:
        tables.update({f"{key}.*.": entry for entry in entries[:1]})
        tables.update({f"{key}.{k}.": entry for k, entry in enumerate(entries, 1)})

    add("users", scenario.users)
    if len(scenario.targets) == 1:
        tables["target."] = scenario.targets[0]
    else:
        add("targets", scenario.targets)
    for key in ("transmit_array", "receive_array", "model"):
        tables[f"{key}."] = getattr(scenario, key)
    add("scatterers", scenario.scatterers)
    fields = {owner + key: spec for owner, table in tables.items() for key, spec in _numbers(table)}
    fields |= {"frequency": FREQUENCY, **CONDITIONS}
    return {key: field_label(key, spec) for key, spec in fields.items()}


def _numbers(table: Table) -> Iterator[tuple[str, Quantity]]:
    """The keys within `table` that hold one number each, and have an effect."""
    for name, spec in specs_of(type(table)).items():
        value = getattr(table, "region_size" if name == "region" else name)
        idle = name == "min_spacing" and not getattr(table, "moves", False)
        idle |= isinstance(table, Zone) and name not in ZONE_KEYS[table.shape]
        unset = value is None and name not in _OPTIONAL
        if not isinstance(spec, Quantity) or spec.shape == "pairs" or idle or unset:
            continue
        if type(value) is not tuple:
            yield name, spec
            continue
        parts = {"point": "xyz", "list": range(1, len(value) + 1)}.get(spec.shape, spec.parts)
        yield from ((f"{name}.{part}", spec) for part in parts)
    for name in ("zone", "fading"):
        if inner := getattr(table, name, None):
            yield from ((f"{name}.{key}", spec) for key, spec in _numbers(inner))


def numeric_spec(scenario: Scenario, field: str, key: str) -> Quantity:
    """How one value of `field` is read."""
    if field in CONDITIONS or field == "frequency":
        return CONDITIONS.get(field, FREQUENCY)
    try:
        spec, value = spec_at(scenario, field), scenario.value_at(field)
    except InputError as error:
        raise InputError(f'"{field[:60]}": {error.reason}', key) from None
    if isinstance(value, tuple):
        part = (
            spec.parts[0]
            if isinstance(spec, Quantity) and spec.shape not in ("pairs", "list")
            else "1"
        )
        raise InputError(f'"{field}" has several parts; name one, as in "{field}.{part}"', key)
    # A value that the scene leaves out, such as a region's side, can be swept all the same.
    if not isinstance(spec, Quantity) or (value is None and spec.shape != "scalar"):
        raise InputError(f'"{field}" is not a number', key)
    return replace(spec, shape="scalar", optional=False)


def field_label(field: str, spec: Quantity) -> str:
    """Such as "User 2 centre x" for "users.2.center.x"."""
    *owners, last = field.split(".")
    axis = f" {last}" if last.isdecimal() or (last in _PARTS and spec.label.lower() != last) else ""
    if "positions" in owners:
        axis, owners = f" {owners[-1]}{axis}", owners[:-1]
    owners = owners[:-1] if axis else owners
    name = spec.label if spec.label.startswith(("SINR", "Rician")) else spec.label.lower()
    if axis in (" yaw", " pitch", " roll"):
        name, axis = last, ""
    if owners[1:2] == ["*"]:
        text = " ".join([*owners[2:], f"{name}{axis} of each {_TABLE_NAMES[owners[0]].lower()}"])
    else:
        owner = " ".join(_TABLE_NAMES.get(part, part.replace("_", " ")) for part in owners)
        text = f"{owner} {name}{axis}".strip()
    return text[0].upper() + text[1:]


def _in_db(value: object) -> bool:
    return isinstance(value, str) and "db" in value.lower()


def _is_bare(value: object) -> bool:
    return value != 0 and not (isinstance(value, str) and value.strip()[-1:].isalpha())


def _values(table: SweepTable, spec: Quantity, in_db: bool, wavelength: float) -> tuple:
    ranged = [part is not None for part in (table.start, table.stop, table.points)]
    if (table.values is None and not all(ranged)) or (table.values is not None and any(ranged)):
        raise InputError("give either values, or all of start, stop and points")
    if table.values is not None and not 0 < len(table.values) <= MAX_POINTS:
        raise InputError(f"must hold 1 to {MAX_POINTS} values", "values")
    written = [("values", v) for v in table.values or ()] or [
        ("start", table.start),
        ("stop", table.stop),
    ]
    values = [spec.parse_as(key, value, wavelength) for key, value in written]
    if any(map(_in_db, (v for _, v in written))) and any(_is_bare(v) for _, v in written):
        raise InputError("a bare number is linear, not dB; give every value its unit")
    if in_db and min(values) <= 0:
        raise InputError("a dB scale needs values above zero", "scale")
    if table.values is None:
        points = _POINTS.parse_as("points", table.points)
        spread = (np.geomspace if in_db else np.linspace)(values[0], values[1], points).tolist()
        values = [round(x) if spec.kind == "count" else float(f"{x:.14g}") for x in spread]
    return tuple(sorted(set(values)))
