"""A scenario as arrays: what engines optimise and the evaluator scores."""

import numpy as np

from nfisac.physics.channel import Channel, Pullback, phasor, scenario_channel
from nfisac.physics.design import Step
from nfisac.physics.echo import scenario_echo
from nfisac.physics.geometry import distances, place
from nfisac.physics.rates import user_rates, user_slices
from nfisac.scenario.model import Scenario


class System:
    """All users' antennas are stacked along one axis, in the order of the users."""

    def __init__(self, scenario: Scenario, channel: Channel | None = None) -> None:
        users = scenario.users
        self.scenario = scenario
        self.channel = channel or scenario_channel(scenario)
        self.echo = scenario_echo(scenario)
        self.counts = [user.antennas for user in users]
        self.users = user_slices(self.counts)
        self.weights = np.array([user.weight for user in users])
        self.floor = scenario.target.min_sinr if scenario.target else 0.0
        self.centers = np.repeat([user.center for user in users], self.counts, axis=0)
        self.reach = np.repeat([user.region_side / 2 for user in users], self.counts)[:, None]
        self.noise_amplitude = np.sqrt(np.repeat([u.noise for u in users], self.counts))[:, None]
        receivers = scenario.receive_array.size
        idle = np.full(receivers, receivers**-0.5, dtype=complex)
        self.combiner = self.echo.best_combiner if self.echo else idle

    def points(self, offsets: np.ndarray) -> np.ndarray:
        """Scene points (..., antennas, 3) for `offsets` (..., antennas, 2) from the centres."""
        return place(self.centers, offsets)

    def offsets(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centers)[..., :2]

    def channels(self, points: np.ndarray) -> np.ndarray:
        """H / σ, (..., antennas, elements): solvers need channels of order one."""
        return self.linearized(points)[0]

    def linearized(self, points: np.ndarray) -> tuple[np.ndarray, Pullback]:
        matrix, pullback = self.channel(points, self.centers)
        scale = 1 / self.noise_amplitude
        return matrix * scale, lambda cotangent: pullback(cotangent) * scale

    def shared_phases(self, points: np.ndarray) -> np.ndarray:
        """The phase from the array's centre, (..., 1). All of a row shares it; no rate sees it."""
        origin = np.array([self.scenario.transmit_array.center])
        return phasor(distances(points, origin) / self.scenario.wavelength)

    def channels_of(self, user: int, offsets: np.ndarray) -> np.ndarray:
        """H / σ, (..., n, elements), for any `offsets` (..., n, 2) in one user's region."""
        row = self.users[user].start
        center = self.centers[row : row + 1]
        return self.channel(place(center, offsets), center)[0] / self.noise_amplitude[row]

    def score(
        self, points: np.ndarray, beams: np.ndarray, combiner: np.ndarray | None = None
    ) -> list[Step]:
        """Score designs: `points` (n, antennas, 3) and `beams` (n, elements, antennas + 1)."""
        combiner = self.combiner if combiner is None else combiner
        rates = user_rates(self.channels(points) @ beams, self.users)
        wsrs = (rates * self.weights).sum(axis=-1).tolist()
        silent = np.zeros(len(points))
        sinrs, powers = self.echo.measure(beams, combiner) if self.echo else (silent, silent)
        return [
            Step(
                positions=tuple([points[i, own] for own in self.users]),
                precoders=tuple([beams[i, :, own] for own in self.users]),
                sensing_beam=beams[i, :, -1],
                combiner=combiner,
                wsr=wsr,
                rates=rates[i],
                sensing_sinr=float(sinrs[i]),
                sensing_signal_power=float(powers[i]),
            )
            for i, wsr in enumerate(wsrs)
        ]

    def score_one(
        self, points: np.ndarray, beams: np.ndarray, combiner: np.ndarray | None = None
    ) -> Step:
        return self.score(points[None], beams[None], combiner)[0]
