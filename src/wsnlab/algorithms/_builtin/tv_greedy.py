"""The target-based Voronoi greedy algorithm."""

from numpy.random import Generator

from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.voronoi import Cells, voronoi_plan
from wsnlab.search import Problem


@algorithm("tv-greedy", needs="targets", geometric=True)
def tv_greedy(problem: Problem, rng: Generator) -> None:
    """Target-based Voronoi greedy (Liao et al. 2015), as Jagtap and Gomathi give it.

    A sensor belongs to its nearest target. The nearest of a target's own is its chief, and the
    others can aid its neighbours. A target that is not covered takes the nearest free one among its
    chief and its aids; else shares a neighbour's chief; else takes an aid from neighbours of a
    higher order. The note `higher_order` tells whether that last case arose.

    Our reading: aids are chosen afresh from the sensors still free, and in the last resort any free
    sensor will do. A chief is shared only if it keeps covering all that relies on it.
    """
    voronoi_plan(problem, Cells.distant_aid)
