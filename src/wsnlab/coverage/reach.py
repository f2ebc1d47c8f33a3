"""The points that no sensor could cover, wherever it stood."""

import time
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from wsnlab.coverage._crew import as_sensors
from wsnlab.coverage._demand import Demand
from wsnlab.coverage._deployment import Deployment

# Sight from a point is first tried to so many of the nearest places.
_NEAREST = 32


@dataclass(frozen=True, eq=False)
class OutOfReach:
    """Which of the `points` are `too_far` from every place for a sensor, and which are `hidden`."""

    points: Demand
    too_far: np.ndarray
    hidden: np.ndarray


def out_of_reach(deployment: Deployment, seconds: float) -> OutOfReach:
    """Those that can be shown to be in about that time. Rules and fields of view are ignored."""
    deadline, detector = time.monotonic() + seconds, deployment.detector
    points = deployment.points
    points = points if isinstance(points, Demand) else Demand.of_cells(points)
    radius, mast, _ = deployment.crew.traits.max(axis=0)
    reach, ground = detector.reach(deployment.sensing.radius), deployment.ground.standing
    if deployment.posts:
        sensors = deployment.posts.in_place(as_sensors(deployment.posts.xy, radius, mast))
        places, rest = detector.acting(sensors)[:, :2], np.ones(points.shape, bool)
    else:
        rest = ~ground.counts[ground.cells_of(points.xy)]
        places = (np.argwhere(ground.counts & rest.any())[:, ::-1] + 0.5) * ground.cell
        reach += 0 if detector.blocked else 1.5 * ground.cell  # it need not stand at a centre
    too_far, hidden = np.zeros((2, *points.shape), bool)
    if not rest.any():
        return OutOfReach(points, too_far, hidden)
    for sensor in detector.acting(deployment.static):
        if time.monotonic() > deadline:
            return OutOfReach(points, too_far, hidden)
        rest[points.detected(detector, sensor)[0]] = False
    tree = KDTree(places)
    too_far[rest] = tree.query(points.xy[rest])[0] > reach * (1 + 1e-9)
    rest &= ~too_far
    if deployment.posts and detector.blocked:
        for sensor in detector.acting(sensors):
            if not rest.any() or time.monotonic() > deadline:
                return OutOfReach(points, too_far, hidden)
            rest[points.detected(detector, sensor)[0]] = False
        hidden = rest
    elif detector.walls and not detector.relief:  # then sight is the same both ways
        for point in np.flatnonzero(rest):
            if time.monotonic() > deadline:
                break
            hidden[point] = not _sees_a_place(deployment, points.xy[point], tree, reach)
    return OutOfReach(points, too_far, hidden)


def _sees_a_place(deployment: Deployment, xy: np.ndarray, places: KDTree, reach: float) -> bool:
    eye = as_sensors(xy[None], 2 * reach, 0.0)[0]

    def sees_any(numbers: np.ndarray) -> bool:
        return bool(deployment.detector.chances(eye, *places.data[numbers].T).any())

    nearest = np.atleast_1d(places.query(xy, min(_NEAREST, places.n))[1])
    return sees_any(nearest) or sees_any(np.array(places.query_ball_point(xy, reach), int))
