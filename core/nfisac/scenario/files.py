"""Scenario files. Saving edits the text that was loaded, so its comments and units stay."""

from contextlib import suppress
from pathlib import Path

from nfisac.errors import InputError, require
from nfisac.files.atomic import write_text
from nfisac.files.toml import parse_toml, read_toml_text
from nfisac.scenario.model import Scenario
from nfisac.scenario.rewriting import rewritten


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario file. Raises `InputError`, naming the file, the key and the likely fix."""
    return load_scenario_and_text(path)[0]


def load_scenario_and_text(path: str | Path) -> tuple[Scenario, str]:
    try:
        text = read_toml_text(path)
        return parse_scenario(text), text
    except InputError as error:
        raise error.in_file(path) from None


def parse_scenario(text: str) -> Scenario:
    return Scenario.from_dict(parse_toml(text)).with_source_text(text)


def save_scenario(scenario: Scenario, path: str | Path, template: str | None = None) -> None:
    """Write a scenario file atomically, keeping the comments and units of the text `template`.

    That is by default the file that `scenario` came from, or else the one already at `path`.
    """
    require(scenario, Scenario, "load_scenario")
    template = scenario.source_text or None if template is None else template
    if template is None and Path(path).is_file():
        with suppress(InputError):
            template = load_scenario_and_text(path)[1]
    write_text(path, scenario_text(scenario, template))


def scenario_text(scenario: Scenario, template: str | None = None) -> str:
    """TOML that reads back as `scenario`, changing as little of the valid `template` as it can."""
    return rewritten(template or "", parse_scenario(template) if template else None, scenario)
