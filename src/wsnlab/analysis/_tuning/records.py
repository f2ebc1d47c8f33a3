"""What tuning leaves in the store, for each algorithm that it tuned.

Tuning races *candidates*, which are settings of an algorithm's parameters, on training instances.
The best few are *finalists*, and meet the study's own setting, the *defaults*, on fresh ones. The
winner is then tested on the study's instances, which were *held out*.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from wsnlab.algorithms import Value


@dataclass(frozen=True)
class Candidate:
    """One setting that tuning tried. Number 0 is the study's own.

    It ran `trials` of the training instances, and was `pruned` if it trailed too far to run all.
    `mean` is its mean score on them, or None if one failed with `error`. `gain` is that less
    candidate 0's mean on the same instances, so it compares candidates that stopped at different
    points. `idle` names the searched parameters that its other values rule out. `violation` is the
    mean over its trials. If that is above 0, it has no `gain`.
    """

    number: int
    parameters: Mapping[str, Value]
    trials: int
    pruned: bool
    mean: float | None
    gain: float | None
    error: str | None = None
    idle: Sequence[str] = ()
    violation: float = 0.0

    @property
    def failed(self) -> bool:
        return self.mean is None


@dataclass(frozen=True)
class Finalist:
    """How the candidate of that `number` did in the final. The fields are as in `Candidate`."""

    number: int
    trials: int
    mean: float | None
    gain: float | None
    error: str | None
    violation: float


@dataclass(frozen=True)
class Importance:
    """The winner's held-out scores when one `parameter` alone goes back to its default."""

    parameter: str
    scores: Sequence[float]
    violations: Sequence[float] = ()


@dataclass(frozen=True)
class Tuning:
    """The tuning of one label, for one `scenario` or for all together.

    `default` and `tuned` are paired scores on the held-out instances, NaN for a failure. Under
    constraints, each of those has a violation too. With the `target` "anytime", every score here is
    an anytime score. `p_value` is from the paired test of the two, and `verdict` gives that test's
    conclusion in words.

    `winner` is the number of the chosen candidate. `edges` has the searched range of each parameter
    in which the winner lies at the edge, and `logarithmic` names those searched on that scale.
    `groups` holds the keys of the study's own groups for the label, by which a later change to the
    study is noticed. A tuning by an earlier release has no `finalists`, `importance` or `edges`.
    """

    label: str
    groups: Sequence[str]
    candidates: Sequence[Candidate]
    winner: int
    logarithmic: Sequence[str]
    default: Sequence[float]
    tuned: Sequence[float]
    p_value: float
    verdict: str
    default_violations: Sequence[float] = ()
    tuned_violations: Sequence[float] = ()
    scenario: str | None = None
    target: str = "score"
    finalists: Sequence[Finalist] = ()
    importance: Sequence[Importance] = ()
    edges: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The label, and the scenario if the tuning is for that alone."""
        return self.label if self.scenario is None else f"{self.label}, {self.scenario}"

    @property
    def defaults(self) -> Mapping[str, Value]:
        """The study's own parameters."""
        return self.candidates[0].parameters

    @property
    def parameters(self) -> Mapping[str, Value]:
        """The winner's parameters."""
        return self.candidates[self.winner].parameters
