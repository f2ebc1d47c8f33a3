"""The profile of the ground between two cells, and the loss by Bullington's method over it.

The method is that of ITU-R P.526 and P.1812. With n the larger of the rows and the columns between
the cells, the profile has the heights at the fractions k / n of the way. Each lies between two
cells' centres, and is interpolated, as for a line of sight. A height that is not known is passed
over.
"""

import math

import numpy as np

from wsnlab.native import inlined

# The binary places of a position across the grid.
_BITS = 44
_ONE_CELL = 1 << _BITS


@inlined
def _strides(columns: int, origin: int, end: int) -> tuple[int, int, int, int]:
    """How to walk from one cell of a flattened grid to another.

    It gives the number of steps, the index's change at each, how many of them also go one cell
    sideways, and the index's change for that.
    """
    dy, dx = end // columns - origin // columns, end % columns - origin % columns
    along, across = (1 if dx > 0 else -1), (columns if dy > 0 else -columns)
    if abs(dy) > abs(dx):
        return abs(dy), across, abs(dx), along
    return abs(dx), along, abs(dy), across


@inlined
def cells_apart(columns: int, origin: int, end: int) -> float:
    """The distance between the centres of two cells of a flattened grid, in cells."""
    dy, dx = end // columns - origin // columns, end % columns - origin % columns
    return math.sqrt(dx * dx + dy * dy)


@inlined
def fill_profile(
    heights: np.ndarray, columns: int, origin: int, end: int, profile: np.ndarray
) -> int:
    """Write the heights from one cell to another, both included, and give their number."""
    steps, along, sideways, across = _strides(columns, origin, end)
    profile[0], profile[max(steps, 1)] = heights[origin], heights[end]
    for k in range(1, steps):
        aside, remainder = divmod(k * sideways, steps)
        at = origin + k * along + aside * across
        profile[k] = heights[at]
        if remainder:
            profile[k] += (heights[at + across] - heights[at]) * (remainder / steps)
    return max(steps, 1) + 1


@inlined
def bullington_loss(
    heights: np.ndarray,
    columns: int,
    ends: tuple[int, float, int, float],
    length: float,
    bulge: float,
    wavelength: float,
    inverses: np.ndarray,
    clearances: np.ndarray,
) -> float:
    """The loss by diffraction in dB.

    Args:
        heights, columns: The flattened grid of elevations, and the length of its rows.
        ends: One end's cell and its height above the ground, and then the other's.
        length: The path's length D, in metres.
        bulge: The Earth's curve raises the ground at the distance s by this times s (D - s).
        wavelength: In metres.
        inverses: 1 / k, at the index k.
        clearances: Scratch, with room for a number for each step.
    """
    origin, mast, end, target_height = ends
    steps, along, sideways, across = _strides(columns, origin, end)
    if steps < 2:
        return 0.0
    eye, per_step = heights[origin] + mast, inverses[steps]
    rise = (heights[end] + target_height - eye) * per_step
    sag = bulge * (length * per_step) ** 2
    # For the clearance h at step k: the largest h / k and h / (n - k).
    from_origin, from_end = -math.inf, -math.inf
    # How far the path has gone sideways, in fixed point. Each step rounds it up by under one unit.
    drift, drift_per_step = 0, ((sideways << _BITS) + steps - 1) // steps
    # What turns the ground's height into its clearance, and how that changes at the next step.
    offset, change, ahead = -eye, sag * (steps - 1) - rise, origin
    to_neighbour = across if sideways else 0
    for k in range(1, steps):
        ahead, drift = ahead + along, drift + drift_per_step
        offset, change = offset + change, change - 2 * sag
        at, fraction = ahead + (drift >> _BITS) * across, drift & (_ONE_CELL - 1)
        ground = heights[np.uint64(at)]
        beside = heights[np.uint64(at + to_neighbour)]
        if math.isnan(beside):  # it does not matter to a path through the cell's very centre
            beside = heights[at + to_neighbour * (fraction >= steps)]
        clearances[np.uint64(k)] = h = ground + (beside - ground) * (fraction / _ONE_CELL) + offset
        one, other = h * inverses[np.uint64(k)], h * inverses[np.uint64(steps - k)]
        from_origin = one if one > from_origin else from_origin
        from_end = other if other > from_end else from_end
    scale = 2 * steps * steps / (length * wavelength)
    if from_origin < 0:  # the ends see each other, and the point that comes nearest decides
        nearest = math.inf
        for k in range(1, steps):
            square = clearances[k] ** 2 * inverses[k] * inverses[steps - k]
            nearest = square if square < nearest else nearest
        nu = -math.sqrt(scale * nearest)
    else:
        nu = math.sqrt(scale * from_origin * from_end)
    if nu <= -0.78:
        return 0.0
    edge = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return edge + (1 - math.exp(-edge / 6)) * (10 + 0.02 * length / 1000)
