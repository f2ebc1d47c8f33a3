"""The kernel of a trade-off, which wraps the kernel of an objective.

A *kernel* is a compiled scorer, with the routines that `search/_kernel.py` specifies. It keeps
placements in *slots*, from which it scores one-sensor moves. A *trade-off* is a search for the
Pareto front of up to three measures.

The inner kernel computes the measures. This one scales each, so that 0 is its worst and 1 its best,
offers the placement to the archive of non-dominated points, and returns their mean as the fitness.
An infeasible placement is not offered, and keeps its fitness. Nor is one with a sensor taken away.
"""

import math
from collections.abc import Sequence

import numpy as np

from wsnlab.coverage._kernels.weighted import Weighing
from wsnlab.native import Floats, FloatTable, Ints, Pointer, Struct, call, inlined, lean
from wsnlab.search import (
    FAILED,
    SENSOR,
    SPOILT,
    TO,
    Archive,
    Kernel,
    Routines,
    Tradeoff,
    compiled_is_infeasible,
)

# A measure's source. The coverage, the travel and, from `FIRST_OWN` on, the users' measures are
# indices into `Weighing.values`. A negative source s is a network's measure, `readings[-1 - s]`.
COVERED, TRAVELLED, FIRST_OWN, COUNTING, LASTING = 0, 1, 2, -1, -2


class Trading(Struct):
    """The kernel's state.

    Attributes:
        inner, weighing: The objective's kernel, and its state, where it leaves the measures.
        archive: The non-dominated placements so far.
        sources: Where each measure is found in `weighing`.
        units: The factor that converts each measure to the study's units.
        worst, spans: Each measure's worst value, and its best less its worst.
        scaled: The scaled measures of the last evaluation, not clipped.
        probed, kept: The scaled measures of the last move, and of each slot's placement.
    """

    inner: Kernel
    weighing: Weighing
    archive: Archive
    sources: Ints
    units: Floats
    worst: Floats
    spans: Floats
    scaled: Floats
    probed: Floats
    kept: FloatTable


def traded_kernel(
    inner: Kernel, weighing: Weighing, tradeoff: Tradeoff, sources: Sequence[int]
) -> Kernel:
    """Wrap an objective's kernel. `sources` says where each measure of the trade-off is found."""
    state = Trading(
        inner=inner,
        weighing=weighing,
        archive=Archive.of(len(sources), weighing.asked.size),
        sources=np.array(sources),
        units=np.where(np.equal(sources, TRAVELLED), 1 / weighing.units_per_metre, 1.0),
        worst=tradeoff.worst,
        spans=tradeoff.best - tradeoff.worst,
        scaled=np.zeros(3),
        probed=np.zeros(3),
        kept=np.empty((inner.slots, 3)),
    )

    def check() -> None:
        inner.check()
        state.archive.check()

    routines: Routines = {"whole": whole, "hold": hold, "probe": probe, "commit": commit}
    routines |= {"uncovered": uncovered} | ({"gradient": gradient} if inner.gradient else {})
    kernel = Kernel.of(state, routines, inner.slots, follows=False, check=check, inner=inner)
    kernel.archive = state.archive
    return kernel


@inlined
def _scale(k: Trading) -> None:
    """Fill `scaled` from the measures that the inner kernel has just computed."""
    for n in range(k.sources.size):
        at = k.sources[n]
        value = k.weighing.values[at] if at >= 0 else k.weighing.readings[-1 - at]
        k.scaled[n] = (value * k.units[n] - k.worst[n]) / k.spans[n]


@inlined
def _mean(k: Trading) -> float:
    """Clip the scaled measures to [0, 1] into the archive's `latest`, and return their mean."""
    total = 0.0
    for n in range(k.sources.size):
        k.archive.latest[n] = min(max(k.scaled[n], 0.0), 1.0)
        total += k.archive.latest[n]
    return total / k.sources.size


@lean
def _offer(k: Trading, fitness: float, slot: int, sensor: int) -> float:
    """Offer the archive a placement to which the inner kernel gave that fitness.

    With a negative `slot`, it is the placement that was last scored. Otherwise it is the slot's,
    with `sensor` moved as last asked. The result is this kernel's fitness for it.
    """
    _scale(k)
    if compiled_is_infeasible(fitness):
        k.archive.note_infeasible(fitness)
        return fitness
    w, row = k.weighing, k.archive.admit(k.scaled[0], k.scaled[1], k.scaled[2])
    for j in range(w.asked.size if row >= 0 else 0):
        own = slot < 0 or 0 <= j - w.width * sensor < w.width
        k.archive.places[row, j] = w.asked[j] if own else w.stands[slot, j]
    return math.nan if row == FAILED else _mean(k)


def whole(k: Trading, _: int, points: Pointer) -> float:
    """Score a solution, without using a slot."""
    fitness = call(k.inner.whole, k.inner.whole_state, 0, points)
    return fitness if math.isnan(fitness) else _offer(k, fitness, np.int64(-1), np.int64(0))


def hold(k: Trading, slot: int, points: Pointer) -> float:
    """Score a solution and keep it in the slot. `SPOILT` means that no slot can represent it."""
    fitness = call(k.inner.hold, k.inner.state, slot, points)
    if fitness == SPOILT or math.isnan(fitness):
        return fitness
    fitness = _offer(k, fitness, np.int64(-1), np.int64(0))
    for n in range(3):
        k.kept[slot, n] = k.scaled[n]
    return fitness


def probe(k: Trading, slot: int, move: Pointer) -> float:
    """Score the slot's placement with one sensor moved, or if `move[TO] < 0` taken away."""
    fitness = call(k.inner.probe, k.inner.state, slot, move)
    if math.isnan(fitness):
        return fitness
    if move[TO] < 0 and compiled_is_infeasible(fitness):
        return fitness
    if move[TO] < 0:
        _scale(k)
        for n in range(k.sources.size):
            k.scaled[n] = k.kept[slot, n] if k.sources[n] >= FIRST_OWN else k.scaled[n]
        return _mean(k)
    fitness = _offer(k, fitness, slot, np.int64(move[SENSOR]))
    for n in range(3):
        k.probed[n] = k.scaled[n]
    return fitness


def commit(k: Trading, slot: int, move: Pointer) -> float:
    """Make the move that was last probed in the slot."""
    for n in range(3):
        k.kept[slot, n] = k.probed[n]
    return call(k.inner.commit, k.inner.state, slot, move)


def gradient(k: Trading, _: int, points: Pointer) -> float:
    """Score a solution, and leave the gradient of its fitness after it in `points`.

    A clipped measure has no slope, so the measures are computed first, and set the weights.
    """
    fitness = call(k.inner.whole, k.inner.whole_state, 0, points)
    fitness = _offer(k, fitness, np.int64(-1), np.int64(0))
    for n in range(k.sources.size):
        weight = (0 <= k.scaled[n] <= 1) * k.units[n] / (k.spans[n] * k.sources.size)
        if k.sources[n] == COVERED:
            k.weighing.coverage_weight = weight
        else:
            k.weighing.unit_weight = weight
    call(k.inner.gradient, k.inner.state, 0, points)
    return fitness


def uncovered(k: Trading, slot: int, point: Pointer) -> float:
    """The share of the cell at a point that the slot's placement leaves uncovered."""
    return call(k.inner.uncovered, k.inner.state, slot, point)
