"""The variables of a general problem, and the beams that they stand for.

At any optimum, each beam is a mix of the MMSE receivers of some uplink in which the users' streams
and the reflectors send. So the variables are that uplink and the mix, not the beams themselves:
nulls then follow the antennas as they move, and the ascent stays well conditioned at high SNR.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nfisac.physics.geometry import Layouts
from nfisac.physics.medium import Medium
from nfisac.physics.rates import user_slices


class Variables(NamedTuple):
    """Each part may have leading batch axes."""

    filters: Any
    """(antennas, most antennas of a user), complex: each stream's receive filter, of any norm."""
    mix: Any
    """(rows, columns), complex: how much of each other row's receiver a beam takes."""
    free: Any
    """(elements or 0, columns), complex: any further part, which only own functions can want."""
    levels: Any
    """(columns,): the log of each beam's amplitude, within its budget."""
    weights: Any
    """(rows,): the log of a factor on each row's uplink amplitude."""
    price: Any
    """(1,): the log of a factor on the whole uplink, as beams of the sensing budget see it."""
    backoffs: Any
    """(2,): how much of the users' budget, and of the sensing budget, is left unspent."""
    angles: Any
    """(placed antennas, 2): an offset is its reach times the sine of one, scaled."""


class Numbers(NamedTuple):
    """A scene's numbers, which are arguments of the compiled program and not part of it."""

    medium: Medium
    layouts: Layouts
    """Of the rows of a placement."""
    transmit: np.ndarray
    """The elements as laid out."""
    receive: np.ndarray
    noise_amplitude: np.ndarray
    weights: np.ndarray
    budgets: np.ndarray
    """(2,): the users', and the sensing beams'."""
    limits: np.ndarray
    stride: np.ndarray
    """(rows, 2): radians of an angle for a unit of its variable."""
    spacings: np.ndarray
    """(rows,): the least distance within each one's group; zero for none."""
    stiffness: np.ndarray
    own_scales: np.ndarray
    """The typical size of the own objective, and then of each own constraint."""


@dataclass(frozen=True)
class Structure:
    """All that decides the compiled program. Scenes that differ only in numbers share one."""

    counts: tuple[int, ...]
    """Each user's antennas."""
    moving: tuple[tuple[str, int], ...]
    """The side and size of each array that moves."""
    users_move: bool
    reflectors: int
    targets: int
    beams: int
    """Columns of V that are in use."""
    bounded: bool
    """Whether position bounds count, which adds two rows for each target."""
    free_rows: int
    shared_budget: bool
    objective: str
    demands: tuple[tuple[str, int], ...]
    """The measure and entry that each bounds."""

    @property
    def streams(self) -> int:
        return sum(self.counts)

    @property
    def columns(self) -> int:
        return self.streams + self.beams

    @property
    def rows(self) -> int:
        """Of the uplink: the streams, the reflectors, and the slopes of the targets' echoes."""
        return self.streams + self.reflectors + 2 * self.targets * self.bounded

    @cached_property
    def users(self) -> tuple[slice, ...]:
        return user_slices(self.counts)

    @cached_property
    def owners(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """(rows of a placement, twice): True for each pair within a group."""
        sizes = [*self.counts, *(size for _, size in self.moving)]
        groups = np.repeat(np.arange(len(sizes)), sizes)
        return (groups[:, None] == groups) & ~np.eye(len(groups), dtype=bool)

    @cached_property
    def ranks(self) -> np.ndarray:
        """Each antenna's place among its user's."""
        return np.arange(self.streams) - np.searchsorted(self.owners, self.owners)

    @cached_property
    def own_rows(self) -> np.ndarray:
        """(rows, columns), True at the row whose receiver each beam mainly is."""
        slopes = list(range(self.streams + self.reflectors, self.rows))
        sensing = [*range(self.streams, self.streams + self.targets), *slopes]
        rows = np.append(np.arange(self.streams), np.resize(sensing, self.beams))
        return np.arange(self.rows)[:, None] == rows

    @cached_property
    def shapes(self) -> Variables:
        placed = self.streams + sum(size for _, size in self.moving)
        return Variables(
            (self.streams, max(self.counts, default=1), 2),
            (self.rows, self.columns, 2),
            (self.free_rows, self.columns, 2),
            (self.columns,),
            (self.rows,),
            (1,),
            (2,),
            (placed, 2),
        )

    @cached_property
    def spans(self) -> tuple[slice, ...]:
        return user_slices([int(np.prod(shape)) for shape in self.shapes])

    @property
    def size(self) -> int:
        return self.spans[-1].stop

    def parts(self, points: Any) -> Variables:
        """Views of `points` (..., size); complex parts have a last axis of real and imaginary."""
        pairs = zip(self.spans, self.shapes, strict=True)
        return Variables(
            *(points[..., own].reshape(*points.shape[:-1], *shape) for own, shape in pairs)
        )
