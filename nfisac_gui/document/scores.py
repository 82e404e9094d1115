"""A scenario's objective as the window shows it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from nfisac.scenario.model import Scenario
from nfisac.scenario.objectives import OBJECTIVES, Objective
from nfisac.scenario.units import to_db
from nfisac_gui.document.preferences import Preferences

FLOOR_OF_DB = -300


def in_db(values: Any) -> np.ndarray:
    return 10 * np.log10(np.maximum(values, 10 ** (FLOOR_OF_DB / 10)))


@dataclass(frozen=True)
class Score:
    objective: Objective
    unit: str
    factor: float
    """From SI to `unit`, before any decibels."""

    @classmethod
    def of(cls, scenario: Scenario, preferences: Preferences, typical: float = 1.0) -> Self:
        """A length is shown in the unit that suits the `typical` value."""
        objective = OBJECTIVES[scenario.objective]
        if objective.kind == "rate":
            return cls(objective, preferences.rate_unit, preferences.rate_factor)
        if objective.kind == "power":
            return cls(objective, "dBm", 1e3)
        unit, factor = ("μm", 1e6) if typical < 1e-3 else ("mm", 1e3) if typical < 1 else ("m", 1)
        return cls(objective, unit, factor)

    @property
    def title(self) -> str:
        name = "WSR" if self.objective is OBJECTIVES["wsr"] else self.objective.label
        return f"{name} ({self.unit})"

    def shown(self, values: Any) -> np.ndarray:
        scaled = np.multiply(values, self.factor)
        return in_db(scaled) if self.unit == "dBm" else scaled

    def text(self, value: float) -> str:
        if not math.isfinite(value) or (self.unit == "dBm" and value <= 0):
            return "∞" if value else "−∞"
        form = {"rate": ".3f", "power": ".2f"}.get(self.objective.kind, ".4g")
        return f"{self.shown(value):{form}}".replace("-", "−")

    def gain(self, value: float, fixed: float | None) -> tuple[str, bool]:
        """How `value` compares with that of fixed antennas, and whether it is the better."""
        if not fixed or not 0 < (ratio := value / fixed) < math.inf:
            return "", False
        text = f"{to_db(ratio):+.2f} dB" if self.unit == "dBm" else f"{ratio - 1:+.1%}"
        return text.replace("-", "−"), ratio <= 1 if self.objective.minimised else ratio >= 1
