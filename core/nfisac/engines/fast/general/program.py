"""The Lagrangian with its gradient, compiled once for each structure of problem."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import jax
import numpy as np

from nfisac.engines.fast.general.lagrangian import Pressure, Reading, lagrangian
from nfisac.engines.fast.general.variables import Numbers, Structure
from nfisac.physics.link import Link, OwnProblem
from nfisac.physics.rates import user_slices

_KEPT_PROGRAMS = 24
# The programs are many small loops: these settings compile them in a third of the time.
_QUICK = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_cpu_multi_thread_eigen": False,
}
_THREADS = "PJRT_NPROC"
_programs: OrderedDict[tuple, Any] = OrderedDict()
_lock = threading.Lock()


class Program:
    """Evaluates any number of points, `width` at a time. It changes no setting of JAX for good."""

    def __init__(
        self,
        structure: Structure,
        numbers: Numbers,
        own: OwnProblem | None,
        link: Link | None,
        pressures: tuple[int, ...],
        width: int,
        announce: Callable[[], None],
    ) -> None:
        """`pressures` are the sizes of a `Pressure`'s parts.

        `link` is any of this scene's, and is needed with an `own` problem.
        """
        self.width = width
        with jax.enable_x64(True), _lock:
            leaves, tree = jax.tree.flatten(numbers)
            arrays = [np.asarray(leaf, np.result_type(leaf, float)) for leaf in leaves]
            self._numbers = jax.device_put(arrays, _device())
            shapes = tuple(array.shape for array in arrays)
            key = structure, tree, shapes, width, own and link and _fingerprint(own, link)
            if key not in _programs:
                announce()
                sample = np.zeros((width, structure.size + sum(pressures)))
                function = partial(_packed, structure, own, tree, pressures)
                _programs[key] = _compiled(function, sample, self._numbers)
            _programs.move_to_end(key)
            self._run = _programs[key]
            while len(_programs) > _KEPT_PROGRAMS:
                _programs.popitem(last=False)

    def __call__(
        self, points: np.ndarray, pressures: np.ndarray, beams: bool = False
    ) -> np.ndarray:
        """For each point, its value, gradient and `Reading` in one row; or else its beams."""
        inputs = np.hstack([points, pressures])
        count = len(inputs)
        inputs = inputs[np.arange(count + -count % self.width).clip(0, count - 1)]
        with jax.enable_x64(True):
            chunks = inputs.reshape(-1, self.width, inputs.shape[1])
            outputs = [np.asarray(self._run(chunk, self._numbers)[beams]) for chunk in chunks]
        return np.concatenate(outputs)[:count]


@cache
def _device() -> Any:
    """A CPU of our own with one thread: handing such small steps to others doubles their cost."""
    before = os.environ.get(_THREADS)
    os.environ[_THREADS] = "1"
    try:
        from jaxlib.xla_client import make_cpu_client

        client: Any = make_cpu_client(asynchronous=False)
        return client.devices()[0]
    except (ImportError, TypeError):
        return jax.devices("cpu")[0]
    finally:
        del os.environ[_THREADS]
        os.environ.update({} if before is None else {_THREADS: before})


def _packed(
    structure: Structure, own: OwnProblem | None, tree: Any, pressures: tuple, row: Any, leaves: Any
) -> Any:
    """One array in and two out, as each crossing into JAX costs as much as some arithmetic."""
    point, *pressure = (row[own] for own in user_slices([structure.size, *pressures]))
    function = jax.value_and_grad(partial(lagrangian, structure, own), has_aux=True)
    reading: Reading
    (value, reading), gradient = function(point, Pressure(*pressure), tree.unflatten(leaves))
    numbers = gradient, reading.multipliers, reading.margins, reading.goal[None], value[None]
    return jax.numpy.concatenate(numbers), reading.beams


def _compiled(function: Callable, *arguments: Any) -> Any:
    lowered = jax.jit(jax.vmap(function, (0, None))).lower(*arguments)
    try:
        return lowered.compile(_QUICK)
    except jax.errors.JaxRuntimeError:
        # Another release of JAX may not know these settings.
        return lowered.compile()


def _fingerprint(own: OwnProblem, link: Link) -> bytes:
    """What the functions compute. The same function may read a variable that has since changed."""

    def outputs(link: Link) -> Any:
        return own.value(link) if own.objective else None, list(own.margins(link).values())

    traced = jax.make_jaxpr(outputs)(link)
    digest = hashlib.sha256(jax.jit(outputs).lower(link).as_text().encode())
    digest.update(str(bool(own.objective)).encode())
    for constant in traced.consts:
        digest.update(np.asarray(constant).tobytes())
    return digest.digest()
