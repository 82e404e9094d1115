"""Damaged input gets an `InputError` or a sound answer, never another exception.

Set NFISAC_FUZZ_EXAMPLES for a longer run.
"""

import copy
import json
import warnings
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nfisac
from nfisac.errors import InputWarning
from nfisac.scenario.files import parse_scenario, scenario_text
from nfisac.studies.sweep import sweepable_fields
from tests.scenes import MODELS, assert_sound_path, small_study

WORDS = ["", "1 cm", "3 dB", "λ", "users.*.antennas", "users.1", "x", "paper", "wsr", "fixed", "\0"]
JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers(-3, 9)
    | st.just(10**400)
    | st.sampled_from(WORDS)
    | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["re", "im", *WORDS]), inner, max_size=2)
    ),
    max_leaves=5,
)
SPLICES = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.binary(max_size=3)), min_size=1, max_size=3
)


def damaged(tree, data):
    """A copy of `tree` with one entry, at any depth, replaced or removed."""
    node = tree = copy.deepcopy(tree)
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 3))):
            break
        node = node[key]
    if data.draw(st.integers(0, 5)):
        node[key] = data.draw(JUNK)
    else:
        del node[key]
    return tree


def spliced(content, splices):
    for share, length, insert in splices:
        at = int(share * len(content))
        content = content[:at] + insert + content[at + length :]
    return content


@pytest.fixture(scope="module")
def folder(tmp_path_factory, paper):
    folder = tmp_path_factory.mktemp("fuzz")
    result = nfisac.solve(paper, starts=1, max_iterations=2)
    for suffix in ("json", "npz", "mat"):
        result.save(folder / f"result.{suffix}")
    nfisac.save_scenario(paper.with_values(MODELS["everything"]), folder / "scenario.toml")
    small_study().save(folder / "study.toml")
    return folder


@given(data=st.data())
def test_scenario_values(paper, data):
    with suppress(nfisac.InputError):
        scenario = nfisac.Scenario.from_dict(
            damaged(paper.with_values(MODELS["everything"]).to_dict(), data)
        )
        assert parse_scenario(scenario_text(scenario)) == scenario


@given(data=st.data())
def test_study_values(data):
    study = small_study().to_dict()
    del study["scenario"]
    study |= {"example": "paper", "set": {"users.1.weight": 1}, "options": {"tolerance": 1e-3}}
    with suppress(nfisac.InputError):
        read = nfisac.Study.from_dict(damaged(study, data))
        assert nfisac.Study.from_dict(read.to_dict()) == read


@given(data=st.data())
def test_result_values(folder, data):
    fields = json.loads((folder / "result.json").read_text())
    (folder / "damaged.json").write_text(json.dumps(damaged(fields, data)))
    with (
        suppress(nfisac.InputError),
        warnings.catch_warnings(action="ignore", category=InputWarning),
    ):
        assert nfisac.load_result(folder / "damaged.json").wsr >= 0


@pytest.mark.parametrize("name", ["scenario.toml", "study.toml", "result.json", "result.npz"])
@given(splices=SPLICES)
def test_damaged_bytes(folder, name, splices):
    read_damaged(folder, name, splices)


@settings(max_examples=settings().max_examples // 15)
@given(splices=SPLICES)
def test_damaged_matlab_bytes(folder, splices):
    read_damaged(folder, "result.mat", splices)


def read_damaged(folder, name, splices):
    path = folder / f"damaged-{name}"
    path.write_bytes(spliced((folder / name).read_bytes(), splices))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            getattr(nfisac, f"load_{name.partition('.')[0]}")(path)
        except nfisac.InputError as error:
            assert path.name in str(error)


@given(data=st.data())
def test_extreme_scenes_solve_or_are_refused(paper, data):
    scenario = paper.with_values(MODELS[data.draw(st.sampled_from(sorted(MODELS)))])
    fields = [
        key
        for key in sweepable_fields(scenario)
        if key not in ("position_error", "snapshots", "false_alarm")
        # Each of these would have the general engine compile.
        and not key.endswith(("min_rate", "min_gain", "max_position_bound"))
    ]
    for field in data.draw(st.lists(st.sampled_from(fields), min_size=1, max_size=5)):
        counted = "antennas" in field or "elements" in field
        extreme = (
            st.integers(1, 7)
            if counted
            else st.just(0) | st.integers(-30, 12).map(lambda e: 10.0**e)
        )
        with suppress(nfisac.InputError):
            scenario = scenario.with_value(field, data.draw(extreme))
    with suppress(nfisac.InfeasibleError):
        result = nfisac.solve(
            scenario, starts=data.draw(st.sampled_from([1, 1, 7])), max_iterations=8
        )
        assert_sound_path(result)
        assert result.wsr <= result.upper_bound * (1 + 1e-6) + 1e-12 * max(
            user.weight for user in scenario.users
        )
