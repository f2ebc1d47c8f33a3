"""What analysis works from: a study's plan and all that its trials left in the store."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from wsnlab.algorithms import Value
from wsnlab.studies import Group, Plan, Trial

TRUE_SCORE = "true_score"
_NOT_NOTES = {
    *("scenario", "algorithm", "run", "status", "initial", "score", "evaluations", "seconds"),
    *("bound", "bound_attained", "fine_score", "error"),
}


@dataclass(frozen=True)
class Candidate:
    """One setting that tuning tried. Number 0 is the study's own.

    It ran `trials` of the training instances, and was `pruned` if it trailed too far to run all.
    `mean` is its mean score on them, or None if one failed with `error`. `gain` is that less
    candidate 0's mean on the same instances, so it compares candidates that stopped at different
    points. `idle` names the searched parameters that its other values rule out.
    """

    number: int
    parameters: Mapping[str, Value]
    trials: int
    pruned: bool
    mean: float | None
    gain: float | None
    error: str | None = None
    idle: Sequence[str] = ()

    @property
    def failed(self) -> bool:
        return self.mean is None


@dataclass(frozen=True)
class Tuning:
    """The tuning of one label. `default` and `tuned` are paired scores on the held-out instances.

    `logarithmic` names the parameters that were searched on that scale. `groups` holds the keys of
    the study's own groups for the label, by which a later change to the study is noticed.
    """

    label: str
    groups: Sequence[str]
    candidates: Sequence[Candidate]
    winner: int
    logarithmic: Sequence[str]
    importances: Mapping[str, float]
    default: Sequence[float]
    tuned: Sequence[float]
    p_value: float
    verdict: str


@dataclass(frozen=True, eq=False)
class Results:
    """`runs` is runs.csv, in the plan's order; a study that was interrupted lacks some rows.

    Its columns are scenario, algorithm (the label), run, status, initial, score, evaluations,
    seconds, then bound and bound_attained if the plan asks for bounds, then fine_score, error, one
    for each note, and the `measures`, which end with true_score if any scenario has one.
    `trials(group)` reads that group's arrays from the store, in order of run. `machines` describes
    each kind of machine that computed trials, with its versions. `findings` gathers those of each
    label's trials.
    """

    plan: Plan
    runs: pd.DataFrame
    trials: Callable[[Group], list[Trial]]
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
        return [column for column in self.runs if column not in (*_NOT_NOTES, *self.measures)]

    def paired(self, scenario: str, measure: str = "score") -> pd.DataFrame:
        """A column of `runs`, with a row for each run and a column for each label.

        A trial that failed or is missing is NaN.
        """
        if (scenario, measure) not in self._paired:
            rows = self._scored.get(scenario, self.runs.iloc[:0])
            table = rows.pivot(index="run", columns="algorithm", values=measure)
            self._paired[scenario, measure] = table.reindex(columns=self.labels).astype(float)
        return self._paired[scenario, measure].copy()

    @cached_property
    def _paired(self) -> dict[tuple[str, str], pd.DataFrame]:
        return {}

    @cached_property
    def _scored(self) -> dict[str, pd.DataFrame]:
        return dict(list(self.runs[self.runs["status"] == "ok"].groupby("scenario")))
