"""Why no window opens, in Qt's own words where they are true."""

import os
import subprocess
import sys


def test_a_wrong_platform_is_not_blamed_on_the_display():
    settings = os.environ | {"QT_QPA_PLATFORM": "xbc"}
    command = [sys.executable, "-m", "nfisac_gui"]
    done = subprocess.run(command, env=settings, capture_output=True, text=True, check=False)
    assert done.returncode == 2 and "the display" not in done.stderr
    assert 'Could not find the Qt platform plugin "xbc"' in done.stderr and "xcb" in done.stderr
