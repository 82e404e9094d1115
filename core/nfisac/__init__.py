"""Near-field sensing and communication with movable antennas.

The names below are the public interface; modules under this package are internal.
"""

from nfisac.engines.capacity import upper_bound
from nfisac.errors import InfeasibleError, InputError, NfisacError
from nfisac.own_channels import optimize_beams
from nfisac.physics.design import Design, Step
from nfisac.physics.evaluation import evaluate
from nfisac.physics.fields import field_map
from nfisac.results.loading import load_design, load_result
from nfisac.results.result import Result
from nfisac.scenario.files import load_scenario, save_scenario
from nfisac.scenario.model import Scenario
from nfisac.solving import iterate, solve, solve_many
from nfisac.version import __version__

__all__ = [
    "Design",
    "InfeasibleError",
    "InputError",
    "NfisacError",
    "Result",
    "Scenario",
    "Step",
    "__version__",
    "evaluate",
    "field_map",
    "iterate",
    "load_design",
    "load_result",
    "load_scenario",
    "optimize_beams",
    "save_scenario",
    "solve",
    "solve_many",
    "upper_bound",
]
