"""Speed and endurance of the window.

xvfb-run -s "-screen 0 1600x1000x24" python tests/benchmarks/window.py [--actions 3000]
"""

import argparse
import ctypes
import gc
import math
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

from nfisac_gui import desktop

_FIRST_FRAME = """
import os, sys
from nfisac_gui import desktop
desktop.share_the_processor()
application = desktop.start_application()
from nfisac_gui.launch import launch
from nfisac_gui.scene.view import SceneView
paint = SceneView.paintEvent
def first(view, event):
    paint(view, event)
    if sys.argv[1] == "frame" or view.workspace.maps.scene:
        os._exit(0)
SceneView.paintEvent = first
launch(application, None, False, None)
"""


def launch_times():
    for goal in ("frame", "beam map"):
        times = []
        for _ in range(5):
            started = time.perf_counter()
            subprocess.run([sys.executable, "-c", _FIRST_FRAME, goal], check=True)
            times.append(time.perf_counter() - started)
        print(f"launch to first {goal}: {statistics.median(times):.2f} s (median of 5)")


class Meter:
    """Counts the 3D view's frames, and times the event loop's longest gap."""

    def __init__(self, gui):
        from PySide6.QtCore import QEvent, Qt, QTimer

        self.paints = 0
        self.stall = self.stall_with_painting = self._painting = 0.0
        self._last = self._started = time.perf_counter()
        self._timer = QTimer(interval=4, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._beat)
        self._timer.start()
        handle = type(gui.window).event

        def timed(event):
            started, paints = time.perf_counter(), event.type() == QEvent.Type.UpdateRequest
            handled = handle(gui.window, event)
            if paints:
                self._painting += time.perf_counter() - started
            return handled

        def counted(event):
            self.paints += 1
            type(gui.view).paintEvent(gui.view, event)

        gui.window.event, gui.view.paintEvent = timed, counted

    def _beat(self):
        before, self._last = self._last, time.perf_counter()
        self.stall_with_painting = max(self.stall_with_painting, self._last - before)
        self.stall = max(self.stall, self._last - before - self._painting)
        self._painting = 0.0

    def rate(self, count):
        self._timer.stop()
        return count / (time.perf_counter() - self._started)


def live_drag(gui, seconds=5):
    from PySide6.QtCore import QTimer
    from PySide6.QtTest import QTest

    from tests.gui.driver import point, wait

    start, tracks = gui.pixel_of("users.1"), set()
    x, y = start
    gui.drag(start, start + 5, release=False)
    gui.timeline.track_changed.connect(lambda: tracks.add(gui.timeline.track))

    def move():
        angle = 2 * time.perf_counter()
        QTest.mouseMove(gui.view, point((x + 50 * math.cos(angle), y + 25 * math.sin(angle))))

    mouse, meter = QTimer(interval=16), Meter(gui)
    mouse.timeout.connect(move)
    mouse.start()
    wait(1000 * seconds)
    mouse.stop()
    print(
        f"live drag: {meter.rate(len(tracks)):.1f} solutions/s, {meter.rate(meter.paints):.1f} "
        f"frames/s, longest stall {1e3 * meter.stall:.0f} ms beyond painting "
        f"({1e3 * meter.stall_with_painting:.0f} ms with it)"
    )
    gui.release(start)
    gui.settle()


def playback(gui):
    from tests.gui.driver import wait

    gui.run()
    maps = set()
    gui.maps.changed.connect(lambda: maps.add(gui.maps.scene.moment))
    gui.timeline.speed = gui.timeline.last_index / 40
    gui.timeline.play()
    meter = Meter(gui)
    wait(4000)
    frames, fresh = meter.rate(meter.paints), meter.rate(len(maps))
    print(f"playback: {frames:.1f} frames/s, {fresh:.1f} fresh beam maps/s")


def resident_megabytes():
    # The allocator keeps freed pages, which would pass for growth.
    ctypes.CDLL(None).malloc_trim(0)
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def endurance(actions, seed):
    from PySide6.QtWidgets import QApplication

    from tests.gui.monkey import Monkey

    errors = []
    sys.excepthook = lambda *error: (errors.append(error), sys.__excepthook__(*error))
    monkey = Monkey(seed)
    for count in range(1, actions + 1):
        monkey.act()
        if count % max(actions // 10, 1) == 0:
            # Measured on a fresh window each time, so that only what leaked is counted.
            monkey.close_in_mid_run()
            monkey.gui.settle()
            gc.collect()
            print(
                f"{count:6} actions: {resident_megabytes():.0f} MB, {len(gc.get_objects())} "
                f"objects, {len(QApplication.allWidgets())} widgets, "
                f"{threading.active_count()} threads",
                flush=True,
            )
    monkey.finish()
    print(f"{len(errors)} exceptions")
    return len(errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--actions", type=int, help="run this many random actions instead")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    desktop.share_the_processor()
    with tempfile.TemporaryDirectory() as home:
        os.environ["NFISAC_GUI_HOME"] = home
        application = desktop.start_application()
        from tests.gui.driver import Driver

        gui = None
        desktop.collect_garbage_on_gui_thread(application, lambda: gui and gui.document.in_gesture)
        failures = 0
        if arguments.actions:
            failures = endurance(arguments.actions, arguments.seed)
        else:
            launch_times()
            for measure in (playback, live_drag):
                gui = Driver()
                gui.settle()
                measure(gui)
                gui.close()
    desktop.leave(int(failures > 0))


if __name__ == "__main__":
    main()
