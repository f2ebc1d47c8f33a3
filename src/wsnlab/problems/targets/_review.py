"""The review of a plan that covers targets. A sensor's loss is a share of the targets."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wsnlab.coverage import Rules, Sensing, as_sensors
from wsnlab.coverage.review import Connections, JudgedPoints, Review, review_of_points
from wsnlab.problems.targets.geometry import TOLERANCE, covers
from wsnlab.search import Scene


def review_of_plan(scene: Scene, placement: np.ndarray, in_time: Callable[[], bool]) -> Review:
    """The sensors are all there already, so there is no order of purchase."""
    rules = None
    if scene.link:
        rules = Rules(scene.link, sinks=as_sensors(scene.sinks, 0.0, 0.0), slack=TOLERANCE)

    def trace(sensor: int) -> tuple[np.ndarray, np.ndarray]:
        targets = np.flatnonzero(covers(placement[[sensor]], scene.targets, scene.radius))
        return targets, np.ones(len(targets))

    ones = np.ones(len(scene.targets))
    points = JudgedPoints(ones, ones, Sensing.of("binary", scene.radius), trace)
    connections = Connections(as_sensors(placement, scene.radius, 0.0), 0, rules)
    review = review_of_points(points, connections, np.zeros(len(placement), bool), in_time)
    return replace(review, basis="as a share of the targets")
