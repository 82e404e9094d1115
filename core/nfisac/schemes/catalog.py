"""The built-in schemes by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from nfisac.engines import dispatch
from nfisac.engines.contract import Path, Task
from nfisac.scenario.schema import Choice
from nfisac.schemes import grid, models, placements


@dataclass(frozen=True)
class Scheme:
    label: str
    description: str
    prepare: Callable[[Task], Task] = lambda task: task
    """Turns the task into the one that the engine gets."""
    run: Callable[[Task], Path] = dispatch.run
    waived: tuple[str, ...] = ()
    """Keys of the constraints that it ignores by design."""
    antennas_travel: bool = True


SCHEMES = {
    "movable": Scheme("Movable", "Beams and antenna positions are optimised together"),
    "fixed": Scheme(
        "Fixed",
        "Antennas stay where they start: the paper's Fix-User-Ant",
        lambda task: replace(task, move=False),
        antennas_travel=False,
    ),
    "half-wavelength": Scheme(
        "λ/2 array",
        "A fixed line of antennas half a wavelength apart, at the centre of each region",
        placements.half_wavelength,
        antennas_travel=False,
    ),
    "selection": Scheme(
        "Antenna selection",
        "The best N of a fixed half-wavelength array of 2N",
        placements.with_selection_arrays,
        placements.selection,
        antennas_travel=False,
    ),
    "random": Scheme(
        "Best of random", "The best of many random placements", run=placements.best_of_random
    ),
    "grid": Scheme(
        "Discrete grid",
        "Antennas move between the sites of a grid",
        grid.with_checked_grids,
        grid.on_grid,
    ),
    "far-field": Scheme(
        "Far-field design",
        "Designed for plane waves to the users, and scored on the true channel",
        run=models.far_field,
    ),
    "no-floor": Scheme(
        "No sensing floor",
        "Movable antennas with no sensing beam: shows what the floor costs",
        models.without_floor,
        waived=("min_sinr",),
    ),
}
SCHEME_CHOICE = Choice("Scheme", "How the antennas are placed", tuple(SCHEMES))
