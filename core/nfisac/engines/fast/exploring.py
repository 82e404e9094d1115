"""The search on the dual uplink."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nfisac.engines.fast.landscape import Candidates, Landscape, Outcome, Stopping
from nfisac.engines.fast.moves import AntennaMoves, StreamMoves
from nfisac.engines.fast.search import elite_of, search

_FRESH_SHARE = 0.3
_SCOUTING_TOLERANCE = 1e-4
_SCOUTING_ITERATIONS = 60
_BATCH_ENTRIES = 1 << 19


def batch_size(landscape: Landscape) -> int:
    """How many ascents may run together within some tens of megabytes."""
    antennas, elements = len(landscape.uplink.mask), landscape.uplink.elements
    history = 20 * (landscape.split + 2 * antennas)
    return int(np.clip(_BATCH_ENTRIES // (antennas * (elements + antennas) + history), 1, 128))


class _Explorer:
    latest: Outcome

    def __init__(
        self, landscape: Landscape, mobile: bool, stopping: Stopping, rng: np.random.Generator
    ) -> None:
        self.landscape, self.mobile, self.most = landscape, mobile, batch_size(landscape)
        moves = (AntennaMoves if mobile else StreamMoves)(landscape, rng)
        self.fresh, self.varied = moves.fresh, moves.varied
        iterations = min(_SCOUTING_ITERATIONS, stopping.iterations)
        self.stopping = Stopping(iterations, max(_SCOUTING_TOLERANCE, stopping.tolerance), stages=1)

    def scout(self, starts: Candidates, elite: Candidates) -> Candidates:
        floor_free = bool(self.landscape.uplink.floor_is_free(elite.prices[:2]).all())
        self.latest = self.landscape.climb(starts, self.mobile, self.stopping, floor_free)
        return self.latest.ends


def explore(
    landscape: Landscape,
    known: Candidates,
    starts: int,
    mobile: bool,
    stopping: Stopping,
    rng: np.random.Generator,
    limit: int = 0,
) -> Iterator[tuple[Outcome, bool]]:
    """The search's batches of short ascents, then the best few run to the end, flagged True."""
    explorer, elite = _Explorer(landscape, mobile, stopping, rng), elite_of(known)
    fresh = max(int(starts * _FRESH_SHARE), min(starts, 4)) if mobile else (starts + 1) // 2
    for elite in search(explorer, known, starts, fresh, limit, rng, landscape.cancelled):  # noqa: B007
        yield explorer.latest, False
    finalists = elite[: min(3, explorer.most)]
    live = landscape.uplink.live_streams(finalists.filters)
    finalists = replace(finalists, filters=finalists.filters * live[:, None])
    floor_free = bool(landscape.uplink.floor_is_free(finalists.prices).all())
    exact = Stopping(stopping.iterations, stopping.tolerance / 20)
    yield landscape.climb(finalists, mobile, exact, floor_free), True
