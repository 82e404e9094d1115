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
    rates = np.empty((*received.shape[:-2], len(users)))
    for k, own in enumerate(users):
        heard = received[..., own, :]
        interference = heard.copy()
        interference[..., own] = 0
        total, disturbed = _log_det_plus_identity(np.stack([heard, interference]))
        rates[..., k] = np.maximum(total - disturbed, 0)
    return rates


def _log_det_plus_identity(rows: np.ndarray) -> np.ndarray:
    """ln det(I + E Eᴴ). Singular values keep it exact at both very low and very high SNR."""
    return np.log1p(np.linalg.svd(rows, compute_uv=False) ** 2).sum(axis=-1)
