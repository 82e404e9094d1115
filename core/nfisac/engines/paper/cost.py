"""How long the paper engine will take, known before CVXPY is even imported."""

from nfisac.engines.options import SolveOptions
from nfisac.errors import InputError
from nfisac.scenario.model import Scenario

DEFAULT_ITERATIONS = 50
MAX_PARAMETERS = 1_000_000


def check_size(scenario: Scenario) -> None:
    if _parameters(scenario) > MAX_PARAMETERS:
        antennas = sum(user.antennas for user in scenario.users)
        reason = f"{antennas} user antennas are too many for the paper engine; use the fast one"
        raise InputError(reason, "engine")


def estimated_seconds(scenario: Scenario, options: SolveOptions) -> float:
    """Right to a factor of about three on one core. Raises `InputError` past the engine's limit."""
    check_size(scenario)
    iterations = (options.max_iterations or DEFAULT_ITERATIONS) * (options.starts or 1)
    return iterations * (0.02 + 4e-5 * _parameters(scenario))


def _parameters(scenario: Scenario) -> int:
    """The size of the two convex problems' data, which is what their cost follows."""
    antennas = sum(user.antennas for user in scenario.users)
    size = min(scenario.transmit_array.size, antennas + 2)
    couplings = size**2 * sum(user.antennas**2 for user in scenario.users)
    return size * antennas + (couplings if scenario.target else 0)
