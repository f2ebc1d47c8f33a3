"""Three problems of one's own. examples/kinds.toml compares algorithms on the first."""

from pathlib import Path

import numba
import numpy as np
from scipy.spatial.distance import cdist

import wsnlab


@wsnlab.kind("awake", better="lower")
class Awake:
    """Keep the fewest nodes awake that still watch every target."""

    def __init__(self, rng, nodes: int = 60, targets: int = 20, radius: float = 25.0):
        self.xy, self.goals = rng.uniform(0, 100, (nodes, 2)), rng.uniform(0, 100, (targets, 2))
        self.sees = cdist(self.xy, self.goals) <= radius
        self.variables = {"awake": wsnlab.Binary(nodes)}

    def score(self, awake):
        return awake.sum()

    def constraints(self, awake):
        return {"unwatched": (~self.sees[awake].any(axis=0)).sum()}

    def measures(self, awake):
        return {"watchers": self.sees[awake].sum(axis=0).mean()}

    def plot(self, axes, awake):
        axes.plot(*self.xy[~awake].T, ".", color="0.7", label="asleep")
        axes.plot(*self.xy[awake].T, "o", label="awake")
        axes.plot(*self.goals.T, "k+", label="target")
        axes.set_aspect("equal")
        axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=7)


@wsnlab.kind("underwater")
class Underwater:
    """Cover the largest share of some random points in a box of water. It is compiled."""

    def __init__(self, rng, sensors: int = 8, points: int = 200, radius: float = 20.0):
        box = np.array([100.0, 100.0, 40.0])
        self.points, self.radius = rng.uniform(0, box, (points, 3)), radius
        self.variables = {"position": wsnlab.Real((sensors, 3), 0, box)}

    @numba.njit
    def score(self, position):
        covered = 0
        for x, y, z in self.points:
            for east, north, depth in position:
                if (x - east) ** 2 + (y - north) ** 2 + (z - depth) ** 2 <= self.radius**2:
                    covered += 1
                    break
        return covered / len(self.points)


@wsnlab.kind("collector", better="lower")
class Collector:
    """The shortest round on which a drone visits every sensor in a file with the columns x, y."""

    def __init__(self, rng, sensors: Path):
        self.xy = np.loadtxt(sensors, delimiter=",", skiprows=1)
        self.distances = cdist(self.xy, self.xy)
        self.variables = {"route": wsnlab.Permutation(len(self.xy))}

    def score(self, route):
        return self.distances[route, np.roll(route, 1)].sum()

    def bound(self):
        """Each sensor is left once, and for no less than the way to its nearest neighbour."""
        return np.sort(self.distances, axis=1)[:, 1].sum()

    def plot(self, axes, route):
        axes.plot(*self.xy[np.append(route, route[0])].T, "o-")
