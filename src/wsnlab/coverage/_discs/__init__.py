"""The true area of a union of discs on the ground, its gradient, and the kernel that scores it."""

import functools

import numpy as np

from wsnlab.coverage._discs.kernel import disc_kernel, share_of
from wsnlab.coverage._discs.pieces import Pieces
from wsnlab.coverage._discs.standing import Room
from wsnlab.coverage._discs.standing import stand as stand_in_room
from wsnlab.coverage._discs.union import UNITS, Backdrop, Union, fill, moved
from wsnlab.coverage._ground import Ground
from wsnlab.referee import Kernel

__all__ = ["Discs", "room_of", "stand_in_room"]

_NEAREST = 15
# In a union's units, of which the ground has 2^50.
_ROUNDING = 2.0**8


class Discs:
    """Discs among `static` ones. Both come as tables that begin with x, y and radius."""

    def __init__(self, ground: Ground, static: np.ndarray) -> None:
        bare = _bare(ground)
        self._backdrop, self._blocked = bare, float(bare.terms.sum())
        if len(static):
            fixed = np.vstack([bare.fixed, static[:, :3]])
            self._backdrop = Backdrop.of(ground.width, ground.height, bare.pieces, fixed)

    @property
    def area(self) -> float:
        """Of the ground that counts, in m²."""
        return self._backdrop.pieces.area * (1 - self._blocked / UNITS)

    @property
    def corners(self) -> int:
        """How many the ground's polygons have."""
        return len(self._backdrop.pieces.xy)

    def share(self, discs: np.ndarray) -> float:
        """The covered share of the ground."""
        return float(share_of(self._filled(discs).totals[0], self._blocked))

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
        return np.maximum(losses, 0) / (UNITS - self._blocked)

    def kernel(self, radii: np.ndarray) -> Kernel:
        """One with empty slots. It takes positions as they come."""
        return disc_kernel(self._backdrop, radii, self._blocked)

    def _filled(self, discs: np.ndarray) -> Union:
        union = Union.over(self._backdrop, discs[:, 2])
        union.xy[0], union.terms[0, : len(union.fixed)] = discs[:, :2].ravel(), union.fixed_terms
        fill(union, 0)
        return union


def _loss(union: Union, sensor: int) -> float:
    return float(union.totals[0] - moved(union, 0, sensor, -1.0, -1.0, False))


@functools.lru_cache(maxsize=4)
def room_of(ground: Ground) -> Room | None:
    """Where sensors may stand on it, or None if that is anywhere."""
    if ground.outline is None and not len(ground.obstacles):
        return None
    return Room.of(ground, ground.rings(ground.margin), ground.margin)


@functools.lru_cache(maxsize=4)
def _bare(ground: Ground) -> Backdrop:
    """The ground with its round obstacles, which all runs share."""
    size = ground.width, ground.height
    return Backdrop.of(*size, Pieces.of(ground.rings(0.0), *size), ground.obstacles[:, :3])
