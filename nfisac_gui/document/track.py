"""The steps of one solve, and the moments that are shown between them."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from nfisac.engines.options import SolveOptions
from nfisac.physics.design import Design, Step
from nfisac.results.result import Result
from nfisac.scenario.model import Scenario


class Kind(Enum):
    START = "the design that a run would start from"
    LIVE = "a quick solve that continues from the last design"
    RUN = "a full solve, or a result file"


@dataclass(eq=False)
class Track:
    """Steps always travel with the scenario and the options that they belong to."""

    kind: Kind
    scenario: Scenario
    options: SolveOptions
    steps: list[Step] = field(default_factory=list)
    result: Result | None = None
    """Set once the solve has ended."""
    fixed_wsr: float | None = None
    """What the same options reach with antennas that stay where they start."""
    bound: float | None = None
    """The capacity bound at the last step's positions."""

    def offsets(self, user: int, step: int) -> np.ndarray:
        """(antennas, 2): a user's antennas at a step, from the centre of its region."""
        return (self.steps[step].positions[user] - self.scenario.users[user].center)[:, :2]


@dataclass(frozen=True)
class Moment:
    """A place on a track. Between steps it is interpolated, for display only."""

    track: Track
    position: float

    @property
    def index(self) -> int:
        return int(self.position)

    @property
    def step(self) -> Step:
        """The last real step: the source of every number shown."""
        return self.track.steps[self.index]

    def result(self) -> Result:
        """The solve as if it had ended at this step."""
        track = self.track
        return Result.of(track.scenario, track.options, track.steps[: self.index + 1], 0.0, "")

    def offsets(self, user: int) -> np.ndarray:
        here, share = self.track.offsets(user, self.index), self.position % 1
        return here + share * (self.track.offsets(user, self.index + 1) - here) if share else here

    def design(self) -> Design:
        here, share = self.step, self.position % 1
        if not share:
            return here
        ahead = self.track.steps[self.index + 1]
        pairs = zip(here.precoders, ahead.precoders, strict=True)
        return Design(
            here.positions,
            tuple(_blend(first, second, share) for first, second in pairs),
            _blend(here.sensing_beam, ahead.sensing_beam, share),
            here.combiner,
        )


def _blend(first: np.ndarray, second: np.ndarray, share: float) -> np.ndarray:
    # A beam's overall phase is arbitrary; left unaligned, the beam would dim between steps.
    turn = np.exp(-1j * np.angle((first.conj() * second).sum(axis=0)))
    return (1 - share) * first + share * turn * second
