"""Run, cancel, open and save a study, and make the paper's figures."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from nfisac.errors import InputError
from nfisac.scenario.examples import Example, examples
from nfisac.solving import slowness_warning
from nfisac.studies.reproduce import figure_files, paper_studies
from nfisac.studies.study import REALIZATIONS, Study, load_study
from nfisac_gui.document.workspace import Workspace
from nfisac_gui.panels.studies import StudiesTab
from nfisac_gui.style.widgets import action, menu_text, tooltip
from nfisac_gui.window.dialogs import agreed, ask_where_to_save, may_replace

_FILTER = "Studies (*.toml)"


class StudyCommands(QObject):
    open_requested = Signal(object)
    """Carries the path."""

    def __init__(
        self, window: QWidget, workspace: Workspace, tab: StudiesTab, reveal: Callable[[], None]
    ) -> None:
        super().__init__(window)
        self._window, self._studies, self._tab, self._reveal = (
            window,
            workspace.studies,
            tab,
            reveal,
        )
        self._notify = workspace.document.notified.emit
        make, guarded = partial(action, window), self._guarded
        self.run = make("&Run study", guarded(self._run), "Ctrl+Shift+R", tip="Run the sweep")
        self.cancel = make("&Cancel", self._studies.cancel, tip="Stop; finished work is kept")
        tip = "Make the paper's five figures, with the form's engine and realisations"
        self.reproduce = make("The &paper's figures…", guarded(self._reproduce), tip=tip)
        self.open = make("&Open study…", guarded(self._open))
        self.save = make("&Save study…", guarded(self._save))
        self.examples = QMenu("&Examples", window, toolTipsVisible=True)
        for example in examples("studies").values():
            entry = self.examples.addAction(
                menu_text(example.title), partial(self._open_example, example)
            )
            entry.setToolTip(tooltip(example.hint))
        more = QMenu(window)
        self._fill_more(more)
        tab.add_commands(self.run, self.cancel, more)
        self._studies.changed.connect(self._enable)
        self._enable()

    def fill(self, menu: QMenu) -> None:
        menu.addActions([self.run, self.cancel])
        menu.addSeparator()
        self._fill_more(menu)

    def show_study(self, study: Study, message: str) -> None:
        self._reveal()
        self._studies.clear()
        self._tab.load(study)
        self._studies.report(message)

    def sweep(self, field: str) -> None:
        self._reveal()
        self._tab.sweep(field)

    def _open_example(self, example: Example) -> None:
        self.show_study(load_study(example.path), example.hint)

    def _fill_more(self, menu: QMenu) -> None:
        menu.addMenu(self.examples)
        menu.addActions([self.open, self.save, self.reproduce])

    def _guarded(self, command: Callable[[], None]) -> Callable[[], None]:
        """Shows the tab, and in it whatever is wrong with the input."""

        def call() -> None:
            self._reveal()
            try:
                command()
            except InputError as error:
                self._studies.report(str(error).replace("sweep.", "sweep "), failed=True)

        return call

    def _run(self) -> None:
        study, where = self._tab.study(), self._tab.where()
        if agreed(self._window, study.slowness_warning()):
            self._studies.run(study, **where)

    def _reproduce(self) -> None:
        count = REALIZATIONS.parse_as("realisations", self._tab.realizations.text())
        studies, where = paper_studies(self._tab.engines[0], count), self._tab.where()
        first, solves = next(iter(studies.values())), sum(s.solves for s in studies.values())
        if not agreed(self._window, slowness_warning(first.scenario, first.options, solves)):
            return
        folder = QFileDialog.getExistingDirectory(self._window, "Folder for the figures")
        files = (path for key in studies for path in figure_files(folder, key))
        if folder and may_replace(self._window, files):
            self._studies.reproduce(studies, Path(folder), **where)

    def _open(self) -> None:
        if name := QFileDialog.getOpenFileName(self._window, "Open study", "", _FILTER)[0]:
            self.open_requested.emit(Path(name))

    def _save(self) -> None:
        study = self._tab.study()
        if path := ask_where_to_save(self._window, "Save study", "study", {".toml": "Study"}):
            study.save(path)
            self._notify(f"Saved {path}")

    def _enable(self) -> None:
        for command in (self.run, self.reproduce):
            command.setEnabled(not self._studies.running)
        self.cancel.setEnabled(self._studies.running)
