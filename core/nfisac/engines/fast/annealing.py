"""Antennas hop one at a time between the sites of a grid, to where the dual uplink gains.

No gradient sees that far, and hops that lose are taken too, less often as the temperature falls.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from nfisac.engines.fast.blocks import open_streams
from nfisac.engines.fast.floor_cost import FloorCost
from nfisac.engines.fast.hops import EchoVisit, Owners, Visit, element_gains, errors_of
from nfisac.engines.fast.shortlist import Shortlist
from nfisac.engines.fast.sites import Sites, channels_at, in_own_basis
from nfisac.engines.fast.streams import adjoint, squared
from nfisac.physics.system import System

_MOST_SITES, _MOST_ELEMENT_SITES, _TABLE_ENTRIES = 4096, 512, 1 << 22
_PRODUCT_ENTRIES = 1 << 22
_WORTH_HEEDING = 0.1
"""In nats. Below this, the echo gains less than a second set of rank-one updates costs."""
_SNRS = 0.3, 1e6
"""Beyond these, sites rank much the same, and rounding would take over."""
_FAINTEST = 1e-24
"""An SNR that can still be scaled up to those in single precision."""
_Hops = list[tuple[int, np.ndarray]]
"""Rows of the placement, each with the chains' temperatures for its hop."""


class Annealer:
    """The sites and their channels. The receive array, and whatever is not `moving`, stays."""

    def __init__(self, system: System, offsets: np.ndarray, moving: Sequence[bool]) -> None:
        self.system, users = system, len(system.users)
        self.station = users if "transmit" in system.arrays and moving[users] else None
        self.held, self.sites, most = system.at_placement(offsets), {}, _MOST_SITES
        if self.station is not None:
            self.sites[users] = Sites(system, users, _MOST_ELEMENT_SITES)
            spots = system.groups[users].frame.place(self.sites[users].offsets)
            self.held = system.at(spots, self.held.receive_positions)
            most = int(np.clip(_TABLE_ENTRIES // (users * len(spots)), 64, most))
        self.bases, self.tables = {}, {}
        """(directions, sites) for each moving user; (element sites, sites) if the station moves."""
        self.peaks = np.zeros(len(system.centers))
        """For each user antenna, the largest squared entry of its table."""
        for k in np.flatnonzero(moving[:users]).tolist():
            self.sites[k] = Sites(system, k, most)
            if self.station is None:
                self.bases[k], table = in_own_basis(self.held, k, self.sites[k].offsets)
            else:
                table = channels_at(self.held, k, self.sites[k].offsets)
            self.tables[k] = np.ascontiguousarray(table.T, np.complex64)
            self.peaks[system.users[k]] = squared(table).max()
        share = _PRODUCT_ENTRIES // max(len(self.bases), 1)
        self.shortlists = {k: Shortlist(self.tables[k], share) for k in self.bases}

    def run(
        self,
        offsets: np.ndarray,
        senders: np.ndarray,
        owners: np.ndarray,
        weights: np.ndarray,
        temperatures: np.ndarray,
        rng: np.random.Generator,
        cancelled: Callable[[], bool],
        echo: FloorCost | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """New placements for many chains, and a phase for each antenna's column of `senders`.

        `senders` is Tᴴ, (chains, streams, antennas), in √W, and `owners` holds each stream's user.
        `weights` is (chains, users). There is a hop for each of `temperatures` (hops, chains), in
        nats of the hopping user's rate.
        """
        chains = _Chains(self, offsets, senders, owners, weights, echo, rng)
        cooling, groups = list(temperatures[::-1]), list(self.sites)
        # Should rounding ever leave a matrix indefinite, the hops so far still stand.
        with suppress(np.linalg.LinAlgError):
            while cooling and not cancelled():
                for group in rng.permutation(groups).tolist():
                    rows = rng.permutation(np.r_[self.system.spans[group]])[: len(cooling)]
                    hops = [(row, cooling.pop()) for row in rows.tolist()]
                    if cancelled():
                        break
                    if group == self.station:
                        chains.hop_elements(group, hops)
                    elif len(rows) and senders[..., rows].any():
                        chains.hop_antennas(group, hops)
        return chains.offsets, chains.phases


class _Chains:
    """The state of one run: the placements, and the uplink's rows Z and errors E there."""

    def __init__(
        self,
        annealer: Annealer,
        offsets: np.ndarray,
        senders: np.ndarray,
        owners: np.ndarray,
        weights: np.ndarray,
        echo: FloorCost | None,
        rng: np.random.Generator,
    ) -> None:
        self.annealer, self.system, self.rng = annealer, annealer.system, rng
        self.offsets, self.each = offsets.copy(), np.arange(len(offsets))
        self.phases = np.ones(senders.shape[::2], complex)
        self.elements = None
        """Each chain's element sites, if the station moves."""
        self.channels = self._channels()
        for k, basis in annealer.bases.items():
            own = self.system.users[k]
            self.channels[:, own] = self.channels[:, own] @ adjoint(basis) @ basis
        if (station := annealer.station) is not None:
            self.elements = annealer.sites[station].nearest(offsets[:, self.system.spans[station]])
            self.channels = np.take_along_axis(self.channels, self.elements[:, None], axis=2)
        kept = open_streams(senders.mT)
        self.senders, users = senders[self.each[:, None], kept], owners[kept]
        self.rows, self.weights = self.senders @ self.channels, weights
        if echo:
            self.rows = np.concatenate([self.rows, echo.row[:, None]], axis=1)
            self.senders = np.pad(self.senders, ((0, 0), (0, 1), (0, 0)))
            users = np.pad(users, ((0, 0), (0, 1)), constant_values=weights.shape[1])
            self.weights = np.pad(weights, ((0, 0), (0, 1)))
        snrs = squared(self.rows[:, : kept.shape[1]]).sum(axis=2).max(axis=1)
        # Antennas that stand in a null say nothing of the SNRs that they may hop to.
        within_reach = (squared(senders) * annealer.peaks).max(axis=(1, 2))
        snrs = np.maximum(snrs, within_reach / _SNRS[1]) + _FAINTEST
        scale = np.sqrt(snrs.clip(*_SNRS) / snrs)[:, None, None]
        self.senders, self.rows = self.senders * scale, self.rows * scale
        self.owners, self.errors = Owners(users, self.weights.shape[1]), errors_of(self.rows)
        self.at_target = None
        """The same uplink at the target's receiver: a factor for each row, errors and the cost."""
        if echo and echo.worth.mean() > _WORTH_HEEDING:
            noises = np.maximum(echo.price[:, None, None], snrs[:, None, None] / _SNRS[1])
            factors = np.repeat(noises**-0.5 / scale, self.rows.shape[1], axis=1)
            factors[:, -1] /= echo.floor**0.5
            self.at_target = factors, errors_of(self.rows * factors), echo

    def _channels(self) -> np.ndarray:
        held = self.annealer.held
        points = held.points(self.offsets)
        return held.channels(points) * held.shared_phases(points).conj()

    def hop_antennas(self, user: int, hops: _Hops) -> None:
        own, basis = self.system.users[user], self.annealer.bases.get(user)
        basis = np.eye(self.rows.shape[2]) if basis is None else basis
        before, channels = self.rows @ adjoint(basis), self.channels[:, own] @ adjoint(basis)
        visit = Visit(user, before.copy(), self.errors, self.owners, self.weights)
        target = None
        if self.at_target:
            factors, errors, echo = self.at_target
            target = EchoVisit(before * factors, errors)
        for row, temperature in hops:
            here = channels[:, row - own.start]
            heat = temperature * self.weights[:, user] * visit.lift(self.senders[..., row], here)
            if target:
                target.lift(self.senders[..., row] * factors[..., 0], here)
            picks, offered = self._offer(user, visit, target)
            new = np.empty((len(here), len(basis) + 1, picks.shape[-1] + 1), np.complex64)
            new[:, :-1, 0], new[:, :-1, 1:] = here, offered
            phases, gains = visit.phases(new), visit.gains(new)
            if target:
                gains -= echo.of(target.weakness(new))
            best = self._hop(user, row, picks, gains, heat)
            phase = np.exp(1j * np.angle(phases[self.each, best]).astype(float))
            here[best > 0] = new[self.each, :-1, best][best > 0]
            visit.drop(here * phase[:, None])
            if target:
                target.drop(here * phase[:, None])
            self.phases[:, row] *= phase
            self.senders[..., row] *= phase[:, None]
        self.rows += (visit.rows - before) @ basis
        self.channels[:, own] = channels @ basis

    def _offer(
        self, user: int, visit: Visit, target: EchoVisit | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Some sites, and their channels as (chains, directions, sites).

        If the station moves, each chain has other channels, and all get the same sites.
        """
        table = self.annealer.tables[user]
        if self.elements is not None:
            picks = self.annealer.sites[user].offer(self.rng)
            return picks, table[:, picks][self.elements]
        slope = visit.slope()
        if target and self.at_target:
            weakness, by_row = target.slope()
            slope -= self.at_target[2].multiplier(weakness)[:, None, None] * by_row
        picks = self.annealer.shortlists[user].best(slope, visit.rest, visit.amplitude)
        return picks, table[:, picks].swapaxes(0, 1)

    def hop_elements(self, station: int, hops: _Hops) -> None:
        assert self.elements is not None
        everywhere, first = self._channels(), self.system.spans[station].start
        columns = self.senders @ everywhere
        for row, temperature in hops:
            picks = self.annealer.sites[station].offer(self.rng)
            places = np.column_stack(
                [self.elements[:, row - first], np.tile(picks, (len(columns), 1))]
            )
            others = np.delete(self.elements, row - first, axis=1)
            rows, new = (np.take_along_axis(columns, at[:, None], 2) for at in (others, places))
            gains = element_gains(rows, new, self.owners, self.weights)
            best = self._hop(station, row, picks, gains, temperature)
            self.elements[:, row - first] = places[self.each, best]
        self.channels = np.take_along_axis(everywhere, self.elements[:, None], axis=2)
        self.rows = self.senders @ self.channels
        self.errors = errors_of(self.rows)

    def _hop(
        self, group: int, row: int, picks: np.ndarray, gains: np.ndarray, heat: np.ndarray
    ) -> np.ndarray:
        """Draw a column of `gains` by Boltzmann's law and go there. The first is to stay."""
        sites, own = self.annealer.sites[group], self.system.spans[group]
        if self.elements is not None:
            sites.learn(picks, gains[:, 1:])
        picks = np.broadcast_to(picks, gains[:, 1:].shape)
        luck = np.log(self.rng.standard_exponential(gains.shape, np.float32) + 1e-30)
        scores = gains - heat[:, None] * luck
        spots = sites.offsets.view(complex)[picks[:, None], 0].astype(np.complex64)
        others = np.delete(self.offsets.view(complex)[:, own], row - own.start, axis=1)
        # Those that end a little too close are pushed apart afterwards.
        near = (
            np.abs(spots - others.astype(np.complex64))
            < 0.8 * self.system.groups[group].min_spacing
        )
        scores[:, 1:][near.any(axis=1)] = -np.inf
        best = scores.argmax(axis=1)
        self.offsets[best > 0, row] = sites.offsets[picks[best > 0, best[best > 0] - 1]]
        return best
