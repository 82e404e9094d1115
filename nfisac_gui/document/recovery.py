"""Keeps a copy of unsaved work on disk, for the next launch to offer after a crash."""

import json
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from nfisac.files.atomic import write_text
from nfisac.scenario.files import parse_scenario
from nfisac.scenario.model import Scenario
from nfisac_gui.document.document import Document, Origin
from nfisac_gui.document.draft import Draft

_DELAY_MS = 400
_VIEW_MS = 3000


@dataclass(frozen=True)
class Orphan:
    """The unsaved scene of a window that did not close properly."""

    file: Path
    draft: Draft
    origin: Origin


class Recovery(QObject):
    def __init__(self, document: Document, folder: Path) -> None:
        super().__init__()
        self._document = document
        self._file = folder / f"{uuid.uuid4().hex}.json"
        # The lock tells a window that is still open from one that has crashed.
        self._lock = _lock_of(self._file)
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self.write)
        document.changed.connect(self._timer.start)
        document.respelled.connect(self._timer.start)
        document.saved.connect(self.write)
        # The camera sends no signal here, so its place is noted now and then.
        self._noted: object = None
        self._watch = QTimer(self, interval=_VIEW_MS)
        self._watch.timeout.connect(self._follow_view)
        self._watch.start()

    def _follow_view(self) -> None:
        if (view := self._document.present_view()) != self._noted:
            self._noted = view
            self._timer.start()

    def write(self) -> None:
        document = self._document
        if not document.modified:
            self._remove()
            return
        path, template = document.origin.path, document.origin.template
        draft = document.own.draft
        record: dict = {"scenario": draft.scenario.to_dict(), "template": template}
        record |= {"spellings": draft.spellings, "pitched": list(draft.pitched)}
        record["window"] = {key: document.window_table[key] for key in ("solver", "view")}
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            write_text(self._file, json.dumps(record | {"path": path and str(path)}))
        except (OSError, ValueError) as error:
            document.notified.emit(f"No copy is being kept for recovery after a crash: {error}")

    def close(self) -> None:
        self._timer.stop()
        self._watch.stop()
        self._remove()
        self._lock.unlock()

    def find_orphan(self) -> Orphan | None:
        for file in sorted(self._file.parent.glob("[!.]*.json")):
            lock = _lock_of(file)
            if file == self._file or not lock.tryLock(0):
                continue
            lock.unlock()
            with suppress(OSError, ValueError, KeyError, TypeError):
                record = json.loads(file.read_bytes())
                if record["template"]:
                    parse_scenario(record["template"])
                path, window = (
                    record["path"] and Path(record["path"]),
                    dict(record.get("window", {})),
                )
                origin = Origin(path, record["template"], window=window)
                written = dict(record.get("spellings", {})), frozenset(record.get("pitched", ()))
                return Orphan(file, Draft(Scenario.from_dict(record["scenario"]), *written), origin)
        return None

    def _remove(self) -> None:
        with suppress(OSError):
            self._file.unlink()


def _lock_of(file: Path) -> QLockFile:
    lock = QLockFile(str(file.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock
