"""Every algorithm against every other, on the instances that both met.

A comparison starts from a table of merit, with a row for each run and a column for each label, in
which higher is always better. Each pair of columns gets Wilcoxon's signed-rank test, and Holm's
correction is applied over all the pairs. Where scores cannot be compared, across scenarios or
beside infeasible trials, the merit is the negated rank within each run.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wsnlab.analysis import _statistics as statistics
from wsnlab.analysis._results import Results

# Limits the work on sweeps of hundreds of scenarios. The overall ranking always uses them all.
MOST_SCENARIOS, MOST_PAIRS = 100, 2500


@dataclass(frozen=True, eq=False)
class Pair:
    """The paired test of two labels, of which `first` has the better mean.

    `gaps` is how much better `first` did than `second` in each run that both finished. `p_holm` is
    `p_value` after Holm's correction.
    """

    first: str
    second: str
    gaps: np.ndarray
    p_value: float
    p_holm: float

    @property
    def lead(self) -> float:
        """How much better `first` did on average."""
        return float(self.gaps.mean())

    @functools.cached_property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of `lead`."""
        return statistics.interval(self.gaps)

    @functools.cached_property
    def effect(self) -> float:
        """The effect size: the rank-biserial correlation, from -1 to 1."""
        return statistics.rank_biserial(self.gaps)

    @property
    def record(self) -> tuple[int, int, int]:
        """The wins, ties and losses of `first`."""
        return int((self.gaps > 0).sum()), int((self.gaps == 0).sum()), int((self.gaps < 0).sum())

    @property
    def favoured(self) -> str | None:
        """The label that the test finds better, by ranks. The mean may disagree."""
        side = statistics.favoured(self.gaps, self.p_holm)
        return {1: self.first, -1: self.second}.get(side)

    @property
    def decided(self) -> bool:
        """Whether `first` is better: significantly by the ranks, and on average too."""
        return self.favoured == self.first and self.lead > 0


@dataclass(frozen=True, eq=False)
class Comparison:
    """Some labels in order of merit, with a test of each pair.

    `merit` has a row for each run and a column for each label with a score, the best first. Higher
    is better in it, whatever the problem. `pairs` go in the same order. If the comparison is
    `of_ranks`, a run's merit is its negated rank, or the mean of those over several scenarios.
    """

    merit: pd.DataFrame
    pairs: Sequence[Pair]
    of_ranks: bool = False

    @property
    def order(self) -> list[str]:
        """The labels that have a score, the best first."""
        return list(self.merit)

    @functools.cached_property
    def means(self) -> pd.Series:
        """Each label's mean merit."""
        return common_means(self.merit)

    @property
    def contenders(self) -> list[str]:
        """The leader, and those that it is not shown to beat."""
        beaten = {p.second for p in self.pairs if p.first == self.order[0] and p.decided}
        return [label for label in self.order if label not in beaten]

    @property
    def winner(self) -> str | None:
        """The label that beats every other, if there is one."""
        return self.order[0] if self.pairs and len(self.contenders) == 1 else None

    @functools.cached_property
    def friedman(self) -> statistics.Friedman | None:
        """`rank_test`, or None for fewer than three algorithms or two runs that all finished."""
        if len(self.merit.dropna()) < 2 or len(self.order) < 3:
            return None
        return self.rank_test()

    def rank_test(self) -> statistics.Friedman:
        """Friedman's test on the runs that all finished, with the mean ranks of the verdict.

        A mean of several ranks varies less than one rank, so Nemenyi's difference errs on the safe
        side for it.
        """
        complete = self.merit.dropna().to_numpy()
        test = statistics.friedman(complete)
        return replace(test, ranks=-complete.mean(axis=0)) if self.of_ranks else test


def common_means(table: pd.DataFrame) -> pd.Series:
    """The mean of each column that has a score, over the runs that all of those finished.

    So failing on a hard instance does not pay. If no run is common to all, each has its own.
    """
    table = table.dropna(axis="columns", how="all")
    complete_runs = table.dropna()
    if complete_runs.empty:
        return table.mean()
    return complete_runs.mean()


def compare(merit: pd.DataFrame) -> Comparison:
    """Order the columns by their mean, and test every pair."""
    # Means that differ by rounding alone keep the study's order.
    means = common_means(merit).map(lambda mean: float(f"{mean:.9g}"))
    merit = merit[means.sort_values(ascending=False, kind="stable").index]
    met = []
    for first, second in itertools.combinations(merit, 2):
        gaps = statistics.differences(merit[first], merit[second])
        if gaps.size:
            met.append((first, second, gaps))
    p_values = [statistics.signed_rank_test(gaps) for *_, gaps in met]
    tested = zip(met, p_values, statistics.holm(p_values), strict=True)
    return Comparison(merit, [Pair(*pair, p, float(corrected)) for pair, p, corrected in tested])


def signs_against(comparison: Comparison, against: str) -> tuple[dict[str, str], set[str]]:
    """Whether each other label is better than `against` ("+"), worse ("-") or neither ("=").

    The second result has the labels for which a significant test and the means take different
    sides. Their sign is "=".
    """
    signs, split = {}, set()
    for pair in (pair for pair in comparison.pairs if against in (pair.first, pair.second)):
        other = pair.second if pair.first == against else pair.first
        leader = None
        if pair.lead > 0:
            leader = pair.first
        elif pair.lead < 0:
            leader = pair.second
        signs[other] = "="
        if pair.favoured and pair.favoured == leader:
            signs[other] = "+" if leader == other else "-"
        elif pair.favoured:
            split.add(other)
    return signs, split


def in_scenario(results: Results, scenario: str) -> Comparison:
    """The comparison of the scores in one scenario.

    The score of an infeasible trial means nothing beside a feasible one's. So where there are any,
    it compares each run's ranks, in which the infeasible come last, by their violations.
    """
    fitnesses = results.fitnesses(scenario)
    if not results.has_infeasible(scenario):
        return compare(fitnesses)
    return replace(compare(-_ranks(fitnesses).mask(fitnesses.isna())), of_ranks=True)


@functools.lru_cache(maxsize=1)
def by_scenario(results: Results) -> dict[str, Comparison]:
    """The comparison within each scenario, or outside a suite within a sample of very many."""
    names = [scenario.name for scenario in results.plan.scenarios]
    if not results.plan.study.suite:
        count = len(results.labels)
        pairs_per_scenario = max(1, count * (count - 1) // 2)
        names = evenly(names, min(MOST_SCENARIOS, MOST_PAIRS // pairs_per_scenario))
    return {name: in_scenario(results, name) for name in names}


@functools.lru_cache(maxsize=1)
def overall(results: Results) -> Comparison:
    """The comparison pooled over all the scenarios."""
    return pooled(results, [scenario.name for scenario in results.plan.scenarios])


def pooled(results: Results, scenarios: Sequence[str]) -> Comparison:
    """The comparison of each run's ranks, averaged over those scenarios and negated.

    It is among the algorithms that can enter them all. Scenarios share a run's layouts, so only
    runs are independent. A failed trial ranks last, after any infeasible one.
    """
    absent = {absence.label for absence in results.plan.absences if absence.scenario in scenarios}
    ranks = [_ranks(results.fitnesses(name).drop(columns=list(absent))) for name in scenarios]
    return replace(compare(-pd.concat(ranks).groupby(level=0).mean()), of_ranks=True)


def evenly(names: Sequence[str], limit: int) -> list[str]:
    """At most `limit` of the names but at least one, evenly spaced from the first to the last."""
    picks = np.linspace(0, len(names) - 1, min(len(names), max(1, limit)))
    return [names[round(index)] for index in picks]


def _ranks(fitnesses: pd.DataFrame) -> pd.DataFrame:
    """Each label's rank in each run, from 1. One with no score is last."""
    ranks = statistics.ranked(fitnesses.fillna(-np.inf).to_numpy())
    return pd.DataFrame(ranks, fitnesses.index, fitnesses.columns)
