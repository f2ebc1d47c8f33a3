"""How `place` keeps a search from fitting the grid instead of the ground.

Limits on effort are counts and not times, so that a placement is the same on every machine.
"""

import functools
import math

import numpy as np

from wsnlab.coverage import GridInstance, Ground, Survey
from wsnlab.problems._course import Finish

# The search's grid has this many cells to a radius, and the one that checks it four times more.
CELLS_IN_RADIUS, CHECKED_IN_RADIUS = 16, 64
MOST_CELLS, MOST_TERRAIN_CELLS = 2_000_000, 4_000_000
# On the true area: evaluations for each sensor, and at most so many cuts of a ring along a line.
EXACT_PER_SENSOR, EXACT_CUTS, FEWEST_EXACT = 5_000, 8e7, 200
# On terrain, in steps along sight lines: what checking one placement may take, and finishing.
CHECKING_STEPS, FINISHING_STEPS = 6e8, 6e9
FINISHING_PER_SENSOR, FEWEST_PER_SENSOR = 1_000, 10
_GENTLE = {"heat": 0.01}


def flat_split(ground: Ground, radius: float) -> int:
    """How many ways to cut a cell's side for the search, on flat ground: a power of two."""
    wanted = math.ceil(math.log2(CELLS_IN_RADIUS * ground.cell / radius))
    return 1 << max(0, min(wanted, math.floor(math.log(MOST_CELLS / ground.counts.size, 4))))


def checking_split(survey: Survey) -> int:
    """How many ways to cut the search's cells again, to check its result."""
    wanted = CHECKED_IN_RADIUS * survey.ground.cell / survey.sensing.radius
    return 4 if wanted > 2 else 2 if wanted > 1 else 1


def terrain_split(instance: GridInstance, sensors: int) -> int:
    """The most ways to cut a cell's side that leave one placement quick to check."""
    steps = sum(_steps(instance, r) for r in instance.static[:, 2].tolist())
    steps += sensors * _steps(instance, instance.sensing.radius)
    by_cells = math.isqrt(MOST_TERRAIN_CELLS // instance.ground.counts.size)
    return min(int((CHECKING_STEPS / steps) ** (1 / 3)), by_cells)


def exact_finish(survey: Survey) -> Finish:
    """A user's measure has no gradient."""
    evaluations = functools.partial(exact_evaluations, survey)
    if survey.objective and survey.objective.has_own:
        return Finish("hole-annealing", 0.5, lambda n: evaluations(n) // 10, _GENTLE)
    return Finish("gradient-hopping", 0.75, evaluations)


def exact_evaluations(survey: Survey, sensors: int) -> int:
    """A budget that takes seconds, however crowded the discs and intricate the polygons."""
    ground, radius = survey.ground, survey.sensing.radius
    near = np.minimum(math.pi * (radius + survey.static[:, 2]) ** 2 / survey.discs.area, 1.0).sum()
    neighbours = near + sensors * min(4 * math.pi * radius**2 / survey.discs.area, 1.0)
    corners = 4 + survey.discs.corners * min(4 * radius**2 / (ground.width * ground.height), 1.0)
    terms = sensors + min(len(survey.static), sensors * near)
    cuts = terms * (neighbours + 4) * corners / 4
    return int(max(min(EXACT_PER_SENSOR * sensors, EXACT_CUTS / cuts), FEWEST_EXACT))


def terrain_finish(survey: Survey) -> Finish:
    """Nearly every move on the finer grid has a viewshed to trace."""
    most = int(FINISHING_STEPS / _steps(survey, survey.sensing.radius))

    def evaluations(sensors: int) -> int:
        return min(FINISHING_PER_SENSOR * sensors, most) * (most >= FEWEST_PER_SENSOR * sensors)

    return Finish("hole-annealing", 0.4, evaluations, _GENTLE)


def _steps(instance: GridInstance, radius: float) -> float:
    """Of all the sight lines of one viewshed, if none is blocked."""
    ground = instance.ground
    reach = min((radius + instance.sensing.fringe_at(radius)) / ground.cell, max(ground.shape))
    return 2 * max(reach, 1.0) ** 3
