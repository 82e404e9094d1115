"""Pictures of the scene and films of a run, with a dialog for their size."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

import numpy as np
from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QImage, QPainter
from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QSpinBox, QWidget

from nfisac.export.animation import save_animation
from nfisac_gui.document.timeline import STEPS_A_SECOND
from nfisac_gui.document.workspace import Workspace
from nfisac_gui.style.theme import theme_for
from nfisac_gui.style.widgets import font
from nfisac_gui.window.export_job import Export

_FRAMES_A_STEP = 2
_MOST_FRAMES = 240
_POLL_MS = 15


class SizeDialog(QDialog):
    def __init__(self, parent: QWidget, size: tuple[int, int], largest: int, film: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle("Animation" if film else "3D view")
        form = QFormLayout(self)
        self.sides = [QSpinBox(minimum=160, maximum=largest, suffix=" px") for _ in size]
        for name, box, side in zip(("Width", "Height"), self.sides, size, strict=True):
            box.setValue(side)
            form.addRow(name, box)
        self.whole_window = QCheckBox("The whole window, with close-ups and plots", self)
        self.refined = QCheckBox("Refine every map (slower)", self)
        for option in (self.whole_window, self.refined):
            option.setVisible(film)
            form.addRow(option)
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form.addRow(buttons)

    def ask(self) -> tuple[int, int] | None:
        accepted = self.exec()
        self.deleteLater()
        return (self.sides[0].value(), self.sides[1].value()) if accepted else None


class Recorder:
    """Hands pictures from the GUI thread, which alone can paint, to an export's thread."""

    def __init__(
        self, window: QWidget, workspace: Workspace, paint: Callable[[], QImage], refined: bool
    ) -> None:
        self._window, self._workspace, self._paint, self._refined = (
            window,
            workspace,
            paint,
            refined,
        )
        self._pictures: SimpleQueue[QImage] = SimpleQueue()
        self._last_step = workspace.timeline.last_index

    def write_picture(self, export: Export) -> None:
        export.path.touch()
        if not self._picture(export).save(str(export.path)):
            raise OSError("the image could not be stored")

    def write_film(self, export: Export) -> None:
        count = min(self._last_step * _FRAMES_A_STEP + 1, _MOST_FRAMES)

        def frames() -> Iterator[np.ndarray]:
            for index, position in enumerate(np.linspace(0, self._last_step, count).tolist()):
                export.progress(index / count)
                export.on_gui_thread(partial(self._workspace.timeline.seek, position))
                yield pixels_of(self._picture(export))

        save_animation(frames(), export.path, STEPS_A_SECOND * _FRAMES_A_STEP)

    def _picture(self, export: Export) -> QImage:
        export.on_gui_thread(partial(self._paint_when_ready, export))
        while True:
            export.check()
            with suppress(Empty):
                return self._pictures.get(timeout=0.05)

    def _paint_when_ready(self, export: Export) -> None:
        maps = self._workspace.maps
        if export.job.cancelled():
            return
        if not (maps.ready if self._refined else maps.caught_up):
            QTimer.singleShot(_POLL_MS, self._window, partial(self._paint_when_ready, export))
            return
        try:
            self._pictures.put(self._paint())
        except Exception:
            export.job.cancel()
            raise


def pixels_of(image: QImage) -> np.ndarray:
    """(rows, columns, 3) bytes."""
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    flat = np.array(image.constBits(), dtype=np.uint8)
    return flat.reshape(image.height(), image.width(), 4)[..., :3]


def captioned(image: QImage, workspace: Workspace) -> QImage:
    """With the shown iteration and its WSR in the lower left corner."""
    moment, preferences = workspace.timeline.moment, workspace.preferences
    if moment:
        wsr, size = moment.step.wsr * preferences.rate_factor, max(image.height() // 32, 10)
        image.setDevicePixelRatio(1)
        with QPainter(image) as painter:
            painter.setFont(font(size, bold=True))
            painter.setPen(QColor(theme_for(preferences.dark).text))
            text = f"Iteration {moment.index}   WSR {wsr:.3f} {preferences.rate_unit}"
            box = QRectF(image.rect()).adjusted(size, 0, 0, -size / 2)
            painter.drawText(box, Qt.AlignmentFlag.AlignBottom, text)
    return image
