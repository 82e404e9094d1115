"""Example scenarios and studies, icons, and settings of the process, which need no NumPy."""

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The environment in which NumPy's libraries start no threads of their own."""


def keep_freed_pages() -> None:
    """Once glibc has freed a block this large, it keeps the pages of smaller ones for reuse.

    Without that, faulting in each temporary array takes longer than computing it.
    """
    bytes(30 << 20)
