"""A result's fields as JSON, NumPy and MATLAB files.

In memory, a per-user field is a list of arrays, and `history` is a dict of arrays.
"""

import base64
import io
import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nfisac.errors import InputError
from nfisac.files.atomic import replacing
from nfisac.files.text import read_bytes, read_text
from nfisac.results.mat_reader import read_mat

SUFFIXES = (".json", ".npz", ".mat")
MAX_RESULT_BYTES = 512 << 20
# A parsed JSON value takes some thirty times the memory of its text.
MAX_JSON_VALUES = 20_000_000
_AS_JSON_TEXT = ("scenario", "options")
_PER_USER = ("positions", "precoders", "channels")
Fields = dict[str, Any]


def checked_suffix(path: str | Path) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"a result file must end in {', '.join(SUFFIXES)}", file=str(path))
    return suffix


def write_fields(path: str | Path, fields: Fields, channel_fields: Callable[[], Fields]) -> None:
    suffix = checked_suffix(path)
    with replacing(path) as scratch, scratch.open("wb") as stream:
        if suffix == ".json":
            stream.write(_json_text(fields).encode())
        else:
            texts = {key: json.dumps(fields[key]) for key in _AS_JSON_TEXT}
            (_write_npz if suffix == ".npz" else _write_mat)(
                stream, fields | texts | channel_fields()
            )
        if stream.tell() > MAX_RESULT_BYTES:
            reason = f"would pass the limit of {MAX_RESULT_BYTES >> 20} MB; solve with fewer steps"
            raise InputError(reason, file=str(path))


def read_fields(path: str | Path) -> Fields:
    """The fields of a result or design file; any other suffix than .npz and .mat is JSON."""
    suffix = Path(path).suffix.lower()
    if suffix == ".toml":
        raise InputError("is a scenario or a study, not a result; nfisac solve writes results")
    if suffix not in (".npz", ".mat"):
        return _read_json(read_text(path, MAX_RESULT_BYTES))
    data = read_bytes(path, MAX_RESULT_BYTES)
    try:
        fields = _read_npz(data) if suffix == ".npz" else _read_mat(data)
        return fields | {key: json.loads(fields[key]) for key in _AS_JSON_TEXT if key in fields}
    except InputError:
        raise
    except Exception as error:  # The binary readers raise every kind of error on damaged bytes.
        raise InputError(f"is damaged, or is not a {suffix} file ({error})") from None


def _json_text(fields: Fields) -> str:
    def plain(array: np.ndarray) -> Any:
        if np.iscomplexobj(array):
            return {"re": array.real.tolist(), "im": array.imag.tolist()}
        return array.tolist()

    # Every step's beams as decimal text would make the file three times as large.
    beams = fields["history"]["beams"].astype("<c16")
    packed = {"shape": beams.shape, "base64": base64.b64encode(beams.tobytes()).decode()}
    fields = fields | {"history": fields["history"] | {"beams": packed}}
    lines = (f'  "{key}": {json.dumps(value, default=plain)}' for key, value in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _read_json(text: str) -> Fields:
    def restore(table: Fields) -> Any:
        if table.keys() == {"re", "im"}:
            real, imaginary = (np.array(table[part], dtype=float) for part in ("re", "im"))
            if real.shape != imaginary.shape:
                raise ValueError('"re" and "im" differ in size')
            return np.stack([real, imaginary], axis=-1).view(complex)[..., 0]
        if table.keys() == {"shape", "base64"}:
            numbers = np.frombuffer(base64.b64decode(table["base64"]), "<c16")
            return numbers.reshape([int(side) for side in table["shape"]])
        return table

    if sum(map(text.count, ",[{")) > MAX_JSON_VALUES:
        raise InputError(f"holds more than the limit of {MAX_JSON_VALUES:,} values")
    try:
        fields = json.loads(text, object_hook=restore)
    except RecursionError:
        raise InputError("is nested too deeply to be a result") from None
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"is cut short, damaged or not JSON ({error})") from None
    if not isinstance(fields, dict):
        raise InputError("must hold one JSON object, with the fields of a design")
    return fields


def _write_npz(stream: Any, fields: Fields) -> None:
    """Without pickles there are no ragged arrays, so users with fewer antennas are padded."""
    most = fields["antennas"].max()

    def stacked(key: str, axis: int, filler: float) -> np.ndarray:
        widths = [[(0, (most - a.shape[i]) * (i == axis)) for i in (0, 1)] for a in fields[key]]
        pairs = zip(fields[key], widths, strict=True)
        return np.array([np.pad(a, width, constant_values=filler) for a, width in pairs])

    traces = fields["history"]
    history = np.zeros(len(traces["wsr"]), [(k, a.dtype, a.shape[1:]) for k, a in traces.items()])
    for key, trace in traces.items():
        history[key] = trace
    arrays: Fields = {
        "positions": stacked("positions", 0, np.nan),
        "precoders": stacked("precoders", 1, 0),
        "channels": stacked("channels", 0, 0),
        "history": history,
    }
    np.savez(stream, **(fields | arrays))


def _read_npz(data: bytes) -> Fields:
    if sum(e.file_size for e in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_RESULT_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_RESULT_BYTES >> 20} MB")
    fields = {key: a.item() if a.ndim == 0 else a for key, a in np.load(io.BytesIO(data)).items()}
    if "antennas" in fields:
        counts = list(enumerate(fields["antennas"]))
        fields["positions"] = [fields["positions"][k, :n] for k, n in counts]
        fields["precoders"] = [fields["precoders"][k, :, :n] for k, n in counts]
    if "history" in fields:
        fields["history"] = {key: fields["history"][key] for key in fields["history"].dtype.names}
    return fields


def _write_mat(stream: Any, fields: Fields) -> None:
    from scipy.io import savemat

    for key in _PER_USER:
        cells = np.empty((1, len(fields[key])), dtype=object)
        for k, array in enumerate(fields[key]):
            cells[0, k] = array
        fields[key] = cells
    savemat(stream, fields, oned_as="column")


def _read_mat(data: bytes) -> Fields:
    fields: Fields = {}
    for key, array in read_mat(data, MAX_RESULT_BYTES).items():
        if key.startswith("__"):
            continue
        if array.dtype.names:
            fields[key] = {name: array[name].item() for name in array.dtype.names}
        elif key in _PER_USER:
            is_list = array.dtype == object or array.ndim == 3
            fields[key] = (
                list(array.ravel() if array.dtype == object else array) if is_list else [array]
            )
        else:
            fields[key] = array.item() if array.size == 1 else array
    return fields
