"""A study cut into blocks of seeds. The cut depends on the study alone, never on the workers."""

import hashlib
import inspect
import json
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypedDict

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from nfisac.engines import dispatch
from nfisac.engines.contract import SOLVER_FAILURE, never
from nfisac.engines.scope import beyond_the_paper
from nfisac.errors import InfeasibleError, NfisacError
from nfisac.physics.link import OwnProblem
from nfisac.schemes.catalog import SCHEMES
from nfisac.schemes.custom import SchemeFunction
from nfisac.solving import Run, iterate_many
from nfisac.studies.metrics import Conditions
from nfisac.studies.study import Study
from nfisac.version import __version__

_BATCH = 25
_BATCH_ENTRIES = 1 << 16
Status = Literal["ok", "infeasible", "failed"]
_own_of_run: dict[str, OwnProblem] = {}


class Record(TypedDict):
    """One realisation at one point, for one scheme."""

    seed: int
    status: Status
    message: str
    metrics: dict[str, float | list[float]]


@dataclass(frozen=True, eq=False)
class Block:
    study: Study
    value: float
    scheme: str
    seeds: range
    key: str
    """A digest of all that the records depend on."""
    function: SchemeFunction | None = field(default=None, repr=False)
    run: str = ""
    """The same for all blocks of one call."""

    def unsolved(self, status: Status, message: str, seeds: range | None = None) -> list[Record]:
        return [
            Record(seed=s, status=status, message=message, metrics={}) for s in seeds or self.seeds
        ]


def blocks_of(study: Study, functions: Mapping[str, SchemeFunction]) -> Iterator[Block]:
    """Early seeds of every point come first, so whole curves appear early and then sharpen."""
    described = study.to_dict()
    for cosmetic in ("name", "schemes", "realizations", "rate_unit", "sweep"):
        del described[cosmetic]
    base = _digest(__version__, described, *own_identities(study))
    run = uuid.uuid4().hex
    identities = {name: name for name in study.schemes}
    identities |= {name: _identity(function) for name, function in functions.items()}
    sizes = {name: _block_size(study, name) for name in identities}
    first, end = study.options.seed, study.options.seed + study.realizations
    for seed in range(first, end):
        for name, identity in identities.items():
            if (seed - first) % sizes[name]:
                continue
            seeds = range(seed, min(seed + sizes[name], end))
            for value in study.sweep.values:
                key = _digest(base, study.sweep.changes(value), identity, seeds.start, seeds.stop)
                yield Block(study, value, name, seeds, key, functions.get(name), run)


def own_identities(study: Study) -> list[str]:
    functions = (study.own.objective, *study.own.constraints) if study.own else ()
    return [_identity(function) if function else "" for function in functions]


def solve_block(block: Block, cancelled: Callable[[], bool] = never) -> list[Record]:
    """Never raises for a bad point. One thread, so that sums round alike on every worker."""
    with threadpool_limits(1):
        return _records(block, block.seeds, cancelled)


def _records(block: Block, seeds: range, cancelled: Callable[[], bool]) -> list[Record]:
    try:
        scenario, conditions = block.study.point(block.value)
        settings = block.study.options.model_dump(exclude={"seed", "scheme"})
        scheme = block.function or block.scheme
        if own := _own_problem(block):
            settings |= {"objective": own.objective, "constraints": own.constraints}
        runs = iterate_many(scenario, seeds, scheme=scheme, cancelled=cancelled, **settings)
        return [_measured(block, *pair, conditions) for pair in zip(runs, seeds, strict=True)]
    except InfeasibleError as error:
        return block.unsolved("infeasible", str(error), seeds)
    except Exception as error:  # A researcher's scheme may raise anything.
        if len(seeds) > 1:
            return [_records(block, range(seed, seed + 1), cancelled)[0] for seed in seeds]
        cause = "" if isinstance(error, NfisacError) else f"{type(error).__name__}: "
        return block.unsolved("failed", f"{cause}{error}", seeds)


def _own_problem(block: Block) -> OwnProblem | None:
    """A worker gets new copies of the functions with each block, and would compile each anew."""
    if block.study.own and block.run not in _own_of_run:
        _own_of_run.clear()
        _own_of_run[block.run] = block.study.own
    return _own_of_run.get(block.run, block.study.own)


def _measured(block: Block, run: Run, seed: int, conditions: Conditions) -> Record:
    try:
        result = run.finished()
    except InfeasibleError as error:
        return Record(seed=seed, status="infeasible", message=str(error), metrics={})
    if result.stop_reason.startswith(SOLVER_FAILURE):
        return Record(seed=seed, status="failed", message=result.stop_reason, metrics={})
    study, known = block.study, block.study.known_metrics
    values = {
        key: np.asarray(known[key].measure(result, conditions)).tolist() for key in study.metrics
    }
    return Record(seed=result.seed, status="ok", message="", metrics=values)


def _block_size(study: Study, scheme: str) -> int:
    """Large where a batch pays, and else one seed, so that progress is saved often."""
    options, scenario = study.options, study.scenario
    batches = scheme in SCHEMES and SCHEMES[scheme].run is dispatch.run
    if not (batches and options.engine == "fast" and options.starts == 1):
        return 1
    if beyond_the_paper(scenario, study.own):
        return 1
    entries = scenario.transmit_array.size * sum(user.antennas for user in scenario.users)
    return int(np.clip(_BATCH_ENTRIES // entries, 1, _BATCH))


def _identity(function: Callable) -> str:
    """Changes with the function, what it closes over, and the file that defines it."""
    digest = hashlib.sha256(cloudpickle.dumps(function))
    with suppress(OSError, TypeError):
        digest.update(Path(inspect.getfile(getattr(function, "func", function))).read_bytes())
    return digest.hexdigest()


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
