"""The Voronoi greedy algorithm, with a bee colony as its last resort."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.plans import CYCLES
from wsnlab.algorithms._steps.voronoi import voronoi_plan
from wsnlab.search import Problem


@algorithm("v-vabc", needs="targets", geometric=True, revision=2)
def v_vabc(problem: Problem, rng: Generator, cycles: int = CYCLES) -> None:
    """Voronoi and velocity-based artificial bee colony (Jagtap and Gomathi).

    `tv-greedy`, but where that turns to neighbours of a higher order, `vabc` searches all the
    sensors for the nearest free one.

    Our reading: the search is over one coordinate, which indexes the sensors. It looks distances
    up and scores no plan, so it costs no evaluation.
    """
    voronoi_plan(problem, lambda cells, target: cells.draft.searched(target, "vabc", cycles, rng))
