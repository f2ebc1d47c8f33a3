"""The kernel of a schedule: how many sets watch every target, and how nearly the others do.

The fitness is the number of complete sets, plus a part that is always under 1: the mean over all
the sets of the squared share of the targets that each incomplete one watches. Squaring favours
finishing one set over bettering two a little.

A *slot* holds one schedule, with how many sensors of each set watch each target. The referee
changes coordinates in pairs, so a move is for two sensors, of which mostly one changes.
"""

import numpy as np

from wsnlab.native import Ints, IntTable, Pointer, Struct, Words, WordTable, inlined, lean
from wsnlab.search import FROM, SENSOR, TO, Kernel, Routines, affordable_slots


class Watchers(Struct):
    """The state of the kernel. The last slot is for whole schedules.

    Attributes:
        firsts, watched: Sensor s watches the targets `watched[firsts[s] : firsts[s + 1]]`.
        counts: For each slot, the watchers of target t in set u, at u * targets + t.
        reached: For each slot and set, how many targets have a watcher.
        merits: For each slot, the sum of `_merit` over its sets.
    """

    targets: int
    sets: int
    firsts: Ints
    watched: Words
    counts: WordTable
    reached: IntTable
    merits: Ints


def watchers_kernel(watches: np.ndarray, sets: int) -> Kernel:
    """A kernel with empty slots. `watches` tells which sensor (row) watches which target."""
    targets = watches.shape[1]
    slots = affordable_slots(4 * sets * targets) + 1
    # An odd number of sensors gets one more, which watches nothing.
    sizes = np.append(watches.sum(axis=1), 0)
    state = Watchers(
        targets=targets,
        sets=sets,
        firsts=np.append(0, np.cumsum(sizes)),
        watched=np.nonzero(watches)[1],
        counts=np.empty((slots, sets * targets), np.int32),
        reached=np.empty((slots, sets), np.int64),
        merits=np.empty(slots, np.int64),
    )
    routines: Routines = {"whole": whole, "hold": hold, "probe": probe, "commit": commit}
    return Kernel.of(state, routines, slots - 1)


@inlined
def _set_of(k: Watchers, coordinate: float) -> int:
    return min(max(int(coordinate), 0), k.sets - 1)


@inlined
def _merit(k: Watchers, reached: int) -> int:
    """What a set adds to the fitness, in units of 1 / (sets x targets²)."""
    return reached * reached * (k.sets if reached == k.targets else 1)


@inlined
def _fitness(k: Watchers, slot: int) -> float:
    return k.merits[slot] / (k.sets * k.targets * k.targets)


@inlined
def _count_in(k: Watchers, slot: int, sensor: int, number: int, sign: int) -> None:
    """Put a sensor into the set of that number (sign 1), or take it out (-1)."""
    counts, watched, first = k.counts[slot], k.watched, number * k.targets
    before = reached = k.reached[slot, number]
    for entry in range(k.firsts[sensor], k.firsts[sensor + 1]):
        at = np.uint64(first + watched[np.uint64(entry)])
        reached += np.int64(counts[at] + sign > 0) - np.int64(counts[at] > 0)
        counts[at] += sign
    k.reached[slot, number] = reached
    k.merits[slot] += _merit(k, reached) - _merit(k, before)


@lean
def _reassign(k: Watchers, slot: int, move: Pointer, source: int, destination: int) -> None:
    """Take a move's two sensors from the sets at `move[source]` to those at `move[destination]`."""
    for member in range(2):
        old, new = _set_of(k, move[source + member]), _set_of(k, move[destination + member])
        if old != new:
            _count_in(k, slot, 2 * int(move[SENSOR]) + member, old, -1)
            _count_in(k, slot, 2 * int(move[SENSOR]) + member, new, 1)


@lean
def _hold(k: Watchers, slot: int, x: Pointer) -> float:
    for at in range(k.counts.shape[1]):
        k.counts[slot, at] = 0
    for number in range(k.sets):
        k.reached[slot, number] = 0
    k.merits[slot] = 0
    for sensor in range(k.firsts.size - 2):
        _count_in(k, slot, sensor, _set_of(k, x[sensor]), 1)
    return _fitness(k, slot)


def whole(k: Watchers, _: int, x: Pointer) -> float:
    """The fitness of a whole schedule, which is held in a slot that no algorithm has."""
    return _hold(k, len(k.counts) - 1, x)


def hold(k: Watchers, slot: int, x: Pointer) -> float:
    """Put a schedule in a slot, and give its fitness."""
    return _hold(k, slot, x)


def probe(k: Watchers, slot: int, move: Pointer) -> float:
    """The fitness that a slot would have after a move, which is made and undone."""
    _reassign(k, slot, move, np.int64(FROM), np.int64(TO))
    fitness = _fitness(k, slot)
    _reassign(k, slot, move, np.int64(TO), np.int64(FROM))
    return fitness


def commit(k: Watchers, slot: int, move: Pointer) -> float:
    """Make a move in a slot, and give the new fitness."""
    _reassign(k, slot, move, np.int64(FROM), np.int64(TO))
    return _fitness(k, slot)
