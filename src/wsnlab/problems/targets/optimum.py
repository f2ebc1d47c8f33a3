"""The least total movement that covers every target, with proof.

A sensor's best stop for a set of targets is the nearest point of the intersection of their disks:
its start, its projection on one circle, or a crossing of two circles. Choosing at most one stop for
each sensor so as to cover every target is an integer program, with a column for each pair of a
sensor and a stop.

Most columns are ruled out beforehand by prices on the targets, which are the duals of the linear
relaxation. They give a lower bound, and for each column a *regret* (its reduced cost): a plan that
uses the column moves at least the bound plus that regret. The program is solved over the columns of
least regret, and over more of them until none that is left out could better the plan.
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
# The most columns that the integer program is given.
MAX_COLUMNS = 200_000
# In metres. A plan this near to the bound counts as optimal.
_SLACK = 1e-6
# The status by which `milp` says that there is no solution.
_INFEASIBLE = 2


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
    result = milp(np.zeros_like(ones), integrality=ones, constraints=rules, options=options)
    return bool(result.status == _INFEASIBLE)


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
    # A first bound: some sensor must reach the target that is furthest from all of them.
    bound = float(np.maximum(distances(start, targets).min(axis=0) - radius, 0).max())
    stops = _Stops.of(start, targets, radius)
    if stops and best > bound + _SLACK and time.monotonic() < deadline:
        floor, regret = stops.priced(deadline)
        bound = max(bound, floor)
        column_count = 10 * len(targets)
        while best > bound + _SLACK and (seconds_left := deadline - time.monotonic()) > 0:
            # A plan that uses a stop moves at least `floor` plus that stop's regret.
            column_count = min(
                column_count, MAX_COLUMNS, int((regret <= best - floor + _SLACK).sum())
            )
            order = np.argpartition(regret, min(column_count, regret.size - 1))
            bound_of_rest = (
                floor + regret[order[column_count]] if column_count < regret.size else np.inf
            )
            chosen, bound_of_chosen = stops.solve(np.sort(order[:column_count]), seconds_left)
            bound = max(bound, min(bound_of_chosen, bound_of_rest))
            if chosen is not None and (travel := float(stops.cost.flat[chosen].sum())) < best:
                plan, best = stops.plan(chosen), travel
            if column_count in (MAX_COLUMNS, regret.size):
                break
            column_count = max(4 * column_count, 1)
    optimal = plan is not None and best <= bound + _SLACK
    return Solution(plan, best if optimal else bound, optimal)


def _all_crossings(targets: np.ndarray, radius: float) -> np.ndarray:
    """The crossings of the circles around every pair of targets that one sensor could cover."""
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
    """The stops that each sensor may choose from, which are the program's columns.

    Sensor s may stop at `points[point[s, k]]` for `cost[s, k]`, and a column is the flat index of
    (s, k). Each sensor has first the crossings, which all share, and then its own projection on
    each target's disk. `cover` says which targets each of the `points` covers.
    """

    start: np.ndarray
    points: np.ndarray
    cover: sparse.csr_array
    point: np.ndarray
    cost: np.ndarray

    @classmethod
    def of(cls, start: np.ndarray, targets: np.ndarray, radius: float) -> "_Stops | None":
        """The stops of an instance, or None if they would take too much memory."""
        sensors = len(start)
        shared = _all_crossings(targets, radius)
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
        """A and b of A x <= b: each target is covered, and each sensor stops at most once."""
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
        sensors, width = self.cost.shape
        targets = self.cover.shape[1]
        every_sensor = np.arange(sensors)
        # The first columns send to each target its nearest sensor.
        nearest = self.cost[:, -targets:].argmin(axis=0) * width + np.arange(width - targets, width)
        columns = np.unique(nearest)
        # Leaving a target uncovered, at a cost above any plan's, keeps the relaxation feasible.
        slack_columns = -sparse.eye_array(targets + sensors, targets)
        penalty = self.cost.max() * targets + 1
        while True:
            matrix, limits = self.rules(columns)
            costs = np.concatenate([self.cost.flat[columns], np.full(targets, penalty)])
            duals = -linprog(
                costs, sparse.hstack([matrix, slack_columns]), limits
            ).ineqlin.marginals
            prices = np.maximum(duals[:targets], 0)
            net = self.cost - (self.cover @ prices)[self.point]
            reduced = net + duals[targets:, None]
            # Each sensor's best stop, and each stop's best sensor, enter if their reduced cost is
            # negative.
            bests = (
                every_sensor * width + net.argmin(axis=1),
                reduced.argmin(axis=0) * width + np.arange(width),
            )
            entering = np.concatenate(bests)
            entering = np.setdiff1d(entering[reduced.flat[entering] < -_SLACK / sensors], columns)
            if not entering.size or time.monotonic() > deadline:
                gains = np.minimum(net.min(axis=1), 0)
                return float(prices.sum() + gains.sum()), (net - gains[:, None]).ravel()
            columns = np.concatenate([columns, entering])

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
            return None, np.inf if result.status == _INFEASIBLE else 0.0
        return columns[result.x > 0.5], float(result.mip_dual_bound)

    def plan(self, columns: np.ndarray) -> np.ndarray:
        """Where each sensor ends, if these columns are chosen."""
        plan = self.start.copy()
        plan[columns // self.cost.shape[1]] = self.points[self.point.flat[columns]]
        return plan
