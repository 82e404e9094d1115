"""Maps as figure files."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.patches import Circle, Patch, Rectangle
from matplotlib.patheffects import withStroke

from nfisac.export import shading
from nfisac.export.maps import Map, Mark
from nfisac.export.style import figure_file, shortened
from nfisac.export.tables import write_csv
from nfisac.palette import COLORMAP
from nfisac.physics.fields import QUANTITY_NAMES

_NAMES = QUANTITY_NAMES | {"spectrum": "Spectrum"}
_MOST_LABELS = 14
_LABEL_PLACES = ((0, 7), (0, -7), (1, 0), (-1, 0), (0, 16), (0, -16))


def save_map(
    field: Map, path: str | Path, progress: Callable[[float], None] = lambda _share: None
) -> None:
    """A .pdf, .svg or .png figure, or its values as .csv. `progress` may raise to cancel."""
    if Path(path).suffix.lower() == ".csv":
        write_csv(path, field.header(), _reported_rows(field, progress))
        return
    width, height = field.plane.sides
    several = len(field.layers) > 1
    legend_rows = -(-min(len(field.layers), _MOST_LABELS) // 3) if several else 1
    inches = 0.5 + 0.17 * legend_rows + 2.45 * np.clip(height / width, 0.45, 1.4)
    words = "".join([field.title, *dict(field.layers), *(mark.name for mark in field.marks)])
    with figure_file(path, inches, words) as figure:
        figure.set_layout_engine("compressed")
        axes = figure.subplots()
        unit, factor = ("cm", 100.0) if max(width, height) < 1 else ("m", 1.0)
        if field.layers:
            scale, label = _paint(axes, field, factor)
            figure.colorbar(scale, ax=axes, label=label, fraction=0.06, pad=0.03)
        else:
            x_range, y_range = np.array([field.plane.u_range, field.plane.v_range]) * factor
            axes.set(xlim=x_range, ylim=y_range, aspect=1, facecolor="#11141A")
        offset = "" if field.floor is None else " offset"
        axes.set_xlabel(f"{_capitalised(field.plane.u_label)}{offset} ({unit})")
        axes.set_ylabel(f"{_capitalised(field.plane.v_label)}{offset} ({unit})")
        axes.set_title(shortened(field.title, 60))
        if several:
            shown = field.layers[:_MOST_LABELS]
            handles = [Patch(color=color) for _, color in shown]
            names = [shortened(name, 26) for name, _ in shown]
            figure.legend(handles, names, loc="outside upper center", ncols=3, handlelength=1)
        if field.outline:
            wide, high = (side * factor for side in field.outline)
            style: dict[str, Any] = {"fill": False, "ec": "w", "lw": 0.6, "ls": "--"}
            axes.add_patch(Rectangle((-wide / 2, -high / 2), wide, high, **style))
        axes.xaxis.set_inverted(field.reversed_axes[0])
        axes.yaxis.set_inverted(field.reversed_axes[1])
        for mark in field.marks:
            _draw_mark(axes, mark, field.plane.coordinates(mark.points) * factor, factor)
        figure.draw_without_rendering()
        _label_marks(axes, field, factor)


def _reported_rows(field: Map, progress: Callable[[float], None]) -> Iterator[list[float]]:
    for index, row in enumerate(field.rows()):
        if index % 10_000 == 0:
            progress(index / max(field.values[:1].size, index + 1))
        yield row


def _paint(axes: Axes, field: Map, factor: float) -> tuple[ScalarMappable, str]:
    """Draw the field; give the colour bar's scale and label."""
    level = shading.levels(field.values, field.tops, field.range_db)
    extent: Any = np.array([*field.plane.u_range, *field.plane.v_range]) * factor
    name, top, unit = (
        _NAMES[field.quantity],
        float(field.tops[0]),
        "W" if field.quantity == "power" else "",
    )
    colors: Any = COLORMAP
    if field.floor is not None:
        level = shading.stretched(field.values)[0]
        colors = ListedColormap(
            shading.local_colors(np.linspace(0, 1, 256), field.layers[0][1]) / 255
        )
    if len(level) > 1:
        axes.imshow(
            shading.in_colors(level, [c for _, c in field.layers])[..., :3],
            origin="lower",
            extent=extent,
        )
        greys = np.outer(shading.opacity(np.linspace(0, 1, 32)), np.ones(3))
        colors = LinearSegmentedColormap.from_list("", greys.tolist())
    else:
        axes.imshow(level[0], cmap=colors, vmin=0, vmax=1, origin="lower", extent=extent)
    if len(level) > 1 or field.quantity == "spectrum":
        name, top, unit = f"{name} over {'each beam’s' if len(level) > 1 else 'its'} peak", 1.0, ""
    axes.set_autoscale_on(False)
    if field.floor is not None:
        return ScalarMappable(Normalize(100 * field.floor, 100), colors), f"{name} (% of peak here)"
    if not np.isfinite(top):
        name, top, unit = f"{name}: the beam is off", 1.0, ""
    if not field.range_db:
        return ScalarMappable(Normalize(0, top), colors), f"{name} ({unit or 'linear'})"
    top_db = 10 * np.log10(top) + (30 if unit else 0)
    scale = ScalarMappable(Normalize(top_db - field.range_db, top_db), colors)
    return scale, f"{name} ({'dBm' if unit else 'dB'})"


def _draw_mark(axes: Axes, mark: Mark, places: np.ndarray, factor: float) -> None:
    halo = [withStroke(linewidth=1.8, foreground="black")]
    if len(places) > 1:
        axes.plot(*places.T, color="w", linewidth=0.7, path_effects=halo)
    if not mark.symbol:
        return
    if len(places) > 1:
        axes.plot(*places[0], "s", color="w", mfc="none", mew=0.6, ms=3.5, path_effects=halo)
    if mark.ring:
        axes.add_patch(
            Circle(tuple(places[-1]), mark.ring * factor, fill=False, ec="w", lw=0.4, alpha=0.5)
        )
    # Hollow in a scene, so that a focal spot shows through its own marker.
    face = mark.color if not mark.name else "none"
    style: dict[str, Any] = {"mec": mark.color if mark.name else "k", "mfc": face, "markersize": 5}
    axes.plot(
        *places[-1], mark.symbol, path_effects=halo, clip_on=not _inside(axes, places[-1]), **style
    )


def _label_marks(axes: Axes, field: Map, factor: float) -> None:
    """Each label takes the first place beside its mark that is free and inside the map."""
    taken: list[Any] = []
    for mark in [mark for mark in field.marks if mark.name][:_MOST_LABELS]:
        place = field.plane.coordinates(mark.points[-1]) * factor
        for side, lift in _LABEL_PLACES if _inside(axes, place) else ():
            text = axes.annotate(
                shortened(mark.name, 18),
                tuple(place),
                (6 * side, 1.25 * lift),
                textcoords="offset points",
                ha=("center", "left", "right")[side],
                va="center",
                color="w",
                fontsize=7.5,
                path_effects=[withStroke(linewidth=1.6, foreground="black")],
                in_layout=False,
            )
            box = text.get_window_extent()
            if all(axes.bbox.contains(*c) for c in box.corners()) and not box.count_overlaps(taken):
                taken.append(box)
                break
            text.remove()


def _inside(axes: Axes, place: np.ndarray) -> bool:
    return bool(axes.viewLim.expanded(1 + 1e-9, 1 + 1e-9).contains(*place))


def _capitalised(label: str) -> str:
    return label if len(label) == 1 else label.capitalize()
