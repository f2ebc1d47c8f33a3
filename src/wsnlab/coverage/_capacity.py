"""The coverage under capacities: the share of the demand's weight that sensors can serve.

A point's weight may be split among the sensors that reach it, so the most that can be served is a
maximum flow. The `fixed` static sensors have no limit.
"""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wsnlab.coverage._deployment import Deployment

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class CapacityScorer:
    """Scores placements of a deployment that has demand, candidate sites and capacities."""

    def __init__(self, deployment: Deployment) -> None:
        assert deployment.demand
        self._demand, self._detector = deployment.demand, deployment.detector
        self._is_open = deployment.exact.miss(deployment.static[:0]) > 0
        self._reached_by = functools.lru_cache(maxsize=10_000)(self._trace)

    def score(self, deployment: Deployment, placement: np.ndarray) -> float:
        """The served share. `deployment` may be a copy of the first with other mobile sensors."""
        from wsnlab.selection import served_weight

        weights, total = self._demand.weights, self._demand.total
        served = float(weights[~self._is_open].sum())
        active = self._detector.as_detecting(deployment.active(placement))
        rows = [self._reached_by(tuple(sensor)) for sensor in active.tolist()]
        if not sum(map(len, rows)):
            return served / total
        static_counts, mobile_counts = deployment.counts(placement)
        static, mobile = np.split(deployment.capacities(placement), [len(static_counts)])
        capacities = np.append(
            mobile[mobile_counts], static[static_counts & deployment.link_dependent]
        )
        served += served_weight(_as_matrix(rows), weights, capacities)
        # The flow is in integers of about 17 digits, and must give exactly 1 if all is served.
        return min(round(served / total, 14), 1.0)

    def _trace(self, sensor: tuple[float, ...]) -> np.ndarray:
        """The points that a sensor reaches, and that the static ones leave open."""
        reached, _ = self._detector.footprint(np.array(sensor), self._demand)
        return reached[self._is_open[reached]]


def flows_of(
    reached: Sequence[np.ndarray], weights: np.ndarray, capacities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A maximum flow from sensors to the points that each has `reached`.

    It gives the served weight of each point, and pairs of a point and a sensor that serves it.
    """
    from wsnlab.selection import assigned_weights

    if not sum(map(len, reached)):
        return np.zeros(len(weights)), np.empty((0, 2), int)
    sensors, points, amounts = assigned_weights(_as_matrix(reached), weights, capacities)
    return np.bincount(points, amounts, len(weights)), np.column_stack([points, sensors])


def _as_matrix(reached: Sequence[np.ndarray]) -> "csr_array":
    """A row of ones for each sensor, in the columns of the points that it reaches."""
    from scipy.sparse import csr_array

    starts = np.cumsum([0, *map(len, reached)])
    return csr_array((np.ones(starts[-1]), np.concatenate(reached), starts))
