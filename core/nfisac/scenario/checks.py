"""Checks of a scene as a whole: what no single table can know."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nfisac.errors import InputError
from nfisac.scenario import limits
from nfisac.scenario.frame import Frame
from nfisac.scenario.units import to_db


class _Patch(NamedTuple):
    """A rectangle: an array, a region or a point."""

    key: str
    name: str
    frame: Frame
    extent: tuple[float, float] = (0.0, 0.0)

    def distances(self, points: np.ndarray) -> np.ndarray:
        beyond = np.abs(self.frame.local(points)) - np.array([*self.extent, 0]) / 2
        return np.linalg.norm(beyond.clip(0), axis=-1)

    def distance_to_edges(self, other: "_Patch") -> float:
        """The distance is convex along each edge, so a grid can close in on its least."""
        starts = other.frame.corners(other.extent)
        ends, edges = np.roll(starts, 1, axis=0), np.arange(4)
        for _ in range(8 if any(other.extent) else 1):
            points = np.linspace(starts, ends, 33, axis=1)
            distances = self.distances(points)
            best = distances.argmin(axis=1)
            starts, ends = (points[edges, (best + step).clip(0, 32)] for step in (-1, 1))
        return float(distances.min())


def _gap(patch: _Patch, other: _Patch) -> float:
    """The distance between their nearest points."""
    if any(patch.extent):
        return min(patch.distance_to_edges(other), other.distance_to_edges(patch))
    return float(other.distances(np.array(patch.frame.center)))


def check_counts(scenario: Any) -> None:
    users, targets, scatterers = (
        [each for each in entries for _ in range(each.copies if len(entries) < 1000 else 1)]
        for entries in (scenario.users, scenario.targets, scenario.scatterers)
    )
    if not users and not targets:
        raise InputError("there must be at least one user, or a target", "users")
    antennas, paths = sum(u.antennas for u in users), max((len(u.paths) for u in users), default=0)
    entries = antennas * paths * scenario.transmit_array.size
    for key, what, count, limit in (
        ("users", "users", len(users), limits.MAX_USERS),
        ("users", "antennas", antennas, limits.MAX_TOTAL_ANTENNAS),
        ("users", "antennas × paths × elements", entries, limits.MAX_PATH_ENTRIES),
        ("targets", "targets", len(targets), limits.MAX_TARGETS),
        ("scatterers", "scatterers", len(scatterers), limits.MAX_SCATTERERS),
        (
            "scatterers",
            "sources of clutter",
            sum(s.clutter for s in scatterers),
            limits.MAX_CLUTTER,
        ),
    ):
        if count > limit:
            raise InputError(f"{count} {what} in all are past the limit of {limit}", key)
    if scenario.sensing_beams is not None and scenario.sensing_beams < len(targets):
        raise InputError(
            f"must be at least {len(targets)}: each target has its own", "sensing_beams"
        )
    if scenario.objective == "wsr" and users and not any(user.weight for user in users):
        raise InputError("all weights are zero; give at least one user a positive weight", "users")
    if scenario.objective == "max-min" and not users:
        raise InputError('"max-min" raises the least user rate, so it needs a user', "objective")
    if scenario.objective == "min-bound" and not targets:
        raise InputError('"min-bound" sharpens the fix on a target, so it needs one', "objective")


def check_scene(scenario: Any) -> None:
    """Refuse geometry where the wave model is singular, or past what floats resolve."""
    transmit, receive = (
        _Patch(f"{key}.center", f"the {key.replace('_', ' ')}", array.frame, array.extent)
        for key in ("transmit_array", "receive_array")
        for array in [getattr(scenario, key)]
    )
    regions = [
        _Patch(
            f"users.{k}.center",
            "the region of " * user.moves + f"user {k}",
            user.frame,
            user.extent,
        )
        for k, user in enumerate(scenario.users, 1)
    ]
    scatterers = [
        _Patch(f"scatterers.{k}.position", f"scatterer {k}", Frame(scatterer.position))
        for k, scatterer in enumerate(scenario.scatterers, 1)
    ]
    _check_links(regions + scatterers, [transmit], scenario.wavelength)
    _check_links(scatterers, regions, scenario.wavelength)
    several = len(scenario.targets) > 1
    targets = [
        _Patch(
            f"targets.{j}.position", f"target {j}" if several else "the target", Frame(t.position)
        )
        for j, t in enumerate(scenario.targets, 1)
    ]
    clutter = [patch for patch, s in zip(scatterers, scenario.scatterers, strict=True) if s.clutter]
    _check_links(targets and targets + clutter, [transmit, receive], scenario.wavelength)
    if scenario.model.ground_reflection:
        for patch in (transmit, *regions):
            if patch.frame.corners(patch.extent)[:, 1].min() < -1e-12:
                reason = f"{patch.name} reaches below the reflecting ground; raise it"
                raise InputError(reason, patch.key)
    _check_snr(scenario)


def _check_links(patches: Sequence[_Patch], others: Sequence[_Patch], wavelength: float) -> None:
    farthest = limits.MAX_WAVELENGTHS
    balls = [(other, other.frame.center, math.hypot(*other.extent) / 2) for other in others]
    for patch in patches:
        center, radius = patch.frame.center, math.hypot(*patch.extent) / 2
        for other, far_center, far_radius in balls:
            least = math.dist(center, far_center) - radius - far_radius
            if least > farthest * wavelength:
                reason = f"{patch.name} is over {farthest:g} wavelengths from {other.name}"
                raise InputError(reason, patch.key)
            if least < wavelength and _gap(patch, other) < wavelength:
                reason = (
                    f"{patch.name} is within one wavelength ({wavelength:g} m) of {other.name}, "
                    "where the wave model does not hold; move it away"
                )
                raise InputError(reason, patch.key)


def _check_snr(scenario: Any) -> None:
    transmit, receive = scenario.transmit_array, scenario.receive_array
    separate = scenario.targets and scenario.power_budget == "separate"
    power = max(scenario.max_power, scenario.sensing_power if separate else 0)
    radiated = power * transmit.size * (scenario.wavelength / (4 * math.pi)) ** 2
    snrs = {
        f"users.{k}.noise": radiated / math.dist(transmit.center, user.center) ** 2 / user.noise
        for k, user in enumerate(scenario.users, 1)
    }
    for k, user in enumerate(scenario.users, 1):
        gain = sum(math.hypot(*path.gain) ** 2 for path in user.paths)
        snrs[f"users.{k}.paths"] = power * transmit.size * gain / user.noise
    for reflector in scenario.reflectors:
        ranges = math.prod(math.dist(a.center, reflector.position) for a in (transmit, receive))
        echo = radiated * receive.size * reflector.rcs / (4 * math.pi * ranges**2) / receive.noise
        snrs["receive_array.noise"] = max(echo, snrs.get("receive_array.noise", 0))
    for key, snr in snrs.items():
        if to_db(snr) > limits.MAX_SNR_DB:
            reason = (
                f"the SNR would reach {to_db(snr):.0f} dB, past the limit of "
                f"{limits.MAX_SNR_DB} dB; raise the noise or lower the power"
            )
            raise InputError(reason, key)
