"""Two questions that callers ask in one step: a bound, and the weight that capacities can serve."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from wsnlab.selection._greedy import choose_greedily
from wsnlab.selection._lagrangian import lagrangian_bound
from wsnlab.selection._problem import SelectionProblem
from wsnlab.selection._table import CoverTable
from wsnlab.selection._tally import IntegerTable
from wsnlab.selection._working_choice import WorkingChoice


def bound_on_merit(problem: SelectionProblem) -> float:
    """A merit that no choice passes. It is the same on every machine."""
    return lagrangian_bound(problem, choose_greedily(problem, IntegerTable.of(problem))).overall


def served_weight(reaches: sparse.csr_array, weights: np.ndarray, capacities: np.ndarray) -> float:
    """The most weight that sensors (rows of ones) can serve of the points (columns) in reach.

    It is exact to about 16 digits.
    """
    if not weights[reaches.indices].any():
        return 0.0
    problem, choice, _ = _with_all_sensors(reaches, weights, capacities)
    return choice.selected(problem).value


def assigned_weights(
    reaches: sparse.csr_array, weights: np.ndarray, capacities: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A flow that gives `served_weight`: the sensor, the point and the weight of each part."""
    problem, choice, points = _with_all_sensors(reaches, weights, capacities)
    table, flows = problem.table, choice.assignment.flows
    used = np.flatnonzero(flows)
    amounts = flows[used] / choice.tally.table.scale
    return table.option_of_entry[used], points[table.shares.indices[used]], amounts


def _with_all_sensors(
    reaches: sparse.csr_array, weights: np.ndarray, capacities: np.ndarray
) -> tuple[SelectionProblem, WorkingChoice, np.ndarray]:
    """A problem in which every sensor is fixed, its one choice, and the points in its table."""
    points, columns = np.unique(reaches.indices, return_inverse=True)
    shares = sparse.csr_array((reaches.data, columns, reaches.indptr))
    problem = SelectionProblem.of_sites(
        CoverTable(shares, weights[points]), np.zeros(len(capacities))
    )
    problem = replace(problem, capacities=capacities, fixed=np.arange(len(capacities)))
    return problem, WorkingChoice.of(problem, IntegerTable.of(problem)), points
