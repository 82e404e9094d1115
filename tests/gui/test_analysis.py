from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import nfisac
from nfisac.scenario.examples import examples
from nfisac.scenario.units import parse_quantity
from tests.gui.driver import LEFT, Key, pixels_of, until
from tests.scenes import small_study

GENERAL = Path(__file__).parents[1] / "cases" / "general"


def test_the_sensing_tab_shows_the_library_s_figures_and_draws_the_ellipse(gui):
    gui.run()
    tab, result = gui.window.sensing, gui.timeline.track.result
    gui.show_tab(tab)
    gui.type_in(tab.editors["snapshots"].entries["snapshots"], "256")
    gui.settle()
    bound = nfisac.cramer_rao_bound(gui.scenario, result, 256)
    shown = parse_quantity(tab.figures["Range bound"].text().lstrip("± "), "length")
    assert shown == pytest.approx(bound.range_std, rel=5e-3)
    chance = nfisac.detection_probability(result.sensing_sinr, 256)
    assert tab.figures["Detection"].text() == f"{chance:.2%} by sensing beam"
    assert "rotation" in tab.note.text()
    assert len(np.unique(pixels_of(tab.map.grab().toImage()).reshape(-1, 3), axis=0)) > 150

    with_ellipse = gui.view_pixels()
    gui.show_tab(gui.window.robustness)
    gui.settle()
    changed = np.argwhere(np.abs(gui.view_pixels() - with_ellipse).sum(axis=2) > 60)[:, ::-1]
    assert len(changed) > 100
    assert np.linalg.norm(changed - gui.pixel_of("targets.1"), axis=1).min() < 15


def test_a_wrong_setting_is_explained_and_a_missing_target_named(gui):
    tab = gui.window.sensing
    gui.show_tab(tab)
    gui.type_in(tab.editors["false_alarm"].entries["false_alarm"], "2")
    assert tab.editors["false_alarm"].error.isVisible()
    assert gui.workspace.analysis.settings.false_alarm == 1e-4
    gui.select("targets.1")
    gui.key(Key.Key_Delete)
    gui.settle()
    assert "no target" in tab.caption.text() and tab.map.field is None


def test_robustness_and_the_upper_bound_follow_the_result(gui):
    gui.run()
    gui.show_tab(gui.window.robustness)
    gui.settle()
    result, mean = gui.timeline.track.result, gui.window.robustness.chart.chart.curves[0]
    worst = nfisac.with_position_error(result, 0.005).wsr
    assert mean.y[[0, -1]] == pytest.approx([result.wsr, worst])
    rows = {row.name: row.value for row in gui.window.readout.figures.rows}
    assert rows["Upper bound, final positions"] == f"{result.upper_bound:.3f}"


def test_a_study_typed_into_the_form_gives_the_library_s_numbers(gui):
    tab = gui.window.studies
    gui.show_tab(tab)
    gui.type_in(tab.values, "0,1 W; 1 W")
    gui.type_in(tab.realizations, "3")
    QTest.mouseClick(tab.buttons[0], LEFT)
    gui.settle()
    expected = nfisac.run_study(small_study(), jobs=1).chart("wsr")
    for drawn, curve in zip(tab.chart.chart.curves, expected.curves, strict=True):
        assert drawn.y == pytest.approx(curve.y, rel=1e-9)
    pixels = pixels_of(tab.chart.plot.grab().toImage())
    assert (np.abs(pixels - (0xE6, 0x9F, 0x00)).sum(axis=2) < 20).sum() > 100

    for typed, shown, watts in (
        ("1; 2 mW", "1 mW; 2 mW", (1e-3, 2e-3)),
        ("1/4, 5", "1/4 mW; 5 mW", (2.5e-4, 5e-3)),
        ("10 to 30 dBm in 2", "10 dBm to 30 dBm in 2", (0.01, 1)),
        ('[20, "1 W"]', "20 W; 1 W", (1, 20)),
    ):
        gui.type_in(tab.values, typed)
        assert tab.values.text() == shown and tab.study().sweep.values == pytest.approx(watts)
    gui.type_in(tab.error, "2")
    assert tab.study().conditions.position_error == 0.002
    gui.type_in(tab.values, "1 m; 2")
    QTest.mouseClick(tab.buttons[0], LEFT)
    assert tab.error_message.isVisible() and "not a unit of power" in tab.error_message.text()

    assert not tab.stale.isVisible()
    gui.select("users.1")
    gui.type("users.1.weight", "2")
    assert tab.stale.isVisible()
    examples_menu = gui.window.study_commands.examples
    gui.pick_from(examples_menu, examples_menu.actions()[0])
    assert tab.chart.chart is None and not gui.window.exports.study_figure.isEnabled()


def test_a_study_fills_in_live_and_resumes_after_a_cancel(gui):
    tab, studies = gui.window.studies, gui.workspace.studies
    gui.show_tab(tab)
    gui.type_in(tab.realizations, "2000")
    gui.type_in(tab.workers, "1")
    reached = 0
    for _ in range(2):
        QTest.mouseClick(tab.buttons[0], LEFT)
        until(lambda: studies.latest is not None)
        assert studies.latest.done >= reached
        until(lambda: "left" in tab.message.text())
        assert np.isfinite(tab.chart.chart.curves[0].y).any()
        reached = studies.latest.done
        QTest.mouseClick(tab.buttons[1], LEFT)
        until(lambda: not studies.running)
    assert 0 < reached < studies.latest.total


def test_every_example_study_survives_the_form_and_a_file(gui, tmp_path):
    commands, tab = gui.window.study_commands, gui.window.studies
    for entry, example in zip(
        commands.examples.actions(), examples("studies").values(), strict=True
    ):
        gui.pick_from(commands.examples, entry)
        typed, bundled = tab.study(), nfisac.load_study(example.path)
        assert typed.sweep.values == pytest.approx(bundled.sweep.values, rel=1e-10)
        assert replace(typed, sweep=replace(typed.sweep, values=bundled.sweep.values)) == bundled
    gui.answer(tmp_path / "mine.toml")
    gui.pick_from(gui.window.menus.studies, commands.save)
    gui.pick_from(commands.examples, commands.examples.actions()[0])
    gui.drop_file(tmp_path / "mine.toml")
    assert tab.study() == typed


def test_a_study_s_variants_and_complement_can_be_unticked(gui):
    tab, studies = gui.window.studies, examples("studies")
    gui.drop_file(studies["mimo-capacity"].path)
    first, *others = tab.study().variants
    (entry,) = (each for each in tab.schemes.menu().actions() if each.text() == first.name)
    entry.trigger()
    assert tab.study().variants == tuple(others)
    gui.drop_file(studies["paper-weights"].path)
    assert "users.2.weight" not in [entry.data() for entry in tab.also.menu().actions()]
    assert tab.values.text() == "0 to 1 in 11"
    assert tab.study().sweep.complement == "users.2.weight" and not tab.study().variants
    (entry,) = (each for each in tab.also.menu().actions() if each.isChecked())
    entry.trigger()
    assert tab.study().sweep.complement is None


def test_the_paper_s_figures_are_made_from_the_window(gui, tmp_path):
    tab = gui.window.studies
    gui.show_tab(tab)
    gui.type_in(tab.realizations, "1")
    gui.type_in(tab.workers, "1")
    (mine := tmp_path / "power.pdf").write_bytes(b"mine")
    for choice in ("Cancel", "Replace"):
        said = gui.answer(tmp_path, choice)
        gui.pick_from(gui.window.menus.studies, gui.window.study_commands.reproduce)
        gui.settle()
        assert "power.pdf" in said[0] and (mine.read_bytes() == b"mine") == (choice == "Cancel")
    assert len(list(tmp_path.glob("*.pdf"))) == len(gui.workspace.studies.plotted) == 5


def test_each_target_has_its_figures_and_each_thing_its_name_on_the_map(gui):
    gui.drop_thing("targets", gui.view.camera.project((-6, 1.5, 8)))
    tab = gui.window.sensing
    gui.show_tab(tab)
    for j in (1, 0):
        gui.choose(tab.target, j)
        gui.settle()
        step = gui.timeline.moment.step
        text = tab.figures["Position bound"].text().removesuffix(" at known height")
        shown = parse_quantity(text.lstrip("± "), "length")
        assert shown == pytest.approx(step.position_bounds[j], rel=5e-3)
        tab.map.grab()
        names = tab.map.names
        assert {"Transmit array", "Receive array", "Highest peak", f"Target {j + 1}"} <= set(names)
        assert not any(a.intersects(b) for a, b in combinations(names.values(), 2))


def test_every_field_that_the_form_offers_gets_a_valid_range(gui):
    gui.workspace.open_file(GENERAL / "three-targets.toml")
    tab = gui.window.studies
    gui.show_tab(tab)
    for index in range(tab.field.count()):
        tab.field.setCurrentIndex(index)
        tab.field.activated.emit(index)
        try:
            assert len(tab.study().sweep.values) > 1
        except nfisac.InputError as error:
            # A value may be one that this scene cannot take, but never one that is misspelt.
            assert " = " in str(error), str(error)


def test_a_sweep_is_chosen_by_search_or_from_the_inspector(gui):
    tab = gui.window.studies
    gui.select("targets.1")
    entry = gui.entry("targets.1.position.3")
    QApplication.sendEvent(
        entry, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, QPoint(), QPoint())
    )
    menu = QApplication.activePopupWidget()
    gui.pick_from(menu, menu.actions()[0])
    assert tab.isVisible() and tab.study().sweep.field == "target.position.z"
    QTest.mouseClick(tab.field, LEFT)
    QTest.keyClicks(tab.field.popup.search, "yaw user 2\r")
    assert tab.study().sweep.field == "users.2.orientation.yaw" and "°" in tab.values.text()


def test_a_random_study_has_curves_and_a_cdf_and_a_point_opens_its_realisations(gui):
    zone = {"shape": "disc", "radius": 2}
    gui.document.edit("", gui.document.draft.with_value("users.1.zone", zone))
    own, tab = gui.scenario, gui.window.studies
    gui.show_tab(tab)
    tab.schemes.choose(["fixed"])
    tab.curves.suggest("users.1.copies")
    for entry, text in (
        (tab.values, "20; 30"),
        (tab.curves.values, "1; 2"),
        (tab.realizations, "3"),
    ):
        gui.type_in(entry, text)
    gui.type_in(tab.workers, "1")
    QTest.mouseClick(tab.buttons[0], LEFT)
    gui.settle()
    charts, result = (
        next(iter(gui.workspace.studies.plotted.values())).charts,
        gui.workspace.studies.latest,
    )
    assert {"cdf.wsr", "feasible"} <= set(charts) and len(charts["wsr"].curves) == 2
    curve = charts["wsr"].curves[1]
    spot = tab.chart.pixel_of(QPointF(curve.x[0], curve.y[0]))
    QTest.mouseClick(tab.chart.plot.viewport(), LEFT, pos=spot)
    listed = tab.realisations
    QTest.mouseClick(listed.viewport(), LEFT, pos=listed.visualItemRect(listed.item(2)).center())
    until(lambda: gui.solver.is_current and not gui.solver.running)
    record = result.records[result.series[1].key, 0.1][2]
    assert gui.timeline.track.result.wsr == pytest.approx(record["metrics"]["wsr"])
    assert len(gui.scenario.users) == 3 and not tab.stale.isVisible()
    gui.activate()
    gui.view.setFocus()
    gui.key(Key.Key_Escape)
    assert gui.scenario == own
    gui.choose(tab.engine, "both")
    assert tab.study().engines == ("fast", "paper")


def test_fields_are_found_by_a_name_and_a_seed_opens_with_enter(gui):
    tab, studies = gui.window.studies, gui.workspace.studies
    gui.document.edit("Rename", gui.scenario.with_value("users.2.name", "Ann"))
    gui.show_tab(tab)
    chooser = tab.curves.field
    chooser.showPopup()
    QTest.keyClicks(chooser.popup.search, "ann weight\r")
    assert chooser.currentData() == "users.2.weight"
    gui.choose(chooser, "")
    gui.type_in(tab.realizations, "2")
    gui.type_in(tab.workers, "1")
    QTest.mouseClick(tab.buttons[0], LEFT)
    until(lambda: studies.latest and not studies.running)
    tab.chart.point_clicked.emit(0, 0, tab.mapToGlobal(tab.rect().center()))
    tab.realisations.setCurrentRow(1)
    QTest.keyClick(tab.realisations, Key.Key_Return)
    assert gui.document.visiting and gui.document.options.seed == 1
