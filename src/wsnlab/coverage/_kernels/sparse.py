"""The kernel of the coverage for points that lie anywhere, and for sensors on no lattice.

Each point has an integer *level*, which `point_levels.py` defines. A *slot* holds the levels of one
placement.

A sensor's footprint is a list of points, so memory grows with what sensors reach, and not with
points times sites.
"""

import numpy as np

from wsnlab.coverage._candidate_sites import CandidateSites
from wsnlab.coverage._demand import Demand
from wsnlab.coverage._detection import Detector
from wsnlab.coverage._detection.field_of_view import (
    PER_DEGREE,
    TURN,
    half_widths,
    in_view,
    whole_degrees,
)
from wsnlab.coverage._detection.footprints import (
    STEPS,
    Footprints,
    curve_radii,
    footprint,
    probability_curve,
)
from wsnlab.coverage._kernels.point_levels import PointScale, gain_between, levels_of, share_open
from wsnlab.coverage._mobile_sensors import BEARING, MAST, RADIUS, VIEW
from wsnlab.native import Floats, Ints, Pointer, Struct, Words, WordTable, inlined, lean
from wsnlab.search import FROM, SENSOR, TO, Kernel, Routines, affordable_slots


class PointLevels(Struct):
    """The state of the kernel. The fitness is a total of integer weights over `grand_total`.

    Attributes:
        footprints: The cache of the points that a sensor reaches.
        width: The number of coordinates that a sensor has.
        types, half_widths, bearings: For each sensor, its type, half its field of view in integer
            units, and its bearing in degrees. A mobile sensor's bearing is -1, since placements
            give it.
        weights, heaviest: What can be gained at each point, and the most at any.
        miss: Under a graded score, the probability of a miss at each level. Otherwise empty.
        lacking, initial: The levels and the total that the fixed sensors leave.
        scratch: The levels for whole placements, which equal `lacking` between calls.
        slots, totals: Each slot's levels and total.
    """

    footprints: Footprints
    width: int
    types: Ints
    half_widths: Ints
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

    `miss` is each point's probability of going undetected by the fixed sensors. `type_traits` has
    the radius, mast and field of view of each type of mobile sensor. `link_dependent` is the table
    of the static sensors that may or may not count, which a kernel takes after the mobile ones.
    `positions` is the number of places where a sensor can be, or None if it can be anywhere. The
    `candidate_sites` may give a mobile sensor another radius and mast than its type has.
    """

    def __init__(
        self,
        demand: Demand,
        detector: Detector,
        miss: np.ndarray,
        type_traits: np.ndarray,
        link_dependent: np.ndarray,
        positions: int | None,
        candidate_sites: CandidateSites | None = None,
    ) -> None:
        sensing, self._link_dependent = detector.sensing, link_dependent
        others, numbers = np.unique(
            link_dependent[:, [RADIUS, MAST, VIEW]], axis=0, return_inverse=True
        )
        self._type_traits = np.vstack([type_traits, others])
        self._static_types = len(type_traits) + numbers
        self._scale = PointScale.of(sensing, demand.weights, miss)
        radii = np.append(self._type_traits[:, 0], curve_radii(candidate_sites))
        curves = np.empty((0 if sensing.sharp else len(radii), STEPS), np.int32)
        for curve, radius in zip(curves, radii.tolist(), strict=False):
            curve[:] = levels_of(sensing, probability_curve(detector, radius))
        self.footprints = Footprints.of(demand, detector, self._type_traits, curves, positions)
        if candidate_sites and candidate_sites.own is not None:
            self.footprints.use_sites(candidate_sites, detector, len(type_traits))

    def kernel(self, types: np.ndarray, width: int) -> Kernel:
        """A kernel with empty slots, for mobile sensors of those types and so many coordinates."""
        scale = self._scale
        slots = affordable_slots(scale.levels.nbytes)
        all_types = np.append(types, self._static_types)
        state = PointLevels(
            footprints=self.footprints,
            width=width,
            types=all_types,
            half_widths=half_widths(self._type_traits[all_types, 2]),
            bearings=np.append(np.full(len(types), -1.0), self._link_dependent[:, BEARING] % 360),
            weights=scale.weights,
            heaviest=max(scale.weights.max(), 1),
            miss=scale.miss,
            lacking=scale.levels,
            initial=scale.total,
            grand_total=scale.grand_total,
            scratch=scale.levels.copy(),
            slots=np.empty((slots, scale.levels.size), np.int32),
            totals=np.empty(slots, np.int64),
        )
        routines: Routines = {"whole": whole, "hold": hold, "probe": probe, "commit": commit}
        return Kernel.of(state, routines | {"uncovered": uncovered}, slots)


@lean
def _apply(
    k: PointLevels, levels: np.ndarray, sensor: int, row: Pointer, at: int, sign: int, keep: int
) -> int:
    """The change in the total if the sensor at `row[at]` is added (sign 1) or taken away (-1).

    The levels change if `keep` is 1. A sensor with x < 0 is absent.
    """
    if row[at] < 0:
        return 0
    footprints, weights, half_width, change = k.footprints, k.weights, k.half_widths[sensor], 0
    first, end = footprint(footprints, k.types[sensor], row[at], row[at + 1])
    points, has_levels = footprints.points, footprints.levels.size > 0
    if half_width == TURN and not has_levels:
        # Each sensor adds 1, so a point changes sides only from this level.
        edge = np.int32(-1 if sign > 0 else 0)
        for entry in range(first, end):
            point = np.uint32(points[np.uint64(entry)])
            change += weights[point] * (levels[point] == edge)
            levels[point] += sign * keep
        return sign * change
    bearing = 0
    if half_width != TURN:
        fixed_bearing = k.bearings[sensor]
        bearing = int(
            (whole_degrees(row[at + 2]) if fixed_bearing < 0 else fixed_bearing) * PER_DEGREE
        )
    for entry in range(first, end):
        if half_width == TURN or in_view(footprints.angles[entry], bearing, half_width):
            point = np.uint32(points[entry])
            step = sign * (footprints.levels[entry] if has_levels else 1)
            before, after = levels[point], levels[point] + step
            levels[point] += step * keep
            change += weights[point] * gain_between(k.miss, before, after)
    return change


@inlined
def _add(k: PointLevels, levels: np.ndarray, sensor: int, row: Pointer, at: int, sign: int) -> int:
    """`_apply`, keeping the change."""
    return _apply(k, levels, sensor, row, np.int64(at), np.int64(sign), np.int64(1))


@inlined
def _add_all(k: PointLevels, levels: np.ndarray, points: Pointer, sign: int) -> int:
    change = 0
    for sensor in range(k.types.size):
        change += _add(k, levels, sensor, points, k.width * sensor, sign)
    return change


@inlined
def _reset(k: PointLevels, levels: np.ndarray) -> None:
    for point in range(levels.size):
        levels[point] = k.lacking[point]


def whole(k: PointLevels, _: int, points: Pointer) -> float:
    """The fitness of a whole placement, without using a slot."""
    total = _add_all(k, k.scratch, points, 1)
    # Restore the scratch levels, by copying or by taking the sensors away, whichever is faster.
    if k.scratch.size < 500 * k.types.size:
        _reset(k, k.scratch)
    else:
        _add_all(k, k.scratch, points, -1)
    return (k.initial + total) / k.grand_total


def hold(k: PointLevels, slot: int, points: Pointer) -> float:
    """Put a placement in a slot, and give its fitness."""
    _reset(k, k.slots[slot])
    k.totals[slot] = k.initial + _add_all(k, k.slots[slot], points, 1)
    return k.totals[slot] / k.grand_total


def probe(k: PointLevels, slot: int, move: Pointer) -> float:
    """The fitness that a slot would have after a move, which is not made."""
    levels, sensor = k.slots[slot], int(move[SENSOR])
    total = k.totals[slot] + _add(k, levels, sensor, move, FROM, -1)
    total += _apply(k, levels, sensor, move, np.int64(TO), np.int64(1), np.int64(0))
    _add(k, levels, sensor, move, FROM, 1)
    return total / k.grand_total


def commit(k: PointLevels, slot: int, move: Pointer) -> float:
    """Make a move in a slot, and give the new fitness."""
    levels, sensor = k.slots[slot], int(move[SENSOR])
    k.totals[slot] += _add(k, levels, sensor, move, FROM, -1) + _add(k, levels, sensor, move, TO, 1)
    return k.totals[slot] / k.grand_total


def uncovered(k: PointLevels, slot: int, position: Pointer) -> float:
    """How much a slot leaves open, from 0 to 1, of the nearest point in a position's bucket."""
    buckets, nearest, least = k.footprints.buckets, -1, np.inf
    row, column = buckets.at(position[0], position[1])
    bucket = row * buckets.columns + column
    for point in range(buckets.starts[bucket], buckets.starts[bucket + 1]):
        d = (buckets.x[point] - position[0]) ** 2 + (buckets.y[point] - position[1]) ** 2
        if d < least:
            nearest, least = point, d
    if nearest < 0:
        return 0.0
    level, weight = k.slots[slot, nearest], k.weights[nearest] / k.heaviest
    return weight * share_open(k.miss, level)
