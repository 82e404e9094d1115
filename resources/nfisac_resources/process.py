"""How the commands' processes start and end."""

import os

BAD_INPUT, INFEASIBLE, INCOMPLETE, INTERNAL_ERROR, INTERRUPTED = 2, 3, 4, 70, 130
"""The exit statuses."""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The environment in which NumPy's libraries start no threads of their own."""


def keep_freed_pages() -> None:
    """Once glibc has freed a block this large, it keeps the pages of smaller ones for reuse.

    Without that, faulting in each temporary array takes longer than computing it.
    """
    bytes(30 << 20)


def forget_plotting_backend() -> None:
    """Figures need no backend, and Matplotlib will not even load under a wrong one."""
    os.environ.pop("MPLBACKEND", None)
