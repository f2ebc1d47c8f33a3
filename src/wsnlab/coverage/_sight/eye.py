"""Sight from one point to many, past the ground and past walls.

`look` puts the eye somewhere, and sorts the walls around it into sectors. `sees` then has to test
only the few in one sector.
"""

import math
from typing import Self

import numpy as np

from wsnlab.coverage._boxes import Boxes
from wsnlab.coverage._ground import Ground
from wsnlab.coverage._sight.relief import Relief, in_sight
from wsnlab.coverage._sight.walls import MOUNT, Walls, gap, touches
from wsnlab.native import Floats, FloatTable, Ints, IntTable, Struct, inlined, lean

MOST_SECTORS = 512
# In turns. It is far more than `TOUCH` subtends from twice `MOUNT` away.
_SPILL = 1e-5


class Eye(Struct):
    """`heights` and `walls` may each be empty. The rest of the arrays are what `look` leaves.

    Of the walls `near` it, each lies in the sectors of its row of `spans`. Sector s has
    `members[starts[s] : starts[s + 1]]`, and none of them is within `clear[s]` metres.
    """

    heights: Floats
    rows: int
    columns: int
    cell: float
    lift: float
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
            lift=relief.target_height if relief else 0.0,
            drop=relief.drop(ground.cell) if relief else 0.0,
            walls=walls.segments,
            margin=walls.margin,
            index=walls.index,
            near=np.empty(count, np.int64),
            spans=np.empty((count, 2), np.int64),
            starts=np.empty(MOST_SECTORS + 2, np.int64),
            members=np.empty(min(MOST_SECTORS * count, 8 * count + 2**16), np.int64),
            clear=np.empty(MOST_SECTORS),
        )


@inlined
def _turn(dx: float, dy: float) -> float:
    """From 0 to 1, rising with the angle as that goes once round, at less cost than arctan."""
    share = dy / (abs(dx) + abs(dy))
    return (2 - share if dx < 0 else 4 + share if dy < 0 else share) / 4


@inlined
def _span(eye: Eye, wall: np.ndarray) -> tuple[int, int]:
    """The first sector that a wall lies in and one past its last, modulo their number."""
    if gap(wall, eye.x, eye.y) < 2 * MOUNT:
        return 0, eye.sectors
    a, b = _turn(wall[0] - eye.x, wall[1] - eye.y), _turn(wall[2] - eye.x, wall[3] - eye.y)
    low, high = min(a, b), max(a, b)
    if high - low > 0.5:
        low, high = high, low + 1
    first, end = int((low + 1 - _SPILL) * eye.sectors), int((high + 1 + _SPILL) * eye.sectors) + 1
    return first, min(end, first + eye.sectors)


@lean
def look(eye: Eye, x: float, y: float, mast: float, reach: float) -> None:
    """Put the eye there, to be asked about points up to `reach` metres away."""
    eye.x, eye.y, eye.mast = x, y, mast
    if not len(eye.walls):
        return
    count, starts = eye.index.around(x, y, reach + MOUNT, eye.near), eye.starts
    eye.sectors, entries = 2 * MOST_SECTORS, eye.members.size + 1
    while entries > eye.members.size:
        eye.sectors, entries = eye.sectors // 2, 0
        for n in range(count):
            eye.spans[n, 0], eye.spans[n, 1] = _span(eye, eye.walls[eye.near[n]])
            entries += eye.spans[n, 1] - eye.spans[n, 0]
    last = eye.sectors - 1
    for sector in range(eye.sectors):
        starts[sector + 2], eye.clear[sector] = 0, math.inf
    starts[0] = starts[1] = 0
    for n in range(count):
        clear = gap(eye.walls[eye.near[n]], x, y) - MOUNT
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
def past_walls(eye: Eye, x: float, y: float) -> bool:
    """Whether no wall hides that point. There must be walls."""
    dx, dy = x - eye.x, y - eye.y
    d = math.sqrt(dx * dx + dy * dy)
    if d <= MOUNT + eye.margin:
        return True
    sector = int(_turn(dx, dy) * eye.sectors) & (eye.sectors - 1)
    if d < eye.clear[sector]:
        return True
    east, north, first, members = dx / d, dy / d, eye.starts[sector], eye.members
    for at in range(first, eye.starts[sector + 1]):
        if touches(eye.walls[np.uint64(members[at])], eye.x, eye.y, east, north, d - eye.margin):
            # It is the likeliest to hide the sector's next point too.
            members[first], members[at] = members[at], members[first]
            return False
    return True


@inlined
def _over_ground(eye: Eye, a: tuple[float, float, float], b: tuple[float, float, float]) -> bool:
    """Each is an x, a y and a height above the ground, and looks from its cell's centre."""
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
    return not eye.heights.size or _over_ground(eye, (eye.x, eye.y, eye.mast), (x, y, eye.lift))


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
