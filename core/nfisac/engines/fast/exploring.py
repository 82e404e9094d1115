"""The search on the dual uplink."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nfisac.engines.fast.effort import is_contested, is_rugged
from nfisac.engines.fast.landscape import Candidates, Landscape, Outcome, Stopping
from nfisac.engines.fast.moves import AnnealedMoves, AntennaMoves, SelectionMoves, StreamMoves
from nfisac.engines.fast.search import elite_of, search

_FRESH_SHARE = 0.3
_SCOUTING_TOLERANCE = 1e-4
_SCOUTING_ITERATIONS = 60
_TRIALS, _GLANCE = 6, Stopping(iterations=4, tolerance=1e-3, stages=1)
_BATCH_ENTRIES = 1 << 19


def batch_size(landscape: Landscape) -> int:
    """How many ascents may run together within some tens of megabytes."""
    antennas, elements = len(landscape.uplink.mask), landscape.uplink.elements
    history = 20 * (landscape.split + 2 * antennas)
    return int(np.clip(_BATCH_ENTRIES // (antennas * (elements + antennas) + history), 1, 128))


class _Explorer:
    latest: Outcome
    widest = 12

    def __init__(self, moves: StreamMoves, stopping: Stopping, trials: int) -> None:
        self.moves, self.landscape, self.trials = moves, moves.landscape, trials
        self.mobile, self.most = (
            isinstance(moves, AntennaMoves),
            max(batch_size(self.landscape) // max(trials // 4, 1), 1),
        )
        iterations = min(_SCOUTING_ITERATIONS, stopping.iterations)
        self.stopping = Stopping(iterations, max(_SCOUTING_TOLERANCE, stopping.tolerance), stages=1)

    def fresh(self, elite: Candidates, count: int) -> Candidates:
        return self._best_trials(self.moves.fresh(elite, count * self.trials), elite)

    def varied(self, parents: Candidates) -> Candidates:
        copies = parents[np.repeat(np.arange(len(parents)), self.trials)]
        return self._best_trials(self.moves.varied(copies), parents)

    def _best_trials(self, starts: Candidates, elite: Candidates) -> Candidates:
        """A few iterations tell which share-outs of the streams are worth a whole ascent."""
        if self.trials == 1:
            return starts
        ends = self.landscape.climb(starts, self.mobile, _GLANCE, self._floor_is_free(elite)).ends
        best = ends.values.reshape(-1, self.trials).argmax(axis=1)
        return ends[best + self.trials * np.arange(len(best))]

    def _floor_is_free(self, elite: Candidates) -> bool:
        return bool(self.landscape.uplink.floor_is_free(elite.prices[:2]).all())

    def scout(self, starts: Candidates, elite: Candidates) -> Candidates:
        floor_free = self._floor_is_free(elite)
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
    moves, trials = (AntennaMoves if mobile else StreamMoves)(landscape, rng), 1
    if mobile and is_rugged(landscape):
        moves = AnnealedMoves(landscape, rng, known.offsets[0], is_contested(landscape, known[:1]))
    elif not mobile and is_contested(landscape, known[:1]):
        moves, trials = SelectionMoves(landscape, rng), _TRIALS
    explorer, elite = _Explorer(moves, stopping, trials), elite_of(known, _Explorer.widest)
    fresh = max(int(starts * _FRESH_SHARE), min(starts, 4)) if mobile else (starts + 1) // 2
    for elite in search(explorer, known, starts, fresh, limit, rng, landscape.cancelled):  # noqa: B007
        yield explorer.latest, False
    finalists = elite[: min(3, explorer.most)]
    live = landscape.uplink.live_streams(finalists.filters)
    finalists = replace(finalists, filters=finalists.filters * live[:, None])
    floor_free = bool(landscape.uplink.floor_is_free(finalists.prices).all())
    exact = Stopping(stopping.iterations, stopping.tolerance / 20)
    yield landscape.climb(finalists, mobile, exact, floor_free), True
