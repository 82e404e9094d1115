"""What the two convex steps share: the solver call and the subspace they work in."""

import warnings

import cvxpy as cp
import numpy as np

from nfisac.engines.paper.interrupts import Interrupted, interruptibly

_SETTINGS = {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iters": 2000}
_SCS_INTERRUPTED = -5


class SolverError(Exception):
    """SCS gave no usable answer."""


def solve(problem: cp.Problem, variable: cp.Variable, step: str) -> np.ndarray:
    with warnings.catch_warnings():
        # Inexact answers are expected; the engine repairs them and keeps only those that help.
        warnings.simplefilter("ignore", UserWarning)
        try:
            interruptibly(lambda: _run_scs(problem))
        except (cp.SolverError, ValueError) as error:
            raise SolverError(f"{step}: {error}") from None
    if variable.value is None or not np.isfinite(variable.value).all():
        raise SolverError(f"{step}: SCS reports {problem.status}")
    return variable.value


def _run_scs(problem: cp.Problem) -> None:
    """`problem.solve` in its three parts, as it would report Ctrl-C as a solver's error."""
    data, chain, inverse = problem.get_problem_data(cp.SCS, solver_opts=dict(_SETTINGS))
    answer = chain.solve_via_data(problem, data, warm_start=True, solver_opts=dict(_SETTINGS))
    if answer["info"]["status_val"] == _SCS_INTERRUPTED:
        raise Interrupted
    problem.unpack_results(answer, chain, inverse)


def useful_subspace(channels: np.ndarray, *vectors: np.ndarray) -> np.ndarray:
    """An orthonormal basis for the channels' rows and `vectors`. Power outside reaches nobody."""
    return np.linalg.qr(np.column_stack([channels.conj().T, *vectors]))[0]


def covariance(rows: np.ndarray) -> np.ndarray:
    """Noise plus signal, I + E Eᴴ."""
    return np.eye(len(rows)) + rows @ rows.conj().T
