"""A scenario from Sionna RT's own objects. Sionna itself is never imported."""

from typing import Any

import numpy as np

from nfisac.errors import InputError
from nfisac.importing.conventions import FROM_Z_UP, bearings, path_tables
from nfisac.scenario.frame import Frame, direction
from nfisac.scenario.model import Scenario
from nfisac.scenario.units import SPEED_OF_LIGHT


def from_sionna(scene: Any, paths: Any, transmitter: str | None = None) -> Scenario:
    """The `paths` that Sionna RT's `PathSolver` found in `scene`, with each receiver as a user.

    Antennas are fixed where Sionna has them; give them regions with `with_values`. Their patterns
    are part of the paths' gains. `transmitter` names the base station, if there are several.
    """
    if not (hasattr(scene, "transmitters") and hasattr(paths, "theta_t")):
        raise InputError("takes a Sionna RT scene, and then the paths that its PathSolver gave")
    names = list(scene.transmitters)
    if transmitter not in names and (transmitter is not None or len(names) != 1):
        raise InputError(f"must name one of the scene's: {', '.join(names)}", "transmitter")
    if not paths.synthetic_array:
        raise InputError("must be traced between centres: pass synthetic_array=True", "paths")
    index = names.index(transmitter) if transmitter else 0
    wavelength, station = (
        SPEED_OF_LIGHT / _number(scene.frequency),
        scene.transmitters[names[index]],
    )
    elements, antennas = (_layout(a, wavelength) for a in (scene.tx_array, scene.rx_array))
    baseband = paths.cir(normalize_delays=False, out_type="numpy")[0][..., 0]
    if baseband.shape[:4] != (len(scene.receivers), len(antennas), len(names), len(elements)):
        reason = "do not match the scene's devices and arrays; each element needs one polarisation"
        raise InputError(reason, "paths")
    phi_t, theta_t, phi_r, theta_r = (
        np.array(getattr(paths, key), dtype=float)[:, index]
        for key in ("phi_t", "theta_t", "phi_r", "theta_r")
    )
    departures, arrivals = bearings(phi_t, theta_t), bearings(phi_r, theta_r)
    array, users = _frame(station), []
    for k, (name, receiver) in enumerate(scene.receivers.items()):
        frame = _frame(receiver)
        # Sionna's gain is that between the first elements, and ours between the centres.
        lengths = direction(departures[k]) @ array.axes[:, :2] @ elements[0]
        lengths += direction(arrivals[k]) @ frame.axes[:, :2] @ antennas[0]
        gains = baseband[k, 0, index, 0].conj() * np.exp(2j * np.pi * lengths / wavelength)
        user = {"name": name, "antennas": len(antennas), **_placed(frame, antennas)}
        user |= {"noise": _number(scene.thermal_noise_power), "line_of_sight": False}
        users.append(user | {"paths": path_tables(gains, departures[k], arrivals[k])})
    scenario = {"name": "Traced scene", "wavelength": wavelength, "users": users}
    scenario |= {"max_power": _number(station.power), "transmit_array": _placed(array, elements)}
    return Scenario.from_dict(scenario)


def _number(value: Any) -> float:
    return float(np.array(value).item())


def _layout(array: Any, wavelength: float) -> np.ndarray:
    """(elements, 2). Sionna's arrays lie in their own yz-plane."""
    depth, *offsets = np.array(array.normalized_positions, dtype=float).reshape(3, -1)
    if np.abs(depth).max() > 1e-6:
        raise InputError("must lie in their yz-plane, as a PlanarArray does", "the scene's arrays")
    return np.column_stack(offsets) * wavelength


def _frame(device: Any) -> Frame:
    """Sionna turns about z, then y, then x, which are our y, x and z."""
    center, angles = (
        np.array(v, dtype=float).ravel() for v in (device.position, device.orientation)
    )
    return Frame(tuple(center[FROM_Z_UP]), tuple(angles))


def _placed(frame: Frame, layout: np.ndarray) -> dict[str, Any]:
    return {"center": frame.center, "orientation": frame.orientation, "positions": layout.tolist()}
