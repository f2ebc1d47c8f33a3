"""The `[published]` table: a paper's figures and claims, to set beside a study's own."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from wsnlab._errors import suggestion
from wsnlab.schema import Label, Number, Positive, SettingError, Table, folded, listed

# In place of a label, this stands for the static sensors alone.
INITIAL = "initial"


Names = Annotated[tuple[Label, ...], BeforeValidator(listed)]
Rule = Annotated[
    Literal["beats", "wins-runs", "falls", "falls-least", "between"], BeforeValidator(folded)
]


class Figure(Table):
    """Each `[[published.figure]]` is a mean that the paper reports."""

    algorithm: Label
    """A label, or "initial" for the static sensors alone."""
    scenario: Label | None = None
    """The scenario's name. Without it, the figure stands beside every scenario."""
    mean: Number
    """The published mean score."""
    std: Number | None = None
    """The published standard deviation."""
    best: Number | None = None
    """The published best score."""
    worst: Number | None = None
    """The published worst score."""
    untestable: str | None = None
    """The reason why this figure cannot be checked."""

    def check(self, labels: list[str], scenarios: list[str]) -> None:
        """Raise `SettingError` if the figure names a label or a scenario that the study lacks."""
        _check_names([self.algorithm], [*labels, INITIAL], "algorithm", "algorithm")
        _check_names([self.scenario] if self.scenario else [], scenarios, "scenario", "scenario")


class Claim(Table):
    """Each `[[published.claim]]` is a statement of the paper, with the rule that checks it.

    Rules:
        beats: There is a case for each algorithm, other and scenario. It holds if the algorithm is
            better, at p < 0.05.
        wins-runs: There is a case for each of those and each run. It holds if the algorithm is
            strictly better.
        falls: There is a case for each algorithm. It holds if the measure is lower in the last of
            `scenarios` than in the first, at p < 0.05.
        falls-least: There is a case for each algorithm and other. It holds if the algorithm's
            measure falls less between those two scenarios, at p < 0.05.
        between: There is a case for each algorithm and scenario. It holds if the mean lies from
            `low` to `high`.

    These p-values are not corrected, since a claim that needs all its cases cannot gain from having
    many. A case that does not hold is listed as contradicted or as undecided, and only the first is
    evidence against the claim. A test on fewer than six runs makes the claim not testable.
    """

    text: str
    """The claim in words."""
    rule: Rule | None = None
    """One of the rules above."""
    algorithms: Names = ()
    """The label, or the labels, that the claim is about."""
    others: Names = ()
    """The labels that they are compared with. By default these are all the rest."""
    scenarios: Names = ()
    """The scenarios that the claim is about. By default these are all."""
    measure: Label = "score"
    """A numeric column of runs.csv. Less is better for `seconds` and `evaluations`, more for an
    algorithm's note, and as declared for a measure.
    """
    share: Annotated[Positive, Field(le=1)] = 1.0
    """The share of the cases that must hold."""
    low: Number | None = None
    """For "between": the least mean, if there is one."""
    high: Number | None = None
    """For "between": the greatest mean, if there is one."""
    untestable: str | None = None
    """In place of a rule: the reason why the claim cannot be checked."""

    @property
    def compares(self) -> bool:
        """Whether the rule sets `algorithms` against `others`."""
        return self.rule in ("beats", "wins-runs", "falls-least")

    def rivals(self, labels: Iterable[str]) -> list[str]:
        """The labels that `algorithms` are set against."""
        return list(self.others) or [label for label in labels if label not in self.algorithms]

    def check(self, labels: list[str], scenarios: list[str]) -> None:
        """Raise `SettingError` for an unknown name, or for keys that do not suit the rule."""
        _check_names(self.algorithms, labels, "algorithm", "algorithms")
        _check_names(self.others, labels, "algorithm", "others")
        _check_names(self.scenarios, scenarios, "scenario", "scenarios")
        if bool(self.rule) == bool(self.untestable):
            raise SettingError("a claim needs either a rule or untestable = 'the reason'", "rule")
        if self.rule and not self.algorithms:
            raise SettingError("is missing", "algorithms")
        if self.others and not self.compares:
            raise SettingError("means nothing for a rule that compares no algorithms", "others")
        if self.compares and not self.rivals(labels):
            raise SettingError("leaves no other algorithm to compare with", "algorithms")
        if set(self.others) & set(self.algorithms):
            raise SettingError("an algorithm cannot be compared with itself", "others")
        if self.rule in ("falls", "falls-least") and len(set(self.scenarios or scenarios)) < 2:
            raise SettingError(f"'{self.rule}' needs two scenarios or more", "rule")
        if (self.rule == "between") != (self.low is not None or self.high is not None):
            raise SettingError("'between' needs low or high, and no other rule takes them", "rule")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise SettingError(f"must be at most high, {self.high:g}", "low")


class Published(Table):
    """The table `[published]` holds what a paper reports, so that the report can check it.

    Each figure and claim is marked as reproduced, not reproduced or not testable.
    """

    citation: str
    """The paper's authors, title and year."""
    note: str = ""
    """A remark for the report."""
    tolerance: Positive = 0.015
    """A mean is reproduced if ours is this near, in the score's own unit."""
    untestable: str | None = None
    """The reason why none of the figures can be checked."""
    baseline: Label | None = None
    """A label whose paired differences from the others are plotted along the sweep. The others are
    the further labels of the same algorithm if there are any, and otherwise all.
    """
    figure: Annotated[tuple[Figure, ...], BeforeValidator(listed)] = ()
    """A table for each published mean."""
    claim: Annotated[tuple[Claim, ...], BeforeValidator(listed)] = ()
    """A table for each claim."""

    def check(self, labels: list[str], scenarios: list[str]) -> None:
        """Raise `SettingError` for a reference to something that the study lacks."""
        _check_names([self.baseline] if self.baseline else [], labels, "algorithm", "baseline")
        for key in ("figure", "claim"):
            for index, entry in enumerate(getattr(self, key)):
                try:
                    entry.check(labels, scenarios)
                except SettingError as error:
                    raise SettingError(str(error), key, index, *error.key) from None


def _check_names(names: Iterable[str], known: list[str], kind: str, key: str) -> None:
    """Raise `SettingError` at `key` for a name that is not `known`. `kind` is its noun."""
    for name in names:
        if name not in known:
            raise SettingError(f"the study has no {kind} '{name}'. {suggestion(name, known)}", key)
