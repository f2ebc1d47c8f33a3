"""Covering the targets first, and then linking the sensors by relays."""

from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.plans import submit_with_relays
from wsnlab.problems.targets.optimum import least_movement
from wsnlab.search import Problem


@algorithm("spanning-tree", needs="relays", geometric=True)
def spanning_tree(
    problem: Problem,
    rng: Generator,
    time_limit: float = param(60.0, valid=(0, 1e7), doc="seconds in which to find the best cover"),
) -> None:
    """Cover first, then put relays along a minimum spanning tree (after Liao et al. 2015).

    The tree joins the covering sensors and the sinks. Each edge gets as few relays as will do,
    evenly spaced, and the Hungarian method fills those places.

    Our reading: the cover is `exact`'s. `hungarian`, `tv-greedy`, `v-vabc` and `per-target` add
    relays to their own covers in the same way.
    """
    cover = least_movement(problem.start, problem.targets, problem.radius, time_limit).plan
    submit_with_relays(problem, problem.start if cover is None else cover)
