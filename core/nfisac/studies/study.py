"""A study: one field swept, schemes compared, results averaged over random placements."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

import tomlkit

from nfisac.engines.options import SolveOptions
from nfisac.errors import InputError
from nfisac.export.charts import RATE_UNITS
from nfisac.files.atomic import write_text
from nfisac.files.toml import parse_toml, read_toml_text
from nfisac.physics.link import OwnProblem
from nfisac.scenario.examples import examples
from nfisac.scenario.files import load_scenario, scenario_text
from nfisac.scenario.model import Scenario
from nfisac.scenario.schema import Choice, Quantity, Table, Text, check_format, validate
from nfisac.schemes.catalog import SCHEME_CHOICE
from nfisac.sensing.settings import DEFAULT_FALSE_ALARM
from nfisac.solving import slowness_warning
from nfisac.studies.metrics import OBJECTIVE, Conditions, Metric, metric_key, metrics_for
from nfisac.studies.sweep import CONDITIONS, Sweep, SweepTable

FORMAT = 2
MAX_SOLVES = 1_000_000
REALIZATIONS = Quantity("Realisations", "Random placements at each point", "count", 1, 100_000)
_TOP_OPTIONS = ("engine", "seed", "starts")


class _StudyTable(Table):
    """The file as written."""

    format: Any = FORMAT
    name: Annotated[str, Text("Name", "")] = "Untitled study"
    scenario: Any = None
    example: str | None = None
    set: dict[str, Any] = {}  # noqa: RUF012
    sweep: SweepTable
    schemes: list[Any] = ["movable", "fixed"]  # noqa: RUF012
    metrics: list[Any] = [OBJECTIVE]  # noqa: RUF012
    realizations: Annotated[int, REALIZATIONS] = 20
    rate_unit: Annotated[str, Choice("", "", tuple(RATE_UNITS))] = "nat"
    engine: Any = "fast"
    seed: Any = 0
    starts: Any = None
    options: dict[str, Any] = {}  # noqa: RUF012
    position_error: Any = 0.0
    snapshots: Any = None
    false_alarm: Any = DEFAULT_FALSE_ALARM


@dataclass(frozen=True)
class Study:
    """Realisation i uses the seed `seed` + i at every point and for every scheme."""

    name: str
    scenario: Scenario
    sweep: Sweep
    schemes: tuple[str, ...]
    metrics: tuple[str, ...]
    realizations: int
    rate_unit: str
    options: SolveOptions
    conditions: Conditions
    own: OwnProblem | None = None
    """The functions given to `run_study`, which no file holds."""

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], folder: str | Path = ".") -> Self:
        """From the keys of a study file. `scenario` is a path from `folder`, or a scenario."""
        if not isinstance(data, Mapping):
            raise InputError("a study must be a table of keys and values")
        if "users" in data and "sweep" not in data:
            raise InputError("is a scenario and not a study; see nfisac solve")
        check_format(data, FORMAT)
        table = validate(_StudyTable, dict(data))
        scenario = _scenario(table, Path(folder))
        if table.snapshots is None:
            table = table.model_copy(update={"snapshots": scenario.snapshots})
        for key in ("schemes", "metrics"):
            if not getattr(table, key):
                raise InputError("must name at least one", key)
        study = cls(
            table.name,
            scenario,
            Sweep.of(table.sweep, scenario),
            tuple(dict.fromkeys(SCHEME_CHOICE.parse_as("schemes", name) for name in table.schemes)),
            tuple(dict.fromkeys(metric_key(name, scenario) for name in table.metrics)),
            table.realizations,
            table.rate_unit,
            _options(table),
            Conditions(
                *(
                    s.parse_as(k, getattr(table, k), scenario.wavelength)
                    for k, s in CONDITIONS.items()
                )
            ),
        )
        if study.solves > MAX_SOLVES:
            reason = f"{study.solves:,} solves in all are past the limit of {MAX_SOLVES:,}"
            raise InputError(reason, "realizations")
        return study

    @property
    def solves(self) -> int:
        return len(self.sweep.values) * len(self.schemes) * self.realizations

    @property
    def known_metrics(self) -> dict[str, Metric]:
        return metrics_for(self.scenario, bool(self.own and self.own.objective))

    def metric_key(self, text: str) -> str:
        return metric_key(text, self.scenario, bool(self.own and self.own.objective))

    def with_own_problem(self, own: OwnProblem | None) -> Self:
        """An objective of one's own becomes the first metric."""
        study = replace(self, own=own)
        keys = (OBJECTIVE, *self.metrics) if own and own.objective else self.metrics
        return replace(study, metrics=tuple(dict.fromkeys(map(study.metric_key, keys))))

    def slowness_warning(self) -> str | None:
        return slowness_warning(self.scenario, self.options, self.solves)

    def to_dict(self) -> dict[str, Any]:
        """The keys of a study file that stands alone: the scenario is part of it."""
        options = self.options.model_dump(exclude_defaults=True)
        conditions = self.conditions._asdict()
        if self.conditions.snapshots == self.scenario.snapshots:
            del conditions["snapshots"]
        return {
            "format": FORMAT,
            "name": self.name,
            "schemes": list(self.schemes),
            "metrics": list(self.metrics),
            "realizations": self.realizations,
            "rate_unit": self.rate_unit,
            "engine": self.options.engine,
            **{key: options.pop(key) for key in _TOP_OPTIONS if key in options},
            **conditions,
            **({"options": options} if options else {}),
            "sweep": self.sweep.to_dict(),
            "scenario": self.scenario.to_dict(),
        }

    def with_values(self, **changes: Any) -> Self:
        """A copy with some of a study file's top-level keys changed."""
        return self.from_dict(self.to_dict() | changes)

    def save(self, path: str | Path) -> None:
        keys = {key: value for key, value in self.to_dict().items() if key != "scenario"}
        scene = re.sub(r"(?m)^\[+(?=[a-z])", r"\g<0>scenario.", scenario_text(self.scenario))
        write_text(path, f"{tomlkit.dumps(keys)}\n[scenario]\n{scene}")

    def point(self, value: float) -> tuple[Scenario, Conditions]:
        """What holds at one value of the sweep. Raises `InputError` if that is no valid scene."""
        changes = self.sweep.changes(value)
        swept: dict[str, Any] = {key: changes.pop(key) for key in CONDITIONS if key in changes}
        conditions = self.conditions._replace(**swept)
        return self.scenario.with_values(changes | {"snapshots": conditions.snapshots}), conditions


def load_study(path: str | Path) -> Study:
    """Read a study file. Raises `InputError`, naming the file, the key and the likely fix."""
    try:
        return Study.from_dict(parse_toml(read_toml_text(path)), Path(path).parent)
    except InputError as error:
        raise error.in_file(path) from None


def is_study(path: Path) -> bool:
    """Scenarios and studies share a suffix; only a study has a sweep."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        return path.suffix.lower() == ".toml" and "sweep" in parse_toml(read_toml_text(path))
    return False


def _scenario(table: _StudyTable, folder: Path) -> Scenario:
    if (table.scenario is None) == (table.example is None):
        raise InputError('give either scenario = "FILE" or example = "NAME"', "scenario")
    source, known = table.scenario, examples()
    if table.example is not None:
        source = known[Choice("", "", tuple(known)).parse_as("example", table.example)].path
    if isinstance(source, str | Path):
        source = load_scenario(folder / re.sub(r"[\\\0]", "/", str(source)))
    try:
        section = "scenario"
        scenario = source if isinstance(source, Scenario) else Scenario.from_dict(source)
        section = "set"
        return scenario.with_values(dict(_dotted(table.set)))
    except InputError as error:
        raise error.under(section) from None


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted dotted key as nested tables; both spellings mean the same here."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _options(table: _StudyTable) -> SolveOptions:
    options = SolveOptions().updated(**{key: getattr(table, key) for key in _TOP_OPTIONS})
    for key in table.options:
        if key in (*_TOP_OPTIONS, "scheme", "self"):
            raise InputError("does not belong here; see the top of the file", f"options.{key}")
    try:
        return options.updated(**table.options)
    except InputError as error:
        raise error.under("options") from None
