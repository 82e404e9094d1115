"""The default solve of general problems against a rival that shares none of its code.

python -m tests.benchmarks.slsqp [--scenes N] [--seeds N] [--restarts N]

The rival is the model typed out anew, and SciPy's SLSQP on raw beams and positions, with gradients
by differences. Half of its restarts are fresh, and half redraw one antenna of its best design.
"""

import argparse
import itertools

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

import nfisac
from tests.general_scenes import small_scene

STEP = 1e-6


def power(values, axis=-1):
    return (np.abs(values) ** 2).sum(axis=axis)


def heading(azimuth, elevation):
    level = np.cos(elevation)
    return np.array([level * np.sin(azimuth), np.sin(elevation), level * np.cos(azimuth)])


class Rival:
    """For isotropic elements in unturned frames. Every array has a leading axis of designs."""

    def __init__(self, scene):
        self.scene, self.wavenumber = scene, 2 * np.pi / scene.wavelength
        self.groups = [*scene.users, scene.transmit_array, scene.receive_array]
        self.owners = np.repeat(np.arange(len(self.groups)), [g.count for g in self.groups])
        self.streams = sum(user.antennas for user in scene.users)
        self.shape = scene.transmit_array.count, self.streams + len(scene.targets)
        reach = np.array([self.groups[k].region_size or (0, 0) for k in self.owners]) / 2
        self.free, self.reach = reach > 0, reach[reach > 0] / scene.wavelength
        self.still = np.vstack(
            [np.zeros((g.count, 2)) if g.moves else g.layout for g in self.groups]
        )
        self.first_place = 1 + 2 * np.prod(self.shape)

    def design(self, x):
        """A row of `x` is a level for max-min, the beams, and the offsets in wavelengths."""
        beams = x[:, 1 : self.first_place].copy().view(complex).reshape(-1, *self.shape)
        offsets = np.tile(self.still, (len(x), 1, 1))
        offsets[:, self.free] = x[:, self.first_place :] * self.scene.wavelength
        points = np.pad(offsets, ((0, 0), (0, 0), (0, 1)))
        places = [points[:, self.owners == k] + g.center for k, g in enumerate(self.groups)]
        return beams * self.scene.max_power**0.5, places

    def wave(self, points, group, spot):
        ranges = np.linalg.norm(points - spot, axis=-1)
        return np.exp(1j * self.wavenumber * ranges) / np.linalg.norm(
            np.subtract(group.center, spot)
        )

    def channel(self, user, antennas, elements):
        array, length = self.scene.transmit_array, self.scene.wavelength
        ranges = np.linalg.norm(antennas[:, :, None] - elements[:, None], axis=-1)
        distance = np.linalg.norm(np.subtract(user.center, array.center))
        h = (
            np.exp(1j * self.wavenumber * ranges)
            * user.line_of_sight
            * length
            / (4 * np.pi * distance)
        )
        for each in self.scene.scatterers:
            sent = self.wave(elements, array, each.position) * length * each.rcs**0.5
            h += (
                self.wave(antennas, user, each.position)[..., None]
                * sent[:, None]
                / (4 * np.pi) ** 1.5
            )
        for path in user.paths:
            out = (elements - array.center) @ heading(*path.departure)
            back = (antennas - user.center) @ heading(*path.arrival)
            h += complex(*path.gain) * np.exp(
                -1j * self.wavenumber * (back[..., None] + out[:, None])
            )
        return h / user.noise**0.5

    def rates(self, beams, places):
        for k, user in enumerate(self.scene.users):
            heard = self.channel(user, places[k], places[-2]) @ beams
            others = np.delete(heard, np.flatnonzero(self.owners == k), axis=2)
            total, rest = (np.eye(user.antennas) + y @ y.conj().mT for y in (heard, others))
            yield np.linalg.slogdet(total)[1] - np.linalg.slogdet(rest)[1]

    def echo(self, reflector, beams, places, shift=(0, 0, 0)):
        """G X / σ, (designs, receive elements, columns)."""
        scene, spot = self.scene, np.add(reflector.position, shift)
        sent = self.wave(places[-2], scene.transmit_array, spot)[:, None] @ beams
        size = (
            scene.wavelength * (reflector.rcs / scene.receive_array.noise / (4 * np.pi) ** 3) ** 0.5
        )
        return size * self.wave(places[-1], scene.receive_array, spot)[..., None] * sent

    def sinr(self, j, beams, places):
        echoes = [self.echo(each, beams, places) for each in self.scene.reflectors]
        own = np.arange(self.shape[1]) == self.streams + j
        own |= self.scene.model.sensing_signal == "all-beams"
        wanted, echoes[j] = echoes[j][..., own], echoes[j][..., ~own]
        rest = np.eye(wanted.shape[1]) + sum(y @ y.conj().mT for y in echoes)
        return (wanted.conj() * np.linalg.solve(rest, wanted)).real.sum(axis=(1, 2))

    def bound(self, target, beams, places):
        def mean(shift):
            echo = self.echo(target, beams, places, shift).reshape(len(beams), -1)
            # The reflection coefficient is unknown, so the phase that all share tells nothing.
            ranges = [np.add(target.position, shift) - g.center for g in self.groups[-2:]]
            return echo * np.exp(-1j * self.wavenumber * np.linalg.norm(ranges, axis=1).sum())

        middle = mean(np.zeros(3))[:, None]
        slopes = np.stack([mean(d) - mean(-d) for d in 1e-3 * np.eye(3)[::2]], axis=1) / 2e-3
        slopes -= (slopes @ middle.conj().mT) / power(middle)[..., None] * middle
        information = 2 * self.scene.snapshots * (slopes @ slopes.conj().mT).real
        return np.abs(np.trace(np.linalg.inv(information), axis1=1, axis2=2)) ** 0.5

    def scores(self, x):
        """(designs, 1 + constraints): the log of the goal, and margins that are at least zero."""
        scene, (beams, places) = self.scene, self.design(x)
        rates, columns = np.array(list(self.rates(beams, places))), power(beams, 1)
        shared = scene.power_budget == "shared"
        margins = [1 - columns[:, : None if shared else self.streams].sum(axis=1) / scene.max_power]
        if not shared:
            margins.append(1 - columns[:, self.streams :].sum(axis=1) / scene.sensing_power)
        margins += [
            r / u.min_rate - 1 for r, u in zip(rates, scene.users, strict=True) if u.min_rate
        ]
        for j, target in enumerate(scene.targets):
            if target.min_sinr:
                margins.append(np.log(self.sinr(j, beams, places) / target.min_sinr))
            if target.min_gain:
                phases = np.exp(
                    1j * self.wavenumber * np.linalg.norm(places[-2] - target.position, axis=-1)
                )
                margins.append(power(np.vecmat(phases.conj(), beams)) / target.min_gain - 1)
            if target.max_position_bound:
                margins.append(
                    np.log(target.max_position_bound / self.bound(target, beams, places))
                )
        for group, points in zip(self.groups, places, strict=True):
            for a, b in itertools.combinations(range(group.count * group.moves), 2):
                margins.append(power(points[:, a] - points[:, b]) ** 0.5 / group.min_spacing - 1)
        if scene.objective == "max-min":
            goal, margins = x[:, 0], [*margins, *(rates / np.exp(x[:, 0]) - 1)]
        elif scene.objective == "wsr":
            goal = np.log([user.weight for user in scene.users] @ rates)
        elif scene.objective == "min-power":
            goal = -np.log(columns.sum(axis=1))
        else:
            goal = -np.log(sum(self.bound(t, beams, places) ** 2 for t in scene.targets)) / 2
        return np.column_stack([goal, *margins])

    def climb(self, start):
        known = {}

        def at(x):
            if (key := x.tobytes()) not in known:
                known[key] = self.scores(x[None])[0]
            return known[key]

        def slopes(x):
            if (key := (x.tobytes(),)) not in known:
                known[key] = (self.scores(x + STEP * np.eye(len(x))) - at(x)).T / STEP
            return known[key]

        end = minimize(
            lambda x: -at(x)[0],
            start,
            jac=lambda x: -slopes(x)[0],
            method="SLSQP",
            bounds=[(-20, 20)] * self.first_place + [(-side, side) for side in self.reach],
            constraints={
                "type": "ineq",
                "fun": lambda x: at(x)[1:] - 1e-6,
                "jac": lambda x: slopes(x)[1:],
            },
            options={"maxiter": 200, "ftol": 1e-6},
        ).x
        return (at(end)[0] if at(end)[1:].min() > -5e-7 else -np.inf), end

    def best(self, restarts, rng):
        """The objective's best value, which the evaluator confirms; None if none is feasible."""
        level, leader = -np.inf, None
        for restart in range(restarts):
            beams = rng.normal(size=self.first_place) / self.first_place**0.5
            start = np.append(beams, rng.uniform(-self.reach, self.reach))
            if leader is not None and restart >= restarts // 2:
                rows = np.nonzero(self.free)[0]
                redrawn = np.append(np.zeros(self.first_place, bool), rows == rng.choice(rows))
                start = np.where(redrawn, start, 0.9 * leader + 0.1 * start)
                start[self.first_place :] = np.where(redrawn, start, leader)[self.first_place :]
            with np.errstate(all="ignore"):
                value, end = self.climb(start)
            level, leader = (value, end) if value > level else (level, leader)
        if leader is None:
            return None
        value = np.exp(-level if self.scene.objective.startswith("min") else level)
        assert np.isclose(self.evaluated(leader).objective_value, value, rtol=1e-3)
        return value

    def evaluated(self, x):
        (beams,), places = self.design(x[None])
        *users, transmit, receive = (points[0] for points in places)
        design = nfisac.Design(
            tuple(users),
            tuple(beams[:, np.flatnonzero(self.owners == k)] for k in range(len(users))),
            None,
            None,
            sensing_beams=beams[:, self.streams :] if self.scene.targets else None,
            combiners=np.ones((len(receive), max(len(self.scene.targets), 1))),
            transmit_positions=transmit,
            receive_positions=receive,
        )
        return nfisac.evaluate(self.scene, design)


def shares_of_rival(index, seeds, restarts):
    scene = small_scene(index)
    best = Rival(scene).best(restarts, np.random.default_rng(index))
    results = [nfisac.solve(scene, seed=seed) for seed in range(seeds * (best is not None))]
    return [(r.objective_value / best) ** (-1 if r.minimised else 1) for r in results]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=16)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--restarts", type=int, default=60)
    arguments, every = parser.parse_args(), []
    with threadpool_limits(1):
        for index in range(arguments.scenes):
            every += (shares := shares_of_rival(index, arguments.seeds, arguments.restarts))
            print(index, *(f"{share:.2%}" for share in shares), flush=True)
    print(f"worst {min(every):.2%}  median {np.median(every):.2%}  of {len(every)} solves")
