"""The built-in schemes by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from nfisac.engines import dispatch
from nfisac.engines.contract import Path, Task
from nfisac.scenario.schema import Choice


@dataclass(frozen=True)
class Scheme:
    label: str
    description: str
    prepare: Callable[[Task], Task] = lambda task: task
    """Turns the task into the one that the engine gets."""
    run: Callable[[Task], Path] = dispatch.run
    waived: tuple[str, ...] = ()
    """Keys of the constraints that it ignores by design."""


SCHEMES = {
    "movable": Scheme("Movable", "Beams and antenna positions are optimised together"),
    "fixed": Scheme(
        "Fixed",
        "Antennas stay where they start: the paper's Fix-User-Ant",
        lambda task: replace(task, move=False),
    ),
}
SCHEME_CHOICE = Choice("Scheme", "How the antennas are placed", tuple(SCHEMES))
