import itertools

import numpy as np
import pandas as pd
import pytest
import scikit_posthocs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from wsnlab.analysis import digest, export, paired_test
from wsnlab.analysis._claims import check_claims
from wsnlab.analysis._comparison import by_scenario, compare, overall
from wsnlab.analysis._plots.scores import cliques
from wsnlab.analysis._statistics import fewest_runs, friedman, holm, interval, rank_biserial
from wsnlab.analysis._tables import pairs_table


@pytest.fixture
def table():
    """Four algorithms on 25 instances, which differ far more than the algorithms do."""
    rng = np.random.default_rng(3)
    scores = rng.normal(0, 5, (25, 1)) + rng.normal([1.2, 0.7, 0.1, 0], 0.7, (25, 4))
    return pd.DataFrame(scores, columns=list("abcd"))


@pytest.mark.parametrize("runs", [2, 5, 9, 14, 30, 80])
def test_without_ties_the_paired_test_is_scipys_exact_one(runs):
    a, b = np.random.default_rng(runs).normal([[1], [0]], 2, (2, runs))
    assert paired_test(a, b) == pytest.approx(stats.wilcoxon(a, b, method="exact").pvalue)


@settings(max_examples=150)
@given(st.lists(st.integers(-4, 4), max_size=12), st.integers(0, 40))
def test_the_p_is_that_of_trying_every_choice_of_signs(steps, zeros):
    """Scores are in hundredths, so that equal differences come out unequal by rounding."""
    gaps = np.array([step for step in steps if step])
    ranks = stats.rankdata(np.abs(gaps))
    sums = [abs(ranks @ signs) for signs in itertools.product((-1, 1), repeat=gaps.size)]
    expected = np.mean(np.array(sums) >= abs(ranks @ np.sign(gaps)))
    before = 7 * np.arange(1, len(steps) + zeros + 1)
    assert paired_test(np.add(before, steps + [0] * zeros) / 100, before / 100) == expected


def test_five_wins_among_many_ties_make_no_winner():
    comparison = compare(pd.DataFrame({"a": [2, 3, 4, 5, 6] + [1] * 35, "b": 1}))
    assert comparison.pairs[0].p_value == 0.0625 and comparison.winner is None


@pytest.mark.parametrize(("wins", "losses"), [(220, 180), (2070, 1930)])
def test_with_many_equal_differences_it_is_the_sign_test(wins, losses):
    expected = stats.binomtest(wins, wins + losses).pvalue
    assert paired_test([1] * wins + [-1] * losses, 0) == pytest.approx(expected)


@pytest.mark.parametrize("shift", [0, 0.1, 1])
def test_large_samples_agree_with_the_normal_approximation(shift):
    gaps = np.random.default_rng(4).normal(shift, 1, 500)
    assert paired_test(gaps, 0) == pytest.approx(stats.wilcoxon(gaps).pvalue, rel=0.02)


def test_ties_and_rounding_errors_are_no_evidence():
    assert paired_test([1, 2, 3], [1, 2, 3]) == 1
    assert paired_test([0.1 + 0.2] * 30, [0.3] * 30) == 1


def test_corrected_p_values_agree_with_scikit_posthocs(table):
    long = table.melt()
    expected = scikit_posthocs.posthoc_wilcoxon(long, "value", "variable", p_adjust="holm")
    pairs = compare(table).pairs
    assert len(pairs) == 6
    for pair in pairs:
        assert pair.p_holm == pytest.approx(expected.loc[pair.first, pair.second])


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_the_effect_size_by_hand():
    assert rank_biserial(np.array([3.0, -1, 0, 2, 4])) == pytest.approx((9 - 1) / 10)


def test_friedman_and_nemenyi_agree_with_the_libraries(table):
    test = friedman(table.to_numpy())
    assert test.p_value == pytest.approx(stats.friedmanchisquare(*table.to_numpy().T).pvalue)
    assert test.ranks == pytest.approx(table.rank(axis=1, ascending=False).mean())
    # Demšar (2006) tabulates 2.569 for four algorithms.
    assert test.critical_difference == pytest.approx(2.569 * np.sqrt(20 / 150), abs=1e-3)
    apart = np.abs(test.ranks[:, None] - test.ranks) > test.critical_difference
    assert apart.any()
    assert (apart == (scikit_posthocs.posthoc_nemenyi_friedman(table) < 0.05)).all(axis=None)


def test_bars_join_the_longest_stretches_only():
    assert list(cliques(np.array([1, 1.5, 2, 2.8, 5]), 1.0)) == [(0, 2), (2, 3)]


@pytest.mark.parametrize("runs", [200, 5000])
def test_the_interval_is_near_students(runs):
    values = np.random.default_rng(0).normal(size=runs)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert interval(values) == pytest.approx(expected, abs=0.2 * stats.sem(values))


@pytest.mark.parametrize("tests", [1, 3, 15])
def test_the_fewest_runs_are_just_enough(tests):
    def least_p(runs):
        return tests * paired_test(np.arange(1, runs + 1), np.zeros(runs))

    assert least_p(fewest_runs(tests)) < 0.05 <= least_p(fewest_runs(tests) - 1)


@pytest.mark.parametrize("algorithms", [2, 4])
@pytest.mark.parametrize(("runs", "tied"), [(12, 0), (40, 0.94)])
def test_equal_algorithms_seldom_get_a_winner(algorithms, runs, tied):
    """Two get one in 4.2% of untied studies, so the sample is allowed two standard errors."""
    rng, shape = np.random.default_rng(algorithms), (500, runs, algorithms)
    studies = rng.normal(size=(500, runs, 1)) + rng.normal(size=shape) * (rng.random(shape) > tied)
    winners = [compare(pd.DataFrame(study).add_prefix("a")).winner for study in studies]
    assert np.mean([winner is not None for winner in winners]) <= 0.06


def test_every_table_and_sentence_takes_the_side_of_the_ranks(results_of, tmp_path):
    scores = {"steady": [0.8] * 30, "wild": [*np.linspace(0.81, 0.82, 27), 0.1, 0.1, 0.1]}
    claim = {"text": "steady wins", "rule": "beats", "algorithms": "steady"}
    results = results_of(scores, published={"citation": "x", "claim": claim})
    table = pairs_table(by_scenario(results)["default"], results.plan)
    row = dict(zip(table.header, *table.rows, strict=True))
    assert (row["algorithm"], row["test favours"]) == ("steady", "wild")
    assert "The test favours wild (which wins 27 of 30 runs" in digest(results).verdicts[0]
    assert "the test is against the claim" in check_claims(results)[0].evidence
    latex = export(results, "latex", None, tmp_path).read_text()
    assert latex.count("test favours wild over steady") == 2


def test_scenarios_that_repeat_each_other_add_no_certainty(results_of):
    scores = {"a": [0.6] * 7 + [0.4] * 3, "b": [0.5] * 10}
    comparison = overall(results_of(scores, sweep={"radius": list(range(2, 12))}))
    assert comparison.pairs[0].record == (7, 0, 3)
    assert comparison.winner is None


def test_failing_on_hard_instances_does_not_pay():
    merit = pd.DataFrame({"quits": [9, 9, np.nan], "stays": [10, 10, 0]})
    assert compare(merit).order == ["stays", "quits"]


@pytest.mark.parametrize("size", [2, 30, 1000])
def test_the_interval_is_scipys_percentile_bootstrap(size):
    sample, rng = np.random.default_rng(size).exponential(size=size), np.random.default_rng(0)
    wanted = stats.bootstrap((sample,), np.mean, n_resamples=2000, method="percentile", rng=rng)
    assert interval(sample) == pytest.approx(wanted.confidence_interval, rel=1e-12)
