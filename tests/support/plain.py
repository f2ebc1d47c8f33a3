"""A slow scorer of deployments, written from the manual's reference and sharing no code with them.

A case has the `keys` of a problem, and what its files hold. A sensor is a dict.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
import plain_radio
import shapely

EARTH = 6_371_000


def at(node):
    return node["x"], node["y"]


def cell_of(case, point):
    rows, columns = case["heights"].shape
    cell = case["keys"].get("cell", 1)
    return min(int(point[1] // cell), rows - 1), min(int(point[0] // cell), columns - 1)


def over_ground(case, one, other, mast, target_height):
    ground, keys = case.get("heights"), case["keys"]
    if ground is None:
        return True
    eye, aim = cell_of(case, one), cell_of(case, other)
    curvature = 0.85714 if keys.get("curvature") is True else keys.get("curvature", 0)
    length, n = math.dist(eye, aim) * keys.get("cell", 1), np.abs(np.subtract(aim, eye)).max()

    def drop(d):
        return curvature * d**2 / (2 * EARTH)

    low, high = ground[eye] + mast, ground[aim] + target_height - drop(length)
    for k in range(1, n):
        row, column = (eye[a] + Fraction((aim[a] - eye[a]) * k, int(n)) for a in (0, 1))
        before = ground[math.floor(row), math.floor(column)]
        after = ground[math.ceil(row), math.ceil(column)]
        height = before + (after - before) * float(row % 1 + column % 1) - drop(length * k / n)
        if height > low + (high - low) * k / n + 1e-9:
            return False
    return True


def past_walls(walls, one, others, both=False):
    """For each of the others. A touch within 1 cm of the sensor, or of `both`, is ignored."""
    others = np.reshape(others, (-1, 2))
    if walls is None:
        return np.ones(len(others), bool)
    lines = shapely.linestrings([(one, other) for other in others])
    touches = shapely.intersection(lines, shapely.multilinestrings(np.reshape(walls, (-1, 2, 2))))
    clear = np.ones(len(others), bool)
    for point, index in zip(*shapely.get_coordinates(touches, return_index=True), strict=True):
        ends = [one, others[index]][: 1 + both]
        clear[index] &= min(math.dist(point, end) for end in ends) <= 0.01
    return clear


def heard(case, radio, ends, heights, free_ends):
    cells = [cell_of(case, end) for end in ends] if "heights" in case else None
    return plain_radio.margin(case, radio, ends, heights, cells, free_ends) >= 0


def in_view(sensor, here, point):
    dx, dy = np.subtract(point, here)
    if not (sensor["view"] and (dx or dy)):
        return True
    off = (math.degrees(math.atan2(dx, dy)) - sensor["bearing"] + 180) % 360 - 180
    return abs(off) <= sensor["view"] / 2 + 1e-9


def probability(keys, d, radius, inclusive):
    model = keys.get("model", "binary")
    if model == "binary":
        return float(d <= radius if inclusive else d < radius)
    if model == "sigmoid":
        p = 1 / (1 + math.exp(min(keys.get("steepness", 1) * (d - radius), 50)))
        return p if p >= 1e-4 else 0.0
    e = keys["uncertainty"]
    if not radius - e < d < radius + e:
        return float(d <= radius - e)
    if model == "elfes":
        return math.exp(-keys.get("decay", 0.5) * (d - radius + e) ** keys.get("power", 0.5))
    return math.exp(-(e - radius + d) / math.sqrt(e + radius - d))


def detections(case, sensor, points):
    keys, here, demand = case["keys"], at(sensor), "demand" in case
    if "heights" in case and not demand:
        here = tuple((index + 0.5) * keys.get("cell", 1) for index in cell_of(case, here)[::-1])
    if "radio" in keys:
        radio = keys["radio"] | {"power": sensor.get("power", keys["radio"]["power"])}
        heights = sensor["mast"], keys.get("target_height", 0)
        found = [
            in_view(sensor, here, q)
            and heard(case, radio, (here, q), heights, [here, q][: 1 + demand])
            for q in map(tuple, points)
        ]
        return np.array(found, float)
    inclusive = demand or keys.get("sample") == "corners"
    p = np.array(
        [probability(keys, math.dist(here, q), sensor["radius"], inclusive) for q in points]
    )
    for i in np.flatnonzero(p):
        p[i] *= in_view(sensor, here, points[i])
        if p[i]:
            p[i] *= over_ground(case, here, points[i], sensor["mast"], keys.get("target_height", 0))
    if len(lit := np.flatnonzero(p)):
        ends = points[lit]
        if demand:  # the last centimetre is free too
            steps = ends - here
            ends = ends - steps * (0.01 / np.maximum(np.hypot(*steps.T), 0.01))[:, None]
        p[lit] *= past_walls(case.get("walls"), here, ends)
    return p


def spaced(case, static, mobile):
    passed, spacing = [], case["keys"].get("spacing", 0)
    for sensor in mobile:
        near = any(math.dist(at(sensor), at(other)) < spacing for other in static + passed)
        sharing = [other for other in passed if "candidates" in case and at(other) == at(sensor)]
        if not near and all(sensor["view"] and other["view"] for other in sharing):
            passed.append(sensor)
    return static + passed


def hops(case, nodes, sources):
    """By each node's number, and the links."""
    keys, links = case["keys"], {i: [] for i in range(len(nodes))}
    for (i, a), (j, b) in itertools.combinations(enumerate(nodes), 2):
        ends, link = (at(a), at(b)), keys["radio"] if keys["link"] == "radio" else keys["link"]
        if isinstance(link, dict):
            linked = heard(case, link, ends, (a["mast"], b["mast"]), ends)
        else:
            linked = math.dist(*ends) <= link
        if linked and keys.get("link_sight"):
            linked = over_ground(case, at(a), at(b), a["mast"], b["mast"])
            linked = linked and past_walls(case.get("walls"), at(a), at(b), both=True)[0]
        if linked:
            links[i].append(j)
            links[j].append(i)
    found, queue = dict.fromkeys(sources, 0), list(sources)
    for node in queue:
        for other in links[node]:
            if other not in found:
                found[other] = found[node] + 1
                queue.append(other)
    return found, links


def reaching(links, sources, lost):
    """The nodes that have a path to a source, past none that is lost."""
    found = list(sources)
    for node in found:
        found += [other for other in links[node] if other not in found and other not in lost]
    return set(found)


def surviving(links, sources, connectivity):
    """The nodes that reach a source whichever others are lost, with the rest left out for good."""
    kept = set(links) - set(sources)
    while True:
        left_out, failing = set(links) - kept - set(sources), set()
        for count in range(connectivity):
            for lost in map(set, itertools.combinations(kept, count)):
                failing |= kept - lost - reaching(links, sources, lost | left_out)
        if not failing:
            return kept
        kept -= failing


def lifetime(nodes, depth, links):
    senders, spent = [i for i in depth if depth[i]], dict.fromkeys(depth, 0.0)
    for node in senders:
        while depth[node]:
            nearer = (j for j in links[node] if depth[j] == depth[node] - 1)
            d, parent = min((math.dist(at(nodes[node]), at(nodes[j])), j) for j in nearer)
            spent[node] += 4000 * (50e-9 + (10e-12 * d**2 if d < 87.7 else 0.0013e-12 * d**4))
            spent[node := parent] += 4000 * 50e-9
    return 0.5 / max(spent[i] for i in senders) if senders else 0.0


def judged_points(case):
    """And their weights."""
    keys = case["keys"]
    if "demand" in case:
        return case["demand"][:, :2], case["demand"][:, 2]
    cell, corners = keys.get("cell", 1), keys.get("sample") == "corners"
    xs, ys = (
        np.arange(0 if corners else cell / 2, keys[s] + 1e-9, cell) for s in ("width", "height")
    )
    points = np.array(list(itertools.product(xs, ys)))
    weights = np.ones(len(points))
    for circle in keys.get("obstacle", ()):
        weights[np.hypot(*(points - at(circle)).T) < circle["radius"]] = 0
    return points, weights


def measures(case, static, mobile):
    """The measures, and the sensors that count."""
    keys, counting, found = case["keys"], spaced(case, static, mobile), {}
    if sinks := case.get("sinks"):
        if (connectivity := keys.get("connectivity", 1)) > 1:
            sources = range(len(counting), len(counting + sinks))
            _, links = hops(case, counting + sinks, sources)
            counting = [counting[i] for i in sorted(surviving(links, sources, connectivity))]
        nodes = counting + sinks
        depth, links = hops(case, nodes, range(len(counting), len(nodes)))
        found["lifetime"] = lifetime(nodes, depth, links)
        counting = [sensor for i, sensor in enumerate(counting) if i in depth]
    elif "link" in keys and counting:
        groups = [hops(case, counting, [first])[0] for first in range(len(counting))]
        counting = [counting[i] for i in sorted(max(groups, key=len))]
    points, weights = judged_points(case)
    each = np.reshape([detections(case, s, points) for s in counting], (-1, len(points)))
    worth = 1 - (1 - each).prod(axis=0)
    if keys.get("model", "binary") == "binary":
        worth = each.sum(axis=0) >= case.get("degrees", keys.get("degree", 1))
    elif keys.get("threshold", "mean") != "mean":
        worth = worth >= keys["threshold"]
    found["coverage"] = weights @ worth / weights.sum()
    found["connected"] = len(counting) / len(static + mobile)
    return found, counting
