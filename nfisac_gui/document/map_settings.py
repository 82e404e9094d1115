"""What the beam map shows."""

from dataclasses import dataclass

from nfisac.palette import SENSING_COLOR, user_color
from nfisac.physics.fields import MapQuantity
from nfisac.physics.planes import Plane, scene_plane
from nfisac.scenario.model import Scenario

ALL = "all"
NONE = "none"
SENSING = "target"


@dataclass(frozen=True)
class Beam:
    key: str
    """That of the user or the target that it serves."""
    name: str
    color: str

    @property
    def index(self) -> int:
        """As the library counts beams: a user's from 0, and -1 for sensing."""
        return -1 if self.key == SENSING else int(self.key.partition(".")[2]) - 1


def beams_of(scenario: Scenario) -> list[Beam]:
    names = enumerate(scenario.user_names)
    beams = [Beam(f"users.{k + 1}", name, user_color(k)) for k, name in names]
    return [*beams, Beam(SENSING, "Sensing", SENSING_COLOR)] if scenario.target else beams


@dataclass(frozen=True)
class MapSettings:
    beam: str = ALL
    """`ALL`, `NONE`, `SENSING` or a user's key."""
    quantity: MapQuantity = "gain"
    range_db: int = 20
    """Decibels from the top of the colour scale to its bottom; 0 for a linear scale."""
    plane: str = "horizontal"

    def beams(self, scenario: Scenario) -> list[Beam]:
        every = beams_of(scenario)
        return [beam for beam in every if beam.key == self.beam] or every

    def plane_in(self, scenario: Scenario) -> Plane:
        """The plane passes through the owner of the first beam shown."""
        key = self.beams(scenario)[0].key
        focus = scenario.value_at(f"{key}.{'position' if key == SENSING else 'center'}")
        return scene_plane(scenario, self.plane, focus)
