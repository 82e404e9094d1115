"""The search for multipath: rounds of bred starts, each annealed and then climbed a little.

The early rounds mostly try new share-outs of the streams. The later ones breed the best few again
and again, and narrow to one.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from nfisac.engines.fast.antenna_moves import AnnealedMoves
from nfisac.engines.fast.breeding import Stock
from nfisac.engines.fast.candidates import Candidates, Outcome, Stopping
from nfisac.engines.fast.exploring import GLANCE, batch_size, finished
from nfisac.engines.fast.share_outs import LATE_GAIN, ShareOuts
from nfisac.engines.fast.stages import climb
from nfisac.engines.fast.streams import squared
from nfisac.engines.fast.sum_rate import SceneSumRate

_CHAINS, _SWEEPS, _ITERATIONS, _TOLERANCE = 12, 2, 6, 1e-4
_TRYING_ROUNDS, _TRYING_CHAINS, _WIDEST = 0.62, 0.8, 8
# In nats of a user's rate.
_FIRST_HEAT, _HOT, _WARM, _COLD = 0.25, 0.08, 0.05, 0.015
_PROMISE = 2.0
"""What a share-out is expected to gain yet, after its first anneal."""
_BEHIND = 1.0
"""A share-out whose hope trails the best by more nats than this gets no further anneal."""


def breed(
    sum_rate: SceneSumRate,
    known: Candidates,
    starts: int,
    stopping: Stopping,
    rng: np.random.Generator,
) -> Iterator[tuple[Outcome, bool]]:
    """As `explore`: each round's short ascents, then the best few run to the end, flagged True."""
    search = _Search(sum_rate, known, stopping, rng)
    chains = min(batch_size(sum_rate), max(_CHAINS, starts // 30))
    for spent in range(0, starts, chains):
        if sum_rate.cancelled():
            break
        count = min(chains, starts - spent)
        yield (
            search.later_round(count, spent / starts) if spent else search.first_round(count),
            False,
        )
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

    def first_round(self, count: int) -> Outcome:
        (own,) = self.stock.counts
        asked = np.vstack([own, self.share_outs.guessed(own.sum(), count, self.rng)[1:]])
        cooling = np.split(self._cooling(np.full(count, _FIRST_HEAT), 2 * _SWEEPS), 2)
        # The filters are held while antennas hop, and catch up in between.
        starts = self.moves.hopped(self.stock.bred(asked, self.rng), cooling[0])
        return self._tried(asked, self._climb(starts, GLANCE).ends, cooling[1])

    def later_round(self, count: int, progress: float) -> Outcome:
        if progress < _TRYING_ROUNDS:
            new = self.share_outs.proposed(int(_TRYING_CHAINS * count + 0.5), self.rng)
            best = self._best(count - len(new), _PROMISE)
            asked = np.vstack([new, np.resize(best, (count - len(new), new.shape[1]))])
        else:
            left = (1 - progress) / (1 - _TRYING_ROUNDS)
            best = self._best(int(1.5 + (_WIDEST - 1) * left**1.5), _PROMISE * left)
            asked = best[np.arange(count) % len(best)]
        heats = self.rng.permutation(np.geomspace(_WARM, _HOT, count))
        return self._tried(asked, self.stock.bred(asked, self.rng), self._cooling(heats, _SWEEPS))

    def _best(self, count: int, promise: float) -> np.ndarray:
        """The share-outs that most deserve one more anneal. Those with few so far will gain yet."""
        champions = self.stock.champions()
        counts, values = self.stock.counts[champions], self.stock.designs.values[champions]
        anneals = np.array([1 + self.anneals[bytes(each)] for each in counts])
        hopes = promise * (anneals**-0.5 + LATE_GAIN / _PROMISE * counts.sum(axis=1))
        hopes += values / self.stock.nat
        best = counts[np.argsort(-hopes)[: min(count, (hopes >= hopes.max() - _BEHIND).sum())]]
        self.anneals.update(map(bytes, best))
        return best

    def _cooling(self, heats: np.ndarray, sweeps: int) -> np.ndarray:
        return np.geomspace(heats, _COLD, sweeps * self.moves.hopping)

    def _tried(self, asked: np.ndarray, starts: Candidates, cooling: np.ndarray) -> Outcome:
        outcome = self._climb(self.moves.hopped(starts, cooling), self.stopping)
        ends = outcome.ends
        self.share_outs.learn(asked, self.stock.counts_of(ends), ends.values / self.stock.nat)
        self.stock.add(ends)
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
