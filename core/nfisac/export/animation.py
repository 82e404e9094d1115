"""Frames as a GIF, or as an MP4 where ffmpeg is installed."""

import itertools
import shutil
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from nfisac.errors import InputError
from nfisac.files.atomic import replacing

_LAST_FRAME_MS = 1500


def animation_suffixes() -> tuple[str, ...]:
    return (".gif", ".mp4") if shutil.which("ffmpeg") else (".gif",)


def save_animation(frames: Iterable[np.ndarray], path: str | Path, rate: float) -> None:
    """`frames` are (rows, columns, 3) bytes, all of one size, at `rate` a second."""
    suffix = Path(path).suffix.lower()
    if suffix not in animation_suffixes():
        raise InputError("must end in .gif, or in .mp4 once ffmpeg is installed", file=str(path))
    with replacing(path) as scratch:
        (_write_gif if suffix == ".gif" else _write_mp4)(iter(frames), scratch, rate)


def _write_gif(frames: Iterator[np.ndarray], path: Path, rate: float) -> None:
    from PIL import Image

    method = Image.Quantize.FASTOCTREE
    first, *rest = (Image.fromarray(frame).quantize(255, method) for frame in frames)
    durations = [round(1000 / rate)] * len(rest) + [_LAST_FRAME_MS]
    first.save(path, save_all=True, append_images=rest, duration=durations if rest else 0, loop=0)


def _write_mp4(frames: Iterator[np.ndarray], path: Path, rate: float) -> None:
    first = next(frames)
    command = ["ffmpeg", "-loglevel", "fatal", "-f", "rawvideo", "-pixel_format", "rgb24"]
    command += ["-video_size", f"{first.shape[1]}x{first.shape[0]}", "-framerate", str(rate)]
    # Players expect 4:2:0 colour, which needs even sides.
    command += ["-i", "-", "-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2", "-pix_fmt", "yuv420p", str(path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as encoder:
        assert encoder.stdin
        with suppress(BrokenPipeError):
            for frame in itertools.chain([first], frames):
                encoder.stdin.write(frame.tobytes())
        complaint = encoder.communicate()[1].decode(errors="replace").strip()
    if encoder.returncode:
        raise OSError(f"ffmpeg failed. {complaint}")
