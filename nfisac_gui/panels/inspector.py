"""A form for the selection, with a row for every field that the schema describes."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QScrollArea, QWidget

from nfisac.engines.options import PAPER_ONLY, SolveOptions
from nfisac.scenario.model import FREQUENCY, Scenario
from nfisac.scenario.schema import Spec, specs_of
from nfisac.schemes.catalog import SCHEME_CHOICE
from nfisac_gui.document import edits
from nfisac_gui.document.document import Document
from nfisac_gui.document.things import MODEL, SCENE, SOLVER
from nfisac_gui.panels.facts import facts_about
from nfisac_gui.panels.field_editor import Binding, FieldEditor
from nfisac_gui.style.widgets import Chooser, Throttle, label, tooltip

_TITLES = {SCENE: "Scene", MODEL: "Channel model", SOLVER: "Solver"}
_DRAG_REFRESH_MS = 100


def option_binding(document: Document) -> Binding:
    return Binding(
        lambda key: getattr(document.options, key),
        document.set_option,
        lambda: document.scenario.wavelength,
        {},
    )


class Inspector(QScrollArea):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._units: dict[str, str] = {}
        self._layout_key: tuple = ()
        self.editors: dict[str, FieldEditor] = {}
        self.switch: Chooser | None = None
        """Changes which fields there are: line or plane, or how antennas start."""
        self.facts: dict[str, Any] = {}
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._later = Throttle(self, _DRAG_REFRESH_MS, self._refresh)
        document.changed.connect(self._follow)
        document.selection_changed.connect(self._refresh)
        document.replaced.connect(self._forget_units)
        document.rename_requested.connect(self._start_renaming)
        self._refresh()

    def commit(self) -> None:
        for editor in list(self.editors.values()):
            editor.commit()

    def _forget_units(self) -> None:
        self._units.clear()

    def _follow(self) -> None:
        if self._document.in_gesture:
            self._later.request()
        else:
            self._refresh()

    def _specs(self) -> dict[str, Spec]:
        selection, scenario = self._document.selection, self._document.scenario
        if selection == SOLVER:
            return specs_of(SolveOptions) | {"scheme": SCHEME_CHOICE}
        if selection == SCENE:
            name, wavelength, *rest = specs_of(Scenario).items()
            return dict([name, wavelength, ("frequency", FREQUENCY), *rest])
        specs = specs_of(type(scenario.value_at(selection)))
        return {f"{selection}.{key}": spec for key, spec in specs.items()}

    def _binding(self) -> Binding:
        document = self._document
        if document.selection == SOLVER:
            return option_binding(document)

        def write(key: str, value: object) -> None:
            field = next(part for part in reversed(key.split(".")) if not part.isdecimal())
            text = f"Change {field.replace('_', ' ')}"
            document.edit(text, document.scenario.with_value(key, value))

        def read(key: str) -> Any:
            return document.scenario.value_at(key)

        return Binding(read, write, lambda: document.scenario.wavelength, self._units)

    def _refresh(self) -> None:
        document, specs, binding = self._document, self._specs(), self._binding()
        facts = facts_about(document.scenario, document.things, document.selection)
        shapes = [(key, np.shape(binding.read(key))) for key in specs]
        layout_key = (shapes, [name for name, _ in facts])
        if layout_key != self._layout_key:
            self._layout_key = layout_key
            self._build(specs, binding, layout_key[1])
        thing = document.selected_thing
        self._title.setText(thing.name if thing else _TITLES[document.selection])
        for editor in self.editors.values():
            editor.refresh()
        for name, text in facts:
            self.facts[name].setText(text)

    def _build(self, specs: dict[str, Spec], binding: Binding, facts: list[str]) -> None:
        for editor in self.editors.values():
            for entry in editor.entries.values():
                # Losing the focus would enter half-typed text into a field that may be gone.
                entry.setModified(False)
        page = QWidget()
        page.setObjectName("panel")
        form = QFormLayout(page)
        form.setContentsMargins(8, 4, 8, 8)
        form.setVerticalSpacing(4)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._title = label(role="heading")
        self._title.setMinimumWidth(1)
        form.addRow(self._title)
        self.editors, self.switch = {}, None
        for key, spec in specs.items():
            self._add_field(form, key, spec, binding)
        if facts:
            form.addRow(label("Derived", "heading"))
        self.facts = {name: label(wrap=True) for name in facts}
        for name, value in self.facts.items():
            form.addRow(label(name, "muted", wrap=True), value)
        if old := self.takeWidget():
            # The edit that caused this may have come from one of its boxes.
            old.setParent(self)
            old.deleteLater()
        self.setWidget(page)

    def _add_field(self, form: QFormLayout, key: str, spec: Spec, binding: Binding) -> None:
        thing, field, value = (
            self._document.selected_thing,
            key.rpartition(".")[2],
            binding.read(key),
        )
        text = spec.label + " (m)" * (getattr(spec, "shape", "") == "point")
        if key == PAPER_ONLY[0]:
            form.addRow(label("Paper engine only", "heading"))
        if field == "elements":
            shapes = [(False, "Line"), (True, "Plane")]
            self.switch = Chooser("A line along x, or a plane", self._reshape, shapes)
            self.switch.show_value(isinstance(value, tuple))
            form.addRow(label("Shape", "muted"), self.switch)
        if field == "positions":
            origins = [(False, "From the seed"), (True, "Set by hand")]
            self.switch = Chooser(spec.help, partial(self._place_antennas, key), origins)
            self.switch.show_value(value is not None)
            form.addRow(label(text, "muted"), self.switch)
            if value is None:
                return
            text = "x, y"
        placeholder = thing.name if thing and field == "name" else "automatic" * (thing is None)
        editor = self.editors[key] = FieldEditor(key, spec, binding, placeholder)
        name = label(text, "muted")
        name.setToolTip(tooltip(spec.help))
        form.addRow(name, editor)
        form.addRow(editor.error)

    def _reshape(self, planar: bool) -> None:
        document, key = self._document, self._document.selection
        if planar != isinstance(document.scenario.value_at(f"{key}.elements"), tuple):
            self._switch_to("Change shape", partial(edits.reshaped, document.scenario, key, planar))

    def _place_antennas(self, key: str, by_hand: bool) -> None:
        document, thing = self._document, self._document.selected_thing
        assert thing
        offsets = edits.start_offsets(document.scenario, document.options.seed, thing.index)
        start = offsets.tolist() if by_hand else None
        self._switch_to("Change start", partial(document.scenario.with_value, key, start))

    def _switch_to(self, text: str, make: partial[Scenario]) -> None:
        switch, before = self.switch, self._document.scenario
        self._document.attempt(text, lambda: (make(), self._document.selection))
        if switch and self._document.scenario is before:
            self._layout_key = ()
            self._refresh()

    def _start_renaming(self) -> None:
        for key, editor in self.editors.items():
            if key.rpartition(".")[2] == "name":
                self.window().activateWindow()
                self.ensureWidgetVisible(editor)
                editor.entries[key].setFocus()
                editor.entries[key].selectAll()
