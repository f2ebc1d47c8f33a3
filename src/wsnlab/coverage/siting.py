"""Choosing among candidate sites, as an integer program: maximal covering (Church, ReVelle 1974).

A *column* is one kind of sensor on one candidate site. With x for the chosen columns and y for the
covered points, it maximises w y subject to y <= A x, where A is a column's share of what a point
lacks. That leaves out links, so the optimum is a bound in any case, and the best placement if it
keeps the rules.

For any prices u >= 0 on the points, no choice gains more than sum(max(w - u, 0)) plus the dearest
columns of u A. Subgradient steps bring that bound down, and it then rules most columns out before
HiGHS sees them.
"""

import itertools
import math
import time
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.spatial import KDTree

from wsnlab._solver import milp
from wsnlab.coverage._demand import Demand, DemandScorer
from wsnlab.coverage._grid import GridInstance
from wsnlab.coverage._mobile_sensors import as_sensors

# Past so many entries of A, memory would pass a gigabyte: in the model itself, and in HiGHS.
MAX_ENTRIES, MAX_SOLVED_ENTRIES = 20_000_000, 1_000_000
# The effort on prices is a count and not a time, so that a bound is the same on every machine.
MOST_STEPS, MOST_VISITS, PATIENCE = 1_500, 4e9, 25
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Siting:
    """`shares` is A transposed, with a row for each column, kind by kind.

    Attributes:
        initial: The coverage without mobile sensors. `weights` are shares of the whole too.
        quotas: How many sensors there are of each kind.
        whole: A point is covered or not, and cannot be covered in part.
    """

    instance: GridInstance
    candidate_sites: np.ndarray
    shares: sparse.csr_array
    weights: np.ndarray
    initial: float
    quotas: np.ndarray
    whole: bool

    @classmethod
    def of(cls, instance: GridInstance, deadline: float = math.inf) -> Self | None:
        """None if it is too large, or the time is up, or sensors have a field of view."""
        (kinds, numbers) = instance.mobile_sensors.kinds
        sensing = instance.sensing
        detector = instance.detector
        if instance.mobile_sensors.aimed:
            return None
        points, candidate_sites = _points(instance), usable_candidate_sites(instance)
        if not len(candidate_sites):
            return None
        scorer = DemandScorer(points, detector, instance.static)
        miss = scorer.miss(instance.static[:0])
        lacking = np.ones(points.shape) if sensing.graded else sensing.lacking(miss)
        weights = points.weights * (miss if sensing.graded else lacking > 0) / points.total
        indices, values, entries = [np.empty(0, np.int32)], [np.empty(0)], 0
        columns = (
            _on_candidate_sites(instance, candidate_sites, radius, mast)
            for radius, mast, _ in kinds
        )
        for sensor in itertools.chain.from_iterable(map(detector.acting, columns)):
            near, p = points.detected(detector, sensor)
            near, p = near[weights[near] > 0], p[weights[near] > 0]
            evidence = p if sensing.graded else sensing.evidence(1 - p)
            indices.append(near.astype(np.int32))
            values.append(np.minimum(evidence / lacking[near] * (1 + _ROUNDING), 1.0))
            if (entries := entries + len(near)) > MAX_ENTRIES or time.monotonic() > deadline:
                return None
        ends = np.cumsum([len(run) for run in indices], dtype=np.int32)
        matrix = np.concatenate(values), np.concatenate(indices), ends
        shares, weights = _merged(sparse.csr_array(matrix, (len(ends) - 1, len(weights))), weights)
        quotas, whole = np.bincount(numbers), not sensing.graded
        return cls(instance, candidate_sites, shares, weights, scorer.score_of(miss), quotas, whole)

    def priced(self, known: float = 0.0, deadline: float = math.inf) -> tuple[float, np.ndarray]:
        """A bound on the coverage, and for each column one on that of the choices which use it.

        `known` is a coverage that some placement has, which guides the steps.
        """
        shares, weights, prices = self.shares, self.weights, self.weights / 2
        least, values, pace, stalled, way = weights.sum(), np.zeros(shares.shape[0]), 1.0, 0, 0.0
        target = known - self.initial
        for _ in range(min(MOST_STEPS, int(MOST_VISITS / (shares.nnz + 1)))):
            worth = shares @ prices
            chosen = self._dearest(worth)
            gain = np.maximum(weights - prices, 0).sum() + worth[chosen].sum()
            if gain < least:
                least, values, stalled = gain, worth, 0
            elif (stalled := stalled + 1) > PATIENCE:
                pace, stalled = pace * 0.7, 0
            slope = shares[chosen].sum(axis=0) - (prices < weights)
            # At its cap, a price can only fall, and that loses a point's own term as well.
            slope = np.where(prices < weights, slope, np.maximum(slope - 1, 0))
            slope[(prices == 0) & (slope > 0)] = 0
            way = 0.8 * way + 0.2 * slope
            size = (way * way) @ weights
            if not size or least <= target + _ROUNDING or time.monotonic() > deadline:
                break
            step = pace * (gain - max(target, 0.9 * least)) / size
            prices = (prices - step * weights * way).clip(0, weights)
        # Using another column means giving up the cheapest of its kind's dearest.
        values, regrets = values.reshape(len(self.quotas), -1), []
        for row, quota in zip(values, self.quotas, strict=True):
            regrets.append(np.maximum(np.sort(row)[-quota:][:1].sum() - row, 0))
        bound = self.initial + least + _ROUNDING
        return min(bound, 1.0), bound - np.concatenate(regrets)

    def solve(self, columns: np.ndarray, seconds: float) -> tuple[np.ndarray | None, float]:
        """The best placement on these columns that HiGHS finds, and a bound on any such."""
        shares, weights = _merged(self.shares[columns], self.weights)
        if shares.nnz > MAX_SOLVED_ENTRIES or seconds <= 0 or not shares.nnz:
            return None, 1.0 if shares.nnz else self.initial
        (kinds, candidate_sites) = np.divmod(columns, len(self.candidate_sites))
        points = len(weights)
        limits, most = self._limits(kinds, candidate_sites)
        rules = sparse.block_array([[-shares.T, sparse.eye_array(points)], [limits, None]])
        partial = np.zeros(points)
        partial[shares.indices[shares.data < 1]] = self.whole
        # The solver's tolerances are absolute, so the lightest point must weigh well above them.
        scale = min(1 / weights.min(), 1e9)
        result = milp(
            np.append(np.zeros(len(columns)), -scale * weights),
            integrality=np.append(np.ones(len(columns)), partial),
            bounds=(0, 1),
            constraints=LinearConstraint(rules.tocsr(), ub=np.append(np.zeros(points), most)),
            options={"time_limit": seconds, "mip_rel_gap": 0},
        )
        if result.x is None:
            return None, 1.0
        bound = min(self.initial - result.mip_dual_bound / scale, 1.0)
        return self._placement(columns[result.x[: len(columns)] > 0.5]), bound

    def greedy(self) -> np.ndarray:
        """The placement in which each sensor in turn takes the column that adds most."""
        lacking, left = np.ones(len(self.weights)), self.quotas.copy()
        free, chosen = np.ones((len(left), len(self.candidate_sites)), bool), []
        for _ in range(
            min(left.sum(), len(self.candidate_sites), int(MOST_VISITS / 4 / (self.shares.nnz + 1)))
        ):
            gains = (self.shares @ (self.weights * lacking)).reshape(free.shape)
            gains[~free | (left == 0)[:, None]] = -1.0
            kind, candidate_site = np.unravel_index(column := gains.argmax(), free.shape)
            if gains[kind, candidate_site] < 0:
                break
            chosen.append(column)
            left[kind] -= 1
            free[
                :,
                np.hypot(*(self.candidate_sites - self.candidate_sites[candidate_site]).T)
                <= self._apart,
            ] = False
            lacking = np.maximum(lacking - self.shares[[column]].toarray()[0], 0.0)
        return self._placement(np.array(chosen, int))

    @property
    def _apart(self) -> float:
        """The greatest distance at which two sensors clash."""
        rules = self.instance.rules
        return math.nextafter(max(rules.spacing - rules.slack, 0.0), 0.0) if rules else 0.0

    def _placement(self, columns: np.ndarray) -> np.ndarray:
        """A sensor that is left over takes a free site, or else one where it ousts no other."""
        (kinds, candidate_sites) = np.divmod(columns, len(self.candidate_sites))
        numbers = self.instance.mobile_sensors.kinds[1]
        stands = np.full(len(numbers), -1)
        for kind in range(len(self.quotas)):
            taken = candidate_sites[kinds == kind]
            stands[np.flatnonzero(numbers == kind)[: len(taken)]] = taken
        for sensor in np.flatnonzero(stands < 0):
            gaps = KDTree(self.candidate_sites[stands[stands >= 0]]).query(self.candidate_sites)[0]
            stands[sensor] = gaps.argmax() if gaps.max() > self._apart else stands[0].clip(0)
        return self.candidate_sites[stands]

    def _dearest(self, worth: np.ndarray) -> np.ndarray:
        rows, count = worth.reshape(len(self.quotas), -1), len(self.candidate_sites)
        return np.concatenate(
            [
                kind * count + np.argpartition(-rows[kind], min(quota, count - 1))[:quota]
                for kind, quota in enumerate(self.quotas)
            ]
        )

    def _limits(
        self, kinds: np.ndarray, candidate_sites: np.ndarray
    ) -> tuple[sparse.csr_array, np.ndarray]:
        """B x <= b: the quotas, and at most one of two columns that are too near each other."""
        count, tree = len(candidate_sites), KDTree(self.candidate_sites[candidate_sites])
        pairs, apart = np.empty((0, 2), int), self._apart
        if tree.count_neighbors(tree, apart) < MAX_SOLVED_ENTRIES:
            pairs = tree.query_pairs(apart, output_type="ndarray")
        rows = np.append(kinds, len(self.quotas) + np.repeat(np.arange(len(pairs)), 2))
        entries = np.ones(len(rows)), (rows, np.append(np.arange(count), pairs))
        shape = len(self.quotas) + len(pairs), count
        return sparse.csr_array(entries, shape), np.append(self.quotas, np.ones(len(pairs)))


def usable_candidate_sites(instance: GridInstance) -> np.ndarray:
    """The positions of the candidate sites on which a sensor could ever count."""
    rules, static = instance.rules, instance.static
    assert rules and instance.candidate_sites
    xy = instance.candidate_sites.xy
    if rules.spacing and len(static):
        xy = xy[KDTree(static[:, :2]).query(xy)[0] >= rules.spacing - rules.slack]
    if len(rules.sinks):
        candidate_sites = instance.candidate_sites.equipped(
            as_sensors(xy, 0.0, instance.mobile_sensors.traits[:, 1].max())
        )
        everywhere = replace(rules, spacing=0.0, one_each=False)
        xy = xy[
            everywhere.network(static, candidate_sites, instance.detector).counts[len(static) :]
        ]
    return xy


def ceiling(instance: GridInstance) -> float:
    """The coverage with the best of its sensors on every usable site, and seeing all round."""
    radius, mast, _ = instance.mobile_sensors.traits.max(axis=0)
    candidate_sites = _on_candidate_sites(instance, usable_candidate_sites(instance), radius, mast)
    times = 1
    if instance.mobile_sensors.aimed:  # Those that share a site may all see one point.
        times = instance.sensing.degree if instance.sensing.sharp else 64
    sensors = np.vstack([np.tile(candidate_sites, (times, 1)), instance.static[instance.loose]])
    return (
        instance.discs.share(sensors) if instance.uses_exact_area else instance.exact.score(sensors)
    )


def _on_candidate_sites(
    instance: GridInstance, xy: np.ndarray, radius: float, mast: float
) -> np.ndarray:
    """The table of a sensor on each of these sites, with any radius and mast that they have."""
    assert instance.candidate_sites
    return instance.candidate_sites.in_place(as_sensors(xy, radius, mast))


def _points(instance: GridInstance) -> Demand:
    points = instance.points
    return points if isinstance(points, Demand) else Demand.of_cells(points)


def _merged(shares: sparse.csr_array, weights: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """With the points that all columns treat alike as one, and without those that none reaches."""
    marks = np.random.default_rng(0).random((2, shares.shape[0])) @ shares
    _, firsts, groups = np.unique(marks[0] + 1j * marks[1], return_index=True, return_inverse=True)
    reached = marks[0, firsts] > 0
    return shares[:, firsts[reached]], np.bincount(groups, weights)[reached]
