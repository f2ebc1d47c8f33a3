"""The true optimum of the targets problem."""

from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.problems.targets.optimum import least_movement
from wsnlab.search import Problem


@algorithm("exact", needs="targets", geometric=True)
def exact(
    problem: Problem,
    rng: Generator,
    time_limit: float = param(
        60.0, valid=(0, 1e7), doc="seconds, after which its best plan stands"
    ),
) -> None:
    """The least movement with shared sensors, by an integer program that HiGHS solves.

    The note `optimal` tells whether that was proven in time. Either way no plan moves less than the
    note `proven_bound`. A result that is not optimal depends on the machine's speed.
    """
    solution = least_movement(problem.start, problem.targets, problem.radius, time_limit)
    problem.note("optimal", solution.optimal)
    problem.note("proven_bound", solution.bound)
    problem.submit(problem.start if solution.plan is None else solution.plan)
