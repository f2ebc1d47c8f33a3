"""Greedy, the searches, the bound and the proof, against enumeration on small random problems."""

import functools
import math
from dataclasses import replace

import numpy as np
import plain_selection as plain
import pytest
from scipy import sparse

from wsnlab.selection import (
    CoverTable,
    Credit,
    IntegerTable,
    LocalSearch,
    Moves,
    SelectionProblem,
    _milp,
    choose_greedily,
    is_proven,
    lagrangian_bound,
    moves_for,
    prove,
    served_weight,
)

SEEDS = [*range(16), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(16, 96))]


@functools.cache
def solved(seed):
    problem = plain.random_problem(seed)
    return problem, IntegerTable.of(problem), plain.merits(problem)


def check(problem, choice):
    """A choice keeps the limits, and has the merit that it claims."""
    options = tuple(choice.options.tolist())
    assert plain.allowed(problem, options)
    assert problem.merit(choice) == pytest.approx(plain.merit(problem, options), abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_proven_is_the_best_and_no_choice_passes_a_bound(seed):
    problem, table, merits = solved(seed)
    greedy, best = choose_greedily(problem, table), max(merits.values())
    bound = lagrangian_bound(problem, greedy)
    proof = prove(problem, table, greedy, bound, 60)
    check(problem, greedy)
    check(problem, proof.best)
    assert min(bound.overall, proof.bound) >= best - 1e-6
    for choice, merit in merits.items():
        assert (bound.by_option[list(choice)] >= merit - 1e-9).all()
    # The program overrates chances of detection, and leaves out links that have no sink.
    has_no_sink = problem.links and problem.links.beside_sink is None
    assert is_proven(problem, proof) or has_no_sink or problem.table.credit == Credit.INDEPENDENT
    if is_proven(problem, proof):
        assert problem.merit(proof.best) == pytest.approx(best, abs=1e-6)


@pytest.mark.slow
def test_the_searches_keep_the_rules_and_nearly_always_find_the_best():
    found = []
    for seed in range(96):
        problem, table, merits = solved(seed)
        best = start = choose_greedily(problem, table)
        for moves in {*moves_for(problem, start), Moves.REBUILDING}:
            result = LocalSearch(problem, table, start, moves, np.random.default_rng(0)).run(2e5)
            check(problem, result)
            assert problem.merit(result) >= problem.merit(start)
            best = problem.best(best, result)
        found.append(problem.merit(best) == pytest.approx(max(merits.values()), abs=1e-9))
    assert np.mean(found) > 0.95


def misleading():
    """The largest set is in no best pair."""
    shares = sparse.csr_array([[1.0, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [0, 1, 1, 1, 1, 0]])
    return SelectionProblem.of_sites(CoverTable(shares, np.full(6, 1 / 6)), np.ones(3), choose=2)


def test_greedy_is_misled_where_the_proof_is_not():
    problem = misleading()
    table = IntegerTable.of(problem)
    greedy = choose_greedily(problem, table)
    proof = prove(problem, table, greedy, lagrangian_bound(problem, greedy), 60)
    assert (greedy.value, proof.best.value) == pytest.approx((5 / 6, 1))
    assert is_proven(problem, proof)


def test_greedy_takes_the_best_buy_or_the_largest_gain_whichever_ends_better():
    table = CoverTable(sparse.csr_array(np.eye(3)), np.array([2.0, 10, 1]))
    problem = replace(SelectionProblem.of_sites(table, np.array([1.0, 10, 1])), spend=10)
    assert choose_greedily(problem, IntegerTable.of(problem)).options.tolist() == [1]
    problem = replace(problem, table=replace(table, weights=np.array([6.0, 10, 6])))
    assert choose_greedily(problem, IntegerTable.of(problem)).options.tolist() == [0, 2]


def test_a_solver_that_is_not_run_claims_nothing(monkeypatch):
    monkeypatch.setattr(_milp, "MAX_ENTRIES", 1)
    assert _milp.solve_milp(misleading(), np.arange(3), 60) == (None, math.inf)


@pytest.mark.parametrize("seed", range(8))
def test_merging_points_changes_no_value(seed):
    table = replace(plain.random_problem(seed).table, essential=None)
    assert len(table.merged().weights) < len(table.weights)
    for options in np.random.default_rng(0).integers(8, size=(10, 3)):
        options = np.unique(options)
        assert table.merged().value(options) == pytest.approx(table.value(options))


@pytest.mark.parametrize("seed", range(10))
def test_the_served_weight_is_that_of_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    reaches, weights = rng.random((6, 15)) < 0.3, rng.random(15)
    capacities = rng.choice([0, 0.4, 1.1, np.inf], 6)
    served = served_weight(sparse.csr_array(1.0 * reaches), weights, capacities)
    assert served == pytest.approx(plain.assigned(reaches, weights, capacities), abs=1e-9)
