import subprocess

import numpy as np
import pytest

import nfisac
from nfisac.export import animation


def test_an_mp4_is_written_where_ffmpeg_is_installed_and_else_refused(tmp_path):
    frames = [np.full((61, 81, 3), level, np.uint8) for level in (0, 120, 240)]
    if ".mp4" not in animation.animation_suffixes():
        with pytest.raises(nfisac.InputError, match="ffmpeg"):
            animation.save_animation(frames, tmp_path / "a.mp4", 10)
        return
    animation.save_animation(frames, tmp_path / "a.mp4", 10)
    decode = [
        "ffmpeg",
        "-v",
        "error",
        "-i",
        tmp_path / "a.mp4",
        "-f",
        "rawvideo",
        "-pix_fmt",
        "gray",
        "-",
    ]
    decoded = np.frombuffer(subprocess.check_output(decode), np.uint8).reshape(3, 62, 82)
    assert decoded[:, 30, 40] == pytest.approx([0, 120, 240], abs=4)
