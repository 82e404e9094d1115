"""Python runs one thread at a time, so workers stand back while the GUI thread has much to do."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# What has the right of way may open a dialog, and must not keep it for so long.
_LONGEST_SECONDS = 0.04
_clear = threading.Event()
_expiry = 0.0


@contextmanager
def right_of_way() -> Iterator[None]:
    """On the GUI thread."""
    global _expiry
    if (now := time.monotonic()) < _expiry:
        yield
        return
    _clear.clear()
    _expiry = now + _LONGEST_SECONDS
    try:
        yield
    finally:
        _expiry = 0.0
        _clear.set()


def give_way() -> None:
    """From a worker, between two pieces of its work."""
    if (left := _expiry - time.monotonic()) > 0:
        _clear.wait(left)
