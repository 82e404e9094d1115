"""The named columns of a .csv, .npz or .mat table of paths, and what each stands for."""

import csv
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nfisac.errors import InputError
from nfisac.files.text import read_text
from nfisac.results.arrays import array_names, read_arrays

SUFFIXES = (".csv", ".tsv", ".txt", ".npz", ".mat")
_MAX_CSV_BYTES = 32 << 20
ANGLES = {
    "nfisac": ("departure_azimuth", "departure_elevation", "arrival_azimuth", "arrival_elevation"),
    "DeepMIMO": ("aod_az", "aod_el", "aoa_az", "aoa_el"),
    "older DeepMIMO": ("dod_phi", "dod_theta", "doa_phi", "doa_theta"),
    "Sionna": ("phi_t", "theta_t", "phi_r", "theta_r"),
}
KNOWN = (
    *(name for names in ANGLES.values() for name in names),
    *("user", "gain", "gain_re", "gain_im", "power", "phase", "tau", "rx_pos", "tx_pos", *"xyz"),
)
_SYNONYMS = dict.fromkeys(("ue", "rx", "receiver", "user_id", "ue_id", "rx_id"), "user")
_SYNONYMS |= dict.fromkeys(("re", "real", "a_re", "a_real", "gain_real"), "gain_re")
_SYNONYMS |= dict.fromkeys(("im", "imag", "a_im", "a_imag", "gain_imag"), "gain_im")
_SYNONYMS |= {"a": "gain"}
_UNIT = re.compile(r"_(deg|rad|dbw|dbm|db|w|m|s|ns)(?:rees?|ians?)?$")
_BLANKS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")


class Column(NamedTuple):
    title: str
    """As the file has it."""
    unit: str
    values: np.ndarray


def meaning(title: str) -> tuple[str, str]:
    """The usual name and any unit: ("aod_az", "deg") for "AoD az (°)"."""
    plain = unicodedata.normalize("NFKC", title).lower().replace("°", " deg")
    plain = "_".join(re.findall(r"[^\W_]+", plain))
    unit = _UNIT.search(plain)
    name = plain[: unit.start()] if unit else plain
    return _SYNONYMS.get(name, name), unit[1] if unit else ""


def titles_of(path: Path) -> list[str]:
    return array_names(path) if path.suffix.lower() in (".npz", ".mat") else _rows(path)[0][1]


def read_columns(path: Path) -> tuple[dict[str, Column], list[str]]:
    """Those that are known, by their usual names, and the titles of the others."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError("a table of paths must end in .csv, .npz or .mat")
    titles, columns = titles_of(path), dict[str, Column]()
    wanted = [title for title in titles if meaning(title)[0] in KNOWN]
    binary = path.suffix.lower() in (".npz", ".mat")
    found = read_arrays(path, wanted) if binary else _csv_columns(path, wanted)
    for title in wanted:
        (name, unit), values = meaning(title), np.asarray(found[title])
        if name in columns:
            raise InputError(f'says the same as "{columns[name].title}"', title)
        if values.dtype.kind not in ("iufcU" if name == "user" else "iufc"):
            raise InputError("must be an array of numbers", title)
        if name != "gain" and values.dtype.kind == "c":
            if values.imag.any():
                raise InputError("must be real, not complex", title)
            values = values.real
        columns[name] = Column(title, unit, values)
    return columns, [title for title in titles if title and title not in wanted]


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    """Each line's number and cells, from the header on: the line that names the most columns."""
    lines = read_text(path, _MAX_CSV_BYTES).split("\n")

    def named(choice: tuple[int, str]) -> int:
        return sum(meaning(cell)[0] in KNOWN for cell in lines[choice[0]].split(choice[1]))

    start, delimiter = max(
        ((n, d) for n in range(min(len(lines), 30)) for d in ",;\t| "), key=named
    )
    reader = csv.reader(
        (line if n else line.lstrip("#% ") for n, line in enumerate(lines[start:])),
        delimiter=delimiter,
        skipinitialspace=True,
    )
    try:
        rows = [(start + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {start + reader.line_num}: {error}") from None
    (line, header), *rows = rows
    rows = [(n, row) for n, row in rows if any(row) and row[0][:1] not in ("#", "%")]
    if rows and not re.search(r"\d|nan", "".join(rows[0][1]).lower()):
        # A row of units under the header.
        units = [*rows.pop(0)[1], *[""] * len(header)]
        pairs = zip(header, units, strict=False)
        header = [f"{title} {unit}" if meaning(f"x {unit}")[1] else title for title, unit in pairs]
    return [(line, header), *rows]


def _csv_columns(path: Path, wanted: list[str]) -> dict[str, np.ndarray]:
    (_, header), *rows = _rows(path)
    rows = [(line, row) for line, row in rows if row != header]
    for line, row in rows:
        if any(row[len(header) :]):
            reason = f"line {line} has {len(row)} cells for {len(header)} columns"
            raise InputError(f"{reason}; is there a decimal comma?")
    found = {}
    for title in wanted:
        place = header.index(title)
        cells = [(line, [*row, *[""] * place, ""][place]) for line, row in rows]
        is_name = meaning(title)[0] == "user"
        found[title] = np.array(
            [cell if is_name else _number(cell, line, title) for line, cell in cells]
        )
    return found


def _number(cell: str, line: int, title: str) -> complex:
    plain = re.sub(r"\s", "", unicodedata.normalize("NFKC", cell).lower()).replace("−", "-")
    # An accountant's negative, which Python would read as positive.
    plain = re.sub(r"^\(([^ij]*)\)$", r"-\1", plain)
    try:
        return np.nan if plain in _BLANKS else complex(re.sub("i$", "j", plain.replace(",", ".")))
    except ValueError:
        raise InputError(f'line {line}: "{cell[:40]}" is not a number', title) from None
