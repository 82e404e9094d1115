"""All that waves meet in a scenario, as arrays: what channels and echoes are computed from."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from nfisac.physics.waves import STATIC, Aperture
from nfisac.scenario.frame import direction
from nfisac.scenario.groups import User
from nfisac.scenario.model import Scenario


class Paths(NamedTuple):
    """Plane-wave paths by user, padded with paths of no gain."""

    gains: np.ndarray
    """(users, paths)."""
    departures: np.ndarray
    """(users, paths, 3), unit vectors out of the array."""
    arrivals: np.ndarray
    """(users, paths, 3), unit vectors from the user back along the wave."""


@dataclass(frozen=True, eq=False)
class Medium:
    wavelength: float
    transmit: Aperture
    receive: Aperture
    ground_reflection: float | None
    scatterers: np.ndarray
    """(scatterers, 3)."""
    scatterer_rcs: np.ndarray
    paths: Paths | None
    reflectors: np.ndarray
    """(reflectors, 3): the targets, and then the clutter."""
    reflector_rcs: np.ndarray
    echo_noise: float
    snapshots: float
    targets: int = field(metadata=STATIC)
    in_sight: tuple[bool, ...] = field(metadata=STATIC)
    """For each user, whether the direct wave and its ground image reach it."""
    uniform: bool = field(metadata=STATIC)
    conjugate_echo: bool = field(metadata=STATIC)
    all_beams: bool = field(metadata=STATIC)
    far_field: bool = field(metadata=STATIC)

    @classmethod
    def of(cls, scenario: Scenario, far_field: bool = False) -> Self:
        model, scatterers, reflectors = scenario.model, scenario.scatterers, scenario.reflectors
        return cls(
            scenario.wavelength,
            Aperture.of(scenario.transmit_array),
            Aperture.of(scenario.receive_array),
            model.ground_reflection or None,
            np.reshape([scatterer.position for scatterer in scatterers], (-1, 3)),
            np.array([scatterer.rcs for scatterer in scatterers]),
            _paths_of(scenario.users),
            np.reshape([reflector.position for reflector in reflectors], (-1, 3)),
            np.array([reflector.rcs for reflector in reflectors]),
            scenario.receive_array.noise,
            float(scenario.snapshots),
            len(scenario.targets),
            tuple(user.line_of_sight for user in scenario.users),
            model.amplitude == "uniform",
            model.echo == "as-printed",
            model.sensing_signal == "all-beams",
            far_field,
        )


def _paths_of(users: tuple[User, ...]) -> Paths | None:
    if not (most := max((len(user.paths) for user in users), default=0)):
        return None
    table = np.zeros((3, len(users), most, 2))
    for k, user in enumerate(users):
        for index, path in enumerate(user.paths):
            table[:, k, index] = path.gain, path.departure, path.arrival
    return Paths(table[0].view(complex)[..., 0], *direction(table[1:]))
