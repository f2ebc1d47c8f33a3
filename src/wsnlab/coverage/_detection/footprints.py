"""The points that a sensor detects, and how strongly, as lists in a bounded cache for a kernel.

Such a list is the sensor's *footprint*. It is found by the sensor's type and exact position, so
candidate sites and cells' centres are traced once however often a search comes back to them. When
the cache is full it is emptied. A footprint goes all round, with each point's direction if that
matters, so that turning a sensor needs no new one.
"""

import math
from typing import Self

import numpy as np

from wsnlab.coverage._candidate_sites import CandidateSites, SiteTree, position_hash, snap_to_site
from wsnlab.coverage._demand import Buckets, Demand
from wsnlab.coverage._detection.detector import Detector
from wsnlab.coverage._detection.field_of_view import direction
from wsnlab.coverage._detection.radio_paths import Listeners, keep_heard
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

# A model that is not sharp is tabulated at so many distances, from 0 to the reach.
STEPS = 4096
# Past so many different radii of sites, those that are nearly the same share a curve.
_MAX_CURVES = 1000
# Where a sensor can be anywhere, few lists are asked for twice, and a small cache is faster.
_SMALL_CACHE_ENTRIES, _SMALL_CACHE_LISTS = 2**20, 2**12
_MAX_LISTS = 2**20


class Footprints(Struct):
    """The cache of footprints. Each is one run of entries in `points`, `levels` and `angles`.

    Attributes:
        buckets, eye: The points, and the terrain and walls that may hide them.
        cell: The side of a cell if sensors detect from their cells' centres, and otherwise 0.
        hide: The address of the routine `_hide`, or 0 if nothing blocks sight. It is called on
            `hide_state`, so that sight is compiled only where it is needed. Under a radio it is
            `keep_heard` instead.
        aimed: Whether any sensor has a field of view.
        reaches, masts: For each type of sensor, in metres.
        curves: The kernel's integer for each step of distance. There is a row for each type, and
            then for each of the `curve_radii`. Under a sharp model there are no rows.
        table: A hash table with rows of x, y, type, and the run's two ends. A free row has the type
            -1. `scale` is that of `position_hash`.
        points, levels, angles: For each entry, the point's number, its value on the curve if there
            are `curves`, and its direction if `aimed`.
        nearby, arguments: Scratch, for point numbers and for calls through an address.
        seconds: One number, the time spent on sight lines by the `clock`.
        sites: For each candidate site its x, y, reach, mast and curve, with -1 where the sensor's
            own applies. The first `types_on_sites` types find theirs by the routine `snap` on
            `tree`.
        used, lists: How many entries and how many footprints the cache holds.
    """

    buckets: Buckets
    eye: Eye
    cell: float
    hide: int
    hide_state: int
    aimed: int
    reaches: Floats
    masts: Floats
    curves: WordTable
    table: FloatTable
    scale: float
    points: Words
    levels: Words
    angles: Words
    nearby: Ints
    arguments: Floats
    seconds: Floats
    sites: FloatTable
    types_on_sites: int = 0
    snap: int = 0
    tree: int = 0
    used: int = 0
    lists: int = 0
    clock: int = CLOCK

    @classmethod
    def of(
        cls,
        demand: Demand,
        detector: Detector,
        type_traits: np.ndarray,
        curves: np.ndarray,
        positions: int | None,
    ) -> Self:
        """An empty cache. The `type_traits` are rows of radius, mast and field of view.

        `positions` is the number of places where a sensor can be, or None if it can be anywhere.
        """
        ground, aimed = detector.ground, bool((type_traits[:, 2] < 360).any())
        lists, entries = _SMALL_CACHE_LISTS + 8 * len(type_traits), _SMALL_CACHE_ENTRIES
        if positions:
            lists = min(max(2 * positions * len(type_traits), lists), _MAX_LISTS)
            arrays_in_use = sum([True, len(curves) > 0, aimed])
            entries = CACHE_BYTES // 8 // arrays_in_use
        entries += 2 * demand.weights.size
        footprints = cls(
            buckets=demand.buckets,
            eye=detector.eye,
            cell=ground.cell if detector.centred else 0.0,
            hide=0,
            hide_state=0,
            aimed=aimed,
            reaches=_reaches(detector, type_traits[:, 0]),
            masts=type_traits[:, 1],
            curves=curves,
            table=np.full((1 << lists.bit_length(), 5), -1.0),
            scale=2.0**40 / max(ground.width, ground.height),
            points=np.empty(entries, np.int32),
            levels=np.empty(entries if len(curves) else 0, np.int32),
            angles=np.empty(entries if aimed else 0, np.int32),
            nearby=np.empty(demand.weights.size + 1, np.int64),
            arguments=np.empty(5),
            seconds=np.zeros(1),
            sites=np.empty((0, 5)),
        )
        if radio := detector.sensing.traced_radio:
            listeners = Listeners(
                paths=detector.paths_of(radio),
                budgets=np.array([radio.budget(radio.power_of(r)) for r in type_traits[:, 0]]),
                buckets=demand.buckets,
                nearby=footprints.nearby,
                seconds=footprints.seconds,
            )
            footprints.hide = address_of(keep_heard, Listeners)
            footprints.hide_state = listeners.address
            footprints.keep_alive(listeners)
        elif detector.blocked:
            footprints.hide, footprints.hide_state = address_of(_hide, cls), footprints.address
        return footprints

    def use_sites(
        self, candidate_sites: CandidateSites, detector: Detector, types_on_sites: int
    ) -> None:
        """Have the first so many types take the position, radius and mast of their sites."""
        assert candidate_sites.own is not None
        radii, masts = candidate_sites.own[:, RADIUS], candidate_sites.own[:, MAST]
        curves = len(self.reaches) + np.searchsorted(curve_radii(candidate_sites), radii)
        curves = np.where(np.isnan(radii), np.nan, curves)
        reaches = np.where(np.isnan(radii), np.nan, _reaches(detector, np.nan_to_num(radii)))
        self.sites = np.nan_to_num(
            np.column_stack([candidate_sites.places, reaches, masts, curves]), nan=-1.0
        )
        self.snap, self.tree = address_of(snap_to_site, SiteTree), candidate_sites.tree.address
        self.types_on_sites = types_on_sites
        self.keep_alive(candidate_sites.tree)


def curve_radii(candidate_sites: CandidateSites | None) -> np.ndarray:
    """The sites' own radii for which the model is tabulated, in rising order."""
    radii = candidate_sites.values(RADIUS) if candidate_sites else np.empty(0)
    if len(radii) > _MAX_CURVES:
        return np.geomspace(radii[0], radii[-1], _MAX_CURVES)
    return radii


def probability_curve(detector: Detector, radius: float) -> np.ndarray:
    """The probability at the middle of each step of distance, for a row of `curves`."""
    distances = (np.arange(STEPS) + 0.5) / STEPS * detector.reach(radius)
    return detector.sensing.detection(distances, radius)


def _reaches(detector: Detector, radii: np.ndarray) -> np.ndarray:
    """How far sensors of these radii detect. A cell's centre at just a sharp radius is out."""
    reaches = np.array([detector.reach(radius) for radius in radii.tolist()])
    sensing = detector.sensing
    return np.nextafter(reaches, 0) if sensing.sharp and sensing.offset else reaches


def _hide(cache: Footprints, count: int, arguments: Pointer) -> float:
    """Of the first `count` points in `nearby`, keep those in sight, and give their number.

    The `arguments` are the sensor's x, y, mast and reach.
    """
    began, kept = ask(cache.clock), 0
    look(cache.eye, arguments[0], arguments[1], arguments[2], arguments[3])
    for n in range(count):
        cache.nearby[kept] = point = cache.nearby[n]
        kept += sees(cache.eye, cache.buckets.x[point], cache.buckets.y[point])
    cache.seconds[0] += ask(cache.clock) - began
    return kept


@lean
def _trace(cache: Footprints, sensor_type: int, x: float, y: float) -> None:
    """Work out the footprint of a sensor at (x, y), and append it to the cache's entries."""
    reach, mast, curve = cache.reaches[sensor_type], cache.masts[sensor_type], sensor_type
    if sensor_type < cache.types_on_sites:
        cache.arguments[0], cache.arguments[1] = x, y
        site = cache.sites[int(call(cache.snap, cache.tree, 0, cache.arguments))]
        x, y = site[0], site[1]
        if site[2] >= 0:
            reach, curve = site[2], int(site[4])
        if site[3] >= 0:
            mast = site[3]
    if cache.cell:
        x = (min(int(x / cache.cell), cache.eye.columns - 1) + 0.5) * cache.cell
        y = (min(int(y / cache.cell), cache.eye.rows - 1) + 0.5) * cache.cell
    used, has_curves = np.uint64(cache.used), len(cache.curves) > 0
    count = cache.buckets.gather(x, y, reach, cache.nearby)
    if cache.hide:
        cache.arguments[0] = x
        cache.arguments[1] = y
        cache.arguments[2] = mast
        cache.arguments[3] = reach
        cache.arguments[4] = sensor_type
        count = int(call(cache.hide, cache.hide_state, count, cache.arguments))
    for n in range(count):
        cache.points[used] = point = np.uint64(cache.nearby[n])
        dx, dy = cache.buckets.x[point] - x, cache.buckets.y[point] - y
        d = math.sqrt(dx * dx + dy * dy)
        if has_curves:
            cache.levels[used] = cache.curves[curve, min(int(d / reach * STEPS), STEPS - 1)]
        if cache.aimed:
            cache.angles[used] = direction(dx, dy)
        used += np.uint64(d <= reach)
    cache.used = int(used)


@inlined
def footprint(cache: Footprints, sensor_type: int, x: float, y: float) -> tuple[int, int]:
    """The two ends of a sensor's run of entries, which is valid until the next call."""
    table, last = cache.table, len(cache.table) - 1
    at = home = position_hash(x, y, cache.scale, sensor_type) & last
    while table[at, 2] >= 0:
        if table[at, 0] == x and table[at, 1] == y and table[at, 2] == sensor_type:
            return int(table[at, 3]), int(table[at, 4])
        at = (at + 1) & last
    # The list is new. Empty the cache first if the hash table is half full, or it might not fit.
    if 2 * cache.lists > last or cache.used + cache.nearby.size > cache.points.size:
        for row in range(len(table)):
            table[row, 2] = -1.0
        at, cache.used, cache.lists = home, 0, 0
    first = cache.used
    _trace(cache, sensor_type, x, y)
    table[at, 0] = x
    table[at, 1] = y
    table[at, 2] = sensor_type
    table[at, 3] = first
    table[at, 4] = cache.used
    cache.lists += 1
    return first, cache.used
