from dataclasses import replace

import numpy as np
import pytest

import nfisac
from tests.scenes import MODELS


def test_a_position_error_costs_what_the_evaluator_says(paper):
    scenario = paper.with_values(MODELS["scatterers"] | {"users": paper.users[:1]})
    result = nfisac.solve(scenario.with_value("users.1.antennas", 1), starts=4)
    assert nfisac.with_position_error(result, 0).wsr == pytest.approx(result.wsr)
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    ring = [
        nfisac.evaluate(result.scenario, replace(result, positions=(result.points + miss,)))
        for miss in 0.003 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    ]
    misplaced = nfisac.with_position_error(result, "0.3 λ", draws=4000)
    loss = result.wsr - np.mean([scored.wsr for scored in ring])
    assert result.wsr - misplaced.wsr == pytest.approx(loss, rel=0.06)
    assert misplaced.sensing_sinr == pytest.approx(ring[0].sensing_sinr)


def test_travel_takes_the_shorter_pairing(paper):
    scenario = paper.with_value("users.*.positions", [[-0.05, 0], [0.05, 0]])

    def swap_and_rise(scenario, positions, rng):
        return [places[::-1] + np.array([0, 0.02, 0]) for places in positions]

    moved = nfisac.solve(scenario, scheme=swap_and_rise, starts=1)
    np.testing.assert_allclose(nfisac.travel_distances(moved), 0.02)
    assert not np.any(nfisac.travel_distances(nfisac.solve(paper, scheme="half-wavelength")))
