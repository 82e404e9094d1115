"""Files of every released format must open whole, for ever. Never regenerate these fixtures."""

from pathlib import Path

import pytest

import nfisac

FORMAT_1 = Path(__file__).parent / "fixtures" / "format-1"


def test_a_scenario_of_format_1():
    scenario = nfisac.load_scenario(FORMAT_1 / "scenario.toml")
    assert scenario.user_names == ("Zoë", "User 2")
    assert scenario.transmit_array.shape == (3, 2)
    assert scenario.users[0].positions == ((-0.05, 0), (0.05, 0))
    assert (scenario.max_power, scenario.target.min_sinr) == pytest.approx((1, 0.01))
    assert (scenario.model.ground_reflection, scenario.scatterers[0].rcs) == (-0.5, 10)


def test_a_study_of_format_1():
    study = nfisac.load_study(FORMAT_1 / "study.toml")
    assert study.scenario == nfisac.load_scenario(FORMAT_1 / "scenario.toml")
    assert (study.sweep.values, study.sweep.complement) == ((0.25, 0.75), "users.2.weight")
    assert (study.schemes, study.metrics) == (("movable", "grid"), ("wsr", "wsr-with-error"))
    assert (study.realizations, study.options.seed, study.options.grid_pitch) == (3, 7, 1)
    assert study.conditions == (0.001, 64, 0.01)


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
def test_a_result_of_format_1(suffix):
    result = nfisac.load_result(FORMAT_1 / f"result.{suffix}")
    assert result.scenario == nfisac.load_scenario(FORMAT_1 / "scenario.toml")
    assert (result.engine, result.seed, result.stop_reason) == ("fast", 7, "iteration limit")
    assert result.history["wsr"] == pytest.approx(
        [2.67606842596, 5.55128131726, 5.8007030775], abs=1e-9
    )
