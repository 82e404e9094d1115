"""`search` on the dual uplink: which moves make its starts, and how far each is climbed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nfisac.engines.fast.antenna_moves import AnnealedMoves, AntennaMoves
from nfisac.engines.fast.candidates import Candidates, Outcome, Stopping
from nfisac.engines.fast.effort import is_contested
from nfisac.engines.fast.search import elite_of, search
from nfisac.engines.fast.stages import climb
from nfisac.engines.fast.stream_moves import SelectionMoves, StreamMoves
from nfisac.engines.fast.sum_rate import SceneSumRate, SumRate

_FRESH_SHARE = 0.3
_SCOUTING_TOLERANCE = 1e-4
_SCOUTING_ITERATIONS = 60
_TRIALS, _GLANCE = 6, Stopping(iterations=4, tolerance=1e-3, stages=1, rough=True)
_BATCH_ENTRIES = 1 << 19

_CHAINS, _ANNEALED_ELITE, _ANNEALED_TRIALS, _ANNEALED_ITERATIONS = 12, 6, 3, 12
_SWAPPING_SHARE = 0.8
_STAGES, _SWEEPS = 2, 2
# Temperatures, in nats of a user's rate.
_FRESH_HEAT, _HOT, _WARM, _COLD = 0.2, 0.28, 0.06, 0.015


def batch_size(sum_rate: SumRate) -> int:
    """How many ascents may run together within some tens of megabytes."""
    antennas, elements = len(sum_rate.uplink.mask), sum_rate.uplink.elements
    history = 20 * (sum_rate.split + 2 * antennas)
    return int(np.clip(_BATCH_ENTRIES // (antennas * (elements + antennas) + history), 1, 128))


class _Explorer:
    latest: Outcome
    widest = 12
    varying = False
    """Whether the starts are copies, which are of no use unless they beat one of the elite."""

    def __init__(self, moves: StreamMoves, stopping: Stopping, trials: int = 1) -> None:
        self.moves, self.sum_rate, self.trials = moves, moves.sum_rate, trials
        self.mobile = isinstance(moves, AntennaMoves)
        self.most = max(batch_size(self.sum_rate) // max(trials // 4, 1), 1)
        iterations = min(_SCOUTING_ITERATIONS, stopping.iterations)
        self.stopping = Stopping(iterations, max(_SCOUTING_TOLERANCE, stopping.tolerance), stages=1)

    def fresh(self, elite: Candidates, count: int) -> Candidates:
        return self._best_trials(self.moves.fresh(elite, count * self.trials), elite)

    def varied(self, parents: Candidates) -> Candidates:
        copies, self.varying = parents[np.repeat(np.arange(len(parents)), self.trials)], True
        return self._best_trials(self.moves.varied(copies), parents)

    def scout(self, starts: Candidates, elite: Candidates) -> Candidates:
        goal = elite.values[-1] if self.varying else 0.0
        self.latest = self._climb(starts, replace(self.stopping, goal=goal), elite)
        return self.latest.ends

    def families(self, pool: Candidates, by_parent: np.ndarray) -> np.ndarray:
        return by_parent

    def _best_trials(self, starts: Candidates, elite: Candidates) -> Candidates:
        """A few iterations tell which share-outs of the streams are worth a whole ascent."""
        if self.trials == 1:
            return starts
        ends = self._climb(starts, _GLANCE, elite).ends
        best = ends.values.reshape(-1, self.trials).argmax(axis=1)
        return ends[best + self.trials * np.arange(len(best))]

    def _climb(self, starts: Candidates, stopping: Stopping, elite: Candidates) -> Outcome:
        floor_free, starts = self.sum_rate.floor_is_free(elite[:2]), self.sum_rate.pruned(starts)
        return climb(self.sum_rate, starts, self.mobile, stopping, floor_free)


class _AnnealingExplorer(_Explorer):
    """For multipath. Each start is a good design, perhaps with a stream swapped, annealed anew."""

    moves: AnnealedMoves
    widest = _ANNEALED_ELITE

    def __init__(self, moves: AnnealedMoves, stopping: Stopping, starts: int) -> None:
        super().__init__(moves, stopping, _ANNEALED_TRIALS)
        self.mobile, self.most = True, min(self.most, max(_CHAINS, starts // 16))
        iterations = min(_ANNEALED_ITERATIONS, stopping.iterations)
        self.stopping = replace(self.stopping, iterations=iterations, rough=True)
        self.swapping = _SWAPPING_SHARE * starts
        """For how many more starts streams are swapped. The last all go to placing antennas."""
        self.tried: set[bytes] = set()

    def fresh(self, elite: Candidates, count: int) -> Candidates:
        starts, chosen = elite[np.arange(count) % len(elite)], self._some_to_swap(elite, count)
        if len(chosen := chosen[chosen > 0]):
            starts[chosen] = super().fresh(elite, len(chosen))
        return self._annealed(starts, elite, np.full(count, _FRESH_HEAT), _STAGES + 1)

    def varied(self, parents: Candidates) -> Candidates:
        count = len(parents)
        starts, chosen = parents[np.arange(count)], self._some_to_swap(parents, count)
        if len(chosen):
            trials = self.moves.swapped(parents[chosen], self.trials, self.tried)
            starts[chosen] = self._best_trials(trials, parents)
        heats = self.moves.rng.permutation(np.geomspace(_WARM, _HOT, count))
        return self._annealed(starts, parents, heats, _STAGES)

    def families(self, pool: Candidates, by_parent: np.ndarray) -> np.ndarray:
        """Where the choice of streams matters, a family is a choice: good ones then spread fast."""
        live = self.sum_rate.uplink.live_streams(pool.filters)
        if live.mean() > 0.95:
            return by_parent
        return np.unique(live, axis=0, return_inverse=True)[1].ravel()

    def _some_to_swap(self, elite: Candidates, count: int) -> np.ndarray:
        """The more streams are shut, the more it matters which."""
        shut = 1 - self.sum_rate.uplink.live_streams(elite.filters).mean()
        share = min(0.1 + 3 * shut, 0.7) * (self.swapping > 0)
        self.swapping -= count
        return np.flatnonzero(self.moves.rng.random(count) < share)

    def _annealed(
        self, starts: Candidates, elite: Candidates, heats: np.ndarray, stages: int
    ) -> Candidates:
        """The filters are held while antennas hop, and catch up between the stages."""
        self.tried.update(map(bytes, self.sum_rate.uplink.live_streams(starts.filters)))
        cooling = np.geomspace(heats, _COLD, stages * _SWEEPS * self.moves.hopping)
        for stage, temperatures in enumerate(np.split(cooling, stages)):
            starts = self._climb(starts, _GLANCE, elite).ends if stage else starts
            starts = self.moves.hopped(starts, temperatures)
        return starts


def explore(
    sum_rate: SumRate,
    known: Candidates,
    starts: int,
    mobile: bool,
    stopping: Stopping,
    rng: np.random.Generator,
    limit: int = 0,
    annealed: bool = False,
) -> Iterator[tuple[Outcome, bool]]:
    """The search's batches of short ascents, then the best few run to the end, flagged True."""
    fresh = max(int(starts * _FRESH_SHARE), min(starts, 4)) if mobile else (starts + 1) // 2
    explorer: _Explorer
    if mobile and isinstance(sum_rate, SceneSumRate):
        if annealed:
            explorer = _AnnealingExplorer(AnnealedMoves(sum_rate, rng, known), stopping, starts)
            fresh = explorer.most
        else:
            explorer = _Explorer(AntennaMoves(sum_rate, rng), stopping)
    elif is_contested(sum_rate, known[:1]):
        explorer = _Explorer(SelectionMoves(sum_rate, rng), stopping, _TRIALS)
    else:
        explorer = _Explorer(StreamMoves(sum_rate, rng), stopping)
    elite = elite_of(known, explorer.widest)
    rounds = search(
        explorer, known, starts, fresh, limit, rng, sum_rate.cancelled, explorer.families
    )
    for elite in rounds:  # noqa: B007
        yield explorer.latest, False
    finalists = sum_rate.pruned(elite[: min(3, explorer.most)])
    floor_free = sum_rate.floor_is_free(finalists)
    exact = Stopping(stopping.iterations, stopping.tolerance / 20)
    yield climb(sum_rate, finalists, mobile, exact, floor_free), True
