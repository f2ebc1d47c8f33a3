"""The area that discs cover, as a sum with one term for each disc.

Where two discs overlap, the line through their crossings gives each point to one of them. So a
disc's *part* is the disc cut by a line for each neighbour (its power cell: Aurenhammer 1988), the
parts do not overlap, and together they are the union. A part is found by cutting the ground's
rings along those lines, and measuring what is left within the radius.

Each step is continuous in its input and is taken from the disc's own centre, so tangent and nested
discs and far coordinates are no special cases. Of discs that are the very same, the first has all.

A term is a whole number of units, 2^-50 of the ground's area, and meets its neighbours in a fixed
order. So totals are exact, and a move gives just what a whole evaluation would.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from wsnlab.coverage._boxes import Boxes
from wsnlab.coverage._discs.pieces import Pieces
from wsnlab.coverage._discs.rings import clip, overlap
from wsnlab.native import Floats, FloatTable, Ints, Struct, WordTable, compiled, inlined, lean

# The units in the area of the whole ground.
UNITS = 2.0**50
# The relative rounding error that distances are allowed.
_SLACK = 1e-14


@dataclass(frozen=True, eq=False)
class FixedDiscs:
    """What no placement changes: the ground, and the discs that stay where they are.

    Attributes:
        pieces: The ground's polygons, in a field of that `width` and `height`.
        fixed, index: The discs as rows of x, y and radius, and a spatial index of them.
        terms: Each disc's term when there are no mobile discs.
    """

    width: float
    height: float
    pieces: Pieces
    fixed: np.ndarray
    index: Boxes
    terms: np.ndarray

    @classmethod
    def of(cls, width: float, height: float, pieces: Pieces, fixed: np.ndarray) -> Self:
        fixed = np.array(fixed, float, order="C")
        index, terms = Boxes.of_circles(fixed, width, height), np.zeros(len(fixed))
        fixed_discs = cls(width, height, pieces, fixed, index, terms)
        if len(fixed):
            union = DiscUnion.over(fixed_discs, np.empty(0))
            union.all_fixed_terms = True
            fill(union, 0)
            terms[:] = union.terms[0]
        return fixed_discs


class DiscUnion(Struct):
    """Fixed and mobile discs, numbered in that order, and their terms in some *slots*.

    A slot holds one placement of the mobile discs. To find neighbours, those are sorted into square
    bins, `rows` by `columns` of them.

    Attributes:
        pieces, index, fixed, fixed_terms: Those of the `FixedDiscs`. `fixed_total` is the terms'
            sum.
        radii, largest: The mobile discs' radii, and the largest of them.
        xy: For each slot, the mobile discs' centres as x, y, x, y, ...
        heads, next_in_bin: For each slot, the mobile discs of each bin as a linked list in rising
            order, which ends with -1.
        terms, totals: For each slot, each disc's term, and their sum.
        slope: The area's gradient by the mobile discs' coordinates in m²/m, as `fill` last found
            it.
        touched, marks, visit: The discs whose terms the present call has to work out again. Each
            call has a new number `visit`, and `marks` has that number for the discs already listed.
        neighbours, lines, near_pieces, rings: Scratch for working out one term.
        all_fixed_terms: Whether `fill` works out every fixed disc's term, and not only those that
            mobile discs touch.
    """

    pieces: Pieces
    index: Boxes
    fixed: FloatTable
    fixed_terms: Floats
    fixed_total: float
    radii: Floats
    largest: float
    units_per_area: float
    bins_per_metre: float
    columns: int
    rows: int
    xy: FloatTable
    heads: WordTable
    next_in_bin: WordTable
    terms: FloatTable
    totals: Floats
    slope: Floats
    marks: Ints
    touched: Ints
    neighbours: Ints
    lines: FloatTable
    near_pieces: Ints
    rings: FloatTable
    visit: int = 0
    all_fixed_terms: int = 0

    @classmethod
    def over(cls, fixed_discs: FixedDiscs, radii: np.ndarray, slots: int = 1) -> Self:
        """A union with so many empty slots, for mobile discs of those radii."""
        width = fixed_discs.width
        height = fixed_discs.height
        pieces = fixed_discs.pieces
        count = len(radii)
        discs, largest, most = count + len(fixed_discs.fixed), radii.max(initial=0.0), 4 * count + 1
        side = max(2 * largest, math.sqrt(width * height / most), max(width, height) / most)
        columns, rows = int(width / side) + 1, int(height / side) + 1
        # A ring of n corners can run along each line n / 2 times.
        corners = (int(np.diff(pieces.starts).max(initial=0)) // 2 + 1) * (discs + 8)
        return cls(
            pieces=pieces,
            index=fixed_discs.index,
            fixed=fixed_discs.fixed,
            fixed_terms=fixed_discs.terms,
            fixed_total=fixed_discs.terms.sum(),
            radii=radii,
            largest=largest,
            units_per_area=UNITS / pieces.area,
            bins_per_metre=1 / side,
            columns=columns,
            rows=rows,
            xy=np.empty((slots, 2 * count)),
            heads=np.empty((slots, rows * columns), np.int32),
            next_in_bin=np.empty((slots, count), np.int32),
            terms=np.empty((slots, discs)),
            totals=np.empty(slots),
            slope=np.empty(2 * count),
            marks=np.zeros(discs, np.int64),
            touched=np.empty(discs, np.int64),
            neighbours=np.empty(discs, np.int64),
            lines=np.empty((discs, 4)),
            near_pieces=np.empty(len(pieces.starts), np.int64),
            rings=np.empty((2, min(4 * corners, 2**24))),
        )


@inlined
def _disc(union: DiscUnion, slot: int, disc: int) -> tuple[float, float, float]:
    """A disc's x, y and radius."""
    if disc < len(union.fixed):
        at = np.uint64(disc)
        return union.fixed[at, 0], union.fixed[at, 1], union.fixed[at, 2]
    row, sensor = np.uint64(slot), disc - len(union.fixed)
    x, y = union.xy[row, np.uint64(2 * sensor)], union.xy[row, np.uint64(2 * sensor + 1)]
    return x, y, union.radii[np.uint64(sensor)]


@inlined
def _bin(union: DiscUnion, x: float, y: float) -> tuple[int, int]:
    """The row and the column of the bin that is nearest to (x, y)."""
    row = int(min(max(y * union.bins_per_metre, 0.0), union.rows - 1.0))
    return row, int(min(max(x * union.bins_per_metre, 0.0), union.columns - 1.0))


@lean
def overlapping(union: DiscUnion, slot: int, x: float, y: float, r: float) -> int:
    """List in `neighbours` the discs that overlap the disc x, y, r, and give their number."""
    found, count, row = union.neighbours, 0, np.uint64(slot)
    for n in range(union.index.around(x, y, r, found) if len(union.fixed) else 0):
        found[np.uint64(count)] = disc = found[np.uint64(n)]
        u, v, s = _disc(union, slot, disc)
        count += (u - x) ** 2 + (v - y) ** 2 < (r + s) ** 2
    reach = (r + union.largest) * (1 + _SLACK)
    south, west = _bin(union, x - reach, y - reach)
    north, east = _bin(union, x + reach, y + reach)
    for up in range(south, north + 1):
        for right in range(west, east + 1):
            sensor = union.heads[row, np.uint64(up * union.columns + right)]
            while sensor >= 0:
                found[np.uint64(count)] = disc = len(union.fixed) + sensor
                u, v, s = _disc(union, slot, disc)
                count += (u - x) ** 2 + (v - y) ** 2 < (r + s) ** 2
                sensor = union.next_in_bin[row, np.uint64(sensor)]
    return count


@lean
def _part(union: DiscUnion, slot: int, disc: int) -> tuple[float, float, float]:
    """The disc's term, and the gradient of the whole area by its position."""
    # Each neighbour gives a line: the normal nx, ny, the limit along it, and the slack of `clip`.
    (x, y, r), lines, cuts = _disc(union, slot, disc), union.lines, 0
    for n in range(overlapping(union, slot, x, y, r)):
        other, at = union.neighbours[np.uint64(n)], np.uint64(cuts)
        u, v, s = _disc(union, slot, other)
        nx, ny = u - x, v - y
        if (nx == 0) & (ny == 0):
            if s > r or (s == r and other < disc):
                return 0.0, 0.0, 0.0
            continue
        lines[at, 0], lines[at, 1] = nx, ny
        lines[at, 2] = (nx * nx + ny * ny + (r - s) * (r + s)) / 2
        lines[at, 3] = _SLACK * r * (abs(nx) + abs(ny))
        cuts += 1

    # Clip each nearby piece of the ground by those lines, and measure what is left in the disc.
    pieces, area, east, north = union.pieces, 0.0, 0.0, 0.0
    for n in range(pieces.index.around(x, y, r, union.near_pieces)):
        piece, ring, spare, size = union.near_pieces[n], union.rings[0], union.rings[1], 0
        for corner in range(pieces.starts[piece], pieces.starts[piece + 1]):
            ring[np.uint64(size)] = pieces.xy[np.uint64(corner), 0] - x
            ring[np.uint64(size + 1)] = pieces.xy[np.uint64(corner), 1] - y
            size += 2
        for cut in range(cuts):
            if 2 * size > spare.size:
                return math.nan, 0.0, 0.0
            at = np.uint64(cut)
            size = clip(ring, size, lines[at, 0], lines[at, 1], lines[at, 2], lines[at, 3], spare)
            ring, spare = spare, ring
            if not size:
                break
        if size:
            inside, right, up = overlap(ring, size, r)
            area, east, north = area + inside, east + right, north + up
    return np.rint(area * union.units_per_area), east, north


@inlined
def _note_touched(union: DiscUnion, count: int, neighbours: int, below: int) -> int:
    """Append so many `neighbours` to the `count` discs in `touched`, and give the new count.

    Discs that are listed already, or whose number is not `below` that one, are left out.
    """
    for n in range(neighbours):
        disc = union.neighbours[np.uint64(n)]
        if disc < below and union.marks[np.uint64(disc)] != union.visit:
            union.marks[np.uint64(disc)], union.touched[np.uint64(count)] = union.visit, disc
            count += 1
    return count


@compiled
def fill(union: DiscUnion, slot: int) -> float:
    """Work out a slot's terms for the positions in `xy[slot]`, and give their total.

    A disc with x = -1 is absent. The terms of fixed discs that no mobile disc touches are left
    unset.
    """
    xy, heads, terms, fixed = union.xy[slot], union.heads[slot], union.terms[slot], len(union.fixed)
    for at in range(heads.size):
        heads[at] = -1
    for sensor in range(union.radii.size - 1, -1, -1):
        if xy[2 * sensor] <= -1:
            continue
        row, column = _bin(union, xy[2 * sensor], xy[2 * sensor + 1])
        union.next_in_bin[slot, sensor] = heads[row * union.columns + column]
        heads[row * union.columns + column] = sensor
    union.visit += 1
    total, count = union.fixed_total, 0
    for sensor in range(union.radii.size):
        if xy[2 * sensor] <= -1:
            terms[fixed + sensor] = 0.0
            continue
        term, union.slope[2 * sensor], union.slope[2 * sensor + 1] = _part(
            union, slot, fixed + sensor
        )
        terms[fixed + sensor] = term
        total += term
        if fixed:
            x, y, r = _disc(union, slot, fixed + sensor)
            count = _note_touched(union, count, overlapping(union, slot, x, y, r), fixed)
    for n in range(fixed if union.all_fixed_terms else count):
        disc = n if union.all_fixed_terms else union.touched[n]
        terms[disc] = _part(union, slot, disc)[0]
        total += terms[disc] - union.fixed_terms[disc]
    union.totals[slot] = total
    return total


@inlined
def _remove_from_bin(union: DiscUnion, slot: int, sensor: int) -> None:
    row, column = _bin(union, union.xy[slot, 2 * sensor], union.xy[slot, 2 * sensor + 1])
    chain, at = union.heads[slot], row * union.columns + column
    while chain[at] != sensor:
        chain, at = union.next_in_bin[slot], np.int64(chain[at])
    chain[at] = union.next_in_bin[slot, sensor]


@inlined
def _add_to_bin(union: DiscUnion, slot: int, sensor: int, x: float, y: float) -> None:
    union.xy[slot, 2 * sensor], union.xy[slot, 2 * sensor + 1] = x, y
    row, column = _bin(union, x, y)
    chain, at = union.heads[slot], row * union.columns + column
    while 0 <= chain[at] < sensor:
        chain, at = union.next_in_bin[slot], np.int64(chain[at])
    union.next_in_bin[slot, sensor], chain[at] = chain[at], sensor


@compiled
def total_after_move(
    union: DiscUnion, slot: int, sensor: int, x: float, y: float, keep: bool
) -> float:
    """A slot's total with one sensor moved to (x, y), or taken away if x < 0.

    The slot must have every term set. The move stays made only if `keep` is true.
    """
    own, terms = len(union.fixed) + sensor, union.terms[slot]
    old_x, old_y, r = _disc(union, slot, own)
    union.visit += 1
    count, total = 0, union.totals[slot] - terms[own]
    if old_x >= 0:
        _remove_from_bin(union, slot, sensor)
        count = _note_touched(union, count, overlapping(union, slot, old_x, old_y, r), terms.size)
    if x >= 0:
        _add_to_bin(union, slot, sensor, x, y)
        count = _note_touched(union, count, overlapping(union, slot, x, y, r), terms.size)
        total += terms[own]
    for n in range(count):
        term = _part(union, slot, union.touched[n])[0]
        total += term - terms[union.touched[n]]
        if keep:
            terms[union.touched[n]] = term
    if keep:
        union.totals[slot] = total
        if x < 0:
            union.xy[slot, 2 * sensor], terms[own] = x, 0.0
        return total
    if x >= 0:
        _remove_from_bin(union, slot, sensor)
    union.xy[slot, 2 * sensor] = old_x
    if old_x >= 0:
        _add_to_bin(union, slot, sensor, old_x, old_y)
    return total
