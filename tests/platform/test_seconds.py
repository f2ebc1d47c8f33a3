"""A budget in seconds. The clock is the test's own, and ticks once for each evaluation."""

import types

import pytest
from laboratory import FIELD, compute, tracked, write_study

import wsnlab
from wsnlab.algorithms import find
from wsnlab.native import Callback
from wsnlab.search import ENDLESS, Budget, _curve
from wsnlab.search._evaluator import Evaluator, ledger_of
from wsnlab.studies import Study, expand


def search_with_ticks(monkeypatch, name, budget, tick):
    """The outcome of a search in which every evaluation takes `tick` seconds."""
    ledgers, make = [], Evaluator.of.__func__

    def now():
        return ledgers[-1].used * tick

    clock = Callback(now)

    def of(cls, *arguments, **keywords):
        evaluator = make(cls, *arguments, **keywords)
        ledgers.append(ledger_of(evaluator))
        ledgers[-1].recorder.clock = clock.address
        return evaluator

    monkeypatch.setattr(Evaluator, "of", classmethod(of))
    monkeypatch.setattr(_curve, "time", types.SimpleNamespace(perf_counter=now))
    (scenario,) = expand(Study(problem=FIELD, budget={"seconds": 1}, algorithm=["abc"])).scenarios
    return find(name).search(scenario.instance(1, 0), {}, budget, starts=1, seed=2)


@pytest.mark.parametrize("name", ["abc", "annealing"])
@pytest.mark.parametrize(("tick", "slack"), [(2**-10, 0), (2**-16, 14)])
def test_a_compiled_search_ends_when_its_time_is_up(monkeypatch, name, tick, slack):
    outcome = search_with_ticks(monkeypatch, name, Budget(ENDLESS, seconds=1.0), tick)
    assert 1 / tick <= outcome.evaluations <= 1 / tick + slack
    assert outcome.score == pytest.approx(outcome.curve.best[-1], abs=0.01)
    assert outcome.curve.evaluations.size > 20


def test_evaluations_end_the_search_if_they_run_out_first(monkeypatch):
    timed = search_with_ticks(monkeypatch, "abc", Budget(300, seconds=1.0), 2**-10)
    untimed = search_with_ticks(monkeypatch, "abc", Budget(300), 2**-10)
    assert (timed.evaluations, timed.checksum) == (300, untimed.checksum)


def test_progress_follows_the_clock(monkeypatch):
    def follower(problem, rng):
        while True:
            problem.evaluate(problem.starts(1)[0])
            problem.log("progress", problem.progress)

    wsnlab.algorithm("follower")(follower)
    outcome = search_with_ticks(monkeypatch, "follower", Budget(ENDLESS, seconds=2.0), 0.5)
    assert list(outcome.logs["progress"].values) == [0.25, 0.5, 0.75, 1]


PLUGIN = """
import time

@wsnlab.algorithm("late")
def late(problem, rng):
    problem.evaluate(problem.starts(1)[0])
    time.sleep(0.1)
    problem.evaluate(problem.starts(2)[1])
"""


@pytest.mark.slow
def test_a_study_in_seconds_says_that_it_does_not_repeat_and_is_resumed_as_it_is(tmp_path):
    study = write_study(tmp_path, "abc", "late", plugin=PLUGIN, runs=2, budget={"seconds": 0.02})
    first = wsnlab.run(study, results=tmp_path, workers=0, progress=False)
    assert list(first.runs["status"]) == ["ok"] * 4
    assert list(first.runs["evaluations"][2:]) == [1, 1], "a late evaluation does not count"
    said = " ".join(first.warnings)
    assert all(words in said for words in ("do not repeat", "late overran", "plain Python (late)"))
    assert "far less than its budget" not in said and "not repeatable" not in said
    parents, _ = tracked(f"sqlite:///{tmp_path / 'mlflow.db'}", "small")
    assert parents["abc"].data.params["budget.seconds"] == "0.02"
    assert parents["abc"].data.metrics["mean_best_so_far"] > 0
    again, computed = compute(study, tmp_path)
    assert computed == 0 and again["score"].equals(first.runs["score"])
    longer = write_study(tmp_path, "abc", runs=2, budget={"seconds": 0.03})
    assert compute(longer, tmp_path)[1] == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"budget": {"seconds": 0}}, "budget.seconds"),
        ({"budget": {"seconds": 600}}, "less than the time_limit of 600 s"),
        ({"budget": {"patience": 5}}, "or else seconds"),
        (
            {"budget": {"seconds": 1}, "tune": {"target": "anytime"}},
            "needs a budget in evaluations",
        ),
    ],
)
def test_a_bad_budget_is_refused(keys, words, tmp_path):
    with pytest.raises(wsnlab.InputError, match=words):
        wsnlab.tune(
            write_study(tmp_path, "abc", **keys), results=tmp_path, workers=0, tracking=False
        )


def test_place_says_that_it_goes_by_its_own_time_limit(tmp_path, caplog):
    study = write_study(tmp_path, "abc", budget={"seconds": 1, "evaluations": 50})
    wsnlab.place(study, results=tmp_path, progress=False)
    assert "does not use [budget] seconds" in caplog.text
