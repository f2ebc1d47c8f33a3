"""The best choice of sites, or a bound on it."""

import math
import time

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.choosing import offer, posed
from wsnlab.search import Problem, instance_of, is_infeasible
from wsnlab.selection import (
    Proof,
    Selected,
    SelectionProblem,
    choose_greedily,
    is_proven,
    lagrangian_bound,
    prove,
)


@algorithm("exact-cover", needs="table", geometric=True, revision=2)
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
    """Maximal covering (Church and ReVelle 1974), set covering or the p-median, solved by HiGHS.

    The first candidate and a greedy choice give a score to beat. Lagrangian prices then bound the
    rest, and rule out the sites that cannot be in anything better, so HiGHS sees few.

    No solution scores better than the note `proven_bound`, and the note `optimal` tells whether the
    result reaches it. One that does not depends on the machine's speed. There are no notes on open
    ground, with an objective, constraints or the true area, or with more than 20 million pairs of a
    sensor and a point in range.
    """
    deadline, instance = time.monotonic() + time_limit, instance_of(problem)
    if not (posing := posed(problem, deadline)):
        return
    terms, table = posing.problem, posing.table

    def known() -> Selected:
        """The best that has been evaluated, by its exact fitness."""
        return _standing_for(terms, instance.exact_fitness(instance.placement(problem.best)))

    greedy = choose_greedily(terms, table, deadline)
    offer(problem, posing, greedy)
    best = known()
    if terms.merit(greedy) >= terms.merit(best) - 1e-9:
        best = greedy  # its options give the solver a start
    lagrangian, wanted = lagrangian_bound(terms, best, deadline), goal or -math.inf
    if terms.seeks_cheapest:
        wanted = -math.inf
    proof = prove(terms, table, best, lagrangian, deadline - time.monotonic(), wanted)
    if proof.best is not best:
        offer(problem, posing, proof.best)
    if posing.exhaustive and proof.bound > -math.inf:
        best = known()
        optimal = is_proven(terms, Proof(best, proof.bound))
        bound = terms.merit(best) if optimal else proof.bound
        problem.note("optimal", optimal)
        problem.note("proven_bound", float(instance.scores(np.array(bound))))


def _standing_for(terms: SelectionProblem, fitness: float) -> Selected:
    """A choice with that merit, for a solution whose options are not known."""
    if is_infeasible(fitness):
        return Selected(terms.fixed, -math.inf, 0.0, shortfall=math.inf)
    if terms.required is not None:
        return Selected(terms.fixed, terms.required, -fitness)
    return Selected(terms.fixed, fitness, 0.0)
