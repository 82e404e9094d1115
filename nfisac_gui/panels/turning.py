"""The menus that turn the selection: toward another thing, or as it would be mounted."""

from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from nfisac_gui.document import layouts
from nfisac_gui.document.document import Document
from nfisac_gui.document.things import Thing
from nfisac_gui.style.icons import KIND_ICONS, icon
from nfisac_gui.style.widgets import menu_text


class _TurningMenu(QMenu):
    def __init__(self, title: str, parent: QWidget, document: Document) -> None:
        super().__init__(title, parent)
        self._document = document
        document.selection_changed.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        thing = self._document.selected_thing
        self.menuAction().setEnabled(bool(thing and thing.group))


class AimMenu(_TurningMenu):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__("&Aim at…", parent, document)
        self.setIcon(icon("crosshairs-gps"))
        self.aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        self.clear()
        for other in self._document.things.values():
            if other.key != self._document.selection:
                mark = icon(KIND_ICONS[other.kind], other.color)
                self.addAction(mark, menu_text(other.name[:60]), partial(self._aim_at, other))

    def _aim_at(self, other: Thing) -> None:
        if thing := self._document.selected_thing:
            facing = thing.frame.aimed_at(other.position)
            make = partial(layouts.turned, self._document.draft, thing, facing)
            self._document.attempt(f"Aim {thing.name} at {other.name}", make)


class MountMenu(_TurningMenu):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__("&Mount", parent, document)
        self.setIcon(icon("wall"))
        for text, pitch in layouts.MOUNTINGS.items():
            self.addAction(text, partial(self._mount, pitch))

    def _mount(self, pitch: float) -> None:
        if thing := self._document.selected_thing:
            make = partial(layouts.mounted, self._document.draft, thing, pitch)
            self._document.attempt(f"Mount {thing.name}", make)
