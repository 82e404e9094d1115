"""The target's echo, G = receive · transmitᵀ, and the sensing SINR."""

from dataclasses import dataclass

import numpy as np

from nfisac.physics.channel import phasor
from nfisac.physics.geometry import distances, element_positions
from nfisac.scenario.model import Scenario
from nfisac.scenario.parts import AntennaArray


@dataclass(frozen=True, eq=False)
class Echo:
    transmit: np.ndarray
    """(transmit elements,), with the echo convention applied."""
    receive: np.ndarray
    """(receive elements,), carrying the target's strength."""
    noise: float

    @property
    def matrix(self) -> np.ndarray:
        return np.outer(self.receive, self.transmit)

    @property
    def best_combiner(self) -> np.ndarray:
        """With one target and no clutter, the matched filter is best whatever is sent."""
        return self.receive / np.linalg.norm(self.receive)

    @property
    def row(self) -> np.ndarray:
        """g = uᴴG / σ_z for the best combiner, so that γ = |g v|² / (‖g W‖² + 1)."""
        return self.transmit * (np.linalg.norm(self.receive) / np.sqrt(self.noise))

    def measure(self, beams: np.ndarray, combiner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The SINR and signal power of `beams` [W, v], (..., elements, streams + 1)."""
        powers = np.abs((combiner.conj() @ self.receive) * (self.transmit @ beams)) ** 2
        noise = self.noise * np.vdot(combiner, combiner).real
        disturbance = np.maximum(powers[..., :-1].sum(axis=-1) + noise, np.finfo(float).tiny)
        return powers[..., -1] / disturbance, powers[..., -1]


def array_response(scenario: Scenario, array: AntennaArray, points: np.ndarray) -> np.ndarray:
    """exp(jκd) / d between `points` (..., 3) and each element of `array`, as (..., elements)."""
    ranges = distances(points, element_positions(array))
    uniform = scenario.model.amplitude == "uniform"
    spread = distances(points, np.array([array.center])) if uniform else ranges
    return phasor(ranges / scenario.wavelength) / np.maximum(spread, scenario.wavelength / 2)


def transmit_response(scenario: Scenario, points: np.ndarray) -> np.ndarray:
    """The transmit side of an echo from `points`, under the scenario's echo convention."""
    response = array_response(scenario, scenario.transmit_array, points)
    return response.conj() if scenario.model.echo == "as-printed" else response


def scenario_echo(scenario: Scenario) -> Echo | None:
    if scenario.target is None:
        return None
    position = np.array(scenario.target.position)
    strength = scenario.wavelength * np.sqrt(scenario.target.rcs) / (4 * np.pi) ** 1.5
    receive = strength * array_response(scenario, scenario.receive_array, position)
    return Echo(transmit_response(scenario, position), receive, scenario.receive_array.noise)
