"""The barrier that is a straight line."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.lines import belt_of, best_lines, positions_with
from wsnlab.search import Problem


@algorithm("straight-line", needs="barrier", geometric=True)
def straight_line(problem: Problem, rng: Generator) -> None:
    """The best line from west to east, filled by the Hungarian method.

    The line has the fewest sensors that span the belt, evenly spaced.

    Our reading: 65 heights are tried, and the best three are refined. Under a `degree`, the lines
    are chosen one after another, and then each again, with all the sensors assigned together.
    """
    chains = best_lines(belt_of(problem), problem.start)
    problem.evaluate(positions_with(problem.start, chains).ravel())
