"""All that one picture of the scene shows: taken on the GUI thread, and painted on another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nfisac.export.beams import Beam
from nfisac.physics.planes import Plane
from nfisac.scenario.model import Scenario
from nfisac_gui.document.analysis import Sensing
from nfisac_gui.document.beam_images import BeamImage
from nfisac_gui.document.things import Thing
from nfisac_gui.document.workspace import Workspace
from nfisac_gui.scene import objects
from nfisac_gui.scene.beam_layer import Layer
from nfisac_gui.scene.boards import board_of
from nfisac_gui.scene.callouts import called_out
from nfisac_gui.scene.camera import Camera
from nfisac_gui.scene.climb import Climb
from nfisac_gui.scene.gl.shot import Shot
from nfisac_gui.scene.ground import Ground
from nfisac_gui.scene.handles import Handle
from nfisac_gui.scene.strokes import Strokes, strokes_of
from nfisac_gui.style.region_tile import Region
from nfisac_gui.style.theme import Theme, theme_for

_HEAT = {True: 0.55, False: -0.3}
_strokes_of = lru_cache(maxsize=1)(strokes_of)


@dataclass(frozen=True, eq=False)
class Sight:
    plan: Layer
    """What OpenGL must draw for it."""
    theme: Theme
    ground: Ground
    scenario: Scenario
    template: Scenario
    things: tuple[Thing, ...]
    strokes: Strokes
    regions: dict[str, Region]
    """Of the arrays, and of each user that is large enough or called out."""
    called_out: list[Thing]
    legible: list[Thing]
    rates: dict[str, str]
    beams: BeamImage | None
    chosen: Beam | None
    """The beam on the array's elements: the only one shown, or the selection's, or the first."""
    plane: Plane | None
    sensing: Sensing | None
    lit: frozenset[str] = frozenset()
    """The keys to highlight."""
    handles: Sequence[Handle] = ()
    lit_handle: str = ""
    climb: Climb | None = None

    @property
    def camera(self) -> Camera:
        return self.plan.shot.camera

    @property
    def watched(self) -> list[str]:
        """The things whose local field it would show."""
        shown = self.called_out + self.legible
        return [each.key for each in shown if self.camera.sees(each.position)]


def sight_of(workspace: Workspace, camera: Camera, ground: Ground, scale: float) -> Sight:
    """`scale` is device pixels per logical pixel."""
    document, maps, preferences = workspace.document, workspace.maps, workspace.preferences
    scenario, selection, beams = document.scenario, document.selection, maps.beams
    theme, things = theme_for(preferences.dark), tuple(objects.on_show(document))
    strokes = _strokes_of(scenario, things, selection, theme, bool(beams and beams.lobes))
    positions = np.array([thing.position for thing in things])
    shot = _shot_of(workspace, camera, things, ground=bool(positions[:, 1].min() > 0))
    small, groups = called_out(camera, things, selection), [each for each in things if each.group]
    detailed = [t for t in groups if t.is_array or t in small or objects.is_outlined(camera, t)]
    moment, sensing = workspace.timeline.moment, workspace.analysis.sensing
    rates = (moment.step.rates * preferences.rate_factor).tolist() if moment else []
    chosen = next((b for b in beams.beams if b.key == selection), beams.beams[0]) if beams else None
    return Sight(
        plan=Layer(shot, camera.size_at(scale), np.vstack([positions, strokes.points])),
        theme=theme,
        ground=ground,
        scenario=scenario,
        template=document.template,
        things=things,
        strokes=strokes,
        regions={each.key: Region.of(workspace, each) for each in detailed},
        called_out=small,
        legible=[each for each in groups if objects.is_legible(camera, each)],
        rates={f"users.{k}": f"{rate:.{2 - (rate >= 9.995)}f}" for k, rate in enumerate(rates, 1)},
        beams=beams,
        chosen=chosen,
        plane=maps.plane,
        sensing=sensing if sensing and sensing.scenario == scenario else None,
    )


def _shot_of(workspace: Workspace, camera: Camera, things: Sequence[Thing], ground: bool) -> Shot:
    maps = workspace.maps
    beams = maps.beams if maps.beams and maps.beams.lobes else None
    # Flown in, the eye is inside a beam, which would fog all that it came to see.
    closeness = camera.span / max(lobe.distance for lobe in beams.lobes) if beams else 1
    return Shot(
        camera,
        beams,
        tuple(image for image in (maps.slice, maps.detail) if image),
        tuple(board_of(camera, thing) for thing in things if thing.is_array),
        ground=ground,
        launch=workspace.timeline.launch,
        heat=_HEAT[workspace.preferences.dark] * min(closeness / 0.2, 1) ** 2,
        strength=float(np.interp(closeness, (0.04, 0.2), (0.3, 0.92))),
    )
