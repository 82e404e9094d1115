"""The decisions of run.py. Its installing is what sets up this very test run."""

import subprocess
import sys
from pathlib import Path

import pytest

import run
from nfisac_gui.debian import debian_package


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libxcb-icccm.so.4", "libxcb-icccm4"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
        ("libX11-xcb.so.1", "libx11-xcb1"),
        ("libEGL.so.1", "libegl1"),
        ("libdbus-1.so.3", "libdbus-1-3"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
    ],
)
def test_libraries_map_to_debian_packages(library, package):
    assert debian_package(library) == package


def test_without_the_right_to_install_it_prints_the_command(monkeypatch):
    monkeypatch.setattr(run.os, "geteuid", lambda: 1000, raising=False)
    monkeypatch.setattr(run.shutil, "which", lambda name: name)
    monkeypatch.setattr(run, "succeeds", lambda *command: False)
    with pytest.raises(SystemExit, match=r"sudo apt-get install -y \S+ xauth xvfb\n"):
        run.install_system_packages(["xvfb", "xauth", "xvfb"])


def test_without_a_display_it_solves_and_draws_in_the_terminal(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run, "PYTHON", sys.executable)
    monkeypatch.setattr(run, "install", lambda testing: None)
    monkeypatch.setattr(run, "has_display", lambda: False)
    assert run.main([]) == 0
    assert "no display" in capfd.readouterr().out
    written = {path.name for path in Path("nfisac-output").iterdir()}
    assert {"result.json", "convergence.png", "beam-map.png"} <= written


def test_it_finds_what_qt_lacks_with_nothing_installed():
    bare = [sys.executable, "-S", "-E", "-c", "import run; print(run.missing_for_qt())"]
    done = subprocess.run(bare, cwd=run.ROOT, capture_output=True, text=True, check=False)
    assert done.stdout.startswith("["), done.stderr
