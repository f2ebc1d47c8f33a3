"""Annealing over which sensors cover the targets and link them to the sinks.

A *layout* has the sensors in use. Its structure follows from its positions: each target relies on
its nearest sensor, and the links are the minimum spanning tree from the sinks. Given those,
`settle` finds where the sensors should end.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.bridges import EFFORT, SensorLayout, a_near_one, bridge, temperatures
from wsnlab.algorithms._steps.least_travel import PRECISELY, ROUGHLY, Forest, settle
from wsnlab.algorithms._steps.lines import positions_with
from wsnlab.native import compiled
from wsnlab.problems.targets.geometry import distances, reaching_a_sink
from wsnlab.problems.targets.optimum import edge_towards, least_movement
from wsnlab.problems.targets.relays import spanning_tree, with_relays
from wsnlab.search import Problem, Scene, instance_of

# The solver's time for the first cover, which is that of `spanning-tree`.
_COVER_SECONDS = 60.0
# How many random orders of the targets are decoded, for a second first plan.
_ORDERS = 30


@algorithm("relay-search", needs="relays", geometric=True)
def relay_search(problem: Problem, rng: Generator, effort: int = EFFORT) -> None:
    """Annealing over the sensors in use, whose positions are solved for. It is wsnlab's own.

    It begins with `spanning-tree`'s plan or a better one from random keys, and so never moves
    further than that. A step drops, adds or replaces a sensor, or clears a region and joins the
    parts again through sensors that already lie well. The least movement for the new tree is a
    convex problem, which it solves by an interior-point method.

    It pays one evaluation for each layout that it keeps, and works on many that it does not.
    """
    instance = instance_of(problem)
    scene, start = instance.scene, instance.scene.start
    cover = least_movement(start, scene.targets, scene.radius, _COVER_SECONDS).plan
    plan = with_relays(scene, start if cover is None else cover)
    fitness = problem.submit(plan)
    for keys in problem.starts(_ORDERS):
        if (found := problem.evaluate(keys)) > fitness:
            plan, fitness = instance.placement(keys), found
    linked = np.flatnonzero(reaching_a_sink(plan, scene.sinks, scene.link))
    if not (len(linked) and instance.valid(plan)):
        return
    best = layout = _structured(scene, SensorLayout(linked, plan[linked]))[0]
    least = travel = instance.score(plan)
    for temperature in temperatures(problem, effort * max(len(layout.sensors), 10), scene.link):
        if not len((trial := _proposed(rng, scene, layout)).sensors):
            continue
        # The Metropolis rule, as a threshold: a step is accepted if it travels at most this.
        ceiling = travel - temperature * math.log(1 - rng.random())
        trial, forest = _structured(scene, trial)
        found = settle(forest, trial.xy, ROUGHLY, ceiling)
        if found <= ceiling and problem.submit(positions_with(start, [trial])) > 0:
            layout, travel = trial, found
            if travel < least:
                best, least = layout, travel
    best, forest = _structured(scene, best)
    settle(forest, best.xy, PRECISELY, math.inf)
    problem.submit(positions_with(start, [best]))


def _structured(scene: Scene, layout: SensorLayout) -> tuple[SensorLayout, Forest]:
    """The sensors that a layout needs, each after its parent, and the limits on them."""
    geometry = np.array(scene.targets), scene.radius, np.array(scene.sinks), scene.link
    rows, parents, anchors = _structure(layout.xy, *geometry)
    needed = layout.part(rows)
    return needed, Forest(scene.start[needed.sensors], parents, float(scene.link), anchors)


@compiled
def _structure(
    xy: np.ndarray, targets: np.ndarray, radius: float, sinks: np.ndarray, link: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For `_structured`: the rows of `xy` that are needed, their parents, and their anchors."""
    count, (order, parents) = len(xy), spanning_tree(xy, sinks)
    anchors, needed = np.ones((len(targets) + count, 5)), np.zeros(count + len(sinks), np.int8)
    for target in range(len(targets)):
        x, y, nearest, least = targets[target, 0], targets[target, 1], 0, math.inf
        for node in range(count):
            squared = (xy[node, 0] - x) ** 2 + (xy[node, 1] - y) ** 2
            if squared < least:
                nearest, least = node, squared
        anchors[target, 0], anchors[target, 1], anchors[target, 2] = nearest, x, y
        anchors[target, 3], needed[nearest] = radius, 1
    for at in range(count - 1, -1, -1):
        needed[parents[order[at]]] |= needed[order[at]]
    rows, new_parents = np.empty(count, np.int64), np.empty(count, np.int64)
    numbers, kept, anchored = np.empty(count, np.int64), 0, len(targets)
    for node in order:
        if not needed[node]:
            continue
        sink = parents[node] - count
        rows[kept], new_parents[kept] = node, -1 if sink >= 0 else numbers[parents[node]]
        numbers[node], kept = kept, kept + 1
        if sink >= 0:
            anchors[anchored, 0], anchors[anchored, 1] = node, sinks[sink, 0]
            anchors[anchored, 2], anchors[anchored, 3] = sinks[sink, 1], link
            anchored += 1
    for anchor in anchors[:anchored]:
        anchor[0] = numbers[int(anchor[0])]
    return rows[:kept], new_parents[:kept], anchors[:anchored]


def _proposed(rng: Generator, scene: Scene, layout: SensorLayout) -> SensorLayout:
    """A copy of the layout with one random change."""
    start, draw, at = scene.start, rng.random(), int(rng.integers(len(layout.sensors)))
    free, trial = _free(scene, layout), layout.part(slice(None))
    if draw < 0.4:
        reach = scene.link * rng.uniform(0.2, 1.7) ** 2
        return _mended(rng, scene, layout.part(np.hypot(*(layout.xy - layout.xy[at]).T) > reach))
    if draw < 0.52:
        return layout.part(np.arange(len(layout.sensors)) != at)
    if draw < 0.6 or not len(free):
        jittered = layout.xy + rng.normal(0, 0.3 * scene.link * rng.random(), layout.xy.shape)
        return SensorLayout(linear_sum_assignment(distances(jittered, start))[1], trial.xy)
    sensor = a_near_one(rng, start, free, layout.xy[at])
    if draw < 0.75:
        trial.sensors[at] = sensor
        return trial
    position = start[sensor] + rng.random() * (layout.xy[at] - start[sensor])
    if draw < 0.87:
        trial.sensors[at], trial.xy[at] = sensor, position
        return trial
    return SensorLayout.joined(trial, SensorLayout(np.array([sensor]), position[None]))


def _free(scene: Scene, layout: SensorLayout) -> np.ndarray:
    """The numbers of the sensors that a layout does not use."""
    is_free = np.ones(len(scene.start), bool)
    is_free[layout.sensors] = False
    return np.flatnonzero(is_free)


def _mended(rng: Generator, scene: Scene, layout: SensorLayout) -> SensorLayout:
    """The layout with a sensor for each target far from all, and bridges over long links."""
    gaps = distances(scene.targets, layout.xy).min(axis=1, initial=math.inf)
    near_enough = scene.radius + rng.random() * min(scene.radius, scene.link / 2) + 1e-6
    for target in rng.permutation(np.flatnonzero(gaps > near_enough)):
        if gaps[target] > near_enough and len(free := _free(scene, layout)):
            sensor = a_near_one(rng, scene.start, free, scene.targets[target])
            stop = edge_towards(scene.start[sensor], scene.targets[target], scene.radius)
            layout = SensorLayout.joined(layout, SensorLayout(np.array([sensor]), stop[None]))
            gaps = np.minimum(gaps, np.hypot(*(scene.targets - stop).T))
    nodes = np.vstack([layout.xy, scene.sinks])
    links = np.stack([layout.xy, nodes[spanning_tree(layout.xy, np.array(scene.sinks))[1]]], axis=1)
    for ends in links[np.hypot(*(links[:, 0] - links[:, 1]).T) > 1.001 * scene.link]:
        layout = SensorLayout.joined(
            layout, bridge(rng, scene.start, _free(scene, layout), ends, scene.link)
        )
    return layout
