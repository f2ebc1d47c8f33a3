"""Checking a file that gives its positions twice, such as by x and y beside degrees."""

import logging

import numpy as np

from wsnlab._wording import counted
from wsnlab.sites._coordinates.frame import Frame
from wsnlab.sites._layers import Positions

log = logging.getLogger("wsnlab")

# In metres: what rounding does to wsnlab's own x and y, to its degrees, and to anyone's.
_OWN_ROUNDING = {"x": 0.02, "lon": 0.2}
_ROUNDING = 2.0
_DISTORTION = 0.002  # of the points' span: what the two planes may differ by


def warn_of_disagreement(
    positions: Positions, local: np.ndarray, frame: Frame, on_this_field: bool = False
) -> None:
    """Warn if a file's unused pair of coordinates disagrees with the pair that was used.

    That happens when someone edits one pair and not the other. `local` are the points that were
    used, in the field's metres. The unused pair may be in any system, so in general only the shapes
    that the two sets of points make are compared. The pairs are compared as they stand if x and y
    are said to be `on_this_field`, or if the unused pair is degrees that wsnlab wrote.
    """
    for first, second in (("x", "y"), ("lon", "lat")):
        other = np.column_stack([positions.column(first), positions.column(second)])
        if first == "lon":
            if frame.crs is None:
                continue
            other = frame.from_lonlat(other)
        elif on_this_field:
            other = frame.from_user(other)
        if not (rows := np.flatnonzero(np.isfinite(other + local).all(axis=1))).size:
            continue
        used, other = local[rows], other[rows]
        gaps = np.hypot(*(other - used).T)
        slack = _OWN_ROUNDING[first] if positions.ours else _ROUNDING
        comparable = positions.ours or (
            on_this_field and np.median(gaps) <= np.ptp(used) + _ROUNDING
        )
        if not (comparable and (on_this_field or first == "lon")):
            gaps = _residuals(other, used, shift_only=positions.ours and frame.geographic)
            slack += _DISTORTION * np.ptp(used, axis=0).max()
        if (apart := gaps > slack).any():
            log.warning(
                "%s: %s, %s and %s disagree, by about %.3g m (%s in all). The position was "
                "taken from the latter. Edit both, or delete the columns that are out of date.",
                positions.places[rows[gaps.argmax()]],
                *(first, second, _used(positions), gaps.max(), counted(int(apart.sum()), "row")),
            )


def _used(positions: Positions) -> str:
    """The names of the columns that the position was taken from."""
    if "x" not in positions.sources:
        return "the geometry"
    return f"{positions.sources['x']}, {positions.sources['y']}"


def _residuals(other: np.ndarray, used: np.ndarray, shift_only: bool) -> np.ndarray:
    """How far each point is off, once the best shift or the best affine map has been applied."""
    if shift_only:
        return np.hypot(*(other - used - np.median(other - used, axis=0)).T)
    other, used = other - other.mean(axis=0), used - used.mean(axis=0)
    return np.hypot(*(other @ np.linalg.lstsq(other, used, rcond=None)[0] - used).T)
