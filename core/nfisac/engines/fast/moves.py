"""New starting points for the search: fresh ones, and changed copies of good ones."""

from dataclasses import replace

import numpy as np

from nfisac.engines.fast.annealing import Annealer
from nfisac.engines.fast.downlink import filters_for
from nfisac.engines.fast.landscape import Candidates, Landscape
from nfisac.engines.fast.streams import TINY, adjoint, squared
from nfisac.engines.fast.survey import Survey, novelty

_SHAKE, _SWAP_LUCK = 0.05, 0.1
_OFFERED, _MOST_SITES = 320, 8192
_MOST_SURVEY_ENTRIES = 1 << 22


class StreamMoves:
    """Changes how many streams each user gets. The antennas stay."""

    def __init__(self, landscape: Landscape, rng: np.random.Generator) -> None:
        self.landscape, self.uplink, self.rng = landscape, landscape.uplink, rng
        self.stream_users = self.uplink.stream_users
        self.served = np.unique(self.stream_users)
        self.ranks = np.arange(len(self.stream_users))
        self.ranks -= np.searchsorted(self.stream_users, self.stream_users)

    def fresh(self, elite: Candidates, count: int) -> Candidates:
        offsets = np.repeat(elite.offsets[:1], count, axis=0)
        return self.landscape.candidates(offsets, self._random_filters(count))

    def varied(self, parents: Candidates) -> Candidates:
        filters = parents.filters.copy()
        for child in filters:
            self._reshare(child, self._pick_user())
        return self.landscape.candidates(parents.offsets, self._shaken(filters))

    def _shaken(self, filters: np.ndarray) -> np.ndarray:
        """Live streams get a nudge. Dead ones become exactly zero, where they have no slope:
        near zero they curve as sharply as the SNR is high, and slow the whole ascent.
        """
        live = self.uplink.live_streams(filters)
        live[~live.any(axis=1)] = True
        return (filters + _SHAKE * self._noise(len(filters))) * live[:, None]

    def _pick_user(self) -> int:
        return int(self.served[self.rng.integers(len(self.served))])

    def _noise(self, count: int) -> np.ndarray:
        """Filters with columns of about unit norm."""
        mask = self.uplink.mask
        draws = self.rng.normal(size=(count, *mask.shape, 2)).view(complex)[..., 0]
        return draws * (mask / np.sqrt(2 * mask.sum(axis=0)))

    def _random_filters(self, count: int) -> np.ndarray:
        """A random share-out of streams, of no more in all than there are elements."""
        most = np.bincount(self.stream_users)
        wanted = np.ceil(self.rng.uniform(-0.08, 1, (count, len(most))) * most)
        turns = self.rng.random((count, len(self.ranks)))
        turns += self.ranks >= wanted[:, self.stream_users]
        room = self.uplink.elements - self.rng.integers(2, size=(count, 1))
        places = turns.argsort(axis=1).argsort(axis=1)
        live = (places == 0) | ((places < room) & (turns < 1))
        return self._noise(count) * live[:, None]

    def _reshare(self, filters: np.ndarray, user: int) -> None:
        """Shut any one stream, or open one of this user's, or both."""
        shut, reopen = [(True, False), (False, True), (True, True)][self.rng.integers(3)]
        live = self.uplink.live_streams(filters)
        if reopen:
            self._redraw(filters, user, 1)
        if shut and self.uplink.live_streams(filters).sum() > 1:
            filters[:, self.rng.choice(np.flatnonzero(live))] = 0

    def _redraw(self, filters: np.ndarray, user: int, more: int) -> None:
        """New filters for one user, with `more` live streams than it has, and at least one."""
        streams = np.flatnonzero(self.stream_users == user)
        count = max(self.uplink.live_streams(filters)[streams].sum() + more, 1)
        filters[:, streams] = self._noise(1)[0][:, streams] * (self.ranks[streams] < count)

    def _some_more(self) -> int:
        return (-1, 0, 0, 0, 1, 1)[self.rng.integers(6)]


class SelectionMoves(StreamMoves):
    """For more streams than the array can carry. Fresh starts favour strong, weighty ones."""

    def fresh(self, elite: Candidates, count: int) -> Candidates:
        uplink, rng, starts = self.uplink, self.rng, super().fresh(elite, count)
        modes, worths = self._modes_and_worths(elite.offsets[:1])
        worths = worths + rng.uniform(0.03, 0.6, (count, 1)) * rng.gumbel(
            size=(count, len(self.ranks))
        )
        places = (-worths).argsort(axis=1).argsort(axis=1)
        room = min(uplink.elements, len(self.ranks))
        live = places < np.maximum(room + 1 - rng.geometric(0.5, (count, 1)), 1)
        filters = (modes + 0.2 * self._noise(count)) * live[:, None]
        chosen = rng.random(count) < 0.7
        starts[chosen] = self.landscape.candidates(
            starts.offsets, filters * uplink.stream_weights**0.5
        )[chosen]
        return starts

    def swapped(self, parents: Candidates) -> Candidates:
        """Mostly, a weak stream is shut and a promising one opened; else only one of the two."""
        worths, users = self._modes_and_worths(parents.offsets)[1], self.stream_users
        live = self.uplink.live_streams(parents.filters)
        filters = parents.filters * live[:, None]
        for child, lives, worth, new in zip(
            filters, live, worths, self._noise(len(live)), strict=True
        ):
            counts, draw = np.bincount(users, lives)[users], self.rng.random()
            next_ones, last_ones = self.ranks == counts, self.ranks == counts - 1
            luck = _SWAP_LUCK * self.rng.gumbel(size=len(worth))
            opens = next_ones.any() and draw < 0.8
            if opens:
                stream = np.where(next_ones, luck + worth, -np.inf).argmax()
                child[:, stream] = new[:, stream] * np.sqrt(squared(child).sum() / lives.sum())
                last_ones &= users != users[stream]
            full = lives.sum() >= self.uplink.elements - 1
            if last_ones.any() and draw > (0.08 if full else 0.25) and lives.sum() + opens > 1:
                child[:, np.where(last_ones, luck - worth, -np.inf).argmax()] = 0
        return replace(self.landscape.candidates(parents.offsets, filters), prices=parents.prices)

    def _modes_and_worths(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Filters along each user's modes, and the log of a guess at each one's weighted rate."""
        uplink, (channels, phases) = self.uplink, self.landscape.channels_at(offsets)
        modes = uplink.strongest_modes(channels)
        snrs = squared(adjoint(modes) @ channels).sum(axis=2) * uplink.limits.max_power
        rates = uplink.stream_weights * np.log1p(snrs / uplink.elements)
        return modes * np.conj(phases), np.log(rates + TINY)


class AntennaMoves(StreamMoves):
    """Also moves antennas: at random, or to the best sites that a survey finds."""

    def __init__(self, landscape: Landscape, rng: np.random.Generator) -> None:
        super().__init__(landscape, rng)
        assert landscape.antennas is not None
        self.antennas, self.system = landscape.antennas, landscape.antennas.system
        self.surveys: dict[int, Survey] = {}

    def fresh(self, elite: Candidates, count: int) -> Candidates:
        offsets = self.scattered(elite.offsets[0], count)
        return self.landscape.candidates(offsets, self._random_filters(count))

    def scattered(self, valid: np.ndarray, count: int) -> np.ndarray:
        """Random placements. Users without weight, and those too cramped to draw, keep `valid`."""
        offsets = np.repeat(valid[None], count, axis=0)
        for user in self.served:
            self._scatter(offsets, user)
        return self.antennas.separated(offsets, valid)

    def varied(self, parents: Candidates) -> Candidates:
        offsets, filters = parents.offsets.copy(), parents.filters.copy()
        all_beams = self.landscape.beams(parents)
        for places, child, beams in zip(offsets, filters, all_beams, strict=True):
            user, draw = self._pick_user(), self.rng.random()
            if self.rng.random() < 0.25:
                self._borrow(places, child, parents)
            served = self.uplink.live_streams(child)[self.stream_users == user].any()
            if draw < 0.12 or not self.system.groups[user].moves:
                self._reshare(child, user)
            elif draw < 0.35 or not served:
                self._scatter(places, user)
                self._redraw(child, user, self._some_more())
            elif draw < 0.6:
                self._seek_new_directions(places, child, user)
            else:
                self._follow_beams(places, child, beams, user)
        offsets = self.antennas.separated(offsets, parents.offsets)
        return self.landscape.candidates(offsets, self._shaken(filters))

    def _borrow(self, offsets: np.ndarray, filters: np.ndarray, donors: Candidates) -> None:
        """Take one user from another design: their gains are nearly independent, so they add."""
        user, donor = self._pick_user(), self.rng.integers(len(donors))
        own, live = self.system.users[user], self.uplink.live_streams(donors.filters[donor])
        if live[self.stream_users == user].any():
            offsets[own], filters[own] = (
                donors.offsets[donor, own],
                donors.filters[donor, own] * live,
            )

    def _scatter(self, offsets: np.ndarray, user: int) -> None:
        """Good designs favour edges and corners, so the draw does too."""
        own = self.system.users[user]
        angles = self.rng.uniform(-1.5, 1.5, offsets[..., own, :].shape)
        offsets[..., own, :] = self.system.reach[own] * np.sin(angles) + self.antennas.anchors[own]

    def _some_antennas(self, user: int) -> np.ndarray:
        own = self.system.users[user]
        shuffled = self.rng.permutation(np.arange(own.start, own.stop))
        return shuffled[: 1 if self.rng.random() < 0.5 else self.rng.integers(len(shuffled)) + 1]

    def _follow_beams(
        self, offsets: np.ndarray, filters: np.ndarray, beams: np.ndarray, user: int
    ) -> None:
        """Move to where the present beams serve best."""
        survey, own = self._survey(user), self.system.users[user]
        discount, heard = survey.discount(self.rng), survey.rows @ beams
        received = self.system.channels(self.system.points(offsets)) @ beams
        for antenna in self._some_antennas(user):
            site = self._move(
                offsets, antenna, survey, survey.worth(heard, received, antenna, discount)
            )
            if site is not None:
                received[antenna] = heard[site]
        streams = self.stream_users == user
        found = filters_for(self.uplink, {user: own}, received[None] * discount)[0]
        found *= self.antennas.shared_phases(offsets).conj() / (np.linalg.norm(found) + 1e-150)
        filters[:, streams] = found[:, streams] * max(np.linalg.norm(filters[:, streams]), 0.5)

    def _seek_new_directions(self, offsets: np.ndarray, filters: np.ndarray, user: int) -> None:
        """Move to where the channel is strong and unlike the other antennas' channels."""
        survey = self._survey(user)
        channels = self.system.channels(self.system.points(offsets))
        sizes = np.linalg.norm(channels, axis=1, keepdims=True) + 1e-150
        aversion = 10 ** self.rng.uniform(-0.5, 1.5) / sizes
        counted = np.linalg.norm(filters, axis=1) > 0.1
        if self.rng.random() < 0.5:
            counted[self.system.users[user]] = False
        moving = self._some_antennas(user)
        counted[moving] = False
        for antenna in moving:
            scores = novelty(survey.rows, (channels * aversion)[counted])
            site = self._move(offsets, antenna, survey, scores)
            if site is not None:
                channels[antenna], counted[antenna] = survey.rows[site], self.rng.random() < 0.7
        self._redraw(filters, user, self._some_more())

    def _move(
        self, offsets: np.ndarray, antenna: int, survey: Survey, scores: np.ndarray
    ) -> int | None:
        """Take a good site, by chance not the very best, and away from where the antenna is."""
        shifts = (survey.sites - offsets[antenna]) * self.antennas.wavenumber[antenna]
        elsewhere = np.vecdot(shifts, shifts) > 1.0
        scores = scores + scores.std() * 0.15 * self.rng.standard_normal(len(scores))
        others = np.delete(offsets[survey.own], antenna - survey.own.start, axis=0)
        site = survey.best_site(
            np.where(elsewhere, scores, scores - np.ptp(scores)), others, survey.spacing
        )
        if site is not None:
            offsets[antenna] = survey.sites[site]
        return site

    def _survey(self, user: int) -> Survey:
        """Sites about a radian of the channel's finest ripple apart, as far as memory allows."""
        if user not in self.surveys:
            row = self.system.users[user].start
            reach = self.system.reach[row]
            counts = 2 * reach * self.antennas.wavenumber[row] * 0.7 + 9
            entries = len(self.served) * self.antennas.sample.shape[1]
            most = np.clip(_MOST_SURVEY_ENTRIES // entries, 25, _MOST_SITES)
            counts *= min(np.sqrt(most / counts.prod()), 1) if reach.all() else 1
            counts = np.where(reach > 0, counts.clip(2, most / 2), 1).astype(int)
            axes = map(np.linspace, -reach, reach, counts)
            sites = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
            self.surveys[user] = Survey(self.system, user, sites)
        return self.surveys[user]


class AnnealedMoves(SelectionMoves):
    """For multipath, where a region has hundreds of optima for each antenna."""

    def __init__(self, landscape: Landscape, rng: np.random.Generator, known: Candidates) -> None:
        super().__init__(landscape, rng)
        assert landscape.antennas is not None
        self.antennas, system = landscape.antennas, landscape.antennas.system
        moving = [user.moves and user.weight > 0 for user in system.scenario.users]
        self.annealer = Annealer(system, known.offsets[0], moving)
        self.hopping, self.weights = np.dot(moving, system.counts), system.weights

    def hopped(self, starts: Candidates, temperatures: np.ndarray) -> Candidates:
        """A target that costs anything is held at its power in the uplink, as a jammer."""
        landscape, uplink, filters = (
            self.landscape,
            self.uplink,
            self.landscape.pruned(starts).filters,
        )
        noise, jammer = squared(filters).sum(axis=(1, 2)), None
        if uplink.sensing and not landscape.floor_is_free(starts):
            channels, phases = landscape.channels_at(starts.offsets)
            link = uplink.streams(channels, filters * phases).link(starts.prices[:, 0])
            assert link.echo
            noise = link.noise
            jammer = np.sqrt(link.echo.power / noise)[:, None] * uplink.sensing.steered.conj()
        offsets, turns = self.annealer.run(
            starts.offsets,
            adjoint(filters) * (uplink.amplitude / np.sqrt(noise))[:, None, None],
            self.stream_users,
            np.tile(self.weights / self.weights.max(), (len(starts), 1)),
            temperatures,
            _OFFERED,
            self.rng,
            landscape.cancelled,
            jammer,
        )
        offsets = self.antennas.separated(offsets, starts.offsets)
        hopped = landscape.candidates(offsets, filters * turns.conj()[..., None])
        return replace(hopped, prices=starts.prices)
