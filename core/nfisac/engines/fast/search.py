"""Many ascents: first from fresh starts, then in rounds from changed copies of the best."""

from collections.abc import Iterator

import numpy as np

from nfisac.engines.fast.landscape import Candidates, Landscape, Outcome, Stopping
from nfisac.engines.fast.moves import AntennaMoves, StreamMoves

_FRESH_SHARE = 0.35
_ROUND_SIZE = 24
_ELITE = 6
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
) -> Iterator[tuple[Outcome, bool]]:
    """`starts` short ascents in batches, then the best few run to the end, flagged True."""
    moves = (AntennaMoves if mobile else StreamMoves)(landscape, rng)
    scouting = Stopping(
        min(_SCOUTING_ITERATIONS, stopping.iterations),
        max(_SCOUTING_TOLERANCE, stopping.tolerance),
        legs=1,
    )
    elite, most = _elite_of(known), batch_size(landscape)
    fresh = max(int(starts * _FRESH_SHARE), min(starts, 4)) if mobile else (starts + 1) // 2
    while starts > 0 and not landscape.cancelled():
        if fresh > 0:
            batch = moves.fresh(elite, min(fresh, most))
            fresh -= len(batch)
        else:
            favour = 1 / np.arange(1, len(elite) + 1)
            count = min(starts, _ROUND_SIZE, most)
            batch = moves.varied(elite[rng.choice(len(elite), count, p=favour / favour.sum())])
        starts -= len(batch)
        floor_free = bool(landscape.uplink.floor_is_free(elite.prices[:2]).all())
        outcome = landscape.climb(batch, mobile, scouting, floor_free)
        elite = _elite_of(Candidates.joined([elite, outcome.ends]))
        yield outcome, False
    finalists = elite[: min(3, most)]
    floor_free = bool(landscape.uplink.floor_is_free(finalists.prices).all())
    yield (
        landscape.climb(
            finalists, mobile, Stopping(stopping.iterations, stopping.tolerance / 20), floor_free
        ),
        True,
    )


def _elite_of(pool: Candidates) -> Candidates:
    """The best few, leaving out those so close in value that they are likely the same optimum."""
    kept: list[int] = []
    for index in np.argsort(-pool.values, kind="stable"):
        if not kept or pool.values[index] < pool.values[kept[-1]] * (1 - 1e-3):
            kept.append(index)
    return pool[kept[:_ELITE]]
