"""A study's records, and the means and figures made of them."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nfisac.errors import InputError
from nfisac.export.charts import Chart, Curve, plotted
from nfisac.export.scores import length_unit
from nfisac.export.tables import write_csv
from nfisac.palette import user_color
from nfisac.studies.metrics import CDF, CDF_LABEL, CONVERGENCE, FEASIBLE, has_own_axis
from nfisac.studies.study import Series, Study
from nfisac.studies.work import Record

_CDF_STEPS = 200


@dataclass(frozen=True, eq=False)
class StudyResult:
    study: Study
    series: tuple[Series, ...]
    records: dict[tuple[str, float], tuple[Record, ...]]
    """By the key of the series and the swept value, in the order of the seeds."""
    done: int
    total: int
    seconds_left: float | None = None
    note: str = ""
    """What holds the study up, or has ended it early."""

    @property
    def schemes(self) -> tuple[str, ...]:
        """The keys of the series, which `samples` takes."""
        return tuple(each.key for each in self.series)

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
        if scheme not in self.schemes:
            raise InputError(f'"{scheme}" is no curve; use one of {list(self.schemes)}', "scheme")
        table = np.full((len(values), self.study.realizations), np.nan)
        for row, value in zip(table, values, strict=True):
            for record in self.records[scheme, value]:
                row[record["seed"] - first] = _final(record, metric)
        return table

    def problems(self) -> Iterator[str]:
        """One line for each point and scheme that has infeasible or failed realisations."""
        for (scheme, value), records in self.records.items():
            if bad := [record for record in records if record["status"] != "ok"]:
                place = f"{self.study.sweep.describe(value, self.study.rate_unit)}, {scheme}"
                yield f"{place}: {_flaws(records)} ({bad[0]['message']})"

    def chart(self, metric: str) -> Chart:
        """Means with 95% Student-t intervals, over the realisations that succeeded."""
        key = self._key(metric)
        described = replace(self.study.known_metrics[key], unit=unit_of_metric(self, key))
        unit = plotted(np.empty(0), described.unit, self.study.rate_unit)[1]
        y_label = described.label.removesuffix(CDF_LABEL) + (f" ({unit})" if unit else "")
        if key.startswith(CDF):
            return Chart(
                y_label, "CDF", _with_a_point_each(self._distributions(key, described.unit))
            )
        if key == CONVERGENCE:
            return Chart("Iteration", y_label, tuple(self._convergence(described.unit)))
        x_label, xs = self.study.sweep.axis(self.study.rate_unit)
        curves = []
        for index, (scheme, label, *_) in enumerate(self.series):
            samples, counted = (
                self.samples(key, scheme),
                ("ok", "infeasible")[: 1 + (key == FEASIBLE)],
            )
            flaws = tuple(
                _flaws(self.records[scheme, value], counted)
                or "unbounded" * bool(np.isinf(row).any())
                for value, row in zip(self.study.sweep.values, samples, strict=True)
            )
            means, halves, counts = self._statistics(samples, described.unit)
            # A t-interval of a share would reach past 0 and 1.
            interval = None if key == FEASIBLE else halves
            curves.append(Curve(label, user_color(index), xs, means, interval, counts, flaws))
        return Chart(x_label, y_label, tuple(curves), of_shares=key.startswith(FEASIBLE))

    def save_figure(self, path: str | Path, metrics: Sequence[str] | None = None) -> None:
        """The metrics' panels as one .pdf, .svg or .png figure, or their data as .csv."""
        from nfisac.export.line_figures import save_charts

        save_charts([self.chart(metric) for metric in metrics or panels_of(self.study)], path)

    def save_records(self, path: str | Path) -> None:
        """Every realisation as a row of a CSV file, in SI and linear."""
        metrics = [key for key in self.study.metrics if key != f"{CDF}rates"]
        rows = (
            (
                scheme,
                value,
                r["seed"],
                r["status"],
                *(_final(r, key) for key in metrics),
                r["message"],
            )
            for (scheme, value), records in self.records.items()
            for r in records
        )
        write_csv(
            path, ("scheme", self.study.sweep.field, "seed", "status", *metrics, "message"), rows
        )

    def _key(self, metric: str) -> str:
        if (key := self.study.metric_key(metric)) not in self.study.metrics:
            measured = ", ".join(self.study.metrics)
            raise InputError(f'"{key}" was not measured; this study has {measured}', "metrics")
        return key

    def _lists(self, key: str) -> Iterator[tuple[str, list[np.ndarray], str]]:
        """For each series and swept value: its name, each realisation's values, and the flaws."""
        for series, value in itertools.product(self.series, self.study.sweep.values):
            parts = [series.label] * (len(self.series) > 1)
            parts += [self.study.sweep.describe(value, self.study.rate_unit)] * (
                len(self.study.sweep.values) > 1 or not parts
            )
            records = self.records[series.key, value]
            lists = [np.ravel(r["metrics"][key]) for r in records if key in r["metrics"]]
            yield ", ".join(parts), lists, _flaws(records)

    def _convergence(self, unit: str) -> Iterator[Curve]:
        """A run that has ended keeps its last value; the axis ends when nine in ten have."""
        groups = list(self._lists(CONVERGENCE))
        lengths = [np.quantile([len(t) for t in group], 0.9) for _, group, _ in groups if group]
        steps = np.arange(math.ceil(max(lengths, default=1)))
        for index, (name, group, flaw) in enumerate(groups):
            held = [trace[np.minimum(steps, len(trace) - 1)] for trace in group]
            statistics = self._statistics(np.reshape(held, (-1, len(steps))).T, unit)
            yield Curve(
                name, user_color(index), steps, *statistics, (flaw, *[""] * (len(steps) - 1))
            )

    def _distributions(self, key: str, unit: str) -> Iterator[Curve]:
        """Staircases over the realisations that succeeded; an infinite value lies off the axis."""
        for index, (name, group, flaw) in enumerate(self._lists(key)):
            pooled = np.sort(np.concatenate([np.empty(0), *group]))
            ranks = np.unique(np.linspace(0, len(pooled), _CDF_STEPS + 1).round().astype(int))
            x = plotted(pooled[ranks[1:] - 1], unit, self.study.rate_unit)[0].repeat(2)
            shown = np.isfinite(x)
            y = (ranks / max(len(pooled), 1)).repeat(2)[1:-1][shown]
            flaws = (flaw, *[""] * (len(y) - 1)) if len(y) or flaw else ()
            counts = np.full(len(y), len(pooled))
            yield Curve(name, user_color(index), x[shown], y, None, counts, flaws, marked=False)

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


def unit_of_metric(result: StudyResult, key: str) -> str:
    """For `plotted`. A length takes the unit that suits the middle one of its values."""
    if (unit := result.study.known_metrics[key].unit) != "length":
        return unit
    finals = [_final(record, key) for each in result.records.values() for record in each]
    return length_unit(float(np.median([x for x in finals if math.isfinite(x)] or [1.0])))


def in_rate_unit(result: StudyResult, unit: str) -> StudyResult:
    """The same records, to be plotted in `unit`. A curve may be named after a rate."""
    study = replace(result.study, rate_unit=unit)
    labels = (each.label for each in study.series())
    series = tuple(each._replace(label=next(labels, each.label)) for each in result.series)
    return replace(result, study=study, series=series)


def panels_of(study: Study) -> list[str]:
    """The metrics that share the main figure's x axis."""
    return [key for key in study.metrics if not has_own_axis(key)] or [study.metrics[0]]


def _with_a_point_each(staircases: Iterable[Curve]) -> tuple[Curve, ...]:
    """A curve whose draws were all left out gets an empty point, which carries its cross."""
    curves = list(staircases)
    left = np.array([min((each.x[0] for each in curves if len(each.x)), default=0.0)])
    return tuple(
        replace(c, x=left, y=left * np.nan, counts=np.zeros(1, int))
        if c.flaws and not len(c.x)
        else c
        for c in curves
    )


def _final(record: Record, metric: str) -> float:
    if metric == FEASIBLE and record["status"] == "infeasible":
        return 0.0
    return float(np.ravel(record["metrics"].get(metric, math.nan))[-1])


def _flaws(records: Sequence[Record], counted: Sequence[str] = ("ok",)) -> str:
    counts = Counter(record["status"] for record in records if record["status"] not in counted)
    return ", ".join(f"{count} {status}" for status, count in counts.items())
