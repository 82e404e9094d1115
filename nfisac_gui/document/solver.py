"""Decides what is solved and when: starting designs, live solves and full runs."""

import math
import time
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from PySide6.QtCore import QObject, Signal

from nfisac.engines.contract import CANCELLED
from nfisac.engines.options import SolveOptions
from nfisac.errors import InputError, NfisacError
from nfisac.physics.design import Step
from nfisac.results.result import Result
from nfisac.scenario.model import Scenario
from nfisac.solving import Run, iterate, slowness_warning
from nfisac_gui.document.document import Document
from nfisac_gui.document.jobs import Job, Jobs, Lane
from nfisac_gui.document.preferences import Preferences
from nfisac_gui.document.timeline import Timeline
from nfisac_gui.document.track import Kind, Track

_LIVE_GRACE = 0.4
_PAUSE_POLL = 0.01
# Up to so many antennas the bound takes a moment; past that it waits to be asked for.
_BOUND_UNASKED = 40


@dataclass(eq=False)
class _FullRun:
    track: Track
    watched: bool
    """Played as it grows. A run that follows an edit is shown only once it has ended."""
    wanted: float = math.inf
    """The last step to compute for now; finite while the run is paused."""
    job: Job | None = None
    seconds: float = 0.0

    def work(self, job: Job) -> Result:
        run = _iterate(job, self.track.scenario, self.track.options)
        resumed = time.perf_counter()
        for index, step in enumerate(run):
            self.seconds += time.perf_counter() - resumed
            job.report(step)
            while index >= self.wanted and not job.cancelled():
                time.sleep(_PAUSE_POLL)
            resumed = time.perf_counter()
        return run.result


def _iterate(job: Job, scenario: Scenario, options: SolveOptions, **changes: Any) -> Run:
    return iterate(scenario, **options.model_dump() | changes, cancelled=job.cancelled)


def _result(run: Run, steps: int | None = None) -> Result:
    for _ in islice(run, steps):
        pass
    return run.result


class Solver(QObject):
    state_changed = Signal()

    def __init__(
        self, document: Document, timeline: Timeline, preferences: Preferences, jobs: Jobs
    ) -> None:
        super().__init__()
        self._document, self._timeline = document, timeline
        self._preferences, self._jobs = preferences, jobs
        self._quick, self._baseline, self._bound = Lane(jobs), Lane(jobs), Lane(jobs)
        self._run: _FullRun | None = None
        self._last_result: Result | None = None
        self._edited = False
        self.problem: NfisacError | None = None
        """Why the scene has no design, if it has none."""
        document.replaced.connect(self._forget)
        document.changed.connect(self._follow)
        document.gesture_ended.connect(self._after_gesture)
        timeline.playing_changed.connect(self._resume_with_playback)

    @property
    def running(self) -> bool:
        return self._run is not None

    @property
    def paused(self) -> bool:
        return self._run is not None and self._run.wanted < math.inf

    @property
    def is_current(self) -> bool:
        """Whether the timeline's track belongs to the scene and the options as they are now."""
        track = self._timeline.track
        return track is not None and self._matches(track.scenario, track.options)

    def slowness(self) -> str | None:
        try:
            return slowness_warning(self._document.scenario, self._document.options)
        except InputError:
            return None  # The run itself reports it.

    @property
    def run_starts_anew(self) -> bool:
        """Otherwise a run goes on from where it was paused, even if its solve has since ended."""
        timeline = self._timeline
        if self._run or self.step_starts_run:
            return self.step_starts_run
        return timeline.at_end or timeline.playing

    def run(self) -> None:
        if self.run_starts_anew:
            self._start(watched=True)
            return
        if self._run:
            self._run.wanted = math.inf
        self._timeline.play()
        self.state_changed.emit()

    def pause(self) -> None:
        self._timeline.pause()
        if self._run:
            self._run.wanted = 0
            self.state_changed.emit()

    @property
    def step_starts_run(self) -> bool:
        track = self._timeline.track
        if self._run:
            return not self._run.watched
        return not (track and track.kind is Kind.RUN and self.is_current)

    def step(self) -> None:
        """Show one more iteration, computing it if need be."""
        moment = self._timeline.moment
        if self.step_starts_run:
            self._start(watched=True, wanted=1)
        elif self._run:
            shown = moment.index if moment and moment.track is self._run.track else 0
            self._run.wanted = shown + 1
            self._timeline.seek(shown + 1)
            self.state_changed.emit()
        elif moment:
            self._timeline.seek(0 if self._timeline.at_end else moment.index + 1)

    def stop(self) -> None:
        """End the run, keeping the steps that it has made."""
        run = self._run
        self._cancel()
        self._timeline.seek(self._timeline.last_index)
        if run and (track := run.track).steps:
            stopped = Result.of(track.scenario, track.options, track.steps, run.seconds, CANCELLED)
            track.result = self._last_result = stopped
            self._timeline.show(track)
        elif not self.is_current:
            self._solve_quickly(Kind.START)
        self.state_changed.emit()

    def adopt(self, result: Result) -> None:
        """Show a result that was solved elsewhere; its scenario must be the open one."""
        self._cancel()
        self._show(Kind.RUN, result.options, result)
        self._add_yardsticks()

    def compute_bound(self) -> None:
        track = self._timeline.track
        if not (track and (result := track.result)):
            return

        def done(bound: float) -> None:
            track.bound = bound
            self._timeline.track_changed.emit()

        self._bound.submit(lambda _: result.upper_bound, done)

    def _matches(self, scenario: Scenario, options: SolveOptions) -> bool:
        return (scenario, options) == (self._document.scenario, self._document.options)

    def _cancel(self, quick: bool = True) -> None:
        if self._run and self._run.job:
            self._run.job.cancel()
        self._run = None
        self._baseline.cancel()
        self._bound.cancel()
        if quick:
            self._quick.cancel()

    def _forget(self) -> None:
        self._cancel()
        self._last_result, self.problem, self._edited = None, None, False
        self._timeline.show(None)

    def _follow(self) -> None:
        document = self._document
        self._cancel(quick=not document.in_gesture)
        self._timeline.pause()
        live = self._preferences.live and self._edited and not document.placing_antennas
        self._edited = True
        self._solve_quickly(Kind.LIVE if live else Kind.START)
        self.state_changed.emit()

    def _after_gesture(self) -> None:
        track = self._timeline.track
        untouched = self._run or (track and track.kind is Kind.RUN and self.is_current)
        if self._preferences.live and not untouched:
            self._follow()

    def _solve_quickly(self, kind: Kind) -> None:
        scenario, options = self._document.scenario, self._document.options

        def work(job: Job) -> Result:
            warm = self._last_result if kind is Kind.LIVE else None
            run = _iterate(job, scenario, options, engine="fast", starts=1, warm_start=warm)
            return _result(run, None if kind is Kind.LIVE else 1)

        def done(result: Result) -> None:
            self._show(kind, options, result)
            if kind is Kind.LIVE and self.is_current and not self._document.in_gesture:
                if warning := self.slowness():
                    self._document.notified.emit(f"{warning} Press Run to start it.")
                else:
                    self._start(watched=False)

        self._quick.submit(work, done, self._fail, _LIVE_GRACE)

    def _show(self, kind: Kind, options: SolveOptions, result: Result) -> None:
        self._last_result, self.problem = result, None
        self._timeline.show(Track(kind, result.scenario, options, list(result.steps), result))
        self.state_changed.emit()

    def _start(self, watched: bool, wanted: float = math.inf) -> None:
        self._cancel()
        track = Track(Kind.RUN, self._document.scenario, self._document.options)
        self._run = run = _FullRun(track, watched, wanted)
        run.job = self._jobs.start(
            run.work, partial(self._finish, run), self._fail, partial(self._append, run)
        )
        self.state_changed.emit()

    def _append(self, run: _FullRun, step: Step) -> None:
        run.track.steps.append(step)
        if not run.watched:
            return
        if self._timeline.track is not run.track:
            self.problem = None
            self._timeline.show(run.track)
            if not self.paused:
                self._timeline.play()
            self.state_changed.emit()
        self._timeline.track_changed.emit()
        if run.wanted == len(run.track.steps) - 1:
            self._timeline.seek(int(run.wanted))

    def _finish(self, run: _FullRun, result: Result) -> None:
        self._run, self.problem = None, None
        run.track.result = self._last_result = result
        if run.watched:
            self._timeline.track_changed.emit()
        else:
            self._timeline.show(run.track)
        self._add_yardsticks()
        self.state_changed.emit()

    def _fail(self, error: Exception) -> None:
        self._cancel(quick=False)
        if isinstance(error, NfisacError):
            self.problem = error
            self._timeline.show(None)
        self.state_changed.emit()
        if not isinstance(error, NfisacError):
            raise error

    def _resume_with_playback(self) -> None:
        if self._timeline.playing and self._run and self.paused:
            self._run.wanted = math.inf
            self.state_changed.emit()

    def _add_yardsticks(self) -> None:
        self._compare_with_fixed()
        if sum(user.antennas for user in self._document.scenario.users) <= _BOUND_UNASKED:
            self.compute_bound()

    def _compare_with_fixed(self) -> None:
        track = self._timeline.track
        if track is None or track.options.scheme == "fixed" or self.slowness():
            return

        def work(job: Job) -> float | None:
            try:
                return _result(_iterate(job, track.scenario, track.options, scheme="fixed")).wsr
            except NfisacError:
                return None  # A scheme that waives a constraint can succeed where this cannot.

        def done(wsr: float | None) -> None:
            track.fixed_wsr = wsr
            self._timeline.track_changed.emit()

        self._baseline.submit(work, done)
