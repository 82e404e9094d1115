"""From a scenario to a result: `solve`, `iterate` and `solve_many`."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from nfisac.engines import dispatch
from nfisac.engines.contract import CANCELLED, Path, Task, never
from nfisac.engines.options import SolveOptions
from nfisac.engines.paper.cost import estimated_seconds
from nfisac.engines.warm_start import continued
from nfisac.errors import InputError
from nfisac.physics.design import Step
from nfisac.physics.feasibility import check_feasible
from nfisac.physics.placement import starting_offsets
from nfisac.physics.system import System
from nfisac.results.result import Result
from nfisac.scenario.model import Scenario
from nfisac.schemes.catalog import SCHEME_CHOICE, SCHEMES

_WARN_FROM_SECONDS = 60


class Run(Iterator[Step]):
    """A solve in progress. Each `next` computes a step; `result` holds those taken so far."""

    def __init__(self, task: Task, path: Path, seconds: float = 0.0) -> None:
        self._task, self._path, self._seconds = task, path, seconds
        self._steps: list[Step] = []
        self._stop_reason: str | None = None

    def __next__(self) -> Step:
        if self._stop_reason is None and self._steps and self._task.cancelled():
            self._stop_reason = CANCELLED
        if self._stop_reason is not None:
            raise StopIteration
        started = time.perf_counter()
        try:
            self._steps.append(next(self._path))
        except StopIteration as end:
            self._stop_reason = end.value
            raise StopIteration from None
        finally:
            self._seconds += time.perf_counter() - started
        return self._steps[-1]

    @property
    def result(self) -> Result:
        """The result up to the last step taken; "cancelled" if the run has not ended."""
        if not self._steps:
            next(self)
        scenario, options = self._task.system.scenario, self._task.options
        reason = self._stop_reason or CANCELLED
        return Result.of(scenario, options, self._steps, self._seconds, reason)

    def _finished(self) -> Result:
        for _ in self:
            pass
        return self.result


def iterate(
    scenario: Scenario,
    engine: str = "fast",
    scheme: str = "movable",
    seed: int = 0,
    starts: int | None = None,
    *,
    warm_start: Result | None = None,
    cancelled: Callable[[], bool] = never,
    **settings: Any,
) -> Run:
    """Like `solve`, but step by step. Bad input and infeasibility raise here, before any step."""
    options = SolveOptions().updated(engine=engine, seed=seed, starts=starts, **settings)
    try:
        options = options.updated(scheme=SCHEME_CHOICE.parse(scheme))
    except InputError as error:
        raise InputError(error.reason, "scheme") from None
    chosen = SCHEMES[options.scheme]
    slowness_warning(scenario, options)
    dispatch.preload(options.engine)
    started = time.perf_counter()
    system = System(scenario)
    check_feasible(system)
    task = Task(system, starting_offsets(scenario, options.seed), options, cancelled=cancelled)
    if warm_start is not None and options.scheme == "movable":
        task = continued(task, warm_start.scenario, warm_start)
    return Run(task, chosen.run(chosen.prepare(task)), time.perf_counter() - started)


def solve(
    scenario: Scenario,
    engine: str = "fast",
    scheme: str = "movable",
    seed: int = 0,
    starts: int | None = None,
    **settings: Any,
) -> Result:
    return iterate(scenario, engine, scheme, seed, starts, **settings)._finished()


def slowness_warning(scenario: Scenario, options: SolveOptions) -> str | None:
    """What to tell the user before a solve that may take minutes."""
    if options.engine != "paper":
        return None
    seconds = estimated_seconds(scenario, options)
    if seconds < _WARN_FROM_SECONDS:
        return None
    return (
        f"The paper engine may take about {seconds / 60:.0f} min on this scene; "
        "the fast engine takes seconds."
    )


def solve_many(scenario, seeds, **kw):
    options = SolveOptions().updated(starts=1, **kw)
    system = System(scenario)
    tasks = [SCHEMES[options.scheme].prepare(Task(system, starting_offsets(scenario, s), options.updated(seed=s))) for s in seeds]
    return [Run(t, p)._finished() for t, p in zip(tasks, dispatch.run_all(tasks))]
