import numpy as np
import pytest

from wsnlab import InputError
from wsnlab.analysis import digest
from wsnlab.analysis._claims import check_claims
from wsnlab.analysis._figures import check_figures
from wsnlab.studies import Study, expand

YES, NO, UNKNOWN = "reproduced", "not reproduced", "not testable"


@pytest.mark.parametrize(
    ("figure", "status"),
    [
        ({"algorithm": "a", "mean": 0.615}, YES),
        ({"algorithm": "a", "mean": 0.584}, NO),
        ({"algorithm": "initial", "mean": 0.25}, YES),
        ({"algorithm": "a", "mean": 0.6, "untestable": "a misprint"}, UNKNOWN),
        ({"algorithm": "broken", "mean": 0.6}, UNKNOWN),
    ],
)
def test_a_figure_is_reproduced_within_the_tolerance(results_of, figure, status):
    scores = {"a": [0.5, 0.7], "broken": [np.nan] * 2}
    (check,) = check_figures(results_of(scores, published={"citation": "c", "figure": figure}))
    assert check.status == status


def test_a_figure_above_the_mean_bound_is_flagged(results_of):
    figures = [{"algorithm": "a", "mean": 0.81}, {"algorithm": "b", "mean": 0.79}]
    published = {"citation": "c", "figure": figures}
    results = results_of(
        {"a": [0.5] * 2, "b": [0.5] * 2}, published=published, bounds=[[0.7], [0.9]]
    )
    (flag,) = [warning for warning in digest(results).warnings if "published" in warning]
    assert "0.81 for a" in flag
    assert "0.8000" in flag


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        ({"rule": "beats", "algorithms": "a", "others": "b"}, YES),
        ({"rule": "beats", "algorithms": "b", "others": "a"}, NO),
        ({"rule": "beats", "algorithms": "a"}, NO),
        ({"rule": "beats", "algorithms": "a", "share": 0.75}, YES),
        ({"rule": "beats", "algorithms": "a", "scenarios": "radius=5"}, YES),
        ({"rule": "beats", "algorithms": "a", "others": "b", "measure": "seconds"}, NO),
        ({"rule": "wins-runs", "algorithms": "a", "others": "b"}, NO),
        ({"rule": "wins-runs", "algorithms": "a", "others": "b", "share": 0.95}, YES),
        ({"rule": "falls", "algorithms": ["a", "c"]}, YES),
        ({"rule": "falls", "algorithms": "a", "scenarios": ["radius=5", "radius=4"]}, NO),
        ({"rule": "falls-least", "algorithms": "a", "others": "c"}, YES),
        ({"rule": "falls-least", "algorithms": "c", "others": "a"}, NO),
        ({"rule": "between", "algorithms": "a", "low": 0.5}, YES),
        ({"rule": "between", "algorithms": "a", "high": 0.6}, NO),
        ({"rule": "between", "algorithms": "a", "low": 0, "measure": "unrecorded"}, UNKNOWN),
        ({"untestable": "it is vague"}, UNKNOWN),
    ],
)
def test_each_rule(results_of, noise, claim, status):
    b = noise - 0.1
    b[0] += 0.21
    scores = {"a": [noise + 0.1, noise], "b": b, "c": [noise + 0.2, noise - 0.2]}
    published = {"citation": "c", "claim": {"text": "t", **claim}}
    (check,) = check_claims(results_of(scores, published=published, sweep={"radius": [4, 5]}))
    assert check.status == status


@pytest.mark.parametrize(("runs", "status"), [(5, UNKNOWN), (6, YES)])
def test_on_targets_less_beats_more_given_runs_enough(results_of, runs, status):
    published = {"citation": "c", "claim": {"text": "t", "rule": "beats", "algorithms": "a"}}
    results = results_of({"a": [1] * runs, "b": [2] * runs}, "targets", published=published)
    assert check_claims(results)[0].status == status


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"baseline": "alpah"}, "Did you mean 'alpha'"),
        ({"figure": {"algorithm": "betta", "mean": 1}}, "Did you mean 'beta'"),
        ({"figure": {"algorithm": "beta", "mean": 1, "scenario": "x"}}, "no scenario 'x'"),
        ({"claim": {}}, "either a rule or untestable"),
        ({"claim": {"rule": "beats"}}, "algorithms.*is missing"),
        ({"claim": {"rule": "beats", "algorithms": "beta", "others": "x"}}, "no algorithm 'x'"),
        ({"claim": {"rule": "beats", "algorithms": "beta", "others": "beta"}}, "with itself"),
        ({"claim": {"rule": "beats", "algorithms": ["alpha", "beta"]}}, "no other algorithm"),
        ({"claim": {"rule": "falls", "algorithms": "beta"}}, "two scenarios"),
        ({"claim": {"rule": "between", "algorithms": "beta"}}, "needs low or high"),
        ({"claim": {"rule": "between", "algorithms": "beta", "low": 2, "high": 1}}, "at most high"),
    ],
)
def test_a_mistake_is_refused_before_any_work(results_of, keys, message):
    if "claim" in keys:
        keys = {"claim": {"text": "t", **keys["claim"]}}
    with pytest.raises(InputError, match=message):
        results_of({"alpha": [0.5], "beta": [0.5]}, published={"citation": "c", **keys})


@pytest.mark.parametrize(
    "name",
    ["ozturk-2011", "wang-2012", "wang-2007", "wang-2007-scaling", "ko-2015", "jagtap-vvabc"],
)
def test_each_paper_study_carries_claims_that_fit_it(name):
    assert expand(Study.load(name)).study.published.claim
