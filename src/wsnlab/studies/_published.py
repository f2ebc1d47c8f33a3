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
    """A published mean. `algorithm` is a label, or "initial" for the static sensors alone.

    Without a `scenario` it stands beside every one. `untestable` says why it cannot be checked.
    """

    algorithm: Label
    scenario: Label | None = None
    mean: Number
    std: Number | None = None
    best: Number | None = None
    worst: Number | None = None
    untestable: str | None = None

    def check(self, labels: list[str], scenarios: list[str]) -> None:
        """Raise `SettingError` if the figure names a label or a scenario that the study lacks."""
        _check_names([self.algorithm], [*labels, INITIAL], "algorithm", "algorithm")
        _check_names([self.scenario] if self.scenario else [], scenarios, "scenario", "scenario")


class Claim(Table):
    """A statement about `algorithms`, and the rule that checks it. docs/report.md has the rules.

    `others` defaults to every other label and `scenarios` to all. `measure` is a column of
    runs.csv. At least `share` of the rule's cases must hold.
    """

    text: str
    rule: Rule | None = None
    algorithms: Names = ()
    others: Names = ()
    scenarios: Names = ()
    measure: Label = "score"
    share: Annotated[Positive, Field(le=1)] = 1.0
    low: Number | None = None
    high: Number | None = None
    untestable: str | None = None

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
    """What a paper reports: its citation, its means (`figure`) and its claims.

    A mean is reproduced within `tolerance`. `untestable` holds for every figure. A sweep is also
    plotted against the label `baseline`.
    """

    citation: str
    note: str = ""
    tolerance: Positive = 0.015
    untestable: str | None = None
    baseline: Label | None = None
    figure: Annotated[tuple[Figure, ...], BeforeValidator(listed)] = ()
    claim: Annotated[tuple[Claim, ...], BeforeValidator(listed)] = ()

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
