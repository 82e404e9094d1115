"""A study as a form. Its entries are read as a study file's keys are."""

import re
from collections.abc import Iterable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QMenu, QPushButton, QSizePolicy

from nfisac.engines.options import ENGINES
from nfisac.errors import InputError
from nfisac.scenario.model import Scenario
from nfisac.scenario.units import format_in_unit, format_quantity
from nfisac.schemes.catalog import SCHEMES
from nfisac.studies.metrics import CONVERGENCE, metrics_for
from nfisac.studies.study import Study
from nfisac.studies.sweep import CONDITIONS, Sweep, numeric_spec, sweepable_fields
from nfisac.studies.workers import JOBS
from nfisac_gui.document.workspace import Workspace
from nfisac_gui.panels.forms import FormBesidePlot
from nfisac_gui.style.widgets import Chooser, menu_text, sentence, tooltip

_RANGE = re.compile(r"(.+?)\s+to\s+(.+?)(?:\s+in\s+(\S+).*)?", re.IGNORECASE)
_USUAL_METRICS = ("wsr", *(f"rate.{k}" for k in range(1, 9)), "sinr", "sensing-power", "iterations")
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


class StudyForm(FormBesidePlot):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(form_width=300)
        self._workspace = workspace
        self._loaded: Study | None = None
        self._offered_for: Scenario | None = None
        self.scene = Chooser("The scene that is swept", lambda _: self.follow_scene())
        self.field = Chooser("The field that is swept", self._suggest_values)
        self.values = _entry(sentence(_VALUES_FORMS), "10 dBm to 40 dBm in 7")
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
        self.error = _entry(CONDITIONS["position_error"].help, "0 mm")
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
        return self._workspace.document.scenario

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
        self.metrics.offer(labels | {CONVERGENCE: "WSR by iteration"})

    def load(self, study: Study) -> None:
        self._loaded = study
        self.scene.offer([(False, "The open scene"), (True, f"The study's: {study.scenario.name}")])
        self.scene.show_value(True)
        self.follow_scene()
        self.field.show_value(study.sweep.field)
        self.values.setText(_listed(study.sweep))
        self.values.setCursorPosition(0)
        self.scale.show_value("dB" if study.sweep.in_db else "linear")
        self.schemes.choose(study.schemes)
        self.metrics.choose(study.metrics)
        self.engine.show_value(study.options.engine)
        self.realizations.setText(str(study.realizations))
        self.starts.setText(str(study.options.starts or ""))
        self.error.setText(format_quantity(study.conditions.position_error, "length", 15))

    def study(self) -> Study:
        """Raises `InputError`. What the form does not show comes from the file, or the window."""
        self.follow_scene()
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
                "realizations": self.realizations.text(),
                "starts": self.starts.text().strip() or None,
                "position_error": self.error.text().strip() or 0,
                "rate_unit": workspace.preferences.information_unit,
            }
        )

    def where(self) -> dict[str, Any]:
        """Raises `InputError`."""
        text = self.workers.text().strip()
        return (
            {"scheduler": text} if ":" in text else {"jobs": JOBS.parse_as("workers", text or None)}
        )

    def _suggest_values(self, field: str) -> None:
        """A range about the present value, in the field's own unit."""
        spec, scenario = numeric_spec(self.scenario, field, ""), self.scenario
        present = {"position_error": scenario.wavelength / 8, "snapshots": 512, "false_alarm": 1e-4}
        value = present[field] if field in present else scenario.value_at(field)
        in_db = spec.kind in ("power", "ratio", "area") and value > 0
        ends = (value / 10, value * 10) if in_db else (value / 2, value * 2) if value else (0, 1)
        low, high = (min(max(end, spec.minimum), spec.maximum) for end in sorted(ends))
        self.values.setText(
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


def _swept(text: str) -> dict[str, Any]:
    """A comma parts values only with a space after it, since "0,5" is one number."""
    span = _RANGE.fullmatch(text.strip())
    parts = [span[1], span[2]] if span else re.split(r";|,\s", text)
    values = [value.strip() for value in parts if value.strip()]
    if ":" in text or not values:
        raise InputError(f"type {_VALUES_FORMS}", "values")
    if len({bool(re.search(r"[^\d\s.]$", value)) for value in values if value != "0"}) > 1:
        raise InputError("give every value its unit, or none", "values")
    return (
        {"start": span[1], "stop": span[2], "points": span[3] or 5} if span else {"values": values}
    )


def _listed(sweep: Sweep) -> str:
    kind = sweep.spec.kind
    if kind in ("power", "ratio") and not sweep.in_db:
        return "; ".join(format_in_unit(value, kind, "", digits=15) for value in sweep.values)
    return "; ".join(format_quantity(value, kind, 12) for value in sweep.values)
