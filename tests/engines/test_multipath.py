"""The parts of the search among scatterers, each against a plain second route."""

from itertools import product

import numpy as np
import pytest

import nfisac
from nfisac.engines.fast.floor_cost import FloorCost
from nfisac.engines.fast.hops import EchoVisit, Owners, Visit, element_gains, errors_of
from nfisac.engines.fast.share_outs import ShareOuts
from nfisac.engines.fast.shortlist import Shortlist
from tests.scenes import case, complex_normal, tight_rugged_scene


def test_a_hop_s_gain_is_the_change_in_the_uplink_s_rates():
    rng, users, weights = np.random.default_rng(0), np.array([0, 0, 1, 2, 2]), np.array([2, 1, 0.5])
    rows, columns, sites = (complex_normal(rng, *shape) for shape in ((5, 6), (5, 3), (4, 6)))
    sender, owners = complex_normal(rng, 5) * (users == 0), Owners(users[None], 3)

    def wsr(z):
        errors = np.linalg.inv(np.eye(5) + z @ z.conj().T)
        return -weights @ [
            np.linalg.slogdet(errors[users == k][:, users == k])[1] for k in range(3)
        ]

    expected = [wsr(np.column_stack([rows, column])) - wsr(rows) for column in columns.T]
    gains = element_gains(rows[None], columns[None], owners, weights[None])
    np.testing.assert_allclose(gains[0], expected)

    visit = Visit(0, rows[None].copy(), errors_of(rows[None]), owners, weights[None])
    visit.lift(sender[None], sites[:1])
    offered = np.pad(sites.T, ((0, 1), (0, 0)))[None].astype(np.complex64)
    (phases,), (gains,) = visit.phases(offered), visit.gains(offered)
    hopped = [rows + np.outer(sender, site - sites[0]) for site in sites * phases[:, None]]
    np.testing.assert_allclose(gains - gains[0], [wsr(z) - wsr(rows) for z in hopped], atol=1e-4)
    visit.drop(sites[2:3] * phases[2])
    np.testing.assert_allclose(visit.errors, errors_of(hopped[2][None]), atol=1e-7)

    def last_row_s_sinr(z):
        return (z[-1] @ np.linalg.solve(np.eye(6) + z[:-1].conj().T @ z[:-1], z[-1].conj())).real

    target = EchoVisit(rows[None].copy(), errors_of(rows[None]))
    target.lift(sender[None], sites[:1])
    (weakness,) = target.weakness(offered)
    np.testing.assert_allclose(np.exp(-weakness), [*map(last_row_s_sinr, hopped)], rtol=1e-4)


def test_a_hop_s_slopes_match_finite_differences():
    rng, users = np.random.default_rng(1), np.array([0, 0, 1, 2, 2])
    rows, (here, step) = complex_normal(rng, 1, 5, 6), complex_normal(rng, 2, 6)
    sender, weights = complex_normal(rng, 1, 5) * (users == 0), np.array([[2, 1, 0.5]])
    visit = Visit(0, rows.copy(), errors_of(rows), Owners(users[None], 3), weights)
    target = EchoVisit(rows.copy(), errors_of(rows))
    for each in visit, target:
        each.lift(sender, here[None])
    sites = np.array([here, here + 0.01 * step, here - 0.01 * step])
    offered = np.pad(sites.T, ((0, 1), (0, 0)), constant_values=1)[None].astype(np.complex64)
    moved = visit.rest + visit.amplitude * sites
    (weakness,), by_row = target.slope()
    assert weakness == pytest.approx(target.weakness(offered)[0, 0], abs=1e-4)
    for (slope,), (exact,) in (
        (visit.slope(), visit.gains(offered)),
        (by_row, target.weakness(offered)),
    ):
        forms = np.einsum("si,ij,sj->s", moved, slope, moved.conj()).real
        assert forms[1] - forms[2] == pytest.approx(exact[1] - exact[2], rel=0.01)


def test_the_shortlist_holds_the_best_site_of_each_stripe_at_its_best_phase():
    rng = np.random.default_rng(2)
    table, root = complex_normal(rng, 5, 320).astype(np.complex64), complex_normal(rng, 5, 5)
    slope, rest = root + root.conj().T, complex_normal(rng, 5)
    rows = rest + 0.7 * np.exp(2j * np.pi * np.arange(720) / 720)[:, None, None] * table.T
    gains = np.einsum("psi,ij,psj->ps", rows, slope, rows.conj()).real.max(axis=0)
    (picks,) = Shortlist(table, 1 << 20).best(slope[None], rest[None], np.array([[0.7]]))
    np.testing.assert_array_equal(picks, gains.reshape(32, 10).argmax(axis=1) + 10 * np.arange(32))


def test_the_floor_s_cost_starts_at_its_worth_and_steepens_as_the_echo_weakens():
    cost = FloorCost(None, None, 1.0, np.array([3.0]), np.array([0.02]), 0.1)
    weakness = np.array([-0.07, -0.02, 0.2, 5.0])
    slopes = (cost.of(weakness[None] + 1e-5) - cost.of(weakness[None] - 1e-5))[0] / 2e-5
    np.testing.assert_allclose(slopes, cost.multiplier(weakness), rtol=1e-4)
    assert slopes[1] == pytest.approx(3.0) and (np.diff(slopes) > 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_noisy_trials_lead_to_the_best_share_out_though_the_guess_is_blind(seed):
    rng, most, users = np.random.default_rng(seed), np.full(7, 3), np.arange(7)
    worths = np.cumsum(np.sort(rng.uniform(0, 4, (7, 4)))[:, ::-1], axis=1)

    def value(counts):
        return worths[users, counts].sum(axis=-1)

    possible = np.array([each for each in product(range(4), repeat=7) if sum(each) <= 8])
    model = ShareOuts(np.tile(np.arange(4.0), (7, 1)), most, 8)
    asked, tried = model.guessed(6, 12, rng), []
    for _ in range(10):
        assert (asked <= most).all() and (asked.sum(axis=1) <= 8).all()
        model.learn(asked, asked, value(asked) + rng.normal(0, 0.3, len(asked)))
        tried += asked.tolist()
        asked = model.proposed(10, rng)
        assert not any(each in tried for each in asked.tolist())
    assert len(tried) < len(possible) / 40
    assert value(np.array(tried)).max() >= np.sort(value(possible))[-3]


def few_users(count, **changes):
    scenario = tight_rugged_scene(1)
    return scenario.with_values({"users": scenario.users[:count]} | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"count": 1},
        {"count": 6, "users.1.weight": 0.0, "users.2.region_side": 0.0, "users.2.antennas": 1},
        {"count": 6, "transmit_array.elements": 2, "target": None},
        {"count": 6, "max_power": 1e-9},
    ],
    ids=["one user", "idle and still users", "two elements", "very low SNR"],
)
@pytest.mark.parametrize("starts", [2, 40])
def test_odd_scenes_among_scatterers_gain_from_the_search(changes, starts):
    scenario = few_users(**changes)
    searched, single = (nfisac.solve(scenario, starts=each) for each in (starts, 1))
    assert searched.feasible
    assert searched.wsr >= single.wsr * (1.02 if starts > 2 else 1)


def test_a_short_search_of_many_antennas_does_not_end_below_fixed():
    scenario = case("odd/thirteen-on-two")
    movable, fixed = (nfisac.solve(scenario, starts=13, scheme=s) for s in ("movable", "fixed"))
    assert movable.wsr >= fixed.wsr * (1 - 1e-9)


@pytest.mark.filterwarnings("error")
def test_antennas_that_start_in_a_null_do_not_overflow_the_annealing():
    assert nfisac.solve(case("odd/null"), starts=13, seed=3).feasible
