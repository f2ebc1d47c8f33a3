"""Sight from one point to many, past the terrain and past walls.

`look` puts the eye somewhere, and sorts the walls around it into sectors by their direction. `sees`
then has to test only the few walls in one sector.
"""

import math
from typing import Self

import numpy as np

from wsnlab.coverage._boxes import Boxes
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._sight.relief import Relief, in_sight
from wsnlab.coverage._sight.walls import MOUNT, Walls, distance_to_wall, touches
from wsnlab.native import Floats, FloatTable, Ints, IntTable, Struct, inlined, lean

MAX_SECTORS = 512
# A wall is listed in the sectors within so many turns of it. That is far more than the angle which
# `walls.TOUCH` subtends from twice `MOUNT` away.
_ANGLE_MARGIN = 1e-5


class Eye(Struct):
    """A site's terrain and walls, and the state that the last call of `look` has left.

    Attributes:
        heights: The flattened grid of elevations, of `rows` by `columns` cells, or empty if flat.
        target_height, drop: Those of the `Relief`.
        walls, margin, index: Those of the `Walls`. There may be none.
        near, spans: The walls near the eye, and for each the range of sectors that it lies in.
        starts, members: Sector s has the walls `members[starts[s] : starts[s + 1]]`.
        clear: For each sector, a distance within which it has no wall.
        sectors: How many sectors are in use.
        x, y, mast: Where the eye is, and how high above the ground.
    """

    heights: Floats
    rows: int
    columns: int
    cell: float
    target_height: float
    drop: float
    walls: FloatTable
    margin: float
    index: Boxes
    near: Ints
    spans: IntTable
    starts: Ints
    members: Ints
    clear: Floats
    sectors: int = 0
    x: float = 0.0
    y: float = 0.0
    mast: float = 0.0

    @classmethod
    def of(cls, ground: Ground, relief: Relief | None, walls: Walls | None) -> Self:
        walls = walls or Walls(np.empty((0, 4)), ground.width, ground.height)
        (rows, columns), count = ground.shape, len(walls.segments)
        return cls(
            heights=relief.heights if relief else np.empty(0),
            rows=rows,
            columns=columns,
            cell=ground.cell,
            target_height=relief.target_height if relief else 0.0,
            drop=relief.drop(ground.cell) if relief else 0.0,
            walls=walls.segments,
            margin=walls.margin,
            index=walls.index,
            near=np.empty(count, np.int64),
            spans=np.empty((count, 2), np.int64),
            starts=np.empty(MAX_SECTORS + 2, np.int64),
            members=np.empty(min(MAX_SECTORS * count, 8 * count + 2**16), np.int64),
            clear=np.empty(MAX_SECTORS),
        )


@inlined
def _pseudo_angle(dx: float, dy: float) -> float:
    """A number from 0 to 1 that rises with the angle of (dx, dy), and costs less than arctan."""
    share = dy / (abs(dx) + abs(dy))
    if dx < 0:
        return (2 - share) / 4
    if dy < 0:
        return (4 + share) / 4
    return share / 4


@inlined
def _sectors_of(eye: Eye, wall: np.ndarray) -> tuple[int, int]:
    """The first sector that a wall lies in and one past its last, modulo their number."""
    if distance_to_wall(wall, eye.x, eye.y) < 2 * MOUNT:
        return 0, eye.sectors
    a = _pseudo_angle(wall[0] - eye.x, wall[1] - eye.y)
    b = _pseudo_angle(wall[2] - eye.x, wall[3] - eye.y)
    low, high = min(a, b), max(a, b)
    if high - low > 0.5:
        low, high = high, low + 1
    first = int((low + 1 - _ANGLE_MARGIN) * eye.sectors)
    end = int((high + 1 + _ANGLE_MARGIN) * eye.sectors) + 1
    return first, min(end, first + eye.sectors)


@lean
def look(eye: Eye, x: float, y: float, mast: float, reach: float) -> None:
    """Put the eye at (x, y), ready to be asked about points up to `reach` metres away."""
    eye.x, eye.y, eye.mast = x, y, mast
    if not len(eye.walls):
        return
    count, starts = eye.index.around(x, y, reach + MOUNT, eye.near), eye.starts
    # Halve the number of sectors until their lists fit in `members`.
    eye.sectors, entries = 2 * MAX_SECTORS, eye.members.size + 1
    while entries > eye.members.size:
        eye.sectors, entries = eye.sectors // 2, 0
        for n in range(count):
            eye.spans[n, 0], eye.spans[n, 1] = _sectors_of(eye, eye.walls[eye.near[n]])
            entries += eye.spans[n, 1] - eye.spans[n, 0]
    # A counting sort. The number of sectors is a power of two, so `& last` wraps round the circle.
    last = eye.sectors - 1
    for sector in range(eye.sectors):
        starts[sector + 2], eye.clear[sector] = 0, math.inf
    starts[0] = starts[1] = 0
    for n in range(count):
        clear = distance_to_wall(eye.walls[eye.near[n]], x, y) - MOUNT
        for sector in range(eye.spans[n, 0], eye.spans[n, 1]):
            starts[(sector & last) + 2] += 1
            eye.clear[sector & last] = min(eye.clear[sector & last], clear)
    for sector in range(eye.sectors):
        starts[sector + 2] += starts[sector + 1]
    for n in range(count):
        for sector in range(eye.spans[n, 0], eye.spans[n, 1]):
            eye.members[starts[(sector & last) + 1]] = eye.near[n]
            starts[(sector & last) + 1] += 1


@inlined
def sector_of(eye: Eye, x: float, y: float) -> int:
    """The sector in which a point lies, other than the eye's own position."""
    return int(_pseudo_angle(x - eye.x, y - eye.y) * eye.sectors) & (eye.sectors - 1)


@inlined
def past_walls(eye: Eye, x: float, y: float) -> bool:
    """Whether no wall hides a point from where `look` put the eye. There must be walls."""
    dx, dy = x - eye.x, y - eye.y
    d = math.sqrt(dx * dx + dy * dy)
    if d <= MOUNT + eye.margin:
        return True
    sector = sector_of(eye, x, y)
    if d < eye.clear[sector]:
        return True
    east, north, first, members = dx / d, dy / d, eye.starts[sector], eye.members
    for at in range(first, eye.starts[sector + 1]):
        if touches(eye.walls[np.uint64(members[at])], eye.x, eye.y, east, north, d - eye.margin):
            # This wall is the likeliest to hide the sector's next point too, so it goes first.
            members[first], members[at] = members[at], members[first]
            return False
    return True


@inlined
def _over_ground(eye: Eye, a: tuple[float, float, float], b: tuple[float, float, float]) -> bool:
    """Whether the terrain leaves two points in sight of each other.

    Each is an x, a y and a height above the ground, and is taken to be at its cell's centre.
    """
    row = min(int(a[1] / eye.cell), eye.rows - 1)
    column = min(int(a[0] / eye.cell), eye.columns - 1)
    up = min(int(b[1] / eye.cell), eye.rows - 1) - row
    right = min(int(b[0] / eye.cell), eye.columns - 1) - column
    origin = row * eye.columns + column
    return in_sight(eye.heights, eye.columns, origin, up, right, a[2], b[2], eye.drop)


@lean
def sees(eye: Eye, x: float, y: float) -> bool:
    """Whether a target at that point of the field is in sight from where `look` put the eye."""
    if len(eye.walls) and not past_walls(eye, x, y):
        return False
    return not eye.heights.size or _over_ground(
        eye, (eye.x, eye.y, eye.mast), (x, y, eye.target_height)
    )


@lean
def in_mutual_sight(eye: Eye, a: tuple[float, float, float], b: tuple[float, float, float]) -> bool:
    """Whether two eyes, each an x, a y and a mast, see each other. Both may be fixed to walls."""
    if b < a:  # so that rounding cannot make the answer depend on who asks
        a, b = b, a
    dx, dy = b[0] - a[0], b[1] - a[1]
    d = math.sqrt(dx * dx + dy * dy)
    if len(eye.walls) and d > 2 * MOUNT:
        reach = max(abs(dx), abs(dy)) / 2 + MOUNT
        for n in range(eye.index.around(a[0] + dx / 2, a[1] + dy / 2, reach, eye.near)):
            if touches(eye.walls[eye.near[n]], a[0], a[1], dx / d, dy / d, d - MOUNT):
                return False
    return not eye.heights.size or _over_ground(eye, a, b)
