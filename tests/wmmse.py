"""WMMSE and SLSQP with restarts: rivals that share no code with the engines."""

import numpy as np
from scipy.optimize import minimize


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


def slsqp(channels, weights, power, sensing_channel, min_sinr, restarts=10, seed=0):
    """The same under a sensing floor, which WMMSE cannot take. Noises and sensing power are 1."""
    h, rng = np.array(channels), np.random.default_rng(seed)
    users, antennas, elements = h.shape
    foreign = np.arange(users * antennas + 1) // antennas != np.arange(users)[:, None, None]

    def measures(points):
        """For each point: minus the WSR, then three margins."""
        beams = points.view(complex).reshape(len(points), elements, -1)
        w, v = beams[..., :-1] * power**0.5, beams[..., -1:]
        heard, leak, echo = h @ np.dstack([w, v])[:, None], sensing_channel @ w, sensing_channel @ v
        total, rest = (
            np.linalg.slogdet(np.eye(antennas) + x @ x.conj().mT)[1]
            for x in (heard, heard * foreign)
        )
        clutter = np.eye(len(sensing_channel)) + leak @ leak.conj().mT
        sinrs = (echo.conj().mT @ np.linalg.solve(clutter, echo)).real.ravel()
        spent = (abs(beams) ** 2).sum(axis=1)
        margins = 1 - spent[:, :-1].sum(axis=1), 1 - spent[:, -1], np.log(sinrs / min_sinr)
        return np.array([(rest - total) @ weights, *margins])

    def slopes(x):
        steps = 1e-7 * np.eye(len(x))
        return (measures(x + steps) - measures(x - steps)) / 2e-7

    best = 0.0
    for start in rng.normal(size=(restarts, 2 * elements * foreign.shape[2])):
        limits = {"fun": lambda x: measures(x[None])[1:, 0], "jac": lambda x: slopes(x)[1:]}
        end = minimize(
            lambda x: measures(x[None])[0, 0],
            start / np.linalg.norm(start),
            jac=lambda x: slopes(x)[0],
            method="SLSQP",
            constraints=limits | {"type": "ineq"},
            options={"maxiter": 300},
        )
        if limits["fun"](end.x).min() > -1e-6:
            best = max(best, -end.fun)
    return best
