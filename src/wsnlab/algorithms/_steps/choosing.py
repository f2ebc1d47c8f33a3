"""What the algorithms share that choose options from a table: posing it, and offering a choice."""

import math

from wsnlab.problems.posing import pose
from wsnlab.search import Problem, instance_of
from wsnlab.selection import Posing, Selected


def posed(problem: Problem, deadline: float = math.inf) -> Posing | None:
    """Evaluate the first candidate, as every algorithm does, and put the problem as a table.

    It is None if the budget is then spent, or if `pose` gives None.
    """
    problem.evaluate(problem.starts(1)[0])
    return None if problem.exhausted else pose(instance_of(problem), deadline)


def offer(problem: Problem, posing: Posing, choice: Selected) -> None:
    """Evaluate a choice, if the budget allows."""
    if not problem.exhausted:
        problem.evaluate(posing.candidate(choice.options))
