"""The greedy baseline for choosing sites."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.choosing import offer, posed
from wsnlab.search import Problem
from wsnlab.selection import choose_greedily


@algorithm("greedy", needs="table", geometric=True)
def greedy(problem: Problem, rng: Generator) -> None:
    """Again and again, take the site, type and bearing that adds most (Chvátal 1979; Minoux 1978).

    With costs it goes once by the gain for the price and once by the gain alone, and keeps the
    better. It then drops what has become redundant. Under links, a price includes the relays.

    It reads the table of sites by points, and pays one evaluation for its result. With an
    objective, constraints, or more than 20 million pairs in range, it keeps the first candidate.
    """
    if posing := posed(problem):
        offer(problem, posing, choose_greedily(posing.problem, posing.table))
