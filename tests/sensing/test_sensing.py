import numpy as np
import pytest
from scipy.optimize import minimize

import nfisac
from nfisac.physics.system import System
from nfisac.sensing.cramer_rao import fisher_information, target_frame
from nfisac.sensing.localisation import Observation
from tests.scenes import MODELS


@pytest.mark.parametrize("model", ["plain", "as-printed", "planar", "everything"])
def test_the_information_matches_finite_differences_of_the_mean_echo(paper, model):
    scenario = paper.with_values(MODELS[model] | {"target.position": [-1, 8, 2]})
    design = nfisac.solve(scenario, starts=1)

    def mean(shift):
        moved = scenario.with_value("target.position", scenario.target.position + shift)
        return (System(moved).echo.matrix @ design.beams).ravel()

    slopes = [(mean(1e-7 * axis) - mean(-1e-7 * axis)) / 2e-7 for axis in np.eye(3)]
    slopes = np.array([*slopes, mean(np.zeros(3)), 1j * mean(np.zeros(3))])
    full = 2 * (slopes @ slopes.conj().T).real / 1e-10
    reduced = full[:3, :3] - full[:3, 3:] @ np.linalg.solve(full[3:, 3:], full[3:, :3])
    np.testing.assert_allclose(fisher_information(scenario, design), reduced, rtol=1e-4)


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
