"""Proving a choice best, or else saying how far from the best it can be.

The Lagrangian bound rules out each option that cannot be in a better choice. HiGHS then solves a
*core* of those that are left: the most appealing, with the known choice. A choice either keeps to
the core, or includes an option outside it, so the larger of those two bounds holds for all. A small
core is quick to solve, and often has a better choice, which rules out more. So cores grow.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from wsnlab.selection._greedy import pruned
from wsnlab.selection._lagrangian import LagrangianBound
from wsnlab.selection._milp import MAX_ENTRIES, entries_of, solve_milp
from wsnlab.selection._problem import Selected, SelectionProblem
from wsnlab.selection._tally import IntegerTable
from wsnlab.selection._working_choice import WorkingChoice

# A bound within this share of a choice's merit proves it best. It is the solver's own tolerance.
PROVEN = 1e-7
# The first core has at least so many options, and so many for each in the known choice.
_FIRST_CORE, _CORE_PER_CHOSEN = 300, 6
# Each core is so many times as large as the last. Any but the last gets this share of the time.
_GROWTH, _SHARE_OF_TIME = 4, 0.3


class Proof(NamedTuple):
    """The best known choice, and a bound on every merit, which is -inf if none is feasible."""

    best: Selected
    bound: float


def least_better(problem: SelectionProblem, choice: Selected) -> float:
    """The least merit with which another choice would be truly better than this one."""
    merit = problem.merit(choice)
    if choice.shortfall:
        return -np.finfo(float).max
    if problem.seeks_cheapest:
        return merit + max(0.999 * problem.cost_step, PROVEN * choice.cost, 1e-300)
    return merit + PROVEN * max(abs(merit), 1e-6 * problem.table.weights.sum(), 1e-300)


def is_proven(problem: SelectionProblem, proof: Proof) -> bool:
    """Whether the bound shows that no choice is better or, if it is infeasible, that all are."""
    return proof.bound < least_better(problem, proof.best)


def prove(
    problem: SelectionProblem,
    table: IntegerTable,
    known: Selected,
    lagrangian: LagrangianBound,
    seconds: float,
    goal: float = -math.inf,
) -> Proof:
    """Improve the choice and the bound with HiGHS, for at most about that time.

    Given a `goal`, it only settles whether any choice has that much merit.
    """
    deadline, proof = time.monotonic() + seconds, Proof(known, lagrangian.overall)
    size, entries = max(_FIRST_CORE, _CORE_PER_CHOSEN * len(known.options)), entries_of(problem)
    by_appeal = np.argsort(-lagrangian.appeal, kind="stable")
    while not is_proven(problem, proof) and (seconds := deadline - time.monotonic()) > 0:
        if proof.bound < goal or -math.inf < goal <= problem.merit(proof.best):
            break
        needed = max(least_better(problem, proof.best), goal)
        promising = by_appeal[lagrangian.by_option[by_appeal] >= needed]
        room = MAX_ENTRIES - entries[proof.best.options].sum()
        most = int(np.searchsorted(np.cumsum(entries[promising]), room, "right"))
        is_last = 2 * size >= most
        core = np.union1d(promising[: most if is_last else size], proof.best.options)
        solved = solve_milp(problem, core, seconds if is_last else _SHARE_OF_TIME * seconds)
        outside = np.delete(lagrangian.by_option, core).max(initial=-math.inf)
        best = problem.best(proof.best, _checked(problem, table, solved.chosen))
        proof = Proof(best, min(proof.bound, max(solved.bound, outside)))
        if is_last:
            break
        size *= _GROWTH
    return proof


def _checked(
    problem: SelectionProblem, table: IntegerTable, options: np.ndarray | None
) -> Selected | None:
    """The solver's choice under all the rules, or None if it breaks one."""
    if options is None:
        return None
    choice = WorkingChoice.of(problem, table)
    choice.become(options)
    result = pruned(problem, choice)
    sites = np.unique(problem.sites[result.options])
    if problem.conflicts is not None and problem.conflicts[sites][:, sites].nnz:
        return None
    return result if result.cost <= choice.spend else None
