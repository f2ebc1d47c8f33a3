"""The best choice of candidate sites, or a bound on it."""

import time

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.coverage import GridInstance
from wsnlab.coverage.siting import Siting
from wsnlab.search import Problem, instance_of
from wsnlab.selection import choose_greedily, lagrangian_bound, solve_milp

# A bound this near to a coverage proves it best. It is the solver's own tolerance.
PROVEN = 1e-7


@algorithm("exact-cover", needs="candidates", geometric=True)
def exact_cover(
    problem: Problem,
    rng: Generator,
    time_limit: float = param(
        15.0, valid=(0, 1e7), doc="seconds, after which its best placement stands"
    ),
    goal: float = param(
        0.0, valid=(0, 1), doc="if above 0, it only settles whether this coverage can be had"
    ),
) -> None:
    """Maximal covering (Church and ReVelle 1974), as an integer program that HiGHS solves.

    The first candidate and a greedy choice give a coverage to beat. Lagrangian prices then bound
    the rest, and rule out the sites that cannot be in anything better, so HiGHS sees few.

    No placement covers more than the note `proven_bound`, and the note `optimal` tells whether the
    result reaches it. One that does not depends on the machine's speed. The program leaves links
    out, so under them the bound holds but may be out of reach. There are no notes with a field of
    view, an objective, the true area, or more than 20 million pairs of a site and a point in range.
    """
    deadline, instance = time.monotonic() + time_limit, instance_of(problem)
    assert isinstance(instance, GridInstance)
    problem.evaluate(problem.starts(1)[0])
    known = instance.coverage(instance.placement(problem.best))
    if 0 < goal <= known or instance.objective or instance.uses_exact_area:
        return
    if not (siting := Siting.of(instance, deadline)):
        return

    def offer(options: np.ndarray | None) -> float:
        """Evaluate a choice of options, and give the best coverage that is then known."""
        if options is None or problem.exhausted:
            return known
        problem.evaluate(siting.placement(options).ravel())
        return max(known, instance.coverage(instance.placement(problem.best)))

    known = offer(choose_greedily(siting.table, siting.conflicts))
    bound, bound_by_option = lagrangian_bound(siting.table, known, deadline)
    needed = max(known + PROVEN, goal)
    if bound >= needed and not 0 < goal <= known:
        promising = bound_by_option >= needed
        seconds = deadline - time.monotonic()
        solved = solve_milp(siting.table, siting.conflicts, np.flatnonzero(promising), seconds)
        # A choice either keeps to the promising options, or includes one of the others.
        bound = min(bound, max(solved.bound, bound_by_option[~promising].max(initial=0.0)))
        known = offer(solved.chosen)
    problem.note("optimal", bound <= known + PROVEN)
    problem.note("proven_bound", known if bound <= known + PROVEN else bound)
