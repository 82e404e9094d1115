"""Keeps the scene's beam map and the close-ups up with the shown moment: coarse, then refined."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from nfisac.physics.planes import Plane, region_plane
from nfisac.scenario.parts import User
from nfisac_gui.document import map_images
from nfisac_gui.document.document import Document
from nfisac_gui.document.jobs import Job, Jobs, Lane
from nfisac_gui.document.map_images import MapImage, MapMaker
from nfisac_gui.document.map_settings import ALL, NONE, MapSettings, beams_of
from nfisac_gui.document.timeline import Timeline

_REST_MS = 120
_REST_MS_IN_DRAG = 350
_COARSE_GRACE = 1.0
_CLOSE_UP_MARGIN = 0.07


def close_up_plane(user: User, wavelength: float) -> Plane:
    return region_plane(user, max(_CLOSE_UP_MARGIN * user.region_side, wavelength / 4))


class Maps(QObject):
    changed = Signal()
    settings_changed = Signal()

    def __init__(self, document: Document, timeline: Timeline, jobs: Jobs) -> None:
        super().__init__()
        self._document, self._timeline = document, timeline
        self.settings = MapSettings()
        self.scene: MapImage | None = None
        self.detail: MapImage | None = None
        """The part of `scene` that the camera has zoomed in on, at a finer grain."""
        self.close_ups: dict[int, MapImage] = {}
        self._zoom: Plane | None = None
        self._watched_users = range(0)
        self._scene_maker, self._detail_maker = MapMaker(), MapMaker()
        self._close_up_makers: defaultdict[int, MapMaker] = defaultdict(MapMaker)
        self._coarse, self._fine = Lane(jobs), Lane(jobs)
        self._rest = QTimer(self, singleShot=True)
        self._rest.timeout.connect(self._refine)
        timeline.moment_changed.connect(self._refresh)
        document.changed.connect(self._follow_scenario)

    @property
    def plane(self) -> Plane:
        """The plane of the map, in the scenario as it is now."""
        return self.settings.plane_in(self._document.scenario)

    @property
    def ready(self) -> bool:
        """Whether the maps of the shown moment are computed and refined."""
        return not (self._coarse.busy or self._fine.busy or self._rest.isActive())

    @property
    def caught_up(self) -> bool:
        """Whether the shown moment has maps at all, if only coarse ones."""
        return not self._coarse.busy

    def configure(self, **changes: Any) -> None:
        settings = replace(self.settings, **changes)
        if settings != self.settings:
            self.settings = settings
            self.settings_changed.emit()
            self._refresh()

    def zoom_to(self, part: Plane | None) -> None:
        """Ask for detail on a part of the plane, or for none."""
        if part != self._zoom:
            self._zoom = part
            self._wait_for_rest()

    def watch_users(self, users: range) -> None:
        """Only the close-ups that can be seen are computed."""
        if users != self._watched_users:
            self._watched_users = users
            self._close_up_makers = defaultdict(MapMaker)
            self._refresh()

    def _wait_for_rest(self) -> None:
        self._rest.start(_REST_MS_IN_DRAG if self._document.in_gesture else _REST_MS)

    def _follow_scenario(self) -> None:
        self._fine.cancel()
        self._wait_for_rest()
        known = (ALL, NONE, *(beam.key for beam in beams_of(self._document.scenario)))
        if self.settings.beam not in known:
            self.configure(beam=ALL)

    def _refresh(self) -> None:
        self._fine.cancel()
        if self._timeline.moment is None:
            self._coarse.cancel()
            self._accept((None, None, {}))
            return
        self._wait_for_rest()
        self._submit(fine=False)

    def _refine(self) -> None:
        if self._coarse.busy:
            self._wait_for_rest()
        elif self._timeline.moment:
            self._submit(fine=True)

    def _submit(self, fine: bool) -> None:
        moment, settings, zoom, old = self._timeline.moment, self.settings, self._zoom, self.scene
        assert moment
        scenario, makers = moment.track.scenario, self._close_up_makers
        users = [k for k in self._watched_users if k < len(scenario.users)]
        coarse = map_images.DRAGGING if self._document.in_gesture else map_images.PLAYING
        quality = map_images.AT_REST if fine else coarse
        near = map_images.CLOSE_UP_AT_REST if fine else map_images.CLOSE_UP
        kept = old and (old.moment, old.settings, old.quality) == (moment, settings, quality)

        def work(job: Job) -> tuple[MapImage | None, MapImage | None, dict[int, MapImage]]:
            scene = detail = None
            if settings.beam != NONE:
                make, plane = self._scene_maker.make, settings.plane_in(scenario)
                scene = old if kept else make(moment, settings, plane, quality, job.cancelled)
                if scene and zoom and _lies_in(zoom, plane):
                    make = self._detail_maker.make
                    detail = make(moment, settings, zoom, quality, job.cancelled, scene.tops)
            close_ups = {}
            for k in users:
                own = MapSettings(f"users.{k + 1}", range_db=0)
                region = close_up_plane(scenario.users[k], scenario.wavelength)
                if not (image := makers[k].make(moment, own, region, near, job.cancelled)):
                    break
                close_ups[k] = image
            return scene, detail, close_ups

        if fine:
            self._fine.submit(work, self._accept)
        else:
            self._coarse.submit(work, self._accept, grace=_COARSE_GRACE)

    def _accept(self, images: tuple) -> None:
        self.scene, self.detail, self.close_ups = images
        self.changed.emit()


def _lies_in(part: Plane, plane: Plane) -> bool:
    return replace(part, u_range=plane.u_range, v_range=plane.v_range) == plane
