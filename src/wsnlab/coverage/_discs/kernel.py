"""The kernel of the true area that discs cover.

The area is a sum with one term for each disc, as `union.py` explains. A *slot* holds the terms of
one placement, so a move works out only those of the discs that it touches.

A kernel is the compiled code that scores placements: a state, and routines that all take that
state, a slot's number and a pointer to their input. Areas are counted in small units, and the whole
ground has `UNITS` of them.
"""

import numpy as np

from wsnlab.coverage._discs.union import (
    UNITS,
    DiscUnion,
    FixedDiscs,
    fill,
    overlapping,
    total_after_move,
)
from wsnlab.native import Pointer, Struct, compiled, inlined
from wsnlab.search import SENSOR, TO, Kernel, Routines, affordable_slots

# Rounding may leave this share open on ground that is wholly covered.
ROUNDING = 1e-12


class TrueArea(Struct):
    """The state of the kernel.

    Attributes:
        union: The discs and their terms in each slot.
        obstacle_units: The area of the round obstacles. They are among the union's fixed discs, so
            this is taken off again.
        scratch_slot: The union's last slot, which is for whole placements.
    """

    union: DiscUnion
    obstacle_units: float
    scratch_slot: int


def disc_kernel(fixed_discs: FixedDiscs, radii: np.ndarray, obstacle_units: float) -> Kernel:
    """A kernel with empty slots, for mobile discs of these radii."""
    slots = affordable_slots(64 * len(radii) + 8 * len(fixed_discs.fixed) + 64)
    state = TrueArea(
        union=DiscUnion.over(fixed_discs, radii, slots + 1),
        obstacle_units=obstacle_units,
        scratch_slot=slots,
    )
    routines: Routines = {"hold": hold, "probe": probe, "commit": commit, "uncovered": uncovered}
    routines |= {"whole": whole, "gradient": gradient}
    return Kernel.of(state, routines, slots, follows=False)


@compiled
def share_of(total: float, obstacle_units: float) -> float:
    """The covered share of the ground, from a union's total."""
    share = (total - obstacle_units) / (UNITS - obstacle_units)
    if share > 1 - ROUNDING:
        return 1.0
    return 0.0 if share < 0 else share


@inlined
def _filled(k: TrueArea, slot: int, points: Pointer) -> float:
    """Put a placement in a slot, and give the covered share."""
    xy = k.union.xy[slot]
    for j in range(xy.size):
        xy[j] = points[j]
    return share_of(fill(k.union, slot), k.obstacle_units)


def whole(k: TrueArea, _: int, points: Pointer) -> float:
    """The fitness of a whole placement, without using a slot."""
    return _filled(k, k.scratch_slot, points)


def gradient(k: TrueArea, _: int, points: Pointer) -> float:
    """The fitness of a placement. Its gradient is written after the placement in `points`."""
    share, slope = _filled(k, k.scratch_slot, points), k.union.slope
    per_area = k.union.units_per_area / (UNITS - k.obstacle_units)
    for j in range(slope.size):
        points[slope.size + j] = slope[j] * per_area
    return share


def hold(k: TrueArea, slot: int, points: Pointer) -> float:
    """Put a placement in a slot, and give its fitness."""
    for disc in range(len(k.union.fixed)):
        k.union.terms[slot, disc] = k.union.fixed_terms[disc]
    return _filled(k, slot, points)


def probe(k: TrueArea, slot: int, move: Pointer) -> float:
    """The fitness that a slot would have after a move, which is not made."""
    total = total_after_move(
        k.union, slot, int(move[SENSOR]), move[TO], move[TO + 1], np.bool_(False)
    )
    return share_of(total, k.obstacle_units)


def commit(k: TrueArea, slot: int, move: Pointer) -> float:
    """Make a move in a slot, and give the new fitness."""
    total = total_after_move(
        k.union, slot, int(move[SENSOR]), move[TO], move[TO + 1], np.bool_(True)
    )
    return share_of(total, k.obstacle_units)


def uncovered(k: TrueArea, slot: int, point: Pointer) -> float:
    """1 if an x and y is on ground that counts and that no disc of the slot covers, else 0."""
    union, x, y = k.union, point[0], point[1]
    if overlapping(union, slot, x, y, 0.0):
        return 0.0
    return 1.0 * union.pieces.contain(x, y, union.near_pieces)
