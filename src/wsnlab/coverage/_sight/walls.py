"""Walls: segments of no thickness and endless height, which no line of sight may touch."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wsnlab.coverage._boxes import Boxes
from wsnlab.coverage._ground import Ground
from wsnlab.native import inlined

# In metres. A touch so near to a sensor is ignored, so that one which is fixed to a wall sees.
MOUNT = 0.01
# A line that misses by less than this touches, so that rounding opens no gap at a joint.
TOUCH = 1e-8


@dataclass(frozen=True, eq=False)
class Walls:
    """The walls of a site.

    Attributes:
        segments: Rows of x, y, x, y for the two ends of each, in metres.
        width, height: The size of the field. Walls may reach outside it.
        margin: A touch within this distance of the point that is looked at is ignored.
    """

    segments: np.ndarray
    width: float
    height: float
    margin: float = 0.0

    @cached_property
    def index(self) -> Boxes:
        """The spatial index of the walls' bounding boxes."""
        ends = self.segments[:, :2], self.segments[:, 2:]
        boxes = np.hstack([np.minimum(*ends), np.maximum(*ends)])
        return Boxes.of(boxes, self.width, self.height)

    def crossed(self, ground: Ground) -> np.ndarray:
        """The cells that a wall passes through. A wall along an edge crosses neither side."""
        _, row, column = self._pieces(ground)
        crossed = np.zeros(ground.shape, bool)
        crossed[row, column] = True
        return crossed

    def on_centres(self, ground: Ground) -> np.ndarray:
        """The cells whose centre lies on a wall, so that no other place sees it."""
        wall, row, column = self._pieces(ground)
        starts, along = self.segments[wall, :2], self.segments[wall, 2:] - self.segments[wall, :2]
        out = (np.column_stack([column, row]) + 0.5) * ground.cell - starts
        share = ((out * along).sum(axis=1) / (along**2).sum(axis=1)).clip(0, 1)
        on = np.hypot(*(out - share[:, None] * along).T) <= TOUCH
        found = np.zeros(ground.shape, bool)
        found[row[on], column[on]] = True
        return found

    def _pieces(self, ground: Ground) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each piece of a wall inside a cell: the wall's number, the row and the column."""
        starts, ends = self.segments[:, :2] / ground.cell, self.segments[:, 2:] / ground.cell
        every_wall, size = np.arange(len(starts)), ground.shape[::-1]
        owners, shares = [every_wall, every_wall], [np.zeros(len(starts)), np.ones(len(starts))]
        # Cut each wall at the grid's lines. Each piece then lies in one cell, or along an edge.
        for a, b, last in zip(starts.T, ends.T, size, strict=True):
            low = np.floor(np.minimum(a, b)).clip(-1, last) + 1
            counts = np.maximum(np.ceil(np.maximum(a, b)).clip(0, last + 1) - low, 0).astype(int)
            wall = np.repeat(every_wall, counts)
            lines = low[wall] + np.arange(len(wall)) - (np.cumsum(counts) - counts)[wall]
            owners.append(wall)
            shares.append((lines - a[wall]) / (b - a)[wall])
        wall, share = np.concatenate(owners), np.concatenate(shares)
        order = np.lexsort((share, wall))
        wall, share = wall[order], share[order]
        same = wall[1:] == wall[:-1]
        wall, share = wall[1:][same], (share[1:] + share[:-1])[same] / 2
        middles = starts[wall] + share[:, None] * (ends - starts)[wall]
        inside = (np.abs(middles - middles.round()) > 1e-7) & (middles > 0) & (middles < size)
        column, row = middles[inside.all(axis=1)].astype(int).T
        return wall[inside.all(axis=1)], row, column


@inlined
def touches(wall: np.ndarray, x: float, y: float, east: float, north: float, far: float) -> bool:
    """Whether a wall meets the ray from (x, y), between the distances `MOUNT` and `far`."""
    return meeting(wall, x, y, east, north, far) >= 0


@inlined
def meeting(wall: np.ndarray, x: float, y: float, east: float, north: float, far: float) -> float:
    """How far along the ray from (x, y) it meets a wall, between `MOUNT` and `far`, or else -1.

    The ray runs along the unit vector (east, north). The wall's ends a and b are measured by how
    far they lie to the left of the ray, and how far ahead along it. A wall that lies along the ray
    is met in the middle of what the two share.
    """
    ax, ay, bx, by = wall[0] - x, wall[1] - y, wall[2] - x, wall[3] - y
    a_left, b_left = east * ay - north * ax, east * by - north * bx
    if min(a_left, b_left) > TOUCH or max(a_left, b_left) < -TOUCH:
        return -1.0
    a_ahead, b_ahead = east * ax + north * ay, east * bx + north * by
    if max(abs(a_left), abs(b_left)) <= TOUCH:
        if max(a_ahead, b_ahead) > MOUNT and min(a_ahead, b_ahead) <= far + TOUCH:
            return float(max(min(a_ahead, b_ahead), MOUNT) + min(max(a_ahead, b_ahead), far)) / 2
        return -1.0
    out = a_ahead + (b_ahead - a_ahead) * min(max(a_left / (a_left - b_left), 0.0), 1.0)
    return float(out) if MOUNT < out <= far + TOUCH else -1.0


@inlined
def distance_to_wall(wall: np.ndarray, x: float, y: float) -> float:
    """The distance from (x, y) to the wall."""
    ax, ay, dx, dy = wall[0] - x, wall[1] - y, wall[2] - wall[0], wall[3] - wall[1]
    along = min(max(-(ax * dx + ay * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
    return math.sqrt((ax + along * dx) ** 2 + (ay + along * dy) ** 2)
