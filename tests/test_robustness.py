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


def test_errors_lie_in_each_antenna_s_own_plane_and_reach_elements_with_a_region(paper):
    changes = {"users": paper.users[:1], "users.1.antennas": 1, "users.1.orientation": [1, 0.7, 0]}
    changes |= {"transmit_array.elements": 2, "transmit_array.region_side": 1}
    changes |= {"transmit_array.orientation": [0.5, 0.5, 0.5], "target.min_sinr": 0.05}
    scenario = paper.with_values(MODELS["scatterers"] | changes)
    result, rng = nfisac.solve(scenario, scheme="fixed", starts=1), np.random.default_rng(1)

    def missed(group, points):
        angles = rng.uniform(0, 2 * np.pi, len(points))
        return (
            points
            + 0.002 * np.column_stack([np.cos(angles), np.sin(angles)]) @ group.frame.axes.T[:2]
        )

    scores = [
        nfisac.evaluate(
            scenario,
            replace(
                result,
                positions=(missed(scenario.users[0], result.points),),
                transmit_positions=missed(scenario.transmit_array, result.transmit_positions),
            ),
        )
        for _ in range(400)
    ]
    misplaced = nfisac.with_position_error(result, "2 mm", draws=400)
    for key in ("wsr", "sensing_sinr"):
        values = [getattr(score, key) for score in scores]
        assert abs(getattr(misplaced, key) - np.mean(values)) < 0.25 * np.std(values)
    met = np.mean([score.shortfall < 1e-6 for score in scores])
    assert misplaced.feasible_share == pytest.approx(met, abs=0.1) and met < 0.9


def test_travel_lists_the_elements_after_the_users(paper):
    def raise_station(scenario, positions, rng):
        return [*positions[:2], positions[2] + [0, 0.03, 0]]

    scenario = paper.with_value("transmit_array.region_side", 1)
    *users, station = nfisac.travel_distances(
        nfisac.solve(scenario, scheme=raise_station, starts=1)
    )
    assert not np.any(users)
    np.testing.assert_allclose(station, [0.03] * 8)
