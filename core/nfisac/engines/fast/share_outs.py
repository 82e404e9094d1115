"""Which share-outs of the streams to try next, where each trial is dear and its outcome noisy.

A share-out is a count of streams for each user. A Gaussian process learns from all trials what
each stream adds, so one trial also speaks for the share-outs that are like it. Values are in nats
of a typical user's rate.
"""

import numpy as np

_LEADERS, _STRIDES, _NEIGHBOURS, _SHORTLIST, _REMEMBERED = 6, 3, 2000, 200, 400
# The prior's standard deviations, and how many streams apart its correlations fade.
_OF_A_STREAM, _OF_A_BLEND, _OF_THE_TOTAL, _OF_THE_LEVEL, _NOISE = 0.5, 1.2, 1.5, 3.0, 0.8
_BLEND_REACH, _TOTAL_REACH = 8.0, 2.0
_TRUST, _OF_THE_TRUST, _CROWDING = 0.6, 0.3, 0.6
"""How much of a guessed rate is believed, and how much of the last stream's the others lose."""
_RAWNESS, _OF_THE_RAWNESS, _RIPENING = 0.4, 0.2, 0.7
"""A user that is new to its count of streams loses this much, and less with each later round."""
_HOPELESS, _FULLER = 1.0, 1
LATE_GAIN = 0.4
"""For each stream more. A fuller array is harder to arrange, so its first trials undersell it."""


class ShareOuts:
    def __init__(self, rates: np.ndarray, most: np.ndarray, room: int) -> None:
        """`rates` (users, counts) guesses each user's weighted rate with 0, 1, … streams.

        A user gets `most` streams at most, and all together `room`.
        """
        self.rates, self.most, self.room = rates, most, min(room, most.sum())
        self.users, self.rounds = np.arange(len(most)), np.zeros(rates.shape)
        self.tried, self.values, self.rawness = np.zeros((0, len(most)), int), *np.zeros((2, 0))
        self.crowding = 0.0

    def guessed(self, fewest: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Before any trial: the best streams by a noisy guess, from `fewest` up to all that fit."""
        gains = np.diff(self.rates) + rng.normal(size=(count, *self.rates[:, 1:].shape))
        gains[:, np.arange(gains.shape[2]) >= self.most[:, None]] = -np.inf
        places = (-gains).reshape(count, -1).argsort(axis=1).argsort(axis=1).reshape(gains.shape)
        totals = np.linspace(min(fewest, self.room), self.room, count).round()
        return (places < totals[:, None, None]).sum(axis=2)

    def learn(self, asked: np.ndarray, kept: np.ndarray, values: np.ndarray) -> None:
        """One round's trials. Streams may die on the way, which counts against asking for them."""
        if not len(self.tried):
            best = kept[values.argmax()]
            self.crowding = _CROWDING * np.diff(self.rates)[self.users, best - 1][best > 0].mean()
        deaths = np.abs(asked - kept).sum(axis=1)
        died = deaths > 0
        rawness = ((asked > 0) * _RIPENING ** self.rounds[self.users, asked]).sum(axis=1)
        self.rounds[self.users, kept] += 1
        self.tried = np.vstack([self.tried, asked, kept[died]])[-_REMEMBERED:]
        self.values = np.hstack([self.values, values - deaths, values[died]])[-_REMEMBERED:]
        self.rawness = np.hstack([self.rawness, rawness, rawness[died]])[-_REMEMBERED:]

    def proposed(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Up to `count` untried share-outs, each the best of one draw from the posterior."""
        tried, rawness = self.tried, self.rawness - self.rawness.mean()
        noise = _NOISE**2 * np.eye(len(tried)) + _OF_THE_RAWNESS**2 * np.outer(rawness, rawness)
        inverse = np.linalg.inv(self._covariance(tried, tried) + noise + _OF_THE_LEVEL**2)
        misses = self.values + _RAWNESS * rawness - self._guess(tried)
        pulls = inverse @ (misses - misses.mean())

        # Without a limit, that hope would draw whole rounds to arrays that are far too full.
        fullest = tried[self.values.argmax()].sum() + _FULLER

        def expected(counts: np.ndarray) -> np.ndarray:
            hope = self._guess(counts) + LATE_GAIN * np.minimum(counts.sum(axis=1), fullest)
            return hope + self._covariance(counts, tried) @ pulls

        pool, seen = np.unique(tried, axis=0), set(map(bytes, tried))
        for _ in range(_STRIDES):
            pool = self._around(pool[np.argsort(-expected(pool))[:_LEADERS]], rng)
        pool = pool[[bytes(counts) not in seen for counts in pool]]
        if not len(pool):
            return pool
        pool = pool[np.argsort(-expected(pool))[:_SHORTLIST]]
        shared = self._covariance(pool, tried)
        spread = self._covariance(pool, pool) - shared @ inverse @ shared.T
        # Where weights lie far apart, rounding leaves that indefinite.
        sizes, axes = np.linalg.eigh(spread)
        root = axes * np.sqrt(sizes.clip(1e-4))
        draws = expected(pool) + rng.standard_normal((count, len(pool))) @ root.T
        chosen, bar = [], expected(tried).max() - _HOPELESS
        for draw in draws:
            if draw.max() > bar:
                chosen.append(draw.argmax())
                draws[:, chosen[-1]] = -np.inf
        return pool[chosen]

    def _around(self, leaders: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The leaders, and copies with one stream more, or less, or handed to another user."""
        steps = np.eye(len(self.users) + 1, len(self.users), dtype=int)
        opened, shut = steps[rng.integers(len(steps), size=(2, _NEIGHBOURS))]
        near = leaders[rng.integers(len(leaders), size=_NEIGHBOURS)] + opened - shut
        totals, possible = near.sum(axis=1), ((near >= 0) & (near <= self.most)).all(axis=1)
        near = near[possible & (totals > 0) & (totals <= self.room)]
        return np.unique(np.vstack([leaders, near]), axis=0)

    def _guess(self, counts: np.ndarray) -> np.ndarray:
        return _TRUST * (self.rates[self.users, counts] - self.crowding * counts).sum(axis=1)

    def _covariance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        ranks, usual = np.arange(self.most.max()), self._guess(self.tried).mean()
        one, other = ((c[..., None] > ranks).reshape(len(c), -1) * 1.0 for c in (first, second))
        common, total, other_total = one @ other.T, one.sum(axis=1)[:, None], other.sum(axis=1)
        return (
            _OF_A_STREAM**2 * common
            + _OF_A_BLEND**2 * np.exp((2 * common - total - other_total) / _BLEND_REACH)
            + _OF_THE_TOTAL**2 * np.exp(-0.5 * ((total - other_total) / _TOTAL_REACH) ** 2)
            + _OF_THE_TRUST**2 * np.outer(self._guess(first) - usual, self._guess(second) - usual)
        )
