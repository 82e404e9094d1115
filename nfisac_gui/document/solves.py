"""Solves as the worker threads run them."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from nfisac.engines.options import SolveOptions
from nfisac.errors import InfeasibleError, NfisacError
from nfisac.results.result import Result
from nfisac.scenario.model import Scenario
from nfisac.solving import Run
from nfisac_gui.document.jobs import Job
from nfisac_gui.document.track import Track

Start = Callable[..., Run]
"""Takes a job, a scenario, options, and any changes to those."""
_PAUSE_POLL = 0.01


@dataclass(eq=False)
class FullRun:
    start: Start
    track: Track
    watched: bool
    """Played as it grows. A run that follows an edit is shown only once it has ended."""
    wanted: float = math.inf
    """The last step to compute for now; finite while the run is paused."""
    job: Job | None = None
    seconds: float = 0.0

    def work(self, job: Job) -> Result:
        run = self.start(job, self.track.scenario, self.track.options)
        resumed = time.perf_counter()
        for index, step in enumerate(run):
            self.seconds += time.perf_counter() - resumed
            job.report(step)
            while index >= self.wanted and not job.cancelled():
                time.sleep(_PAUSE_POLL)
            resumed = time.perf_counter()
        return run.result

    def cut_short(self, reason: str) -> Result:
        track = self.track
        return Result.of(track.scenario, track.options, track.steps, self.seconds, reason)


def quick_result(run: Run, steps: int | None = None) -> Result:
    """One ascent that misses a demand proves nothing, so its last step stands, marked as such."""
    with suppress(InfeasibleError):
        for _ in islice(run, steps):
            pass
    return run.result


def fixed_value(
    start: Start, job: Job, scenario: Scenario, options: SolveOptions
) -> float | NfisacError:
    """The objective with antennas that stay where they start, or the error that this ends in."""
    try:
        return start(job, scenario, options, scheme="fixed").finished().steps[-1].objective_value
    except NfisacError as error:
        return error
