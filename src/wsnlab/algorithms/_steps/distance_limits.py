"""Adjusting a proposed position so that it keeps links and spacing.

The evaluator holds the current placement in its slot 0, and `x` is its flat vector. A position is
*snapped* by `problem.stand`, which moves it to where a sensor may really be.

The *nodes* are numbered: the mobile sensors, then the static sensors, then the sinks. An *anchor*
is the node that a sensor is to be linked to. A *limit* is a row of x, y and a length. The sensor
must be within that length of the point (a link), or if the length is negative, beyond it (spacing).

A position is projected onto each limit that it breaks, in turn, for a few rounds. That may fail,
and the evaluator alone says whether a placement keeps the rules.
"""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.draws import pick
from wsnlab.native import inlined, lean
from wsnlab.search import Evaluator

# The rows of the scratch table `limits`. Any further neighbours are ignored.
MOST_LIMITS = 24
# Snapping may move a sensor back across a limit, so ever wider margins are tried. They are shares
# of the limit's length.
_MARGINS = 1e-9, 1 / 512, 1 / 128, 1 / 32, 1 / 8, 1 / 3
# The rounds of projection for each margin.
_ROUNDS = 3


@inlined
def node_count(problem: Evaluator) -> int:
    return problem.radii.size + len(problem.static) + len(problem.sinks)


@inlined
def node_at(problem: Evaluator, x: np.ndarray, node: int) -> tuple[float, float]:
    """The position of a node."""
    if node < problem.radii.size:
        return x[problem.coordinates * node], x[problem.coordinates * node + 1]
    node -= problem.radii.size
    if node < len(problem.static):
        return problem.static[node, 0], problem.static[node, 1]
    node -= len(problem.static)
    return problem.sinks[node, 0], problem.sinks[node, 1]


@lean
def in_network(problem: Evaluator, node: int) -> bool:
    """Whether a node is a sink, or a sensor that keeps the rules in slot 0."""
    return node >= problem.radii.size + len(problem.static) or problem.counts(0, node)


@lean
def nearest_anchor(
    problem: Evaluator, x: np.ndarray, sensor: int, east: float, north: float
) -> int:
    """The network's nearest node to a point, other than `sensor`, or -1 if there is none."""
    anchor, least = -1, math.inf
    for node in range(node_count(problem)):
        u, v = node_at(problem, x, node)
        d = (u - east) ** 2 + (v - north) ** 2
        if d < least and node != sensor and in_network(problem, node):
            anchor, least = node, d
    return anchor


@lean
def present_links(
    problem: Evaluator, rng: Generator, x: np.ndarray, sensor: int, limits: np.ndarray
) -> int:
    """Fill in limits for up to three of the sensor's links, at random, and return their number."""
    most, found = min(pick(rng, 5), 3), 0
    for node in range(node_count(problem) if most else 0):
        if problem.linked(0, sensor, node) and in_network(problem, node):
            u, v = node_at(problem, x, node)
            # Reservoir sampling gives each link the same chance to be kept.
            row, found = found if found < most else pick(rng, found + 1), found + 1
            if row < most:
                limits[row, 0], limits[row, 1], limits[row, 2] = u, v, problem.link
    return min(found, most)


@inlined
def _projected(
    limits: np.ndarray, count: int, east: float, north: float, margin: float
) -> tuple[float, float]:
    """The point, projected in turn onto each of the first `count` limits that it breaks."""
    for row in range(count):
        dx, dy, length = east - limits[row, 0], north - limits[row, 1], limits[row, 2]
        d, edge = math.sqrt(dx * dx + dy * dy), abs(length) - margin * length
        if (d - edge) * length > 0 and d:
            east, north = limits[row, 0] + dx * edge / d, limits[row, 1] + dy * edge / d
    return east, north


@lean
def _snapped_within_limits(
    problem: Evaluator, limits: np.ndarray, count: int, east: float, north: float
) -> tuple[float, float]:
    """A snapped position near (east, north) that keeps the first `count` limits, if possible."""
    u, v = east, north
    for margin in _MARGINS:
        for _ in range(_ROUNDS if count > 1 else 1):
            east, north = _projected(limits, count, east, north, margin)
            east = min(max(east, 0.0), problem.upper[0])
            north = min(max(north, 0.0), problem.upper[1])
        u, v = problem.stand(east, north)
        if _projected(limits, count, u, v, 1e-12) == (u, v):
            break
    return u, v


@lean
def keeping_limits(
    problem: Evaluator,
    x: np.ndarray,
    sensor: int,
    spot: tuple[float, float],
    limits: np.ndarray,
    links: int,
) -> tuple[float, float]:
    """A position for the sensor near `spot` that keeps the spacing and the first `links` limits."""
    east, north = _projected(limits, links, spot[0], spot[1], 0.0)
    count, sensors = links, problem.radii.size + len(problem.static)
    for node in range(sensors if problem.spacing else 0):
        u, v = node_at(problem, x, node)
        near = (u - east) ** 2 + (v - north) ** 2 < 4 * problem.spacing**2
        fixed = node >= problem.radii.size
        if near and node != sensor and count < MOST_LIMITS and (fixed or in_network(problem, node)):
            limits[count, 0], limits[count, 1], limits[count, 2] = u, v, -problem.spacing
            count += 1
    return _snapped_within_limits(problem, limits, count, east, north)


@lean
def _add_further_links(
    problem: Evaluator,
    x: np.ndarray,
    sensor: int,
    anchor: int,
    spot: tuple[float, float],
    limits: np.ndarray,
) -> int:
    """After the anchor's limit, add those of the nodes nearest to `spot`. Give their count."""
    links, last = 1, -1.0
    while links < min(problem.connectivity, MOST_LIMITS):
        nearest, least = -1, math.inf
        for node in range(node_count(problem)):
            u, v = node_at(problem, x, node)
            d = (u - spot[0]) ** 2 + (v - spot[1]) ** 2
            if last < d < least and node != sensor and node != anchor and in_network(problem, node):
                nearest, least = node, d
        if nearest < 0:
            break
        (limits[links, 0], limits[links, 1]), last = node_at(problem, x, nearest), least
        limits[links, 2], links = problem.link, links + 1
    return links


@lean
def linked_to(
    problem: Evaluator,
    x: np.ndarray,
    sensor: int,
    spot: tuple[float, float],
    limits: np.ndarray,
    anchor: int,
) -> tuple[float, float]:
    """A position near `spot` that keeps the spacing, and a link to `anchor` unless that is -1.

    Under a `connectivity` of m, it also seeks links to the next m - 1 nodes, unless it has a sink.
    """
    links = np.int64(anchor >= 0)
    if links:
        (limits[0, 0], limits[0, 1]), limits[0, 2] = node_at(problem, x, anchor), problem.link
    if problem.connectivity > 1 and 0 <= anchor < node_count(problem) - len(problem.sinks):
        east, north = _projected(limits, links, spot[0], spot[1], 0.0)
        links = _add_further_links(problem, x, sensor, anchor, (east, north), limits)
    return keeping_limits(problem, x, sensor, spot, limits, links)
