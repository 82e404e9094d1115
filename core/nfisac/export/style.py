"""Matplotlib figures that fit an IEEE column, with embedded fonts."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from nfisac.errors import InputError
from nfisac.files.atomic import replacing

COLUMN_INCHES = 3.5
FIGURE_SUFFIXES = (".pdf", ".svg", ".png")
_FONTS = ("STIXGeneral", "DejaVu Sans")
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
    "pdf.fonttype": 42,
    "svg.fonttype": "path",
    "svg.hashsalt": "nfisac",
}
# Matplotlib's settings are global, and the window exports from worker threads.
_DRAWING = threading.Lock()


@contextmanager
def figure_file(path: str | Path, height: float, words: str) -> Iterator[Figure]:
    """A figure one column wide and `height` inches high, saved to `path` on leaving.

    `words` holds the users' text in it, for which fonts must be found.
    """
    if Path(path).suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(
            f"a figure must end in {', '.join(FIGURE_SUFFIXES)} or .csv", file=str(path)
        )
    with _DRAWING, matplotlib.rc_context():
        # The user's matplotlibrc and style are set aside, and come back on leaving.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE | {"font.family": _fonts_for(words)})
        figure = Figure(figsize=(COLUMN_INCHES, height), layout="constrained")
        yield figure
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=600)


def shortened(name: str, length: int = 28) -> str:
    return name if len(name) <= length else f"{name[: length - 1]}…"


def _fonts_for(words: str) -> list[str]:
    """The two bundled fonts, and for letters that they lack, installed fonts that have them."""
    families, missing = list(_FONTS), set(map(ord, words))
    installed = sorted(
        (font for font in font_manager.fontManager.ttflist if font.style == "normal"),
        key=lambda font: (font.name not in _FONTS, font.weight != 400, font.name),
    )
    for font in installed:
        if not missing:
            break
        with suppress(OSError, RuntimeError):
            covered = missing & font_manager.get_font(font.fname).get_charmap().keys()
            # That font has a placeholder for every letter.
            if covered and not font.name.startswith("Last Resort"):
                families.append(font.name)
                missing -= covered
    return list(dict.fromkeys(families))
