"""What analysis works from: a study's plan and all that its trials left in the store.

A study compares algorithms on *scenarios*, which are settings of a problem. An *entrant* is an
algorithm with values for its parameters, and its *label* names it in the results. The *plan* has a
*group* for each entrant on each scenario, and a *trial* is one numbered run of a group. Trials of a
scenario with the same run number meet the same instance, so their scores are *paired*. A *note* is
a number that an algorithm recorded about its own trial.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from wsnlab.analysis._tuning.records import Tuning
from wsnlab.search import infeasible_fitness
from wsnlab.studies import Group, Plan, Trial

# The column with the score by the true covered area, instead of by the grid's cells.
TRUE_SCORE = "true_score"
# The columns of runs.csv that wsnlab itself fills. The rest are notes or measures.
_NOT_NOTES = {
    *("scenario", "algorithm", "run", "status", "initial", "score", "evaluations", "seconds"),
    *("bound", "bound_attained", "fine_score", "error"),
}


@dataclass(frozen=True, eq=False)
class Results:
    """A study's plan and its trials' results.

    `runs` is runs.csv, in the plan's order; a study that was interrupted lacks some rows. Its
    columns are scenario, algorithm (the label), run, status, initial, score, under constraints
    feasible and violation, then evaluations, seconds, bound and bound_attained if the plan asks for
    bounds, fine_score, error, one for each note, and the `measures`, which end with true_score if
    any scenario has one.

    `trials(group)` reads that group's arrays from the store, in order of run. `machines` describes
    each kind of machine that computed trials, with its versions. `findings` has, for each label,
    all that was observed of its trials: see `Trial.findings`.
    """

    plan: Plan
    runs: pd.DataFrame
    trials: Callable[[Group], Iterable[Trial]]
    machines: Sequence[Mapping[str, str]]
    tunings: Sequence[Tuning] = ()
    findings: Mapping[str, frozenset[str]] = field(default_factory=dict)
    measures: Sequence[str] = ()

    @property
    def labels(self) -> list[str]:
        return [entrant.label for entrant in self.plan.entrants]

    @property
    def notes(self) -> list[str]:
        """The columns of `runs` that algorithms added."""
        others = {*_NOT_NOTES, *self.measures}
        if self.plan.constrained:
            others |= {"feasible", "violation"}
        return [column for column in self.runs if column not in others]

    @cached_property
    def scored(self) -> pd.DataFrame:
        """The rows of `runs` that have a score."""
        return self.runs[self.runs["status"] == "ok"]

    @cached_property
    def feasible(self) -> pd.DataFrame:
        """The rows of `runs` that have a score and keep the constraints. Means are over these."""
        return self.scored[self.scored["feasible"]] if self.plan.constrained else self.scored

    def has_infeasible(self, scenario: str) -> bool:
        """Whether any trial of a scenario ended infeasible."""
        return self.plan.constrained and bool(
            (self._all_paired(scenario, "violation") > 0).any(axis=None)
        )

    def fitnesses(self, scenario: str) -> pd.DataFrame:
        """`paired` scores as a search ranks them: higher is better, and infeasible is lowest."""
        fitnesses = self._all_paired(scenario, "score") * self.plan.within(scenario).sign
        if not self.has_infeasible(scenario):
            return fitnesses
        violations = self._all_paired(scenario, "violation")
        return fitnesses.mask(violations > 0, violations.map(infeasible_fitness))

    def paired(self, scenario: str, measure: str = "score") -> pd.DataFrame:
        """A column of `runs`, with a row for each run and a column for each label.

        A trial that failed or is missing is NaN. So is one that ended infeasible, in every column
        but its violation.
        """
        table = self._all_paired(scenario, measure)
        if measure == "violation" or not self.has_infeasible(scenario):
            return table
        return table.mask(self._all_paired(scenario, "violation") > 0)

    def _all_paired(self, scenario: str, measure: str) -> pd.DataFrame:
        """The table that `paired` gives, but with the infeasible trials' values left in."""
        if (scenario, measure) not in self._paired_cache:
            rows = self._scored_by_scenario.get(scenario, self.runs.iloc[:0])
            table = rows.pivot(index="run", columns="algorithm", values=measure)
            self._paired_cache[scenario, measure] = table.reindex(columns=self.labels).astype(float)
        return self._paired_cache[scenario, measure].copy()

    @cached_property
    def _paired_cache(self) -> dict[tuple[str, str], pd.DataFrame]:
        return {}

    @cached_property
    def _scored_by_scenario(self) -> dict[str, pd.DataFrame]:
        return dict(list(self.scored.groupby("scenario")))
