"""Seeded random use of the window. To add an action, write a method and mark it with its weight."""

import random
import tempfile
from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox, QProgressDialog

from nfisac.results.formats import SUFFIXES
from nfisac_gui.document.edits import ADDABLE
from tests.gui.driver import CTRL, LEFT, RIGHT, Driver, Key, point, until, wait

_TEXTS = (
    "1",
    "2",
    "3",
    "0",
    "-1",
    "5 cm",
    "0.5λ",
    "0,5",
    "20 dBm",
    "-30 dB",
    "1e9",
    "",
    "<b>x",
    "λ/2",
    "pi/6",
)
_ACTIONS = {}


def action(weight):
    def register(method):
        _ACTIONS[method] = weight
        return method

    return register


class Monkey:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.gui = Driver()
        self.log = []
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._dismisser = QTimer(interval=15)
        self._dismisser.timeout.connect(self._dismiss_dialog)
        self._dismisser.start()

    def act(self):
        method = self.random.choices(list(_ACTIONS), list(_ACTIONS.values()))[0]
        self.log.append(method.__name__)
        method(self)
        wait(self.random.choice((0, 0, 5, 40)))
        until(lambda: QApplication.activeModalWidget() is None)
        self._check()

    def finish(self):
        self._dismisser.stop()
        self.gui.close()
        self._folder.cleanup()

    def _check(self):
        gui = self.gui
        assert not gui.document.in_gesture
        if gui.workspace.jobs.idle:
            assert gui.solver.is_current or gui.solver.problem, self.log[-5:]

    def _dismiss_dialog(self):
        if popup := QApplication.activePopupWidget():
            popup.close()
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QMessageBox):
            discard = [button for button in dialog.buttons() if button.text() == "Discard"]
            (discard[0].click if discard else dialog.close)()
        elif isinstance(dialog, QProgressDialog):
            if self.random.random() < 0.02:
                dialog.close()
        elif isinstance(dialog, QFileDialog):
            suffix = self._pick(dialog.nameFilters()).partition("*")[2].rstrip(")")
            name = Path(self._folder.name, f"{len(self.log)}{suffix}")
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(name))
            dialog.accept()
        elif dialog:
            dialog.accept()

    def _pick(self, choices):
        return self.random.choice(list(choices))

    def _spot(self, widget=None):
        size = (widget or self.gui.view).size().toTuple()
        return np.array([self.random.uniform(2, side - 2) for side in size])

    def _choose(self, choosers):
        chooser = self._pick(choosers)
        QTest.keyClick(chooser, self._pick((Key.Key_Up, Key.Key_Down)))

    @action(10)
    def edit(self):
        gui = self.gui
        gui.select(self._pick(gui.window.scene_panel.tree.entries))
        if self.random.random() < 0.4:
            QTest.mouseClick(gui.inspector.more, LEFT)
        tables = [button for button in gui.inspector.buttons.values() if not button.menu()]
        if tables and self.random.random() < 0.2:
            QTest.mouseClick(self._pick(tables), LEFT)
            gui.activate()
        editor = self._pick(gui.inspector.editors.values())
        if editor.chooser:
            self._choose([editor.chooser])
        elif editor.tick:
            editor.tick.click()
        else:
            gui.type(self._pick(editor.entries), self._pick(_TEXTS))

    @action(10)
    def drag(self):
        gui = self.gui
        grips = [handle.ends[1] for handle in gui.view.handles]
        start = self._pick([*grips, *map(gui.pixel_of, gui.document.things)]).clip(1, 2000)
        end = start + (self._spot() - start) / 5
        gui.drag(start, end, release=False)
        wait(self._pick((0, 30)))
        interruption = self._pick(
            [(), (), (), (Key.Key_Escape,), (Key.Key_Delete,), (Key.Key_Z, CTRL)]
        )
        if interruption:
            gui.key(*interruption)
        gui.release(end)

    @action(3)
    def drag_antenna(self):
        panel = self.gui.window.close_ups
        tile = self._pick(panel.tiles or [None])
        if tile and (antennas := tile.region.trail) is not None:
            start = self._pick(tile.pixels(antennas[-1]))
            self.gui.drag(start, self._spot(panel), panel.viewport())

    @action(5)
    def move_camera(self):
        self.gui.drag(self._spot(), self._spot(), button=self._pick((LEFT, RIGHT)))
        self.gui.wheel(self._spot(), self.random.randint(-6, 6))
        self.gui.key(self._pick((Key.Key_1, Key.Key_2, Key.Key_3, Key.Key_4, Key.Key_A, Key.Key_F)))

    @action(3)
    def aim_or_mount(self):
        menu = self._pick((self.gui.window.edits.aim, self.gui.window.edits.mount))
        menu.aboutToShow.emit()
        if menu.menuAction().isEnabled():
            self._pick(menu.actions()).trigger()

    @action(5)
    def select_copy_or_paste(self):
        gui, edits = self.gui, self.gui.window.edits
        spot = self._pick(map(gui.pixel_of, gui.document.things)).clip(1, 2000)
        QTest.mouseClick(gui.view, LEFT, CTRL, point(spot))
        self._pick((edits.copy, edits.copy, edits.paste, edits.cut, gui.window.runs.draw)).trigger()

    @action(4)
    def pin_or_flip(self):
        pins = self.gui.window.pins
        pins.tab.table.selectRow(self.random.randrange(3))
        self._pick((pins.pin, pins.pin, pins.flip, pins.flip, pins.leave, pins.remove)).trigger()

    @action(3)
    def add(self):
        self.gui.drop_thing(self._pick(ADDABLE), self._spot())

    @action(10)
    def undo_redo_duplicate_or_delete(self):
        edits = self.gui.window.edits
        self._pick((edits.undo, edits.undo, edits.redo, edits.duplicate, edits.delete)).trigger()

    @action(10)
    def run_pause_step_or_stop(self):
        self.gui.press_button(self._pick(self.gui.window.runs.actions))

    @action(4)
    def scrub(self):
        transport = self.gui.window.transport
        widget = self._pick((transport.slider, self.gui.window.convergence.wsr.viewport()))
        self.gui.drag(self._spot(widget), self._spot(widget), widget)
        if self.random.random() < 0.5:
            QTest.mouseClick(transport.button, LEFT)

    @action(5)
    def change_a_choice(self):
        window = self.gui.window
        self._choose([*window.stage.choosers.values(), window.runs.scheme, window.runs.engine])

    @action(2)
    def flip_a_switch(self):
        menus = self.gui.window.menus
        self._pick((menus.live, menus.snap, menus.dark)).trigger()

    @action(2)
    def open_an_example(self):
        self._pick(self.gui.window.menus.examples.actions()).trigger()

    @action(1)
    def open_an_exported_result(self):
        if results := sorted(
            p for p in Path(self._folder.name).glob("[0-9]*") if p.suffix in SUFFIXES
        ):
            self.gui.drop_file(self._pick(results))

    @action(4)
    def export(self):
        menu = self.gui.window.menus.export
        entry = self._pick(each for each in menu.actions() if not each.isSeparator())
        if entry.isEnabled() and entry.menu():
            entry.menu().aboutToShow.emit()
            entry = self._pick(entry.menu().actions())
        entry.trigger()
        until(lambda: QApplication.activeModalWidget() is None)
        self.gui.activate()

    @action(4)
    def look_at_an_analysis(self):
        window = self.gui.window
        self.gui.show_tab(window.tabs.widget(self.random.randrange(window.tabs.count())))
        editor = self._pick([*window.sensing.editors.values(), *window.robustness.editors.values()])
        if editor.isVisible():
            self.gui.type_in(self._pick(editor.entries.values()), self._pick(_TEXTS))
            self._choose([window.sensing.method, window.sensing.extent])

    @action(2)
    def run_or_cancel_a_study(self):
        tab, commands = self.gui.window.studies, self.gui.window.study_commands
        if self.random.random() < 0.3:
            self._pick(commands.examples.actions()).trigger()
        self._choose([tab.field, tab.scale, tab.scene, tab.plot])
        tab.realizations.setText(self._pick(("1", "2", "x")))
        self._pick((commands.run, commands.run, commands.cancel)).trigger()

    @action(2)
    def float_a_dock(self):
        dock = self._pick(self.gui.window.docks.values())
        dock.setFloating(not dock.isFloating())
        if self.random.random() < 0.4:
            self.gui.window.reset_layout()
        self.gui.activate()

    @action(0.7)
    def close_in_mid_run(self):
        self.gui.press_button(self.gui.window.runs.run)
        assert self.gui.window.close()
        self.gui.close()
        self.gui = Driver()
