"""A study as a form. Its entries are read as a study file's keys are."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QMenu, QPushButton, QSizePolicy

from nfisac.engines.options import ENGINES
from nfisac.errors import InputError
from nfisac.scenario.model import Scenario
from nfisac.scenario.units import Kind, format_in_unit, format_quantity, unit_of, with_unit
from nfisac.schemes.catalog import SCHEMES
from nfisac.studies.metrics import CONVERGENCE, metrics_for
from nfisac.studies.study import Study
from nfisac.studies.sweep import CONDITIONS, Sweep, numeric_spec, sweepable_fields
from nfisac.studies.workers import JOBS
from nfisac_gui.document.workspace import Workspace
from nfisac_gui.panels.field_editor import as_typed
from nfisac_gui.panels.forms import FormBesidePlot
from nfisac_gui.panels.sweep_tree import FieldChooser
from nfisac_gui.style.widgets import Chooser, menu_text, sentence, tooltip

_RANGE = re.compile(r"(.+?)\s+to\s+(.+?)(?:\s+in\s+(\S+).*)?", re.IGNORECASE)
_USUAL_METRICS = (
    *("wsr", *(f"{name}.{k}" for name in ("rate", "sinr") for k in range(1, 9))),
    *("sinr", "sensing-power", "iterations"),
)
_FIRST_GUESSES = {"rate": 1.0, "power": 1.0, "length": 0.01}
"""For a demand that the scene does not make yet."""
_VALUES_FORMS = 'a list, "1 cm; 2 cm; 5 cm", or a range, "10 dBm to 40 dBm in 7"'


class Checklist(QPushButton):
    """A drop-down list in which any number of entries can be ticked."""

    def __init__(self, tip: str, chosen: Iterable[str]) -> None:
        super().__init__()
        self._chosen, self._labels = list(chosen), dict[str, str]()
        self._menu = QMenu(self)
        self._menu.triggered.connect(lambda entry: self._flip(entry.data()))
        self.setMenu(self._menu)
        self.setObjectName("list")
        self.setToolTip(tooltip(tip))
        self.setAccessibleName(tip)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    @property
    def chosen(self) -> list[str]:
        return [key for key in self._chosen if key in self._labels]

    def choose(self, keys: Iterable[str]) -> None:
        self._chosen = list(keys)
        self.offer(self._labels)

    def put_first(self, key: str) -> None:
        self.choose(dict.fromkeys([key, *self._chosen]))

    def offer(self, labels: dict[str, str]) -> None:
        self._labels = labels
        self._menu.clear()
        for key, text in labels.items():
            entry = self._menu.addAction(menu_text(text))
            entry.setData(key)
            entry.setCheckable(True)
            entry.setChecked(key in self._chosen)
        self._summarise()

    def _flip(self, key: str) -> None:
        self._chosen = [k for k in self._chosen if k != key] + [key] * (key not in self._chosen)
        self._summarise()

    def _summarise(self) -> None:
        names = [self._labels[key] for key in self.chosen]
        text = ", ".join(names) or "None"
        self.setText(menu_text(text if len(text) < 22 else f"{names[0][:16]} + {len(names) - 1}"))


class UnitEntry(QLineEdit):
    """Bare numbers take the unit of a value beside them, or else the one that was on display."""

    def __init__(self, tip: str, kind: Callable[[], Kind]) -> None:
        super().__init__()
        self.setToolTip(tooltip(tip))
        self.setAccessibleName(tip)
        self._kind, self._unit = kind, ""
        self.editingFinished.connect(self.complete)

    def show_text(self, text: str) -> None:
        self._unit = ""
        self.setText(text)
        self.complete()
        self.setCursorPosition(0)

    def complete(self) -> None:
        """Write the units out, so that the box shows what will be run."""
        values, count = _parted(self.text())
        # What is wrong with a value is said when the study is run.
        with suppress(InputError):
            units = [unit_of(value, self._kind()) for value in values]
            given = [unit for unit in units if unit] or [self._unit]
            full = [
                with_unit(value, next(filter(None, units[k:]), given[-1]))
                for k, value in enumerate(values)
            ]
            self._unit = given[-1]
            if full != values:
                self.setText(f"{full[0]} to {full[1]} in {count}" if count else "; ".join(full))


class StudyForm(FormBesidePlot):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(form_width=300)
        self._workspace = workspace
        self._loaded: Study | None = None
        self._offered_for: Scenario | None = None
        self._lead = "wsr"
        self.scene = Chooser("The scene that is swept", lambda _: self.follow_scene())
        self.field = FieldChooser("The field that is swept", self._suggest_values)
        self.values = UnitEntry(sentence(_VALUES_FORMS), self._swept_kind)
        scales = [("dB", "dB"), ("linear", "Linear")]
        self.scale = Chooser("How a range is spaced, and the axis drawn", _nothing, scales)
        self.schemes = Checklist("The schemes to compare", ("movable", "fixed"))
        self.schemes.offer({key: scheme.label for key, scheme in SCHEMES.items()})
        self.metrics = Checklist("What to measure", _USUAL_METRICS)
        self.engine = Chooser("The engine", _nothing, [(name, name.title()) for name in ENGINES])
        self.realizations = _entry("Random placements at each point", "20")
        self.starts = _entry(
            "Local ascents in each solve; empty for the engine's choice", "1", "auto"
        )
        self.error = UnitEntry(CONDITIONS["position_error"].help, lambda: "length")
        self.error.show_text("0 mm")
        self.values.show_text("10 dBm to 40 dBm in 7")
        self.workers = _entry(
            "A number of processes, or a Dask scheduler's address", "", "all cores"
        )
        for chooser in (self.scene, self.field):
            chooser.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            chooser.view().setMinimumWidth(260)
            chooser.view().setTextElideMode(Qt.TextElideMode.ElideMiddle)
        for name, widget in (
            ("Scene", self.scene),
            ("Sweep", self.field),
            ("Values", self.values),
            ("Scale", self.scale),
            ("Schemes", self.schemes),
            ("Metrics", self.metrics),
            ("Realisations", self.realizations),
            ("Engine", self.engine),
            ("Starts", self.starts),
            ("Position error", self.error),
            ("Workers", self.workers),
        ):
            self.add_row(name, widget)
        self.scene.offer([(False, "The open scene")])

    @property
    def scenario(self) -> Scenario:
        if self._loaded and self.scene.currentData():
            return self._loaded.scenario
        return self._workspace.document.template

    def follow_scene(self) -> None:
        """Offer the fields and metrics that the scene has now."""
        if (scenario := self.scenario) is self._offered_for:
            return
        self._offered_for, field = scenario, self.field.currentData() or "max_power"
        fields = sweepable_fields(scenario)
        if self._loaded and self._loaded.scenario is scenario:
            fields.setdefault(self._loaded.sweep.field, self._loaded.sweep.name)
        self.field.offer(fields.items())
        self.field.show_value(field if field in fields else "max_power")
        if field not in fields:
            self._suggest_values("max_power")
        labels = {key: metric.label for key, metric in metrics_for(scenario).items()}
        self.metrics.offer(labels | {CONVERGENCE: f"{labels[CONVERGENCE]} by iteration"})
        # The objective's own metric comes first, and a new objective brings its own.
        if (lead := next(iter(labels))) != self._lead:
            self._lead = lead
            self.metrics.put_first(lead)

    def sweep(self, field: str) -> None:
        """Of the open scene."""
        self.scene.show_value(False)
        self.follow_scene()
        self.field.show_value(field)
        self._suggest_values(field)
        self.values.setFocus()

    def load(self, study: Study) -> None:
        self._loaded = study
        self.scene.offer([(False, "The open scene"), (True, f"The study's: {study.scenario.name}")])
        self.scene.show_value(True)
        self.follow_scene()
        self.field.show_value(study.sweep.field)
        self.values.show_text(_listed(study.sweep))
        self.scale.show_value("dB" if study.sweep.in_db else "linear")
        self.schemes.choose(study.schemes)
        self.metrics.choose(study.metrics)
        self.engine.show_value(study.options.engine)
        self.realizations.setText(str(study.realizations))
        self.starts.setText(str(study.options.starts or ""))
        error = study.conditions.position_error
        self.error.show_text(format_quantity(error, "length", 15) if error else "0 mm")

    def study(self) -> Study:
        """Raises `InputError`. What the form does not show comes from the file, or the window."""
        self.follow_scene()
        for entry in (self.values, self.error):
            entry.complete()
        workspace, loaded, field = self._workspace, self._loaded, self.field.currentData()
        sweep = {"field": field, "scale": self.scale.currentData()} | _swept(self.values.text())
        name = f"{self.scenario.name[:100]}: {self.field.currentText()}"
        if loaded and self.scene.currentData():
            keys = loaded.to_dict()
        else:
            options, sensing = workspace.document.options, workspace.analysis.settings
            rest = options.model_dump(exclude={"engine", "scheme", "seed", "starts"})
            keys = {"seed": options.seed, "options": rest}
            keys |= {"snapshots": sensing.snapshots, "false_alarm": sensing.false_alarm}
        if loaded and field == loaded.sweep.field:
            sweep |= {"complement": loaded.sweep.complement, "label": loaded.sweep.label}
            name = loaded.name if self.scene.currentData() else name
        return Study.from_dict(
            keys
            | {
                "name": name,
                "scenario": self.scenario,
                "sweep": sweep,
                "schemes": self.schemes.chosen,
                "metrics": self.metrics.chosen,
                "engine": self.engine.currentData(),
                "realizations": as_typed(self.realizations.text()),
                "starts": as_typed(self.starts.text()) or None,
                "position_error": as_typed(self.error.text()) or 0,
                "rate_unit": workspace.preferences.information_unit,
            }
        )

    def where(self) -> dict[str, Any]:
        """Raises `InputError`."""
        text = self.workers.text().strip()
        return (
            {"scheduler": text} if ":" in text else {"jobs": JOBS.parse_as("workers", text or None)}
        )

    def _swept_kind(self) -> Kind:
        return numeric_spec(self.scenario, self.field.currentData() or "max_power", "").kind

    def _suggest_values(self, field: str) -> None:
        """A range about the present value, in the field's own unit."""
        spec, scenario = numeric_spec(self.scenario, field, ""), self.scenario
        present = {"position_error": scenario.wavelength / 8, "false_alarm": 1e-4}
        value = present[field] if field in present else scenario.value_at(field)
        value = (
            _FIRST_GUESSES.get(spec.kind, 1.0)
            if value is None or (spec.kind == "ratio" and not value)
            else value
        )
        in_db = spec.kind in ("power", "ratio", "area") and value > 0
        ends = (value / 10, value * 10) if in_db else (value / 2, value * 2) if value else (0, 1)
        ends = (value - math.pi / 3, value + math.pi / 3) if spec.kind == "angle" else ends
        low, high = (min(max(end, spec.minimum), spec.maximum) for end in sorted(ends))
        self.values.show_text(
            f"{format_quantity(low, spec.kind, 4)} to {format_quantity(high, spec.kind, 4)} in 5"
        )
        self.scale.show_value("dB" if in_db else "linear")


def _nothing(_value: object) -> None:
    pass


def _entry(tip: str, text: str, placeholder: str = "") -> QLineEdit:
    entry = QLineEdit(text, placeholderText=placeholder)
    entry.setToolTip(tooltip(tip))
    entry.setAccessibleName(tip)
    return entry


def _parted(text: str) -> tuple[list[str], str]:
    """The values of a list, or the ends of a range and its count.

    A comma parts values only with a space after it, since "0,5" is one number.
    """
    if span := _RANGE.fullmatch(text.strip()):
        return [str(as_typed(end)) for end in span.group(1, 2)], span[3] or "5"
    typed = as_typed(text)
    parts = typed if isinstance(typed, list) else map(as_typed, re.split(r";|,\s", typed))
    return [str(part) for part in parts if part], ""


def _swept(text: str) -> dict[str, Any]:
    values, count = _parted(text)
    if ":" in text or not values:
        raise InputError(f"type {_VALUES_FORMS}", "values")
    return {"start": values[0], "stop": values[1], "points": count} if count else {"values": values}


def _listed(sweep: Sweep) -> str:
    kind = sweep.spec.kind
    if kind in ("power", "ratio") and not sweep.in_db:
        unit = "W" * (kind == "power")
        return "; ".join(format_in_unit(value, kind, unit, digits=15) for value in sweep.values)
    return "; ".join(format_quantity(value, kind, 12) for value in sweep.values)
