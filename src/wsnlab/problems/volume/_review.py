"""The review of a placement in a volume, on the study's own cells or on its demand."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wsnlab.coverage import DemandPieces
from wsnlab.coverage.review import Connections, JudgedPoints, Review, Service, review_of_points
from wsnlab.problems.volume._instance import VolumeInstance
from wsnlab.problems.volume._space import XYZ, DemandInSpace


def review_of_volume(
    instance: VolumeInstance, placement: np.ndarray, is_new: np.ndarray, in_time: Callable[[], bool]
) -> Review:
    """`is_new` marks the rows of the placement that are yet to be bought."""
    space, sensing, sensors = instance.space, instance.sensing, instance.sensors(placement)
    connections = Connections(sensors, len(instance.static), instance.rules)
    is_new = np.append(np.zeros(len(instance.static), bool), is_new)
    if not (space.demand and (given := space.demand.given)):
        ones = np.ones(space.cells).ravel()
        points = JudgedPoints(ones, ones, sensing, lambda n: space.footprint(sensing, sensors[n]))
        review = review_of_points(points, connections, is_new, in_time)
        return replace(review, basis=f"on cells of {space.cell:.3g} m")

    rows = np.argsort(given.xyz[:, 0], kind="stable")
    with_all_points = replace(space, demand=DemandInSpace(given.xyz[rows], given.weights[rows]))

    def trace(sensor: int) -> tuple[np.ndarray, np.ndarray]:
        reached, p = with_all_points.footprint(sensing, sensors[sensor])
        return rows[reached], p

    miss = sensing.initial_miss(len(rows), given.degrees)
    points = JudgedPoints(given.weights, miss, sensing, trace)
    pieces = DemandPieces.at_points(given.xyz, given.weights, np.arange(len(rows)))
    service = Service.of(pieces, len(rows), points, sensors[:, XYZ], connections.counts)
    return review_of_points(points, connections, is_new, in_time, service)
