"""Antennas hop one at a time between the sites of a grid, to where the dual uplink gains.

With the filters fixed, the uplink's rows are Z = TᴴH and the WSR is −Σ w_k ln det E_kk, for
E = (I + Z Zᴴ)⁻¹. A hop changes Z by rank one, so all sites are scored at once in closed form. No
gradient sees that far, and hops that lose are taken too, less often as the temperature falls.
"""

from collections.abc import Callable, Sequence

import numpy as np

from nfisac.physics.geometry import squared
from nfisac.physics.system import System

_PITCH = 0.25
"""Of the grids, in wavelengths, as far as memory allows."""
_MOST_SITES, _MOST_ELEMENT_SITES, _TABLE_ENTRIES = 4096, 512, 1 << 22


class Annealer:
    """Runs many chains in step. The receive array, and whatever is not `moving`, stays as given."""

    def __init__(self, system: System, offsets: np.ndarray, moving: Sequence[bool]) -> None:
        self.system, users = system, len(system.users)
        self.station = users if "transmit" in system.arrays and moving[users] else None
        self.hopping = [k for k in range(users + (self.station is not None)) if moving[k]]
        held, self.sites = system.at_placement(offsets), [offsets[own] for own in system.spans]
        if self.station is not None:
            self.sites[users] = self._grid(users, _MOST_ELEMENT_SITES)
            held = system.at(
                system.groups[users].frame.place(self.sites[users]), held.receive_positions
            )
        most = np.clip(_TABLE_ENTRIES // (users * len(held.transmit_positions)), 64, _MOST_SITES)
        self.tables = []
        """For each user, H / σ from the elements' sites to its own, less the shared phase."""
        for k, own in enumerate(system.users):
            self.sites[k] = self._grid(k, most) if moving[k] else self.sites[k]
            phases = system.shared_phases(system.groups[k].frame.place(self.sites[k]), [own.start])
            self.tables.append(held.channels_of(k, self.sites[k]) * phases.conj())
        if self.station is None and self.tables[0].shape[1] > 2 * len(system.centers):
            sample = np.vstack([table[:: len(table) // 37 + 1] for table in self.tables])
            _, strengths, directions = np.linalg.svd(sample, full_matrices=False)
            # Directions that are heard far below the noise are left out.
            faint = min(
                0.03 * (len(system.centers) / system.scenario.max_power) ** 0.5, 0.01 * strengths[0]
            )
            basis = directions[strengths >= faint].conj().T
            self.tables = [table @ basis for table in self.tables]

    def _grid(self, group: int, most: int) -> np.ndarray:
        half = np.divide(self.system.groups[group].extent, 2)
        counts = np.where(half > 0, 2 * half / (_PITCH * self.system.scenario.wavelength) + 5, 1)
        counts *= min((most / counts.prod()) ** (1 / max((half > 0).sum(), 1)), 1)
        axes = map(np.linspace, -half, half, np.maximum(counts, 1).astype(int))
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)

    def _rows(self, user: int, sites: np.ndarray, elements: np.ndarray | None) -> np.ndarray:
        """(chains, sites, elements), for each chain's own sites at both ends."""
        table = self.tables[user]
        if elements is None:
            return table[sites]
        return table.take(sites[..., None] * table.shape[1] + elements[:, None])

    def _heard(self, places: np.ndarray, elements: np.ndarray | None) -> np.ndarray:
        users = enumerate(self.system.users)
        return np.concatenate([self._rows(k, places[:, own], elements) for k, own in users], axis=1)

    def run(
        self,
        offsets: np.ndarray,
        senders: np.ndarray,
        owners: np.ndarray,
        weights: np.ndarray,
        temperatures: np.ndarray,
        offered: int,
        rng: np.random.Generator,
        cancelled: Callable[[], bool],
    ) -> tuple[np.ndarray, np.ndarray]:
        """New placements, and a phase for each antenna's column of `senders`.

        `senders` is Tᴴ, (chains, streams, antennas), in √W, and `owners` holds each stream's user.
        `weights` is (chains, users). There is a hop for each of `temperatures` (hops, chains), in
        units of the weighted rate, to one of `offered` sites drawn at random.
        """
        system, chains = self.system, np.arange(len(offsets))
        offsets, senders = offsets.copy(), senders.copy()
        phases = np.ones((len(offsets), len(system.centers)), complex)
        places = np.hstack(
            [
                ((offsets[:, own, None] - sites) ** 2).sum(axis=-1).argmin(axis=-1)
                for own, sites in zip(system.spans, self.sites, strict=True)
            ]
        )
        members = (owners[:, None] == np.arange(len(system.users))) * 1.0
        turns = [(k, row) for k in self.hopping for row in np.r_[system.spans[k]]]
        order = np.concatenate([rng.permutation(len(turns)) for _ in temperatures[:: len(turns)]])
        for turn, temperature in zip(order, temperatures, strict=False):
            if cancelled():
                break
            group, row = turns[turn]
            own, count = system.spans[group], len(self.sites[group])
            picks = np.tile(rng.choice(count, min(offered, count), replace=False), (len(chains), 1))
            picks[:, 0] = places[:, row]
            elements = None if self.station is None else places[:, system.spans[self.station]]
            if elements is not None and group == self.station:
                others = np.delete(elements, row - own.start, axis=1)
                rows, new = (senders @ self._heard(places, at) for at in (others, picks))
                gains = element_gains(rows, new, members)
            else:
                heard, new = self._heard(places, elements), self._rows(group, picks, elements)
                heard[:, row] = 0
                gains, turned = antenna_gains(senders @ heard, senders[..., row], new, members)
            scores = np.matvec(gains, weights) + temperature[:, None] * rng.gumbel(
                size=picks.shape[1]
            )
            sites = self.sites[group].view(complex)[picks, 0]
            neighbours = np.delete(offsets.view(complex)[:, own], row - own.start, axis=1)
            # Those that end a little too close are pushed apart afterwards.
            taken = (
                squared(sites[:, None] - neighbours) < (0.8 * system.groups[group].min_spacing) ** 2
            )
            best = np.where(taken.any(axis=1), -np.inf, scores).argmax(axis=1)
            places[:, row] = picks[chains, best]
            offsets[best > 0, row] = self.sites[group][places[best > 0, row]]
            if group != self.station:
                phases[:, row] *= turned[chains, best]
                senders[..., row] *= turned[chains, best, None]
        return offsets, phases


def _errors(rows: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """E, and E with each user's rows whitened by its own block."""
    identity = np.eye(len(members))
    errors = np.linalg.inv(identity + rows @ rows.conj().mT)
    blocks = errors * (members @ members.T)
    try:
        return errors, np.linalg.solve(np.linalg.cholesky(blocks), errors)
    except np.linalg.LinAlgError:
        return errors, errors / np.sqrt(
            np.abs(errors * identity).sum(axis=2, keepdims=True) + 1e-30
        )


def element_gains(rows: np.ndarray, new: np.ndarray, members: np.ndarray) -> np.ndarray:
    """(chains, sites, users): the rates gained by each of the `new` columns of Z."""
    errors, whitened = _errors(rows, members)
    total = 1 + np.abs((new.conj() * (errors @ new)).real.sum(axis=1))
    return -np.log(np.maximum(1 - squared(whitened @ new).mT @ members / total[..., None], 1e-15))


def antenna_gains(
    rows: np.ndarray, sender: np.ndarray, new: np.ndarray, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same where Z gains `sender` times a `new` row of H, at the phase that is returned."""
    errors, whitened = _errors(rows, members)
    overlaps = new.conj() @ rows.mT
    filtered, own = overlaps @ errors.mT, np.matvec(whitened, sender)
    cross = np.matvec(filtered, sender.conj())
    turned = (cross + 1e-150) / np.abs(cross + 1e-150)
    others = overlaps @ whitened.mT
    # Z Zᴴ changes by rank two, so each determinant changes by a ratio of 2 × 2 ones.
    strength = np.vecdot(sender, np.matvec(errors, sender)).real[:, None, None]
    novelty = np.abs(np.vecdot(new, new).real - np.vecdot(overlaps, filtered).real)[..., None]
    match = 1 + np.abs(cross)[..., None]
    after = np.abs(strength - (squared(own) @ members)[:, None]) * (
        novelty + squared(others) @ members
    )
    after += squared(match - others @ (own.conj()[..., None] * members) * turned.conj()[..., None])
    return np.log((strength * novelty + match**2) / (after + 1e-300)), turned
