"""Linking a plan's covering sensors to the sinks, by relays along a minimum spanning tree."""

import math

import numpy as np

from wsnlab.native import compiled
from wsnlab.problems.targets.geometry import TOLERANCE, covers, distances
from wsnlab.search import Scene


@compiled
def spanning_tree(nodes: np.ndarray, sinks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The minimum spanning tree of some positions, with all the sinks as its root (Prim 1957).

    It gives the nodes in an order in which each follows its parent, and each node's parent. The
    sinks are numbered after the nodes.
    """
    count = len(nodes)
    order, parents, gaps = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    for node in range(count):
        gaps[node] = math.inf
    for step in range(len(sinks) + count):
        if step < len(sinks):
            joining, x, y = count + step, sinks[step, 0], sinks[step, 1]
        else:
            joining = -1
            for node in range(count):
                if gaps[node] >= 0 and (joining < 0 or gaps[node] < gaps[joining]):
                    joining = node
            order[step - len(sinks)], gaps[joining] = joining, -1.0
            x, y = nodes[joining, 0], nodes[joining, 1]
        for node in range(count):
            squared = (nodes[node, 0] - x) ** 2 + (nodes[node, 1] - y) ** 2
            if squared < gaps[node]:
                gaps[node], parents[node] = squared, joining
    return order, parents


def with_relays(scene: Scene, plan: np.ndarray) -> np.ndarray:
    """A plan that covers the targets, with further sensors moved so that it reaches the sinks.

    Each edge of the tree gets as few relays as will do, evenly spaced, and the Hungarian method
    chooses who goes where. If the sensors run out, or there are no links, the plan is unchanged.
    """
    from scipy.optimize import linear_sum_assignment

    if not scene.link:
        return plan
    covering = _needed_to_cover(scene, plan)
    nodes, stops = np.vstack([plan[covering], scene.sinks]), [np.empty((0, 2))]
    for node, parent in enumerate(spanning_tree(plan[covering], np.array(scene.sinks))[1]):
        hops = math.ceil((math.dist(nodes[node], nodes[parent]) - TOLERANCE / 2) / scene.link)
        stops.append(np.linspace(nodes[node], nodes[parent], hops + 1)[1:-1])
    relays, free = np.vstack(stops), np.flatnonzero(~covering)
    if len(relays) > len(free):
        return plan
    filled, chosen = linear_sum_assignment(distances(relays, scene.start[free]))
    linked = np.where(covering[:, None], plan, scene.start)
    linked[free[chosen]] = relays[filled]
    return linked


def _needed_to_cover(scene: Scene, plan: np.ndarray) -> np.ndarray:
    """Which sensors a plan relies on. Spare ones are left out, those far from a sink first."""
    covered = covers(plan, scene.targets, scene.radius)
    needed, watchers = covered.sum(axis=1) > 0, covered.sum(axis=0)
    for sensor in np.argsort(-distances(plan, scene.sinks).min(axis=1), kind="stable"):
        if needed[sensor] and (watchers[covered[sensor]] > 1).all():
            needed[sensor], watchers = False, watchers - covered[sensor]
    return needed
