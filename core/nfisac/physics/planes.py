"""Planes through the scene on which beam maps are drawn."""

from dataclasses import dataclass

import numpy as np

from nfisac.physics.geometry import mirrored
from nfisac.scenario.model import Scenario
from nfisac.scenario.parts import Point, User

PLANES = {
    "slant": "Through the array and the focus",
    "horizontal": "Horizontal, at the focus",
    "vertical": "Vertical, through the focus",
    "facing": "Facing the array, at the focus",
}
_SAMPLES_PER_FRINGE = 4
_MARGIN = 0.15


@dataclass(frozen=True)
class Plane:
    """The rectangle origin + u·u_axis + v·v_axis. Both axes are unit vectors; u and v are in m."""

    origin: Point
    u_axis: Point
    v_axis: Point
    u_range: tuple[float, float]
    v_range: tuple[float, float]
    u_label: str = "x"
    v_label: str = "y"

    @property
    def sides(self) -> tuple[float, float]:
        return self.u_range[1] - self.u_range[0], self.v_range[1] - self.v_range[0]

    @property
    def corners(self) -> np.ndarray:
        """(4, 3), in order round the rectangle, from the lowest u and v."""
        return self.at(np.take(self.u_range, [0, 1, 1, 0]), np.take(self.v_range, [0, 0, 1, 1]))

    def at(self, u: np.ndarray | float, v: np.ndarray | float) -> np.ndarray:
        along = np.multiply.outer(u, self.u_axis) + np.multiply.outer(v, self.v_axis)
        return along + self.origin

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        """(..., 2): the (u, v) of the points' projections."""
        return (np.asarray(points) - self.origin) @ np.array([self.u_axis, self.v_axis]).T

    def grid(self, columns: int, rows: int) -> np.ndarray:
        """(rows, columns, 3): the centres of the pixels, with u along a row."""
        u, v = (
            low + (np.arange(count) + 0.5) * (high - low) / count
            for (low, high), count in ((self.u_range, columns), (self.v_range, rows))
        )
        return self.at(u[None, :], v[:, None])


def region_plane(user: User, margin: float = 0.0) -> Plane:
    """A user's region and `margin` metres around it; u and v are offsets from its centre."""
    reach = user.region_side / 2 + margin
    return Plane(user.center, (1, 0, 0), (0, 1, 0), (-reach, reach), (-reach, reach))


def scene_plane(scenario: Scenario, kind: str, focus: Point) -> Plane:
    """A plane of one of the `PLANES` kinds through `focus`, wide enough for the whole scene."""
    array = np.array(scenario.transmit_array.center)
    toward = np.array(focus) - array
    x, y, z = np.eye(3)
    if kind == "slant":
        axes = array * (0, 1, 1), x, _unit(toward * (0, 1, 1), z), "x", "distance from array axis"
    elif kind == "horizontal":
        axes = focus[1] * y, x, z, "x", "z"
    elif kind == "vertical":
        axes = array * (1, 0, 1), _unit(toward * (1, 0, 1), z), y, "ground range", "y"
    else:
        axes = focus[2] * z, x, y, "x", "y"
    origin, u_axis, v_axis = (tuple(vector.tolist()) for vector in axes[:3])
    flat = (scene_points(scenario) - origin) @ np.array([u_axis, v_axis]).T
    low, high = flat.min(axis=0), flat.max(axis=0)
    margin = _MARGIN * (high - low).max()
    low, high = low - margin, high + margin
    # Wide enough to show a beam's sides, even when all objects stand in one line.
    shortfall = np.maximum(0.5 * (high - low).max() - (high - low), 0) / 2
    low, high = low - shortfall, high + shortfall
    if kind == "slant":
        low[1] = 0.0
    if v_axis[1] > 0.999:
        low[1] = max(low[1], min(flat[:, 1].min(), -origin[1]))
    u_range, v_range = zip(low.tolist(), high.tolist(), strict=True)
    return Plane(origin, u_axis, v_axis, u_range, v_range, *axes[3:])


def scene_points(scenario: Scenario) -> np.ndarray:
    """(n, 3): the centres of all things in the scene, and the ends of the transmit array."""
    half = np.array([*scenario.transmit_array.extent, 0]) / 2
    points = [scenario.transmit_array.center + half, scenario.transmit_array.center - half]
    points += [np.array(user.center) for user in scenario.users]
    points += [np.array(scatterer.position) for scatterer in scenario.scatterers]
    if scenario.target:
        points += [np.array(scenario.target.position), np.array(scenario.receive_array.center)]
    return np.array(points)


def needed_samples(scenario: Scenario, plane: Plane) -> tuple[int, int]:
    """The columns and rows that resolve the interference fringes over nine tenths of `plane`.

    The rest lies close to the array, where fringes narrow to half a wavelength.
    """
    fringes = np.quantile(fringe_counts(scenario, plane, 24), 0.9, axis=(0, 1))
    columns, rows = (int(count * _SAMPLES_PER_FRINGE) + 2 for count in fringes)
    return columns, rows


def fringe_counts(scenario: Scenario, plane: Plane, cells: int) -> np.ndarray:
    """(cells, cells, 2): how many fringes would span `plane` along u and v, at each cell's rate."""
    array = scenario.transmit_array
    corners = np.array([(-1, -1, 0), (-1, 1, 0), (1, -1, 0), (1, 1, 0)])
    sources = array.center + corners * (*array.extent, 0) / 2
    if scenario.model.ground_reflection:
        sources = np.vstack([sources, mirrored(sources)])
    sources = np.vstack([sources, *(scatterer.position for scatterer in scenario.scatterers)])
    rays = plane.grid(cells, cells)[:, :, None] - sources
    rays /= np.maximum(np.linalg.norm(rays, axis=-1, keepdims=True), scenario.wavelength)
    spread = np.ptp(rays @ np.array([plane.u_axis, plane.v_axis]).T, axis=2)
    return spread * plane.sides / scenario.wavelength


def _unit(vector: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(vector)
    return vector / length if length > 1e-9 else fallback


def ground_bounce(source: Point, receiver: Point) -> np.ndarray:
    """Where the path that reflects off the ground touches it."""
    heights = source[1] + receiver[1]
    share = source[1] / heights if heights else 0.5
    return (source + share * np.subtract(receiver, source)) * (1, 0, 1)
