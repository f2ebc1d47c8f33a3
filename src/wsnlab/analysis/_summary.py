"""The tables that a study's folder holds: runs.csv, summary.csv, ranks.csv and tuning.csv."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from wsnlab.analysis._files import write_csv
from wsnlab.analysis._results import Results, Tuning
from wsnlab.analysis._standings import ranks_table
from wsnlab.analysis._statistics import TIE, constrained_gains, interval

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


def tuning_table(tunings: Sequence[Tuning]) -> pd.DataFrame:
    """Each label's mean score on the held-out instances, before and after tuning.

    Under constraints the means are over the feasible runs, and their shares follow.
    """
    columns = ["algorithm", "default", "tuned", "p_value", "verdict"]
    constrained = any(tuning.default_violations for tuning in tunings)
    if constrained:
        columns += ["default_feasible", "tuned_feasible"]
    rows = []
    for tuning in tunings:
        means = [scores.mean() for scores in tuning.feasible_scores]
        row = [tuning.label, *means, tuning.p_value, tuning.verdict]
        if constrained:
            row += [scores.notna().mean() for scores in tuning.feasible_scores]
        rows.append(row)
    return pd.DataFrame(rows, columns=columns)


def held_out_gains(tuning: Tuning, sign: int) -> np.ndarray:
    """How much better the winner did than the defaults in each run, or NaN if either failed.

    `sign` is 1 if a higher score is better, or else -1.
    """
    gains = sign * np.subtract(tuning.tuned, tuning.default)
    gains[np.isclose(tuning.tuned, tuning.default, rtol=TIE, atol=0)] = 0.0
    return constrained_gains(gains, tuning.tuned_violations, tuning.default_violations)


def write_tables(results: Results, folder: Path) -> None:
    """Write runs.csv and summary.csv, a suite's ranks.csv, and any tuning.csv."""
    write_csv(results.runs, folder / "runs.csv")
    write_csv(summarise(results), folder / "summary.csv")
    if results.plan.study.suite:
        write_csv(ranks_table(results), folder / "ranks.csv")
    if results.tunings:
        write_csv(tuning_table(results.tunings), folder / "tuning.csv")


@functools.lru_cache(maxsize=1)
def _summary(results: Results) -> pd.DataFrame:
    """The summary itself, which is cached and so must not be changed."""
    plan = results.plan
    ok = results.runs["status"] == "ok"
    groups = results.feasible.groupby(_GROUP)
    every_trial = results.scored.groupby(_GROUP)  # the infeasible too
    scores = groups["score"]
    intervals = {key: interval(values) for key, values in scores}
    columns = {
        "runs": every_trial.size(),
        "mean": scores.mean(),
        "std": scores.std(),
        "best": scores.max() if plan.maximise else scores.min(),
        "worst": scores.min() if plan.maximise else scores.max(),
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
        columns |= _against_bound(results.feasible, plan.maximise)
    for note in results.notes:
        taken = note in (*columns, "gap", "ratio")
        columns[f"{note}_note" if taken else note] = every_trial[note].mean()
    columns |= {name: groups[name].mean() for name in results.measures}
    keys = [(group.scenario.name, group.entrant.label) for group in plan.groups]
    index = pd.MultiIndex.from_tuples(keys, names=_GROUP)
    table = pd.DataFrame({name: c.reindex(index).astype(float) for name, c in columns.items()})
    table[["runs", "failed"]] = table[["runs", "failed"]].fillna(0).astype(int)
    return table.reset_index()


def _against_bound(scored: pd.DataFrame, maximise: bool) -> dict[str, pd.Series]:
    """The summary's columns that set each group's mean score against its mean bound.

    A ratio of means, unlike a mean of ratios, survives an instance whose optimum is 0.
    """
    groups = scored.dropna(subset="bound").groupby(_GROUP)
    score, bound = groups["score"].mean(), groups["bound"].mean()
    columns = {"bound": bound, "bound_attained": groups["bound_attained"].mean()}
    if maximise:
        return columns | {"gap": bound - score}
    ratio = (score / bound.where(bound > 0, np.nan)).mask(score == 0, 1.0)
    return columns | {"gap": score - bound, "ratio": ratio}
