"""The choices that finish a figure: its size, words, limits, legend and ground."""

from dataclasses import dataclass

MM_AN_INCH = 25.4
COLUMNS_MM = {"one": 88.9, "two": 181.9}
"""The widths of an IEEE page."""
OUTSIDE = ("above", "below", "right")
INSIDE = ("upper left", "upper right", "lower left", "lower right")
Limits = tuple[float | None, float | None]


@dataclass(frozen=True)
class Look:
    """None leaves a choice to the figure."""

    width: float = COLUMNS_MM["one"]
    """In mm."""
    height: float | None = None
    title: str | None = None
    x_label: str | None = None
    y_label: str | None = None
    x_limits: Limits = (None, None)
    y_limits: Limits = (None, None)
    legend: str | None = None
    """One of `OUTSIDE`, "none", or for a chart one of `INSIDE`."""
    dark: bool = False
    dpi: float = 600

    @property
    def ink(self) -> str:
        return "#EEEEEE" if self.dark else "#000000"

    @property
    def ground(self) -> str:
        return "#101319" if self.dark else "#FFFFFF"

    @property
    def columns(self) -> float:
        return self.width / COLUMNS_MM["one"]
