"""The model against the reference designs, and against its formulas typed out one by one."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest

import nfisac
from nfisac.physics.channel import scenario_channel
from nfisac.physics.facts import array_facts, highest_floor
from nfisac.physics.geometry import element_positions
from nfisac.physics.placement import starting_offsets
from nfisac.physics.rates import user_rates
from nfisac.physics.system import System
from tests.scenes import CASE_NAMES, CASES, MODELS, best_known, case, complex_normal


@pytest.mark.parametrize("name", CASE_NAMES)
def test_reference_designs_score_as_recorded(name):
    scored = nfisac.evaluate(case(name), nfisac.load_design(CASES / f"{name}.best.json"))
    for key in ("wsr", "rates", "sensing_sinr"):
        np.testing.assert_allclose(getattr(scored, key), best_known(name)[key], rtol=0, atol=1e-9)
    assert scored.feasible


def entry_by_formula(scenario, element, antenna, center):
    wavelength, exact = scenario.wavelength, scenario.model.amplitude == "per-element"
    source, sink = (element, antenna) if exact else (scenario.transmit_array.center, center)

    def wave(length):
        return cmath.exp(2j * math.pi * length / wavelength)

    total = 0
    for factor, flip in ((1, (1, 1, 1)), (scenario.model.ground_reflection, (1, -1, 1))):
        loss = wavelength / (4 * math.pi * math.dist(np.multiply(source, flip), sink))
        total += factor * loss * wave(math.dist(element * flip, antenna))
    for scatterer in scenario.scatterers:
        p = scatterer.position
        loss = wavelength * scatterer.rcs**0.5 / (4 * math.pi) ** 1.5
        loss /= math.dist(source, p) * math.dist(p, sink)
        total += loss * wave(math.dist(element, p) + math.dist(p, antenna))
    return total


@pytest.mark.parametrize("model", MODELS)
def test_channels_follow_their_formulas(paper, model):
    scenario = paper.with_values(MODELS[model])
    system = System(scenario)
    points = system.points(starting_offsets(scenario, 3))
    expected = [
        [entry_by_formula(scenario, t, q, o) for t in element_positions(scenario.transmit_array)]
        for q, o in zip(points, system.centers, strict=True)
    ]
    np.testing.assert_allclose(system.channel(points, system.centers)[0], expected, rtol=1e-9)


@pytest.mark.parametrize("far_field", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_position_gradients_match_finite_differences(paper, model, far_field):
    # Close to the array, so that the amplitude's own slope shows.
    scenario = paper.with_values(MODELS[model] | {"users.1.center": [-3.2, 9.8, 0.3]})
    system, rng = System(scenario, scenario_channel(scenario, far_field)), np.random.default_rng(0)
    offsets, direction = starting_offsets(scenario, 1), rng.normal(size=(4, 2))
    matrix, pullback = system.linearized(system.points(offsets))
    cotangent = complex_normal(rng, *matrix.shape)
    ahead, behind = (system.channels(system.points(offsets + h * direction)) for h in (1e-7, -1e-7))
    slope = np.vdot(cotangent, ahead - behind).real / 2e-7
    assert (pullback(cotangent) * direction).sum() == pytest.approx(slope, rel=1e-6)


def test_a_planar_array_counts_along_x_first(paper):
    array = paper.with_values(MODELS["planar"]).transmit_array
    offsets = element_positions(array) - array.center
    expected = [(-0.4, -0.2, 0), (0.4, -0.2, 0), (-0.4, 0, 0)]
    np.testing.assert_allclose(offsets[[0, 3, 4]], expected, atol=1e-12)


def test_a_per_element_echo_uses_each_element_s_own_range(paper):
    scenario = paper.with_values({"model.amplitude": "per-element", "target.position": [0, 9, 1]})
    to_target = [
        np.linalg.norm(element_positions(array) - scenario.target.position, axis=1)
        for array in (scenario.receive_array, scenario.transmit_array)
    ]
    sizes = 0.01 / (4 * math.pi) ** 1.5 / np.outer(*to_target)
    expected = sizes * np.exp(2j * math.pi * np.add.outer(*to_target) / 0.01)
    np.testing.assert_allclose(System(scenario).echo.matrix, expected, rtol=1e-9)


@pytest.mark.parametrize("amplitude", [1e-9, 1, 1e6])
def test_one_stream_s_rate_is_exact_at_any_snr(amplitude):
    received = amplitude * np.array([[3, 0, 0], [4j, 0, 0]])
    rate = user_rates(received, [slice(0, 2)])[0]
    assert rate == pytest.approx(math.log1p(25 * amplitude**2), rel=1e-12, abs=0)


@pytest.mark.parametrize("echo", ["reciprocal", "as-printed"])
def test_a_beam_steered_at_the_target_maps_with_the_full_array_gain(paper, echo):
    scenario = paper.with_value("model.echo", echo)
    start = next(nfisac.iterate(scenario))
    gains = nfisac.field_map(scenario, start, [scenario.target.position])
    assert gains[-1, 0] == pytest.approx(8, rel=1e-5)


def test_a_power_map_shows_what_an_antenna_receives(paper):
    result = nfisac.solve(paper.with_values(MODELS["everything"]), starts=1)
    mapped = nfisac.field_map(result.scenario, result, result.positions[0], "power")[0]
    received = np.linalg.norm(result.channels[0] @ result.precoders[0], axis=1) ** 2
    np.testing.assert_allclose(mapped, received, rtol=1e-4)


def test_facts_of_the_paper_s_scene(paper):
    facts = array_facts(paper.transmit_array, paper.wavelength)
    assert (facts.spacing, facts.rayleigh_distance) == pytest.approx((100 / 7, 200))
    assert facts.has_grating_lobes
    assert highest_floor(paper) == pytest.approx(0.42716, abs=1e-5)


def test_each_broken_constraint_is_found(paper, solved):
    first, second = solved.positions
    breaks = {
        "max_power": {"precoders": tuple(1.00001 * w for w in solved.precoders)},
        "sensing_power": {"sensing_beam": 100 * solved.sensing_beam},
        "min_sinr": {"sensing_beam": 0.9999 * solved.sensing_beam},
        "combiner": {"combiner": 2 * solved.combiner},
        "users.1.region": {"positions": (first + np.array([0, 0, 1e-4]), second)},
        "users.2.spacing": {"positions": (first, second[[0, 0]])},
    }
    for key, change in breaks.items():
        constraints = nfisac.evaluate(paper, replace(solved, **change)).constraints
        assert key in [constraint.key for constraint in constraints if not constraint.satisfied]
