"""What the 3D view shows of the beams."""

from dataclasses import dataclass

from nfisac.export.beams import Beam, beams_of
from nfisac.physics.fields import MapQuantity
from nfisac.physics.lobe_fields import MOST_LOBES
from nfisac.physics.lobes import footprint_of
from nfisac.physics.planes import Plane, scene_plane
from nfisac.scenario.model import Scenario

ALL = "all"
NONE = "none"
AUTO, VOLUMES, SHEETS = "auto", "volumes", "sheets"
RANGES_DB = (10, 15, 20, 30, 40, 60, 0)


@dataclass(frozen=True)
class MapSettings:
    beam: str = ALL
    """`ALL`, `NONE`, or the key of a user or a target."""
    quantity: MapQuantity = "gain"
    range_db: int = 15
    """Decibels from the top of the colour scale to its bottom; 0 for a linear scale."""
    space: str = AUTO
    """How beams are drawn in space: `AUTO`, `SHEETS` or `NONE`."""
    plane: str = NONE
    """The kind of slice."""
    offset: float = 0.0
    """Metres that the slice is moved along its normal."""

    def beams(self, scenario: Scenario) -> list[Beam]:
        every = beams_of(scenario)
        return [beam for beam in every if beam.key == self.beam] or every

    def space_in(self, scenario: Scenario) -> str:
        """`VOLUMES`, `SHEETS` or `NONE`."""
        if self.beam == NONE or len(self.beams(scenario)) > MOST_LOBES:
            return NONE
        if self.space != AUTO:
            return self.space
        if footprint_of(scenario.transmit_array).makes_spots(scenario.wavelength):
            return VOLUMES
        # A line's sheets would often lie in the slice itself.
        return SHEETS if self.plane == NONE else NONE

    def plane_in(self, scenario: Scenario) -> Plane | None:
        """The slice, through the owner of the first beam shown. A crowd gets one unasked."""
        beams, kind = self.beams(scenario), self.plane
        if kind == NONE and self.space != NONE and len(beams) > MOST_LOBES:
            kind = "horizontal"
        if NONE in (kind, self.beam):
            return None
        return scene_plane(scenario, kind, beams[0].focus).shifted(self.offset)
