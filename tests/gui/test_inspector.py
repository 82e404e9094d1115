"""Typing values."""

import pytest

from nfisac.engines.options import SolveOptions
from nfisac.scenario.schema import specs_of
from tests.gui.driver import CTRL, Key, wait


def test_every_field_has_an_editor(gui):
    gui.drop_thing("scatterers", (400, 300))
    for key in (*gui.document.things, "model", "scene", "solver"):
        gui.select(key)
        if key.startswith("users"):
            gui.choose(gui.inspector.switch, True)
        tables = {"scene": gui.scenario, "solver": SolveOptions()}
        table = tables.get(key) or gui.scenario.value_at(key)
        assert {name.split(".")[-1] for name in gui.inspector.editors} >= set(specs_of(type(table)))


def test_units_as_people_type_them(gui):
    for selection, key, text, value, shown in (
        ("scene", "max_power", "20 dbm", 0.1, "20 dBm"),
        ("users.1", "users.1.min_spacing", "0.7λ", 0.007, "0.7 λ"),
        ("users.1", "users.1.region_side", "30cm", 0.3, "30 cm"),
        ("users.1", "users.1.center.2", "0,5 m", 0.5, "0.5 m"),
        ("target", "target.min_sinr", "−30 dB", 1e-3, "-30 dB"),
        ("scene", "frequency", "28 GHz", 28e9, "28 GHz"),
    ):
        gui.select(selection)
        gui.type(key, text)
        assert gui.scenario.value_at(key) == pytest.approx(value)
        assert gui.entry(key).text() == shown


def test_a_wrong_value_is_explained_and_never_applied(gui):
    error = gui.inspector.editors["max_power"].error
    for text, reason in (("30 dB", "dBm or dBW"), ("", "number"), ("nan", "number"), ("-3", "dBm")):
        gui.type("max_power", text)
        assert error.isVisible() and reason in error.text()
        assert gui.entry("max_power").text() == text and not gui.document.modified
    gui.key(Key.Key_Escape)
    assert not error.isVisible() and gui.entry("max_power").text() == "30 dBm"


def test_solver_settings_are_undoable_and_shown_in_the_toolbar(gui):
    gui.select("solver")
    gui.type("seed", str(2**62 + 1))
    gui.type("starts", "3")
    gui.type("starts", "")
    assert (gui.document.options.seed, gui.document.options.starts) == (2**62 + 1, None)
    assert gui.window.runs.seed.entries["seed"].text() == str(2**62 + 1)
    gui.view.setFocus()
    gui.key(Key.Key_Z, CTRL)
    assert gui.document.options.starts == 3 and not gui.document.modified


def test_derived_facts_and_planar_arrays(gui):
    facts = {name: shown.text() for name, shown in gui.inspector.facts.items()}
    assert facts == {
        "Element pitch": "14.3 λ: grating lobes",
        "Rayleigh distance": "200 m",
        "Inside it": "Target, User 1, User 2",
        "Highest floor": "-3.695 dB",
    }
    gui.select("transmit_array")
    gui.choose(gui.inspector.switch, True)
    gui.type("transmit_array.elements.2", "4")
    gui.settle()
    assert gui.scenario.transmit_array.shape == (8, 4)
    assert len(gui.timeline.moment.step.sensing_beam) == 32
    gui.choose(gui.inspector.switch, False)
    assert not gui.document.modified


def test_half_typed_text_goes_to_its_own_field(gui):
    gui.select("users.1")
    gui.type("users.1.weight", "2", enter=False)
    gui.select("users.2")
    wait(0)
    gui.type("users.2.weight", "3", enter=False)
    gui.press_button(gui.window.runs.run)
    assert [user.weight for user in gui.scenario.users] == [2, 3] and gui.solver.running
