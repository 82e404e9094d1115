"""Edits that change what a scene holds. Each gives a new scenario, or raises `InputError`."""

import math
from typing import Any

import numpy as np

from nfisac.errors import InputError
from nfisac.physics.facts import highest_floor
from nfisac.physics.placement import clear_of, starting_offsets
from nfisac.physics.planes import scene_points
from nfisac.scenario.limits import MAX_NAME_LENGTH
from nfisac.scenario.model import Scenario
from nfisac.scenario.parts import Point, User
from nfisac.scenario.units import to_db
from nfisac_gui.document.things import Thing, things_of

ADDABLE = {"users": "User", "target": "Target", "scatterers": "Scatterer"}
THING_MIME_TYPE = "application/x-nfisac-thing"
"""What a drag from the palette carries: a key of `ADDABLE`."""
_FLOOR_HEADROOM_DB = 10
_PLACEMENT_TRIES = 24


def blank_scenario() -> Scenario:
    return Scenario.from_dict(
        {
            "wavelength": "1 cm",
            "max_power": "30 dBm",
            "transmit_array": {"center": [-1, 4, 0], "elements": 32},
            "receive_array": {"center": [1, 4, 0], "elements": 32},
            "users": [{"center": [0, 1.5, 8], "antennas": 2, "region_side": "20 cm"}],
        }
    )


def usual_height(scenario: Scenario) -> float:
    """The height at which new things are put."""
    return scenario.users[-1].center[1]


def added(scenario: Scenario, kind: str, point: Point) -> tuple[Scenario, str]:
    """The scenario with a new thing at `point`, and its key. A second target moves the first."""
    if kind == "target":
        return _with_target(scenario, point), "target"
    entry: dict[str, Any] = {"position": point}
    if kind == "users":
        model = scenario.users[-1].model_dump(exclude={"name", "positions"})
        entry = model | {"center": point, "weight": model["weight"] or 1.0}
    return _appended(scenario, kind, entry)


def added_anywhere(scenario: Scenario, kind: str) -> tuple[Scenario, str]:
    x, _, z = scenario.users[-1].center
    return added(scenario, kind, _free_spot(scenario, (x, usual_height(scenario), z)))


def duplicated(scenario: Scenario, thing: Thing) -> tuple[Scenario, str]:
    entry = scenario.value_at(thing.key).model_dump()
    entry[thing.position_key.rpartition(".")[2]] = _free_spot(scenario, thing.position)
    if entry["name"]:
        entry["name"] = f"{entry['name']} copy"[:MAX_NAME_LENGTH]
    return _appended(scenario, thing.kind, entry)


def removed(scenario: Scenario, thing: Thing) -> Scenario:
    if not thing.is_listed:
        return scenario.with_value(thing.key, None)
    entries = list(getattr(scenario, thing.kind))
    del entries[thing.index]
    return scenario.with_value(thing.kind, entries)


def reshaped(scenario: Scenario, key: str, planar: bool) -> Scenario:
    """The array at `key` as a plane of two rows with the same pitch, or as its first row."""
    array = scenario.value_at(key)
    count, width = array.shape[0], array.extent[0]
    pitch = width / (count - 1) if count > 1 else scenario.wavelength / 2
    elements, length = ([count, 2], [width, pitch]) if planar else (count, width)
    return scenario.with_values({f"{key}.elements": elements, f"{key}.length": length})


def start_offsets(scenario: Scenario, seed: int, index: int) -> np.ndarray:
    """(antennas, 2): where the user at `index` starts."""
    first = sum(user.antennas for user in scenario.users[:index])
    return starting_offsets(scenario, seed)[first : first + scenario.users[index].antennas]


def nearest_allowed(user: User, offsets: np.ndarray, antenna: int, wish: np.ndarray) -> np.ndarray:
    """`offsets` with one antenna as near to `wish` as the region and the spacing let it come."""
    half, others = user.region_side / 2, np.delete(offsets, antenna, axis=0)
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    ring = user.min_spacing * (1 + 1e-9) * np.column_stack([np.cos(angles), np.sin(angles)])
    rims = (others[:, None] + ring).reshape(-1, 2)
    spots = np.vstack([wish, offsets[antenna], rims]).clip(-half, half)
    spots = spots[clear_of(spots, others, user.min_spacing)]
    moved = offsets.clip(-half, half)
    if len(spots):
        moved[antenna] = spots[np.linalg.norm(spots - wish, axis=1).argmin()]
    return moved


def _appended(scenario: Scenario, kind: str, entry: dict[str, Any]) -> tuple[Scenario, str]:
    entries = [*getattr(scenario, kind), entry]
    return scenario.with_value(kind, entries), f"{kind}.{len(entries)}"


def _with_target(scenario: Scenario, point: Point) -> Scenario:
    if scenario.target:
        return scenario.with_value("target.position", point)
    # The first floor is one that can be met, so that a new target never starts as an error.
    placed = scenario.with_value("target", {"position": point, "min_sinr": 0})
    floor = math.floor(to_db(highest_floor(placed))) - _FLOOR_HEADROOM_DB
    return placed.with_value("target.min_sinr", f"{floor} dB")


def _free_spot(scenario: Scenario, near: Point) -> Point:
    """A spot at the height of `near`, on a spiral from it, that is clear of every thing."""
    taken = np.array([thing.position for thing in things_of(scenario).values()])
    gap = float(np.ptp(scene_points(scenario), axis=0).max()) / 8
    digits = 1 - math.floor(math.log10(gap))
    for turn in range(_PLACEMENT_TRIES * len(taken)):
        reach, angle = 1.2 * gap * math.sqrt(1 + turn / 2), 2.4 * turn
        x, z = near[0] + reach * math.cos(angle), near[2] + reach * math.sin(angle)
        spot = (round(x, digits), near[1], round(z, digits))
        if np.linalg.norm(taken - spot, axis=1).min() >= gap:
            return spot
    raise InputError("there is no free spot nearby; drag one in from the palette instead")
