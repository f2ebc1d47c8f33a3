"""The outlines of a set of cells, as valid polygons. This needs no GIS library.

An outline is a cycle of cell edges, each directed so that the set lies on its left. So outer rings
run anticlockwise, and holes clockwise. Where two cells meet at a corner alone, the ring turns
round its own cell if they belong to different patches, and on to the other if they belong to the
same. Either way no ring touches itself.
"""

import numpy as np

from wsnlab.problems.layers import Paths

# A straight run keeps a vertex this often, so that it bends truly in another projection.
_LONGEST_RUN = 64
# For an edge that heads east, north, west or south: its step in x and y, and the row and column
# of the cell on its left, counted from the vertex that it leaves, in a grid padded by one.
_STEPS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
_LEFT = np.array([(1, 1), (1, 0), (0, 0), (0, 1)])


def edge_count(cells: np.ndarray) -> int:
    """How many cell edges the outlines have, which bounds their vertices."""
    padded = np.pad(cells, 1)
    return int(sum(np.count_nonzero(np.diff(padded, axis=axis)) for axis in (0, 1)))


def outlines(cells: np.ndarray) -> Paths:
    """A polygon for each patch of cells that join by their sides, the largest first, in cells."""
    from scipy.ndimage import label

    padded = np.pad(cells, 1)
    if not padded.any():
        return Paths.of([])
    patches, (rows, columns) = label(padded)[0], np.add(cells.shape, 1)
    sides = [padded[up : up + rows, right : right + columns] for up, right in _LEFT]
    # An edge is numbered 4 x the vertex that it leaves + its heading.
    edges = [4 * np.flatnonzero(sides[h] & ~sides[h - 1]) + h for h in range(4)]
    numbers = np.sort(np.concatenate(edges))
    heading, (y, x) = numbers % 4, np.divmod(numbers // 4, columns)
    to_x, to_y = x + _STEPS[heading, 0], y + _STEPS[heading, 1]

    def left_of(x: np.ndarray, y: np.ndarray, heading: np.ndarray) -> np.ndarray:
        return patches[y + _LEFT[heading % 4, 0], x + _LEFT[heading % 4, 1]]

    patch = left_of(x, y, heading)
    turn = np.where(left_of(to_x, to_y, heading) == patch, 0, 1)
    turn[left_of(to_x, to_y, heading - 1) == patch] = -1
    following = np.searchsorted(numbers, 4 * (to_y * columns + to_x) + (heading + turn) % 4)
    kept = (turn != 0) | (np.where(heading % 2, to_y, to_x) % _LONGEST_RUN == 0)

    # A patch's lowest edge is on its outer ring, which a stable sort therefore leaves first.
    sizes = np.bincount(patches.ravel())[patch]
    order, bounds = _cycles(np.lexsort((patch, -sizes)).tolist(), following.tolist(), kept.tolist())
    return Paths(np.column_stack([to_x, to_y])[order].astype(float), np.array(bounds))


def _cycles(
    firsts: list[int], following: list[int], kept: list[bool]
) -> tuple[list[int], list[int]]:
    """The kept edges of each cycle, with its first again at the end, and where the cycles part."""
    order: list[int] = []
    bounds = [0]
    for edge in firsts:
        if following[edge] < 0:
            continue
        while (after := following[edge]) >= 0:
            if kept[edge]:
                order.append(edge)
            following[edge], edge = -1, after
        order.append(order[bounds[-1]])
        bounds.append(len(order))
    return order, bounds
