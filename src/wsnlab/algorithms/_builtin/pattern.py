"""A fixed triangular lattice."""

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.search import Problem


@algorithm("pattern", needs="positions", geometric=True)
def pattern(problem: Problem, rng: Generator) -> None:
    """The triangular lattice that covers flat ground best, a baseline of Ko and Gagnon (2015).

    Its points are sqrt(3) r apart along a row, and its rows 1.5 r apart. It is blind to the terrain
    and to static sensors, and spends one evaluation.

    Our reading: one point is the field's centre. Those in the field are kept first, nearest to the
    centre first. If they are too few, the nearest outside are moved to the edge.
    """
    sensors = problem.dimension // 2
    size = problem.upper[:2]
    pitch = problem.radius * np.array([np.sqrt(3), 1.5])
    # The lattice reaches far enough past the field to have a point for every sensor.
    margin = int(np.sqrt(sensors)) + 1
    across, up = np.minimum(size / pitch / 2, sensors).astype(int) + margin
    column, row = np.mgrid[-across : across + 1, -up : up + 1].reshape(2, -1)
    # Offsets are from the field's centre. Odd rows are shifted by half a pitch.
    offsets = np.column_stack([column + row % 2 / 2, row]) * pitch
    inside = offsets.clip(-size / 2, size / 2)
    from_centre = np.hypot(*offsets.T).round(9)
    from_field = np.hypot(*(offsets - inside).T).round(9)
    order = np.lexsort((from_centre, from_field))
    problem.evaluate((inside[order[:sensors]] + size / 2).ravel())
