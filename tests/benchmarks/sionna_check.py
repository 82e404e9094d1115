"""Checks `from_sionna` against the real Sionna RT, which the default run does not install.

    pip install sionna-rt && python tests/benchmarks/sionna_check.py [--record FILE.npz]

Paths are traced once. Antennas then move in nfisac, and Sionna traces again with them there.
Debian 12 needs libllvm19, named in DRJIT_LIBLLVM_PATH.
"""

import argparse

import mitsuba as mi
import numpy as np
from sionna import rt

from nfisac.importing.sionna_rt import from_sionna
from nfisac.physics.placement import starting_offsets
from nfisac.physics.system import System

LIMIT = 1e-4
RECEIVERS = {"Kerb": [14, -5, 1.5], "Corner": [28, 6, 1.5], "Far end": [45, -2, 1.5]}


def street(pattern):
    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = 3.5e9
    scene.tx_array = rt.PlanarArray(num_rows=2, num_cols=4, pattern=pattern, polarization="V")
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=2, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("Station", [-10, 2, 8], orientation=[0.1, 0.15, 0.05]))
    for k, (name, position) in enumerate(RECEIVERS.items()):
        scene.add(rt.Receiver(name, position, orientation=[2.6 + 0.4 * k, -0.1 * k, 0.2 * k]))
    return scene


def traced(scene):
    return rt.PathSolver()(scene, max_depth=2, refraction=False, samples_per_src=100_000)


def compare(pattern):
    """The largest relative error over the users, and all that is needed to repeat that."""
    scene, rng = street(pattern), np.random.default_rng(0)
    paths = traced(scene)
    imported = from_sionna(scene, paths)
    record = {
        key: np.array(getattr(paths, key)) for key in ("phi_t", "theta_t", "phi_r", "theta_r")
    }
    record["cir"] = paths.cir(normalize_delays=False, out_type="numpy")[0]
    devices = [*scene.transmitters.values(), *scene.receivers.values()]
    for key in ("position", "orientation"):
        record[key] = np.array([np.array(getattr(device, key)).ravel() for device in devices])
    for key in ("tx_array", "rx_array"):
        array = getattr(scene, key)
        record[key] = np.array(array.normalized_positions)
        record[f"moved_{key}"] = moved = rng.uniform(-2, 2, (record[key].shape[1], 2))
        array.normalized_positions = mi.Point3f(0 * moved[:, 0], moved[:, 0], moved[:, 1])
    theirs = traced(scene).cfr([0.0], normalize_delays=False, out_type="numpy")
    record["channels"] = theirs = theirs[:, :, 0, :, 0, 0]
    scenario = imported.with_values(
        {
            "transmit_array.positions": record["moved_tx_array"] * imported.wavelength,
            "users.*.positions": record["moved_rx_array"] * imported.wavelength,
        }
    )
    system = System(scenario)
    ours = np.conj(system.user_channels(system.points(starting_offsets(scenario, 0))))
    errors = np.linalg.norm(ours - theirs, axis=(1, 2)) / np.linalg.norm(theirs, axis=(1, 2))
    return errors.max(), record


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--record", help="keep Sionna's numbers, for the default tests")
    arguments = parser.parse_args()
    for pattern in ("iso", "tr38901"):
        error, record = compare(pattern)
        print(f"Sionna RT {rt.__version__}, {pattern} elements: relative error {error:.1e}")
        assert error < LIMIT
    if arguments.record:
        np.savez_compressed(arguments.record, **record)
