"""Studies with a researcher's own functions, and with draws that are left out."""

from dataclasses import replace

import numpy as np
import pytest

import nfisac
from nfisac.export.line_figures import save_charts


def fair(link):
    return link.xp.log(link.rates).sum()


def second_floor(link):
    return link.rates[1] - 4.5


def study_of(scenario, **keys):
    sweep = {"field": "max_power", "values": ["27 dBm"]}
    usual = {"schemes": ["fixed"], "sweep": sweep, "realizations": 2, "starts": 1}
    return nfisac.Study.from_dict({"scenario": scenario} | usual | keys)


def test_an_own_constraint_breaks_under_position_error_as_the_same_floor_does(paper):
    paper = paper.with_value("max_power", 0.5)
    floored = paper.with_value("users.2.min_rate", 4.5)
    result = nfisac.solve(floored, scheme="fixed", starts=1)
    built_in = nfisac.with_position_error(result, "2 cm")
    bare = replace(result, scenario=paper)
    own = nfisac.with_position_error(bare, "2 cm", objective=fair, constraints=[second_floor])
    assert 0 < own.feasible_share == built_in.feasible_share < 1
    assert own.wsr_draws == pytest.approx(built_in.wsr_draws)
    still = nfisac.with_position_error(bare, 0, objective=fair, constraints=[second_floor])
    assert still.feasible_share == 1
    assert still.objective_draws == pytest.approx(np.log(result.rates).sum())


def test_a_study_measures_and_names_its_own_functions(paper, tmp_path):
    metrics = ["cdf", "objective-with-error", "feasible-with-error"]
    study = study_of(paper, metrics=metrics, position_error="2 cm")
    outcome = nfisac.run_study(
        study, tmp_path, jobs=1, objective=fair, constraints=[second_floor], figures=False
    )
    values = outcome.samples("objective", "fixed")
    assert set(outcome.chart("cdf").curves[0].x) == set(values.ravel())
    assert outcome.samples("objective-with-error", "fixed") == pytest.approx(values, abs=0.3)
    assert (outcome.samples("feasible-with-error", "fixed") < 1).all()
    assert "['fair', 'second_floor']" in (tmp_path / "study-as-run.toml").read_text()
    assert nfisac.load_study(tmp_path / "study-as-run.toml").sweep == study.sweep


def test_a_distribution_with_no_feasible_draw_is_crossed_out(paper, tmp_path):
    sweep = {"field": "target.min_sinr", "values": ["-20 dB", "60 dB"]}
    chart = nfisac.run_study(study_of(paper, sweep=sweep, metrics=["cdf"]), jobs=1).chart("cdf")
    assert [row[-2:] for row in chart.rows() if "60" in row[2]] == [(0, "2 infeasible")]
    save_charts([chart], tmp_path / "a.svg")
    drawing = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "<!-- Infeasible -->" in drawing and "<!-- −0." not in drawing
