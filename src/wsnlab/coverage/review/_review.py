"""`Review`, and the review of sensors that simply cover some points."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wsnlab.coverage.review._connections import Connections
from wsnlab.coverage.review._links import LinkList
from wsnlab.coverage.review._losses import Outages, fill_losses
from wsnlab.coverage.review._order import buying_order
from wsnlab.coverage.review._service import Service
from wsnlab.coverage.review._tally import JudgedPoints, PointTally


@dataclass(frozen=True, eq=False)
class Review:
    """The findings on a placement. Arrays have a value for each sensor, which is NaN if unknown.

    Attributes:
        connections: The sensors, and their network.
        outages: What each loss does to the other sensors.
        loss: The study's own score, less that without the sensor.
        own_share: The coverage that is lost without it, measured as the true score is.
        order, cumulative: A new sensor's place in the order of purchase, and the study's own score
            once it is there.
        basis: How the `own_share` is measured, such as "by the true area", or "".
    """

    connections: Connections
    outages: Outages
    loss: np.ndarray
    own_share: np.ndarray
    order: np.ndarray
    cumulative: np.ndarray
    links: LinkList | None = None
    service: Service | None = None
    basis: str = ""
    has_losses: bool = field(default=True, kw_only=True)

    @classmethod
    def of_network(cls, connections: Connections, in_time: Callable[[], bool]) -> Self:
        """A review of the links alone, whose other figures are yet to be filled in."""
        loss, own_share, order, cumulative = np.full((4, len(connections.sensors)), np.nan)
        outages, links = connections.outages(in_time), LinkList.of(connections)
        return cls(connections, outages, loss, own_share, order, cumulative, links)

    @classmethod
    def of_positions(cls, xy: np.ndarray) -> Self:
        """The review of sensors whose score is no coverage, so that none has a loss."""
        return replace(cls.of_network(Connections(xy, 0), lambda: True), has_losses=False)

    @property
    def cuts_off(self) -> np.ndarray:
        """How many other sensors stop counting without each."""
        counts = np.zeros(len(self.loss))
        for sensor, outage in self.outages.items():
            counts[sensor] = len(outage.stopped) if outage else np.nan
        return counts


def review_of_points(
    points: JudgedPoints,
    connections: Connections,
    is_new: np.ndarray,
    in_time: Callable[[], bool],
    service: Service | None = None,
) -> Review:
    """Review sensors whose score is their coverage of these points."""
    review, nobody = Review.of_network(connections, in_time), np.zeros(len(is_new), bool)
    tally = PointTally(points, nobody, points.miss, in_time)
    observe = service.observer(tally) if service else None
    fill_losses(review.loss, np.arange(len(is_new)), tally, connections, review.outages, observe)
    order, cumulative = buying_order(is_new, tally, tally, connections, None)
    return replace(
        review, own_share=review.loss, order=order, cumulative=cumulative, service=service
    )
