import subprocess

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence
from scipy.ndimage import uniform_filter

import nfisac
from nfisac.export.animation import save_animation

COLORS = np.array([[46, 155, 230], [230, 159, 0], [0, 168, 120]], np.uint8)
FRAMES = [np.tile(color, (61, 81, 1)) for color in COLORS]


def test_an_mp4_needs_no_ffmpeg_on_the_path_and_keeps_its_colours(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    save_animation(FRAMES, tmp_path / "a.mp4", 10)
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-i", tmp_path / "a.mp4", "-pix_fmt", "rgb24"]
    played = subprocess.run([*command, "-f", "rawvideo", "-"], capture_output=True, check=True)
    assert b"yuv420p(tv, bt709, progressive)" in played.stderr
    decoded = np.frombuffer(played.stdout, np.uint8).reshape(3, 62, 82, 3)
    assert np.abs(decoded.astype(int) - COLORS[:, None, None]).max() <= 4


@pytest.mark.parametrize("suffix", [".gif", ".mp4"])
def test_a_film_that_cannot_be_made_says_why_and_leaves_nothing(tmp_path, suffix):
    for frames, name, cause in (
        (FRAMES, "missing/a", "the folder .*missing does not exist"),
        ([], "a", "no frames"),
        ([FRAMES[0], FRAMES[1][1:]], "a", "changed its size"),
    ):
        with pytest.raises(nfisac.InputError, match=cause):
            save_animation(frames, tmp_path / f"{name}{suffix}", 10)
    assert not list(tmp_path.iterdir())


def test_ffmpeg_s_own_complaint_is_passed_on(tmp_path):
    with pytest.raises(nfisac.InputError, match=r"ffmpeg failed: .*\w"):
        save_animation(FRAMES, tmp_path / "a.mp4", -1)


def test_a_gif_of_soft_glows_neither_bands_nor_flickers(tmp_path):
    y, x = np.indices((160, 240))

    def frame(shift):
        spots = ((40 + shift, 50), (150, 60), (170, 110))
        glows = [np.exp(-((x - a) ** 2 + (y - b) ** 2) / 1500) for a, b in spots]
        return np.rint(16 + 0.6 * np.stack(glows, axis=-1) @ COLORS).astype(np.uint8)

    frames = np.array([frame(shift) for shift in (0, 10, 20)])
    save_animation(frames, tmp_path / "a.gif", 30)
    with Image.open(tmp_path / "a.gif") as film:
        shown = np.array([np.array(f.convert("RGB")) for f in ImageSequence.Iterator(film)])
    still = (frames == frames[0]).all(axis=(0, 3))
    assert 0.3 < still.mean() < 0.9 and (shown[:, still] == shown[0, still]).all()
    assert (shown[(frames == 16).all(axis=-1)] == 16).all()

    def seen_error(picture):
        """The eye averages a few pixels, so a band is an error that outlasts a blur."""
        return np.abs(uniform_filter(picture.astype(float) - frames[0], (4, 4, 0))).mean()

    undithered = np.array(Image.fromarray(frames[0]).quantize(255).convert("RGB"))
    assert seen_error(shown[0]) < 0.6 * seen_error(undithered)
