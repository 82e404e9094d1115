import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from nfisac import InputError, Scenario
from nfisac.scenario.frame import Frame


def test_a_frame_turns_as_scipy_does():
    rng = np.random.default_rng(0)
    for angles in [*rng.uniform(-3, 3, (20, 3)), (0.3, np.pi / 2, 0.2), (1, -np.pi / 2, 0)]:
        frame, offsets = Frame((1, 2, 3), angles), rng.normal(size=(5, 2))
        assert np.allclose(frame.axes, Rotation.from_euler("YXZ", angles).as_matrix())
        assert np.allclose(frame.offsets(frame.place(offsets)), offsets)
        aimed = Frame(frame.center, frame.aimed_at((4, -2, 3)))
        assert np.allclose(aimed.normal, (0.6, -0.8, 0))
        assert aimed.orientation[2] == angles[2]


def test_setting_a_key_clears_its_rival(paper):
    wide = paper.with_value("users.1.region.width", "30 cm")
    assert (wide.users[0].region, wide.users[0].region_side) == ((0.3, 0.2), None)
    assert paper.value_at("users.1.region.height") == 0.2
    assert wide.with_value("users.*.region_side", 0.2).users[0].region_size == (0.2, 0.2)
    listed = paper.with_value("transmit_array.positions", [[0, 0], ["2λ", -0.03]])
    array = listed.transmit_array
    assert (array.elements, array.length, array.size, array.extent) == (None, None, 2, (0.04, 0.06))
    assert listed.with_value("transmit_array.elements", 5).transmit_array.extent == (0.02, 0)
    tilted = paper.with_value("transmit_array.orientation.pitch", "30°")
    assert tilted.value_at("transmit_array.orientation.2") == pytest.approx(np.pi / 6)
    assert Scenario.from_dict(listed.to_dict() | {"window": {"any": 1}}) == listed


def test_antennas_with_no_region_stand_half_a_wavelength_apart(paper):
    fixed = paper.with_values({"users.1.region": None, "users.1.antennas": 3, "wavelength": 0.02})
    assert not fixed.users[0].moves
    assert np.allclose(fixed.users[0].layout, [(-0.01, 0), (0, 0), (0.01, 0)])
    assert fixed.users[1].layout is None


def test_distances_and_the_ground_follow_the_turn(paper):
    crossing = {"users.1.center": [-2.7, 10.1, 0.2], "users.1.region": [0.6, 0.3]}
    paper.with_values(crossing)
    paper.with_values(crossing | {"users.1.orientation.yaw": "35°"})
    with pytest.raises(InputError, match="within one wavelength"):
        paper.with_values(crossing | {"users.1.orientation.yaw": "80°"})
    low = {"model.ground_reflection": -1, "users.1.center.y": 0.2, "users.1.region": [0.6, 0]}
    paper.with_values(low)
    with pytest.raises(InputError, match="below the reflecting ground"):
        paper.with_values(low | {"users.1.orientation.roll": "60°"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transmit_array.antennas": 3}, 'did you mean "elements"'),
        ({"users.1.position": [0, 0, 1]}, 'did you mean "center"'),
        ({"transmit_array.weight": 3}, "only users can have it; here, use one of center"),
        ({"transmit_array.name": "a"}, "can have it; here, use one of center"),
        ({"transmit_array.region": [0.5, 0]}, "region: the elements start from their layout"),
        ({"transmit_array.region_side": 2, "transmit_array.min_spacing": 1}, "at least 1 m apart"),
        ({"transmit_array.positions": [[0, 0], [0, 0]]}, "two elements at one spot"),
        ({"transmit_array.positions": [[0, float("nan")]]}, "finite"),
        ({"transmit_array.elements": 300, "transmit_array.region_side": 9}, "at most 256"),
        ({"users.1.region": [1, 1], "users.1.region_side": 1}, "not both"),
        ({"users.1.color": "blue"}, "#2E9BE6"),
    ],
)
def test_wrong_groups_are_refused_with_the_cause(paper, changes, message):
    with pytest.raises(InputError, match=message):
        paper.with_values(changes)
