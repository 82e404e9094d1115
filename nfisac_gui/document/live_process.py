"""A process for the solves of a drag, which on a thread would share the interpreter with painting.

It only ever saves time: while it is not there, or for a solve that is slow, it gives None.
"""

import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

from nfisac.errors import NfisacError
from nfisac.results.result import Result
from nfisac.scenario.model import Scenario
from nfisac.solving import iterate
from nfisac_gui.desktop import share_the_processor

LONGEST_SECONDS = 0.5


class LiveProcess:
    """`start` and `solve` are for worker threads, one solve at a time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self.ready = False

    def start(self) -> None:
        """It ends when its input does, and so never outlives the window."""
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            self.ready = self._exchange(None) is True

    def solve(self, scenario: Scenario, settings: dict[str, Any]) -> Result | None:
        return self._exchange((scenario, settings)) if self.ready else None

    def close(self) -> None:
        process, self._process, self.ready = self._process, None, False
        if process:
            process.kill()
            with suppress(OSError), process:
                pass

    def _exchange(self, request: object) -> Any:
        process = self._process
        if not (process and process.stdin and process.stdout):
            return None
        try:
            process.stdin.write(pickle.dumps(request))
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.ready = False
            return None


def _answer(scenario: Scenario, settings: dict[str, Any]) -> Result | None:
    deadline = time.monotonic() + LONGEST_SECONDS
    with suppress(NfisacError):
        result = iterate(
            scenario, **settings, cancelled=lambda: time.monotonic() > deadline
        ).finished()
        return result if time.monotonic() <= deadline else None
    return None


def _serve() -> None:
    share_the_processor()
    requests, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    with suppress(EOFError):
        while True:
            request = pickle.load(requests)
            answers.write(pickle.dumps(_answer(*request) if request else True))
            answers.flush()


if __name__ == "__main__":
    _serve()
