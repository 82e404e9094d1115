"""The OpenGL calls, on a core profile. All but the constructor's belong to one thread."""

import ctypes
import sys
from collections.abc import Callable
from importlib import resources
from typing import Any

import numpy as np
from PySide6.QtGui import QImage, QOffscreenSurface, QOpenGLContext, QSurfaceFormat

from nfisac_gui.scene.gl.shot import DATA_ROWS, Shot

_TILE = 2048
_PROBE_SIDE = 64
_SAMPLERS = ("volumes", "sheets", "slice", "detail")
_LINUX_ADVICE = (
    "Install Mesa (Debian or Ubuntu: sudo apt install libgl1 libglx-mesa0 libgl1-mesa-dri), "
    "or try starting with LIBGL_ALWAYS_SOFTWARE=1."
)


class OpenGLMissingError(RuntimeError):
    def __init__(self, cause: object) -> None:
        advice = _LINUX_ADVICE if sys.platform == "linux" else "Update the graphics driver."
        super().__init__(
            f"Drawing the beams needs OpenGL 3.3, which is not working here ({cause}). {advice} "
            "Everything else works without it."
        )


def core_profile() -> QSurfaceFormat:
    wanted = QSurfaceFormat()
    # Left to itself, Qt may choose OpenGL ES.
    wanted.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    wanted.setVersion(3, 3)
    return wanted


class Device:
    def __init__(self, surface: QOffscreenSurface) -> None:
        """Raises `OpenGLMissingError`."""
        self._context = context = QOpenGLContext()
        context.setFormat(core_profile())
        if not (context.create() and context.makeCurrent(surface)):
            raise OpenGLMissingError("no context could be made")
        if context.isOpenGLES() or context.format().version() < (3, 3):
            context.doneCurrent()
            raise OpenGLMissingError("the driver offers an older or an embedded version")
        self._programs: dict[str, tuple[int, int]] = {}
        self._targets: dict[tuple[int, int], int] = {}
        self._textures: dict[int, tuple[int, np.ndarray]] = {}
        try:
            self._gl = _load_opengl()
            self._make_buffers()
        except Exception as error:  # PyOpenGL has no one error for a library that it cannot load.
            context.doneCurrent()
            raise OpenGLMissingError(error) from error

    def close(self) -> None:
        self._context.doneCurrent()
        del self._context

    def draw(
        self,
        shot: Shot,
        width: int,
        height: int,
        steps: float,
        strip: int = _TILE,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> QImage | None:
        """The beams on a clear background, in strips of so many rows; None if cancelled."""
        gl, strip = self._gl, min(strip, _TILE)
        self._prepare(shot, shot.data(steps, probing=False))
        image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
        pixels = np.frombuffer(image.bits(), np.uint8)
        gl.glPixelStorei(gl.GL_PACK_ROW_LENGTH, width)
        for top in range(0, height, strip):
            for left in range(0, width, _TILE):
                if cancelled():
                    return None
                columns, rows = min(width - left, _TILE), min(height - top, strip)
                part = left / width, top / height, (left + columns) / width, (top + rows) / height
                self._shade(gl.GL_TRIANGLES, shot.triangles(*part), columns, rows)
                start = pixels[4 * (top * width + left) :]
                gl.glReadPixels(0, 0, columns, rows, gl.GL_BGRA, gl.GL_UNSIGNED_BYTE, start)
        return image

    def probe(self, shot: Shot, points: np.ndarray) -> np.ndarray:
        """(n, 2): how much of each point shows through the beams, and 1 if a board hides it."""
        gl, side = self._gl, _PROBE_SIDE
        self._prepare(shot, shot.data(10, probing=True))
        self._shade(gl.GL_POINTS, shot.probes(points, side), side, side)
        found = np.empty((side**2, 4), np.uint8)
        gl.glPixelStorei(gl.GL_PACK_ROW_LENGTH, side)
        gl.glReadPixels(0, 0, side, side, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, found)
        return found[: len(points), :2] / 255

    def _shade(self, primitive: int, vertices: np.ndarray, columns: int, rows: int) -> None:
        gl = self._gl
        gl.glViewport(0, 0, columns, rows)
        self._use_target(columns, rows)
        gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)
        gl.glBufferData(gl.GL_ARRAY_BUFFER, vertices.nbytes, vertices, gl.GL_STREAM_DRAW)
        gl.glDrawArrays(primitive, 0, len(vertices))

    def _make_buffers(self) -> None:
        gl = self._gl
        gl.glBindVertexArray(gl.glGenVertexArrays(1))
        gl.glBindBuffer(gl.GL_ARRAY_BUFFER, gl.glGenBuffers(1))
        for slot, (size, start) in enumerate(((3, 0), (4, 12))):
            gl.glEnableVertexAttribArray(slot)
            # The raw call: the wrapped one files the pointer under a context that it may not find.
            pointer = gl.glVertexAttribPointer.baseFunction
            pointer(slot, size, gl.GL_FLOAT, False, 28, ctypes.c_void_p(start))
        gl.glEnable(gl.GL_DEPTH_TEST)
        gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)

    def _use_target(self, columns: int, rows: int) -> None:
        """One of few sizes, and no larger than need be: clearing it takes time."""
        gl, size = self._gl, (1 << (columns - 1).bit_length(), 1 << (rows - 1).bit_length())
        if size not in self._targets:
            self._targets[size] = gl.glGenFramebuffers(1)
            gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._targets[size])
            for kind, role in (
                (gl.GL_RGBA8, gl.GL_COLOR_ATTACHMENT0),
                (gl.GL_DEPTH_COMPONENT16, gl.GL_DEPTH_ATTACHMENT),
            ):
                gl.glBindRenderbuffer(gl.GL_RENDERBUFFER, buffer := gl.glGenRenderbuffers(1))
                gl.glRenderbufferStorage(gl.GL_RENDERBUFFER, kind, *size)
                gl.glFramebufferRenderbuffer(gl.GL_FRAMEBUFFER, role, gl.GL_RENDERBUFFER, buffer)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._targets[size])

    def _prepare(self, shot: Shot, data: np.ndarray) -> None:
        gl = self._gl
        if (defines := shot.defines) not in self._programs:
            self._programs[defines] = self._compiled(defines)
        program, location = self._programs[defines]
        gl.glUseProgram(program)
        gl.glUniform4fv(location, DATA_ROWS, data)
        if beams := shot.beams:
            unit, kind = (1, gl.GL_TEXTURE_2D_ARRAY) if beams.flat else (0, gl.GL_TEXTURE_3D)
            self._upload(unit, kind, beams.texels)
        for unit, image in enumerate(shot.slices, 2):
            self._upload(unit, gl.GL_TEXTURE_2D, image.pixels)

    def _compiled(self, defines: str) -> tuple[int, int]:
        gl, folder = self._gl, resources.files(__package__)
        head = f"#version 330 core\n{defines}"
        program = gl.glCreateProgram()
        for kind, suffix in ((gl.GL_VERTEX_SHADER, "vert"), (gl.GL_FRAGMENT_SHADER, "frag")):
            shader = gl.glCreateShader(kind)
            gl.glShaderSource(shader, head + (folder / f"rays.{suffix}").read_text("utf-8"))
            gl.glCompileShader(shader)
            if not gl.glGetShaderiv(shader, gl.GL_COMPILE_STATUS):
                raise OpenGLMissingError(gl.glGetShaderInfoLog(shader).decode(errors="replace"))
            gl.glAttachShader(program, shader)
        gl.glLinkProgram(program)
        if not gl.glGetProgramiv(program, gl.GL_LINK_STATUS):
            raise OpenGLMissingError("the driver cannot link the shaders")
        gl.glUseProgram(program)
        for unit, name in enumerate(_SAMPLERS):
            gl.glUniform1i(gl.glGetUniformLocation(program, name), unit)
        return program, gl.glGetUniformLocation(program, "data")

    def _upload(self, unit: int, kind: int, texels: np.ndarray) -> None:
        gl, old = self._gl, self._textures.get(unit)
        if old and old[1] is texels:
            return
        gl.glActiveTexture(gl.GL_TEXTURE0 + unit)
        if old:
            # A texture that is refilled can keep the mipmaps of its last image on Mesa.
            gl.glDeleteTextures([old[0]])
        self._textures[unit] = (name := int(gl.glGenTextures(1)), texels)
        gl.glBindTexture(kind, name)
        if kind == gl.GL_TEXTURE_2D:
            sides = texels.shape[1::-1]
            gl.glTexImage2D(
                kind, 0, gl.GL_RGBA8, *sides, 0, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, texels
            )
        else:
            lobes, z, y, x, _ = texels.shape
            size = (x, y, lobes * z) if kind == gl.GL_TEXTURE_3D else (x, z, lobes)
            gl.glTexImage3D(kind, 0, gl.GL_RG8, *size, 0, gl.GL_RG, gl.GL_UNSIGNED_BYTE, texels)
        shrink = gl.GL_LINEAR
        if kind != gl.GL_TEXTURE_3D:
            # Fringes that are finer than a pixel must fade, not shimmer.
            gl.glGenerateMipmap(kind)
            shrink = gl.GL_LINEAR_MIPMAP_LINEAR
        gl.glTexParameteri(kind, gl.GL_TEXTURE_MIN_FILTER, shrink)
        for side in (gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T, gl.GL_TEXTURE_WRAP_R):
            gl.glTexParameteri(kind, side, gl.GL_CLAMP_TO_EDGE)


def _load_opengl() -> Any:
    import OpenGL

    # Checking after each call is slow, and trips over errors that others left behind.
    OpenGL.ERROR_CHECKING = False
    from OpenGL import GL

    return GL
