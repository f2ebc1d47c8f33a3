"""The coverage under capacities: the share of the demand's weight that sensors can serve.

A point's weight may be split among the sensors that reach it, so the most that can be served is a
maximum flow. Static sensors have no limit.
"""

import functools

import numpy as np

from wsnlab.coverage._deployment import Deployment


class CapacityScorer:
    """Scores placements of a deployment that has demand, candidate sites and capacities."""

    def __init__(self, deployment: Deployment) -> None:
        assert deployment.demand
        self._demand, self._detector = deployment.demand, deployment.detector
        self._is_open = deployment.exact.miss(deployment.static[:0]) > 0
        self._reached_by = functools.lru_cache(maxsize=10_000)(self._trace)

    def score(self, deployment: Deployment, placement: np.ndarray) -> float:
        """The served share. `deployment` may be a copy of the first with other mobile sensors."""
        from scipy import sparse

        from wsnlab.selection import served_weight

        weights, total = self._demand.weights, self._demand.total
        served = float(weights[~self._is_open].sum())
        active = self._detector.as_detecting(deployment.active(placement))
        rows = [self._reached_by(tuple(sensor)) for sensor in active.tolist()]
        if not sum(map(len, rows)):
            return served / total
        assert deployment.catalogue
        counting = deployment.counts(placement)[1]
        types, sites = deployment.types_and_sites(placement)
        assert sites is not None
        capacities = np.full(len(rows), np.inf)
        capacities[: counting.sum()] = deployment.catalogue.capacities_of(types, sites)[counting]

        starts = np.cumsum([0, *map(len, rows)])
        reaches = sparse.csr_array((np.ones(starts[-1]), np.concatenate(rows), starts))
        served += served_weight(reaches, weights, capacities)
        # The flow is in integers of about 17 digits, and must give exactly 1 if all is served.
        return min(round(served / total, 14), 1.0)

    def _trace(self, sensor: tuple[float, ...]) -> np.ndarray:
        """The points that a sensor reaches, and that the static ones leave open."""
        reached, _ = self._detector.footprint(np.array(sensor), self._demand)
        return reached[self._is_open[reached]]
