"""The ground on which sensors stand where `allowed` has lines: closely spaced spots along them."""

import math
from dataclasses import replace

import numpy as np

from wsnlab.coverage import CandidateSites, Ground

# There are about so many spots on the lines, but none closer than this in metres. Any polygons
# beside the lines get up to as many.
_SPOTS, _CLOSEST = 20_000, 0.02


def room_on_lines(
    ground: Ground, segments: np.ndarray, polygons: Ground | None, kept_clear: np.ndarray
) -> Ground:
    """The room for sensors on these segments and on any `polygons`, outside some circles."""
    lengths = np.hypot(*(segments[:, 2:] - segments[:, :2]).T)
    counts = np.ceil(lengths / max(lengths.sum() / _SPOTS, _CLOSEST)).astype(int) + 1
    spots = [np.linspace(ends[:2], ends[2:], n) for ends, n in zip(segments, counts, strict=True)]
    if polygons:
        cells = np.argwhere(polygons.counts)
        stride = math.ceil(math.sqrt(max(len(cells), 1) / _SPOTS))
        spots.append((cells[(cells % stride == 0).all(axis=1), ::-1] + 0.5) * ground.cell)
    xy = np.unique(np.vstack(spots), axis=0)
    for x, y, radius, _ in kept_clear:
        xy = xy[np.hypot(xy[:, 0] - x, xy[:, 1] - y) >= radius]
    inside = np.zeros(ground.shape, bool)
    inside[ground.cells_of(xy)] = True
    bare = Ground(ground.width, ground.height, ground.cell, inside, np.zeros_like(inside))
    return replace(bare, spots=CandidateSites(xy))
