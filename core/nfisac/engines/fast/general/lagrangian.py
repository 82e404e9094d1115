"""A general problem's augmented Lagrangian, as a function of one point, for JAX to differentiate.

The objective and the demands enter as logarithms, so that one tolerance and one penalty suit any
scene. Budgets and regions hold by construction, and a penalty keeps the spacing.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from nfisac.engines.fast.general.variables import Numbers, Structure, Variables
from nfisac.physics.channel import Channel
from nfisac.physics.demands import objective_value
from nfisac.physics.echo import Echoes
from nfisac.physics.geometry import squared
from nfisac.physics.link import Link, OwnProblem
from nfisac.physics.medium import Medium
from nfisac.physics.waves import Aperture, phasor

jax.tree_util.register_dataclass(Medium)
jax.tree_util.register_dataclass(Aperture)

_TINY = 1e-60
_MOST_ELIMINATED, _MOST_TERMS = 4, 64
_EARLY = 1.004


class Pressure(NamedTuple):
    """What an ascent holds fixed, and the rounds between ascents raise."""

    multipliers: Any
    """One for each constraint, and then for max-min each user's share of the objective."""
    penalties: Any
    """One for each constraint, and then for max-min one for all the shares."""
    clearances: Any
    """How far inside each constraint to aim."""
    firmness: Any
    """A factor on the spacing's stiffness."""


class Reading(NamedTuple):
    goal: Any
    """The log of the objective, signed so that more is better."""
    margins: Any
    """The log of each demand's ratio, feasible from zero up; and last, the like for the spacing."""
    multipliers: Any
    """Their next estimate."""
    beams: Any


def lagrangian(
    structure: Structure, own: OwnProblem | None, point: Any, pressure: Pressure, numbers: Numbers
) -> tuple[Any, Reading]:
    variables = structure.parts(point)
    layouts = numbers.layouts
    # The compiler takes a real sine to be cheap, and would repeat it wherever an offset is read.
    offsets = layouts.reach * jnp.exp(1j * variables.angles * numbers.stride).imag + layouts.anchors
    link = _link(structure, variables, layouts.place(offsets), numbers)
    margins = [jnp.zeros(0)]
    for (measure, entry), limit in zip(structure.demands, numbers.limits, strict=True):
        ratio = _log(getattr(link, measure)[entry, None] / limit)
        margins.append(-ratio if measure == "position_bounds" else ratio)
    if own and own.constraints:
        values = jnp.concatenate(list(own.margins(link).values()))
        margins.append(jnp.arcsinh(values / numbers.own_scales[1:]))
    margin = jnp.concatenate(margins)
    multipliers, shares = pressure.multipliers[: len(margin)], pressure.multipliers[len(margin) :]
    if own and own.objective:
        goal = smooth_goal = jnp.arcsinh(own.value(link) / numbers.own_scales[0])
    else:
        name = structure.objective
        value = objective_value(name, numbers.weights, link.rates, link.power, link.position_bounds)
        goal = smooth_goal = -_log(value) if name.startswith("min") else _log(value)
    if len(shares):
        # A soft minimum, weighted so that it has the true one's optimum once the shares settle.
        terms = jnp.log(shares) - pressure.penalties[-1] * _log(link.rates)
        total = jax.nn.logsumexp(terms)
        smooth_goal, shares = -total / pressure.penalties[-1], jnp.exp(terms - total) + 1e-4
    penalties = pressure.penalties[: len(margin)]
    pushes = jnp.maximum(multipliers - penalties * (margin - pressure.clearances), 0)
    value = smooth_goal - ((pushes**2 - multipliers**2) / (2 * penalties)).sum()
    overlap = jnp.zeros(1)
    if (structure.users_move or structure.moving) and structure.neighbours.any():
        crowding, overlap = _crowding(structure, offsets, numbers)
        value -= pressure.firmness[0] * crowding
    multipliers = jnp.concatenate([pushes, shares / shares.sum()])
    return value, Reading(goal, jnp.concatenate([margin, -overlap]), multipliers, link.beams)


def _log(values: Any) -> Any:
    return jnp.log(jnp.minimum(values, 1 / _TINY) + _TINY)


def _crowding(structure: Structure, offsets: Any, numbers: Numbers) -> tuple[Any, Any]:
    """The penalty, which sets in a little early, and the share by which any are too close."""
    a, b = (part[:, None] - part for part in offsets.T)
    gaps, spacings = jnp.sqrt(a * a + b * b + _TINY), numbers.spacings * structure.neighbours
    penalty = (numbers.stiffness * jnp.maximum(_EARLY * spacings - gaps, 0) ** 2).sum()
    return penalty, ((spacings - gaps) / (numbers.spacings + _TINY)).max(initial=0)[None]


def _link(structure: Structure, variables: Variables, points: Any, numbers: Numbers) -> Link:
    """Whatever the objective and the constraints do not read, the compiler leaves out."""
    medium, streams = numbers.medium, structure.streams
    elements, first = {"transmit": numbers.transmit, "receive": numbers.receive}, streams
    for side, size in structure.moving:
        elements[side], first = points[first : first + size], first + size
    points, transmit = points[:streams], elements["transmit"]
    if not structure.users_move:
        points = numbers.layouts.place(numbers.layouts.anchors)[:streams]
    channels = rows = jnp.zeros((0, len(transmit)), complex)
    if streams:
        centers = numbers.layouts.centers[:streams]
        channels = Channel(medium, transmit)(points, centers, structure.owners)[0]
        rows = channels / numbers.noise_amplitude
        if any(medium.in_sight):
            ranges = jnp.linalg.norm(points - medium.transmit.center, axis=1, keepdims=True)
            rows *= phasor(
                -ranges * np.array(medium.in_sight)[structure.owners, None] / medium.wavelength
            )
    echoes = Echoes(medium, **elements) if structure.targets else None
    beams = _beams(structure, variables, rows, echoes, numbers.budgets)
    sinrs = gains = bounds = jnp.zeros(0)
    if echoes:
        # The best combiners have no first-order effect on the SINRs.
        combiners = jax.lax.stop_gradient(echoes.best_combiners(beams))
        sinrs, gains = echoes.sinrs(beams, combiners, streams)[0], echoes.gains(beams)
        bounds = echoes.position_bounds(beams)
    return Link(
        _rates(structure, _product(rows, beams)),
        tuple(channels[own] for own in structure.users),
        tuple(beams[:, own] for own in structure.users),
        beams[:, streams:] if echoes else jnp.zeros_like(beams[:, :1]),
        beams if echoes else jnp.pad(beams, ((0, 0), (0, 1))),
        sinrs,
        gains,
        bounds,
        squared(beams).sum(),
        tuple(points[own] for own in structure.users),
        transmit,
        elements["receive"],
    )


def _beams(
    structure: Structure, variables: Variables, rows: Any, echoes: Echoes | None, budgets: Any
) -> Any:
    """X = [W, V], within the budgets, for the users' `rows` of H / σ."""
    streams, owners = structure.streams, structure.owners
    sensing = (np.arange(structure.columns) >= streams) & (not structure.shared_budget)
    amplitudes = jnp.sqrt(budgets) * jnp.exp(1 - jnp.sqrt(1 + variables.backoffs**2))

    def within_budgets(powers: Any) -> Any:
        """The factor on each column that makes its budget's columns spend what they are to."""
        factors = [
            amplitude * jax.lax.rsqrt((powers * members).sum() + _TINY**3) * members
            for amplitude, members in zip(amplitudes, (~sensing, sensing), strict=True)
            if members.any()
        ]
        return sum(factors[1:], factors[0])

    levels = jnp.exp(variables.levels)
    levels *= within_budgets(levels**2)
    parts = []
    if streams:
        ranks = structure.ranks
        filters = _complex(variables.filters) @ (np.arange(max(structure.counts))[:, None] == ranks)
        filters = _unit_rows(filters * (owners[:, None] == owners)) * levels[:streams, None]
        parts.append(_product(filters, rows))
    if echoes:
        medium = echoes.medium
        ranges = jnp.linalg.norm(medium.reflectors - medium.transmit.center, axis=1, keepdims=True)
        phases = phasor(ranges / medium.wavelength * (1 if medium.conjugate_echo else -1))
        parts.append(_unit_rows(echoes.transmit * phases))
        if structure.bounded:
            slopes = echoes.ground_slopes[0] * phases[: structure.targets, None]
            parts.append(_unit_rows(slopes.reshape(-1, rows.shape[1])))
    uplink = jnp.concatenate(parts) * jnp.exp(variables.weights)[:, None]
    mix, free = _complex(variables.mix), _complex(variables.free)
    if sensing.any() and streams:
        # The other budget has another price, so its beams avoid the users by more or less.
        priced = jnp.stack([uplink, uplink * jnp.exp(variables.price)])
        beams = jnp.where(sensing, *_mixed_receivers(structure, priced, mix, free)[::-1])
    else:
        beams = _mixed_receivers(structure, uplink, mix, free)
    beams *= levels
    return beams * within_budgets(squared(beams).sum(axis=0))


def _mixed_receivers(structure: Structure, uplink: Any, mix: Any, free: Any) -> Any:
    heard = np.eye(structure.rows) + _product(uplink, uplink.conj().mT)
    receivers = _product(_inverse(heard), uplink)
    # A row that is heard strongly is harmed by a small share of its receiver in another's beam.
    harmless = jax.lax.rsqrt(1 + squared(uplink).sum(axis=-1, keepdims=True))
    beams = _product(
        _unit_rows(receivers).conj().mT, jnp.where(structure.own_rows, 1, mix * harmless)
    )
    return beams + free - receivers.conj().mT @ (uplink @ free) if len(free) else beams


def _rates(structure: Structure, received: Any) -> Any:
    """ln det(I + E Eᴴ) of all that a user hears, less that of the others' beams."""
    if not structure.counts:
        return jnp.zeros(0)
    own = np.arange(len(structure.counts))[:, None] == np.append(
        structure.owners, [-1] * structure.beams
    )
    if (most := max(structure.counts)) == 1:
        powers = squared(received)
        return jnp.log1p((powers * own).sum(axis=1) / (1 + (powers * ~own).sum(axis=1)))
    padded = np.array([np.arange(most) + user.start for user in structure.users])
    real = np.arange(most) < np.array(structure.counts)[:, None]
    picks = (padded[..., None] == np.arange(structure.streams)) & real[..., None]
    heard = received if real.all() else picks.reshape(-1, structure.streams) @ received
    both = heard.reshape(len(own), most, -1) * np.array([np.ones_like(own), ~own])[:, :, None]
    logs = _log_determinant_over_noise(_product(both, both.conj().mT))
    return jnp.maximum(logs[0] - logs[1], 0)


def _log_determinant_over_noise(heard: Any) -> Any:
    """ln det(I + heard). Small matrices are eliminated in place, which stays exact at a low SNR."""
    if heard.shape[-1] > _MOST_ELIMINATED:
        return _log_determinant(np.eye(heard.shape[-1]) + heard)
    pivot = heard[..., :1, :1].real
    total = jnp.log1p(pivot[..., 0, 0])
    if heard.shape[-1] == 1:
        return total
    rest = heard[..., 1:, 1:] - heard[..., 1:, :1] * heard[..., :1, 1:] / (1 + pivot)
    return total + _log_determinant_over_noise(rest)


def _product(left: Any, right: Any) -> Any:
    """`left @ right`. A call of the matrix library costs more than a tiny product itself."""
    if left.shape[-2] * left.shape[-1] * right.shape[-1] > _MOST_TERMS:
        return left @ right
    return (left[..., None] * right[..., None, :, :]).sum(axis=-2)


def _complex(pairs: Any) -> Any:
    return jax.lax.complex(pairs[..., 0], pairs[..., 1])


def _unit_rows(rows: Any) -> Any:
    return rows * jax.lax.rsqrt(squared(rows).sum(axis=-1, keepdims=True) + _TINY**3)


# JAX's own rules go back through each factorisation, which takes longer to compile and to run.
@jax.custom_jvp
def _inverse(positive: Any) -> Any:
    if positive.shape[-1] <= _MOST_ELIMINATED:
        return _eliminated(positive)
    factor = jax.lax.linalg.cholesky(positive, symmetrize_input=False)
    identity = jnp.broadcast_to(np.eye(positive.shape[-1], dtype=complex), positive.shape)
    root = jax.lax.linalg.triangular_solve(factor, identity, left_side=True, lower=True)
    return _product(root.conj().mT, root)


def _eliminated(matrix: Any) -> Any:
    """The inverse by Gauss-Jordan, which spares a small problem the loading of LAPACK."""
    for k, pivot in enumerate(np.eye(matrix.shape[-1], dtype=bool)):
        row = jnp.where(pivot, 1, matrix[..., k, None, :]) * (
            1 / matrix[..., k, k, None, None].real
        )
        rest = jnp.where(pivot, 0, matrix) - matrix[..., k, None] * row
        matrix = jnp.where(pivot[:, None], row, rest)
    return matrix


@_inverse.defjvp
def _inverse_slope(primals: Any, tangents: Any) -> Any:
    inverse = _inverse(*primals)
    return inverse, -_product(_product(inverse, tangents[0]), inverse)


@jax.custom_jvp
def _log_determinant(positive: Any) -> Any:
    factor = jax.lax.linalg.cholesky(positive, symmetrize_input=False)
    return 2 * jnp.log((factor.real * np.eye(positive.shape[-1])).sum(axis=-1)).sum(axis=-1)


@_log_determinant.defjvp
def _log_determinant_slope(primals: Any, tangents: Any) -> Any:
    slope = (_inverse(*primals).conj() * tangents[0]).real.sum(axis=(-2, -1))
    return _log_determinant(*primals), slope
