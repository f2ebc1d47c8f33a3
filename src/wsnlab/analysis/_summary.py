"""The summary of a study: the statistics of each algorithm in each scenario."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd

from wsnlab.analysis._results import Results
from wsnlab.analysis._statistics import interval
from wsnlab.studies import Plan

_GROUP = ["scenario", "algorithm"]


def summarise(results: Results) -> pd.DataFrame:
    """The summary, with a row for each scenario and algorithm.

    `runs` counts the trials that have a score.

    Under constraints, `feasible` is the share of those that keep them, and the figures of scores
    and measures are over that share alone.
    """
    return _summary(results).copy()


def estimates_of(
    results: Results, value: str = "mean", low: str = "ci_low", high: str = "ci_high"
) -> Callable[[str], pd.DataFrame]:
    """A function from a scenario's name to three columns of its summary, indexed by label.

    The columns are an estimate and its interval's ends. One that the summary lacks is NaN.
    """
    table = _summary(results).set_index(_GROUP).reindex(columns=[value, low, high]).sort_index()
    return lambda scenario: table.loc[scenario]


@functools.lru_cache(maxsize=1)
def _summary(results: Results) -> pd.DataFrame:
    """The summary itself, which is cached and so must not be changed."""
    plan = results.plan
    ok = results.runs["status"] == "ok"
    groups = results.feasible.groupby(_GROUP)
    every_trial = results.scored.groupby(_GROUP)  # the infeasible too
    scores = groups["score"]
    intervals = {key: interval(values) for key, values in scores}
    highest, lowest = scores.max(), scores.min()
    columns = {
        "runs": every_trial.size(),
        "mean": scores.mean(),
        "std": scores.std(),
        "best": highest.where(_maximised(highest, plan), lowest),
        "worst": lowest.where(_maximised(lowest, plan), highest),
        "failed": results.runs[~ok].groupby(_GROUP).size(),
        "median": scores.median(),
        "ci_low": pd.Series([low for low, _ in intervals.values()], scores.size().index, float),
        "ci_high": pd.Series([high for _, high in intervals.values()], scores.size().index, float),
        **{name: every_trial[name].mean() for name in ("initial", "evaluations", "seconds")},
        "fine_score": groups["fine_score"].mean(),
    }
    if plan.constrained:
        columns |= {name: every_trial[name].mean() for name in ("feasible", "violation")}
    if plan.bound:
        columns |= _against_bound(results.feasible, plan)
    for note in results.notes:
        taken = note in (*columns, "gap", "ratio")
        columns[f"{note}_note" if taken else note] = every_trial[note].mean()
    columns |= {name: groups[name].mean() for name in results.measures}
    keys = [(group.scenario.name, group.entrant.label) for group in plan.groups]
    index = pd.MultiIndex.from_tuples(keys, names=_GROUP)
    table = pd.DataFrame({name: c.reindex(index).astype(float) for name, c in columns.items()})
    table[["runs", "failed"]] = table[["runs", "failed"]].fillna(0).astype(int)
    return table.reset_index()


def _maximised(column: pd.Series, plan: Plan) -> np.ndarray:
    """For each row of a column of the summary, whether a higher score is better."""
    return np.array([plan.within(scenario).maximise for scenario, _ in column.index], bool)


def _against_bound(scored: pd.DataFrame, plan: Plan) -> dict[str, pd.Series]:
    """The summary's columns that set each group's mean score against its mean bound.

    A ratio of means, unlike a mean of ratios, survives an instance whose optimum is 0.
    """
    groups = scored.dropna(subset="bound").groupby(_GROUP)
    score, bound = groups["score"].mean(), groups["bound"].mean()
    columns = {"bound": bound, "bound_attained": groups["bound_attained"].mean()}
    maximised = _maximised(score, plan)
    columns["gap"] = (bound - score).where(maximised, score - bound)
    if not all(plan.within(scenario.name).maximise for scenario in plan.scenarios):
        ratio = (score / bound.where(bound > 0, np.nan)).mask(score == 0, 1.0)
        columns["ratio"] = ratio.mask(maximised)
    return columns
