"""The view that a scenario file asks for, in the [window] table that the library ignores."""

from typing import Annotated

from nfisac.errors import InputError
from nfisac.files.toml import parse_toml
from nfisac.physics.fields import QUANTITY_NAMES
from nfisac.physics.planes import PLANES
from nfisac.scenario.schema import Choice, Quantity, Table, Text, validate
from nfisac_gui.document.map_settings import ALL, AUTO, NONE, RANGES_DB, SHEETS, MapSettings


class StoredView(Table):
    yaw: Annotated[float | None, Quantity("", "", "angle", -7, 7, optional=True)] = None
    pitch: Annotated[float | None, Quantity("", "", "angle", -0.35, 1.571, optional=True)] = None
    beam: Annotated[str, Text("", "")] = ALL
    quantity: Annotated[str, Choice("", "", tuple(QUANTITY_NAMES))] = "gain"
    range_db: Annotated[int, Quantity("", "", "count", 0, 60)] = MapSettings.range_db
    space: Annotated[str, Choice("", "", (AUTO, SHEETS, NONE))] = AUTO
    slice: Annotated[str, Choice("", "", (*PLANES, NONE))] = NONE

    @property
    def settings(self) -> MapSettings:
        span = min(RANGES_DB, key=lambda span: abs(span - self.range_db))
        return MapSettings(self.beam, self.quantity, span, self.space, self.slice)  # type: ignore[arg-type]


def stored_view(text: str | None) -> tuple[StoredView, str]:
    """The view in a valid scenario file, and what is wrong with it, if anything."""
    try:
        window = parse_toml(text or "").get("window", {})
        return validate(StoredView, window.get("view", {}) if type(window) is dict else window), ""
    except InputError as error:
        return StoredView(), f"The file's view was not used: {error.under('window.view')}"
