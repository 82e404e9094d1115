"""The settings of a solve."""

from typing import Annotated, Any, Self

from nfisac.scenario.model import SEED
from nfisac.scenario.schema import Choice, Quantity, Table, Text, validate

ENGINES = ("fast", "paper")
PAPER_ONLY = ("rank_penalty", "initial_step", "step_shrink", "armijo")


def _count(label: str, meaning: str, most: int) -> Quantity:
    return Quantity(
        label, f"{meaning}; left out, the engine chooses", "count", 1, most, optional=True
    )


class SolveOptions(Table):
    engine: Annotated[
        str, Choice("Engine", "fast: a joint search; paper: Algorithm 1 on CVXPY", ENGINES)
    ] = "fast"
    scheme: Annotated[str, Text("Scheme", "How the antennas are placed")] = "movable"
    seed: Annotated[int, SEED] = 0
    starts: Annotated[int | None, _count("Starts", "Number of local ascents", 100_000)] = None
    max_iterations: Annotated[
        int | None, _count("Max iterations", "Most iterations in the history", 100_000)
    ] = None
    tolerance: Annotated[
        float | None,
        Quantity(
            "Tolerance",
            "Stop at this relative gain an iteration; left out, the engine chooses",
            "number",
            0,
            0.1,
            optional=True,
        ),
    ] = None
    placements: Annotated[
        int, Quantity("Placements", "Draws of the best-of-random scheme", "count", 1, 100_000)
    ] = 100
    grid_pitch: Annotated[
        float, Quantity("Grid pitch", "Of the grid scheme, in wavelengths", "number", 1e-3, 1e6)
    ] = 0.5
    rank_penalty: Annotated[
        float, Quantity("Rank penalty η", "Weight of the rank-one penalty", "number", 0, 1e6)
    ] = 1.0
    initial_step: Annotated[
        float, Quantity("First step μ", "First step size for positions", "number", 1e-12, 1e6)
    ] = 1.0
    step_shrink: Annotated[
        float, Quantity("Step factor τ", "Factor on a step that fails", "number", 0.01, 0.95)
    ] = 0.5
    armijo: Annotated[
        float, Quantity("Least gain δ", "Rate that a step must gain per m²", "number", 0, 1e6)
    ] = 0.01

    def updated(self, **changes: Any) -> Self:
        """A checked copy with `changes`; raises `InputError`."""
        return validate(type(self), self.model_dump() | changes)
