"""The Cramér-Rao bound on the target's position, with an unknown reflection coefficient."""

from dataclasses import dataclass

import numpy as np

from nfisac.physics.design import Design
from nfisac.physics.geometry import element_positions
from nfisac.scenario.model import Scenario
from nfisac.scenario.parts import AntennaArray
from nfisac.sensing.settings import DEFAULT_SNAPSHOTS, SNAPSHOTS, echo_and_beams

_SINGULAR = 1e-14
ONE_AXIS_NOTE = (
    "Both arrays lie on one axis, so rotation about it cannot be seen: the target could be "
    "anywhere on a circle, and the bound holds in the plane through that axis."
)


@dataclass(frozen=True, eq=False)
class PositionBound:
    """Least standard deviations of any unbiased estimator; infinite for what cannot be seen."""

    range_std: float
    """m, from the transmit array's centre."""
    angle_std: float
    """rad, from the plane across the transmit array's x axis."""
    rotation_std: float
    """rad, about that axis."""
    covariance: np.ndarray
    """(2, 2) in m², along the range and across it; all infinite unless both are seen."""
    axes: np.ndarray
    """(2, 3): those two directions in the scene."""
    note: str
    """What cannot be seen, in words; empty if all can."""

    def ellipse(self, points: int = 97) -> np.ndarray:
        """(points, 3): offsets from the target, one standard deviation out; empty if unbounded."""
        if not np.isfinite(self.covariance).all():
            return np.empty((0, 3))
        variances, directions = np.linalg.eigh(self.covariance)
        turn = np.linspace(0, 2 * np.pi, points)
        circle = np.column_stack([np.cos(turn), np.sin(turn)])
        return circle * np.sqrt(variances.clip(0)) @ directions.T @ self.axes


def cramer_rao_bound(
    scenario: Scenario, design: Design, snapshots: int = DEFAULT_SNAPSHOTS
) -> PositionBound:
    """The bound for `snapshots` known symbols whose covariance is W Wᴴ + v vᴴ."""
    information = SNAPSHOTS.parse_as("snapshots", snapshots) * fisher_information(scenario, design)
    axes, distance, radius = target_frame(scenario)
    strengths, directions = np.linalg.eigh(axes @ information @ axes.T)
    seen = strengths > max(_SINGULAR * strengths[-1], 1e-280)
    covariance = (directions[:, seen] / strengths[seen]) @ directions[:, seen].T
    hidden = np.linalg.norm(directions[:, ~seen], axis=1) > 1e-5
    stds = np.where(hidden, np.inf, np.sqrt(covariance.diagonal()))
    return PositionBound(
        float(stds[0]),
        float(stds[1] / distance),
        float(stds[2] / radius) if radius else np.inf,
        np.full((2, 2), np.inf) if hidden[:2].any() else covariance[:2, :2],
        axes[:2],
        _note(scenario, hidden),
    )


def target_frame(scenario: Scenario) -> tuple[np.ndarray, float, float]:
    """Unit vectors of range, angle and rotation; the target's range; its distance from the axis."""
    assert scenario.target
    ray = np.subtract(scenario.target.position, scenario.transmit_array.center)
    distance, radius = float(np.linalg.norm(ray)), float(np.hypot(*ray[1:]))
    rotation = np.array([0, ray[2], -ray[1]]) / radius if radius else np.array([0.0, 1, 0])
    return (
        np.array([ray / distance, np.cross(rotation, ray / distance), rotation]),
        distance,
        radius,
    )


def fisher_information(scenario: Scenario, design: Design) -> np.ndarray:
    """(3, 3) for one snapshot, in scene coordinates, with the reflection coefficient removed.

    The mean echo is b ⊗ c, with c = [W, v]ᵀ a. A change along b ⊗ c itself is that of the
    coefficient, so only the parts of b's and c's derivatives across b and c count.
    """
    echo, beams = echo_and_beams(scenario, design)
    transmit_slopes = _log_slopes(scenario, scenario.transmit_array)
    if scenario.model.echo == "as-printed":
        transmit_slopes = transmit_slopes.conj()
    sent, received = echo.transmit @ beams, echo.receive
    sent_slopes = (transmit_slopes * echo.transmit) @ beams
    received_slopes = _log_slopes(scenario, scenario.receive_array) * received
    information = np.zeros((3, 3))
    for slopes, own, other in ((sent_slopes, sent, received), (received_slopes, received, sent)):
        unit = own / max(np.linalg.norm(own), 1e-150)
        across = slopes - np.outer(slopes @ unit.conj(), unit)
        # With one stream or one element, only rounding is left across.
        if np.linalg.norm(across) > 1e-12 * np.linalg.norm(slopes):
            information += (across @ across.conj().T).real * np.linalg.norm(other) ** 2
    return 2 * information / echo.noise


def _log_slopes(scenario: Scenario, array: AntennaArray) -> np.ndarray:
    """(3, elements): ∂ ln(response) / ∂(target), less its mean, which the coefficient absorbs."""
    assert scenario.target
    rays = np.array(scenario.target.position) - element_positions(array)
    ranges = np.linalg.norm(rays, axis=1)
    fading = 1 / ranges if scenario.model.amplitude == "per-element" else 0
    slopes = rays.T / ranges * (2j * np.pi / scenario.wavelength - fading)
    return slopes - slopes.mean(axis=1, keepdims=True)


def _note(scenario: Scenario, hidden: np.ndarray) -> str:
    transmit, receive = scenario.transmit_array, scenario.receive_array
    lines = transmit.shape[1] == receive.shape[1] == 1
    if lines and transmit.center[1:] == receive.center[1:] and not hidden[:2].any():
        return ONE_AXIS_NOTE
    names = [
        name for name, lost in zip(("range", "angle", "rotation"), hidden, strict=True) if lost
    ]
    return (
        f"These arrays and beams do not determine the target's {' or '.join(names)}."
        if names
        else ""
    )
