"""Random scenes: their statistics, and what their draws share."""

import math

import numpy as np
import pytest
from scipy import stats

import nfisac
from nfisac.scenario.frame import direction

SECTOR = {"shape": "sector", "range": [8, 20], "azimuth": ["-20 deg", "50 deg"]}


def centers(scenario, zone, seeds=4):
    crowd = scenario.with_values({"users.1.zone": zone, "users.1.copies": 100})
    return np.array([u.center for seed in range(seeds) for u in crowd.draw(seed).users[:100]])


def is_uniform(samples, low, high):
    return stats.kstest(samples, "uniform", (low, high - low)).pvalue > 1e-3


def test_places_are_uniform_in_their_zone(paper):
    box = centers(paper, {"shape": "box", "size": [4, 1, 6]}) - (-4, 1.5, 15)
    assert all(is_uniform(part, -s / 2, s / 2) for part, s in zip(box.T, (4, 1, 6), strict=True))
    x, y, z = (centers(paper, {"shape": "disc", "radius": "3 m"}) - (-4, 1.5, 15)).T
    assert is_uniform(x**2 + z**2, 0, 9) and is_uniform(np.arctan2(x, z), -np.pi, np.pi)
    turned = paper.with_value("transmit_array.orientation.yaw", "30 deg")
    x, y, z = (centers(turned, SECTOR) - (-3, 1.5, 0)).T
    assert is_uniform(x**2 + z**2, 64, 400) and is_uniform(np.degrees(np.arctan2(x, z)), 10, 80)
    assert not y.any()


def test_fading_has_its_mean_powers_and_its_angles(paper):
    fading = {"powers": [3, 1], "rician_factor": "3 dB", "gain": "-40 dB", "exponent": 2.8}
    fading |= {"arrival_azimuth": [0.2, 0.9], "departure_elevation": [-0.5, 0.1]}
    turn = {"users.1.orientation.yaw": math.pi, "users.1.copies": 100, "users.1.fading": fading}
    users = [u for seed in range(8) for u in paper.with_values(turn).draw(seed).users[:100]]
    ray = np.subtract((-4, 1.5, 15), (-3, 10, 0))
    total, factor = 1e-4 * np.linalg.norm(ray) ** -2.8, 10**0.3
    powers = np.array([[math.hypot(*p.gain) ** 2 for p in u.paths] for u in users])
    wanted = total / (1 + factor) * np.array([factor, 0.75, 0.25])
    assert powers.mean(axis=0) == pytest.approx(wanted, rel=0.1) and not users[0].line_of_sight
    assert stats.kstest(powers[:, 1] / wanted[1], "expon").pvalue > 1e-3
    assert direction(np.array(users[0].paths[0].departure)) == pytest.approx(
        ray / np.linalg.norm(ray)
    )
    assert is_uniform([u.paths[1].arrival[0] + math.pi for u in users], 0.2, 0.9)
    assert is_uniform([u.paths[2].departure[1] for u in users], -0.5, 0.1)


def test_scenarios_that_differ_in_one_value_share_their_draw(paper):
    changes = {"users.1.zone": SECTOR, "users.1.copies": 2, "users.1.fading": {"paths": 3}}
    base = paper.with_values(changes | {"target.zone": {"shape": "disc", "radius": 2}})
    first = base.draw(5)
    assert first == base.draw(5) != base.draw(6) and not first.is_random
    more = base.with_value("users.1.copies", 3).draw(5)
    assert more.users[:2] == first.users[:2] and more.targets == first.targets
    richer = base.with_value("users.1.fading.paths", 6).draw(5).users[0]
    assert richer.center == first.users[0].center
    for old, new in zip(first.users[0].paths, richer.paths[:3], strict=True):
        assert new.arrival == old.arrival
        assert np.multiply(new.gain, 2**0.5) == pytest.approx(old.gain)


def test_a_result_holds_its_drawn_scene(paper):
    random = paper.with_values({"users.1.zone": SECTOR, "users.1.copies": 2})
    results = nfisac.solve_many(random, [3, 4])
    assert [each.scenario for each in results] == [random.draw(3), random.draw(4)]
    assert results[0].wsr == pytest.approx(nfisac.solve(random, seed=3, starts=1).wsr, rel=1e-3)
    assert nfisac.evaluate(random, results[1]).wsr == pytest.approx(results[1].wsr)
    with pytest.raises(nfisac.InputError, match="random"):
        nfisac.field_map(random, results[0], np.ones((1, 3)))


def test_a_place_inside_the_array_is_drawn_again(paper):
    zone = {"shape": "box", "size": [0.2, 0.0, 0.1]}
    close = paper.with_value(
        "scatterers", [{"position": [-3, 10, 0.02], "copies": 40, "zone": zone}]
    )
    assert min(abs(each.position[2]) for each in close.draw(0).scatterers) >= 0.01
    never = {"shape": "sector", "range": [0, 0.001]}
    with pytest.raises(nfisac.InputError, match=r"scatterers\.1: with seed 0, .* within one wavel"):
        close.with_value("scatterers.1.zone", never).draw(0)


@pytest.mark.parametrize(
    "key, value, said",
    [
        ("zone", {"shape": "disc"}, "zone.radius: is missing"),
        ("zone", {"shape": "sector", "range": [9, 3]}, "lower end first"),
        ("zone", {"shape": "sector", "range": [3, 9], "azimuth": [-60, 60]}, "at least -3.14"),
        ("fading", {"paths": 3, "powers": [1, 2]}, "either paths"),
        ("fading", {"powers": [0, 0]}, "not all zero"),
        ("radius", 3, "belongs in its zone table"),
        ("copies", 200, "past the limit"),
    ],
)
def test_wrong_keys_are_named(paper, key, value, said):
    with pytest.raises(nfisac.InputError, match=said):
        paper.with_value(f"users.1.{key}", value)
