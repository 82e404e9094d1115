"""Draws beam maps in perspective with OpenGL.

It renders off screen, on a context of its own. So one path serves the window and images of any
size, docks can float freely, and a machine without OpenGL loses the map and nothing else.
"""

import sys
from collections.abc import Sequence
from types import ModuleType

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtGui import QImage, QOffscreenSurface, QOpenGLContext
from PySide6.QtOpenGL import QOpenGLFramebufferObject

from nfisac_gui.document.map_images import MapImage
from nfisac_gui.scene.camera import Camera

_TILE = 4096
_TEXTURE_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))
_LINUX_ADVICE = (
    "Install Mesa (Debian or Ubuntu: sudo apt install libgl1 libglx-mesa0 libgl1-mesa-dri), "
    "or try starting with LIBGL_ALWAYS_SOFTWARE=1."
)


class OpenGLMissingError(RuntimeError):
    def __init__(self, cause: object) -> None:
        advice = _LINUX_ADVICE if sys.platform == "linux" else "Update the graphics driver."
        super().__init__(
            f"The beam map needs OpenGL 2.1, which is not working here ({cause}). {advice} "
            "Everything else works without it."
        )


def load_opengl() -> ModuleType:
    """Slow the first time, and safe on any thread."""
    import OpenGL

    # Checking after each call is slow, and trips over errors that others left behind.
    OpenGL.ERROR_CHECKING = False
    from OpenGL import GL

    return GL


class MapRenderer:
    def __init__(self) -> None:
        """Raises `OpenGLMissingError`."""
        self._context, self._surface = QOpenGLContext(), QOffscreenSurface()
        self._surface.create()
        if not (self._context.create() and self._context.makeCurrent(self._surface)):
            raise OpenGLMissingError("no context could be made")
        if self._context.isOpenGLES() or self._context.format().version() < (2, 1):
            raise OpenGLMissingError("the driver offers an older or an embedded version")
        try:
            self._gl = load_opengl()
            self._textures = [int(name) for name in self._gl.glGenTextures(2)]
        except Exception as error:  # PyOpenGL has no one error for a library that it cannot load.
            raise OpenGLMissingError(error) from error
        self._uploaded: list[MapImage | None] = [None, None]
        self._buffer: QOpenGLFramebufferObject | None = None

    def render(self, images: Sequence[MapImage], camera: Camera, size: QSize) -> QImage:
        """`images`, each replacing those before it, on a clear background."""
        gl, width, height = self._gl, size.width(), size.height()
        self._context.makeCurrent(self._surface)
        tile = size.boundedTo(QSize(_TILE, _TILE))
        if self._buffer is None or self._buffer.size() != tile:
            self._buffer = QOpenGLFramebufferObject(tile)
        self._buffer.bind()
        gl.glEnable(gl.GL_TEXTURE_2D)
        gl.glClearColor(0, 0, 0, 0)
        gl.glPixelStorei(gl.GL_PACK_ROW_LENGTH, width)
        result = QImage(size, QImage.Format.Format_ARGB32_Premultiplied)
        pixels = np.frombuffer(result.bits(), np.uint8)
        for top in range(0, height, _TILE):
            for left in range(0, width, _TILE):
                part = np.minimum((width - left, height - top), _TILE)
                gl.glViewport(0, 0, *part.tolist())
                gl.glClear(gl.GL_COLOR_BUFFER_BIT)
                for slot, image in enumerate(images):
                    x, y, w = camera.clip(image.plane.corners).T
                    # Upside down, because OpenGL reads its rows back from the bottom.
                    x = ((x + w) * width - 2 * left * w) / part[0] - w
                    y = ((w - y) * height - 2 * top * w) / part[1] - w
                    self._draw(slot, image, np.column_stack([x, y, w - 0.01, w]))
                start = pixels[4 * (top * width + left) :]
                gl.glReadPixels(0, 0, *part.tolist(), gl.GL_BGRA, gl.GL_UNSIGNED_BYTE, start)
        return result

    def _draw(self, slot: int, image: MapImage, corners: np.ndarray) -> None:
        gl = self._gl
        if self._uploaded[slot] is not image:
            # A texture that is refilled can keep the mipmaps of its last image on Mesa.
            gl.glDeleteTextures([self._textures[slot]])
            self._textures[slot], self._uploaded[slot] = int(gl.glGenTextures(1)), image
            gl.glBindTexture(gl.GL_TEXTURE_2D, self._textures[slot])
            self._upload(image)
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._textures[slot])
        gl.glBegin(gl.GL_TRIANGLE_FAN)
        for texel, corner in zip(_TEXTURE_CORNERS, corners.tolist(), strict=True):
            gl.glTexCoord2f(*texel)
            gl.glVertex4f(*corner)
        gl.glEnd()

    def _upload(self, image: MapImage) -> None:
        gl, flat = self._gl, self._gl.GL_TEXTURE_2D
        # Mipmaps keep far fringes from shimmering; a coarse map is magnified and needs none.
        refined = image.quality.averaged
        shrink = gl.GL_LINEAR_MIPMAP_LINEAR if refined else gl.GL_LINEAR
        gl.glTexParameteri(flat, gl.GL_GENERATE_MIPMAP, int(refined))
        gl.glTexParameteri(flat, gl.GL_TEXTURE_MIN_FILTER, shrink)
        gl.glTexParameterf(flat, gl.GL_TEXTURE_LOD_BIAS, -0.6)
        gl.glTexParameteri(flat, gl.GL_TEXTURE_WRAP_S, gl.GL_CLAMP_TO_EDGE)
        gl.glTexParameteri(flat, gl.GL_TEXTURE_WRAP_T, gl.GL_CLAMP_TO_EDGE)
        rows, columns = image.pixels.shape[:2]
        rgba, byte = gl.GL_RGBA, gl.GL_UNSIGNED_BYTE
        gl.glTexImage2D(flat, 0, rgba, columns, rows, 0, rgba, byte, image.pixels)
