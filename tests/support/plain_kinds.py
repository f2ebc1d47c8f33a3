"""Slow scorers of volumes, barriers, schedules and relays, written from their definitions."""

import itertools
import math

import numpy as np
from plain import probability, reaching, surviving

TOLERANCE = 1e-9


def links_within(nodes, reach):
    return {
        i: [j for j, other in enumerate(nodes) if j != i and math.dist(node, other) <= reach]
        for i, node in enumerate(nodes)
    }


def volume_coverage(keys, sensors, radii, demand=None):
    """Of the cells' centres, or of `demand`, whose rows are x, y, z, a weight and a degree."""
    counting = range(len(sensors))
    if "link" in keys:
        nodes = [*sensors, *keys.get("sink", ())]
        links = links_within(nodes, keys["link"])
        if "sink" in keys:
            sources = range(len(sensors), len(nodes))
            counting = surviving(links, sources, keys.get("connectivity", 1))
        else:
            counting = max((reaching(links, [first], ()) for first in counting), key=len)
    points = demand
    if demand is None:
        cell = keys.get("cell", 1)
        axes = [np.arange(cell / 2, keys[side], cell) for side in ("width", "height", "depth")]
        points = [(*xyz, 1, keys.get("degree", 1)) for xyz in itertools.product(*axes)]
    covered = 0.0
    for *xyz, weight, degree in points:
        each = [
            probability(keys, math.dist(xyz, sensors[i]), radii[i], inclusive=demand is not None)
            for i in counting
        ]
        joint = 1 - math.prod(1 - p for p in each)
        if keys.get("model", "binary") == "binary":
            covered += weight * (sum(each) >= degree)
        else:
            covered += weight * (
                joint if keys["threshold"] == "mean" else joint >= keys["threshold"]
            )
    return covered / sum(point[3] for point in points)


def movement(start, end):
    return sum(map(math.dist, start, end))


def chain_gaps(chain, width, radius):
    """The total length by which a chain of positions falls short of a barrier."""
    steps = [math.dist(a, b) - 2 * radius for a, b in itertools.pairwise(chain)]
    gaps = [chain[0][0] - radius, *steps, width - radius - chain[-1][0]]
    return sum(gap for gap in gaps if gap > TOLERANCE)


def least_gaps(xy, width, radius, degree):
    """Over every choice of `degree` chains that share no sensor. An empty one is all gap."""
    best = {}
    for count in range(1, len(xy) + 1):
        for order in itertools.permutations(range(len(xy)), count):
            gaps = chain_gaps([xy[i] for i in order], width, radius)
            best[frozenset(order)] = min(gaps, best.get(frozenset(order), math.inf))

    def least(free, chains):
        if not chains:
            return 0.0
        using = (
            gaps + least(free - used, chains - 1) for used, gaps in best.items() if used <= free
        )
        return min([width * chains, *using])

    return least(frozenset(range(len(xy))), degree)


def complete_sets(sensors, sets, targets, radius):
    """How many of the sets have, for every target, a sensor that watches it."""
    return sum(
        all(
            any(
                math.dist(xy, target) <= radius
                for xy, own in zip(sensors, sets, strict=True)
                if own == number
            )
            for target in targets
        )
        for number in set(sets)
    )


def covers_through_links(sensors, targets, sinks, radius, link):
    """Whether every target is within the radius of a sensor that has a path to a sink."""
    nodes = [*sensors, *sinks]
    linked = reaching(links_within(nodes, link + TOLERANCE), range(len(sensors), len(nodes)), ())
    return all(
        any(
            math.dist(xy, target) <= radius + TOLERANCE
            for i, xy in enumerate(sensors)
            if i in linked
        )
        for target in targets
    )
