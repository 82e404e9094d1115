"""The open scenario, the solver's options and the selection, with undo."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from nfisac.engines.options import SolveOptions
from nfisac.errors import InputError
from nfisac.files.atomic import write_text
from nfisac.scenario.model import Scenario
from nfisac_gui.document.draft import Draft
from nfisac_gui.document.edits import BLANK_SCENE, blank_scenario
from nfisac_gui.document.things import MODEL, SCENE, SOLVER, Thing, things_of


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from."""

    path: Path | None = None
    """The scenario file that Save writes to."""
    template: str | None = None
    """The text that was read, whose comments and units a save keeps."""
    hint: str = ""
    """A line to show with the scene: what to look at in an example, or a doubt about a file."""


@dataclass(frozen=True)
class _State:
    draft: Draft
    options: SolveOptions
    selection: str

    @property
    def scenario(self) -> Scenario:
        return self.draft.scenario


class _Edit(QUndoCommand):
    def __init__(self, text: str, show: Callable[[Any], None], *states: object) -> None:
        # The text becomes a menu entry, where a lone & would mark a shortcut.
        super().__init__(text.replace("&", "&&"))
        self._show, (self._before, self._after) = show, states

    def undo(self) -> None:
        self._show(self._before)

    def redo(self) -> None:
        self._show(self._after)


class Document(QObject):
    changed = Signal()
    """The scenario or the options are different."""
    respelled = Signal()
    """Only the units that values are given in are different."""
    replaced = Signal()
    """Another scene was opened; `changed` follows."""
    selection_changed = Signal()
    gesture_ended = Signal()
    saved = Signal()
    notified = Signal(str)
    """Something to tell the user in passing, such as why an edit was refused."""
    rename_requested = Signal()
    """The user wants to type a name for the selection."""

    def __init__(self) -> None:
        super().__init__()
        self.undo_stack = QUndoStack(self)
        self.origin = Origin(template=BLANK_SCENE)
        self._state = _State(Draft.of(blank_scenario(), BLANK_SCENE), SolveOptions(), SCENE)
        self.things = things_of(self.scenario)
        self._on_disk: Draft | None = self.draft
        self._before_gesture: _State | None = None
        self._own_options: SolveOptions | None = None
        self.placing_antennas = False

    @property
    def scenario(self) -> Scenario:
        return self._state.scenario

    @property
    def draft(self) -> Draft:
        return self._state.draft

    @property
    def options(self) -> SolveOptions:
        return self._state.options

    @property
    def selection(self) -> str:
        return self._state.selection

    @property
    def selected_thing(self) -> Thing | None:
        return self.things.get(self.selection)

    @property
    def modified(self) -> bool:
        saved = self._on_disk
        return (
            not saved or self.scenario != saved.scenario or self.draft.wave_keys != saved.wave_keys
        )

    @property
    def in_gesture(self) -> bool:
        return self._before_gesture is not None

    def open(
        self,
        scene: Scenario | Draft,
        origin: Origin,
        options: SolveOptions | None = None,
        unsaved: bool = False,
    ) -> None:
        self.cancel_gesture()
        self.undo_stack.clear()
        draft = scene if isinstance(scene, Draft) else Draft.of(scene, origin.template)
        self.origin, self._on_disk = origin, None if unsaved else draft
        # A result's options hold for that result alone; the next scene gets the user's own back.
        own = self._own_options or self.options
        self._own_options = own if options else None
        self._state = _State(draft, options or own, SCENE)
        self.things = things_of(draft.scenario)
        self.replaced.emit()
        self.changed.emit()
        self.selection_changed.emit()

    def save(self, path: Path) -> None:
        """Raises `InputError` if the file cannot be written, and then nothing has changed."""
        write_text(path, self.draft.text(self.origin.template))
        self.origin, self._on_disk = replace(self.origin, path=path), self.draft
        self.saved.emit()

    def select(self, key: str) -> None:
        self._show(replace(self._state, selection=key))

    def edit(self, text: str, scene: Scenario | Draft, select: str | None = None) -> None:
        self._push(text, _State(self._as_draft(scene), self.options, select or self.selection))

    def attempt(self, text: str, make: Callable[[], Draft | tuple[Draft, str]]) -> None:
        """Apply the draft, and any selection, that `make` gives; or say why it cannot be done."""
        try:
            made = make()
            self.edit(text, *(made if isinstance(made, tuple) else (made,)))
        except InputError as error:
            self.notified.emit(f"{text}: {error.reason}")

    def set_option(self, key: str, value: object) -> None:
        """Raises `InputError` for a wrong value."""
        options = self.options.updated(**{key: value})
        self._push(f"Change {key.replace('_', ' ')}", replace(self._state, options=options))

    def record(self, text: str, show: Callable[[Any], None], before: object, after: object) -> None:
        """Make an undo step of a setting that is kept elsewhere."""
        if before != after:
            self.undo_stack.push(_Edit(text, show, before, after))

    def begin_gesture(self, placing_antennas: bool = False) -> None:
        """Start a drag: any number of previews, which end as one undo step or as none."""
        self.cancel_gesture()
        self._before_gesture, self.placing_antennas = self._state, placing_antennas

    def preview(self, scene: Scenario | Draft) -> None:
        if self.in_gesture:
            self._show(replace(self._state, draft=self._as_draft(scene)))

    def end_gesture(self, text: str) -> None:
        before, self._before_gesture, self.placing_antennas = self._before_gesture, None, False
        if before is None:
            return
        if before.scenario != self.scenario:
            self.undo_stack.push(_Edit(text, self._restore, before, self._state))
        self.gesture_ended.emit()

    def cancel_gesture(self) -> None:
        if self._before_gesture:
            self._show(self._before_gesture)
            self.end_gesture("")

    def _as_draft(self, scene: Scenario | Draft) -> Draft:
        return scene if isinstance(scene, Draft) else replace(self.draft, scenario=scene)

    def _push(self, text: str, state: _State) -> None:
        self.end_gesture("Drag")
        if (state.draft, state.options) != (self.draft, self.options):
            self.undo_stack.push(_Edit(text, self._restore, self._state, state))

    def _restore(self, state: _State) -> None:
        self.cancel_gesture()
        self._show(state)

    def _show(self, state: _State) -> None:
        old = self._state
        if state.scenario is not old.scenario:
            self.things = things_of(state.scenario)
        if state.selection not in (*self.things, SCENE, MODEL, SOLVER):
            state = replace(state, selection=SCENE)
        self._state = state
        if (state.scenario, state.options) != (old.scenario, old.options):
            self.changed.emit()
        elif state.draft != old.draft:
            self.respelled.emit()
        if state.selection != old.selection:
            self.selection_changed.emit()
