"""The true optimum of the targets problem, and of a schedule."""

from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm, other_form
from wsnlab.problems.schedule.instance import ScheduleInstance
from wsnlab.problems.schedule.optimum import most_sets
from wsnlab.problems.targets.optimum import least_movement
from wsnlab.search import Problem, instance_of


@algorithm("exact", needs="solver", geometric=True)
def exact(
    problem: Problem,
    rng: Generator,
    time_limit: float = param(
        60.0, valid=(0, 1e7), doc="seconds, after which its best plan stands"
    ),
) -> None:
    """The optimum of `targets` or `schedule`, by an integer program that HiGHS solves.

    On `targets` it is the least movement with shared sensors, and it takes no links. The note
    `optimal` tells whether the result was proven in time. Either way nothing does better than the
    note `proven_bound`. A result that is not optimal depends on the machine's speed.
    """
    solution = least_movement(problem.start, problem.targets, problem.radius, time_limit)
    problem.note("optimal", solution.optimal)
    problem.note("proven_bound", solution.bound)
    problem.submit(problem.start if solution.plan is None else solution.plan)


def exact_schedule(problem: Problem, rng: Generator, time_limit: float) -> None:
    """`exact` on a schedule."""
    instance = instance_of(problem)
    assert isinstance(instance, ScheduleInstance)
    sets, complete, bound = most_sets(instance.watches, time_limit)
    problem.note("optimal", complete == bound)
    problem.note("proven_bound", bound)
    problem.evaluate(sets + 0.5)


other_form("exact", exact_schedule, lambda scene: not scene.takes_plans)
