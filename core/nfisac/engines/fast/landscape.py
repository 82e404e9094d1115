"""What the ascent climbs: filters and positions packed into one real vector."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nfisac.engines.fast.antennas import Antennas
from nfisac.engines.fast.ascent import Climb
from nfisac.engines.fast.batch import Batch
from nfisac.engines.fast.downlink import beams_for, decoupling
from nfisac.engines.fast.draws import Ascents
from nfisac.engines.fast.lockstep import Work, alone
from nfisac.engines.fast.streams import adjoint, squared
from nfisac.engines.fast.uplink import Uplink
from nfisac.engines.options import SolveOptions

_PRICES, _MOBILITY, _FIRMNESS = slice(0, 2), 2, 3
_FIRMER = 12.0


@dataclass(frozen=True)
class Stopping:
    iterations: int
    tolerance: float
    stages: int = 4
    rough: bool = False
    """Whether a rough price will do: the value is flat in it, unless the floor is at its limit."""
    goal: float = 0.0
    """An ascent gives up once it is plainly not going to reach this value."""

    def unless_set(self, options: SolveOptions) -> "Stopping":
        tolerance = self.tolerance if options.tolerance is None else options.tolerance
        return Stopping(options.max_iterations or self.iterations, tolerance, self.stages)


@dataclass(frozen=True, eq=False)
class Candidates(Batch):
    """A batch of points of the search, with valid positions."""

    offsets: np.ndarray
    """(batch, antennas, 2)."""
    filters: np.ndarray
    """(batch, antennas, streams), relative to each antenna's shared phase."""
    prices: np.ndarray


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where each ascent ended, and a way to retrace it."""

    ends: Candidates
    converged: np.ndarray
    retrace: Callable[[list[int], float], list[Candidates]]
    """For each of some members, its iterates with a value above a level; the end comes last."""


class Landscape:
    """With `antennas` None, the channel is the constant `channels` and only beams are chosen."""

    def __init__(
        self,
        uplink: Uplink,
        antennas: Antennas | None,
        cancelled: Callable[[], bool],
        channels: np.ndarray | None = None,
    ) -> None:
        self.uplink, self.antennas, self.cancelled = uplink, antennas, cancelled
        self.channels = channels
        self.entries = np.flatnonzero(uplink.mask)
        self.split = 2 * len(self.entries)

    def candidates(self, offsets: np.ndarray, filters: np.ndarray) -> Candidates:
        """Starting points, scaled so that a unit step is a large change."""
        filters = filters * self.uplink.mask
        norms = np.sqrt(squared(filters).sum(axis=(1, 2), keepdims=True))
        filters = filters * (np.sqrt(filters.shape[2]) / norms)
        count = len(filters)
        return Candidates(np.zeros(count), offsets, filters, self.uplink.fresh_prices(count))

    def pruned(self, batch: Candidates) -> Candidates:
        """Dead streams become exactly zero, where they have no slope and cost no time."""
        live = self.uplink.live_streams(batch.filters)
        return replace(batch, filters=batch.filters * live[:, None])

    def floor_is_free(self, batch: Candidates) -> bool:
        """Whether all leave the sensing beam the room and the power to null every stream."""
        uplink = self.uplink
        room = uplink.live_streams(batch.filters).sum(axis=1) < uplink.elements
        return uplink.sensing is None or bool((room & uplink.budget_is_slack(batch.prices)).all())

    def beams(self, batch: Candidates) -> np.ndarray:
        channels, phases = self.channels_at(batch.offsets)
        return beams_for(self.uplink, channels, batch.filters * phases, batch.prices)

    def climb(
        self,
        starts: Candidates,
        mobile: np.ndarray | bool,
        stopping: Stopping,
        floor_free: bool | None = None,
    ) -> Outcome:
        return alone(self.climbing(starts, mobile, stopping, floor_free))

    def climbing(
        self,
        starts: Candidates,
        mobile: np.ndarray | bool,
        stopping: Stopping,
        floor_free: bool | None = None,
    ) -> Work[Outcome]:
        """One ascent from each start, in stages that each relax less than the one before.

        The first stage has a soft spacing, and leaves the floor out if that is expected to be free.
        Only an ascent that gained from this goes on, and the last stage has its antennas at rest.
        """
        count, tolerance = len(starts), stopping.tolerance
        mobile = np.broadcast_to(mobile, count)
        accuracy = max((4 if stopping.rough else 0.3) * np.sqrt(tolerance), 1e-6)
        floor_free = self.uplink.floor_looks_free if floor_free is None else floor_free
        notes = np.column_stack([starts.prices, mobile, np.ones(count)])
        points = self._pack(starts, np.where(mobile, 1e-3, 0)[:, None, None])
        members, converged = np.arange(count), np.zeros(count, bool)
        ends = starts[members]
        stages: list[tuple[np.ndarray, Climb]] = []
        for stage in range(stopping.stages):
            priced = None if floor_free and stage == 0 else accuracy
            climb = yield Ascents(self, priced, points, notes, stopping)
            stages.append((members, climb))
            points, notes = climb.points[climb.ends], climb.notes[climb.ends]
            reached = self._unpack(points, notes, climb.values[climb.ends], ends.offsets[members])
            channels, phases = self.channels_at(reached.offsets)
            exact = self.uplink.evaluate(
                channels, reached.filters * phases, reached.prices, accuracy
            )
            again = reached.values - exact.value > 10 * tolerance * np.abs(exact.value)
            reached.filters[:] = self._unmixed(reached.filters)
            reached.values[:], notes[:, _PRICES] = exact.value, reached.prices
            ends[members] = reached
            converged[members] = climb.converged
            if not again.any():
                break
            members, points, notes = members[again], points[again], notes[again]
            notes[:, _FIRMNESS] *= _FIRMER
            if stage == 2:
                points, notes[:, _MOBILITY] = self._pack(reached[again], 0.0), 0
        return Outcome(ends, converged, partial(self._retrace, starts, ends, stages))

    def objective(
        self, accuracy: float | None, points: np.ndarray, notes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Without an `accuracy` for the price, the floor is left out."""
        filters, gradient, notes = self._filters(points), np.empty_like(points), notes.copy()
        evaluate = partial(self.uplink.evaluate, prices=notes[:, _PRICES], accuracy=accuracy)
        if self.antennas is None:
            assert self.channels is not None
            values, by_filters, _ = evaluate(self.channels[None], filters)
        else:
            channels, phases, penalty, by_variables = self.antennas.linearized(
                points[:, self.split :], notes[:, _FIRMNESS]
            )
            values, by_filters, by_channels = evaluate(channels, filters * phases)
            values -= penalty
            by_filters *= phases.conj()
            by_positions = by_variables(by_channels, np.vecdot(filters, by_filters).imag)
            gradient[:, self.split :] = by_positions * notes[:, _MOBILITY, None]
        gradient[:, : self.split] = self._flat(by_filters)
        return values, gradient, notes

    def channels_at(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        if self.antennas is None:
            assert self.channels is not None
            return np.broadcast_to(self.channels, (len(offsets), *self.channels.shape)), 1.0
        system = self.antennas.system
        return system.channels(system.points(offsets)), self.antennas.shared_phases(offsets)

    def _unmixed(self, filters: np.ndarray) -> np.ndarray:
        """The same rates with orthogonal columns, strongest first, so dead streams show as such."""
        return filters @ decoupling(self.uplink, -adjoint(filters) @ filters)

    def _flat(self, filters: np.ndarray) -> np.ndarray:
        return filters.reshape(len(filters), -1).take(self.entries, axis=1).view(float)

    def _filters(self, points: np.ndarray) -> np.ndarray:
        filters = np.zeros((len(points), self.uplink.mask.size), complex)
        filters[:, self.entries] = points[:, : self.split].view(complex)
        return filters.reshape(len(points), *self.uplink.mask.shape)

    def _pack(self, batch: Candidates, inset: np.ndarray | float) -> np.ndarray:
        flat = self._flat(batch.filters)
        if self.antennas is None:
            return flat
        return np.hstack([flat, self.antennas.encode(batch.offsets, inset)])

    def _unpack(
        self, points: np.ndarray, notes: np.ndarray, values: np.ndarray, valid: np.ndarray
    ) -> Candidates:
        """`valid` holds offsets that keep the spacing, which antennas at rest keep exactly."""
        offsets, moved = valid.copy(), notes[:, _MOBILITY] > 0
        if self.antennas and moved.any():
            free = self.antennas.decode(points[moved, self.split :])
            offsets[moved] = self.antennas.separated(free, valid[moved])
        return Candidates(values.copy(), offsets, self._filters(points), notes[:, _PRICES].copy())

    def _retrace(
        self,
        starts: Candidates,
        ends: Candidates,
        stages: list[tuple[np.ndarray, Climb]],
        members: list[int],
        level: float,
    ) -> list[Candidates]:
        pieces, counts = [], []
        for member in members:
            count = 0
            for climbers, climb in stages:
                for index in np.flatnonzero(climbers == member).tolist():
                    trail = climb.trail(index)
                    rows = trail.start + np.flatnonzero(climb.values[trail][:-1] > level)
                    valid = (starts if climb is stages[0][1] else ends).offsets[
                        [member] * len(rows)
                    ]
                    pieces.append(
                        (climb.points[rows], climb.notes[rows], climb.values[rows], valid)
                    )
                    count += len(rows)
            counts.append(count)
        points, notes, values, valid = map(np.concatenate, zip(*pieces, strict=True))
        passed = self._unpack(points, notes, values, valid) if len(points) else ends[:0]
        stops = np.cumsum(counts)
        return [
            Candidates.joined([passed[stop - count : stop], ends[[member]]])
            for member, count, stop in zip(members, counts, stops, strict=True)
        ]
