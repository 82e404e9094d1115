"""Matplotlib figures that fit an IEEE column, with embedded fonts."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from nfisac.errors import InputError
from nfisac.files.atomic import replacing

COLUMN_INCHES = 3.5
FIGURE_SUFFIXES = (".pdf", ".svg", ".png")
# For names in scripts that the two bundled fonts lack.
_FALLBACK_FONTS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "legend.fontsize": 8,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.2,
    "legend.frameon": False,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "grid.linewidth": 0.4,
    "grid.color": "#d8d8d8",
    "lines.linewidth": 1.1,
    "lines.markersize": 3.8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "path",
    "svg.hashsalt": "nfisac",
    "savefig.bbox": "standard",
}
# Matplotlib's settings are global, and the window exports from worker threads.
_DRAWING = threading.Lock()


@contextmanager
def figure_file(path: str | Path, height: float) -> Iterator[Figure]:
    """A figure one column wide and `height` inches high, saved to `path` on leaving."""
    if Path(path).suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(
            f"a figure must end in {', '.join(FIGURE_SUFFIXES)} or .csv", file=str(path)
        )
    with _DRAWING, matplotlib.rc_context(_STYLE | {"font.family": _fonts()}):
        figure = Figure(figsize=(COLUMN_INCHES, height), layout="constrained")
        yield figure
        with replacing(path) as scratch, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(scratch, dpi=600)


def shortened(name: str, length: int = 28) -> str:
    return name if len(name) <= length else f"{name[: length - 1]}…"


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["STIXGeneral", "DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
