"""Where each algorithm of a suite stands: over all that it entered, and against each rival.

An algorithm is ranked on the scenarios that it entered, among those that entered all of these too.
So one that sits a scenario out is not punished for it, and moves no rank of those that do not.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from wsnlab.analysis._comparison import Comparison, by_scenario, pooled, signs_against
from wsnlab.analysis._results import Results
from wsnlab.analysis._statistics import differences, fewest_runs


@dataclass(frozen=True, eq=False)
class Standing:
    """One algorithm's standing in a suite.

    `scenarios` are those that it entered. `pool` compares it, over those, with its peers: the
    algorithms that entered all of them too.
    """

    label: str
    scenarios: Sequence[str]
    pool: Comparison

    @property
    def mean_rank(self) -> float:
        return -float(self.pool.merit[self.label].mean())

    @property
    def rank(self) -> int:
        """The algorithm's place among its peers, from 1."""
        return place_of(self.label, self.pool)

    @property
    def among(self) -> int:
        """How many algorithms it is ranked among, itself included."""
        return len(self.pool.order)

    @property
    def testable(self) -> bool:
        """Whether there are runs enough for any test to show a difference."""
        return len(self.pool.merit) >= self.runs_needed

    @property
    def runs_needed(self) -> int:
        """The fewest runs in which a test among its peers could be significant."""
        return fewest_runs(max(1, len(self.pool.pairs)))

    def rivals(self, sign: str) -> list[str]:
        """The algorithm's peers that have this sign overall."""
        signs = self.signs(self.pool)
        return [rival for rival in self.pool.order if signs.get(rival) == sign]

    def signs(self, comparison: Comparison) -> dict[str, str]:
        """Whether each rival is better ("+"), worse ("-") or neither ("=").

        That is by the test, or if it is not `testable` by the means alone.
        """
        if self.testable or self.label not in comparison.order:
            return signs_against(comparison, self.label)[0]
        own_place = place_of(self.label, comparison)
        signs = {}
        for rival in set(comparison.order) - {self.label}:
            place = place_of(rival, comparison)
            if place < own_place:
                signs[rival] = "+"
            elif place > own_place:
                signs[rival] = "-"
            else:
                signs[rival] = "="
        return signs


@functools.lru_cache(maxsize=1)
def standings(results: Results) -> list[Standing]:
    """Each algorithm's standing, by most scenarios entered and then by mean rank."""
    plan = results.plan
    entered = {label: plan.entered(label) for label in results.labels}
    pools = {scenarios: pooled(results, scenarios) for scenarios in set(entered.values())}
    found = [Standing(label, some, pools[some]) for label, some in entered.items()]
    found = [standing for standing in found if standing.label in standing.pool.order]
    return sorted(found, key=lambda s: (-len(s.scenarios), s.mean_rank))


def plugin_standings(results: Results) -> list[Standing]:
    """The standings of the plug-ins."""
    plugins = {entrant.label for entrant in results.plan.entrants if not entrant.builtin}
    return [standing for standing in standings(results) if standing.label in plugins]


def place_of(label: str, comparison: Comparison) -> int:
    """A label's place in a comparison: 1, and 1 more for each label with a better mean."""
    means = comparison.means
    return 1 + int((differences(means, means[label]) > 0).sum())


def head_to_head(results: Results, standing: Standing) -> Mapping[str, Mapping[str, str]]:
    """For each rival and each scenario in which both have a score, the rival's sign."""
    found: dict[str, dict[str, str]] = {rival: {} for rival in results.labels}
    for scenario, comparison in by_scenario(results).items():
        for rival, sign in standing.signs(comparison).items():
            found[rival][scenario] = sign
    return found


def ranks_table(results: Results) -> pd.DataFrame:
    """The table of ranks.csv, with a row for each algorithm's standing."""
    suite = results.plan.study.suite
    tuned = suite.tuned if suite else {}
    rows = [
        (s.label, s.rank, s.among, s.mean_rank, len(s.scenarios), s.label in tuned)
        for s in standings(results)
    ]
    columns = ["algorithm", "rank", "among", "mean_rank", "scenarios", "tuned"]
    return pd.DataFrame(rows, columns=columns)
