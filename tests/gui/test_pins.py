"""Comparing results."""

import csv

import pytest
from PySide6.QtTest import QTest

import nfisac
from tests.gui.driver import CTRL, Key, until


def cells(gui):
    table = gui.window.pins.tab.table
    titles = [
        table.horizontalHeaderItem(k).text().split("\n")[0] for k in range(table.columnCount())
    ]
    return [
        {x: table.item(row, k).text() for k, x in enumerate(titles)}
        for row in range(table.rowCount())
    ]


def test_schemes_are_compared_overlaid_and_exported(gui, tmp_path):
    window, pins = gui.window, gui.workspace.pins
    assert not window.tabs.isTabVisible(window.tabs.indexOf(window.pins.tab))
    gui.document.set_option("starts", 1)
    gui.answer(lambda dialog: dialog.accept())
    gui.key(Key.Key_K, CTRL)
    gui.settle()
    fixed, movable = (nfisac.solve(gui.scenario, starts=1, scheme=s) for s in ("fixed", "movable"))
    gain = movable.wsr - fixed.wsr
    assert [row["WSR"] for row in cells(gui)] == [
        f"{fixed.wsr:.3f}",
        f"{movable.wsr:.3f} ({gain:+.3f})",
    ]
    ends = [curve.getData()[1][-1] for curve in window.convergence.objective.overlays]
    assert ends == pytest.approx([fixed.wsr, movable.wsr])

    window.pins.tab.table.item(1, 0).setText("=50% & more")
    for suffix in ("csv", "tex"):
        gui.answer(tmp_path / f"table.{suffix}")
        gui.pick_from(window.menus.pins, window.pins.export)
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as stream:
        row = list(csv.DictReader(stream))[1]
    assert row["Name"] == "'=50% & more" and float(row["WSR difference"]) == pytest.approx(gain)
    assert (
        rf"=50\% \& more & ${movable.wsr:.3f}$ (${gain:+.3f}$)"
        in (tmp_path / "table.tex").read_text()
    )

    movable.save(tmp_path / "saved.json")
    gui.answer(tmp_path / "saved.json")
    gui.pick_from(window.menus.pins, window.pins.open)
    until(lambda: len(pins.all) == 3)
    assert cells(gui)[2]["Name"] == "saved" and "Note" not in cells(gui)[2]


def test_flipping_shows_each_pin_in_its_own_scene_and_loses_nothing(gui):
    pins, document = gui.workspace.pins, gui.document
    document.set_option("starts", 1)
    for text in ("15", "12"):
        gui.select("users.1")
        gui.type("users.1.center.3", text)
        gui.run()
        gui.view.setFocus()
        gui.key(Key.Key_P)
    gui.type("users.1.weight", "3")
    gui.run()
    assert [row["Note"] for row in cells(gui)] == ["another scene"] * 2
    own, camera = gui.timeline.track, gui.view.camera
    gui.view.setFocus()
    for pin in (*pins.all, pins.all[0]):
        QTest.keyClick(gui.view, Key.Key_X)
        gui.settle()
        assert gui.scenario == pin.result.scenario and gui.maps.beams.moment.track is pin.track
        assert pin.name in gui.window.readout.figures.caption and gui.view.camera == camera
    assert document.modified and document.own.scenario == own.scenario
    gui.key(Key.Key_Escape)
    assert gui.timeline.track is own and gui.solver.is_current

    gui.key(Key.Key_X)
    gui.type("users.1.antennas", "1")
    assert not document.visiting and gui.scenario.users[0].center[2] == 15
    gui.key(Key.Key_Z, CTRL)
    assert gui.scenario == own.scenario
