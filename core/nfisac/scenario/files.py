"""Scenario files. Saving edits the text that was loaded, so its comments and units stay."""

import math
from pathlib import Path
from typing import Any

import tomlkit

from nfisac.errors import InputError
from nfisac.files.atomic import write_text
from nfisac.files.toml import parse_toml, read_toml_text
from nfisac.scenario.model import FORMAT, FREQUENCY, Scenario, half_wave_length
from nfisac.scenario.parts import AntennaArray
from nfisac.scenario.schema import Quantity, Spec, Table, specs_of
from nfisac.scenario.units import format_in_unit, format_quantity, unit_of


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario file. Raises `InputError`, naming the file, the key and the likely fix."""
    return load_scenario_and_text(path)[0]


def load_scenario_and_text(path: str | Path) -> tuple[Scenario, str]:
    try:
        text = read_toml_text(path)
        return parse_scenario(text), text
    except InputError as error:
        raise error.in_file(path) from None


def parse_scenario(text: str) -> Scenario:
    return Scenario.from_dict(parse_toml(text))


def save_scenario(scenario: Scenario, path: str | Path, template: str | None = None) -> None:
    """Write a scenario file atomically, keeping the comments and units of `template`.

    Without a template, those of the scenario file already at `path` are kept.
    """
    if template is None and Path(path).is_file():
        try:
            template = load_scenario_and_text(path)[1]
        except InputError:
            template = None
    write_text(path, scenario_text(scenario, template))


def scenario_text(scenario: Scenario, template: str | None = None) -> str:
    """TOML that reads back as `scenario`, changing as little of the valid `template` as it can."""
    document = tomlkit.parse(template or f"format = {FORMAT}\n")
    before = parse_scenario(template) if template else None
    writer = _Writer(scenario.wavelength, terse=bool(template))
    by_frequency = "frequency" in document
    if by_frequency:
        writer.set_value(document, "frequency", FREQUENCY, scenario.value_at("frequency"))
    writer.set_values(document, scenario, skip="wavelength" if by_frequency else "")
    for key in ("transmit_array", "receive_array", "target"):
        writer.set_table(document, key, getattr(scenario, key))
    for key in ("users", "scatterers"):
        writer.set_tables(document, key, getattr(scenario, key), getattr(before, key, ()))
    if "model" in document or scenario.model != type(scenario.model)():
        writer.set_table(document, "model", scenario.model)
    return tomlkit.dumps(document)


class _Writer:
    """With `terse`, a key that the file leaves out stays out while it has its default value."""

    def __init__(self, wavelength: float, terse: bool) -> None:
        self.wavelength, self.terse = wavelength, terse

    def set_table(self, document: Any, key: str, table: Table | None) -> None:
        if table is None:
            document.pop(key, None)
        elif key in document:
            self.set_values(document[key], table)
        else:
            document[key] = self.set_values(tomlkit.table(), table)

    def set_tables(self, document: Any, key: str, tables: tuple, before: tuple) -> None:
        written = list(document.get(key, ()))
        origins = _origins(tables, before)
        if origins == list(range(len(before))):
            for entry, table in zip(written, tables, strict=True):
                self.set_values(entry, table)
            return
        if not tables:
            del document[key]
            return
        entries = tomlkit.aot()
        for table, origin in zip(tables, origins, strict=True):
            entry = written[origin] if origin is not None else tomlkit.table()
            if not isinstance(entry, tomlkit.items.Table):
                entry = tomlkit.item(entry.unwrap())
            entries.append(self.set_values(entry, table))
        if not isinstance(document.get(key), tomlkit.items.AoT):
            document.pop(key, None)
        document[key] = entries

    def set_values(self, written: Any, table: Table, skip: str = "") -> Any:
        for key, spec in specs_of(type(table)).items():
            value = getattr(table, key)
            is_default = value == self._default(table, key) and (self.terse or value == "")
            if value is None:
                written.pop(key, None)
            elif key != skip and (key in written or not is_default):
                self.set_value(written, key, spec, value)
        return written

    def _default(self, table: Table, key: str) -> Any:
        if isinstance(table, AntennaArray) and key == "length":
            length = half_wave_length(table.elements, self.wavelength)
            return tuple(length) if isinstance(length, list) else length
        return (
            self.wavelength / 2 if key == "min_spacing" else type(table).model_fields[key].default
        )

    def set_value(self, written: Any, key: str, spec: Spec, value: Any) -> None:
        old = written.unwrap().get(key)
        new = self._spell(spec, value, old) if isinstance(spec, Quantity) else value
        if new != old:
            written[key] = new

    def _spell(self, spec: Quantity, value: Any, old: Any) -> Any:
        """`value` in the unit of `old` where that is exact, and else as a bare number."""
        if isinstance(value, tuple):
            olds = old if isinstance(old, list) and len(old) == len(value) else [0] * len(value)
            return [self._spell(spec, *pair) for pair in zip(value, olds, strict=True)]
        spellings = [] if isinstance(old, list) or old is None else [old]
        if isinstance(old, str) and (unit := unit_of(old, spec.kind)):
            spellings.append(format_in_unit(value, spec.kind, unit, self.wavelength, digits=12))
        if old is None and spec.kind not in ("number", "count"):
            spellings.append(format_quantity(value, spec.kind))
        return next((text for text in spellings if self._reads_as(text, spec, value)), value)

    def _reads_as(self, text: Any, spec: Quantity, value: float) -> bool:
        try:
            read = Quantity("", "", spec.kind).parse(text, self.wavelength)
        except InputError:
            return False
        # A frequency has been through c / (c / f), which may cost its last bit.
        return math.isclose(read, value, rel_tol=1e-15) if spec is FREQUENCY else read == value


def _origins(tables: tuple, before: tuple) -> list[int | None]:
    """For each table, the one in the old file that it most resembles, so comments follow it."""
    pairs = sorted(
        (-sum(a == b for a, b in zip(new, old, strict=True)), abs(i - j), i, j)
        for i, new in enumerate(tables)
        for j, old in enumerate(before)
    )
    origins: list[int | None] = [None] * len(tables)
    taken = set()
    for *_, i, j in pairs:
        if origins[i] is None and j not in taken:
            origins[i] = j
            taken.add(j)
    return origins
