"""Greedy, the Lagrangian bound and the MILP, against enumeration on small random tables."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from wsnlab.selection import (
    ConflictPairs,
    CoverTable,
    _milp,
    choose_greedily,
    lagrangian_bound,
    solve_milp,
)

OPTIONS, POINTS = 8, 14
EVERY = np.arange(OPTIONS)


def random_case(seed):
    """Groups are interleaved, and may be empty or have a quota of 0 or above their size."""
    rng = np.random.default_rng(seed)
    shares = rng.choice([1.0, 0.5, 0.25] if seed % 2 else [1.0], (OPTIONS, POINTS))
    shares *= rng.random(shares.shape) < 0.35
    shares[:, 1], shares[:, 2] = shares[:, 0], 0
    weights = rng.integers(1, 9, POINTS)
    table = CoverTable(
        sparse.csr_array(shares),
        0.9 * weights / weights.sum(),
        groups=rng.integers(3, size=OPTIONS),
        quotas=rng.integers(4, size=4),
        initial=0.1,
        partial_credit=seed % 4 == 3,
    )
    pairs = np.array(list(itertools.combinations(range(OPTIONS), 2)))
    return table, ConflictPairs(pairs[rng.random(len(pairs)) < 0.1 * (seed % 3)])


def coverage(table, choice):
    met = np.minimum(table.shares.toarray()[list(choice)].sum(axis=0), 1)
    return table.initial + table.weights @ (met if table.partial_credit else met == 1)


def allowed(table, conflicts, choice):
    used = np.bincount(table.groups[list(choice)], minlength=len(table.quotas))
    clash = any({a, b} <= set(choice) for a, b in conflicts.pairs.tolist())
    return len(set(choice)) == len(choice) and (used <= table.quotas).all() and not clash


def enumerated(table, conflicts, options=EVERY):
    sizes = range(len(options) + 1)
    choices = (choice for size in sizes for choice in itertools.combinations(options, size))
    return {c: coverage(table, c) for c in choices if allowed(table, conflicts, c)}


@pytest.mark.parametrize("seed", range(12))
def test_the_milp_finds_the_best_choice_among_its_options(seed):
    table, conflicts = random_case(seed)
    for options in EVERY, np.random.default_rng(seed).permutation(OPTIONS)[:5]:
        best = max(enumerated(table, conflicts, options).values())
        chosen, bound = solve_milp(table, conflicts, options, 60)
        assert set(chosen) <= set(options) and allowed(table, conflicts, chosen)
        assert (coverage(table, chosen), bound) == pytest.approx((best, best), abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_no_choice_passes_the_bounds(seed, monkeypatch):
    monkeypatch.setattr("wsnlab.selection._lagrangian.MAX_STEPS", 100)
    table, conflicts = random_case(seed)
    choices = enumerated(table, conflicts)
    for deadline in np.inf, 0:
        bound = lagrangian_bound(table, max(choices.values()), deadline)
        for choice, covered in choices.items():
            assert covered <= bound.by_option[list(choice)].min(initial=bound.overall) + 1e-12


@pytest.mark.parametrize("seed", range(12))
def test_greedy_takes_the_largest_gain_until_nothing_may_be_added(seed):
    table, conflicts = random_case(seed)
    chosen = choose_greedily(table, conflicts).tolist()
    assert allowed(table, conflicts, chosen)
    assert not any(allowed(table, conflicts, [*chosen, option]) for option in EVERY)
    for step in range(len(chosen)) if (table.shares.data == 1).all() else ():
        rivals = [[*chosen[:step], option] for option in EVERY]
        best = max(coverage(table, c) for c in rivals if allowed(table, conflicts, c))
        assert coverage(table, chosen[: step + 1]) == pytest.approx(best)


def test_the_bound_is_tight_on_a_table_that_misleads_greedy():
    shares = sparse.csr_array([[1.0, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [0, 1, 1, 1, 1, 0]])
    table = CoverTable(shares, np.full(6, 0.1), np.zeros(3, int), np.array([2]))
    assert coverage(table, choose_greedily(table, ConflictPairs())) == pytest.approx(0.5)
    assert lagrangian_bound(table).overall == pytest.approx(0.6, abs=1e-6)
    one = CoverTable(shares, table.weights, table.groups, np.array([1]))
    bound = lagrangian_bound(one, 0.4)
    assert bound.overall == pytest.approx(0.4, abs=1e-6)


def test_merging_points_changes_no_coverage():
    table, conflicts = random_case(1)
    merged = table.merged()
    assert len(merged.weights) <= POINTS - 2
    assert enumerated(merged, conflicts) == pytest.approx(enumerated(table, conflicts))


def test_a_solver_that_is_not_run_still_gives_a_true_bound(monkeypatch):
    table, conflicts = random_case(0)
    assert solve_milp(table, conflicts, EVERY, 0) == (None, 1.0)
    assert solve_milp(table, conflicts, EVERY[:0], 60) == (None, table.initial)
    monkeypatch.setattr(_milp, "MAX_ENTRIES", 1)
    assert solve_milp(table, conflicts, EVERY, 60) == (None, 1.0)
