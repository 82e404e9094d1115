import numpy as np
import pytest
from scipy.optimize import minimize

import nfisac
from nfisac.physics.echo import scenario_echo
from nfisac.physics.placement import random_offsets, starting_offsets
from nfisac.physics.system import System
from nfisac.scenario.frame import Frame
from nfisac.sensing.cramer_rao import target_frame
from nfisac.sensing.localisation import Observation
from tests.scenes import MODELS, complex_normal

SENSED = {
    "as-printed": MODELS["planar"] | MODELS["as-printed"],
    "turned": MODELS["planar"] | {"transmit_array.orientation": [0.4, 0.3, 1.0]},
    "patterns": {
        "model.amplitude": "per-element",
        "transmit_array.positions": [[0.3, 0], [0, 0.4], [-0.2, 0.1], [0.1, -0.3]],
        "transmit_array.pattern": "3gpp",
        "receive_array.orientation": [-0.5, 0.4, 0.7],
        "receive_array.pattern": "cosine",
    },
    "moved elements": MODELS["planar"]
    | {"transmit_array.region_side": 1, "receive_array.region_side": 1.2},
}


@pytest.mark.parametrize("model", SENSED)
def test_the_bounds_match_finite_differences_of_the_mean_echo(paper, model):
    targets = [{"position": [4, 1, 9]}, {"position": [-1, 8, 2], "rcs": 3}]
    scenario = paper.with_values(SENSED[model] | {"targets": targets, "snapshots": 64})
    system, rng = System(scenario), np.random.default_rng(0)
    offsets = np.vstack([random_offsets(group, rng) for group in system.groups])
    beams = complex_normal(rng, 1, scenario.transmit_array.size, 6)
    (design,) = system.score_placements(offsets[None], beams)

    def mean(shift):
        moved = scenario.with_value("targets.2.position", scenario.targets[1].position + shift)
        return (scenario_echo(moved, 1, design).matrix @ design.beams).ravel()

    def covariance(directions):
        slopes = [(mean(1e-7 * axis) - mean(-1e-7 * axis)) / 2e-7 for axis in directions]
        slopes = np.array([*slopes, mean(np.zeros(3)), 1j * mean(np.zeros(3))])
        return np.linalg.inv(64 * 2 * (slopes @ slopes.conj().T).real / 1e-10)[:-2, :-2]

    def coordinates(point):
        a, b, normal = scenario.transmit_array.frame.local(point)
        return np.array(
            [
                np.hypot(a, np.hypot(b, normal)),
                np.arctan2(a, np.hypot(b, normal)),
                np.arctan2(b, normal),
            ]
        )

    spot = np.array(scenario.targets[1].position)
    jacobian = (
        np.array([coordinates(spot + d) - coordinates(spot - d) for d in 1e-6 * np.eye(3)]) / 2e-6
    )
    expected = np.sqrt(np.diag(jacobian.T @ covariance(np.eye(3)) @ jacobian))
    bound = nfisac.cramer_rao_bound(scenario, design, target=1)
    found = bound.range_std, bound.angle_std, bound.rotation_std
    np.testing.assert_allclose(found, expected, rtol=2e-3)
    on_ground = np.trace(covariance(np.eye(3)[::2])) ** 0.5
    assert bound.position_std == pytest.approx(on_ground, rel=2e-3)
    longer = nfisac.cramer_rao_bound(scenario, design, 256, target=1)
    assert longer.position_std == pytest.approx(on_ground / 2, rel=2e-3)


def test_turning_the_whole_scene_changes_no_bound(paper, solved):
    turn = Frame((0, 0, 0), (0.7, -0.3, 1.1))
    changes = {"target.position": turn.axes @ paper.target.position}
    for key in ("transmit_array", "receive_array"):
        changes[f"{key}.center"] = turn.axes @ getattr(paper, key).center
        changes[f"{key}.orientation"] = turn.orientation
    design = nfisac.Design(solved.positions, solved.precoders, solved.sensing_beam, solved.combiner)
    plain, turned = (
        nfisac.cramer_rao_bound(s, design) for s in (paper, paper.with_values(changes))
    )
    assert (turned.range_std, turned.angle_std) == pytest.approx((plain.range_std, plain.angle_std))
    assert (turned.rotation_std, turned.note) == (np.inf, plain.note)


@pytest.mark.parametrize("method", ["matched-filter", "music"])
def test_a_map_finds_each_target_with_the_elements_where_they_went(method):
    array = {"center": [0, 1, 0], "elements": 24, "region": [0.2, 0], "pattern": "cosine"}
    scenario = nfisac.Scenario.from_dict(
        {"wavelength": 0.01, "max_power": 1, "objective": "min-bound"}
        | {"transmit_array": array, "receive_array": array}
        | {"targets": [{"position": [x, 1, 4]} for x in (-1, 1)]}
    )
    system = System(scenario)
    system = system.at_placement(1.4 * starting_offsets(scenario, 0))
    beams = system.echoes.transmit.conj().T
    design = system.score_one(np.empty((0, 3)), beams / np.linalg.norm(beams))
    line = np.linspace([-2, 1, 4], [2, 1, 4], 401)
    spectrum = nfisac.localisation_map(scenario, design, line, method)
    assert (spectrum[:200].argmax(), spectrum[200:].argmax()) == pytest.approx((100, 100), abs=1)
    assert nfisac.localisation_map(scenario, design, [0, 1, -4], method) <= 1


def test_maximum_likelihood_approaches_the_bound_at_high_snr(paper):
    scenario = paper.with_values({"receive_array.noise": 1e-13, "target.min_sinr": 3})
    design, rng = nfisac.solve(scenario, starts=1), np.random.default_rng(0)
    bound = nfisac.cramer_rao_bound(scenario, design, 256)
    whitener = np.linalg.cholesky(bound.covariance)
    errors = []
    for _ in range(150):
        echo = Observation(scenario, design, 256, rng)

        def misfit(step, echo=echo):
            return -echo.matched_filter(scenario.target.position + whitener @ step @ bound.axes)

        found = minimize(misfit, rng.normal(size=2), method="Nelder-Mead", tol=1e-2)
        errors.append(whitener @ found.x)
    spread = np.sqrt(np.mean(np.square(errors), axis=0)) / (1, target_frame(scenario)[1])
    assert spread == pytest.approx([bound.range_std, bound.angle_std], rel=0.15)


def test_arrays_on_one_axis_cannot_see_rotation_but_a_planar_one_can(paper, solved):
    bound = nfisac.cramer_rao_bound(paper, solved)
    assert bound.rotation_std == np.inf and "rotation" in bound.note
    assert np.isfinite([bound.range_std, bound.angle_std]).all()
    assert np.abs(bound.ellipse(2001) @ bound.axes[0]).max() == pytest.approx(
        bound.range_std, rel=1e-4
    )
    planar = paper.with_values(MODELS["planar"])
    seen = nfisac.cramer_rao_bound(planar, nfisac.solve(planar, starts=1))
    assert np.isfinite(seen.rotation_std) and not seen.note


def test_single_elements_locate_nothing(paper):
    blind = paper.with_values(
        {"transmit_array.elements": 1, "receive_array.elements": 1, "target.min_sinr": 1e-4}
    )
    bound = nfisac.cramer_rao_bound(blind, nfisac.solve(blind, starts=1))
    assert (bound.range_std, len(bound.ellipse())) == (np.inf, 0)
    assert "range or angle" in bound.note


def test_simulated_detections_match_the_formula(paper):
    scenario = paper.with_values({"receive_array.noise": 1e-11, "target.min_sinr": 0.2})
    design, rng, echo = (
        nfisac.solve(scenario, starts=1),
        np.random.default_rng(0),
        System(scenario).echo,
    )
    leakage = np.linalg.norm(echo.row @ np.hstack(design.precoders)) ** 2
    assert leakage > 0.05
    threshold, hits = -16 * (1 + leakage) * np.log(0.02), []
    for _ in range(4000):
        seen = Observation(scenario, design, 16, rng)
        hits.append(
            abs(design.combiner.conj() @ seen.samples @ seen.symbols[-1].conj()) ** 2 > threshold
        )
    expected = nfisac.detection_probability(design.sensing_sinr, 16, 0.02)
    assert 0.2 < expected < 0.8
    assert np.mean(hits) == pytest.approx(expected, abs=0.025)
    assert nfisac.detection_probability(0, 16, 0.02) == pytest.approx(0.02)


@pytest.mark.parametrize("method", ["matched-filter", "music"])
def test_a_dense_array_finds_the_target_and_a_sparse_one_has_ghosts(paper, method):
    line = np.array([10, 1.5, 10]) + np.outer(np.linspace(-4, 4, 4001), (1, 0, 0))

    def bright_runs(scenario):
        design = nfisac.solve(scenario, starts=1)
        spectrum = nfisac.localisation_map(scenario, design, line, method, 4096)
        bright = spectrum > 0.4 * spectrum.max()
        assert bright[2000]
        return np.count_nonzero(np.diff(bright, prepend=False, append=False)) // 2

    strong = paper.with_value("target.min_sinr", 0.3)
    dense = strong.with_values({"receive_array.length": 0.035, "transmit_array.length": 0.035})
    assert bright_runs(dense) == 1 < bright_runs(strong)
