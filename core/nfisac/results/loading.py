"""Results and designs from files. Scores are recomputed, so they always match the designs."""

from pathlib import Path
from typing import Any

import numpy as np

from nfisac.engines.options import SolveOptions
from nfisac.errors import InputError
from nfisac.physics.design import Design
from nfisac.physics.evaluation import checked_array, score_design
from nfisac.physics.system import System
from nfisac.results.formats import Fields, read_fields
from nfisac.results.result import FORMAT, Result
from nfisac.scenario.model import Scenario
from nfisac.scenario.schema import check_format, validate

_DESIGN_FIELDS = ("format", "positions", "precoders", "sensing_beam", "combiner")
_RUN_FIELDS = ("engine", "scheme", "seed", "options", "seconds", "stop_reason", "version")
_RESULT_FIELDS = (*_DESIGN_FIELDS, *_RUN_FIELDS, "scenario", "history")


def load_design(path: str | Path) -> Design:
    """The four design fields of a .json, .npz or .mat file; `evaluate` checks their sizes."""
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
    positions, precoders = (
        tuple(_field(fields, key, list, np.ndarray)) for key in ("positions", "precoders")
    )
    return Design(positions, precoders, _field(fields, "sensing_beam"), _field(fields, "combiner"))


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
    final = score_design(system, design)
    steps = [final]
    history = _field(fields, "history", dict)
    if "beams" in history:
        beams = _field(history, "beams", np.ndarray)
        count = max(len(beams), 1)
        beams = checked_array(beams, (count, *final.beams.shape), complex, "history.beams")
        shape = (count, *final.points.shape)
        points = checked_array(_field(history, "positions"), shape, float, "history.positions")
        steps = [*system.score(points, beams)[:-1], final]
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


def _field(fields: Fields, key: str, *kinds: type) -> Any:
    if key not in fields:
        raise InputError("is missing", key)
    value = fields[key]
    if kinds and (not isinstance(value, kinds) or getattr(value, "ndim", 1) == 0):
        raise InputError("has the wrong form", key)
    return value
