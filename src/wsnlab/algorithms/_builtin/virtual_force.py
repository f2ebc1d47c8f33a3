"""Sensors that push and pull each other into place."""

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps import forces
from wsnlab.algorithms._steps.draws import clamped
from wsnlab.algorithms._steps.forces import Forces, force_steps
from wsnlab.native import compiled
from wsnlab.search import Evaluator


@algorithm("virtual-force", needs="positions", geometric=True, cost=lambda *_: (1, 1))
@compiled
def virtual_force(
    problem: Evaluator,
    rng: Generator,
    attraction: float = forces.ATTRACTION,
    repulsion: float = forces.REPULSION,
    obstacle_repulsion: float = forces.OBSTACLE_REPULSION,
    area_attraction: float = forces.AREA_ATTRACTION,
    spacing: float = forces.SPACING,
    reach: float = forces.REACH,
    max_step: float = forces.MAX_STEP,
) -> None:
    """The virtual force algorithm (Wang et al. 2007).

    Near sensors push and far ones pull, obstacles push and preferred areas pull. Each mobile sensor
    steps along its total force F by max_step * exp(-1 / |F|). The score plays no part in that.

    Our reading: all sensors step at once, and stop at the walls. Polygons exert no force.
    """
    force_settings = Forces(
        attraction, repulsion, obstacle_repulsion, area_attraction, spacing, reach, max_step
    )
    x, steps = problem.starts(1)[0], np.empty(problem.dimension)
    problem.evaluate(x)
    while not problem.exhausted:
        force_steps(problem, force_settings, x, steps)
        for j in range(x.size):
            x[j] = clamped(problem, j, x[j] + steps[j])
        problem.evaluate(x)
