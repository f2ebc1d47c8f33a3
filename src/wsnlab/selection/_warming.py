"""Compiling the searches on a tiny problem, so that other processes can share that work."""

import functools

import numpy as np
from scipy import sparse

from wsnlab.native import Step
from wsnlab.selection._greedy import choose_greedily
from wsnlab.selection._local_search import LocalSearch, Moves
from wsnlab.selection._problem import SelectionProblem
from wsnlab.selection._table import CoverTable
from wsnlab.selection._tally import IntegerTable
from wsnlab.selection._working_choice import WorkingChoice


def compiling_steps(methods: list[Moves]) -> list[Step]:
    """The steps that compile greedy and then these methods, or load them from the cache."""
    table = CoverTable(sparse.csr_array(np.eye(2)), np.ones(2))
    problem = SelectionProblem.of_sites(table, np.ones(2), choose=1)
    integers = IntegerTable.of(problem)

    def search_briefly(moves: Moves) -> None:
        start = WorkingChoice.of(problem, integers).selected(problem)
        LocalSearch(problem, integers, start, moves, np.random.default_rng(0)).advance(1, 0.0)

    steps: list[Step] = [functools.partial(choose_greedily, problem, integers)]
    return steps + [functools.partial(search_briefly, moves) for moves in dict.fromkeys(methods)]
