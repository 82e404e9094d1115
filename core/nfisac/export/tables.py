"""CSV files in which users' text stays text."""

import codecs
import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from nfisac.files.atomic import replacing


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """UTF-8. Excel needs a byte-order mark to see that, but not in a file of plain ASCII."""
    with replacing(path) as scratch:
        with scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
            writer = csv.writer(stream)
            writer.writerow(map(_cell, header))
            writer.writerows([_cell(value) for value in row] for row in rows)
        if not (content := scratch.read_bytes()).isascii():
            scratch.write_bytes(codecs.BOM_UTF8 + content)


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe leads."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if isinstance(value, float) and math.isnan(value) else value
