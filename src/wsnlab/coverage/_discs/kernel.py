"""The kernel of the true area. A move works out only the terms of the discs that it touches."""

import numpy as np

from wsnlab.coverage._discs.union import UNITS, Backdrop, Union, fill, moved, overlapping
from wsnlab.native import Pointer, Struct, compiled, inlined
from wsnlab.referee import SENSOR, TO, Kernel, Routines, affordable_slots

# Rounding may leave this share open on ground that is wholly covered.
ROUNDING = 1e-12


class Shares(Struct):
    """Round obstacles are among the fixed discs, so the `blocked` units are taken off again.

    Whole candidates go through the union's last slot.
    """

    union: Union
    blocked: float
    spare: int


def disc_kernel(backdrop: Backdrop, radii: np.ndarray, blocked: float) -> Kernel:
    """A kernel with empty slots."""
    slots = affordable_slots(64 * len(radii) + 8 * len(backdrop.fixed) + 64)
    state = Shares(union=Union.over(backdrop, radii, slots + 1), blocked=blocked, spare=slots)
    routines: Routines = {"hold": hold, "probe": probe, "commit": commit, "uncovered": uncovered}
    routines |= {"whole": whole, "gradient": gradient}
    return Kernel.of(state, routines, slots, follows=False)


@compiled
def share_of(total: float, blocked: float) -> float:
    """The covered share of the ground, from a union's total."""
    share = (total - blocked) / (UNITS - blocked)
    return 1.0 if share > 1 - ROUNDING else 0.0 if share < 0 else share


@inlined
def _filled(k: Shares, slot: int, points: Pointer) -> float:
    xy = k.union.xy[slot]
    for j in range(xy.size):
        xy[j] = points[j]
    return share_of(fill(k.union, slot), k.blocked)


def whole(k: Shares, _: int, points: Pointer) -> float:
    return _filled(k, k.spare, points)


def gradient(k: Shares, _: int, points: Pointer) -> float:
    share, slope = _filled(k, k.spare, points), k.union.slope
    per_area = k.union.units_per_area / (UNITS - k.blocked)
    for j in range(slope.size):
        points[slope.size + j] = slope[j] * per_area
    return share


def hold(k: Shares, slot: int, points: Pointer) -> float:
    for disc in range(len(k.union.fixed)):
        k.union.terms[slot, disc] = k.union.fixed_terms[disc]
    return _filled(k, slot, points)


def probe(k: Shares, slot: int, move: Pointer) -> float:
    total = moved(k.union, slot, int(move[SENSOR]), move[TO], move[TO + 1], np.bool_(False))
    return share_of(total, k.blocked)


def commit(k: Shares, slot: int, move: Pointer) -> float:
    total = moved(k.union, slot, int(move[SENSOR]), move[TO], move[TO + 1], np.bool_(True))
    return share_of(total, k.blocked)


def uncovered(k: Shares, slot: int, point: Pointer) -> float:
    union, x, y = k.union, point[0], point[1]
    if overlapping(union, slot, x, y, 0.0):
        return 0.0
    return 1.0 * union.pieces.hold(x, y, union.near_pieces)
