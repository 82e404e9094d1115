"""A study's records, and the means and figures made of them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nfisac.errors import InputError
from nfisac.export.charts import Chart, Curve, plotted
from nfisac.export.tables import write_csv
from nfisac.palette import user_color
from nfisac.schemes.catalog import SCHEMES
from nfisac.studies.metrics import CONVERGENCE
from nfisac.studies.study import Study
from nfisac.studies.work import Record


@dataclass(frozen=True, eq=False)
class StudyResult:
    study: Study
    schemes: tuple[str, ...]
    records: dict[tuple[str, float], tuple[Record, ...]]
    """By scheme and swept value, in the order of the seeds."""
    done: int
    total: int
    seconds_left: float | None = None
    note: str = ""
    """What holds the study up, or has ended it early."""

    @property
    def complete(self) -> bool:
        return self.done == self.total

    @property
    def status(self) -> str:
        counted, left = f"{self.done:,} of {self.total:,} solves", self.seconds_left
        if self.note:
            return f"{counted}; {self.note}"
        if self.complete or left is None:
            return counted
        return f"{counted}, about {f'{left / 60:.0f} min' if left > 100 else f'{left:.0f} s'} left"

    def samples(self, metric: str, scheme: str) -> np.ndarray:
        """(values, realisations), in SI and linear; NaN where infeasible, failed or not yet run."""
        values, first = self.study.sweep.values, self.study.options.seed
        metric = self._key(metric)
        table = np.full((len(values), self.study.realizations), np.nan)
        for row, value in zip(table, values, strict=True):
            for record in self.records[scheme, value]:
                if record["status"] == "ok":
                    row[record["seed"] - first] = np.ravel(record["metrics"][metric])[-1]
        return table

    def problems(self) -> Iterator[str]:
        """One line for each point and scheme that has infeasible or failed realisations."""
        for (scheme, value), records in self.records.items():
            if bad := [record for record in records if record["status"] != "ok"]:
                place = f"{self.study.sweep.describe(value)}, {scheme}"
                yield f"{place}: {_flaws(records)} ({bad[0]['message']})"

    def chart(self, metric: str) -> Chart:
        """Means with 95% Student-t intervals, over the realisations that succeeded."""
        key = self._key(metric)
        described = self.study.known_metrics[key]
        unit = plotted(np.empty(0), described.unit, self.study.rate_unit)[1]
        y_label = f"{described.label} ({unit})" if unit else described.label
        if key == CONVERGENCE:
            return Chart("Iteration", y_label, tuple(self._convergence(described.unit)))
        x_label, xs = self.study.sweep.axis(self.study.rate_unit)
        curves = []
        for index, scheme in enumerate(self.schemes):
            samples = self.samples(key, scheme)
            flaws = tuple(
                _flaws(self.records[scheme, value]) or "unbounded" * bool(np.isinf(row).any())
                for value, row in zip(self.study.sweep.values, samples, strict=True)
            )
            statistics = self._statistics(samples, described.unit)
            curves.append(Curve(_label(scheme), user_color(index), xs, *statistics, flaws))
        return Chart(x_label, y_label, tuple(curves))

    def save_figure(self, path: str | Path, metrics: Sequence[str] | None = None) -> None:
        """The metrics' panels as one .pdf, .svg or .png figure, or their data as .csv."""
        from nfisac.export.line_figures import save_charts

        save_charts([self.chart(metric) for metric in metrics or panels_of(self.study)], path)

    def save_records(self, path: str | Path) -> None:
        """Every realisation as a row of a CSV file, in SI and linear."""
        metrics = self.study.metrics

        def finals(record: Record) -> list[float]:
            return [float(np.ravel(record["metrics"].get(key, math.nan))[-1]) for key in metrics]

        rows = (
            (scheme, value, record["seed"], record["status"], *finals(record), record["message"])
            for (scheme, value), records in self.records.items()
            for record in records
        )
        write_csv(
            path, ("scheme", self.study.sweep.field, "seed", "status", *metrics, "message"), rows
        )

    def _key(self, metric: str) -> str:
        if (key := self.study.metric_key(metric)) not in self.study.metrics:
            measured = ", ".join(self.study.metrics)
            raise InputError(f'"{key}" was not measured; this study has {measured}', "metrics")
        return key

    def _convergence(self, unit: str) -> Iterator[Curve]:
        """A run that has ended keeps its last value; the axis ends when nine in ten have."""
        traces = {
            place: [np.ravel(r["metrics"][CONVERGENCE]) for r in records if r["status"] == "ok"]
            for place, records in self.records.items()
        }
        lengths = [np.quantile([len(t) for t in group], 0.9) for group in traces.values() if group]
        steps = np.arange(math.ceil(max(lengths, default=1)))
        for index, ((scheme, value), group) in enumerate(traces.items()):
            held = [trace[np.minimum(steps, len(trace) - 1)] for trace in group]
            name = self.study.sweep.describe(value)
            name = f"{_label(scheme)}, {name}" if len(self.schemes) > 1 else name
            statistics = self._statistics(np.reshape(held, (-1, len(steps))).T, unit)
            flaws = (_flaws(self.records[scheme, value]), *[""] * (len(steps) - 1))
            yield Curve(name, user_color(index), steps, *statistics, flaws)

    def _statistics(
        self, samples: np.ndarray, unit: str
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's mean, half interval and count. A decibel metric is averaged in decibels."""
        from scipy.special import stdtrit

        samples = plotted(samples, unit, self.study.rate_unit)[0]
        usable = np.isfinite(samples)
        counts = usable.sum(axis=1)
        means = np.sum(samples, axis=1, where=usable) / np.where(counts, counts, np.nan)
        squares = np.sum((samples - means[:, None]) ** 2, axis=1, where=usable)
        freedom = np.where(counts > 1, counts - 1, np.nan)
        return means, stdtrit(freedom, 0.975) * np.sqrt(squares / freedom / (freedom + 1)), counts


def panels_of(study: Study) -> list[str]:
    """The metrics that share the main figure's x axis."""
    return [key for key in study.metrics if key != CONVERGENCE] or [CONVERGENCE]


def _label(scheme: str) -> str:
    return SCHEMES[scheme].label if scheme in SCHEMES else scheme


def _flaws(records: Sequence[Record]) -> str:
    counts = Counter(record["status"] for record in records if record["status"] != "ok")
    return ", ".join(f"{count} {status}" for status, count in counts.items())
