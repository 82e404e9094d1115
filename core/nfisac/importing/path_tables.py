"""Users' plane-wave paths from a table. The names of its angles tell its convention."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from nfisac.errors import InputError, InputWarning, require
from nfisac.importing.columns import ANGLES, SUFFIXES, Column, meaning, read_columns, titles_of
from nfisac.importing.conventions import FROM_Z_UP, bearings, path_tables
from nfisac.scenario.frame import direction
from nfisac.scenario.limits import MAX_USERS
from nfisac.scenario.model import Scenario
from nfisac.scenario.schema import suggest

_ROUNDING = 1e-3
_NOMINAL_RANGE = 10.0
_UNUSED = ("path", "delay", "toa", "los", "inter", "inter_pos", "num_paths", "distance", "doppler")
Columns = dict[str, Column]


def is_path_table(path: str | Path) -> bool:
    """Results and layouts share its suffixes, but name no angles of departure or arrival."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        titles = titles_of(Path(path)) if Path(path).suffix.lower() in SUFFIXES else []
        return any(meaning(title)[0] in names for title in titles for names in ANGLES.values())
    return False


def with_paths(scenario: Scenario, path: str | Path) -> Scenario:
    """`scenario` with its users' paths from a .csv, .npz or .mat table, and no other direct wave.

    The table's users are the scenario's, in order; further ones are added. See docs/channels.md.
    """
    require(scenario, Scenario, "load_scenario")
    try:
        columns, unknown = read_columns(Path(path))
        notes = [f'"{title}" is ignored' for title in unknown if meaning(title)[0] not in _UNUSED]
        changed = scenario.with_values(_changes(scenario, columns, unknown, notes))
    except InputError as error:
        raise error.in_file(path) from None
    if notes:
        warnings.warn(f"{path}: {'; '.join(notes[:6])}", InputWarning, stacklevel=2)
    return changed


def _changes(scenario: Scenario, columns: Columns, unknown: list[str], notes: list[str]) -> Any:
    tool = max(ANGLES, key=lambda tool: len(columns.keys() & ANGLES[tool]))
    pair = ("gain_re", "gain_im") if columns.keys() & {"gain_re", "gain_im"} else ("gain",)
    pair = ("power", "phase") if not columns.keys() & pair and "power" in columns else pair
    if "gain" in pair and "phase" in columns:
        pair = ("gain", "phase")
    needed = (*ANGLES[tool], *pair, *["tau"] * (tool == "Sionna" and "tau" in columns))
    for name in (name for name in needed if name not in columns):
        near = [title for title in unknown if "mean" in suggest(meaning(title)[0], [name])]
        others = f"; the columns {', '.join(unknown[:8])} are not known" * bool(unknown)
        hint = f'; is "{near[0]}" meant for it?' if near else others
        raise InputError(f"is missing{hint}", name)
    shape = np.atleast_1d(columns[needed[0]].values).shape
    for title, _, values in (columns[name] for name in needed):
        if np.squeeze(values).shape != np.empty(shape).squeeze().shape or len(shape) > 2:
            reason = f"has the shape {values.shape}; all must be (rows,), or all (users, paths)"
            raise InputError(reason, title)
    table = {n: columns[n]._replace(values=columns[n].values.ravel()) for n in needed}
    # Values that are not finite are refused by name below.
    with np.errstate(all="ignore"):
        gains = _gains(table, scenario)
    used = _real_rows(table, gains, pair)
    angles = _radians([table[name] for name in ANGLES[tool]], used, tool, notes)
    ways = (np.stack(angles[n : n + 2], -1) for n in (0, 2))
    if tool != "nfisac":
        gains, ways = gains.conj(), (bearings(*angles[n : n + 2]) for n in (0, 2))
    (out, back), owners = ways, _owners(scenario, columns, shape)
    axes = FROM_Z_UP if tool != "nfisac" else [0, 1, 2]
    changes, centers = {}, _centers(columns, owners)
    if "tx_pos" in columns:
        changes["transmit_array.center"] = _points(columns["tx_pos"], 1)[0, axes]
    home = changes.get("transmit_array.center", scenario.transmit_array.center)
    users = scenario.to_dict().get("users", [])
    added = max(owners.max() + 1 - len(users), 0)
    like = users[-1] | {"name": "", "color": ""} if users else {"antennas": 1}
    users += [dict(like) for _ in range(added)]
    for k in np.unique(owners):
        own = used & (owners == k)
        users[k] |= {"line_of_sight": False, "copies": 1, "zone": None, "fading": None}
        users[k]["paths"] = path_tables(gains[own], out[own], back[own])
        if centers is not None:
            users[k]["center"] = centers[np.argmax(owners == k), axes]
        elif k >= len(scenario.users):
            # Such a user's place only says where it is drawn: along its strongest path.
            way = out[own][np.abs(gains[own]).argmax()] if own.any() else np.zeros(2)
            users[k]["center"] = home + _NOMINAL_RANGE * direction(way)
    if (listed := len(np.unique(owners))) != len(scenario.users):
        notes.append(f"it has {listed} users, and the scene had {len(scenario.users)}")
    return changes | {"users": users}


def _gains(table: Columns, scenario: Scenario) -> np.ndarray:
    """In the table's own convention."""
    if "gain_re" in table:
        gains = table["gain_re"].values + 1j * table["gain_im"].values
    else:
        title, unit, gains = table.get("gain") or table["power"]
        if unit == "dbm":
            reason = "must be a gain; subtract the transmit power in dBm, and call the unit dB"
            raise InputError(reason, title)
        if unit.startswith("db") or ("power" in table and not unit and (gains < 0).any()):
            if "phase" not in table:
                raise InputError("is missing; a gain in dB needs it", "phase")
            gains = 10 ** (np.minimum(gains.real, 200) / 20)
        elif "power" in table:
            gains = np.sqrt(gains.clip(0))
    if phase := table.get("phase"):
        is_degrees = "aod_az" in table or "dod_phi" in table or (np.abs(phase.values) > 6.3).any()
        scale = np.pi / 180 if phase.unit == "deg" or (is_degrees and not phase.unit) else 1
        gains = gains * np.exp(1j * scale * np.nan_to_num(phase.values))
    if tau := table.get("tau"):
        delays = np.nan_to_num(tau.values) * (1e-9 if tau.unit == "ns" else 1)
        # Sionna pads its delays with -1.
        if (np.abs(delays) > 1).any():
            raise InputError("has a delay of over a second; if it is in ns, say tau_ns", tau.title)
        gains = gains * np.exp(-2j * np.pi * scenario.value_at("frequency") * delays)
    return gains.astype(complex)


def _real_rows(table: Columns, gains: np.ndarray, pair: tuple[str, ...]) -> np.ndarray:
    """A row is padding if it has no gain, or nothing but NaN and zeros. Others must be whole."""
    filled = [np.nan_to_num(column.values) != 0 for column in table.values()]
    used = np.any(filled, axis=0) & (gains != 0)
    for title, _, values in table.values():
        if len(holes := np.flatnonzero(used & ~np.isfinite(values))):
            reason = f"entry {holes[0] + 1} is blank or not finite, in a path with other values"
            raise InputError(reason, title)
    if not used.any():
        raise InputError("has no path with a gain", table[pair[0]].title)
    return used


def _radians(angles: list[Column], used: np.ndarray, tool: str, notes: list[str]) -> list[Any]:
    """Where no unit is given, the tool's own holds, unless the values rule it out."""
    bare = [column for column in angles if not column.unit]
    large = [c.title for c in bare if np.abs(c.values[used]).max() > 2 * np.pi + _ROUNDING]
    if bare and "DeepMIMO" in tool and not large:
        reason = (
            f'looks like radians, but {tool} has degrees; call it "{bare[0].title}_rad" or _deg'
        )
        raise InputError(reason, bare[0].title)
    if large and "DeepMIMO" not in tool:
        notes.append(f'"{large[0]}" passes 2π, so angles with no unit are read as degrees')
    found = []
    low, high = (-np.pi / 2, np.pi / 2) if tool == "nfisac" else (0, np.pi)
    for place, (title, unit, values) in enumerate(angles):
        values = np.radians(values) if unit == "deg" or (large and not unit) else values
        ends = (low, high) if place % 2 else (-2 * np.pi, 2 * np.pi)
        if (np.abs(values[used] - np.clip(values[used], *ends)) > _ROUNDING).any():
            span = " to ".join(f"{np.degrees(end):g}°" for end in ends)
            span += " from the zenith" * (place % 2 and tool != "nfisac")
            reason = f"must be {span}; if it is in degrees, end its name in _deg"
            raise InputError(reason, title)
        found.append(values)
    return found


def _owners(scenario: Scenario, columns: Columns, shape: tuple[int, ...]) -> np.ndarray:
    """The index of each row's user."""
    if "user" not in columns:
        # MATLAB makes a column of a list: it is one user's, unless the scene has as many users.
        one = len(shape) == 1 or (
            shape[1] == 1 and shape[0] != len(scenario.users) and "rx_pos" not in columns
        )
        owners = np.zeros(np.prod(shape), int) if one else np.arange(shape[0]).repeat(shape[1])
        title = next(iter(columns.values())).title
    else:
        title, _, values = columns["user"]
        labels = np.ravel(values)
        if len(shape) == 2 and len(labels) == shape[0]:
            labels = labels.repeat(shape[1])
        if len(labels) != np.prod(shape) or any(str(x).lower() in ("", "nan") for x in labels):
            raise InputError("must name a user for each row", title)
        with suppress(ValueError):
            labels = labels.astype(float)
        distinct = sorted(set(labels)) if labels.dtype == float else list(dict.fromkeys(labels))
        for own in (scenario.user_names, range(1, len(scenario.users) + 1)):
            distinct = list(own) if set(distinct) <= set(own) else distinct
        numbers = {label: k for k, label in enumerate(distinct)}
        owners = np.array([numbers[label] for label in labels])
    if owners.max() >= MAX_USERS:
        raise InputError(f"has {owners.max() + 1} users, past the limit of {MAX_USERS}", title)
    return owners


def _centers(columns: Columns, owners: np.ndarray) -> np.ndarray | None:
    """(rows, 3) in the table's axes, if it says where its users are."""
    if "rx_pos" in columns:
        return _points(columns["rx_pos"], len(set(owners)))[
            np.unique(owners, return_inverse=True)[1]
        ]
    if not columns.keys() & set("xyz"):
        return None
    for axis in "xyz":
        if axis not in columns or columns[axis].values.size != len(owners):
            raise InputError("must have a value in each row, as x, y and z come together", axis)
    return np.column_stack([columns[axis].values.ravel() for axis in "xyz"])


def _points(column: Column, count: int) -> np.ndarray:
    if column.values.size != 3 * count or (count > 1 and column.values.shape[-1] != 3):
        raise InputError(f"has the shape {column.values.shape}, not ({count}, 3)", column.title)
    return column.values.reshape(count, 3).astype(float)
