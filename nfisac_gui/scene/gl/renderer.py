"""The one thread that holds the OpenGL context.

It draws off screen. So one path serves the window and images of any size, docks float freely, no
shader compiles on the GUI thread, and a machine without OpenGL loses the beams and nothing else.
"""

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from queue import SimpleQueue
from typing import TypeVar

from PySide6.QtGui import QOffscreenSurface

from nfisac_gui.scene.gl.device import Device, OpenGLMissingError, core_profile

T = TypeVar("T")


class Renderer:
    def __init__(self) -> None:
        self._surface = QOffscreenSurface()
        self._surface.setFormat(core_profile())
        self._surface.create()
        self._queue: SimpleQueue[tuple[Callable, Future] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="nfisac OpenGL", daemon=True)
        self._thread.start()
        atexit.register(self._close)

    def submit(self, draw: Callable[[Device], T]) -> Future[T]:
        """The future fails with `OpenGLMissingError` where there is no OpenGL."""
        future: Future[T] = Future()
        self._queue.put((draw, future))
        return future

    def _serve(self) -> None:
        device, problem = None, None
        try:
            device = Device(self._surface)
        except OpenGLMissingError as error:
            problem = error
        while job := self._queue.get():
            draw, future = job
            try:
                if problem:
                    raise problem
                future.set_result(draw(device))
            except Exception as error:
                future.set_exception(error)
            del job, draw, future
        if device:
            device.close()

    def _close(self) -> None:
        # Qt aborts if it must destroy a context that is current on another thread.
        self._queue.put(None)
        self._thread.join(10)


renderer = cache(Renderer)
