"""Example scenarios and studies, icons, and what must be known before NumPy loads."""

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The environment in which NumPy's libraries start no threads of their own."""
