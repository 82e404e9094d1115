"""What a finished design asks of real positioners: how exact they must be, and how far they go."""

from dataclasses import dataclass

import numpy as np

from nfisac.errors import require
from nfisac.physics.geometry import nearest_order
from nfisac.physics.placement import starting_offsets
from nfisac.physics.rates import user_rates
from nfisac.physics.system import System
from nfisac.results.result import Result
from nfisac.scenario.schema import Quantity
from nfisac.schemes.catalog import SCHEMES

POSITION_ERROR = Quantity(
    "Position error", "How far each antenna misses its place (m, mm or λ)", "length", 0, 1e4
)
_DRAWS = Quantity("", "", "count", 1, 100_000)
_CHUNK_ENTRIES = 1 << 18


@dataclass(frozen=True, eq=False)
class Misplaced:
    wsr: float
    """The mean over the draws, in nat/s/Hz."""
    wsr_draws: np.ndarray
    sensing_sinr: float
    """Unchanged by the error: no user antenna takes part in the echo."""


def with_position_error(result: Result, error: float | str, draws: int = 64) -> Misplaced:
    """Score `result` with every antenna `error` away in a random direction of its plane.

    The beams stay as designed. The directions follow from the result's seed.
    """
    require(result, Result, "load_result")
    system, beams = System(result.scenario), result.beams
    size = POSITION_ERROR.parse_as("error", error, result.scenario.wavelength)
    rng = np.random.default_rng(np.random.SeedSequence(result.seed, spawn_key=[20]))
    angles = rng.uniform(0, 2 * np.pi, (_DRAWS.parse_as("draws", draws), len(system.centers)))
    misses = size * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)
    chunks = np.array_split(
        result.points + misses, min(len(misses), 1 + misses.size * len(beams) // _CHUNK_ENTRIES)
    )
    rates = np.vstack(
        [user_rates(system.channels(points) @ beams, system.users) for points in chunks]
    )
    wsrs = rates @ system.weights
    return Misplaced(float(wsrs.mean()), wsrs, result.sensing_sinr)


def travel_distances(result: Result) -> tuple[np.ndarray, ...]:
    """Per user, the straight line in metres that each antenna covers from the seed's start.

    Antennas are alike, so they are paired with places for the least total. Fixed arrays give 0.
    """
    require(result, Result, "load_result")
    if result.scheme in SCHEMES and not SCHEMES[result.scheme].antennas_travel:
        return tuple(np.zeros(len(places)) for places in result.positions)
    system = System(result.scenario)
    start = system.points(starting_offsets(result.scenario, result.seed))
    return tuple(
        np.linalg.norm(places[nearest_order(start[own], places)] - start[own], axis=1)
        for own, places in zip(system.users, result.positions, strict=True)
    )
