"""The weighted MMSE algorithm with restarts: a rival that shares no code with the engines."""

import numpy as np


def wmmse(channels, weights, power, restarts=30, iterations=300, seed=0):
    """The best WSR found for `channels` (users, antennas, elements), with unit noise."""
    h, rng = np.array(channels), np.random.default_rng(seed)
    users, antennas, elements = h.shape
    v = rng.normal(size=(restarts, users, elements, 2 * antennas)).view(complex)
    # At a high SNR it hardly ever shuts a stream, so most restarts begin with some nearly shut.
    order = rng.random((restarts, users * antennas)).argsort(axis=1).reshape(-1, users, 1, antennas)
    v[restarts // 4 :] *= np.where(order < elements, 1, 1e-3)[restarts // 4 :]
    for _ in range(iterations):
        v *= (power / (abs(v) ** 2).sum(axis=(1, 2, 3), keepdims=True)) ** 0.5
        sent = (v @ v.conj().mT).sum(axis=1, keepdims=True)
        u = np.linalg.solve(np.eye(antennas) + h @ sent @ h.conj().mT, h @ v)
        errors = np.eye(antennas) - u.conj().mT @ h @ v
        rates = -np.linalg.slogdet(errors)[1]
        w = np.linalg.inv(errors) * np.reshape(weights, (-1, 1, 1))
        back = h.conj().mT @ u
        level = np.trace(u @ w @ u.conj().mT, axis1=2, axis2=3).real.sum(axis=1) / power
        heard = (back @ w @ back.conj().mT).sum(axis=1) + level[:, None, None] * np.eye(elements)
        v = np.linalg.solve(heard[:, None], back @ w)
    return float((rates @ weights).max())
