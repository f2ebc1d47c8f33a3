"""The kernel of a volume's coverage under the binary model, with a bit for each cell.

The box is cut into *rows* of cells along its longest axis, and each row into *words* of `_BITS`
cells. A sphere meets a row in one run of cells, whose ends a square root gives. So sensors may
stand anywhere, and a move costs a few operations for each row that it touches.

A *slot* holds one placement. In it each cell has a *level*: its sensors, less those that it needs.
Two words for each word of cells mark those that lack just one sensor, and those that have just
enough. A move is scored from these two alone. Cells that the fixed sensors cover are passed over.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from wsnlab.native import (
    Floats,
    Ints,
    IntTable,
    Pointer,
    Shorts,
    ShortTable,
    Struct,
    WordTable,
    inlined,
    lean,
)
from wsnlab.native.lanes import ALL_LANES, LANES, above, count, keep, load, minus, store
from wsnlab.search import FROM, SENSOR, TO, Kernel, Routines, affordable_slots

# One short of 64, so that a shift by the whole width is defined.
_BITS = 63
# How many levels are stored for a word.
_LEVELS = 2 * LANES


class Sphere(NamedTuple):
    """A sensor, in units of cells. `u` is along the rows, and `v` and `w` across them."""

    u: float
    v: float
    w: float
    radius: float
    rows: int


class BitRows(Struct):
    """The state of the kernel. The fitness is a number of covered cells over `cells`.

    Attributes:
        axes: Which of x, y and z are u, v and w.
        radii, row_counts: For each sensor, its radius in cells, and how many rows it may reach.
        row_vs, row_ws, row_offsets: The rows around a sensor's own, nearest first: how far their
            centres are from that row's corner, and how many words away they are.
        strips, strip_words, stride, origin: The word for the cell (u, v, w) is at `origin` +
            u // `_BITS` * `strip_words` + w * `stride` + v. The rows are padded with covered cells.
        shape: The numbers of cells along u, v and w.
        lacking: What the fixed sensors leave. Row j marks the cells that need more than j sensors.
        scratch: The same, for whole placements.
        initial_levels, levels: The levels, word by word, of the fixed sensors and of each slot.
        signs: A vector of 1, and then one of -1.
        lacks_one, just_enough, totals: For each slot, those words, and the cells that it covers.
        lacks_one_halves, just_enough_halves: The same memory, by half words.
        masks, other_masks: Scratch for the runs of two spheres.
        changes: Scratch for half words that change: the number of each, above its cells.
    """

    axes: Ints
    cells_per_metre: float
    radii: Floats
    row_counts: Ints
    row_vs: Floats
    row_ws: Floats
    row_offsets: Ints
    strips: int
    strip_words: int
    stride: int
    origin: int
    shape: Ints
    cells: int
    lacking: IntTable
    scratch: IntTable
    initial_levels: Shorts
    levels: ShortTable
    signs: Shorts
    lacks_one: IntTable
    just_enough: IntTable
    lacks_one_halves: WordTable
    just_enough_halves: WordTable
    totals: Ints
    masks: Ints
    other_masks: Ints
    changes: Ints


class BitTablesInSpace:
    """The read-only arrays of one instance, from which each trial gets a kernel of its own.

    `needed` has the number of sensors that each cell still needs, indexed by x, y and z. `radii`
    are those of the kernel's sensors, in metres.
    """

    def __init__(self, needed: np.ndarray, cell: float, radii: np.ndarray) -> None:
        self._axes, self._cell = np.argsort(np.negative(needed.shape), kind="stable"), cell
        needed, self._radii = needed.transpose(self._axes), radii / cell
        self._shape = np.array(needed.shape)
        reach = math.ceil(self._radii.max() + 0.5)
        pad_v, pad_w = (min(reach, count) for count in needed.shape[1:])
        padding = (0, -len(needed) % _BITS), (pad_v, pad_v + 1), (pad_w, pad_w + 1)
        padded = np.pad(needed, padding)
        self._stride, self._strip_words = padded.shape[1], padded[0].size
        self._origin = pad_w * self._stride + pad_v

        dv, dw = np.mgrid[-pad_v : pad_v + 1, -pad_w : pad_w + 1].reshape(2, -1)
        nearest = np.hypot(*np.maximum(np.abs([dv, dw]) - 0.5, 0))
        order = np.argsort(nearest, kind="stable")
        self._dv, self._dw = dv[order], dw[order]
        self._row_counts = np.searchsorted(nearest[order], self._radii, "right")

        most = max(int(needed.max()), 1)
        self._lacking = np.array([_words(padded > j) for j in range(most)])
        self._levels = _by_word(np.where(padded > 0, -padded.astype(np.int16), np.int16(1)))

    def kernel(self) -> Kernel:
        """A kernel with empty slots."""
        words = self._lacking.shape[1]
        slots = affordable_slots(words * (2 * _LEVELS + 16))
        lacks_one, just_enough = np.empty((2, slots, words), np.int64)
        state = BitRows(
            axes=self._axes,
            cells_per_metre=1 / self._cell,
            radii=self._radii,
            row_counts=self._row_counts,
            row_vs=self._dv + 0.5,
            row_ws=self._dw + 0.5,
            row_offsets=self._dw * self._stride + self._dv,
            strips=words // self._strip_words,
            strip_words=self._strip_words,
            stride=self._stride,
            origin=self._origin,
            shape=self._shape,
            cells=int(self._shape.prod()),
            lacking=self._lacking,
            scratch=np.empty_like(self._lacking),
            initial_levels=self._levels,
            levels=np.empty((slots, self._levels.size), np.int16),
            signs=np.repeat(np.array([1, -1], np.int16), LANES),
            lacks_one=lacks_one,
            just_enough=just_enough,
            lacks_one_halves=lacks_one.view(np.int32),
            just_enough_halves=just_enough.view(np.int32),
            totals=np.empty(slots, np.int64),
            masks=np.empty(len(self._dv), np.int64),
            other_masks=np.empty(len(self._dv), np.int64),
            changes=np.empty(2 * len(self._dv) + 1, np.int64),
        )
        routines: Routines = {"whole": whole, "hold": hold, "probe": probe, "commit": commit}
        return Kernel.of(state, routines | {"uncovered": uncovered}, slots, follows=False)


def _by_word(cells: np.ndarray) -> np.ndarray:
    """An array that is indexed by u, v and w, made flat with `_LEVELS` places for each word."""
    by_strip = cells.reshape(-1, _BITS, *cells.shape[1:]).transpose(0, 3, 2, 1)
    return np.pad(by_strip.reshape(-1, _BITS), ((0, 0), (0, _LEVELS - _BITS))).ravel()


def _words(marked: np.ndarray) -> np.ndarray:
    """The words for an array of booleans that is indexed by u, v and w."""
    return np.packbits(_by_word(marked), bitorder="little").view("<i8")


@inlined
def _sphere(k: BitRows, sensor: int, points: Pointer, at: int) -> Sphere:
    """The sensor whose x, y and z start at `points[at]`. One with x < 0 is absent."""
    scale, present = k.cells_per_metre, points[at] >= 0
    u, v, w = points[at + k.axes[0]], points[at + k.axes[1]], points[at + k.axes[2]]
    if not present:
        return Sphere(0.0, 0.0, 0.0, 0.0, 0)
    return Sphere(u * scale, v * scale, w * scale, k.radii[sensor], k.row_counts[sensor])


@inlined
def _strips(k: BitRows, sphere: Sphere) -> tuple[int, int]:
    """The first strip that a sphere may reach, and the one after its last."""
    if not sphere.rows:
        return 0, 0
    first = int(max(sphere.u - sphere.radius, 0.0)) // _BITS
    return first, min(int(sphere.u + sphere.radius) // _BITS + 1, k.strips)


@inlined
def _own_word(k: BitRows, sphere: Sphere, strip: int) -> int:
    return k.origin + strip * k.strip_words + int(sphere.w) * k.stride + int(sphere.v)


@inlined
def _bits_below(end: float) -> int:
    """The word with the bits from 0 up to a whole number, which may lie outside the word."""
    end = end if end > 0.0 else 0.0
    return (1 << int(end if end < _BITS else _BITS)) - 1


@lean
def _runs(k: BitRows, sphere: Sphere, around: Sphere, strip: int, masks: np.ndarray) -> None:
    """Write to `masks` the cells of a strip that a sphere holds, in each row `around` a sensor."""
    row_vs, row_ws, squared = k.row_vs, k.row_ws, sphere.radius * sphere.radius
    own_v, own_w, middle = np.floor(around.v), np.floor(around.w), sphere.u - 0.5
    first_cell = float(strip * _BITS)
    for row in range(np.uint64(around.rows)):
        dv, dw = own_v + row_vs[row] - sphere.v, own_w + row_ws[row] - sphere.w
        left = squared - dv * dv - dw * dw
        half = math.sqrt(left if left > 0.0 else 0.0)
        first, end = np.floor(middle - half) + 1, np.ceil(middle + half)
        masks[row] = _bits_below(end - first_cell) & ~_bits_below(first - first_cell)


@lean
def _count_apart(k: BitRows, marked: np.ndarray, sphere: Sphere, other: Sphere) -> int:
    """How many of the `marked` cells lie in one sphere and not in the other."""
    masks, other_masks, offsets, found = k.masks, k.other_masks, k.row_offsets, 0
    squared = (sphere.u - other.u) ** 2 + (sphere.v - other.v) ** 2 + (sphere.w - other.w) ** 2
    overlap = other.rows > 0 and squared <= (sphere.radius + other.radius) ** 2
    first, end = _strips(k, sphere)
    for strip in range(first, end):
        _runs(k, sphere, sphere, strip, masks)
        if overlap:
            _runs(k, other, sphere, strip, other_masks)
            for row in range(np.uint64(sphere.rows)):
                masks[row] &= ~other_masks[row]
        own = _own_word(k, sphere, strip)
        for row in range(np.uint64(sphere.rows)):
            found += count(masks[row] & marked[np.uint64(own + offsets[row])])
    return found


@inlined
def _lower(k: BitRows, slot: int, half: int, cells: int, amounts: Any) -> None:
    """Take a vector's amount from the levels of some cells of half a word, and mark that anew."""
    levels, at = k.levels[slot], half * LANES
    lowered = minus(load(levels, at), keep(cells, amounts))
    store(levels, at, lowered)
    covered = above(lowered, -1)
    k.lacks_one_halves[slot, np.uint64(half)] = above(lowered, -2) & ~covered
    k.just_enough_halves[slot, np.uint64(half)] = covered & ~above(lowered, 0)


@lean
def _change(k: BitRows, slot: int, sphere: Sphere, other: Sphere, adding: bool) -> None:
    """Add 1 to the levels of the cells that lie in one sphere and not in the other, or take 1."""
    masks, other_masks, offsets, changes = k.masks, k.other_masks, k.row_offsets, k.changes
    amounts, needy = load(k.signs, LANES if adding else 0), k.lacking[0]
    turning, turned = k.lacks_one[slot] if adding else k.just_enough[slot], 0
    first, end = _strips(k, sphere)
    for strip in range(first, end):
        _runs(k, sphere, sphere, strip, masks)
        _runs(k, other, sphere, strip, other_masks)
        own, listed = _own_word(k, sphere, strip), 0
        # The halves that change are listed first, which takes no branch that is hard to predict.
        for row in range(np.uint64(sphere.rows)):
            word = own + offsets[row]
            cells = masks[row] & ~other_masks[row] & needy[np.uint64(word)]
            turned += count(cells & turning[np.uint64(word)])
            for half, part in (2 * word, cells & ALL_LANES), (2 * word + 1, cells >> LANES):
                changes[np.uint64(listed)] = half << LANES | part
                listed += part != 0
        for change in changes[:listed]:
            _lower(k, slot, change >> LANES, change & ALL_LANES, amounts)
    k.totals[slot] += turned if adding else -turned


@inlined
def _covered(k: BitRows, lacking: np.ndarray) -> int:
    total = k.cells
    for word in range(lacking.shape[1]):
        total -= count(lacking[0, word])
    return total


def whole(k: BitRows, _: int, points: Pointer) -> float:
    """The fitness of a whole placement. No sensor is taken away, so a count may stop at enough."""
    scratch, lacking, masks, offsets = k.scratch, k.lacking, k.masks, k.row_offsets
    last = len(scratch) - 1
    for need in range(last + 1):
        for word in range(scratch.shape[1]):
            scratch[need, word] = lacking[need, word]
    for sensor in range(k.radii.size):
        sphere = _sphere(k, sensor, points, 3 * sensor)
        first, end = _strips(k, sphere)
        for strip in range(first, end):
            _runs(k, sphere, sphere, strip, masks)
            own = _own_word(k, sphere, strip)
            for need in range(last + 1):
                for row in range(np.uint64(sphere.rows)):
                    at = np.uint64(own + offsets[row])
                    still_lacking = scratch[need + 1, at] if need < last else 0
                    scratch[need, at] &= ~masks[row] | still_lacking
    return _covered(k, scratch) / k.cells


def hold(k: BitRows, slot: int, points: Pointer) -> float:
    """Put a placement in a slot, and give its fitness."""
    levels, initial, nowhere = k.levels[slot], k.initial_levels, Sphere(0.0, 0.0, 0.0, 0.0, 0)
    for word in range(k.lacking.shape[1]):
        k.lacks_one[slot, word] = k.just_enough[slot, word] = 0
        if k.lacking[0, word]:
            for half in (2 * word, 2 * word + 1):
                store(levels, half * LANES, load(initial, half * LANES))
                _lower(k, slot, half, 0, load(k.signs, 0))
    k.totals[slot] = _covered(k, k.lacking)
    for sensor in range(k.radii.size):
        _change(k, slot, _sphere(k, sensor, points, 3 * sensor), nowhere, np.bool_(True))
    return k.totals[slot] / k.cells


def probe(k: BitRows, slot: int, move: Pointer) -> float:
    """The fitness that a slot would have after a move, which is not made."""
    old, new = _sphere(k, int(move[SENSOR]), move, FROM), _sphere(k, int(move[SENSOR]), move, TO)
    lost = _count_apart(k, k.just_enough[slot], old, new)
    return (k.totals[slot] - lost + _count_apart(k, k.lacks_one[slot], new, old)) / k.cells


def commit(k: BitRows, slot: int, move: Pointer) -> float:
    """Make a move in a slot, and give the new fitness."""
    old, new = _sphere(k, int(move[SENSOR]), move, FROM), _sphere(k, int(move[SENSOR]), move, TO)
    _change(k, slot, old, new, np.bool_(False))
    _change(k, slot, new, old, np.bool_(True))
    return k.totals[slot] / k.cells


def uncovered(k: BitRows, slot: int, point: Pointer) -> float:
    """1 if a slot leaves the cell at an x, y and z open, and otherwise 0."""
    u = min(max(int(point[k.axes[0]] * k.cells_per_metre), 0), k.shape[0] - 1)
    v = min(max(int(point[k.axes[1]] * k.cells_per_metre), 0), k.shape[1] - 1)
    w = min(max(int(point[k.axes[2]] * k.cells_per_metre), 0), k.shape[2] - 1)
    word = k.origin + u // _BITS * k.strip_words + w * k.stride + v
    is_open = k.lacking[0, word] and k.levels[slot, word * _LEVELS + u % _BITS] < 0
    return 1.0 if is_open else 0.0
