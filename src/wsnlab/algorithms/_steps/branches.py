"""Moving several linked sensors at once, where moving any one of them would break the network.

`regroup` builds a spanning tree of the network, and then either swings one branch as a rigid body
or lays spare sensors as a chain towards a hole. It only changes the vector `x`, which the caller
then scores. Nodes are numbered as in `distance_limits`.
"""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.distance_limits import (
    in_network,
    linked_to,
    nearest_anchor,
    node_at,
    node_count,
)
from wsnlab.algorithms._steps.draws import pick
from wsnlab.algorithms._steps.holes import in_field
from wsnlab.algorithms._steps.proposals import open_spot, pose_of, set_pose
from wsnlab.native import inlined, lean
from wsnlab.search import Evaluator

# The rows of a *tree*, which has a column for each node. ORDER lists the nodes breadth first from
# the roots, PARENT has each node's parent, and MARK is scratch, which `_span_network` leaves at 0.
ORDER, PARENT, MARK = range(3)
# In place of a parent: the node is a root, or is not in the tree.
_ROOT, _OUTSIDE = -1, -2


@lean
def _span_network(problem: Evaluator, rng: Generator, tree: np.ndarray) -> int:
    """Fill `tree` by a breadth-first search of the links, and return how many nodes it reached.

    The roots are the network's static sensors and sinks, or if it has none a random mobile sensor.
    """
    sensors, done, found = problem.radii.size, 0, 0
    for node in range(node_count(problem)):
        tree[PARENT, node], tree[MARK, node] = _OUTSIDE, in_network(problem, node)
        if node >= sensors and tree[MARK, node]:
            tree[ORDER, found], tree[PARENT, node], found = node, _ROOT, found + 1
    first = pick(rng, sensors)
    for node in range(first, first + sensors):
        if not found and tree[MARK, node % sensors]:
            tree[ORDER, 0], tree[PARENT, node % sensors], found = node % sensors, _ROOT, 1
    while done < found:
        parent, done = tree[ORDER, done], done + 1
        for node in range(sensors):
            is_new = tree[MARK, node] and tree[PARENT, node] == _OUTSIDE
            if is_new and problem.linked(0, parent, node):
                tree[ORDER, found], tree[PARENT, node], found = node, parent, found + 1
    for node in range(node_count(problem)):
        tree[MARK, node] = 0
    return found


@lean
def _swing_branch(
    problem: Evaluator,
    rng: Generator,
    x: np.ndarray,
    tree: np.ndarray,
    size: int,
    limits: np.ndarray,
) -> None:
    """Move a random branch: rotate it about its parent, and perhaps stretch that link to its limit.

    A branch whose head is a root has no parent, and may be moved anywhere.
    """
    first = pick(rng, size)
    head, angle = tree[ORDER, first], 200.0 ** -rng.random() * rng.standard_normal()
    if head >= problem.radii.size:
        return
    (u, v), parent = node_at(problem, x, head), tree[PARENT, head]
    dx, dy, cos, sin = 0.0, 0.0, math.cos(angle), math.sin(angle)
    if parent == _ROOT:
        dx, dy = angle * problem.radius * rng.standard_normal(), angle * problem.radius
        if rng.random() < 0.3:
            east, north = open_spot(problem, rng)
            dx, dy = east - u, north - v
    else:
        east, north = node_at(problem, x, parent)
        stretch = (
            problem.link / max(math.hypot(u - east, v - north), 1e-9) if rng.random() < 0.5 else 1
        )
        dx = east - u + stretch * (cos * (u - east) - sin * (v - north))
        dy = north - v + stretch * (sin * (u - east) + cos * (v - north))
    # The head moves by (dx, dy). Half of the time the branch follows it without rotating.
    if rng.random() < 0.5:
        angle, cos, sin = 0.0, 1.0, 0.0
    # Parents come before their children, so MARK can pass down which nodes are in the branch.
    for at in range(first, size):
        node, parent = tree[ORDER, at], tree[PARENT, tree[ORDER, at]]
        if node == head or (parent >= 0 and tree[MARK, parent]):
            a, b, bearing = pose_of(problem, x, node)
            spot = u + dx + cos * (a - u) - sin * (b - v), v + dy + sin * (a - u) + cos * (b - v)
            a, b = linked_to(problem, x, node, in_field(problem, spot[0], spot[1]), limits, parent)
            set_pose(problem, x, node, (a, b, (bearing - math.degrees(angle)) % 360.0))
            tree[MARK, node] = 1


@inlined
def _spare_sensor(problem: Evaluator, tree: np.ndarray, usefulness: np.ndarray) -> int:
    """The least useful sensor that no other depends on, or -1. MARK counts each node's children."""
    spare, least = -1, math.inf
    for node in range(problem.radii.size):
        worth = -math.inf if tree[PARENT, node] == _OUTSIDE else usefulness[node]
        if not tree[MARK, node] and worth < least:
            spare, least = node, worth
    return spare


@lean
def _lay_chain(
    problem: Evaluator,
    rng: Generator,
    x: np.ndarray,
    tree: np.ndarray,
    usefulness: np.ndarray,
    limits: np.ndarray,
) -> None:
    """Lay spare sensors as a chain, from the network to a hole."""
    hole = open_spot(problem, rng)
    last = nearest_anchor(problem, x, np.int64(-1), hole[0], hole[1])
    for node in range(problem.radii.size):  # count each one's children
        if tree[PARENT, node] >= 0:
            tree[MARK, tree[PARENT, node]] += 1
    near_enough = problem.radius * rng.random()
    while last >= 0:
        tree[MARK, last] += 1
        (u, v), spare = node_at(problem, x, last), _spare_sensor(problem, tree, usefulness)
        if spare < 0 or math.hypot(u - hole[0], v - hole[1]) <= near_enough:
            return
        if tree[PARENT, spare] >= 0:
            tree[MARK, tree[PARENT, spare]] -= 1
        east, north = linked_to(problem, x, spare, hole, limits, last)
        set_pose(problem, x, spare, (east, north, pose_of(problem, x, spare)[2]))
        last = spare if math.hypot(east - u, north - v) > problem.link / 8 else -1


@lean
def regroup(
    problem: Evaluator,
    rng: Generator,
    x: np.ndarray,
    tree: np.ndarray,
    usefulness: np.ndarray,
    limits: np.ndarray,
) -> None:
    """Change `x`, a copy of the placement in slot 0, by swinging a branch or laying a chain.

    `tree` and `limits` are scratch arrays, the second for `linked_to`. `usefulness` rates each
    sensor, and a chain takes the lowest rated first.
    """
    size = _span_network(problem, rng, tree)
    if size and rng.random() < 0.7:
        _swing_branch(problem, rng, x, tree, size, limits)
    else:
        _lay_chain(problem, rng, x, tree, usefulness, limits)
