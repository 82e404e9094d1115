"""When widgets catch up with a stream of changes, so that no one turn of the event loop is long."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtWidgets import QWidget

from nfisac_gui.document.right_of_way import right_of_way

_TURN_MS = 22


class _Turns:
    """Qt paints all that is due in one go, so the panels that are due together go one by one."""

    def __init__(self) -> None:
        self._last = 0.0

    def take(self) -> bool:
        free = time.monotonic() - self._last >= _TURN_MS / 1000
        self._last = time.monotonic() if free else self._last
        return free


_turns = _Turns()


class Pacer(QTimer):
    """Repaints a widget at once if it has rested, and else when its next frame is due."""

    def __init__(self, widget: QWidget) -> None:
        super().__init__(widget, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._widget = widget
        self._due, self._rest_ms = False, 0
        self.timeout.connect(self._catch_up)

    def request(self, rest_ms: int) -> None:
        """The frame after this one comes no sooner than `rest_ms` later."""
        self._due, self._rest_ms = True, rest_ms
        if not self.isActive():
            self._catch_up()

    def _catch_up(self) -> None:
        if not self._due:
            return
        self._due = not _turns.take()
        if not self._due:
            self._widget.update()
        self.start(_TURN_MS // 2 if self._due else self._rest_ms)


class Throttle(QTimer):
    """Calls `call` once, a little after the first of any number of requests."""

    def __init__(self, parent: QObject, milliseconds: int, call: Callable[[], object]) -> None:
        super().__init__(parent, singleShot=True)
        self.milliseconds, self._call = milliseconds, call
        self.timeout.connect(self._try)

    def request(self) -> None:
        if not self.isActive():
            self.start(self.milliseconds)

    @right_of_way()
    def _try(self) -> None:
        if _turns.take():
            self._call()
        else:
            self.start(_TURN_MS // 2)
