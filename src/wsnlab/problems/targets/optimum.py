"""The least total movement that covers every target, with proof.

A sensor's best stop for a set of targets is the nearest point of the intersection of their disks:
its start, its projection on one circle, or a crossing of two circles. Choosing at most one stop
for each sensor so as to cover every target is an integer program. Most of its columns are ruled
out beforehand by prices on the targets, which come from its linear relaxation.
"""

import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, linear_sum_assignment, linprog
from scipy.spatial import KDTree

from wsnlab._solver import milp
from wsnlab.problems.targets.geometry import TOLERANCE, distances

# Past this many pairs of sensor and stop, or of stop and target, memory would pass a gigabyte.
MAX_PAIRS = 30_000_000
MAX_COLUMNS = 200_000
_SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class Solution:
    """The best `plan` found, if any. No plan moves less than `bound`, infinite if there is none."""

    plan: np.ndarray | None
    bound: float
    optimal: bool


def edge_towards(sensors: np.ndarray, targets: np.ndarray, radius: float) -> np.ndarray:
    """The nearest point to each sensor of its target's disk. The arrays broadcast."""
    offset = sensors - targets
    d = np.hypot(offset[..., :1], offset[..., 1:])
    return np.where(d > radius, targets + offset * (radius / np.maximum(d, radius)), sensors)


def crossings(first: np.ndarray, second: np.ndarray, radius: float) -> np.ndarray:
    """Both points where the circles around each pair of distinct, near enough targets meet."""
    offset = second - first
    d = np.hypot(offset[:, :1], offset[:, 1:])
    across = offset[:, ::-1] * (-1, 1) / d * np.sqrt(np.maximum(radius**2 - (d / 2) ** 2, 0))
    return np.vstack([first + offset / 2 + across, first + offset / 2 - across])


def assignment(start: np.ndarray, targets: np.ndarray, radius: float) -> np.ndarray:
    """The best plan that gives each target a sensor of its own, as far as the sensors go."""
    sensors, served = linear_sum_assignment(np.maximum(distances(start, targets) - radius, 0))
    plan = start.copy()
    plan[sensors] = edge_towards(start[sensors], targets[served], radius)
    return plan


def too_few(sensors: int, targets: np.ndarray, radius: float, seconds: float) -> bool:
    """Whether it can be proven in time that so many disks cannot cover the targets."""
    targets = np.unique(targets, axis=0)
    if sensors >= len(targets):
        return False
    cover = _cover(np.vstack([targets, _all_crossings(targets, radius)]), targets, radius)
    if cover is None:
        return False
    ones = np.ones(cover.shape[0])
    rules = [LinearConstraint(cover.T, lb=1), LinearConstraint(ones, ub=sensors)]
    options = {"time_limit": seconds}
    return bool(milp(0 * ones, integrality=ones, constraints=rules, options=options).status == 2)


def least_movement(
    start: np.ndarray, targets: np.ndarray, radius: float, seconds: float
) -> Solution:
    """The optimum, or after about `seconds` the best plan so far and a proven bound."""
    deadline = time.monotonic() + seconds
    targets = np.unique(targets, axis=0)
    if too_few(len(start), targets, radius, seconds / 2):
        return Solution(None, np.inf, optimal=False)
    plan = assignment(start, targets, radius) if len(start) >= len(targets) else None
    best = np.inf if plan is None else float(np.hypot(*(plan - start).T).sum())
    bound = float(np.maximum(distances(start, targets).min(axis=0) - radius, 0).max())
    stops = _Stops.of(start, targets, radius)
    if stops and best > bound + _SLACK and time.monotonic() < deadline:
        floor, regret = stops.priced(deadline)
        bound, width = max(bound, floor), 10 * len(targets)
        while best > bound + _SLACK and (left := deadline - time.monotonic()) > 0:
            # A plan that uses a stop moves at least `floor` plus that stop's regret.
            width = min(width, MAX_COLUMNS, int((regret <= best - floor + _SLACK).sum()))
            order = np.argpartition(regret, min(width, regret.size - 1))
            outside = floor + regret[order[width]] if width < regret.size else np.inf
            chosen, inside = stops.solve(np.sort(order[:width]), left)
            bound = max(bound, min(inside, outside))
            if chosen is not None and (travel := float(stops.cost.flat[chosen].sum())) < best:
                plan, best = stops.plan(chosen), travel
            if width in (MAX_COLUMNS, regret.size):
                break
            width = max(4 * width, 1)
    optimal = plan is not None and best <= bound + _SLACK
    return Solution(plan, best if optimal else bound, optimal)


def _all_crossings(targets: np.ndarray, radius: float) -> np.ndarray:
    pairs = KDTree(targets).query_pairs(2 * radius + TOLERANCE, output_type="ndarray")
    return crossings(targets[pairs[:, 0]], targets[pairs[:, 1]], radius)


def _cover(points: np.ndarray, targets: np.ndarray, radius: float) -> sparse.csr_array | None:
    """Which targets each point covers, or None if that is too much to hold."""
    these, those, reach = KDTree(points), KDTree(targets), radius + 0.75 * TOLERANCE
    if these.count_neighbors(those, reach) > MAX_PAIRS:
        return None
    pairs = these.sparse_distance_matrix(those, reach, output_type="ndarray")
    shape = len(points), len(targets)
    return sparse.csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), shape=shape)


@dataclass(frozen=True, eq=False)
class _Stops:
    """Sensor s may stop at `points[point[s, k]]` for `cost[s, k]`. A column is a flat (s, k)."""

    start: np.ndarray
    points: np.ndarray
    cover: sparse.csr_array
    point: np.ndarray
    cost: np.ndarray

    @classmethod
    def of(cls, start: np.ndarray, targets: np.ndarray, radius: float) -> "_Stops | None":
        shared, sensors = _all_crossings(targets, radius), len(start)
        if sensors * (len(targets) + len(shared)) > MAX_PAIRS:
            return None
        # A sensor's projection on a disk that holds it is its start.
        own = edge_towards(start[:, None], targets, radius)
        points = np.vstack([shared, own.reshape(-1, 2)])
        if (cover := _cover(points, targets, radius)) is None:
            return None
        numbers = np.arange(len(points), dtype=np.int32)
        point = np.hstack(
            [
                np.tile(numbers[: len(shared)], (sensors, 1)),
                numbers[len(shared) :].reshape(sensors, -1),
            ]
        )
        cost = np.hstack(
            [distances(start, shared), np.maximum(distances(start, targets) - radius, 0)]
        )
        return cls(start, points, cover, point, cost)

    def rules(self, columns: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """A x <= b: each target is covered, and each sensor stops at most once."""
        sensors, count = len(self.start), len(columns)
        owners = columns // self.cost.shape[1], np.arange(count)
        once = sparse.csr_array((np.ones(count), owners), shape=(sensors, count))
        matrix = sparse.vstack([-self.cover[self.point.flat[columns]].T, once], format="csr")
        return matrix, np.concatenate([-np.ones(self.cover.shape[1]), np.ones(sensors)])

    def priced(self, deadline: float) -> tuple[float, np.ndarray]:
        """A lower bound and each column's regret, by column generation on the relaxation.

        For any prices u >= 0, a plan moves at least sum(u) plus, for each sensor, the least of 0
        and its stops' cost less the prices of what they cover.
        """
        (sensors, width), targets = self.cost.shape, self.cover.shape[1]
        each = np.arange(sensors)
        nearest = self.cost[:, -targets:].argmin(axis=0) * width + np.arange(width - targets, width)
        columns = np.unique(nearest)
        # Leaving a target uncovered, at a cost above any plan's, keeps the relaxation feasible.
        waiver, fine = -sparse.eye_array(targets + sensors, targets), self.cost.max() * targets + 1
        while True:
            matrix, limits = self.rules(columns)
            costs = np.concatenate([self.cost.flat[columns], np.full(targets, fine)])
            duals = -linprog(costs, sparse.hstack([matrix, waiver]), limits).ineqlin.marginals
            prices = np.maximum(duals[:targets], 0)
            net = self.cost - (self.cover @ prices)[self.point]
            reduced = net + duals[targets:, None]
            bests = (
                each * width + net.argmin(axis=1),
                reduced.argmin(axis=0) * width + np.arange(width),
            )
            offers = np.concatenate(bests)
            offers = np.setdiff1d(offers[reduced.flat[offers] < -_SLACK / sensors], columns)
            if not offers.size or time.monotonic() > deadline:
                gains = np.minimum(net.min(axis=1), 0)
                return float(prices.sum() + gains.sum()), (net - gains[:, None]).ravel()
            columns = np.concatenate([columns, offers])

    def solve(self, columns: np.ndarray, seconds: float) -> tuple[np.ndarray | None, float]:
        """The best choice among these columns, and a proven bound on any choice among them."""
        matrix, limits = self.rules(columns)
        result = milp(
            self.cost.flat[columns],
            integrality=np.ones(len(columns)),
            bounds=(0, 1),
            constraints=LinearConstraint(matrix, ub=limits),
            options={"time_limit": seconds, "mip_rel_gap": 0},
        )
        if result.x is None:
            return None, np.inf if result.status == 2 else 0.0
        return columns[result.x > 0.5], float(result.mip_dual_bound)

    def plan(self, columns: np.ndarray) -> np.ndarray:
        plan = self.start.copy()
        plan[columns // self.cost.shape[1]] = self.points[self.point.flat[columns]]
        return plan
