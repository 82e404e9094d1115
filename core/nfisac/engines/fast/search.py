"""Many ascents: first from fresh starts, then in rounds from changed copies of the best."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nfisac.engines.fast.landscape import Candidates, Landscape, Outcome, Stopping
from nfisac.engines.fast.moves import AntennaMoves, StreamMoves

_FRESH_SHARE = 0.3
_ROUND_SIZE = 24
_WIDEST, _NARROWEST = 12, 2
_NOTABLE_GAIN = 5e-4
_SCOUTING_TOLERANCE = 1e-4
_SCOUTING_ITERATIONS = 60
_BATCH_ENTRIES = 1 << 19


def batch_size(landscape: Landscape) -> int:
    """How many ascents may run together within some tens of megabytes."""
    antennas, elements = len(landscape.uplink.mask), landscape.uplink.elements
    history = 20 * (landscape.split + 2 * antennas)
    return int(np.clip(_BATCH_ENTRIES // (antennas * (elements + antennas) + history), 1, 128))


def search(
    landscape: Landscape,
    known: Candidates,
    starts: int,
    mobile: bool,
    stopping: Stopping,
    rng: np.random.Generator,
    limit: int = 0,
) -> Iterator[tuple[Outcome, bool]]:
    """`starts` short ascents in batches, then the best few run to the end, flagged True.

    While notable gains keep coming, the search goes on, up to `limit` ascents.
    """
    moves = (AntennaMoves if mobile else StreamMoves)(landscape, rng)
    scouting = Stopping(
        min(_SCOUTING_ITERATIONS, stopping.iterations),
        max(_SCOUTING_TOLERANCE, stopping.tolerance),
        legs=1,
    )
    most = batch_size(landscape)
    fresh = max(int(starts * _FRESH_SHARE), min(starts, 4)) if mobile else (starts + 1) // 2
    elite, spent, budget = _elite_of(known, _WIDEST), 0, starts
    while spent < budget and not landscape.cancelled():
        if spent < fresh:
            parents, batch = None, moves.fresh(elite, min(fresh - spent, most))
        else:
            count = min(budget - spent, max(_ROUND_SIZE, starts // 12), most)
            parents = np.resize(rng.permutation(len(elite)), count)
            batch = moves.varied(elite[parents])
        floor_free = bool(landscape.uplink.floor_is_free(elite.prices[:2]).all())
        outcome = landscape.climb(batch, mobile, scouting, floor_free)
        spent += len(batch)
        pool = Candidates.joined([elite, outcome.ends])
        if parents is not None:
            if outcome.ends.values.max() > elite.values[0] * (1 + _NOTABLE_GAIN):
                budget = min(max(budget, spent + starts // 3), max(starts, limit))
            pool = _best_of_each(pool, np.append(np.arange(len(elite)), parents))
        left = np.clip((starts - spent) / max(starts - fresh, 1), 0, 1)
        elite = _elite_of(pool, round(_NARROWEST + (_WIDEST - _NARROWEST) * left**2))
        yield outcome, False
    finalists = elite[: min(3, most)]
    live = landscape.uplink.live_streams(finalists.filters)
    finalists = replace(finalists, filters=finalists.filters * live[:, None])
    floor_free = bool(landscape.uplink.floor_is_free(finalists.prices).all())
    yield (
        landscape.climb(
            finalists, mobile, Stopping(stopping.iterations, stopping.tolerance / 20), floor_free
        ),
        True,
    )


def _best_of_each(pool: Candidates, families: np.ndarray) -> Candidates:
    """A copy competes with its own family alone, or one early leader would crowd out the rest."""
    order = np.argsort(-pool.values, kind="stable")
    return pool[order[np.unique(families[order], return_index=True)[1]]]


def _elite_of(pool: Candidates, size: int) -> Candidates:
    """The best few, leaving out those so close in value that they are likely the same optimum."""
    kept: list[int] = []
    for index in np.argsort(-pool.values, kind="stable"):
        if not kept or pool.values[index] < pool.values[kept[-1]] * (1 - 3e-4):
            kept.append(index)
    return pool[kept[:size]]
