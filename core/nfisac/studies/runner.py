"""Runs a study, or what is left of it, and writes its figures."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from nfisac.engines.contract import never
from nfisac.errors import InputError, require
from nfisac.files.atomic import write_text
from nfisac.physics.link import LinkFunction, OwnProblem, function_name
from nfisac.schemes.catalog import SCHEMES
from nfisac.schemes.custom import SchemeFunction
from nfisac.studies.outcome import StudyResult, panels_of
from nfisac.studies.store import Store
from nfisac.studies.study import Series, Study, study_text
from nfisac.studies.work import Block, Record, blocks_of, own_identities
from nfisac.studies.workers import JOBS, solve_blocks

FIGURE_FILES = (".pdf", ".png", ".csv")
_RECORDS_FILE, _STUDY_FILE = "realizations.csv", "study-as-run.toml"
_REPORT_SECONDS = 0.2


def run_study(
    study: Study,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    extra_schemes: Mapping[str, SchemeFunction] | None = None,
    objective: LinkFunction | None = None,
    constraints: Sequence[LinkFunction] = (),
    figures: bool = True,
    progress: Callable[[StudyResult], None] | None = None,
    cancelled: Callable[[], bool] = never,
) -> StudyResult:
    """Run on `jobs` local processes (default: all cores), or on the Dask `scheduler`.

    With a folder `out`, work is stored as it finishes and stored work is not done again. Unless
    `figures` is false, a complete study's figures and tables are written there too. `progress`
    gets the results so far. If the scheduler is lost, the result is not `complete`.
    `objective` and `constraints` are as for `solve`, and hold for every scheme.
    """
    require(study, Study, "load_study")
    study = study.with_own_problem(OwnProblem.of(objective, constraints))
    jobs, functions = JOBS.parse_as("jobs", jobs), dict(extra_schemes or {})
    for name, function in functions.items():
        if name in (*SCHEMES, *(v.name for v in study.variants)) or not callable(function):
            raise InputError(
                f'"{name}" must be a function, with a name of its own', "extra_schemes"
            )
    series = study.series(functions)
    blocks = list(blocks_of(study, series))
    store = None if out is None else Store(out)
    stored = store.load() if store else {}
    if store:
        outputs = [stem + suffix for stem in _figures(study) for suffix in FIGURE_FILES]
        identity = [study.to_dict(), list(functions), *own_identities(study)]
        store.claim(identity, [*outputs, _RECORDS_FILE, _STUDY_FILE])
        _save_as_run(study, functions, store.folder / _STUDY_FILE)
    tally = _Tally(study, series, progress)
    for block in blocks:
        if block.key in stored:
            tally.add(block, stored[block.key])
    tally.start()
    waiting = [block for block in blocks if block.key not in stored]
    with closing(solve_blocks(waiting, jobs, scheduler, cancelled, tally.notify)) as finished:
        for block, records in finished:
            # A failure may pass, so the next run tries it again.
            if store and all(record["status"] != "failed" for record in records):
                store.add(block.key, records)
            tally.add(block, records)
            tally.report()
    tally.report(final=True)
    result = tally.snapshot()
    if store and figures and result.complete:
        result.save_records(store.folder / _RECORDS_FILE)
        for stem, metrics in _figures(study).items():
            for suffix in FIGURE_FILES:
                result.save_figure(store.folder / (stem + suffix), metrics)
    return result


def _save_as_run(study: Study, schemes: Mapping[str, SchemeFunction], path: Path) -> None:
    own = (study.own.objective, *study.own.constraints) if study.own else ()
    names = [*(function_name(each) for each in own if each), *schemes]
    warning = (
        f"# Not the whole study: it ran with the functions {names!r}, which no file holds.\n"
        "# Give them to run_study again, or this file solves another problem.\n"
    )
    write_text(path, warning * bool(names) + study_text(study))


def _figures(study: Study) -> dict[str, list[str]]:
    """The main figure, and one for each metric where there are several."""
    alone = {key: [key] for key in study.metrics if len(study.metrics) > 1}
    return {"figure": panels_of(study)} | alone


class _Tally:
    def __init__(
        self,
        study: Study,
        series: tuple[Series, ...],
        progress: Callable[[StudyResult], None] | None,
    ) -> None:
        self.study, self.series, self.progress = study, series, progress
        self.records: dict[tuple[str, float], list[Record]] = {
            (each.key, value): [] for each in series for value in study.sweep.values
        }
        self.done = self.resumed = 0
        self.note = ""
        self.total = len(self.records) * study.realizations
        self.started = self.next_report = time.monotonic()

    def start(self) -> None:
        self.resumed, self.started = self.done, time.monotonic()
        self.report()

    def add(self, block: Block, records: list[Record]) -> None:
        self.records[block.series.key, block.value] += records
        self.done += len(records)

    def notify(self, note: str) -> None:
        if note != self.note:
            self.note = note
            self.report(final=True)
            if note and not self.progress:
                warnings.warn(f"{self.study.name}: {note}", stacklevel=1)

    def report(self, final: bool = False) -> None:
        """No more often than keeps the reports' cost to a tenth of the time."""
        now = time.monotonic()
        if self.progress and (final or now >= self.next_report):
            self.progress(self.snapshot())
            self.next_report = now + max(_REPORT_SECONDS, 10 * (time.monotonic() - now))

    def snapshot(self) -> StudyResult:
        fresh = self.done - self.resumed
        left = (
            (time.monotonic() - self.started) * (self.total - self.done) / fresh if fresh else None
        )
        ordered = {
            place: tuple(sorted(records, key=lambda record: record["seed"]))
            for place, records in self.records.items()
        }
        return StudyResult(self.study, self.series, ordered, self.done, self.total, left, self.note)
