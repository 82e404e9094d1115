"""Channel matrices out of the arrays that MATLAB, Sionna and DeepMIMO give."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from nfisac.errors import InputError, InputWarning
from nfisac.scenario import limits

_AXES = ("users", "antennas", "elements")
_SYNONYMS = {"k": "users", "nr": "antennas", "rx": "antennas", "nt": "elements", "tx": "elements"}
# Where those three axes lie, by the stack's rank: DeepMIMO has 4 or 5, and Sionna 6 or 7.
_KNOWN_PLACES = {3: (0, 1, 2), 4: (0, 1, 2), 5: (0, 1, 2), 6: (0, 1, 3), 7: (1, 2, 4)}
_MATLAB_ORDER = 'axes="antennas elements users"'


def user_matrices(channels: Any, axes: str | Sequence[str] | None) -> list[np.ndarray]:
    """Each user's (antennas, elements). `axes` names the axes of the whole, a list's first."""
    names = None if axes is None else _axis_names(axes)
    if isinstance(channels, np.ndarray) and channels.dtype == object:
        if sum(side > 1 for side in channels.shape) > 1:
            reason = f"is a {_shown(channels.shape)} cell array; it must be 1 × K, a cell a user"
            raise InputError(reason, "channels")
        channels = list(channels.ravel())
    if not isinstance(channels, Sequence) and hasattr(channels, "shape"):
        channels = list(_stack(_numbers("channels", channels), names))
    elif isinstance(channels, Sequence) and 0 < len(channels) <= limits.MAX_USERS:
        channels = _entries(channels, names)
    if not isinstance(channels, list) or not 0 < len(channels) <= limits.MAX_USERS:
        raise InputError(f"must be a list of 1 to {limits.MAX_USERS} arrays", "channels")
    elements = channels[0].shape[1]
    matrices = [_checked(f"channels.{k}", entry, elements) for k, entry in enumerate(channels, 1)]
    if sum(map(len, matrices)) > limits.MAX_TOTAL_ANTENNAS:
        reason = f"have more than the limit of {limits.MAX_TOTAL_ANTENNAS} rows in all"
        raise InputError(reason, "channels")
    return matrices


def draws_of(channels: Any, axes: str | None) -> tuple[list[Any], str | None]:
    """Each draw of a stack, or row of a cell array, and the `axes` that are left for it.

    Unless `axes` says where they are, or has none, the draws of a stack come first.
    """
    if isinstance(channels, list):
        is_nested = all(isinstance(entry, list) for entry in channels)
        return channels if channels and is_nested else [channels], axes
    stack = _numbers("channels", channels)
    if not stack.size:
        raise InputError("are empty", "channels")
    if axes is None:
        # A draw from Sionna keeps its batch axis.
        stack = stack[:, None] if stack.ndim == 7 else stack
        return list(stack if stack.ndim > 2 else [stack]), None
    names = _axis_names(axes)
    if "draws" not in names:
        return [stack], axes
    # MATLAB drops last axes of length one.
    stack = stack.reshape(stack.shape + (1,) * (len(names) - stack.ndim))
    if stack.ndim != len(names):
        raise InputError(
            f"name {len(names)} axes, but the channels are {_shown(stack.shape)}", "axes"
        )
    rest = " ".join(name for name in names if name != "draws")
    return list(np.moveaxis(stack, names.index("draws"), 0)), rest


def echo_matrix(values: Any, elements: int) -> np.ndarray:
    """(receive elements, transmit elements)."""
    return _checked("sensing_channel", _matrix("sensing_channel", values), elements)


def _axis_names(axes: object) -> list[str]:
    text = " ".join(map(str, axes)) if isinstance(axes, list | tuple) else str(axes)
    names = [
        _SYNONYMS.get(word, word) for word in re.findall(r"\w+", text.lower().replace("n_", "n"))
    ]
    if any(names.count(name) > 1 for name in _AXES) or not {"users", "elements"} <= set(names):
        reason = f"must name users, antennas and elements once each, in order, as {_MATLAB_ORDER}"
        raise InputError(reason, "axes")
    return names


def _stack(stack: np.ndarray, names: list[str] | None) -> np.ndarray:
    """(users, antennas, elements)."""
    shape = stack.shape
    if names is None:
        if stack.ndim < 3:
            stack = np.atleast_2d(stack.T).T[:, None]
        places: Sequence[int | None] = _KNOWN_PLACES.get(stack.ndim, ())
    else:
        if stack.ndim > len(names):
            stack = stack.squeeze()
        if stack.ndim != len(names) and not (len(shape) == 2 and len(names) == 3):
            reason = f"name {len(names)} axes, but the channels are {_shown(shape)}"
            raise InputError(reason, "axes")
        # MATLAB drops a last axis of length one.
        stack = stack if stack.ndim == len(names) else stack[..., None]
        places = [names.index(name) if name in names else None for name in _AXES]
    kept = [place for place in places if place is not None]
    others = [axis for axis in range(stack.ndim) if axis not in kept]
    if not kept or any(stack.shape[axis] != 1 for axis in others):
        raise InputError(
            f"have the shape {shape}, but (users, antennas, elements) is wanted, with any other "
            "axis of length 1; pick one subcarrier, time, draw and base station, or give `axes`",
            "channels",
        )
    sides = [1 if place is None else stack.shape[place] for place in places]
    arranged = stack.transpose([*kept, *others]).reshape(sides)
    # loadmat keeps MATLAB's memory order, which hints at its order of axes.
    from_matlab = len(shape) == 3 and not stack.flags.c_contiguous and stack.flags.f_contiguous
    if names is None and (sides[1] > sides[2] or (from_matlab and sides[0] <= sides[1] > 1)):
        _warn(f"{sides[0]} users with {sides[1]} antennas each", sides[2], _MATLAB_ORDER)
    return arranged


def _entries(channels: Sequence[Any], names: list[str] | None) -> list[np.ndarray]:
    if names is not None:
        if names[0] != "users":
            return list(_stack(_numbers("channels", channels), names))
        each = (_numbers(f"channels.{k}", entry) for k, entry in enumerate(channels, 1))
        return [_stack(entry[None], names)[0] for entry in each]
    matrices = [_matrix(f"channels.{k}", entry) for k, entry in enumerate(channels, 1)]
    if all(len(matrix) > 1 == matrix.shape[1] for matrix in matrices):
        _warn("columns, each a user with several antennas", 1, 'axes="users elements antennas"')
    return matrices


def _warn(users: str, elements: int, other_order: str) -> None:
    warnings.warn(
        f"channels: read as {users}, and an array of {elements} elements. If that is wrong, give "
        f'{other_order}; if it is right, axes="users antennas elements" ends this warning',
        InputWarning,
        stacklevel=5,
    )


def _numbers(key: str, values: Any) -> np.ndarray:
    try:
        array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
        if array.dtype.names == ("real", "imag"):
            array = array["real"] + 1j * array["imag"]
        return array.astype(complex, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError("must be an array of numbers", key) from None


def _matrix(key: str, values: Any) -> np.ndarray:
    """One link, which may keep the axes of length one that its tool gave it."""
    array = np.atleast_2d(_numbers(key, values))
    if array.ndim == 2:
        return array
    if array.squeeze().ndim != 2:
        raise InputError(f"has the shape {array.shape}, but (antennas, elements) is wanted", key)
    return array.squeeze()


def _checked(key: str, matrix: np.ndarray, elements: int) -> np.ndarray:
    if not matrix.size or max(matrix.shape) > limits.MAX_ELEMENTS:
        reason = f"is {_shown(matrix.shape)}, but its sides must be 1 to {limits.MAX_ELEMENTS}"
        raise InputError(reason, key)
    if matrix.shape[1] != elements:
        reason = f"has {matrix.shape[1]} columns, but there are {elements} transmit elements"
        raise InputError(reason, key)
    if not (np.abs(matrix) < 1e100).all():
        raise InputError("holds a value that is not finite, or absurdly large", key)
    return matrix


def _shown(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))
