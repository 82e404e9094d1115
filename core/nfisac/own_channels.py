"""The beam optimiser on channels that the user brings, measured or ray-traced."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from nfisac.engines.beams import BeamLimits
from nfisac.engines.options import SolveOptions
from nfisac.errors import InputError
from nfisac.physics.channel_stacks import echo_matrix, user_matrices
from nfisac.physics.feasibility import check_reachable
from nfisac.physics.rates import user_rates, user_slices
from nfisac.scenario import limits
from nfisac.scenario.groups import User, power
from nfisac.scenario.parts import Target
from nfisac.scenario.schema import Spec, specs_of
from nfisac.scenario.units import to_db

_POWER = power("", "")
_COMBINER_STARTS, _FINALISTS, _FINAL_ROUNDS = 40, 3, 25
_MOST_OPENING_SOLVES = 120


@dataclass(frozen=True, eq=False)
class Beams:
    wsr: float
    rates: np.ndarray
    precoders: tuple[np.ndarray, ...]
    """Per user, (transmit elements, antennas)."""
    sensing_beam: np.ndarray
    """Zero without a floor."""
    combiner: np.ndarray | None
    sensing_sinr: float


def optimize_beams(
    channels: Any,
    weights: Sequence[float] | None = None,
    max_power: float = 1.0,
    noise: float | Sequence[float] = 1.0,
    *,
    sensing_channel: Any = None,
    min_sinr: float | None = None,
    sensing_power: float = 1.0,
    sensing_noise: float = 1.0,
    seed: int = 0,
    starts: int | None = None,
    axes: str | Sequence[str] | None = None,
) -> Beams:
    """Maximise the weighted sum rate over the beams, for `channels`: one N_k × N_t array a user.

    `noise` is one power or one a user; `weights` default to 1. `sensing_channel` is G, N_r × N_t,
    and comes with `min_sinr`, the floor on |uᴴGv|² / (‖uᴴGW‖² + sensing_noise). Values are linear.
    G is one target, however extended: the floor holds for its whole echo, not for each part.

    `channels` may also be a MATLAB cell array, or a stack from Sionna or DeepMIMO. `axes` names the
    axes of any other stack, as in "antennas elements users" for MATLAB's H(Nr, Nt, K).
    """
    options = SolveOptions().updated(seed=seed, starts=starts)
    matrices = user_matrices(channels, axes)
    counts, elements = [len(matrix) for matrix in matrices], matrices[0].shape[1]
    factors = _per_user(
        "weights", 1 if weights is None else weights, specs_of(User)["weight"], counts
    )
    if not factors.any():
        raise InputError("are all zero; give at least one user a positive weight", "weights")
    noises = np.repeat(_per_user("noise", noise, _POWER, counts), counts)
    stacked = np.vstack(matrices) / np.sqrt(noises)[:, None]
    budgets = _value("max_power", max_power, _POWER), _value("sensing_power", sensing_power, _POWER)
    _check_snr("channels", stacked, budgets[0])
    if (sensing_channel is None) != (min_sinr is None):
        raise InputError("give both sensing_channel and min_sinr, or neither", "min_sinr")
    floor, echo = 0.0, np.zeros((1, elements))
    if sensing_channel is not None:
        floor = _value("min_sinr", min_sinr, specs_of(Target)["min_sinr"])
        echo = echo_matrix(sensing_channel, elements)
        echo = echo / np.sqrt(_value("sensing_noise", sensing_noise, _POWER))
        _check_snr("sensing_channel", echo, max(budgets))
    directions, strengths, _ = np.linalg.svd(echo, full_matrices=False)
    check_reachable(floor, strengths[0] ** 2 * budgets[1], budgets[1], "this sensing channel")

    def solved_for(combiner: np.ndarray, starts: int | None = options.starts) -> Beams:
        from nfisac.engines.fast.beams_only import best_beams

        row, rng = combiner.conj() @ echo, np.random.default_rng(options.seed)
        allowed = BeamLimits(*budgets, row if floor else None, floor)
        beams = best_beams(stacked, counts, factors, allowed, starts, rng)
        rates, heard = user_rates(stacked @ beams, user_slices(counts)), np.abs(row @ beams) ** 2
        return Beams(
            float(factors @ rates),
            rates,
            tuple(beams[:, own] for own in user_slices(counts)),
            beams[:, -1],
            None if sensing_channel is None else combiner,
            float(heard[-1] / (heard[:-1].sum() + 1)),
        )

    # For an echo of rank one the matched combiner is best.
    best = solved_for(directions[:, 0])
    if not floor or not (strengths[1:] > 1e-9 * strengths[0]).any():
        return best
    combiners = _Combiners(echo, floor / budgets[1], partial(solved_for, starts=1))
    tries = _COMBINER_STARTS if options.starts is None else min(options.starts, _COMBINER_STARTS)
    rng = np.random.default_rng(options.seed)
    found = [combiners.climbed(best, 3)]
    for opening in combiners.openings(stacked, tries - 1, rng):
        found.append(combiners.climbed(opening, 3))
        if combiners.solves > _MOST_OPENING_SOLVES and len(found) > 8:
            break
    for leader in sorted(found, key=_wsr)[-_FINALISTS:]:
        leader = combiners.climbed(leader, _FINAL_ROUNDS)
        best = max(best, leader, key=_wsr)
    assert best.combiner is not None
    return combiners.climbed(max(best, solved_for(best.combiner), key=_wsr), _FINAL_ROUNDS)


_wsr = attrgetter("wsr")


class _Combiners:
    """The search over u for an echo G of higher rank; `solve` gives the beams for each u."""

    def __init__(self, echo: np.ndarray, least_gain: float, solve: Callable[..., Beams]) -> None:
        self.echo, self.least_gain, self.solve = echo, least_gain, solve
        self.solves = 0
        self.left, self.strengths, self.right = np.linalg.svd(echo, full_matrices=False)

    def openings(
        self, channels: np.ndarray, count: int, rng: np.random.Generator
    ) -> Iterator[Beams]:
        """Combiners for the sensing beams that users hear least, and then random ones."""
        _, gains, heard = np.linalg.svd(channels, full_matrices=False)
        trials = []
        for caution in (1e4, 1e2, 1.0):
            # G (I + c HᴴH)^(-1/2): its leading output is strong for the interference that it costs.
            shrink = 1 - (1 + caution * (gains / (gains[0] or 1)) ** 2) ** -0.5
            quiet = self.echo - (self.echo @ heard.conj().T * shrink) @ heard
            trials.append(np.linalg.svd(quiet, full_matrices=False)[0][:, 0])
        trials.append(self.left[:, 1])
        mixes = rng.normal(size=(count, 2 * len(self.strengths))).view(complex)
        for trial in [*trials, *(mixes * self.strengths) @ self.left.T][:count]:
            yield self.solve(self._within_reach(trial))

    def climbed(self, best: Beams, rounds: int) -> Beams:
        """Each round moves toward the MMSE combiner, and on past it for as long as that pays."""
        reach = 1.0
        for _ in range(rounds):
            now = best.combiner
            assert now is not None
            leaks, signal = self.echo @ np.hstack(best.precoders), self.echo @ best.sensing_beam
            streams = np.eye(leaks.shape[1]) + leaks.conj().T @ leaks
            mmse = signal - leaks @ np.linalg.solve(streams, leaks.conj().T @ signal)
            way, before = mmse / np.vdot(now, mmse) - now, best
            reach = max(reach / 4, 1.0)
            while reach < 1e6:
                found = self.solve(self._within_reach(now + reach * way))
                self.solves += 1
                if found.wsr <= best.wsr:
                    break
                best, reach = found, 3 * reach
            if best is before and reach > 1:
                reach = 1.0
            elif best.wsr <= before.wsr * (1 + 1e-4):
                break
        return best

    def _within_reach(self, combiner: np.ndarray) -> np.ndarray:
        """Of unit norm, and turned toward the strongest direction until the floor can be met."""
        parts = self.left.conj().T @ combiner
        parts /= np.linalg.norm(parts)
        powers, rest = self.strengths**2, np.linalg.norm(parts[1:])
        wanted = min(self.least_gain * 1.001, powers[0])
        if powers @ np.abs(parts) ** 2 < wanted and rest:
            others = powers[1:] @ np.abs(parts[1:] / rest) ** 2
            share = np.clip((wanted - others) / (powers[0] - others + 1e-300), 0, 1)
            parts[0] = np.sqrt(share) * np.exp(1j * np.angle(parts[0]))
            parts[1:] *= np.sqrt(1 - share) / rest
        return self.left @ parts


def _per_user(key: str, values: Any, spec: Spec, counts: Sequence[int]) -> np.ndarray:
    if not isinstance(values, list | tuple | str):
        # MATLAB gives a scalar as 1 × 1, and a list as a row or a column.
        values = np.squeeze(values).tolist()
    listed = values if isinstance(values, list | tuple) else [values] * len(counts)
    if len(listed) != len(counts):
        raise InputError(f"has {len(listed)} entries for {len(counts)} users", key)
    return np.array([_value(key, value, spec) for value in listed])


def _value(key: str, value: Any, spec: Spec) -> float:
    return spec.parse_as(
        key, value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    )


def _check_snr(key: str, rows: np.ndarray, budget: float) -> None:
    snr = to_db(np.linalg.norm(rows, axis=1).max() ** 2 * budget)
    if snr > limits.MAX_SNR_DB:
        reason = f"the SNR would reach {snr:.0f} dB, past the limit of {limits.MAX_SNR_DB} dB"
        raise InputError(reason, key)
