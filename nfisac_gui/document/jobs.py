"""Work off the GUI thread. Every callback runs on the GUI thread, and none after a cancel."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal, Slot

THREAD_NAME = "nfisac job"
Callback = Callable[[Any], object]
Work = Callable[["Job"], Any]


def _ignore(_value: object) -> None:
    pass


def _raise(error: Exception) -> None:
    raise error


class Job:
    """The handle that both the work and its owner hold."""

    def __init__(self, post: Callback, on_progress: Callback) -> None:
        self._post, self._on_progress = post, on_progress
        self._started = time.monotonic()
        self._deadline = math.inf

    def cancel(self, grace: float = 0.0) -> None:
        """Drop the job, unless it ends within `grace` seconds of its start."""
        self._deadline = min(self._deadline, self._started + grace)

    def cancelled(self) -> bool:
        return time.monotonic() >= self._deadline

    def report(self, progress: object) -> None:
        """From the work: hand `progress` to the owner."""
        self._post(lambda: self.cancelled() or self._on_progress(progress))


class Jobs(QObject):
    """Starts jobs, and ends them all in order when the window closes."""

    _posted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._active: set[Job] = set()
        self._queue: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._closed = False
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    @property
    def idle(self) -> bool:
        return not self._active

    def start(
        self,
        work: Work,
        on_result: Callback = _ignore,
        on_error: Callback = _raise,
        on_progress: Callback = _ignore,
        on_end: Callable[[], object] | None = None,
    ) -> Job:
        """Run `work(job)` on a thread. `on_end` comes last, and comes after a cancel too."""
        job = Job(self._post, on_progress)

        def finish(callback: Callback, value: object) -> None:
            self._active.remove(job)
            try:
                if not job.cancelled():
                    callback(value)
            finally:
                if on_end:
                    on_end()

        def run() -> None:
            try:
                self._post(partial(finish, on_result, work(job)))
            except Exception as error:
                self._post(partial(finish, on_error, error))

        if not self._closed:
            self._active.add(job)
            self._queue.put(run)
            # Threads are reused, but no job waits for one. They are daemons, because a call into
            # a convex solver cannot be interrupted.
            if len(self._active) > len(self._threads):
                self._threads.append(
                    threading.Thread(target=self._serve, name=THREAD_NAME, daemon=True)
                )
                self._threads[-1].start()
        return job

    def shut_down(self, patience: float = 0.7) -> None:
        """Disconnect, interrupt, then wait. Work that outlasts `patience` seconds is abandoned."""
        self._closed = True
        for job in self._active:
            job.cancel()
        for _ in self._threads:
            self._queue.put(None)
        deadline = time.monotonic() + patience
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _serve(self) -> None:
        while run := self._queue.get():
            run()
            del run  # An idle thread must not keep the last job's data alive.

    def _post(self, call: object) -> None:
        if not self._closed:
            self._posted.emit(call)

    @Slot(object)
    def _call(self, call: Callable[[], object]) -> None:
        if not self._closed:
            call()


class Lane:
    """One job at a time, where only the newest request waits its turn."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._running: Job | None = None
        self._waiting: tuple[Work, Callback, Callback] | None = None

    @property
    def busy(self) -> bool:
        return self._running is not None

    def submit(
        self, work: Work, on_result: Callback, on_error: Callback = _raise, grace: float = 0.0
    ) -> None:
        """With some `grace`, quick jobs finish, so that a stream of requests still gets answers."""
        self._waiting = (work, on_result, on_error)
        if self._running:
            self._running.cancel(grace)
        else:
            self._advance()

    def cancel(self) -> None:
        self._waiting = None
        if self._running:
            self._running.cancel()

    def _advance(self) -> None:
        request, self._waiting = self._waiting, None
        self._running = self._jobs.start(*request, on_end=self._advance) if request else None
