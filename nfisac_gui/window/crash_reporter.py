"""Shows an unexpected exception, from any thread, and lets the window carry on."""

import platform
import sys
import threading
import traceback
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal, Slot, qVersion
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget

from nfisac.version import __version__
from nfisac_gui.document.recovery import Recovery
from nfisac_gui.window.dialogs import Role, message_box

_TEXT = (
    "Something went wrong inside nfisac. Your scene is still here, and you can save it.\n\n"
    "{summary}\n\nPlease include the details when you report this."
)


class CrashReporter(QObject):
    _caught = Signal(str, str)

    def __init__(self, window: QWidget, recovery: Recovery) -> None:
        super().__init__(window)
        self._window, self._recovery = window, recovery
        self._seen: set[str] = set()
        self.box: QMessageBox | None = None
        # Queued, because the exception may come from another thread or from a half-done paint.
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def install(self) -> None:
        sys.excepthook = self._report
        threading.excepthook = lambda args: self._report(*args[:3])

    def _report(
        self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None
    ) -> None:
        details = "".join(traceback.format_exception(kind, error, trace))
        # A fault in painting recurs with every frame, and would bury the window in dialogs.
        if details not in self._seen:
            self._seen.add(details)
            print(details, file=sys.stderr)
            self._caught.emit(f"{kind.__name__}: {error}"[:300], details)

    @Slot(str, str)
    def _show(self, summary: str, details: str) -> None:
        self._recovery.write()
        if self.box is None:
            self.box = message_box(self._window, QMessageBox.Icon.Critical, "")
            self.box.addButton(QMessageBox.StandardButton.Close)
            copy = self.box.addButton("Copy details", Role.ActionRole)
            copy.clicked.connect(self._copy)
        if not self.box.isVisible():
            system = f"Python {platform.python_version()}, Qt {qVersion()}, {platform.platform()}"
            self.box.setText(_TEXT.format(summary=summary))
            self.box.setDetailedText(f"nfisac {__version__}, {system}\n")
        self.box.setDetailedText(f"{self.box.detailedText()}\n{details}")
        self.box.open()

    def _copy(self) -> None:
        assert self.box
        QApplication.clipboard().setText(self.box.detailedText())
