"""The baseline that every search should beat."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.draws import scatter
from wsnlab.native import compiled
from wsnlab.search import Evaluator


@algorithm("random-search")
@compiled
def random_search(problem: Evaluator, rng: Generator) -> None:
    """Independent uniform candidates."""
    x = problem.starts(1)[0]
    while not problem.exhausted:
        problem.evaluate(x)
        scatter(problem, rng, x)
