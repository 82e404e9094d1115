"""Reads a .mat file in a process of its own: SciPy's reader can crash on damaged bytes."""

import io
import math
import pickle
import subprocess
import sys
from typing import Any


def read_mat(data: bytes, max_bytes: int) -> dict[str, Any]:
    """The file's variables, as `scipy.io.loadmat` gives them. Raises `ValueError`."""
    command = [sys.executable, "-P", __file__, str(max_bytes)]
    child = subprocess.run(command, input=data, capture_output=True, timeout=120, check=False)
    if child.returncode:
        complaint = child.stderr.decode(errors="replace").strip().splitlines()
        raise ValueError(complaint[-1] if complaint else "its structure is broken")
    return pickle.loads(child.stdout)


def _convert(max_bytes: int) -> None:
    from scipy.io import loadmat, whosmat

    data = sys.stdin.buffer.read()
    if data.startswith(b"MATLAB 7.3"):
        sys.exit("version 7.3 is not read; save it with -v7")
    if sum(8 * math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data))) > max_bytes:
        sys.exit(f"it unpacks to more than the limit of {max_bytes >> 20} MB")
    pickle.dump(loadmat(io.BytesIO(data)), sys.stdout.buffer)


if __name__ == "__main__":
    _convert(int(sys.argv[1]))
