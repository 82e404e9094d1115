"""A design, and a design with its score."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Design:
    """Everything that the optimiser chooses."""

    positions: tuple[np.ndarray, ...]
    """Per user, (antennas, 3) in scene coordinates."""
    precoders: tuple[np.ndarray, ...]
    """Per user, (transmit elements, antennas), in √W."""
    sensing_beam: np.ndarray
    """(transmit elements,), in √W; zero without a target."""
    combiner: np.ndarray
    """(receive elements,), of unit norm."""

    @property
    def points(self) -> np.ndarray:
        """All antennas, (antennas, 3)."""
        return np.concatenate(self.positions)

    @property
    def beams(self) -> np.ndarray:
        """[W_1 … W_K, v], (transmit elements, antennas + 1)."""
        return np.column_stack([*self.precoders, self.sensing_beam])


@dataclass(frozen=True, eq=False)
class Step(Design):
    """One iteration of a solve: a design and what it achieves."""

    wsr: float
    """nat/s/Hz."""
    rates: np.ndarray
    """(users,), nat/s/Hz."""
    sensing_sinr: float
    """Linear; zero without a target."""
    sensing_signal_power: float
    """W; zero without a target."""
