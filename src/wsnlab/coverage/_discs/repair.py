"""Repairing a position that is on forbidden ground, without a grid.

Such a position goes to the nearest allowed point of a polygon's edge or of a round obstacle's rim.
Where obstacles overlap and there is none nearer, it goes to the centre of the nearest cell that
counts. Edges and rims lie a `margin` inside the allowed ground, so that a position is still allowed
after it has been written to a file and read back.
"""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from wsnlab.coverage._boxes import Boxes
from wsnlab.coverage._discs.pieces import Pieces
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._lattice import Lattice
from wsnlab.native import FloatTable, Ints, Pointer, Struct, compiled, lean

# A point within this share of the margin of an edge is on it, and stays.
_ON_EDGE = 1e-3


class AllowedGround(Struct):
    """The ground on which a sensor may be, in a field of that `width` and `height`.

    Attributes:
        pieces: The allowed polygons.
        edges, edge_index: Their edges as rows of x, y, x, y, and a spatial index of them.
        circles, circle_index: The round obstacles as rows of x, y and radius, and their index.
        cell_centres: The lattice that snaps a position to the centre of the nearest cell that
            counts.
        margin: How far inside the allowed ground the edges and the rims lie, in metres.
        found, inner_found: Scratch for the indexes' answers, in an outer and an inner loop.
    """

    pieces: Pieces
    edges: FloatTable
    edge_index: Boxes
    circles: FloatTable
    circle_index: Boxes
    cell_centres: Lattice
    margin: float
    width: float
    height: float
    found: Ints
    inner_found: Ints

    @classmethod
    def of(cls, ground: Ground, rings: Sequence[np.ndarray], margin: float) -> Self:
        """Build it from the `rings` of the allowed polygons, which are inset by the margin."""
        size = ground.width, ground.height
        pieces = Pieces.of(rings, *size)
        edges = np.vstack([np.empty((0, 4)), *(np.hstack([r[:-1], r[1:]]) for r in rings)])
        ends = edges[:, :2], edges[:, 2:]
        circles = np.ascontiguousarray(ground.obstacles[:, :3] + (0, 0, margin))
        return cls(
            pieces=pieces,
            edges=edges,
            edge_index=Boxes.of(np.hstack([np.minimum(*ends), np.maximum(*ends)]), *size),
            circles=circles,
            circle_index=Boxes.of_circles(circles, *size),
            cell_centres=Lattice.over(ground, 0),
            margin=margin,
            width=ground.width,
            height=ground.height,
            found=np.empty(max(len(edges), len(circles)), np.int64),
            inner_found=np.empty(max(len(pieces.starts), len(circles)), np.int64),
        )

    def repaired(self, positions: np.ndarray) -> np.ndarray:
        """The allowed positions for these positions."""
        return _repair_each(self, np.array(positions, float).reshape(-1, 2))


@lean
def _in_a_circle(allowed: AllowedGround, x: float, y: float) -> bool:
    for n in range(allowed.circle_index.around(x, y, 0.0, allowed.inner_found)):
        circle = allowed.circles[allowed.inner_found[n]]
        if math.hypot(x - circle[0], y - circle[1]) < circle[2] - _ON_EDGE * allowed.margin:
            return True
    return False


@lean
def _is_allowed(allowed: AllowedGround, x: float, y: float) -> bool:
    return allowed.pieces.contain(x, y, allowed.inner_found) and not _in_a_circle(allowed, x, y)


@lean
def _repair(allowed: AllowedGround, x: float, y: float) -> tuple[float, float, float, float, float]:
    """The allowed x and y for (x, y), and the entries xx, xy and yy of their Jacobian."""
    if _is_allowed(allowed, x, y):
        return x, y, 1.0, 0.0, 1.0
    column, row = allowed.cell_centres.snap(x, y)
    best = (
        (column + 0.5) * allowed.cell_centres.step,
        (row + 0.5) * allowed.cell_centres.step,
        0.0,
        0.0,
        0.0,
    )
    least = math.hypot(best[0] - x, best[1] - y) + 4 * allowed.margin
    for n in range(allowed.edge_index.around(x, y, least, allowed.found)):
        edge = allowed.edges[allowed.found[n]]
        dx, dy = edge[2] - edge[0], edge[3] - edge[1]
        length2 = dx * dx + dy * dy
        along = min(max(((x - edge[0]) * dx + (y - edge[1]) * dy) / length2, 0.0), 1.0)
        u, v = edge[0] + along * dx, edge[1] + along * dy
        gap = math.sqrt((u - x) ** 2 + (v - y) ** 2)
        if gap < least and not _in_a_circle(allowed, u, v):
            # The position slides along the edge with (x, y), unless it is at one of its ends.
            slides = 1 / length2 if 0 < along < 1 else 0.0
            least, best = gap, (u, v, slides * dx * dx, slides * dx * dy, slides * dy * dy)
    for n in range(allowed.circle_index.around(x, y, least, allowed.found)):
        circle = allowed.circles[allowed.found[n]]
        d = math.hypot(x - circle[0], y - circle[1])
        east, north = ((x - circle[0]) / d, (y - circle[1]) / d) if d else (1.0, 0.0)
        u, v = circle[0] + circle[2] * east, circle[1] + circle[2] * north
        if abs(circle[2] - d) < least and _is_allowed(allowed, u, v):
            gain = circle[2] / d if d else 0.0
            least = abs(circle[2] - d)
            best = u, v, gain * north * north, -gain * east * north, gain * east * east
    if least < _ON_EDGE * allowed.margin:
        return x, y, 1.0, 0.0, 1.0
    u, v = min(max(best[0], 0.0), allowed.width), min(max(best[1], 0.0), allowed.height)
    return u, v, best[2], best[3], best[4]


@compiled
def _repair_each(allowed: AllowedGround, positions: np.ndarray) -> np.ndarray:
    for xy in positions:
        xy[0], xy[1] = _repair(allowed, xy[0], xy[1])[:2]
    return positions


def repair_position(allowed: AllowedGround, _: int, position: Pointer) -> float:
    """Move the x and y in `position` off forbidden ground, and write the Jacobian after them."""
    position[0], position[1], position[2], position[3], position[4] = _repair(
        allowed, position[0], position[1]
    )
    return 0.0
