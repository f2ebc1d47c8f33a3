from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from wsnlab.analysis import _grid_effects, digest
from wsnlab.analysis import _wording as say
from wsnlab.problems import Measure


def warned(results):
    return "\n".join(digest(results).warnings)


def test_a_winner_is_named_with_its_margin(results_of, noise):
    found = digest(results_of({"low": noise, "high": noise + 0.02}))
    assert found.verdicts[0].startswith("high is best")
    assert "beats low by 0.0200" in found.verdicts[0]
    assert "20 of 20 runs" in found.verdicts[0]
    assert not found.warnings


def test_on_targets_the_lowest_wins(results_of, noise):
    results = results_of({"far": 100 * noise + 5, "near": 100 * noise}, "targets")
    assert digest(results).verdicts[0].startswith("near is best")
    assert "beats far by 5.0 m" in digest(results).verdicts[0]


def test_those_that_cannot_be_told_apart_are_named(results_of, noise):
    scores = {"a": noise + 0.001, "b": noise[::-1], "c": noise - 0.2}
    (verdict,) = digest(results_of(scores)).verdicts
    assert verdict.startswith("No single winner: a")
    assert "cannot be told apart from b. It beats c" in verdict


def test_one_lucky_run_makes_no_winner(results_of):
    (verdict,) = digest(results_of({"lucky": [0.49] * 19 + [0.9], "steady": [0.5] * 20})).verdicts
    assert "No single winner" in verdict
    assert "does not beat steady" in verdict


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        ({"a": [0.5], "b": [0.6]}, "1 run cannot show a difference"),
        ({"a": [0.5, 0.7]}, "a averages 0.6000 over 2 runs"),
        ({"a": [0.5, 0.7], "b": [0.5, 0.7]}, "a and b tie in every run"),
        ({"a": [np.nan], "b": [np.nan]}, "No trial has a score"),
    ],
)
def test_thin_results_get_a_sensible_verdict(results_of, scores, words):
    assert words in digest(results_of(scores)).verdicts[0]


def test_a_sweep_gets_one_verdict_and_a_tally(results_of, noise):
    scores = {"a": [noise + 0.1] * 3 + [noise - 0.1, noise], "b": noise}
    first, tally = digest(results_of(scores, sweep={"radius": [2, 3, 4, 5, 6]})).verdicts
    assert first.startswith("Over all 5 scenarios, a is best: its mean rank is 1.30")
    assert tally.endswith("a wins 3, b wins 1 and 1 has no single winner.")


def test_failed_trials_are_warned_of_with_their_reason(results_of):
    text = warned(results_of({"a": [0.5, np.nan, np.nan], "b": [0.5] * 3}))
    assert "a failed in 2 of 3 trials: no plan found" in text
    assert "Only 3 runs" in text


def test_an_unfair_comparison_is_warned_of(results_of, noise):
    algorithms = [{"name": "pso", "swarm_size": 20}, {"name": "virtual-force"}]
    scores = {"pso": noise, "virtual-force": noise}
    text = warned(results_of(scores, algorithm=algorithms, budget={"iterations": 10}))
    assert "pso may spend 220 and virtual-force 11" in text
    assert "virtual-force reads the field's geometry" in text


def test_a_drop_on_the_finer_grid_and_missing_trials_are_warned_of(results_of, noise):
    results = results_of({"a": noise}, problem={"preferred": [{"x": 5, "y": 5, "radius": 2}]})
    text = warned(replace(results, runs=results.runs.assign(fine_score=noise - 0.03)[:15]))
    assert "drops by up to 0.0300" in text
    assert "Only 15 of 20 trials" in text


@pytest.mark.parametrize(("loss", "reranked"), [(0.008, False), (0.03, True)])
def test_a_ranking_that_the_true_area_would_change_is_warned_of(results_of, noise, loss, reranked):
    results = results_of({"gamer": noise + 0.01, "honest": noise}, bounds=[(0.7, False)] * 20)
    true = results.runs["score"] - loss * (results.runs["algorithm"] == "gamer")
    found = digest(replace(results, runs=results.runs.assign(true_score=true)))
    text = "\n".join(found.warnings)
    assert f"On the true area the mean of gamer drops by up to {loss:.4f}" in text
    assert ("would change the ranking: honest leads gamer" in text) == reranked
    assert found.tables[0].header[-2:] == ["grid gap", "true area"]


def test_a_narrow_lead_on_the_true_area_has_the_digits_to_show_it(results_of):
    results = results_of({"a": [0.65] * 3, "c": [0.65] * 3})
    true = results.runs["score"] + 2e-6 * (results.runs["algorithm"] == "a")
    [text] = _grid_effects.reranked(replace(results, runs=results.runs.assign(true_score=true)))
    assert "a leads c (0.650002 against 0.650000), but not on the grid (0.6500 against" in text


@pytest.mark.parametrize(
    ("mean", "std", "shown"),
    [
        (412.3456789, 7.19019e-14, ("412.346", "0")),
        (7.19019e-14, 1.23456e-14, ("7.19e-14", "1.23e-14")),
        (0.123456789, 0.0123456, ("0.123457", "0.0123")),
        (98765.4321, 1234.5678, ("98765.4", "1235")),
        (-0.0, np.nan, ("0", "-")),
    ],
)
def test_a_score_without_fixed_decimals_is_no_wider_than_it_need_be(mean, std, shown):
    plan = SimpleNamespace(measure=Measure("cost", "cost", "lower", decimals=None))
    assert (say.score(mean, plan), say.deviation(std, mean, plan)) == shown


def test_an_unproven_optimum_is_said_to_be_one(results_of):
    notes = {"a": [{"optimal": 1}, {"optimal": 0}]}
    results = results_of({"a": [4, 8]}, "targets", notes=notes, bounds=[(4, True), (6, False)])
    assert "a ended with no proof in 1 trial" in warned(results)
    assert "optimum is unknown on 1 instance" in warned(results)
    assert digest(results).tables[0].rows[0][-1] == "≤ 1.200"


def test_the_table_keeps_the_papers_figure_within_100_columns(results_of, noise):
    published = {"citation": "c", "figure": {"algorithm": "homo-h-vfcpso", "mean": 0.9}}
    scenarios = [{"name": "threshold 0.1, equal evaluations"}, {"name": "b", "radius": 5}]
    results = results_of({"homo-h-vfcpso": noise}, published=published, scenario=scenarios)
    table = digest(results).tables[0]
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    assert sum(widths) + 3 * (len(widths) - 1) <= 100
    assert table.rows[0][-2:] == ["0.9000", "not reproduced"]
