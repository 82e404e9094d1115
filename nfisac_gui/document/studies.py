"""Runs studies off the GUI thread, and holds their results as they fill in."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from nfisac.errors import NfisacError
from nfisac.export.charts import Chart
from nfisac.palette import user_color
from nfisac.scenario.looks import without_looks
from nfisac.studies.metrics import CDF
from nfisac.studies.outcome import StudyResult, in_rate_unit
from nfisac.studies.reproduce import reproduce
from nfisac.studies.runner import run_study
from nfisac.studies.study import Study
from nfisac_gui.document.jobs import Job, Jobs
from nfisac_gui.document.preferences import Preferences

_MOST_CURVES = 6


@dataclass(frozen=True, eq=False)
class Plotted:
    """A result with its charts, which are made on the worker thread."""

    result: StudyResult
    charts: dict[str, Chart]
    problems: list[str]

    @classmethod
    def of(cls, result: StudyResult) -> "Plotted":
        """A CDF that has too many curves for the window is split by the swept value."""
        charts, sweep, unit = {}, result.study.sweep, result.study.rate_unit
        for metric in result.study.metrics:
            chart = result.chart(metric)
            if not metric.startswith(CDF) or len(chart.curves) <= max(
                _MOST_CURVES, len(result.series)
            ):
                charts[metric] = chart
                continue
            for number, place in enumerate((sweep.describe(x, unit) for x in sweep.values), 1):
                curves = [
                    replace(curve, name=curve.name.removesuffix(f", {place}"), color=user_color(k))
                    for k, curve in enumerate(chart.curves[number - 1 :: len(sweep.values)])
                ]
                label = f"{chart.x_label} at {place}"
                charts[f"{metric}.{number}"] = replace(chart, x_label=label, curves=tuple(curves))
        return cls(result, charts, list(result.problems()))


class Studies(QObject):
    changed = Signal()

    def __init__(self, jobs: Jobs, preferences: Preferences) -> None:
        super().__init__()
        self._jobs, self._preferences = jobs, preferences
        self._rate_unit = ""
        """The one that was chosen since the study began, if any."""
        self._job: Job | None = None
        self.plotted: dict[str, Plotted] = {}
        """By the study's name; the paper's figures are five."""
        self.shown: tuple[str, str] | None = None
        """The study and the metric that are on view."""
        self.latest: StudyResult | None = None
        self.message = ""
        self.failed = False
        preferences.changed.connect(self._follow_unit)

    @property
    def running(self) -> bool:
        return self._job is not None

    def run(self, study: Study, **where: Any) -> None:
        """Finished work is kept with the settings, for any later study of this scene and field."""
        subject = json.dumps([without_looks(study.scenario), study.sweep.field]).encode()
        folder = self._preferences.folder / "studies" / hashlib.sha256(subject).hexdigest()[:16]
        self._start(partial(run_study, study, folder, figures=False, **where), "")

    def reproduce(self, studies: dict[str, Study], out: Path, **where: Any) -> None:
        self._start(partial(reproduce, studies, out, **where), f"The five figures are in {out}")

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
            latest = self.latest
            count = f" after {latest.done:,} of {latest.total:,} solves" if latest else ""
            self.report(f"Cancelled{count}. Run it again to resume.")

    def clear(self) -> None:
        if not self.running:
            self.plotted, self.latest, self._rate_unit = {}, None, ""

    def show(self, plot: tuple[str, str]) -> None:
        self.shown = plot
        self.changed.emit()

    def report(self, message: str, failed: bool = False) -> None:
        self.message, self.failed = message, failed
        self.changed.emit()

    def _start(self, run: Callable[..., object], farewell: str) -> None:
        def work(job: Job) -> None:
            run(progress=lambda so_far: job.report(Plotted.of(so_far)), cancelled=job.cancelled)

        if not self.running:
            self.clear()
            done = partial(self._finish, farewell)
            self._job = self._jobs.start(work, done, self._fail, self._fill, self._end)
            self.report("Starting…")

    def _follow_unit(self, switch: str) -> None:
        if switch == "bits" and (self.plotted or self.running):
            self._rate_unit = self._preferences.information_unit
            self.plotted = {name: self._in_unit(each) for name, each in self.plotted.items()}
            self.changed.emit()

    def _in_unit(self, plotted: Plotted) -> Plotted:
        if self._rate_unit in ("", plotted.result.study.rate_unit):
            return plotted
        return Plotted.of(in_rate_unit(plotted.result, self._rate_unit))

    def _fill(self, plotted: Plotted) -> None:
        plotted = self._in_unit(plotted)
        study = plotted.result.study
        if study.name not in self.plotted:
            self.shown = study.name, next(iter(plotted.charts))
        self.plotted[study.name], self.latest = plotted, plotted.result
        # A value that no draw can take is better known before the rest has run.
        self.report(". ✕ ".join([plotted.result.status, *plotted.problems[:1]]))

    def _finish(self, farewell: str, _nothing: None) -> None:
        if self.latest and not self.latest.complete:
            self.report(f"{self.latest.status.rstrip('.')}. Run it again to resume.", failed=True)
            return
        problems = [line for each in self.plotted.values() for line in each.problems]
        if problems:
            more = f" And {len(problems) - 1} more." if len(problems) > 1 else ""
            farewell = f"✕ marks what is left out of the means. {problems[0]}.{more}"
        self.report(
            farewell or f"{self.message.rstrip('.')}. Click a point to open its realisations."
        )

    def _fail(self, error: Exception) -> None:
        self.report(str(error), failed=True)
        if not isinstance(error, NfisacError):
            raise error

    def _end(self) -> None:
        self._job = None
        self.changed.emit()
