"""Simulated echoes, and where the matched filter and MUSIC then place the target."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from nfisac.errors import InputError
from nfisac.physics.design import Design
from nfisac.physics.echo import array_response, transmit_response
from nfisac.physics.evaluation import checked_points
from nfisac.scenario.model import Scenario
from nfisac.scenario.schema import Choice
from nfisac.sensing.settings import DEFAULT_SNAPSHOTS, SNAPSHOTS, echo_and_beams

Method = Literal["matched-filter", "music"]
METHODS: dict[Method, str] = {"matched-filter": "Matched filter", "music": "MUSIC"}
MAX_SAMPLES = 1 << 23
_CHUNK_ENTRIES = 1 << 17


class Observation:
    """One draw of Y = G [W, v] S + Z over some snapshots, reduced to what the estimators need."""

    def __init__(
        self, scenario: Scenario, design: Design, snapshots: int, rng: np.random.Generator
    ) -> None:
        echo, self.beams = echo_and_beams(scenario, design)
        snapshots = SNAPSHOTS.parse_as("snapshots", snapshots)
        most = MAX_SAMPLES // max(len(echo.receive), self.beams.shape[1])
        if snapshots > most:
            raise InputError(f"at most {most} can be simulated for this scene", "snapshots")
        self.scenario = scenario
        self.symbols = _gaussian(rng, self.beams.shape[1], snapshots)
        # The sensing symbols have a constant modulus, as a radar's do.
        self.symbols[-1] /= np.abs(self.symbols[-1])
        reflection = np.exp(2j * np.pi * rng.random()) * echo.receive / np.sqrt(echo.noise)
        self.samples = np.outer(reflection, echo.transmit @ self.beams @ self.symbols)
        self.samples += _gaussian(rng, len(echo.receive), snapshots)
        self._correlation = self.samples @ self.symbols.conj().T
        self._symbol_gram = self.symbols @ self.symbols.conj().T
        self._principal: np.ndarray | None = None

    def matched_filter(self, points: np.ndarray) -> np.ndarray:
        """The log-likelihood ratio at the best reflection coefficient; its peak is the ML guess."""
        received = self._unit_response(points)
        sent = transmit_response(self.scenario, points) @ self.beams
        energy = np.vecdot(sent, sent @ self._symbol_gram).real
        match = np.vecdot(sent, received.conj() @ self._correlation)
        return np.abs(match) ** 2 / np.maximum(energy, np.finfo(float).tiny)

    def music(self, points: np.ndarray) -> np.ndarray:
        """1 / ‖b's part in the noise subspace‖², for one source. It uses the receive array only."""
        if self._principal is None:
            self._principal = _principal_direction(self.samples)
        inside = np.abs(self._unit_response(points) @ self._principal.conj()) ** 2
        return 1 / np.maximum(1 - inside, 1e-14)

    def spectrum(
        self, method: Method, points: np.ndarray, cancelled: Callable[[], bool] = lambda: False
    ) -> np.ndarray:
        """One method's values at `points` (..., 3), in bounded memory; partial if cancelled."""
        function = self.music if method == "music" else self.matched_filter
        flat, values = points.reshape(-1, 3), np.zeros(points.shape[:-1])
        chunk = max(_CHUNK_ENTRIES // max(len(self.samples), *self.beams.shape), 1)
        for start in range(0, len(flat), chunk):
            if cancelled():
                break
            values.flat[start : start + chunk] = function(flat[start : start + chunk])
        return values

    def _unit_response(self, points: np.ndarray) -> np.ndarray:
        response = array_response(self.scenario, self.scenario.receive_array, points)
        return response / np.sqrt(np.vecdot(response, response).real)[..., None]


def localisation_map(
    scenario: Scenario,
    design: Design,
    points: np.ndarray,
    method: Method = "matched-filter",
    snapshots: int = DEFAULT_SNAPSHOTS,
    seed: int = 0,
) -> np.ndarray:
    """The "matched-filter" or "music" spectrum of one simulated echo at `points` (..., 3)."""
    chosen = Choice("", "", tuple(METHODS)).parse_as("method", method)
    observation = Observation(scenario, design, snapshots, np.random.default_rng(seed))
    return observation.spectrum(chosen, checked_points(points))


def _gaussian(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    return rng.normal(scale=0.5**0.5, size=(rows, 2 * columns)).view(complex)


def _principal_direction(samples: np.ndarray) -> np.ndarray:
    """The leading left singular vector, through the smaller of the two Gram matrices."""
    if len(samples) <= samples.shape[1]:
        return np.linalg.eigh(samples @ samples.conj().T)[1][:, -1]
    direction = samples @ np.linalg.eigh(samples.conj().T @ samples)[1][:, -1]
    return direction / np.linalg.norm(direction)
