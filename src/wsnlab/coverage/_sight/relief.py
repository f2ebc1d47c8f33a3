"""Line of sight over an elevation grid."""

from dataclasses import dataclass

import numpy as np

from wsnlab.native import inlined

EARTH_RADIUS = 6_371_000.0
# Ground that rises above a sight line by no more than this, in metres, does not block it.
GRAZE = 1e-9


@dataclass(frozen=True, eq=False)
class Relief:
    """The terrain, and how high sensors and their targets are above it. Lengths are metres.

    Attributes:
        elevation: The height of each cell's centre, or NaN where there are no data.
        mast: The height above the ground of a sensor that has none of its own.
        target_height: The height above the ground at which a point is looked at.
        curvature: Ground at the distance d from an eye is lowered by curvature d² / (2
            `EARTH_RADIUS`).
    """

    elevation: np.ndarray
    mast: float = 1.0
    target_height: float = 0.0
    curvature: float = 0.0

    @property
    def heights(self) -> np.ndarray:
        """The elevations, flattened for compiled code."""
        return np.require(self.elevation, float, ["C", "W"]).ravel()

    def drop(self, cell: float) -> float:
        """How far the Earth's curve lowers the ground one cell away, in metres."""
        return self.curvature * cell**2 / (2 * EARTH_RADIUS)


@inlined
def blocks(ground: float, eye: float, target: float, share: float, sag: float) -> bool:
    """Whether the ground, at that share of the way to the target, rises above the sight line.

    `ground`, `eye` and `target` are elevations, and the Earth's curve lowers the target by `sag`. A
    NaN compares false, and so blocks nothing.
    """
    return ground + sag * share * (1 - share) - (eye + (target - eye) * share) > GRAZE


@inlined
def in_sight(
    heights: np.ndarray,
    columns: int,
    origin: int,
    dy: int,
    dx: int,
    mast: float,
    target_height: float,
    drop: float,
) -> bool:
    """Whether an eye `mast` above a cell sees a target above the cell dy rows and dx columns away.

    `heights` is the flattened grid, `origin` the eye's index in it, and `drop` that of
    `Relief.drop`. With n = max(|dx|, |dy|), the sight line is tested at the fractions k / n, k = 1
    .. n - 1. There it lies between two centres, whose heights are interpolated, and the ground
    blocks it by rising more than `GRAZE` above it.
    """
    eye, target = heights[origin] + mast, heights[origin + dy * columns + dx] + target_height
    if np.isnan(eye + target):
        return False
    along, steps = (1 if dx > 0 else -1), abs(dx)
    across, sideways = (columns if dy > 0 else -columns), abs(dy)
    if sideways > steps:
        along, across, steps, sideways = across, along, sideways, steps
    at, remainder, sag = origin, 0, drop * (dx * dx + dy * dy)
    for k in range(1, steps):
        at += along
        remainder += sideways
        if remainder >= steps:
            at += across
            remainder -= steps
        ground = heights[np.uint64(at)]
        if remainder:
            ground += (heights[np.uint64(at + across)] - ground) * (remainder / steps)
        if blocks(ground, eye, target, k / steps, sag):
            return False
    return True
