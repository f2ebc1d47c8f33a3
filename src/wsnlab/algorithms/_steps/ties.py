"""Bending a proposal so that it keeps links and spacing. The referee alone says whether it does.

The *nodes* are the mobile sensors of slot 0, then the static ones, then the sinks. A *tie* is a row
of x, y and a length: the sensor must be within that of the point, or if it is negative, beyond it.
"""

import math

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._steps.draws import pick
from wsnlab.native import inlined, lean
from wsnlab.referee import Evaluator

MOST_TIES = 24
# A sensor may be stood a little off where it is asked for, so ever wider margins are tried.
_MARGINS = 1e-9, 1 / 512, 1 / 128, 1 / 32, 1 / 8, 1 / 3
_ROUNDS = 3


@inlined
def node_count(problem: Evaluator) -> int:
    return problem.radii.size + len(problem.static) + len(problem.sinks)


@inlined
def node_at(problem: Evaluator, x: np.ndarray, node: int) -> tuple[float, float]:
    if node < problem.radii.size:
        return x[problem.coordinates * node], x[problem.coordinates * node + 1]
    node -= problem.radii.size
    if node < len(problem.static):
        return problem.static[node, 0], problem.static[node, 1]
    node -= len(problem.static)
    return problem.sinks[node, 0], problem.sinks[node, 1]


@lean
def in_network(problem: Evaluator, node: int) -> bool:
    return node >= problem.radii.size + len(problem.static) or problem.counts(0, node)


@lean
def nearest_anchor(
    problem: Evaluator, x: np.ndarray, sensor: int, east: float, north: float
) -> int:
    """The node of the network that is nearest to a point, but for that sensor, or else -1."""
    anchor, least = -1, math.inf
    for node in range(node_count(problem)):
        u, v = node_at(problem, x, node)
        d = (u - east) ** 2 + (v - north) ** 2
        if d < least and node != sensor and in_network(problem, node):
            anchor, least = node, d
    return anchor


@lean
def present_links(
    problem: Evaluator, rng: Generator, x: np.ndarray, sensor: int, ties: np.ndarray
) -> int:
    """Fill in ties for up to three of the sensor's links, at random, and give their number."""
    (east, north), most, found = node_at(problem, x, sensor), min(pick(rng, 5), 3), 0
    for node in range(node_count(problem) if most else 0):
        u, v = node_at(problem, x, node)
        near = (u - east) ** 2 + (v - north) ** 2 <= problem.link**2
        if near and node != sensor and in_network(problem, node):
            row, found = found if found < most else pick(rng, found + 1), found + 1
            if row < most:
                ties[row, 0], ties[row, 1], ties[row, 2] = u, v, problem.link
    return min(found, most)


@inlined
def _bent(
    ties: np.ndarray, count: int, east: float, north: float, margin: float
) -> tuple[float, float]:
    """The point, moved onto the edge of each tie in turn that it breaks."""
    for row in range(count):
        dx, dy, length = east - ties[row, 0], north - ties[row, 1], ties[row, 2]
        d, edge = math.sqrt(dx * dx + dy * dy), abs(length) - margin * length
        if (d - edge) * length > 0 and d:
            east, north = ties[row, 0] + dx * edge / d, ties[row, 1] + dy * edge / d
    return east, north


@lean
def _keeping(
    problem: Evaluator, ties: np.ndarray, count: int, east: float, north: float
) -> tuple[float, float]:
    u, v = east, north
    for margin in _MARGINS:
        for _ in range(_ROUNDS if count > 1 else 1):
            east, north = _bent(ties, count, east, north, margin)
            east = min(max(east, 0.0), problem.upper[0])
            north = min(max(north, 0.0), problem.upper[1])
        u, v = problem.stand(east, north)
        if _bent(ties, count, u, v, 1e-12) == (u, v):
            break
    return u, v


@lean
def obeying(
    problem: Evaluator,
    x: np.ndarray,
    sensor: int,
    spot: tuple[float, float],
    ties: np.ndarray,
    links: int,
) -> tuple[float, float]:
    """Where to stand the sensor near that spot, keeping the first few `ties` and its distance."""
    east, north = _bent(ties, links, spot[0], spot[1], 0.0)
    count, sensors = links, problem.radii.size + len(problem.static)
    for node in range(sensors if problem.spacing else 0):
        u, v = node_at(problem, x, node)
        near = (u - east) ** 2 + (v - north) ** 2 < 4 * problem.spacing**2
        fixed = node >= problem.radii.size
        if near and node != sensor and count < MOST_TIES and (fixed or in_network(problem, node)):
            ties[count, 0], ties[count, 1], ties[count, 2] = u, v, -problem.spacing
            count += 1
    return _keeping(problem, ties, count, east, north)


@lean
def tethered(
    problem: Evaluator,
    x: np.ndarray,
    sensor: int,
    spot: tuple[float, float],
    ties: np.ndarray,
    anchor: int,
) -> tuple[float, float]:
    """`obeying`, with a link to that node unless it is -1."""
    if anchor >= 0:
        (ties[0, 0], ties[0, 1]), ties[0, 2] = node_at(problem, x, anchor), problem.link
    return obeying(problem, x, sensor, spot, ties, np.int64(anchor >= 0))
