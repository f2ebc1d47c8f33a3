"""A paper's published means, each checked against ours."""

import math
from dataclasses import dataclass
from enum import StrEnum

import pandas as pd

from wsnlab.analysis._results import Results
from wsnlab.studies import INITIAL, Figure, Published


class Reproduction(StrEnum):
    """Whether our results bear out a published mean or claim."""

    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    NOT_TESTABLE = "not testable"


@dataclass(frozen=True, eq=False)
class FigureCheck:
    """One published mean beside our results in one scenario.

    `ours` has our score in each run, and `reason` says why the figure is not testable, if so.
    `bound` is the runs' mean bound, or NaN. `past_bound` means that the published mean beats it.
    """

    figure: Figure
    scenario: str
    ours: pd.Series
    status: Reproduction
    reason: str
    bound: float
    past_bound: bool


def check_figures(results: Results) -> list[FigureCheck]:
    """Check each published mean. It is reproduced if ours is within the tolerance of it."""
    if not (published := results.plan.study.published):
        return []
    return [
        _check(results, published, figure, scenario.name)
        for scenario in results.plan.scenarios
        for figure in published.figure
        if figure.scenario in (None, scenario.name)
    ]


def _check(results: Results, published: Published, figure: Figure, scenario: str) -> FigureCheck:
    def of_instances(measure: str) -> pd.Series:
        """A column that is the same for every algorithm, with one value for each run."""
        return results.paired(scenario, measure).max(axis="columns").dropna()

    if figure.algorithm == INITIAL and INITIAL not in results.labels:
        ours = of_instances("initial")
    else:
        ours = results.paired(scenario)[figure.algorithm].dropna()
    reason = (
        figure.untestable or published.untestable or ("no run has a score" if ours.empty else "")
    )
    if reason:
        return FigureCheck(
            figure, scenario, ours, Reproduction.NOT_TESTABLE, reason, math.nan, False
        )
    close = round(abs(ours.mean() - figure.mean), 12) <= published.tolerance
    status = Reproduction.REPRODUCED if close else Reproduction.NOT_REPRODUCED
    bound = float(of_instances("bound").mean()) if results.plan.bound else math.nan
    past = figure.mean > bound if results.plan.maximise else figure.mean < bound
    return FigureCheck(figure, scenario, ours, status, "", bound, past)
