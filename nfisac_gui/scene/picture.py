"""Paints the whole scene, on the screen or into an image, and reuses what has not changed."""

from PySide6.QtCore import QSize
from PySide6.QtGui import QImage, QPainter

from nfisac_gui.document.workspace import Workspace
from nfisac_gui.scene.camera import Camera
from nfisac_gui.scene.canvas import Canvas
from nfisac_gui.scene.ellipse import draw_ellipse
from nfisac_gui.scene.ground import Ground, draw_axes, draw_ground
from nfisac_gui.scene.handles import Handle, draw_handles
from nfisac_gui.scene.labels import draw_names
from nfisac_gui.scene.legend import draw_legend
from nfisac_gui.scene.map_renderer import MapRenderer, OpenGLMissingError
from nfisac_gui.scene.objects import draw_paths, draw_things
from nfisac_gui.style.theme import theme_for, tinted


class Picture:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.ground = Ground.under(workspace.document.scenario)
        self.opengl_problem = ""
        self._renderer: MapRenderer | None = None
        self._backdrop: tuple[tuple, QImage] | None = None
        self._map: tuple[tuple, QImage] | None = None

    def paint(
        self,
        painter: QPainter,
        camera: Camera,
        scale: float,
        lit: set[str],
        handles: list[Handle],
        lit_handle: str = "",
    ) -> Canvas:
        """`scale` is device pixels per logical pixel; `lit` holds the keys to highlight."""
        workspace = self._workspace
        document, image = workspace.document, workspace.maps.scene
        canvas = Canvas(painter, camera, theme_for(workspace.preferences.dark))
        size = QSize(round(camera.width * scale), round(camera.height * scale))
        painter.drawImage(canvas.bounds, self._backdrop_for(canvas, size, scale))
        if image and (layer := self._map_for(camera, size)):
            painter.drawImage(canvas.bounds, layer)
            canvas.rim(image.plane.corners, tinted(canvas.theme.muted, 0.45))
        things = list(document.things.values())
        draw_paths(canvas, document.scenario, things, document.selection)
        if (sensing := workspace.analysis.sensing) and sensing.scenario == document.scenario:
            draw_ellipse(canvas, sensing)
        draw_things(canvas, document.scenario, things, workspace.timeline.moment, lit)
        draw_handles(canvas, handles, lit_handle)
        if image and self._renderer:
            draw_legend(canvas, image, image.moment.track.scenario == document.scenario)
        draw_names(canvas, things, lit)
        draw_axes(canvas, self.ground)
        return canvas

    def start_opengl(self) -> None:
        """If this fails, `opengl_problem` says why and what to do."""
        try:
            self._renderer = MapRenderer()
        except OpenGLMissingError as error:
            self.opengl_problem = str(error)

    def _backdrop_for(self, canvas: Canvas, size: QSize, scale: float) -> QImage:
        key = (canvas.camera, canvas.theme, size, self.ground)
        if self._backdrop is None or self._backdrop[0] != key:
            image = QImage(size, QImage.Format.Format_RGB32)
            with QPainter(image) as painter:
                painter.scale(scale, scale)
                draw_ground(Canvas(painter, canvas.camera, canvas.theme), self.ground)
            self._backdrop = key, image
        return self._backdrop[1]

    def _map_for(self, camera: Camera, size: QSize) -> QImage | None:
        if self._renderer is None:
            return None
        maps = self._workspace.maps
        images = [image for image in (maps.scene, maps.detail) if image]
        key = (images, camera, size)
        if self._map is None or self._map[0] != key:
            self._map = key, self._renderer.render(images, camera, size)
        return self._map[1]
