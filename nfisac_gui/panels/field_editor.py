"""Editors for one field of a table, made from its description in the schema."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from nfisac.errors import InputError
from nfisac.scenario.schema import Choice, Quantity, Spec
from nfisac.scenario.units import format_in_unit, format_quantity, unit_of
from nfisac_gui.style.widgets import Chooser, label, sentence, tooltip

_PART_NAMES = {2: ("along x", "along y"), 3: ("x", "height", "z")}


@dataclass(frozen=True)
class Binding:
    """How an editor reaches the values behind dotted keys."""

    read: Callable[[str], Any]
    write: Callable[[str, Any], None]
    """Raises `InputError` for a wrong value."""
    wavelength: Callable[[], float]
    units: dict[str, str]
    """The unit last typed for each key, which its value goes on being shown in."""


class Entry(QLineEdit):
    """Escape brings back the value in force."""

    def __init__(self, revert: Callable[[], None]) -> None:
        super().__init__()
        self._revert = revert
        self.setMinimumWidth(36)

    def mark(self, wrong: bool) -> None:
        if wrong != bool(self.property("wrong")):
            self.setProperty("wrong", wrong)
            self.style().polish(self)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._revert()
        else:
            super().keyPressEvent(event)


class FieldEditor(QWidget):
    """A box for each number of the field. A wrong value stays in its box, with the reason."""

    def __init__(self, key: str, spec: Spec, binding: Binding, placeholder: str = "") -> None:
        super().__init__()
        self._key, self._spec, self._binding = key, spec, binding
        self.entries: dict[str, Entry] = {}
        self.chooser: Chooser | None = None
        self.error = label(role="wrong", wrap=True)
        self.error.hide()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        if isinstance(spec, Choice):
            options = [(option, option) for option in spec.options]
            self.chooser = Chooser(spec.help, partial(self._write, key), options)
            grid.addWidget(self.chooser)
        else:
            self._add_entries(grid, placeholder)
        self.refresh()

    def refresh(self) -> None:
        if self.chooser:
            self.chooser.show_value(self._binding.read(self._key))
        for key, entry in self.entries.items():
            text = self._text(key)
            if text != entry.text():
                entry.setText(text)
                entry.setCursorPosition(0)
            entry.setModified(False)
            entry.mark(False)
        self.error.hide()

    def commit(self) -> None:
        """Apply what has been typed but not yet entered."""
        for key in self.entries:
            self._enter(key)

    def _add_entries(self, grid: QGridLayout, placeholder: str) -> None:
        shape = np.shape(self._binding.read(self._key))
        for index in np.ndindex(shape):
            key = ".".join([self._key, *(str(part + 1) for part in index)])
            entry = self.entries[key] = Entry(self.refresh)
            part = f" ({_PART_NAMES[shape[-1]][index[-1]]})" if shape else ""
            entry.setToolTip(tooltip(self._spec.help))
            entry.setAccessibleName(self._spec.label + part)
            entry.setPlaceholderText(placeholder)
            entry.editingFinished.connect(partial(self._enter, key))
            row, column = (0, 0, *index)[-2:]
            grid.addWidget(entry, row, column)

    def _text(self, key: str) -> str:
        value, spec = self._binding.read(key), self._spec
        if value is None or not isinstance(spec, Quantity):
            return value or ""
        unit = self._binding.units.get(key)
        if unit and (value > 0 or not unit.startswith("dB")):
            return format_in_unit(value, spec.kind, unit, self._binding.wavelength())
        if spec.shape == "point":
            return format_quantity(value, "number", digits=8)
        return format_quantity(value, spec.kind)

    def _enter(self, key: str) -> None:
        entry, spec = self.entries[key], self._spec
        if not entry.isModified():
            return
        entry.setModified(False)
        text = entry.text().strip()
        value: str | int | None = text
        if isinstance(spec, Quantity) and spec.optional and not text and key == self._key:
            value = None
        elif isinstance(spec, Quantity) and spec.kind == "count" and text.isdecimal():
            value = int(text[:40])  # As text, a large seed would be rounded to a float.
        if not self._write(key, value):
            entry.mark(True)
            return
        if isinstance(spec, Quantity) and text:
            self._binding.units[key] = unit_of(text, spec.kind).partition("/")[0]
        self.refresh()

    def _write(self, key: str, value: object) -> bool:
        try:
            self._binding.write(key, value)
        except InputError as error:
            own = not error.key or self._key.endswith(error.key)
            self.error.setText(sentence(error.reason if own else str(error)))
            self.error.show()
            if self.chooser:
                self.chooser.show_value(self._binding.read(key))
            return False
        return True
