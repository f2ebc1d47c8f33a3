"""wsnlab's own search for the best or the cheapest choice of sites, types and bearings."""

import numpy as np
from numpy.random import Generator

from wsnlab.algorithms._parameters import param
from wsnlab.algorithms._registry import algorithm
from wsnlab.algorithms._steps.choosing import offer, posed
from wsnlab.search import Problem, pay_for
from wsnlab.selection import LocalSearch, choose_greedily, moves_for

# The search takes at most so many steps between two looks at its best and at the budget.
_MOST_STEPS = 2_000


@algorithm("cover-search", needs="table", geometric=True, cost=lambda *_: (2, 1))
def cover_search(
    problem: Problem,
    rng: Generator,
    heat: float = param(
        0.06,
        valid=(0, 100),
        tune=(0.0, 0.3),
        doc="the first temperature, as a share of what a chosen site adds",
    ),
) -> None:
    """Local search from the greedy choice, on the table of sites by points. It is wsnlab's own.

    For a full cover, it puts growing weights on the points that stay uncovered (after Gao, Yao,
    Weise and Li 2015). Under links or capacities, it anneals moves that take a few sensors out and
    rebuild. Otherwise it anneals swaps, and prices all the swaps for one site in a single pass.

    It reads the table to choose each step, and pays one evaluation for taking it. With an
    objective, constraints, or more than 20 million pairs in range, it keeps the first candidate.
    """
    if not (posing := posed(problem)):
        return
    terms, table = posing.problem, posing.table
    start = choose_greedily(terms, table)
    offer(problem, posing, start)
    search = LocalSearch(terms, table, start, moves_for(terms, start)[0], rng, heat)
    improvements = search.improvements
    while not problem.exhausted:
        steps = int(np.clip(problem.used // 4, 1, min(_MOST_STEPS, problem.budget - problem.used)))
        search.advance(steps, problem.progress)
        if search.improvements > improvements:
            improvements, steps = search.improvements, steps - 1
            problem.evaluate(posing.candidate(search.best_options))
        pay_for(problem, steps)
