"""The best one-to-one assignment of sensors to targets."""

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.plans import submit_with_relays
from wsnlab.problems.targets.optimum import assignment
from wsnlab.search import Problem


@algorithm("hungarian", needs="targets", geometric=True)
def hungarian(problem: Problem, rng: Generator) -> None:
    """The least movement that gives each target a sensor of its own.

    It is the optimum when all targets are more than 2r apart. Repeated targets count as one. With
    fewer sensors than targets it finds a plan only by luck.
    """
    plan = assignment(problem.start, np.unique(problem.targets, axis=0), problem.radius)
    submit_with_relays(problem, plan)
