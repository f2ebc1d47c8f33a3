"""The points that no placement could cover, and why."""

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from wsnlab.coverage._demand import Demand
from wsnlab.coverage._deployment import Deployment
from wsnlab.coverage._mobile_sensors import RADIUS, as_sensors

# Sight from a point is first tried to so many of the nearest places.
_NEAREST = 32
# Finding which candidates can be linked takes time that grows with the square of their number.
_MOST_LINKED = 5_000


@dataclass(frozen=True, eq=False)
class OutOfReach:
    """For each cause, whether it keeps each of the `points` from being covered.

    Attributes:
        too_far: No place for a sensor is in range.
        hidden: Some are, but none can see it.
        barred: Some candidates can see it, but none that can keep the `link` and the `spacing`.
        too_few: Fewer can than the `degree` asks for.
    """

    points: Demand
    too_far: np.ndarray
    hidden: np.ndarray
    barred: np.ndarray
    too_few: np.ndarray


def out_of_reach(deployment: Deployment, seconds: float) -> OutOfReach:
    """The points that can be shown to be so in about that time. Fields of view are ignored."""
    deadline, detector = time.monotonic() + seconds, deployment.detector
    points = deployment.points
    points = points if isinstance(points, Demand) else Demand.of_cells(points)
    found = OutOfReach(points, *np.zeros((4, *points.shape), bool))
    if (by_static := _detections(deployment, points, deployment.static, deadline)) is None:
        return found
    if deployment.candidate_sites:
        _among_candidates(deployment, found, by_static, deadline)
        return found
    ground = deployment.ground.standing
    doubtful = (by_static == 0) & ~ground.counts[ground.cells_of(points.xy)]
    if not doubtful.any():
        return found
    places = KDTree((np.argwhere(ground.counts)[:, ::-1] + 0.5) * ground.cell)
    reach = detector.reach(deployment.sensing.radius)
    if not detector.blocked:  # a sensor then need not stand at a cell's centre
        reach += 1.5 * ground.cell
    found.too_far[doubtful] = places.query(points.xy[doubtful])[0] > reach * (1 + 1e-9)
    doubtful &= ~found.too_far
    if detector.relief and doubtful.any():
        near = KDTree(points.xy[doubtful]).query(places.data)[0] <= reach * (1 + 1e-9)
        sensors = _strongest_at(deployment, places.data[near])
        if (seen := _detections(deployment, points, sensors, deadline, doubtful)) is not None:
            found.hidden[:] = doubtful & (seen == 0)
    elif detector.walls:  # sight is then the same both ways, and can be traced from each point
        for point in np.flatnonzero(doubtful):
            if time.monotonic() > deadline:
                break
            found.hidden[point] = not _sees_a_place(deployment, points.xy[point], places, reach)
    return found


def _among_candidates(
    deployment: Deployment, found: OutOfReach, by_static: np.ndarray, deadline: float
) -> None:
    """Fill in `found`, from how many static sensors detect each point."""
    assert deployment.candidate_sites
    points, detector, degree = found.points, deployment.detector, deployment.sensing.degree
    sensors = deployment.candidate_sites.in_place(
        _strongest_at(deployment, deployment.candidate_sites.xy)
    )
    acting = detector.acting(sensors)
    reaches = np.array([detector.reach(radius) for radius in acting[:, RADIUS]]) * (1 + 1e-9)
    if np.ptp(reaches) == 0:
        in_range = KDTree(acting[:, :2]).query(points.xy)[0] <= reaches[0]
    else:
        in_range, tree = np.zeros(points.shape, bool), KDTree(points.xy)
        for sensor, reach in zip(acting, reaches, strict=True):
            in_range[tree.query_ball_point(sensor[:2], reach)] = True
    found.too_far[:] = ~in_range & (by_static == 0)
    usable = _usable(deployment, sensors)
    if not detector.blocked and degree == 1 and usable.all():
        return
    by_usable = _detections(deployment, points, sensors[usable], deadline)
    by_others = _detections(deployment, points, sensors[~usable], deadline)
    if by_usable is None or by_others is None:
        return
    none = (by_static + by_usable == 0) & ~found.too_far
    found.hidden[:] = none & (by_others == 0) & detector.blocked
    found.barred[:] = none & (by_others > 0)
    if not deployment.mobile_sensors.aimed:  # or one candidate could hold several
        found.too_few[:] = (by_static + by_usable > 0) & (by_static + by_usable < degree)


def _strongest_at(deployment: Deployment, xy: np.ndarray) -> np.ndarray:
    """A table of sensors that see all round, with the longest radius and the highest mast."""
    radius, mast, _ = deployment.mobile_sensors.traits.max(axis=0)
    return as_sensors(xy, radius, mast)


def _usable(deployment: Deployment, sensors: np.ndarray) -> np.ndarray:
    """Which are clear of the static sensors' spacing, and could be linked to a sink."""
    rules, static, usable = deployment.rules, deployment.static, np.ones(len(sensors), bool)
    if rules and rules.spacing and len(static):
        usable = KDTree(static[:, :2]).query(sensors[:, :2])[0] >= rules.spacing - rules.slack
    if rules and len(rules.sinks) and len(sensors) <= _MOST_LINKED:
        links_alone = replace(rules, spacing=0.0, one_each=False)
        network = links_alone.network(static, sensors[usable], deployment.detector)
        usable[usable.copy()] = network.counts[len(static) :]
    return usable


def _detections(
    deployment: Deployment,
    points: Demand,
    sensors: np.ndarray,
    deadline: float,
    wanted: np.ndarray | None = None,
) -> np.ndarray | None:
    """How many of the sensors detect each point, or None if the deadline comes first.

    It stops early once all the points that are `wanted` have been detected.
    """
    counts = np.zeros(points.shape, int)
    for sensor in deployment.detector.acting(sensors):
        if time.monotonic() > deadline:
            return None
        counts[points.detected(deployment.detector, sensor)[0]] += 1
        if wanted is not None and counts[wanted].all():
            break
    return counts


def _sees_a_place(deployment: Deployment, xy: np.ndarray, places: KDTree, reach: float) -> bool:
    eye = as_sensors(xy[None], 2 * reach, 0.0)[0]

    def sees_any(numbers: np.ndarray) -> bool:
        return bool(deployment.detector.chances(eye, *places.data[numbers].T).any())

    nearest = np.atleast_1d(places.query(xy, min(_NEAREST, places.n))[1])
    return sees_any(nearest) or sees_any(np.array(places.query_ball_point(xy, reach), int))
