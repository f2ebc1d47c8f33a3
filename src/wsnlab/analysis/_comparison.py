"""Every algorithm against every other, on the instances that both met."""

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
    """`gaps` is how much better `first` did than `second` in each run. `p_holm` is corrected."""

    first: str
    second: str
    gaps: np.ndarray
    p_value: float
    p_holm: float

    @property
    def lead(self) -> float:
        return float(self.gaps.mean())

    @functools.cached_property
    def interval(self) -> tuple[float, float]:
        return statistics.interval(self.gaps)

    @functools.cached_property
    def effect(self) -> float:
        return statistics.rank_biserial(self.gaps)

    @property
    def record(self) -> tuple[int, int, int]:
        """Wins, ties and losses."""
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
    """`merit` has a row for each run and a column for each label with a score, the best first.

    Higher is better in it, whatever the problem. `pairs` go in the same order. If it is
    `of_ranks`, a run's merit is its negated rank, or the mean of those over several scenarios.
    """

    merit: pd.DataFrame
    pairs: Sequence[Pair]
    of_ranks: bool = False

    @property
    def order(self) -> list[str]:
        return list(self.merit)

    @functools.cached_property
    def means(self) -> pd.Series:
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
        """On the runs that all finished. None for fewer than three algorithms or two such runs.

        A mean of several ranks varies less than one rank, so Nemenyi's difference errs on the safe
        side for it.
        """
        complete = self.merit.dropna().to_numpy()
        if len(complete) < 2 or len(self.order) < 3:
            return None
        test = statistics.friedman(complete)
        return replace(test, ranks=-complete.mean(axis=0)) if self.of_ranks else test


def common_means(table: pd.DataFrame) -> pd.Series:
    """Of each column with a score, on the runs that all finished, so that failing does not pay."""
    table = table.dropna(axis="columns", how="all")
    return (table if table.dropna().empty else table.dropna()).mean()


def compare(merit: pd.DataFrame) -> Comparison:
    """Order the columns by their mean, and test every pair."""
    # Means that differ by rounding alone keep the study's order.
    means = common_means(merit).map(lambda mean: float(f"{mean:.9g}"))
    merit = merit[means.sort_values(ascending=False, kind="stable").index]
    met = [
        (first, second, gaps)
        for first, second in itertools.combinations(merit, 2)
        if (gaps := statistics.differences(merit[first], merit[second])).size
    ]
    p_values = [statistics.signed_rank_test(gaps) for *_, gaps in met]
    tested = zip(met, p_values, statistics.holm(p_values), strict=True)
    return Comparison(merit, [Pair(*pair, p, float(corrected)) for pair, p, corrected in tested])


def signs_against(comparison: Comparison, against: str) -> tuple[dict[str, str], set[str]]:
    """Each other label's sign, and those for which the test and the means take different sides."""
    signs, split = {}, set()
    for pair in (pair for pair in comparison.pairs if against in (pair.first, pair.second)):
        other = pair.second if pair.first == against else pair.first
        leader = pair.first if pair.lead > 0 else pair.second if pair.lead < 0 else None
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
    count, names = len(results.labels), [scenario.name for scenario in results.plan.scenarios]
    if not results.plan.study.suite:
        names = evenly(names, min(MOST_SCENARIOS, MOST_PAIRS // max(1, count * (count - 1) // 2)))
    return {name: in_scenario(results, name) for name in names}


@functools.lru_cache(maxsize=1)
def overall(results: Results) -> Comparison:
    """`pooled` over all the scenarios."""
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
