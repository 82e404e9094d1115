"""What the uplink gains if one antenna or element hops, at many sites at once.

With the filters fixed, the uplink's rows are Z = TᴴH and the WSR is −Σ w_k ln det E_kk, for
E = (I + Z Zᴴ)⁻¹. An element is a column of Z. An antenna feeds one mix of its user's streams, so
it changes one row z. With that row left out, let A = (I + ZᴴZ)⁻¹, and A_k the same without user
k's rows. Then the row adds ln(1 + z A zᴴ) to every rate, less ln(1 + z A_k zᴴ) for other users.

Every array has a leading axis of chains.
"""

import numpy as np

from nfisac.engines.fast.blocks import Blocks
from nfisac.engines.fast.streams import adjoint, squared

_TINY, _LEAST_HEARD = 1e-30, 1e-6


class Owners(Blocks):
    """Whose each row of Z is, as `users` (chains, streams)."""

    def __init__(self, users: np.ndarray, count: int) -> None:
        super().__init__(users, count)
        self.members = (users[:, None] == np.arange(count)[:, None]).astype(np.float32)
        """(chains, users, streams)."""

    def whitening(self, errors: np.ndarray, skipped: int | None = None) -> np.ndarray:
        """The block-diagonal matrix that turns each user's block of `errors` into I."""
        blocks = self.of(errors)
        if skipped is not None:
            blocks[:, skipped] = self.identity
        return self.joined(np.linalg.inv(np.linalg.cholesky(blocks)))


def errors_of(rows: np.ndarray) -> np.ndarray:
    return np.linalg.inv(np.eye(rows.shape[1]) + rows @ adjoint(rows))


def element_gains(
    rows: np.ndarray, new: np.ndarray, owners: Owners, weights: np.ndarray
) -> np.ndarray:
    """(chains, sites): the WSR that each of the `new` columns would add to `rows`."""
    errors = errors_of(rows)
    filtered = errors @ new
    total = 1 + np.abs(np.vecdot(new.mT, filtered.mT))
    captured = owners.members @ squared(owners.whitening(errors) @ filtered) / total[:, None]
    return -np.vecmat(weights, np.log(np.maximum(1 - captured, 1e-15)))


class _Visit:
    """One user's antennas hop in turn. `errors` and `rows` are kept up to date, in place.

    `rows` is Z in a basis that spans this user's channels; `errors` is that of the whole Z.
    """

    def __init__(self, rows: np.ndarray, errors: np.ndarray) -> None:
        self.rows, self.errors = rows, errors
        self.identity = np.eye(rows.shape[2]) * (1 + 1e-9)

    def lift(self, sender: np.ndarray, channel: np.ndarray) -> np.ndarray:
        """Take out the row that an antenna feeds, given its columns of Tᴴ and its row of H.

        Returns how well that row was heard, from 0 to 1.
        """
        self.amplitude = np.sqrt(np.vecdot(sender, sender).real)[:, None]
        self.mix = sender / (self.amplitude + _TINY)
        self.row = np.vecmat(self.mix, self.rows)
        self.rest = self.row - self.amplitude * channel
        column = np.matvec(self.errors, self.mix)
        error = np.vecdot(self.mix, column).real
        self.errors -= column[..., None] * (column.conj() / (error[:, None] + _TINY))[:, None]
        self.receivers = self.errors @ self.rows
        self.novelty = self.identity - adjoint(self.rows) @ self.receivers
        return 1 - error

    def drop(self, channel: np.ndarray) -> None:
        """Put the row back, with the antenna's new `channel`, times its phase."""
        row = self.rest + self.amplitude * channel
        self.rows += self.mix[..., None] * (row - self.row)[:, None]
        column = np.matvec(self.receivers, row.conj()) - self.mix
        self.errors += column[..., None] * (column.conj() / self._total(row)[:, None])[:, None]

    def _total(self, row: np.ndarray) -> np.ndarray:
        """1 + z A zᴴ."""
        return 1 + np.vecdot(row, np.matvec(self.novelty.mT, row)).real

    def _forms(self, channels: np.ndarray, receivers: np.ndarray, sums: np.ndarray) -> np.ndarray:
        """`sums` of the row's squares at each site: those in z A zᴴ, then those of `receivers`.

        Single precision is enough to rank sites.
        """
        factors = np.concatenate([np.linalg.cholesky(self.novelty).mT, receivers.conj()], axis=1)
        parts = [factors * self.amplitude[..., None], factors @ self.rest[..., None]]
        squares = (np.concatenate(parts, axis=2, dtype=np.complex64) @ channels).view(np.float32)
        forms = sums @ np.square(squares, out=squares)
        return forms[..., ::2] + forms[..., 1::2]


class Visit(_Visit):
    """As the users' receivers hear it."""

    def __init__(
        self, user: int, rows: np.ndarray, errors: np.ndarray, owners: Owners, weights: np.ndarray
    ) -> None:
        super().__init__(rows, errors)
        self.user, self.owners = user, owners
        (chains, users, _), size = owners.members.shape, rows.shape[2]
        # Each user's quadratic form is a sum of squares: those of A, and of its own receivers.
        self.sums = np.concatenate([np.ones((chains, users, size), np.float32), owners.members], 2)
        self.sums[:, user, size:] = 0
        self.signed_weights = -weights.astype(np.float32)[:, None]
        self.signed_weights[:, 0, user] = weights.sum(axis=1)

    def lift(self, sender: np.ndarray, channel: np.ndarray) -> np.ndarray:
        heard = super().lift(sender, channel)
        self.whitened = self.owners.whitening(self.errors, self.user) @ self.receivers
        return heard

    def slope(self) -> np.ndarray:
        """M, for which the gain of a row z is z M zᴴ, to first order in z's outer product."""
        members, row = self.sums[..., self.rows.shape[2] :], self.row.conj()
        leaks = np.matvec(members, squared(np.matvec(self.whitened, row)))
        factors = self.signed_weights[:, 0] / (self._total(self.row)[:, None] + leaks)
        harm = adjoint(self.whitened) @ (np.vecmat(factors, members)[..., None] * self.whitened)
        return factors.sum(axis=1)[:, None, None] * self.novelty + harm

    def phases(self, channels: np.ndarray) -> np.ndarray:
        """For each of `channels` (chains, size + 1, sites), that which suits the other antennas.

        The first site keeps its own. The conjugates fill the last row of `channels`, for `gains`.
        """
        toward = np.vecmat(self.rest, self.novelty.mT).astype(np.complex64)
        match = (toward[:, None] @ channels[:, :-1])[:, 0] + np.float32(1e-15)
        match[:, 0] = 1
        return np.multiply(match, 1 / np.abs(match), out=channels[:, -1]).conj()

    def gains(self, channels: np.ndarray) -> np.ndarray:
        """The WSR that the row adds at each site."""
        forms = self._forms(channels, self.whitened, self.sums)
        forms += 1
        return (self.signed_weights @ np.log(forms, out=forms))[:, 0]


class EchoVisit(_Visit):
    """As the target's receiver hears it. The target's row is the last."""

    def slope(self) -> tuple[np.ndarray, np.ndarray]:
        """The `weakness` where the antenna stands, and its slope as in `Visit.slope`."""
        receiver, total = self.receivers[:, -1], self._total(self.row)
        leak = squared(np.vecdot(self.row, receiver)) / total
        error = self.errors[:, -1, -1].real + leak
        heard = np.maximum(1 - error, _LEAST_HEARD)
        slope = receiver.conj()[..., None] * receiver[:, None] - leak[:, None, None] * self.novelty
        return np.log(error / heard), slope / (total * error * heard)[:, None, None]

    def weakness(self, channels: np.ndarray) -> np.ndarray:
        """−ln of the target's SINR, with the row at each site."""
        sums = np.eye(2, dtype=np.float32).repeat([self.rows.shape[2], 1], axis=1)
        forms = self._forms(channels, self.receivers[:, -1:], sums)
        errors = self.errors[:, -1:, -1].real.astype(np.float32) + forms[:, 1] / (1 + forms[:, 0])
        return np.log(errors / np.maximum(1 - errors, _LEAST_HEARD))
