"""Log-det rates under linear precoding."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np


def user_slices(counts: Sequence[int]) -> tuple[slice, ...]:
    """Each user's rows of the stacked channel, which are also its columns of the beams."""
    return tuple(slice(*ends) for ends in pairwise(np.cumsum([0, *counts]).tolist()))


def user_rates(received: np.ndarray, users: Sequence[slice]) -> np.ndarray:
    """R_k = ln det(I + H_k W_k W_kᴴ H_kᴴ F_k⁻¹) in nat/s/Hz, as (..., users).

    `received` is H [W, v] / σ, (..., antennas, antennas + 1).
    """
    # Determinants are quick, but only singular values stay exact at very low and very high SNR.
    strongest = np.abs(received).max(initial=0)
    log_det = _by_determinant if 0.1 < strongest < 300 else _by_singular_values
    rates = np.empty((*received.shape[:-2], len(users)))
    for k, own in enumerate(users):
        heard = np.stack([received[..., own, :]] * 2)
        heard[1, ..., own] = 0
        total, disturbed = log_det(heard)
        rates[..., k] = np.maximum(total - disturbed, 0)
    return rates


def _by_determinant(rows: np.ndarray) -> np.ndarray:
    """ln det(I + E Eᴴ)."""
    return np.linalg.slogdet(np.eye(rows.shape[-2]) + rows @ rows.conj().mT)[1]


def _by_singular_values(rows: np.ndarray) -> np.ndarray:
    return np.log1p(np.linalg.svd(rows, compute_uv=False) ** 2).sum(axis=-1)
