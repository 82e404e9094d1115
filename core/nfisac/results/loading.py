"""Results and designs from files. Scores are recomputed, so they always match the designs."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nfisac.engines.options import SolveOptions
from nfisac.errors import InputError, InputWarning
from nfisac.physics.design import Design, Step
from nfisac.physics.evaluation import checked_array, score_design
from nfisac.physics.system import System
from nfisac.results.formats import Fields, read_fields
from nfisac.results.result import FORMAT, OWN, Result
from nfisac.scenario.model import Scenario
from nfisac.scenario.schema import check_format, validate

_STATION = ("transmit_positions", "receive_positions")
_BEAMS = ("sensing_beam", "combiner", "sensing_beams", "combiners")
_DESIGN_FIELDS = ("format", "positions", "precoders", *_BEAMS, *_STATION)
_RUN_FIELDS = ("engine", "scheme", "seed", "options", "seconds", "stop_reason", "version")
_RESULT_FIELDS = (*_DESIGN_FIELDS, *_RUN_FIELDS, "scenario", "objective", "history")


def load_design(path: str | Path) -> Design:
    """The design fields of a .json, .npz or .mat file; `evaluate` checks their sizes."""
    try:
        return _design(read_fields(path, _DESIGN_FIELDS))
    except InputError as error:
        raise error.in_file(path) from None


def load_result(path: str | Path) -> Result:
    """A saved result, with every step of its history."""
    try:
        return _result(read_fields(path, _RESULT_FIELDS))
    except InputError as error:
        raise error.in_file(path) from None


def _design(fields: Fields) -> Design:
    # A workspace may have a variable of its own by that name.
    if isinstance(fields.get("format"), int | float):
        check_format(fields, FORMAT)
    if "sensing_beams" in fields and not fields.keys() & {"positions", "precoders"}:
        fields = fields | {"positions": [], "precoders": []}
    positions, precoders = (
        tuple(_field(fields, key, list, np.ndarray)) for key in ("positions", "precoders")
    )
    design = Design(positions, precoders, **{k: fields.get(k) for k in (*_BEAMS, *_STATION)})  # type: ignore[arg-type]
    for key in ("sensing_beams", "combiners"):
        given, used = fields.get(key, ()), getattr(design, key)
        comparable = isinstance(given, np.ndarray) and given.shape == np.shape(used)
        if comparable and not np.array_equal(given, used):
            message = f"{key[:-1]} differs from the first column of {key}, and takes its place"
            warnings.warn(message, InputWarning, stacklevel=3)
    return design


def _result(fields: Fields) -> Result:
    design = _design(fields)
    if "scenario" not in fields or "engine" not in fields:
        raise InputError("is a bare design, not a result: it has no scenario, or no engine")
    check_format(fields, FORMAT)
    try:
        scenario = Scenario.from_dict(fields["scenario"])
    except InputError as error:
        raise error.under("scenario") from None
    system = System(scenario)
    history = _field(fields, "history", dict)
    steps = _steps(system, score_design(system, design), history)
    # A user's own functions are not in the file, so what they gave is taken as it stands.
    is_own = isinstance(fields.get("objective"), str) and fields["objective"] == OWN
    for key in ["shortfall"] * ("shortfall" in history) + ["objective_value"] * is_own:
        values = _trace(history, key, len(steps))
        steps = [replace(step, **{key: x}) for step, x in zip(steps, values, strict=True)]
    if is_own:
        steps = [replace(step, minimised=False) for step in steps]
    settings = _field(fields, "options", dict) if "options" in fields else {}
    named = {key: _field(fields, key) for key in ("engine", "scheme", "seed")}
    return Result.of(
        scenario,
        validate(SolveOptions, settings | named),
        steps,
        float(checked_array(_field(fields, "seconds"), (), float, "seconds")),
        _field(fields, "stop_reason", str),
        _field(fields, "version", str),
    )


def _steps(system: System, final: Step, history: Fields) -> list[Step]:
    if "beams" not in history:
        return [final]
    count = max(len(_field(history, "beams", np.ndarray)), 1)

    def path(key: str, last: Any, kind: type = float) -> Any:
        return checked_array(_field(history, key), (count, *last.shape), kind, f"history.{key}")

    beams = path("beams", final.beams, complex)
    points = path("positions", final.points) if final.positions else np.empty((count, 0, 3))
    if not system.arrays:
        return [*system.score(points, beams)[:-1], final]
    stations = (
        path(key, last) if key in history else [last] * count
        for key in _STATION
        for last in [getattr(final, key)]
    )
    designs = list(zip(*stations, points, beams, strict=True))[:-1]
    return [*(system.at(t, r).score_one(q, x) for t, r, q, x in designs), final]


def _trace(history: Fields, key: str, count: int) -> list[Any]:
    """The last `count` values; a null stands for an infinite one."""
    try:
        values = np.ravel(np.array(_field(history, key), dtype=float))[-count:]
        return np.where(np.isnan(values), np.inf, values).reshape(count).tolist()
    except (TypeError, ValueError, OverflowError):
        raise InputError("must hold one number for each step", f"history.{key}") from None


def _field(fields: Fields, key: str, *kinds: type) -> Any:
    if key not in fields:
        raise InputError("is missing", key)
    value = fields[key]
    if kinds and (not isinstance(value, kinds) or getattr(value, "ndim", 1) == 0):
        raise InputError("has the wrong form", key)
    return value
