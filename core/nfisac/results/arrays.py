"""Named arrays in .npz and .mat files. Only those that are asked for are unpacked."""

import io
import math
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from nfisac.errors import InputError
from nfisac.files.atomic import replacing
from nfisac.files.text import read_bytes
from nfisac.results.mat_reader import read_mat

MAX_RESULT_BYTES = 512 << 20


def read_arrays(path: str | Path, wanted: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in _read(path, wanted).items() if key in wanted}


def array_names(path: str | Path) -> list[str]:
    return list(_read(path, ()))


def write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    from scipy.io import savemat

    with replacing(path) as scratch, scratch.open("wb") as stream:
        if path.suffix.lower() == ".npz":
            np.savez(stream, **arrays)
        else:
            savemat(stream, arrays, oned_as="column")


@contextmanager
def damage_named(suffix: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The binary readers raise every kind of error on damaged bytes.
        raise InputError(f"is damaged, or is not a {suffix} file ({error})") from None


def _read(path: str | Path, wanted: Collection[str]) -> dict[str, Any]:
    data, suffix = read_bytes(path, MAX_RESULT_BYTES), Path(path).suffix.lower()
    with damage_named(suffix):
        return (_read_npz if suffix == ".npz" else read_mat)(data, wanted, MAX_RESULT_BYTES)


def _read_npz(data: bytes, wanted: Collection[str], room: int) -> dict[str, Any]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    found: dict[str, Any] = dict.fromkeys(name.removesuffix(".npy") for name in archive.namelist())
    for key in filter(found.__contains__, wanted):
        with archive.open(f"{key}.npy") as stream:
            newer = npy.read_magic(stream) > (1, 0)
            header = npy.read_array_header_2_0 if newer else npy.read_array_header_1_0
            shape, _, kind = header(stream)
            if kind.hasobject:
                reason = "is a pickle, which is not safe to read; pad it to one array, or use .mat"
                raise InputError(reason, key)
            # Small integers count as the doubles that they become.
            if (room := room - math.prod(shape) * max(kind.itemsize, 8)) < 0:
                raise InputError(f"unpacks past the limit of {MAX_RESULT_BYTES >> 20} MB", key)
            stream.seek(0)
            array = npy.read_array(stream)
        found[key] = array.item() if array.ndim == 0 and not kind.names else array
    return found
