"""The weighted sum rate as a function of the users' receive filters alone.

By uplink-downlink duality, the filters T (antennas × streams) act as uplink precoders, and the
base station's beams are their MMSE receivers, known in closed form. The target is one more uplink
user, whose power p is whatever meets the floor. Its receiver sees noise μ where the users' see σ,
and the ratio μ/σ prices one power budget against the other; the right price is the one that gives
the least rate. docs/engines.md derives this.

Every array has a leading batch axis. Powers are in units of `max_power`, and channels in units
of the noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nfisac.engines.beams import BeamLimits
from nfisac.engines.fast.roots import falling_root
from nfisac.physics.rates import user_slices

TINY = 1e-280
_NEWTON_STEPS = 30


def squared(values: np.ndarray) -> np.ndarray:
    return (values * values.conj()).real


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().mT


@dataclass(frozen=True, eq=False)
class Sensing:
    """The floor as |ĝ v|² ≥ floor · (‖ĝ W‖² + noise) and ‖v‖² ≤ budget, for a unit row ĝ."""

    steered: np.ndarray
    """ĝᴴ."""
    floor: float
    noise: float
    budget: float
    price_bounds: tuple[float, float]
    """Of ln(μ/σ). At either end, one budget counts for nothing."""

    @classmethod
    def of(cls, limits: BeamLimits, peak_snr: float) -> "Sensing | None":
        if limits.echo_row is None:
            return None
        norm = float(np.linalg.norm(limits.echo_row))
        noise, budget = 1 / (norm**2 * limits.max_power), limits.sensing_power / limits.max_power
        floor = min(limits.floor, budget / noise * (1 - 1e-12))
        low = max(1e-7 * min(1 / budget, peak_snr), 1e-13 * peak_snr)
        high = 1e8 * max(1 / budget, peak_snr)
        return cls(limits.echo_row.conj() / norm, floor, noise, budget, (np.log(low), np.log(high)))


class Nulling(NamedTuple):
    """The beam toward the target that avoids the streams Z, down to a noise level s."""

    beam: np.ndarray
    """s (s + ZᴴZ)⁻¹ ĝᴴ."""
    overlap: np.ndarray
    """(s + ZZᴴ)⁻¹ Z ĝᴴ, which is Z·beam / s."""
    power: np.ndarray
    gain: np.ndarray
    """ĝ·beam."""


class Link(NamedTuple):
    """The uplink at one price."""

    noise: np.ndarray
    """σ."""
    inverse: np.ndarray
    """1 / (σ + λ), for the eigenvalues λ of ZZᴴ."""
    errors: np.ndarray
    """Each stream's mean squared error; its rate is −ln of this."""
    by_noise: np.ndarray
    """−∂WSR/∂σ."""
    echo: "EchoLink | None" = None


class EchoLink(NamedTuple):
    noise: np.ndarray
    """μ."""
    power: np.ndarray
    """p."""
    by_own_noise: np.ndarray
    """∂p/∂μ."""
    by_power: np.ndarray
    """−∂WSR/∂p."""
    shield: np.ndarray
    """How far the users' receivers turn away from the target."""
    for_target: Nulling
    for_users: Nulling


class Streams:
    """Z = TᴴH in its eigenbasis, where a new noise level costs no new factorisation."""

    def __init__(self, uplink: "Uplink", channels: np.ndarray, filters: np.ndarray) -> None:
        self.sensing, self.weights = uplink.sensing, uplink.stream_weights
        self.rows = adjoint(filters * uplink.amplitude) @ channels
        self.columns = adjoint(self.rows)
        self.powers = squared(filters).sum(axis=1)
        self.total = self.powers.sum(axis=1)
        eigenvalues, self.basis = np.linalg.eigh(self.rows @ self.columns)
        self.eigenvalues = np.maximum(eigenvalues, 0)
        self.shares = squared(self.basis)
        if self.sensing:
            self.echo = np.matvec(adjoint(self.basis), self.rows @ self.sensing.steered)

    def plain_link(self) -> Link:
        inverse = 1 / (self.eigenvalues + self.total[:, None])
        errors = self.total[:, None] * np.matvec(self.shares, inverse)
        receiver_powers = np.matvec(self.shares, self.eigenvalues * inverse**2)
        return Link(self.total, inverse, errors, np.vecdot(self.weights / errors, receiver_powers))

    def link(self, log_price: np.ndarray) -> Link:
        price = np.exp(log_price)
        echo_noise, power, by_own_noise, for_target = self._spend_budget(price)
        noise = echo_noise / price
        inverse = 1 / (self.eigenvalues + noise[:, None])
        for_users = self._nulling(noise, inverse)
        damping = 1 / (noise + power * for_users.gain)
        shield = power * damping
        overlap = squared(for_users.overlap)
        errors = noise[:, None] * (np.matvec(self.shares, inverse) + shield[:, None] * overlap)
        twice = np.matvec(self.basis, self.echo * inverse**2)
        weights = self.weights / errors
        exposure = np.vecdot(weights, overlap)
        by_noise = np.vecdot(weights, np.matvec(self.shares, self.eigenvalues * inverse**2))
        cross = np.vecdot(weights * for_users.overlap, twice).real
        by_noise += shield * (shield * for_users.power * exposure - 2 * noise * cross)
        by_power = exposure * (noise * damping) ** 2
        echo = EchoLink(echo_noise, power, by_own_noise, by_power, shield, for_target, for_users)
        return Link(noise, inverse, errors, np.maximum(by_noise, TINY), echo)

    def receivers(self, link: Link) -> tuple[np.ndarray, np.ndarray]:
        """The MMSE receivers X (elements × streams), and the error matrix I − Z X."""
        inverse = (self.basis * link.inverse[:, None]) @ adjoint(self.basis)
        receivers = self.columns @ inverse
        if link.echo:
            nulling = link.echo.for_users
            turned = (link.echo.shield[:, None] * nulling.overlap.conj())[:, None]
            receivers -= nulling.beam[..., None] * turned
            inverse += nulling.overlap[..., None] * turned
        return receivers, inverse * link.noise[:, None, None]

    def rates(self, link: Link) -> np.ndarray:
        captured = np.matvec(self.shares, self.eigenvalues * link.inverse)
        if link.echo:
            lost = squared(link.echo.for_users.overlap)
            captured -= (link.noise * link.echo.shield)[:, None] * lost
        return _rates(link.errors, captured)

    def _nulling(self, level: np.ndarray, inverse: np.ndarray) -> Nulling:
        assert self.sensing
        overlap = np.matvec(self.basis, self.echo * inverse)
        beam = self.sensing.steered - np.matvec(self.columns, overlap)
        power = np.vecdot(beam, beam).real
        # A sum of squares: the plain product ĝ·beam cancels when the streams span the target.
        return Nulling(beam, overlap, power, power + level * np.vecdot(overlap, overlap).real)

    def _spend_budget(
        self, price: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, Nulling]:
        """Newton's method for the μ at which ‖T‖² + noise·p(μ) = μ·(budget + 1/price)."""
        assert self.sensing
        floor, noise = self.sensing.floor, self.sensing.noise
        cost = self.sensing.budget + 1 / price
        # p is concave and lies between floor·μ and floor·(μ + ‖Zĝᴴ‖²), which brackets μ.
        least_net_cost = (self.sensing.budget - floor * noise) + 1 / price
        level = self.total / least_net_cost
        highest = level + floor * noise * np.vecdot(self.echo, self.echo).real / least_net_cost
        for _ in range(_NEWTON_STEPS):
            nulling = self._nulling(level, 1 / (self.eigenvalues + level[:, None]))
            power = floor * level / nulling.gain
            slope = floor * nulling.power / nulling.gain**2
            intercept = self.total + noise * (power - slope * level)
            better = intercept / np.maximum(cost - noise * slope, intercept / highest)
            unsettled = np.abs(better - level) > 1e-5 * level
            if not unsettled.any():
                break
            level = np.where(unsettled, better, level)
        return better, power + slope * (better - level), slope, nulling


class Slopes(NamedTuple):
    """The WSR over `Uplink.scale`, and its gradients ∂/∂Re + j ∂/∂Im."""

    value: np.ndarray
    by_filters: np.ndarray
    by_channels: np.ndarray


class Uplink:
    """Users without weight get no streams, and no user gets more than there are elements."""

    def __init__(
        self,
        counts: Sequence[int],
        weights: np.ndarray,
        limits: BeamLimits,
        sample: np.ndarray,
    ) -> None:
        """`sample` is a typical channel (antennas × elements), in units of the noise."""
        self.limits, self.amplitude = limits, np.sqrt(limits.max_power)
        self.users, self.elements = user_slices(counts), sample.shape[1]
        antenna_users = np.repeat(np.arange(len(counts)), counts)
        ranks = np.concatenate([np.arange(count) for count in counts])
        self.columns = np.flatnonzero((ranks < sample.shape[1]) & (weights[antenna_users] > 0))
        """Which column of the precoders each stream fills."""
        self.stream_users = antenna_users[self.columns]
        self.mask = antenna_users[:, None] == self.stream_users
        snrs = squared(sample).sum(axis=1) * limits.max_power
        self.scale = max(float((weights[antenna_users] * np.minimum(snrs, 1)).max()), TINY)
        """The WSR for a value of one here: tolerances and step sizes then suit any scene."""
        self.stream_weights = weights[self.stream_users] / self.scale
        self.sensing = Sensing.of(limits, max(float(snrs.max()), 1e-100))
        self.identity, self.faint = np.eye(len(self.columns)), snrs.min() < 1e-3

    @property
    def floor_looks_free(self) -> bool:
        """Whether a sensing beam could likely null every stream and still meet the floor."""
        if self.sensing is None:
            return True
        needed = self.sensing.floor * (self.sensing.noise + 1 / self.elements)
        return needed < 0.2 * self.sensing.budget and self.elements > len(self.users)

    def floor_is_free(self, prices: np.ndarray) -> np.ndarray:
        return prices[:, 0] < (self.sensing.price_bounds[0] + 3 if self.sensing else np.inf)

    def fresh_prices(self, count: int) -> np.ndarray:
        """(count, 2): a guess at ln(μ/σ), and at how steeply its optimality condition falls."""
        return np.tile([self.sensing.price_bounds[0] if self.sensing else 0.0, 1e-3], (count, 1))

    def strongest_modes(self, channels: np.ndarray) -> np.ndarray:
        """Filters along each user's strongest singular directions, with unit power each."""
        filters = np.zeros((len(channels), *self.mask.shape), complex)
        for user in np.unique(self.stream_users):
            own, streams = self.users[user], np.flatnonzero(self.stream_users == user)
            modes = np.linalg.eigh(channels[:, own] @ adjoint(channels[:, own]))[1]
            filters[:, own, streams] = modes[..., ::-1][..., : len(streams)]
        return filters

    def evaluate_without_floor(self, channels: np.ndarray, filters: np.ndarray) -> Slopes:
        """Several times cheaper than `evaluate`, and equal to it wherever sensing costs nothing."""
        rows = adjoint(filters * self.amplitude) @ channels
        flat = filters.reshape(len(filters), -1)
        noise = np.vecdot(flat, flat).real[:, None, None]
        errors = np.linalg.inv(rows @ adjoint(rows) / noise + self.identity)
        receivers = errors @ rows / noise
        diagonal = errors.diagonal(axis1=1, axis2=2).real
        rates = (
            _rates(diagonal, np.vecdot(receivers, rows).real) if self.faint else -np.log(diagonal)
        )
        weighted = receivers * (2 * self.stream_weights / diagonal)[..., None]
        by_total = np.vecdot(receivers.reshape(len(rows), -1), weighted.reshape(len(rows), -1)).real
        by_rows = errors @ weighted * self.amplitude
        by_filters = channels @ adjoint(by_rows) - by_total[:, None, None] * filters
        return Slopes(np.vecdot(rates, self.stream_weights), by_filters, filters @ by_rows)

    def evaluate(
        self, channels: np.ndarray, filters: np.ndarray, prices: np.ndarray, accuracy: float
    ) -> Slopes:
        """The value at the right prices, which are found from `prices` and written back to it."""
        sensing = self.sensing
        if sensing is None:
            return self.evaluate_without_floor(channels, filters)
        streams = Streams(self, channels, filters)

        def imbalance(log_price: np.ndarray) -> tuple[np.ndarray, Link]:
            link = streams.link(log_price)
            assert link.echo
            leakage = link.echo.by_power / link.by_noise
            return np.log(link.echo.by_own_noise * (sensing.noise + leakage) / sensing.budget), link

        prices[:, 0], prices[:, 1], link = falling_root(
            imbalance, prices[:, 0], prices[:, 1], sensing.price_bounds, accuracy
        )
        echo = link.echo
        assert echo
        receivers, errors = streams.receivers(link)
        by_rows = (errors * (self.stream_weights / link.errors)[:, None]) @ adjoint(receivers)
        price, beam = echo.noise / link.noise, echo.for_target
        net_cost = 1 + price * (sensing.budget - sensing.noise * echo.by_own_noise)
        by_total = (link.by_noise + echo.by_power * echo.by_own_noise * price) / net_cost
        by_power = echo.by_power + by_total * sensing.noise
        pull = (by_power * sensing.floor * echo.noise / beam.gain**2)[:, None] * beam.overlap
        by_rows -= pull[..., None] * beam.beam.conj()[:, None]
        by_rows *= 2 * self.amplitude
        by_filters = channels @ adjoint(by_rows) - 2 * by_total[:, None, None] * filters
        value = np.vecdot(streams.rates(link), self.stream_weights)
        return Slopes(value, by_filters, filters @ by_rows)


def _rates(errors: np.ndarray, captured: np.ndarray) -> np.ndarray:
    """−ln(error). A faint stream's error rounds to 1, so `captured`, 1 − error, is given too."""
    return -np.where(captured < 0.5, np.log1p(-np.minimum(captured, 0.5)), np.log(errors))
