"""The greedy schedule that looks after the most critical target first."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.problems.schedule.instance import ScheduleInstance
from wsnlab.problems.schedule.optimum import by_critical_target
from wsnlab.search import Problem, instance_of


@algorithm("critical-target", needs="schedule", geometric=True)
def critical_target(problem: Problem, rng: Generator) -> None:
    """Greedy cover sets by the most critical target (after Slijepcevic and Potkonjak 2001).

    It builds one set after another. While a set leaves targets open, it takes the one with the
    fewest sensors left, and adds the best of those sensors.

    Our reading: a sensor is worth 1 / n for each open target that it watches, and -1 / n for each
    that the set watches already, where n is the number of sensors that the target has left.
    """
    instance = instance_of(problem)
    assert isinstance(instance, ScheduleInstance)
    problem.evaluate(by_critical_target(instance.watches).sets + 0.5)
