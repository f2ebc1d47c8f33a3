"""Slow, plain versions of the formulas, written from their definitions and sharing no code."""

import itertools
import math
from fractions import Fraction

import numpy as np


def centres(width, height, cell):
    xs = [x for i in range(int(width / cell) + 1) if (x := (i + 0.5) * cell) <= width]
    ys = [y for j in range(int(height / cell) + 1) if (y := (j + 0.5) * cell) <= height]
    return np.meshgrid(xs, ys)


def area_score(sensors, width, height, cell, r, e=None, threshold=None, obstacles=(), preferred=()):
    """A sensor is (x, y), or (x, y, radius). Without `e` the model is binary."""
    x, y = centres(width, height, cell)
    miss = np.ones(x.shape)
    for sx, sy, *own in sensors:
        d, radius = np.sqrt((x - sx) ** 2 + (y - sy) ** 2), own[0] if own else r
        if e is None:
            miss *= d >= radius
            continue
        p, between = 1.0 * (d <= radius - e), (d > radius - e) & (d < radius + e)
        p[between] = np.exp(-(e - radius + d[between]) / np.sqrt(e + radius - d[between]))
        miss *= 1 - p
    weight = np.ones(x.shape)
    for cx, cy, radius, worth in preferred:
        weight[np.hypot(x - cx, y - cy) < radius] = worth
    for cx, cy, radius, _ in obstacles:
        weight[np.hypot(x - cx, y - cy) < radius] = 0
    return (weight * (1 - miss >= (threshold or 1))).sum() / weight.sum()


def sees(ground, eye, cell, mast, target_height):
    """`eye` and `cell` are (row, column)."""
    n = max(abs(cell[0] - eye[0]), abs(cell[1] - eye[1]))
    low, high = ground[eye] + mast, ground[cell] + target_height
    if math.isnan(low + high):
        return False
    for k in range(1, n):
        row, column = (eye[a] + Fraction((cell[a] - eye[a]) * k, n) for a in (0, 1))
        before = ground[math.floor(row), math.floor(column)]
        after = ground[math.ceil(row), math.ceil(column)]
        height = before + (after - before) * float(row % 1 + column % 1)
        if height > low + (high - low) * k / n + 1e-9:
            return False
    return True


def terrain_score(sensors, ground, cell, r, mast=1.0, target_height=0.0, steepness=None):
    total = 0.0
    rows, columns = ground.shape
    eyes = [(min(int(y // cell), rows - 1), min(int(x // cell), columns - 1)) for x, y in sensors]
    known = [place for place in np.ndindex(ground.shape) if not math.isnan(ground[place])]
    for place in known:
        miss = 1.0
        for eye in eyes:
            d = math.dist(eye, place) * cell
            p = float(d < r) if steepness is None else 1 / (1 + math.exp(steepness * (d - r)))
            if p >= 1e-4 and sees(ground, eye, place, mast, target_height):
                miss *= 1 - p
        total += 1 - miss
    return total / len(known)


def plan_travel(start, plan, targets, r):
    """The sum of the moves, or None if a target is left uncovered."""
    if not all(any(math.dist(t, s) <= r + 1e-9 for s in plan) for t in targets):
        return None
    return sum(math.dist(a, b) for a, b in zip(start, plan, strict=True))


def _reach(sensor, targets, r):
    """The distance to the intersection of the targets' disks, by walking round their circles."""
    home, disks = complex(*sensor), np.array([complex(*target) for target in targets])
    points = np.append(disks[:, None] + r * np.exp(2j * np.pi * np.linspace(0, 1, 30_000)), home)
    inside = np.all([abs(points - centre) <= r + 1e-9 for centre in disks], axis=0)
    return abs(points[inside] - home).min(initial=math.inf)


def least_travel(start, targets, r):
    """Try every way of giving each target to a sensor."""
    costs = {}
    best = math.inf
    for owners in itertools.product(range(len(start)), repeat=len(targets)):
        total = 0.0
        for sensor in set(owners):
            own = tuple(t for t, owner in enumerate(owners) if owner == sensor)
            if (sensor, own) not in costs:
                costs[sensor, own] = _reach(start[sensor], [targets[t] for t in own], r)
            total += costs[sensor, own]
        best = min(best, total)
    return best
