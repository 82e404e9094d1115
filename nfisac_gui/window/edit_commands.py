"""Undo, and what can be done to the selection."""

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QWidget

from nfisac_gui.document import edits
from nfisac_gui.document.document import Document
from nfisac_gui.document.things import SCENE
from nfisac_gui.panels.turning import AimMenu, MountMenu
from nfisac_gui.style.icons import icon
from nfisac_gui.style.widgets import action


class EditCommands(QObject):
    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._document = document
        self.undo = document.undo_stack.createUndoAction(window, "&Undo")
        self.redo = document.undo_stack.createRedoAction(window, "&Redo")
        self.undo.setShortcuts(QKeySequence.StandardKey.Undo)
        self.redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        for each, name in ((self.undo, "Undo"), (self.redo, "Redo")):
            each.setIcon(icon(name.lower()))
            each.setIconText(name)
            each.setToolTip(f"{name} ({each.shortcut().toString()})")
        make = partial(action, window)
        self.duplicate = make("&Duplicate", self._duplicate, "Ctrl+D", "content-duplicate")
        self.rename = make("Re&name", document.rename_requested.emit, "F2", "rename-box")
        self.delete = make("De&lete", self._delete, "Del Backspace", "delete-outline")
        self.aim, self.mount = AimMenu(window, document), MountMenu(window, document)
        document.selection_changed.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        thing = self._document.selected_thing
        named = thing is not None and not thing.is_array
        self.duplicate.setEnabled(named)
        self.rename.setEnabled(named or self._document.selection == SCENE)
        self.delete.setEnabled(named)

    def _duplicate(self) -> None:
        if thing := self._document.selected_thing:
            make = partial(edits.duplicated, self._document.draft, thing)
            self._document.attempt(f"Duplicate {thing.name}", make)

    def _delete(self) -> None:
        if thing := self._document.selected_thing:
            make = partial(edits.removed, self._document.draft, thing)
            self._document.attempt(f"Delete {thing.name}", lambda: (make(), SCENE))
