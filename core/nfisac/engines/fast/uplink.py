"""The weighted sum rate as a function of the users' receive filters alone.

By uplink-downlink duality, the filters T (antennas × streams) act as uplink precoders, and the
base station's beams are their MMSE receivers, known in closed form. The target is one more uplink
user, whose power p is whatever meets the floor. Its receiver sees noise μ where the users' see σ,
and the ratio μ/σ prices one power budget against the other; the right price is the one that gives
the least rate. docs/engines.md derives this.

Every array has a leading batch axis. Powers are in units of `max_power`, and channels in units
of the noise.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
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
    """(σ + ZZᴴ)⁻¹."""
    errors: np.ndarray
    """The covariance E of the streams' errors; user k's rate is −ln det E_kk."""
    value: np.ndarray
    by_errors: np.ndarray
    """−∂WSR/∂E."""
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
        self.uplink, self.sensing = uplink, uplink.sensing
        self.rows = adjoint(filters * uplink.amplitude) @ channels
        self.columns = adjoint(self.rows)
        self.filters, self.total = filters, squared(filters).sum(axis=(1, 2))
        eigenvalues, self.basis = np.linalg.eigh(self.rows @ self.columns)
        self.eigenvalues = np.maximum(eigenvalues, 0)
        self.cobasis = adjoint(self.basis)
        if self.sensing:
            self.echo = np.matvec(self.cobasis, self.rows @ self.sensing.steered)

    def plain_link(self) -> Link:
        return self._link(self.total, 1 / (self.eigenvalues + self.total[:, None]))

    def link(self, log_price: np.ndarray) -> Link:
        price = np.exp(log_price)
        echo_noise, power, by_own_noise, for_target = self._spend_budget(price)
        noise = echo_noise / price
        gains = 1 / (self.eigenvalues + noise[:, None])
        for_users = self._nulling(noise, gains)
        damping = 1 / (noise + power * for_users.gain)
        shield, overlap = power * damping, for_users.overlap
        link = self._link(noise, gains, overlap * np.sqrt(noise * shield)[:, None])
        weighted = np.matvec(link.by_errors, overlap)
        exposure = np.vecdot(overlap, weighted).real
        cross = np.vecdot(weighted, np.matvec(link.inverse, overlap)).real
        by_noise = link.by_noise + shield * (
            shield * for_users.power * exposure - 2 * noise * cross
        )
        by_power = exposure * (noise * damping) ** 2
        echo = EchoLink(echo_noise, power, by_own_noise, by_power, shield, for_target, for_users)
        return link._replace(by_noise=np.maximum(by_noise, TINY), echo=echo)

    def receivers(self, link: Link) -> np.ndarray:
        """The MMSE receivers X, (elements × streams)."""
        receivers = self.columns @ link.inverse
        if link.echo:
            nulling = link.echo.for_users
            turned = link.echo.shield[:, None] * nulling.overlap.conj()
            receivers -= nulling.beam[..., None] * turned[:, None]
        return receivers

    def _link(self, noise: np.ndarray, gains: np.ndarray, harm: np.ndarray | None = None) -> Link:
        """With the errors σ (σ + ZZᴴ)⁻¹ + harm·harmᴴ, where `harm` is the target's doing."""
        inverse = (self.basis * gains[:, None]) @ self.cobasis
        errors = inverse * noise[:, None, None]
        if harm is not None:
            errors += harm[..., None] * harm.conj()[:, None]

        def captured() -> np.ndarray:
            heard = np.matvec(squared(self.basis), self.eigenvalues * gains)
            return heard if harm is None else heard - squared(harm)

        value, by_errors = self.uplink.weighted_rate(errors, captured)
        modes = np.vecdot(self.cobasis @ by_errors, self.cobasis).real
        return Link(
            noise, inverse, errors, value, by_errors, np.vecdot(modes, self.eigenvalues * gains**2)
        )

    def _nulling(self, level: np.ndarray, gains: np.ndarray) -> Nulling:
        assert self.sensing
        overlap = np.matvec(self.basis, self.echo * gains)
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
        self.identity, self.faint = np.eye(len(self.columns)), snrs.max() < 1e-2
        spans = user_slices(np.bincount(self.stream_users).tolist())
        self.shared_streams = [own for own in spans if own.stop - own.start > 1]
        self.blocks = self.mask[self.columns] * 1.0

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

    def live_streams(self, filters: np.ndarray) -> np.ndarray:
        """(..., streams). Only a live stream's power is in step with its weight."""
        shares = squared(filters).sum(axis=-2) / self.stream_weights
        return shares > 1e-4 * shares.max(axis=-1, keepdims=True)

    def strongest_modes(self, channels: np.ndarray) -> np.ndarray:
        """Filters along each user's strongest singular directions, with unit power each."""
        filters = np.zeros((len(channels), *self.mask.shape), complex)
        for user in np.unique(self.stream_users):
            own, streams = self.users[user], np.flatnonzero(self.stream_users == user)
            modes = np.linalg.eigh(channels[:, own] @ adjoint(channels[:, own]))[1]
            filters[:, own, streams] = modes[..., ::-1][..., : len(streams)]
        return filters

    def weighted_rate(
        self, errors: np.ndarray, captured: Callable[[], np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """−Σ w_k ln det E_kk, and minus its gradient in E.

        At very low SNR, E rounds to I, so each stream is scored alone, by `captured` = 1 − E_ii.
        The two agree at any optimum. That form also serves where rounding leaves E indefinite.
        """
        if not self.faint:
            with suppress(np.linalg.LinAlgError):
                blocks = errors * self.blocks
                pivots = np.linalg.cholesky(blocks).diagonal(axis1=1, axis2=2).real
                value = np.vecdot(np.log(pivots), -2 * self.stream_weights)
                return value, np.linalg.inv(blocks) * self.stream_weights
        diagonal = np.maximum(errors.diagonal(axis1=1, axis2=2).real, 1e-17)
        rates = -np.log1p(-captured()) if self.faint else -np.log(diagonal)
        slope = self.identity * (self.stream_weights / diagonal)[:, None]
        return np.vecdot(rates, self.stream_weights), slope

    def evaluate_without_floor(self, channels: np.ndarray, filters: np.ndarray) -> Slopes:
        """Several times cheaper than `evaluate`, and equal to it wherever sensing costs nothing."""
        rows = adjoint(filters * self.amplitude) @ channels
        flat = filters.reshape(len(filters), -1)
        noise = np.vecdot(flat, flat).real[:, None, None]
        errors = np.linalg.inv(rows @ adjoint(rows) / noise + self.identity)
        receivers = errors @ rows / noise
        value, by_errors = self.weighted_rate(errors, lambda: np.vecdot(receivers, rows).real)
        weighted = 2 * by_errors @ receivers
        by_total = np.vecdot(receivers.reshape(len(rows), -1), weighted.reshape(len(rows), -1)).real
        by_rows = errors @ weighted * self.amplitude
        by_filters = channels @ adjoint(by_rows) - by_total[:, None, None] * filters
        return Slopes(value, by_filters, filters @ by_rows)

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
        by_rows = link.errors @ link.by_errors @ adjoint(streams.receivers(link))
        price, beam = echo.noise / link.noise, echo.for_target
        net_cost = 1 + price * (sensing.budget - sensing.noise * echo.by_own_noise)
        by_total = (link.by_noise + echo.by_power * echo.by_own_noise * price) / net_cost
        by_power = echo.by_power + by_total * sensing.noise
        pull = (by_power * sensing.floor * echo.noise / beam.gain**2)[:, None] * beam.overlap
        by_rows -= pull[..., None] * beam.beam.conj()[:, None]
        by_rows *= 2 * self.amplitude
        by_filters = channels @ adjoint(by_rows) - 2 * by_total[:, None, None] * filters
        return Slopes(link.value, by_filters, filters @ by_rows)
