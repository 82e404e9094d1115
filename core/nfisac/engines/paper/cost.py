"""How long the paper engine will take, known before CVXPY is even imported."""

from nfisac.engines.options import SolveOptions
from nfisac.errors import InputError
from nfisac.scenario.model import Scenario

DEFAULT_ITERATIONS = 50
MAX_PARAMETERS = 1_000_000


def check_size(scenario: Scenario) -> None:
    if _parameters(scenario) > MAX_PARAMETERS:
        reason = f"{sum(_counts(scenario))} user antennas are too many for the paper engine"
        raise InputError(f"{reason}; use the fast one", "engine")


def estimated_seconds(scenario: Scenario, options: SolveOptions) -> float:
    """Right to a factor of about three on one core. Raises `InputError` past the engine's limit."""
    check_size(scenario)
    iterations = (options.max_iterations or DEFAULT_ITERATIONS) * (options.starts or 1)
    return iterations * (0.02 + 4e-5 * _parameters(scenario))


def _counts(scenario: Scenario) -> list[int]:
    """Each user's antennas, in any draw."""
    return [user.antennas for user in scenario.users for _ in range(user.copies)]


def _parameters(scenario: Scenario) -> int:
    """The size of the two convex problems' data, which is what their cost follows."""
    counts = _counts(scenario)
    size = min(scenario.transmit_array.size, sum(counts) + 2)
    couplings = size**2 * sum(count**2 for count in counts)
    return size * sum(counts) + (couplings if scenario.targets else 0)
