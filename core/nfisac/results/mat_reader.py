"""Reads a .mat file in a process of its own: the readers can crash on damaged bytes.

A numeric variable comes back as an array, text as a str, a cell array as a list (of rows,
if it has several) and a struct as a dict. The child runs this file alone, so it imports nothing of
nfisac at the top.
"""

import io
import math
import os
import pickle
import struct
import subprocess
import sys
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

_HEADER_BYTES = 128
_COMPRESSED, _OPAQUE = 15, 17
_BYTES_A_CELL = 4096
_REFUSED = 3


def read_mat(data: bytes, wanted: Collection[str], max_bytes: int) -> dict[str, Any]:
    """The `wanted` variables, and None for each other one. Raises `ValueError` if it is damaged."""
    from nfisac.errors import InputError
    from nfisac_resources.process import ONE_THREAD

    command = [sys.executable, "-P", __file__, str(max_bytes), *wanted]
    # Each BLAS thread would take its share of the child's memory limit.
    settings = os.environ | ONE_THREAD
    child = subprocess.run(
        command, input=data, capture_output=True, timeout=120, env=settings, check=False
    )
    complaint = child.stderr.decode(errors="replace").strip().splitlines()
    if child.returncode == _REFUSED:
        raise InputError(f"unpacks past the limit of {max_bytes >> 20} MB", complaint[-1])
    if child.returncode:
        raise ValueError(complaint[-1] if complaint else "its structure is broken")
    return pickle.loads(child.stdout)


class _Reader:
    def __init__(self, wanted: Collection[str], max_bytes: int) -> None:
        self.wanted, self.room, self.name = wanted, max_bytes, ""
        self.others: list[str] = []

    def variables(self, data: bytes) -> Iterator[tuple[str, Any]]:
        from scipy.io import loadmat, whosmat

        if data[512:516] == b"\x89HDF":
            import h5py

            file = h5py.File(io.BytesIO(data))
            for name in (name for name in file if not name.startswith("#")):
                self.name = name
                yield name, self._from_hdf5(file, name) if name in self.wanted else None
            return
        if is_version_4 := 0 in data[:4]:
            self.others = [
                name for name, *_ in whosmat(io.BytesIO(data)) if name not in self.wanted
            ]
        for part in [data] if is_version_4 else self._wanted_parts(data):
            found = loadmat(io.BytesIO(part), variable_names=list(self.wanted))
            for name in found.keys() & set(self.wanted):
                yield name, self._from_scipy(found[name])
        yield from dict.fromkeys(filter(None, self.others)).items()

    def _spend(self, size: int) -> None:
        self.room -= size
        if self.room < 0:
            raise MemoryError

    def _wanted_parts(self, data: bytes) -> Iterator[bytes]:
        """Each wanted variable as a file of its own. Of the others, only the name is unpacked."""
        order, at = {b"IM": "<", b"MI": ">"}.get(data[126:_HEADER_BYTES]), _HEADER_BYTES
        if order is None:
            sys.exit("it has no MATLAB header; in Octave, save with -v7")
        while at < len(data):
            kind, size = struct.unpack_from(f"{order}II", data, at)
            element = memoryview(data)[at : at + 8 + size]
            at += 8 + size
            if at > len(data):
                sys.exit("it is cut short")
            packed = element[8:] if kind == _COMPRESSED else None
            start = zlib.decompressobj().decompress(packed[:4096], 1024) if packed else element
            self.name = _variable_name(bytes(start[:1024]), order)
            if self.name in self.wanted:
                size = 8 + struct.unpack_from(f"{order}I", start, 4)[0]
                if size > self.room:
                    raise MemoryError
                body = zlib.decompressobj().decompress(packed, size) if packed else element
                yield data[:_HEADER_BYTES] + body
            else:
                self.others.append(self.name)

    def _from_scipy(self, value: Any) -> Any:
        # Small integers and sparse zeros count as the doubles that they become.
        self._spend(_BYTES_A_CELL + math.prod(value.shape) * max(value.dtype.itemsize, 8))
        if hasattr(value, "toarray"):
            return value.toarray()
        if value.dtype.names:
            names = value.dtype.names if value.size == 1 else ()
            return {name: self._from_scipy(value[name].item()) for name in names}
        if value.dtype == object:
            return _cells(value, self._from_scipy)
        return "".join(value.ravel()) if value.dtype.kind == "U" else value

    def _from_hdf5(self, parent: Any, key: Any) -> Any:
        """Version 7.3 is HDF5, with the axes reversed and each cell a reference."""
        import h5py

        self._spend(_BYTES_A_CELL)
        if isinstance(key, str) and not isinstance(parent.get(key, getlink=True), h5py.HardLink):
            sys.exit("it links to another file")
        node = parent[key]
        if isinstance(node, h5py.Group):
            parts = {name: self._from_hdf5(node, name) for name in node}
            rows = node.attrs.get("MATLAB_sparse")
            return parts if rows is None else self._from_scipy(_sparse(parts, int(rows)))
        if node.external or node.is_virtual:
            sys.exit("it links to another file")
        self._spend(node.size * max(node.dtype.itemsize, 8))
        is_text = node.attrs.get("MATLAB_class") in (b"char", "char")
        if node.attrs.get("MATLAB_empty"):
            return "" if is_text else np.zeros((0, 0))
        array = np.asarray(node[()]).T
        if is_text:
            return array.astype("<u2").tobytes().decode("utf-16-le")
        if array.dtype == object:
            return _cells(array, lambda reference: self._from_hdf5(node.file, reference))
        return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _cells(cells: np.ndarray, read: Callable[[Any], Any]) -> list[Any]:
    if cells.squeeze().ndim > 1:
        return [_cells(row, read) for row in cells]
    return [read(cell) for cell in cells.ravel() if cell is not None]


def _sparse(parts: dict[str, np.ndarray], rows: int) -> Any:
    from scipy.sparse import csc_array

    starts, entries = parts["jc"].ravel(), (np.ravel(parts.get(k, [])) for k in ("data", "ir"))
    matrix = csc_array((*entries, starts), (rows, len(starts) - 1))
    matrix.check_format()
    return matrix


def _variable_name(start: bytes, order: str) -> str:
    """It follows the tag, the flags and the dimensions; an object has no dimensions."""
    at, is_object = 24, struct.unpack_from(f"{order}I", start, 16)[0] & 0xFF == _OPAQUE
    for _ in range(1 if is_object else 2):
        first, second = struct.unpack_from(f"{order}II", start, at)
        # Up to four bytes are held in the tag itself.
        size, begin = (first >> 16, at + 4) if first >> 16 else (second, at + 8)
        at = begin + size + -(begin + size) % 8
    return start[begin : begin + size].decode("latin-1")


def _convert(max_bytes: int, wanted: list[str]) -> None:
    reader, data = _Reader(wanted, max_bytes), sys.stdin.buffer.read()
    # A few bytes can declare a cell array of any size, which SciPy allocates before it reads.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (2 * max_bytes + 2 * len(data) + (1 << 30),) * 2)
    try:
        pickle.dump(dict(reader.variables(data)), sys.stdout.buffer)
    except MemoryError:
        print(f"\n{reader.name or 'a variable'}", file=sys.stderr)
        sys.exit(_REFUSED)


if __name__ == "__main__":
    _convert(int(sys.argv[1]), sys.argv[2:])
