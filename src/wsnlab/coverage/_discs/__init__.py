"""The true area of a union of discs on the ground, its gradient, and the kernel that scores it.

No grid is used. Each disc is cut to its power cell and to the ground's polygons, and the areas of
these parts, the *terms*, add up to the union's. `union` has the details. Areas are whole numbers of
*units*, of which the ground has `UNITS`, so sums are exact. The *kernel* is the compiled scorer
that a search calls.
"""

import functools

import numpy as np

from wsnlab.coverage._discs.closed_form import why_no_closed_form
from wsnlab.coverage._discs.kernel import disc_kernel, share_of
from wsnlab.coverage._discs.pieces import Pieces
from wsnlab.coverage._discs.repair import AllowedGround, repair_position
from wsnlab.coverage._discs.union import UNITS, DiscUnion, FixedDiscs, fill, total_after_move
from wsnlab.coverage._ground import Ground
from wsnlab.search import Kernel

__all__ = ["Discs", "repair_position", "room_of", "why_no_closed_form"]

# In a crowd, a disc is first tested against about so many of its nearest neighbours.
_NEAREST = 15
# A smaller loss is rounding. It is in a union's units, of which the ground has 2^50.
_ROUNDING = 2.0**8


class Discs:
    """The true area that discs cover on a ground, together with some `static` discs.

    Discs come as tables whose first columns are x, y and radius. Round obstacles are treated as
    further fixed discs, whose area is taken off both the covered part and the whole.
    """

    def __init__(self, ground: Ground, static: np.ndarray) -> None:
        empty = _without_sensors(ground)
        self._fixed_discs, self._obstacle_units = empty, float(empty.terms.sum())
        if len(static):
            fixed = np.vstack([empty.fixed, static[:, :3]])
            self._fixed_discs = FixedDiscs.of(ground.width, ground.height, empty.pieces, fixed)

    @property
    def area(self) -> float:
        """The area of the ground that counts, in m²."""
        return self._fixed_discs.pieces.area * (1 - self._obstacle_units / UNITS)

    @property
    def corners(self) -> int:
        """The number of corners that the ground's polygons have."""
        return len(self._fixed_discs.pieces.xy)

    def share(self, discs: np.ndarray) -> float:
        """The covered share of the ground."""
        return float(share_of(self._filled(discs).totals[0], self._obstacle_units))

    def contributions(self, discs: np.ndarray) -> np.ndarray:
        """How much lower the share would be without each of the sensors.

        Taking a disc away works out all its neighbours' parts again, which in a crowd takes long.
        But there its few nearest mostly cover it whole, and then the others need not be looked at.
        """
        from scipy.spatial import KDTree

        union, tree, losses = self._filled(discs), KDTree(discs[:, :2]), np.zeros(len(discs))
        crowds = tree.query_ball_point(discs[:, :2], 2 * union.largest, return_length=True)
        for sensor, crowd in enumerate(crowds):
            if crowd <= 2 * _NEAREST:
                losses[sensor] = _loss(union, sensor)
                continue
            for count in range(_NEAREST.bit_length(), int(crowd).bit_length() + 1):
                nearest = tree.query(discs[sensor, :2], min(2**count, crowd))[1]
                rows = np.append(sensor, nearest[nearest != sensor])
                losses[sensor] = _loss(self._filled(discs[rows]), 0)
                if losses[sensor] < _ROUNDING:
                    losses[sensor] = 0.0
                    break
        return np.maximum(losses, 0) / (UNITS - self._obstacle_units)

    def kernel(self, radii: np.ndarray) -> Kernel:
        """A kernel with empty slots for discs of these radii, which snaps no position."""
        return disc_kernel(self._fixed_discs, radii, self._obstacle_units)

    def _filled(self, discs: np.ndarray) -> DiscUnion:
        """The union of these discs and the fixed ones, with its area in `totals[0]`."""
        union = DiscUnion.over(self._fixed_discs, discs[:, 2])
        union.xy[0], union.terms[0, : len(union.fixed)] = discs[:, :2].ravel(), union.fixed_terms
        fill(union, 0)
        return union


def _loss(union: DiscUnion, sensor: int) -> float:
    """The units of area that would be lost without one disc."""
    # A move to a negative x takes the disc away.
    return float(union.totals[0] - total_after_move(union, 0, sensor, -1.0, -1.0, False))


@functools.lru_cache(maxsize=4)
def room_of(ground: Ground) -> AllowedGround | None:
    """The part of a ground where sensors may be, or None if they may be anywhere."""
    if ground.outline is None and not len(ground.obstacles):
        return None
    return AllowedGround.of(ground, ground.rings(ground.margin), ground.margin)


@functools.lru_cache(maxsize=4)
def _without_sensors(ground: Ground) -> FixedDiscs:
    """The ground with its round obstacles, which all runs share."""
    size = ground.width, ground.height
    return FixedDiscs.of(*size, Pieces.of(ground.rings(0.0), *size), ground.obstacles[:, :3])
