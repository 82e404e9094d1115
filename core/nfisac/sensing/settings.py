"""The settings of a sensing analysis, and what every analysis needs of a design."""

import numpy as np

from nfisac.errors import InputError
from nfisac.physics.design import Design
from nfisac.physics.echo import Echo, scenario_echo
from nfisac.physics.evaluation import checked_design
from nfisac.scenario.model import Scenario
from nfisac.scenario.schema import Quantity

SNAPSHOTS = Quantity("Snapshots", "Symbols over which the echo is gathered", "count", 1, 1_000_000)
FALSE_ALARM = Quantity("False-alarm rate", "Chance of a false detection", "number", 1e-15, 0.5)
DEFAULT_SNAPSHOTS = 1024
DEFAULT_FALSE_ALARM = 1e-4

ASSUMPTIONS = (
    "One still point target, no clutter, white Gaussian noise, and an unknown complex reflection "
    "coefficient. The bound and the matched filter use every transmitted stream, as the base "
    "station knows them all. Detection uses the sensing stream alone at the target's known place, "
    "and counts the users' echoes as noise, as the SINR does. Range and angle are measured from "
    "the transmit array's centre and its broadside. The bound is local: it knows nothing of "
    "grating lobes."
)


def echo_and_beams(scenario: Scenario, design: Design) -> tuple[Echo, np.ndarray]:
    beams, echo = checked_design(scenario, design).beams, scenario_echo(scenario)
    if echo is None:
        raise InputError("the scenario has none, so there is nothing to sense", "target")
    return echo, beams
