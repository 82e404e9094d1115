"""Columns of numbers as people paste and save them: from spreadsheets, MATLAB, Python or TOML."""

import csv
import re
from dataclasses import dataclass

from nfisac.errors import InputError
from nfisac.scenario.units import Kind, parse_quantity, unit_of, with_unit

MAX_TABLE_BYTES = 8 << 20
_NUMBER = re.compile(r"""["'=\s]*[-+−–]?\s*([.,]?\d|λ|lambda\b|pi\b|π)""", re.IGNORECASE)
_TITLE = re.compile(r"\s*(.*?)(?:\s*[(\[](.*)[)\]]|(?:[_/]\s*|\s+in\s+|\s+)(\S+))?\s*")
_LABELS = re.compile(r"|#|n|no\.?|nr\.?|i|id|idx|index|element|antenna|path|name|label|unnamed.*")
_BRACKETED = re.compile(r"\s*(?:[\w.]+\s*=\s*)?(?:[\w.]*\(\s*)?\[(.*)\][\s);]*", re.DOTALL)
_SPACED = re.compile(r"\s*[^\s,]+(,\d\S*)?(\s+[-+−]?\d[^\s,]*(,\d\S*)?)+\s*")
# A unit or a bracket belongs to the word before it.
_BLANKS = re.compile(r"\s+(?![(\[\s°]|([cmμu]?m|λ|lambda|deg|rad)\b)")
_FOREIGN_UNITS = ("in", "inch", "inches", "ft", "feet", "mil", "mils")
_DELIMITERS = "\t;|,"


@dataclass(frozen=True)
class Column:
    kind: Kind
    names: tuple[str, ...]
    """What a header may call it."""


OFFSETS = (
    Column("length", ("x", "a", "u", "across", "width", "horizontal")),
    Column("length", ("y", "b", "v", "up", "height", "vertical")),
)
PATHS = (
    Column("number", ("re", "real")),
    Column("number", ("im", "imag")),
    Column("angle", ("dep az", "departure az", "departure azimuth")),
    Column("angle", ("dep el", "departure el", "departure elevation")),
    Column("angle", ("arr az", "arrival az", "arrival azimuth")),
    Column("angle", ("arr el", "arrival el", "arrival elevation")),
)


def read_table(
    text: str, columns: tuple[Column, ...], unit: str, wavelength: float
) -> list[list[str]]:
    """Rows of valid quantities, each with its unit: its own, the header's, or else `unit`.

    Raises `InputError`, naming the line. Offsets may come as one column, as two rows, or with a
    third coordinate that does not vary.
    """
    header, rows = _cells(text)
    if not rows:
        raise InputError("there are no numbers")
    width = max(len(cells) for _, cells in rows)
    if columns == OFFSETS and not header and len(rows) <= 2 and width > 3:
        if len({len(cells) for _, cells in rows}) > 1:
            raise InputError(f"line {rows[-1][0]} is not as long as the line above it")
        crosswise = zip(*(cells for _, cells in rows), strict=True)
        rows, width = [(rows[0][0], list(cells)) for cells in crosswise], len(rows)
    for line, cells in rows:
        if len(cells) != width:
            raise InputError(
                f"line {line} has {len(cells)} of {width} values: {' '.join(cells)[:40]}"
            )
    places = _places(header, [cells for _, cells in rows], columns)
    units = [_unit(header, k, c.kind) or unit for k, c in zip(places, columns, strict=False)]
    table = []
    for line, cells in rows:
        row = ["0"] * len(columns)
        try:
            for k, (place, column) in enumerate(zip(places, columns, strict=False)):
                row[k] = with_unit(cells[place], units[k] * (column.kind != "number"))
                parse_quantity(row[k], column.kind, wavelength)
        except InputError as error:
            raise InputError(f"line {line}: {error.reason}") from None
        table.append(row)
    return table


def _cells(text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, if there is one, and the cells of each line of numbers with its number."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")
    if bracketed := _BRACKETED.fullmatch(text):
        text = re.sub(r"[\[(]", "", re.sub(r"[\])][ \t]*,?|;", "\n", bracketed[1]))
    lines = [
        (k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip(f' "{_DELIMITERS}')
    ]
    numeric = [line for _, line in lines if re.search(r"\d", line) and line.lstrip()[0] not in "#%"]
    delimiter = _delimiter(numeric[-50:])
    header: list[str] = []
    rows: list[tuple[int, list[str]]] = []
    for number, line in lines:
        remark = line.lstrip()[0] in "#%" and line.lstrip()[1:2] != delimiter
        cells = _split(line.lstrip("#% ") if remark else line, delimiter)
        numbers = [bool(_NUMBER.match(cell)) for cell in cells]
        if not remark and any(numbers) and (rows or all(numbers[1:]) or sum(numbers) > 1):
            # pandas heads unnamed columns with their numbers.
            if not rows and cells == ["", *map(str, range(len(cells) - 1))]:
                header = cells
            else:
                rows.append((number, cells))
        elif not rows:
            in_brackets = all(re.fullmatch(r"([(\[].*[)\]]|[cm]?m|λ)?", cell) for cell in cells)
            # A line of units belongs to the names above it.
            joined = [f"{name} {cell}" for name, cell in zip(header, cells, strict=False)]
            header = joined if in_brackets and len(cells) == len(header) else cells
        elif not remark and cells != header:
            raise InputError(f"line {number} is not a row of numbers: {line.strip()[:40]}")
    while rows and not any(cells[0] for _, cells in rows):
        header, rows = header[1:], [(number, cells[1:]) for number, cells in rows]
    return header, rows


def _delimiter(lines: list[str]) -> str:
    """A comma is a decimal point wherever something else parts the values; empty for blanks."""
    for mark in _DELIMITERS:
        if 2 * sum(mark in line.strip(mark + " ") for line in lines) > len(lines):
            return "" if mark == "," and all(map(_SPACED.fullmatch, lines)) else mark
    return ""


def _split(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        line, delimiter = _BLANKS.sub("\t", line.strip("\t;, ")), "\t"
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    cells = [cell.strip().strip("=\"'\u200b") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _name_and_unit(title: str, kind: Kind) -> tuple[str, str]:
    found = _TITLE.fullmatch(title)
    assert found
    try:
        return found[1].lower(), unit_of(f"1 {found[2] or found[3] or ''}", kind)
    except InputError:
        if (found[2] or found[3] in _FOREIGN_UNITS) and kind != "number":
            raise InputError(f'the header "{title[:40]}" names no known unit of {kind}') from None
        return title.lower(), ""


def _unit(header: list[str], place: int, kind: Kind) -> str:
    return _name_and_unit(header[place], kind)[1] if place < len(header) else ""


def _places(header: list[str], rows: list[list[str]], columns: tuple[Column, ...]) -> list[int]:
    """Where each column is: by its name in the header, or else in order."""
    values = list(zip(*rows, strict=True))
    titles = [re.sub(r"[(\[].*", "", title).lower().strip() for title in header[: len(values)]]
    words = [set(re.split(r"[\W_]+", title)) for title in titles]
    named = [
        [k for k, has in enumerate(words) if any(set(name.split()) <= has for name in column.names)]
        for column in columns
    ]
    places, flat = list(range(len(values))), [len(set(cells)) == 1 for cells in values]
    if all(len(found) == 1 for found in named) and len({k for (k,) in named}) == len(columns):
        places = [k for (k,) in named] + [k for k, has in enumerate(words) if "z" in has]
    elif len(places) > 1:
        counted = values[0] in (tuple(str(k + s) for k in range(len(rows))) for s in (0, 1))
        spare = len(places) > len(columns) and not (len(places) == 3 and flat[2])
        labelled = (titles and _LABELS.fullmatch(titles[0])) or not _NUMBER.match(values[0][0])
        places = places[1:] if labelled or (counted and spare) else places
    if columns == OFFSETS and len(places) == 3:
        if not (level := [k for k in places if flat[k]]):
            raise InputError("three coordinates vary, but a layout is flat; give two in its plane")
        places.remove(level[-1])
    if len(places) != len(columns) and not (columns == OFFSETS and len(places) == 1):
        names = ", ".join(column.names[0] for column in columns)
        raise InputError(f"there are {len(places)} columns, but these are wanted: {names}")
    return places
