import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from nfisac.physics.geometry import nearest_order
from nfisac.physics.waves import phasor


def test_phasors_of_large_arrays_are_as_exact_as_those_of_small_ones():
    cycles = np.random.default_rng(0).uniform(-1e5, 1e5, (40, 100))
    assert np.abs(phasor(cycles) - np.exp(2j * np.pi * (cycles - np.rint(cycles)))).max() < 1e-15


@pytest.mark.parametrize("count", range(1, 9))
def test_the_nearest_order_is_the_best_assignment(count):
    old, new = np.random.default_rng(count).normal(size=(2, count, 3))
    best = linear_sum_assignment(np.linalg.norm(old[:, None] - new, axis=-1))[1]
    assert nearest_order(old, new).tolist() == best.tolist()
