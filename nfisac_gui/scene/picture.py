"""Paints the whole scene, on the screen or into an image, and reuses what has not changed."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtGui import QImage, QPainter

from nfisac.export.beams import Beam
from nfisac.physics.design import Step
from nfisac.physics.fields import beam_weights
from nfisac.scenario.model import Scenario
from nfisac_gui.document.things import Thing
from nfisac_gui.document.track import Track
from nfisac_gui.document.workspace import Workspace
from nfisac_gui.scene import objects
from nfisac_gui.scene.beam_layer import Layer
from nfisac_gui.scene.boards import Board, Looks, board_of, element_looks
from nfisac_gui.scene.callouts import Callouts, called_out
from nfisac_gui.scene.camera import Camera
from nfisac_gui.scene.canvas import Canvas
from nfisac_gui.scene.climb import draw_climb
from nfisac_gui.scene.ellipse import draw_ellipse
from nfisac_gui.scene.gl.shot import Shot
from nfisac_gui.scene.ground import Ground, draw_axes, draw_ground
from nfisac_gui.scene.handles import Handle, draw_handles
from nfisac_gui.scene.labels import draw_names
from nfisac_gui.scene.legend import Legend, notes_of, scales_of
from nfisac_gui.scene.slice_grip import draw_slice_rim
from nfisac_gui.scene.strokes import Strokes, strokes_of
from nfisac_gui.scene.zones import draw_zones
from nfisac_gui.style.region_tile import Region
from nfisac_gui.style.theme import theme_for

_HEAT = {True: 0.55, False: -0.3}
_GHOST = 0.22


class Picture:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.ground = Ground.under(workspace.document.scenario)
        self.callouts = Callouts()
        self._legend = Legend()
        self._boards = {key: Board() for key in ("transmit_array", "receive_array")}
        self._backdrop: tuple[tuple, QImage] | None = None
        self._strokes_of = lru_cache(maxsize=1)(self._make_strokes)
        self._looks_of = lru_cache(maxsize=1)(_looks_of)

    @property
    def chosen_beam(self) -> Beam | None:
        """The one on the array's elements: the only one shown, or the selection's, or the first."""
        image, selection = self._workspace.maps.beams, self._workspace.document.selection
        return (
            next((b for b in image.beams if b.key == selection), image.beams[0]) if image else None
        )

    def plan(self, camera: Camera, scale: float) -> Layer:
        """What OpenGL must draw for `paint`. `scale` is device pixels per logical pixel."""
        workspace = self._workspace
        maps, things = workspace.maps, objects.on_show(workspace.document)
        beams = maps.beams if maps.beams and maps.beams.lobes else None
        positions = np.array([thing.position for thing in things])
        # Flown in, the eye is inside a beam, which would fog all that it came to see.
        closeness = camera.span / max(lobe.distance for lobe in beams.lobes) if beams else 1
        shot = Shot(
            camera,
            beams,
            tuple(image for image in (maps.slice, maps.detail) if image),
            tuple(board_of(camera, thing) for thing in things if thing.is_array),
            ground=bool(positions[:, 1].min() > 0),
            launch=workspace.timeline.launch,
            heat=_HEAT[workspace.preferences.dark] * min(closeness / 0.2, 1) ** 2,
            strength=float(np.interp(closeness, (0.04, 0.2), (0.3, 0.92))),
        )
        size = round(camera.width * scale), round(camera.height * scale)
        return Layer(shot, size, np.vstack([positions, self._strokes().points]))

    def paint(
        self,
        painter: QPainter,
        plan: Layer,
        drawn: Callable[[], Layer | None],
        lit: set[str],
        handles: list[Handle],
        lit_handle: str = "",
        climb: bool = False,
    ) -> Canvas:
        """`drawn` gives the plan with its beams. `lit` holds the keys to highlight."""
        workspace, camera = self._workspace, plan.shot.camera
        document, maps = workspace.document, workspace.maps
        theme, things = theme_for(workspace.preferences.dark), objects.on_show(document)
        canvas = Canvas(painter, camera, theme, plan.size[1] / camera.height)
        painter.drawImage(canvas.bounds, self._backdrop_for(canvas, QSize(*plan.size)))
        if document.template is not document.scenario:
            draw_zones(canvas, document.template, document.things)
        order = np.argsort(-camera.clip(plan.points[: len(things)])[:, 2]).tolist()
        self._draw_boards(canvas, [things[k] for k in order if things[k].is_array])
        layer = drawn()
        if layer and layer.image:
            canvas.stretch(layer.image)
        probed = layer and layer.probes is not None and len(layer.probes) == len(plan.points)
        showing, hidden = layer.probes.T if probed else np.tile([1.0, 0], (len(plan.points), 1)).T  # type: ignore[union-attr]
        self._strokes().draw(canvas, (showing * (1 - hidden))[len(things) :])
        if layer and maps.plane:
            draw_slice_rim(canvas, maps.plane, grip=bool(lit), lit=lit_handle == "slice")
        if (sensing := workspace.analysis.sensing) and sensing.scenario == document.scenario:
            draw_ellipse(canvas, sensing)
        # A thing stays faintly in view behind anything, as it must be found to be edited.
        opacities = np.where(hidden, _GHOST, 0.7 + 0.3 * showing)
        self._draw_things(canvas, [(things[k], opacities[k]) for k in order], lit)
        small = called_out(camera, things, document.selection)
        legible = [each for each in things if each.group and objects.is_legible(camera, each)]
        maps.watch("scene", [each.key for each in small + legible if camera.sees(each.position)])
        if layer and maps.beams and (chosen := self.chosen_beam):
            current = maps.beams.moment.track.scenario == document.scenario
            near = [(t, maps.close_ups[t.key]) for t in legible if t.key in maps.close_ups]
            scales = scales_of(maps.beams, chosen, near[:1], round(plan.shot.heat, 2), theme.text)
            self._legend.draw(canvas, scales, notes_of(maps.beams, current))
        if climb and (moment := workspace.timeline.moment):
            draw_climb(canvas, moment, workspace.preferences)
        draw_handles(canvas, handles, lit_handle)
        lobes = plan.shot.beams.lobes if plan.shot.beams else ()
        self.callouts.place(canvas, small, lobes, plan.points)
        self.callouts.draw(canvas, [Region.of(workspace, each) for each in small], self._rates())
        draw_names(canvas, [each for each in things if each not in small], lit)
        draw_axes(canvas, self.ground)
        return canvas

    def _draw_boards(self, canvas: Canvas, arrays: list[Thing]) -> None:
        image, beam = self._workspace.maps.beams, self.chosen_beam
        for thing in arrays:
            region, looks = Region.of(self._workspace, thing), None
            if image and beam and thing.kind == "transmit_array":
                looks = self._looks_of(image.moment.track, image.moment.step, beam)
            fits = looks and len(looks[0]) == region.group.count
            self._boards[thing.key].draw(canvas, region, looks if fits else None)

    def _draw_things(
        self, canvas: Canvas, things: list[tuple[Thing, float]], lit: set[str]
    ) -> None:
        camera, positions = canvas.camera, np.array([thing.position for thing, _ in things])
        feet = positions * (1, 0, 1)
        canvas.dots(camera.project(feet[camera.sees(feet)]), 2, canvas.theme.muted)
        places = zip(things, camera.project(positions), camera.sees(positions), strict=True)
        for (thing, opacity), pixel, seen in places:
            if thing.key in lit:
                objects.draw_highlight(canvas, thing)
            if thing.is_array:
                continue
            legible = objects.is_legible(camera, thing) and opacity > _GHOST
            canvas.painter.setOpacity(1 if legible else opacity)
            if objects.is_outlined(camera, thing):
                objects.draw_region(canvas, Region.of(self._workspace, thing))
            elif seen:
                objects.draw_marker(canvas, thing, pixel)
            canvas.painter.setOpacity(1)

    def _rates(self) -> dict[str, str]:
        moment, factor = self._workspace.timeline.moment, self._workspace.preferences.rate_factor
        rates = moment.step.rates.tolist() if moment else []
        return {f"users.{k}": f"{rate * factor:.2f}" for k, rate in enumerate(rates, 1)}

    def _strokes(self) -> Strokes:
        workspace = self._workspace
        document, image = workspace.document, workspace.maps.beams
        drawn = bool(image and image.lobes)
        return self._strokes_of(
            document.scenario, document.selection, workspace.preferences.dark, drawn
        )

    def _make_strokes(self, scenario: Scenario, selection: str, dark: bool, drawn: bool) -> Strokes:
        things = objects.on_show(self._workspace.document)
        return strokes_of(scenario, things, selection, theme_for(dark), drawn)

    def _backdrop_for(self, canvas: Canvas, size: QSize) -> QImage:
        key = (canvas.camera, canvas.theme, size, self.ground)
        if self._backdrop is None or self._backdrop[0] != key:
            image = QImage(size, QImage.Format.Format_RGB32)
            with QPainter(image) as painter:
                painter.scale(canvas.scale, canvas.scale)
                draw_ground(Canvas(painter, canvas.camera, canvas.theme), self.ground)
            self._backdrop = key, image
        return self._backdrop[1]


def _looks_of(track: Track, step: Step, beam: Beam) -> Looks:
    weights = beam_weights(track.scenario, step)[beam.index]
    return element_looks(weights, track.scenario.transmit_array.layout, beam.color)
