"""The search for multipath: first whom to serve, then where to stand.

Quick trials of bred starts find the best few share-outs of the streams. A population of chains with
those is then cooled slowly, and at each stage copies of the best chains replace the worst.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np

from nfisac.engines.fast.antenna_moves import AnnealedMoves
from nfisac.engines.fast.breeding import Stock
from nfisac.engines.fast.candidates import Candidates, Outcome, Stopping
from nfisac.engines.fast.exploring import GLANCE, batch_size, finished
from nfisac.engines.fast.share_outs import LATE_GAIN, ShareOuts
from nfisac.engines.fast.stages import climb
from nfisac.engines.fast.streams import squared
from nfisac.engines.fast.sum_rate import SceneSumRate

_CHAINS, _ITERATIONS, _TOLERANCE = 12, 6, 1e-4
_TRYING_ROUNDS, _TRYING_CHAINS, _WIDEST, _CULLED = 0.4, 0.8, 6, 0.25
_TRIAL_SWEEPS, _STAGE_SWEEPS, _LAST_SWEEPS = 2, 5, 3
# In nats of a user's rate. Designs freeze between the first and the last of the stages.
_FIRST_HEAT, _HOT, _WARM, _COLD = 0.25, 0.08, 0.05, 0.015
_FIRST_STAGE, _LAST_STAGE, _FROZEN = 0.14, 0.04, 0.005
_PROMISE = 2.0
"""What a share-out is expected to gain yet, after its first anneal."""
_BEHIND = 1.0
"""A share-out whose hope trails the best by more nats than this gets no further anneal."""


def anneal(
    sum_rate: SceneSumRate,
    known: Candidates,
    starts: int,
    stopping: Stopping,
    rng: np.random.Generator,
) -> Iterator[tuple[Outcome, bool]]:
    """As `explore`: each round's short ascents, then the best few run to the end, flagged True.

    A start is one chain's trial or stage.
    """
    search = _Search(sum_rate, known, stopping, rng)
    chains = min(batch_size(sum_rate), max(_CHAINS, starts // 40), starts)
    rounds = round(starts / chains)
    trying = max(round(_TRYING_ROUNDS * rounds), 1)
    for outcome in chain(search.trials(chains, trying), search.stages(chains, rounds - trying)):
        yield outcome, False
        if sum_rate.cancelled():
            break
    yield finished(sum_rate, search.stock.designs[: min(3, chains)], True, stopping), True


class _Search:
    def __init__(
        self,
        sum_rate: SceneSumRate,
        known: Candidates,
        stopping: Stopping,
        rng: np.random.Generator,
    ) -> None:
        self.sum_rate, self.rng, uplink = sum_rate, rng, sum_rate.uplink
        self.moves, self.stock = AnnealedMoves(sum_rate, rng, known), Stock(sum_rate, known)
        iterations = min(_ITERATIONS, stopping.iterations)
        self.stopping = Stopping(iterations, max(_TOLERANCE, stopping.tolerance), 1, rough=True)
        self.share_outs = ShareOuts(
            self._guessed_rates(), self.stock.members.sum(axis=0), uplink.elements
        )
        self.anneals: Counter[bytes] = Counter()

    def trials(self, count: int, rounds: int) -> Iterator[Outcome]:
        (own,) = self.stock.counts
        asked = np.vstack([own, self.share_outs.guessed(own.sum(), count, self.rng)[1:]])
        early, late = np.split(
            self._cooling(np.full(count, _FIRST_HEAT), _COLD, 2 * _TRIAL_SWEEPS), 2
        )
        # The filters are held while antennas hop, and catch up in between.
        starts = self.moves.hopped(self.stock.bred(asked, self.rng), early)
        yield self._tried(asked, self._climb(starts, GLANCE).ends, late)
        for _ in range(rounds - 1):
            new = self.share_outs.proposed(int(_TRYING_CHAINS * count + 0.5), self.rng)
            again = count - len(new)
            asked = np.vstack([new, np.resize(self._best(again), (again, len(own)))])
            heats = self.rng.permutation(np.geomspace(_WARM, _HOT, count))
            cooling = self._cooling(heats, _COLD, _TRIAL_SWEEPS)
            yield self._tried(asked, self.stock.bred(asked, self.rng), cooling)

    def stages(self, count: int, rounds: int) -> Iterator[Outcome]:
        if not rounds:
            return
        best, culled = self._best(_WIDEST), int(_CULLED * count)
        chains = self.stock.bred(best[np.arange(count) % len(best)], self.rng)
        for heat in np.geomspace(_FIRST_STAGE, _LAST_STAGE, rounds - 1):
            steady = self._cooling(np.full(count, heat), heat, _STAGE_SWEEPS)
            yield (outcome := self._annealed(chains, steady, GLANCE))
            order = np.argsort(-outcome.ends.values)
            chains = outcome.ends[np.append(order[: count - culled], order[:culled])]
        cooling = self._cooling(np.full(count, _LAST_STAGE), _FROZEN, _LAST_SWEEPS)
        yield self._annealed(chains, cooling, self.stopping)

    def _best(self, count: int) -> np.ndarray:
        """The share-outs that most deserve one more anneal. Those with few so far will gain yet."""
        champions = self.stock.champions()
        counts, values = self.stock.counts[champions], self.stock.designs.values[champions]
        anneals = np.array([1 + self.anneals[bytes(each)] for each in counts])
        hopes = values / self.stock.nat + _PROMISE * anneals**-0.5 + LATE_GAIN * counts.sum(axis=1)
        best = counts[np.argsort(-hopes)[: min(count, (hopes >= hopes.max() - _BEHIND).sum())]]
        self.anneals.update(map(bytes, best))
        return best

    def _cooling(self, heats: np.ndarray, last: float, sweeps: int) -> np.ndarray:
        return np.geomspace(heats, last, sweeps * self.moves.hopping)

    def _tried(self, asked: np.ndarray, starts: Candidates, cooling: np.ndarray) -> Outcome:
        outcome = self._annealed(starts, cooling, self.stopping)
        ends = outcome.ends
        self.share_outs.learn(asked, self.stock.counts_of(ends), ends.values / self.stock.nat)
        return outcome

    def _annealed(self, starts: Candidates, cooling: np.ndarray, stopping: Stopping) -> Outcome:
        outcome = self._climb(self.moves.hopped(starts, cooling), stopping)
        self.stock.add(outcome.ends)
        return outcome

    def _climb(self, starts: Candidates, stopping: Stopping) -> Outcome:
        floor_free = self.sum_rate.floor_is_free(self.stock.designs[:2])
        return climb(self.sum_rate, self.sum_rate.pruned(starts), True, stopping, floor_free)

    def _guessed_rates(self) -> np.ndarray:
        """(users, counts). Antennas that share one stream add up, and have more places to pick."""
        sum_rate, uplink = self.sum_rate, self.sum_rate.uplink
        system, counts = sum_rate.antennas.system, np.arange(self.stock.members.sum(0).max() + 1)
        gains = np.zeros(len(system.users))
        for offsets in self.rng.uniform(-1, 1, (8, *system.reach.shape)) * system.reach:
            channels = system.channels(system.points(offsets + sum_rate.antennas.anchors))
            gains += np.bincount(system.owners, squared(channels).sum(axis=1)) / 8 / system.counts
        power = uplink.limits.max_power / min(uplink.elements, len(uplink.columns))
        shared = np.divide.outer(system.counts, np.maximum(counts, 1)) ** 1.5
        rates = counts * np.log1p(gains[:, None] * power * shared / 3)
        return rates * (system.weights / uplink.scale / self.stock.nat)[:, None]
