"""The outcome of a solve."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from nfisac.engines.capacity import upper_bound
from nfisac.engines.options import SolveOptions
from nfisac.physics.design import Step
from nfisac.physics.system import System
from nfisac.results.formats import write_fields
from nfisac.scenario.model import Scenario
from nfisac.version import __version__

FORMAT = 2
_TRACED = ("wsr", "rates", "sensing_sinr", "sensing_signal_power")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Step):
    """The final design, the path that led to it, and all that is needed to run it again."""

    scenario: Scenario
    options: SolveOptions
    steps: tuple[Step, ...]
    seconds: float
    stop_reason: str
    version: str = __version__

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        options: SolveOptions,
        steps: Sequence[Step],
        seconds: float,
        stop_reason: str,
        version: str = __version__,
    ) -> Self:
        final = {key: getattr(steps[-1], key) for key in Step.__dataclass_fields__}
        return cls(
            **final,
            scenario=scenario,
            options=options,
            steps=tuple(steps),
            seconds=seconds,
            stop_reason=stop_reason,
            version=version,
        )

    @property
    def engine(self) -> str:
        return self.options.engine

    @property
    def scheme(self) -> str:
        return self.options.scheme

    @property
    def seed(self) -> int:
        return self.options.seed

    @property
    def iterations(self) -> int:
        return len(self.steps) - 1

    @cached_property
    def history(self) -> dict[str, np.ndarray]:
        """`wsr`, `rates`, `sensing_sinr` and `sensing_signal_power` by step, the start first."""
        return {key: np.array([getattr(step, key) for step in self.steps]) for key in _TRACED}

    @cached_property
    def upper_bound(self) -> float:
        """No precoding does better at the final positions. Computed when first asked for."""
        return upper_bound(self.scenario, self)

    @property
    def channels(self) -> tuple[np.ndarray, ...]:
        """Each user's H_k at the final positions, (antennas, elements), not divided by noise."""
        system = System(self.scenario)
        matrix = system.channel(self.points, system.centers)[0]
        return tuple(matrix[own] for own in system.users)

    def save(self, path: str | Path) -> None:
        """Write a .json, .npz or .mat file, atomically."""
        write_fields(path, self._fields(), self._channel_fields)

    def __repr__(self) -> str:
        return f"Result({self.engine}, {self.scheme}, wsr={self.wsr:.6g}, {self.stop_reason})"

    def _fields(self) -> dict[str, Any]:
        designs = {
            "positions": np.array([step.points for step in self.steps]),
            "beams": np.array([step.beams for step in self.steps]),
        }
        described = ("engine", "scheme", "seed", "version", "seconds", "stop_reason", *_TRACED)
        return {
            "format": FORMAT,
            "scenario": self.scenario.to_dict(),
            "options": self.options.model_dump(exclude={"engine", "scheme", "seed"}),
            **{key: getattr(self, key) for key in described},
            "positions": list(self.positions),
            "precoders": list(self.precoders),
            "sensing_beam": self.sensing_beam,
            "combiner": self.combiner,
            "history": self.history | designs,
        }

    def _channel_fields(self) -> dict[str, Any]:
        users, echo = self.scenario.users, System(self.scenario).echo
        fields = {
            "channels": list(self.channels),
            "antennas": np.array([user.antennas for user in users]),
            "weights": np.array([user.weight for user in users]),
            "noise": np.array([user.noise for user in users]),
        }
        if echo:
            fields["sensing_noise"] = np.array(echo.noise)
            fields["echo_transmit"], fields["echo_receive"] = echo.transmit, echo.receive
            # Past this, G would dwarf the rest of the file; it is the product of the two above.
            if echo.transmit.size * echo.receive.size <= 1 << 22:
                fields["sensing_channel"] = echo.matrix
        return fields
