"""A fixed triangular lattice."""

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.referee import Problem


@algorithm("pattern", needs="positions", geometric=True)
def pattern(problem: Problem, rng: Generator) -> None:
    """The triangular lattice that covers flat ground best, a baseline of Ko and Gagnon (2015).

    Its points are sqrt(3) r apart along a row, and its rows 1.5 r apart. It is blind to the terrain
    and to static sensors, and spends one evaluation.

    Our reading: one point is the field's centre. Those in the field are kept first, nearest to the
    centre first. If they are too few, the nearest outside are moved to the edge.
    """
    sensors, size = problem.dimension // 2, problem.upper[:2]
    span = int(np.sqrt(sensors)) + 1
    pitch = problem.radius * np.array([np.sqrt(3), 1.5])
    across, up = np.minimum(size / pitch / 2, sensors).astype(int) + span
    column, row = np.mgrid[-across : across + 1, -up : up + 1].reshape(2, -1)
    offsets = np.column_stack([column + row % 2 / 2, row]) * pitch
    inside = offsets.clip(-size / 2, size / 2)
    order = np.lexsort((np.hypot(*offsets.T).round(9), np.hypot(*(offsets - inside).T).round(9)))
    problem.evaluate((inside[order[:sensors]] + size / 2).ravel())
