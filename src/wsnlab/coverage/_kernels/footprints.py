"""Which points a sensor detects, and how strongly, as lists in a bounded cache.

A list is found by the sensor's kind and exact position, so candidate sites and cells' centres are
traced once however often a search comes back to them. When the cache is full it is emptied.
"""

import math
from typing import Self

import numpy as np

from wsnlab.coverage._candidate_sites import CandidateSites, Tree, scrambled, stand
from wsnlab.coverage._demand import Buckets, Demand
from wsnlab.coverage._detector import Detector
from wsnlab.coverage._kernels.angles import direction
from wsnlab.coverage._mobile_sensors import MAST, RADIUS
from wsnlab.coverage._sight import CACHE_BYTES, Eye, look, sees
from wsnlab.native import (
    CLOCK,
    Floats,
    FloatTable,
    Ints,
    Pointer,
    Struct,
    Words,
    WordTable,
    address_of,
    ask,
    call,
    inlined,
    lean,
)

# A soft model is tabulated at so many distances.
STEPS = 4096
# Past so many different radii of candidates, those that are nearly the same share a table.
_MOST_CURVES = 1000
# Where a sensor can stand anywhere, few lists are asked for twice, and a small cache is faster.
_PASSING_ENTRIES, _PASSING_LISTS, _MOST_LISTS = 2**20, 2**12, 2**20


class Footprints(Struct):
    """A list is a run of `points`, with `levels` if `curves` has rows, and `angles` if `aimed`.

    `reaches`, `masts` and `curves` have a row for each kind. `table` is a hash table with rows of
    x, y, kind, and the run's two ends. `cell` is 0 unless sensors act from their cells' centres.
    `hide` is 0, or the routine that drops the points out of sight, whose time goes to `seconds`.

    The first `mobile_kinds` kinds look up their candidate site, by the routine `stand` on `tree`.
    Its row of `own` has its x, y, reach, mast and curve, with -1 where the kind's own applies.
    """

    buckets: Buckets
    eye: Eye
    cell: float
    hide: int
    itself: int
    aimed: int
    reaches: Floats
    masts: Floats
    curves: WordTable
    table: FloatTable
    scale: float
    points: Words
    levels: Words
    angles: Words
    found: Ints
    spot: Floats
    seconds: Floats
    own: FloatTable
    mobile_kinds: int = 0
    stand: int = 0
    tree: int = 0
    used: int = 0
    lists: int = 0
    clock: int = CLOCK

    @classmethod
    def of(
        cls,
        demand: Demand,
        detector: Detector,
        kinds: np.ndarray,
        curves: np.ndarray,
        places: int | None,
    ) -> Self:
        """`kinds` are rows of radius, mast and field of view, with so many `places` to stand."""
        ground, aimed = detector.ground, bool((kinds[:, 2] < 360).any())
        lists, entries = _PASSING_LISTS + 8 * len(kinds), _PASSING_ENTRIES
        if places:
            lists = min(max(2 * places * len(kinds), lists), _MOST_LISTS)
            entries = CACHE_BYTES // 8 // (1 + bool(len(curves)) + aimed)
        entries += 2 * demand.weights.size
        prints = cls(
            buckets=demand.buckets,
            eye=detector.eye,
            cell=ground.cell * detector.centred,
            hide=address_of(_hide, cls) if detector.blocked else 0,
            itself=0,
            aimed=aimed,
            reaches=_reaches(detector, kinds[:, 0]),
            masts=kinds[:, 1],
            curves=curves,
            table=np.full((1 << lists.bit_length(), 5), -1.0),
            scale=2.0**40 / max(ground.width, ground.height),
            points=np.empty(entries, np.int32),
            levels=np.empty(entries if len(curves) else 0, np.int32),
            angles=np.empty(entries * aimed, np.int32),
            found=np.empty(demand.weights.size + 1, np.int64),
            spot=np.empty(4),
            seconds=np.zeros(1),
            own=np.empty((0, 5)),
        )
        prints.itself = prints.address
        return prints

    def stand_on(
        self, candidate_sites: CandidateSites, detector: Detector, mobile_kinds: int
    ) -> None:
        """Have the mobile sensors take the place, the radius and the mast of their candidates."""
        assert candidate_sites.own is not None
        radii, masts = candidate_sites.own[:, RADIUS], candidate_sites.own[:, MAST]
        curves = len(self.reaches) + np.searchsorted(curve_radii(candidate_sites), radii)
        curves = np.where(np.isnan(radii), np.nan, curves)
        reaches = np.where(np.isnan(radii), np.nan, _reaches(detector, np.nan_to_num(radii)))
        self.own = np.nan_to_num(
            np.column_stack([candidate_sites.places, reaches, masts, curves]), nan=-1.0
        )
        self.stand, self.tree = address_of(stand, Tree), candidate_sites.tree.address
        self.mobile_kinds = mobile_kinds
        self.keep_alive(candidate_sites.tree)


def curve_radii(candidate_sites: CandidateSites | None) -> np.ndarray:
    """The radii of candidates for which a soft model is tabulated, in rising order."""
    radii = candidate_sites.values(RADIUS) if candidate_sites else np.empty(0)
    if len(radii) > _MOST_CURVES:
        return np.geomspace(radii[0], radii[-1], _MOST_CURVES)
    return radii


def _reaches(detector: Detector, radii: np.ndarray) -> np.ndarray:
    """How far sensors of these radii detect. For a cell's centre, a sharp radius is too far."""
    reaches = np.array([detector.reach(radius) for radius in radii.tolist()])
    sensing = detector.sensing
    return np.nextafter(reaches, 0) if sensing.sharp and sensing.offset else reaches


def _hide(k: Footprints, count: int, spot: Pointer) -> float:
    """Keep those of so many `found` points that are in sight of a spot: x, y, mast and reach."""
    began, kept = ask(k.clock), 0
    look(k.eye, spot[0], spot[1], spot[2], spot[3])
    for n in range(count):
        k.found[kept] = point = k.found[n]
        kept += sees(k.eye, k.buckets.x[point], k.buckets.y[point])
    k.seconds[0] += ask(k.clock) - began
    return kept


@lean
def _trace(k: Footprints, kind: int, x: float, y: float) -> None:
    """Add a list at `used`."""
    reach, mast, curve = k.reaches[kind], k.masts[kind], kind
    if kind < k.mobile_kinds:
        k.spot[0], k.spot[1] = x, y
        own = k.own[int(call(k.stand, k.tree, 0, k.spot))]
        x, y = own[0], own[1]
        if own[2] >= 0:
            reach, curve = own[2], int(own[4])
        if own[3] >= 0:
            mast = own[3]
    if k.cell:
        x = (min(int(x / k.cell), k.eye.columns - 1) + 0.5) * k.cell
        y = (min(int(y / k.cell), k.eye.rows - 1) + 0.5) * k.cell
    used, soft = np.uint64(k.used), len(k.curves) > 0
    count = k.buckets.gather(x, y, reach, k.found)
    if k.hide:
        k.spot[0], k.spot[1], k.spot[2], k.spot[3] = x, y, mast, reach
        count = int(call(k.hide, k.itself, count, k.spot))
    for n in range(count):
        k.points[used] = point = np.uint64(k.found[n])
        dx, dy = k.buckets.x[point] - x, k.buckets.y[point] - y
        d = math.sqrt(dx * dx + dy * dy)
        if soft:
            k.levels[used] = k.curves[curve, min(int(d / reach * STEPS), STEPS - 1)]
        if k.aimed:
            k.angles[used] = direction(dx, dy)
        used += np.uint64(d <= reach)
    k.used = int(used)


@inlined
def footprint(k: Footprints, kind: int, x: float, y: float) -> tuple[int, int]:
    """The two ends of its run, which holds until the next call."""
    table, last = k.table, len(k.table) - 1
    at = home = scrambled(x, y, k.scale, kind) & last
    while table[at, 2] >= 0:
        if table[at, 0] == x and table[at, 1] == y and table[at, 2] == kind:
            return int(table[at, 3]), int(table[at, 4])
        at = (at + 1) & last
    if 2 * k.lists > last or k.used + k.found.size > k.points.size:
        for row in range(len(table)):
            table[row, 2] = -1.0
        at, k.used, k.lists = home, 0, 0
    first = k.used
    _trace(k, kind, x, y)
    table[at, 0], table[at, 1], table[at, 2], table[at, 3], table[at, 4] = x, y, kind, first, k.used
    k.lists += 1
    return first, k.used
