"""The objects of a scene under one description, so that views need not know each kind."""

from dataclasses import dataclass

from nfisac.palette import SENSING_COLOR, user_color
from nfisac.scenario.model import Scenario
from nfisac.scenario.parts import AntennaArray, Point

SCENE = "scene"
MODEL = "model"
SOLVER = "solver"
"""What can be selected besides things."""

TRANSMIT_COLOR = "#7F9CC4"
RECEIVE_COLOR = "#79AFA6"
SCATTERER_COLOR = "#A39B8B"


@dataclass(frozen=True)
class Thing:
    key: str
    """Its dotted key in the scenario, such as "target" or "users.2"."""
    name: str
    position: Point
    color: str
    extent: tuple[float, float] = (0.0, 0.0)
    """Width and height of its array or region, in metres."""

    @property
    def kind(self) -> str:
        return self.key.partition(".")[0]

    @property
    def index(self) -> int:
        """Its place among the users or the scatterers, from 0."""
        return int(self.key.partition(".")[2]) - 1

    @property
    def is_array(self) -> bool:
        return self.kind.endswith("_array")

    @property
    def is_listed(self) -> bool:
        """Whether a scene may hold several of its kind."""
        return "." in self.key

    @property
    def position_key(self) -> str:
        return f"{self.key}.{'center' if self.is_array or self.kind == 'users' else 'position'}"


def things_of(scenario: Scenario) -> dict[str, Thing]:
    def array(key: str, name: str, color: str) -> Thing:
        table: AntennaArray = getattr(scenario, key)
        return Thing(key, name, table.center, color, table.extent)

    things = [
        array("transmit_array", "Transmit array", TRANSMIT_COLOR),
        array("receive_array", "Receive array", RECEIVE_COLOR),
    ]
    if target := scenario.target:
        things.append(Thing("target", target.name or "Target", target.position, SENSING_COLOR))
    things += [
        Thing(f"users.{k + 1}", name, user.center, user_color(k), (user.region_side,) * 2)
        for k, (user, name) in enumerate(zip(scenario.users, scenario.user_names, strict=True))
    ]
    things += [
        Thing(f"scatterers.{k}", each.name or f"Scatterer {k}", each.position, SCATTERER_COLOR)
        for k, each in enumerate(scenario.scatterers, 1)
    ]
    return {thing.key: thing for thing in things}
