"""Ascents in several draws of one random scene, as a single batch."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nfisac.engines.fast.ascent import Climb, ascend
from nfisac.physics.rates import user_slices
from nfisac.physics.system import Draws

if TYPE_CHECKING:
    from nfisac.engines.fast.landscape import Landscape, Stopping


class Ascents(NamedTuple):
    """A request to climb a landscape from each of `points`."""

    landscape: "Landscape"
    accuracy: float | None
    points: np.ndarray
    notes: np.ndarray
    stopping: "Stopping"

    @property
    def kind(self) -> Hashable:
        return self.accuracy, self.stopping, self.landscape.uplink.faint

    @staticmethod
    def serve(requests: Sequence["Ascents"]) -> list[Climb]:
        landscape, accuracy, points, notes, stopping = requests[0]
        limits = stopping.iterations, stopping.tolerance, landscape.cancelled
        if len(requests) == 1:
            objective = partial(landscape.objective, accuracy)
            return [ascend(objective, points, notes, *limits, goal=stopping.goal)]
        counts = [len(request.points) for request in requests]
        draws = np.repeat(np.arange(len(requests)), counts)
        points = np.vstack([request.points for request in requests])
        notes = np.column_stack([np.vstack([request.notes for request in requests]), draws])
        objective = partial(_Landscapes([each.landscape for each in requests]).objective, accuracy)
        climb = ascend(objective, points, notes, *limits, goal=stopping.goal)
        return [_part(climb, members) for members in user_slices(counts)]


def _part(climb: Climb, members: slice) -> Climb:
    rows = slice(climb.trail(members.start).start, climb.ends[members.stop - 1] + 1)
    trails = climb.points[rows], climb.notes[rows, :-1], climb.values[rows]
    return Climb(*trails, climb.ends[members] - rows.start, climb.converged[members])


class _Landscapes:
    """The last of a point's notes is its draw. Whatever differs by draw gets a batch axis."""

    def __init__(self, landscapes: Sequence["Landscape"]) -> None:
        self.first = landscapes[0]
        antennas = [each.antennas for each in landscapes if each.antennas]
        self.systems = Draws([each.system for each in antennas])
        self.strides = np.array([each.stride for each in antennas])
        self.stiffness = np.array([each.stiffness for each in antennas])
        self.weights = np.array([each.uplink.stream_weights for each in landscapes])
        echoes = [each.uplink.sensing for each in landscapes if each.uplink.sensing]
        self.echoes = {
            name: np.array([getattr(each, name) for each in echoes])
            for name in ("steered", "floor", "noise", "price_bounds")
        }

    def objective(
        self, accuracy: float | None, points: np.ndarray, notes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        draws, landscape = notes[:, -1].astype(int), copy.copy(self.first)
        landscape.uplink = uplink = copy.copy(landscape.uplink)
        landscape.antennas = antennas = copy.copy(landscape.antennas)
        assert antennas
        antennas.system, uplink.stream_weights = self.systems[draws], self.weights[draws]
        antennas.stride, antennas.stiffness = self.strides[draws], self.stiffness[draws]
        if uplink.sensing:
            echo = {name: values[draws] for name, values in self.echoes.items()}
            uplink.sensing = replace(
                uplink.sensing, **echo | {"price_bounds": echo["price_bounds"].T}
            )
        return landscape.objective(accuracy, points, notes)
