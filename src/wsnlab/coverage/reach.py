"""The points that no placement could cover, and why."""

import time
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from wsnlab.coverage._demand import Demand
from wsnlab.coverage._deployment import Deployment
from wsnlab.coverage._mobile_sensors import RADIUS, as_sensors

# Sight from a point is first tried to so many of the nearest places.
_NEAREST = 32
# Finding which candidate sites can be linked takes time that grows with the square of their number.
_MAX_LINKED_SITES = 5_000


@dataclass(frozen=True, eq=False)
class OutOfReach:
    """For each cause, whether it keeps each of the `points` from being covered.

    Attributes:
        too_far: No place for a sensor is in range.
        hidden: Some are, but none can see it.
        barred: Some candidate sites can see it, but none that keeps the `link` and the `spacing`.
        too_few: Fewer can than the `degree` asks for.
    """

    points: Demand
    too_far: np.ndarray
    hidden: np.ndarray
    barred: np.ndarray
    too_few: np.ndarray


def out_of_reach(deployment: Deployment, seconds: float) -> OutOfReach:
    """Find the points that no placement could cover, as far as about that time allows.

    A point is marked only on a proof, so some may be missed. Fields of view are ignored.
    """
    deadline, detector = time.monotonic() + seconds, deployment.detector
    points = Demand.of_points(deployment.points)
    found = OutOfReach(points, *np.zeros((4, *points.shape), bool))
    by_static = _detections(deployment, points, deployment.static, deadline)
    if by_static is None or deployment.tethered:  # a tethered sensor may stay on forbidden ground
        return found
    if deployment.candidate_sites:
        _among_candidate_sites(deployment, found, by_static, deadline)
        return found
    ground, reach = deployment.ground.standing, detector.reach(deployment.sensing.radius)
    if ground.spots:
        slack = ground.cell if detector.centred else 0.0
        gaps = KDTree(ground.spots.xy).query(points.xy)[0]
        found.too_far[:] = (by_static == 0) & (gaps > reach * (1 + 1e-9) + slack)
        return found
    doubtful = (by_static == 0) & ~ground.counts[ground.cells_of(points.xy)]
    if not doubtful.any():
        return found
    places = KDTree((np.argwhere(ground.counts)[:, ::-1] + 0.5) * ground.cell)
    if not detector.blocked:  # a sensor then need not stand at a cell's centre
        reach += 1.5 * ground.cell
    found.too_far[doubtful] = places.query(points.xy[doubtful])[0] > reach * (1 + 1e-9)
    doubtful &= ~found.too_far
    if detector.relief and doubtful.any():
        near = KDTree(points.xy[doubtful]).query(places.data)[0] <= reach * (1 + 1e-9)
        sensors = _strongest_at(deployment, places.data[near])
        seen = _detections(deployment, points, sensors, deadline, doubtful)
        if seen is not None:
            found.hidden[:] = doubtful & (seen == 0)
    elif detector.walls:  # sight is then the same both ways, and can be traced from each point
        for point in np.flatnonzero(doubtful):
            if time.monotonic() > deadline:
                break
            found.hidden[point] = not _sees_a_place(deployment, points.xy[point], places, reach)
    return found


def _among_candidate_sites(
    deployment: Deployment, found: OutOfReach, by_static: np.ndarray, deadline: float
) -> None:
    """Fill in `found`, given how many static sensors detect each point."""
    assert deployment.candidate_sites
    points, detector, degree = found.points, deployment.detector, deployment.sensing.degree
    sensors = deployment.candidate_sites.as_installed(
        _strongest_at(deployment, deployment.candidate_sites.xy)
    )
    detecting = detector.as_detecting(sensors)
    reaches = np.array([detector.reach(radius) for radius in detecting[:, RADIUS]]) * (1 + 1e-9)
    if np.ptp(reaches) == 0:
        in_range = KDTree(detecting[:, :2]).query(points.xy)[0] <= reaches[0]
    else:
        in_range, tree = np.zeros(points.shape, bool), KDTree(points.xy)
        for sensor, reach in zip(detecting, reaches, strict=True):
            in_range[tree.query_ball_point(sensor[:2], reach)] = True
    found.too_far[:] = ~in_range & (by_static == 0)
    assert deployment.rules
    test_links = len(sensors) <= _MAX_LINKED_SITES
    usable = deployment.rules.could_count(deployment.static, sensors, detector, test_links)
    if not detector.blocked and degree == 1 and usable.all():
        return
    by_usable = _detections(deployment, points, sensors[usable], deadline)
    by_others = _detections(deployment, points, sensors[~usable], deadline)
    if by_usable is None or by_others is None:
        return
    undetected = (by_static + by_usable == 0) & ~found.too_far
    found.hidden[:] = undetected & (by_others == 0) & detector.blocked
    found.barred[:] = undetected & (by_others > 0)
    if not deployment.mobile_sensors.aimed:  # or one site could hold several
        needed = degree if points.degrees is None else points.degrees
        found.too_few[:] = (by_static + by_usable > 0) & (by_static + by_usable < needed)


def _strongest_at(deployment: Deployment, xy: np.ndarray) -> np.ndarray:
    """A table of sensors that see all round, with the longest radius and the highest mast."""
    radius, mast, _ = deployment.mobile_sensors.traits.max(axis=0)
    return as_sensors(xy, radius, mast)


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
    for sensor in deployment.detector.as_detecting(sensors):
        if time.monotonic() > deadline:
            return None
        counts[deployment.detector.footprint(sensor, points)[0]] += 1
        if wanted is not None and counts[wanted].all():
            break
    return counts


def _sees_a_place(deployment: Deployment, xy: np.ndarray, places: KDTree, reach: float) -> bool:
    """Whether the walls leave any of the `places` within reach in sight of the point `xy`."""
    eye = as_sensors(xy[None], 2 * reach, 0.0)[0]

    def sees_any(numbers: np.ndarray) -> bool:
        return bool(deployment.detector.probabilities(eye, *places.data[numbers].T).any())

    nearest = np.atleast_1d(places.query(xy, min(_NEAREST, places.n))[1])
    return sees_any(nearest) or sees_any(np.array(places.query_ball_point(xy, reach), int))
