"""The colour bar, and the map's values in words."""

from functools import cache

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient

from nfisac.export.shading import opacity
from nfisac.physics.fields import QUANTITY_NAMES
from nfisac.scenario.units import format_in_unit, to_db
from nfisac_gui.document.map_images import MapImage
from nfisac_gui.document.map_settings import SENSING, Beam, MapSettings
from nfisac_gui.document.shading import on_scale
from nfisac_gui.scene.canvas import Canvas
from nfisac_gui.style.theme import tinted

_BAR_WIDTH = 150
_MOST_BEAMS = 9
_MOST_STRIPS = 4
_ROW = 13
_LEFT = Qt.AlignmentFlag.AlignLeft


def value_text(value: float, settings: MapSettings) -> str:
    if not settings.range_db:
        return f"{value:.3g}" + (" W" if settings.quantity == "power" else "")
    if settings.quantity == "power" and value > 0:
        return format_in_unit(value, "power", "dBm", digits=3).replace("-", "−")
    return f"{round(to_db(value), 1) + 0.0:g} dB".replace("-", "−")


def reading(image: MapImage, values: np.ndarray) -> list[tuple[str, str]]:
    """The strongest beams at a point, as rows for the cursor's card."""
    strongest = sorted(np.argsort(-values)[:_MOST_BEAMS])
    return [
        (f"{beam.name[:24]}  {value_text(float(values[k]), image.settings)}", beam.color)
        for k in strongest
        for beam in [image.beams[k]]
    ]


def notes_of(image: MapImage, current: bool) -> list[str]:
    notes = [] if current else ["Catching up with the scene…"]
    as_printed = image.moment.track.scenario.model.echo == "as-printed"
    if as_printed and any(beam.key == SENSING for beam in image.beams):
        notes.append("Sensing beam: as-printed convention")
    return notes


def draw_legend(canvas: Canvas, image: MapImage, current: bool) -> None:
    """One scale for a single beam; for a few, a strip each, relative to its own peak."""
    settings, theme, single = image.settings, canvas.theme, len(image.beams) == 1
    crowded = len(image.beams) > _MOST_STRIPS
    beams = [Beam("", "Any beam", theme.text)] if crowded else image.beams
    quantity = QUANTITY_NAMES[settings.quantity]
    title = f"{quantity} · {beams[0].name[:20]}" if single else f"{quantity}, from each peak"
    notes = notes_of(image, current)
    if crowded:
        notes.append("Each beam has its owner's colour")
    names = 0 if single else min(max(canvas.text_box(b.name, 10).width() for b in beams), 70) + 6
    widths = [max(names, 40) + _BAR_WIDTH, canvas.text_box(title, 11, bold=True).width()]
    width = max(widths + [canvas.text_box(note, 10).width() for note in notes])
    card = QRectF(8, 8, width + 16, 42 + _ROW * (len(beams) + len(notes)))
    canvas.card(card)
    canvas.text_box(title, 11, bold=True)
    canvas.write(QRectF(16, 12, width, 16), title, theme.text, _LEFT)
    canvas.text_box("", 10)
    row = QRectF(16, 31, width, _ROW)
    for beam in beams:
        if not single:
            metrics = canvas.painter.fontMetrics()
            name = metrics.elidedText(beam.name, Qt.TextElideMode.ElideRight, int(names) - 4)
            canvas.write(row, name, theme.text, _LEFT)
        _draw_bar(canvas, row.adjusted(names, 2, 0, -2), None if single else beam.color)
        row.translate(0, _ROW)
    aligns = (_LEFT, Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignRight)
    for text, align in zip(_ticks(image), aligns, strict=True):
        canvas.write(row.adjusted(names, 0, 0, 2), text, theme.muted, align)
    for note in notes:
        row.translate(0, _ROW)
        canvas.write(row.adjusted(0, 2, 0, 2), note, theme.muted, _LEFT)


def _ticks(image: MapImage) -> list[str]:
    settings, single = image.settings, len(image.beams) == 1
    shares = np.array([0, 0.5, 1])
    values = 10 ** ((shares - 1) * settings.range_db / 10) if settings.range_db else shares
    if single:
        texts = [value_text(value * image.tops[0], settings) for value in values]
    else:
        texts = [value_text(value, MapSettings(range_db=settings.range_db)) for value in values]
    # A linear power is too long for three numbers to fit.
    middle = "" if len(texts[1]) > 9 else texts[1].split()[0]
    return [texts[0].split()[0], middle, texts[2]]


def _draw_bar(canvas: Canvas, box: QRectF, color: str | None) -> None:
    gradient = QLinearGradient(box.topLeft(), box.topRight())
    gradient.setStops(_stops(color))
    canvas.painter.fillRect(box, gradient)


@cache
def _stops(color: str | None) -> list[tuple[float, QColor]]:
    levels = np.linspace(0, 1, 16)
    if color:
        colors = [tinted(color, share) for share in opacity(levels)]
    else:
        colors = [QColor(*rgba) for rgba in on_scale(levels).tolist()]
    return list(zip(levels.tolist(), colors, strict=True))
