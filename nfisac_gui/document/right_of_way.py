"""Python runs one thread at a time, so workers stand back while the GUI thread has much to do."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LONGEST_WAIT = 0.04
_clear = threading.Event()
_clear.set()


@contextmanager
def right_of_way() -> Iterator[None]:
    """On the GUI thread."""
    outermost = _clear.is_set()
    _clear.clear()
    try:
        yield
    finally:
        if outermost:
            _clear.set()


def give_way() -> None:
    """From a worker, between two pieces of its work."""
    _clear.wait(_LONGEST_WAIT)
