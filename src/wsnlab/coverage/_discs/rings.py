"""Clipping a polygon's ring by a line, and measuring its overlap with a disc at the origin.

A ring is the first `size` numbers of a flat array of corners: x, y, x, y, ... Indices are unsigned
so that Numba compiles no test for negative ones.
"""

import math

import numpy as np

from wsnlab.native import inlined

_ONE, _TWO = np.uint64(1), np.uint64(2)


@inlined
def clip(
    ring: np.ndarray, size: int, nx: float, ny: float, limit: float, slack: float, kept: np.ndarray
) -> int:
    """Write to `kept` the part of a ring with nx x + ny y <= limit, and give its size.

    A corner within `slack` of the line is on it, so cutting along one line twice changes nothing.
    """
    ax, ay = ring[np.uint64(size - 2)], ring[np.uint64(size - 1)]
    a, count = nx * ax + ny * ay - limit, np.uint64(0)
    for j in range(0, size, 2):
        bx, by = ring[np.uint64(j)], ring[np.uint64(j + 1)]
        b = nx * bx + ny * by - limit
        if (a > slack) != (b > slack):
            share = min(max(a / (a - b), 0.0), 1.0)
            kept[count], kept[count + _ONE] = ax + share * (bx - ax), ay + share * (by - ay)
            count += _TWO
        kept[count], kept[count + _ONE] = bx, by
        count += _TWO * np.uint64(b <= slack)
        ax, ay, a = bx, by, b
    return int(np.int64(count))


@inlined
def overlap(ring: np.ndarray, size: int, r: float) -> tuple[float, float, float]:
    """The ring's signed area within the radius r, and its rate of change as the disc moves.

    By Green's theorem, a stretch of an edge within the disc adds its triangle with the centre,
    and one outside adds its sector. The rate is the outward normal summed along the arcs. Round
    the whole outline that sum is zero, so it is minus the sum along the straight stretches.
    """
    ax, ay = ring[np.uint64(size - 2)], ring[np.uint64(size - 1)]
    triangles = east = north = 0.0
    angle = 0.0, 1.0, 0.0
    for j in range(0, size, 2):
        bx, by = ring[np.uint64(j)], ring[np.uint64(j + 1)]
        dx, dy = bx - ax, by - ay
        length2, along, across = dx * dx + dy * dy, ax * dx + ay * dy, ax * dy - ay * dx
        half, inverse = math.sqrt(max(r * r * length2 - across * across, 0.0)), 1 / length2
        enters, leaves = (-along - half) * inverse, (half - along) * inverse
        if (half > 0) & (enters < 1) & (leaves > 0):
            if enters > 0:
                angle = _turned(angle, ax * ax + ay * ay + enters * along, enters * across)
            if leaves < 1:
                rest = 1 - leaves
                angle = _turned(angle, bx * bx + by * by - rest * (along + length2), rest * across)
            inside = min(leaves, 1.0) - max(enters, 0.0)
            triangles += inside * across
            east, north = east - inside * dy, north + inside * dx
        elif length2 > 0:
            angle = _turned(angle, ax * bx + ay * by, across)
        ax, ay = bx, by
    whole, cos, sin = angle
    if (sin != 0) | (cos < 0):
        whole += math.atan2(sin + 0.0, cos)
    return (triangles + r * r * whole) / 2, east, north


@inlined
def _turned(
    angle: tuple[float, float, float], cos: float, sin: float
) -> tuple[float, float, float]:
    """Add an angle under a half turn, given as any multiple of its cosine and sine.

    A sum is kept as whole turns and a direction, since an arctangent for each would cost more
    than all the rest.
    """
    whole, x, y = angle
    scale = 1 / (abs(cos) + abs(sin))
    cos, sin = cos * scale, sin * scale
    new_x, new_y = x * cos - y * sin, x * sin + y * cos
    turns = ((y >= 0) & (sin >= 0) & (new_y < 0)) - ((y < 0) & (sin < 0) & (new_y >= 0))
    scale = 2.0 if abs(new_x) + abs(new_y) < 0.5 else 1.0
    return whole + math.tau * turns, new_x * scale, new_y * scale
