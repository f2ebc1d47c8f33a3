"""The kernel for points that lie anywhere, and for sensors that do not stand on a lattice.

As on a grid, each point has an integer level, so that taking a sensor away is exact. It is minus
the evidence that the point lacks, or under the sigmoid model the sum of -log(1 - p). A sensor's
footprint is a list, so memory grows with what sensors reach, and not with points times sites.
"""

import numpy as np

from wsnlab.coverage._candidate_sites import CandidateSites
from wsnlab.coverage._demand import Demand
from wsnlab.coverage._detector import Detector
from wsnlab.coverage._kernels.angles import PER_DEGREE, TURN, halves, in_view
from wsnlab.coverage._kernels.footprints import STEPS, Footprints, curve_radii, footprint
from wsnlab.coverage._kernels.front import whole_degrees
from wsnlab.coverage._kernels.graded import CERTAIN, MISS, TOP_LEVEL, graded_levels
from wsnlab.coverage._mobile_sensors import BEARING, MAST, RADIUS, VIEW
from wsnlab.native import Floats, Ints, Pointer, Struct, Words, WordTable, inlined, lean
from wsnlab.referee import FROM, SENSOR, TO, Kernel, Routines, affordable_slots

# The evidence that covers a point under a soft model. 100 000 sensors' worth fits 32 bits.
FULL = 2**14
_WEIGHT_BITS = 40


class Scatter(Struct):
    """`kinds`, `halves` and `bearings` have an entry for each sensor. A mobile one's bearing is -1.

    `miss` is empty but under the sigmoid model. `scratch` equals `lacking` between calls. The
    fitness is `initial` plus a total over `grand_total`.
    """

    prints: Footprints
    width: int
    kinds: Ints
    halves: Ints
    bearings: Floats
    weights: Ints
    heaviest: float
    miss: Words
    lacking: Words
    initial: int
    grand_total: float
    scratch: Words
    slots: WordTable
    totals: Ints


class SparseTables:
    """The arrays of one instance, from which each trial gets a kernel of its own.

    `miss` is what the fixed sensors leave at each point. The sensors are of those `kinds`, as in
    `MobileSensors`, and can stand in so many `places`, if those are few. The `loose` ones come
    last. On `candidate_sites`, a mobile sensor may have another radius and mast than its kind.
    """

    def __init__(
        self,
        demand: Demand,
        detector: Detector,
        miss: np.ndarray,
        kinds: np.ndarray,
        loose: np.ndarray,
        places: int | None,
        candidate_sites: CandidateSites | None = None,
    ) -> None:
        sensing, self._loose = detector.sensing, loose
        others, numbers = np.unique(loose[:, [RADIUS, MAST, VIEW]], axis=0, return_inverse=True)
        self._kinds, self._loose_kinds = np.vstack([kinds, others]), len(kinds) + numbers
        # A power of two leaves whole weights exact.
        units = np.ceil(np.ldexp(demand.weights, _WEIGHT_BITS - np.frexp(demand.total)[1]))
        if sensing.graded:
            self._weights, self._lacking = np.rint(units * miss), np.zeros(demand.shape)
            self._initial = int((units - self._weights).sum()) * CERTAIN
            self._grand_total = units.sum() * CERTAIN
        else:
            full, lacking = sensing.degree if sensing.sharp else FULL, sensing.lacking(miss)
            self._weights, self._lacking = units, -np.maximum(np.rint(lacking * full), lacking > 0)
            self._initial, self._grand_total = int(units[lacking == 0].sum()), units.sum()
        self._weights = self._weights.astype(np.int64)
        self._lacking = self._lacking.astype(np.int32)
        self._miss = MISS if sensing.graded else MISS[:0]
        radii = np.append(self._kinds[:, 0], curve_radii(candidate_sites))
        curves = np.empty((0 if sensing.sharp else len(radii), STEPS), np.int32)
        for curve, radius in zip(curves, radii.tolist(), strict=False):
            p = sensing.detection((np.arange(STEPS) + 0.5) / STEPS * detector.reach(radius), radius)
            curve[:] = (
                graded_levels(p) if sensing.graded else np.ceil(sensing.evidence(1 - p) * FULL)
            )
        self.prints = Footprints.of(demand, detector, self._kinds, curves, places)
        if candidate_sites and candidate_sites.own is not None:
            self.prints.stand_on(candidate_sites, detector, len(kinds))

    def kernel(self, kinds: np.ndarray, width: int) -> Kernel:
        """One with empty slots, for mobile sensors of those kinds."""
        slots = affordable_slots(self._lacking.nbytes)
        everyone = np.append(kinds, self._loose_kinds)
        state = Scatter(
            prints=self.prints,
            width=width,
            kinds=everyone,
            halves=halves(self._kinds[everyone, 2]),
            bearings=np.append(np.full(len(kinds), -1.0), self._loose[:, BEARING] % 360),
            weights=self._weights,
            heaviest=max(self._weights.max(), 1),
            miss=self._miss,
            lacking=self._lacking,
            initial=self._initial,
            grand_total=self._grand_total,
            scratch=self._lacking.copy(),
            slots=np.empty((slots, self._lacking.size), np.int32),
            totals=np.empty(slots, np.int64),
        )
        routines: Routines = {"whole": whole, "hold": hold, "probe": probe, "commit": commit}
        return Kernel.of(state, routines | {"uncovered": uncovered}, slots)


@lean
def _apply(
    k: Scatter, levels: np.ndarray, sensor: int, row: Pointer, at: int, sign: int, keep: int
) -> int:
    """The change in the total if the sensor at `row[at]` is added (sign 1) or taken away (-1).

    The levels change if `keep` is 1. A sensor with x < 0 is absent.
    """
    if row[at] < 0:
        return 0
    prints, weights, half, change = k.prints, k.weights, k.halves[sensor], 0
    first, end = footprint(prints, k.kinds[sensor], row[at], row[at + 1])
    points, soft = prints.points, prints.levels.size > 0
    if half == TURN and not soft:
        edge = np.int32(-1 if sign > 0 else 0)
        for entry in range(first, end):
            point = np.uint32(points[np.uint64(entry)])
            change += weights[point] * (levels[point] == edge)
            levels[point] += sign * keep
        return sign * change
    bearing = 0
    if half != TURN:
        own = k.bearings[sensor]
        bearing = int((whole_degrees(row[at + 2]) if own < 0 else own) * PER_DEGREE)
    for entry in range(first, end):
        if half == TURN or in_view(prints.angles[entry], bearing, half):
            point, step = np.uint32(points[entry]), sign * (prints.levels[entry] if soft else 1)
            before, after = levels[point], levels[point] + step
            levels[point] += step * keep
            if k.miss.size:
                gain = k.miss[min(before, TOP_LEVEL)] - k.miss[min(after, TOP_LEVEL)]
            else:
                gain = np.int64(after >= 0) - np.int64(before >= 0)
            change += weights[point] * gain
    return change


@inlined
def _add(k: Scatter, levels: np.ndarray, sensor: int, row: Pointer, at: int, sign: int) -> int:
    return _apply(k, levels, sensor, row, np.int64(at), np.int64(sign), np.int64(1))


@inlined
def _add_all(k: Scatter, levels: np.ndarray, points: Pointer, sign: int) -> int:
    change = 0
    for sensor in range(k.kinds.size):
        change += _add(k, levels, sensor, points, k.width * sensor, sign)
    return change


@inlined
def _reset(k: Scatter, levels: np.ndarray) -> None:
    for point in range(levels.size):
        levels[point] = k.lacking[point]


def whole(k: Scatter, _: int, points: Pointer) -> float:
    total = _add_all(k, k.scratch, points, 1)
    if k.scratch.size < 500 * k.kinds.size:
        _reset(k, k.scratch)
    else:
        _add_all(k, k.scratch, points, -1)
    return (k.initial + total) / k.grand_total


def hold(k: Scatter, slot: int, points: Pointer) -> float:
    _reset(k, k.slots[slot])
    k.totals[slot] = k.initial + _add_all(k, k.slots[slot], points, 1)
    return k.totals[slot] / k.grand_total


def probe(k: Scatter, slot: int, move: Pointer) -> float:
    levels, sensor = k.slots[slot], int(move[SENSOR])
    total = k.totals[slot] + _add(k, levels, sensor, move, FROM, -1)
    total += _apply(k, levels, sensor, move, np.int64(TO), np.int64(1), np.int64(0))
    _add(k, levels, sensor, move, FROM, 1)
    return total / k.grand_total


def commit(k: Scatter, slot: int, move: Pointer) -> float:
    levels, sensor = k.slots[slot], int(move[SENSOR])
    k.totals[slot] += _add(k, levels, sensor, move, FROM, -1) + _add(k, levels, sensor, move, TO, 1)
    return k.totals[slot] / k.grand_total


def uncovered(k: Scatter, slot: int, spot: Pointer) -> float:
    """Of the nearest point in the spot's bucket."""
    buckets, nearest, least = k.prints.buckets, -1, np.inf
    row, column = buckets.at(spot[0], spot[1])
    bucket = row * buckets.columns + column
    for point in range(buckets.starts[bucket], buckets.starts[bucket + 1]):
        d = (buckets.x[point] - spot[0]) ** 2 + (buckets.y[point] - spot[1]) ** 2
        if d < least:
            nearest, least = point, d
    if nearest < 0:
        return 0.0
    level, weight = k.slots[slot, nearest], k.weights[nearest] / k.heaviest
    return weight * (k.miss[min(level, TOP_LEVEL)] / CERTAIN if k.miss.size else 1.0 * (level < 0))
