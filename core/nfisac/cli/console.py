"""The terminal: plain text in, never markup, with progress on standard error."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from nfisac.scenario.examples import examples


def say(text: str = "") -> None:
    print(text)


def tell(text: str) -> None:
    """A warning, an error or progress."""
    _errors().print(text, soft_wrap=True)


def say_table(rows: Iterable[Sequence[str]]) -> None:
    listed = list(rows)
    widths = [max(len(cell) for cell in column) for column in zip(*listed, strict=True)]
    for row in listed:
        say("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def progress_bar() -> Progress:
    """Silent where standard error is no terminal; see `is_live`."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[detail]}", markup=False),
        TimeElapsedColumn(),
        console=_errors(),
        transient=True,
        disable=not is_live(),
    )


def is_live() -> bool:
    return _errors().is_terminal


def file_or_example(name: Path, folder: Literal["scenarios", "studies"]) -> Path:
    """A bundled example's key stands for its file, unless a file of that name exists."""
    known = {} if name.is_file() else examples(folder)
    return known[str(name)].path if str(name) in known else name


def _errors() -> Console:
    return Console(stderr=True, markup=False, highlight=False, emoji=False)
