"""A study, expanded into the groups of trials that it asks for, and what a trial leaves behind.

A *scenario* is one setting of the problem on one site, and each numbered *run* draws a random
instance of it. A *suite* is a versioned benchmark study, in which an algorithm may sit out the
scenarios that it cannot handle.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Self

import numpy as np

from wsnlab.algorithms import Algorithm, Value, find
from wsnlab.coverage import REVISION
from wsnlab.problems import OBJECTIVE, Kind, Measure, TrueScored
from wsnlab.search import Budget, Curve, Front, Series
from wsnlab.studies._identity import key_of, seed_for
from wsnlab.studies._scenario import Scenario
from wsnlab.studies._settings import budgets_of
from wsnlab.studies._study import Study


@dataclass(frozen=True, eq=False)
class Entrant:
    """An algorithm with a value for each of its parameters, under the study's label for it.

    `fingerprint` changes when its code does. A `geometric` one reads the field, not only fitnesses.
    `per_scenario` has, under the names of some scenarios, the parameters that differ there.
    `compiled` is None if an earlier release stored it.
    """

    label: str
    name: str
    parameters: Mapping[str, Value]
    fingerprint: str
    geometric: bool
    per_scenario: Mapping[str, Mapping[str, Value]] = field(default_factory=dict)
    compiled: bool | None = None

    def in_scenario(self, name: str) -> Self:
        """The entrant with the parameters that it has in the scenario of that name."""
        parameters = {**self.parameters, **self.per_scenario.get(name, {})}
        return replace(self, parameters=parameters, per_scenario={})

    @property
    def builtin(self) -> bool:
        """Whether it is a built-in. The fingerprint tells, since a stored plan has no code."""
        return self.fingerprint.startswith("revision ")

    @property
    def algorithm(self) -> Algorithm:
        """The algorithm that the entrant runs. A plug-in must have been loaded."""
        return find(self.name, self.builtin)


@dataclass(frozen=True, eq=False)
class Group:
    """One entrant on one scenario. A trial is a group and the number of a run.

    `key` is a hash of all that decides the results. Labels and names of scenarios do not.
    """

    scenario: Scenario
    entrant: Entrant
    budget: Budget
    seed: int
    key: str

    @classmethod
    def of(cls, scenario: Scenario, entrant: Entrant, budget: Budget, seed: int) -> Self:
        """Make a group, and work out its key."""
        parameters = entrant.in_scenario(scenario.name).parameters
        code = REVISION, entrant.name, entrant.fingerprint, parameters
        key = key_of(scenario.key, code, budget.evaluations, budget.patience, seed)
        if budget.seconds:
            key = key_of(key, float(budget.seconds))
        return cls(scenario, entrant, budget, seed, key)

    @property
    def parameters(self) -> Mapping[str, Value]:
        """The values that the algorithm's parameters have in this group."""
        return self.entrant.in_scenario(self.scenario.name).parameters

    @property
    def runs_plugins(self) -> bool:
        """Whether its trials run any code of the user's."""
        return bool(self.scenario.parts) or not self.entrant.builtin


def search_seed(seed: int, run: int, algorithm: str) -> int:
    """The seed of an algorithm's own draws."""
    return seed_for(seed, run, f"algorithm {algorithm}")


@dataclass(frozen=True)
class Absence:
    """In a suite: a scenario that the entrant with that label cannot enter, and why."""

    scenario: str
    label: str
    cause: str


@dataclass(frozen=True, eq=False)
class Plan:
    """A study expanded into its groups, which go scenario by scenario.

    It needs neither the study's files nor its plug-ins. `bound` says whether bounds are wanted.
    """

    study: Study
    entrants: tuple[Entrant, ...]
    groups: tuple[Group, ...]
    bound: bool = False
    absences: tuple[Absence, ...] = ()

    @cached_property
    def scenarios(self) -> tuple[Scenario, ...]:
        return tuple(dict.fromkeys(group.scenario for group in self.groups))

    def entered(self, label: str) -> tuple[str, ...]:
        """The names of the scenarios that an entrant takes part in."""
        missed = {absence.scenario for absence in self.absences if absence.label == label}
        return tuple(scenario.name for scenario in self.scenarios if scenario.name not in missed)

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """Every measure that the scenarios' kinds of problem describe, by its name."""
        kinds = [scenario.kind for scenario in self.scenarios]
        return {m.name: m for kind in kinds for m in (*kind.measures, *kind.further)}

    @cached_property
    def file_keys(self) -> frozenset[str]:
        """The keys of the study's `[problem]` whose values may be the names of files."""
        return frozenset(key for scenario in self.scenarios for key in scenario.kind.file_keys)

    @cached_property
    def constrained(self) -> bool:
        """Whether a trial of any scenario can end infeasible."""
        return any(scenario.kind.constrained for scenario in self.scenarios)

    @cached_property
    def checksum(self) -> str:
        """A hash of the scenarios, their budgets and the seed, whoever takes part."""
        budgets = [
            budget.model_dump(exclude=None if budget.seconds else {"seconds"})
            for budget in budgets_of(self.study)
        ]
        return key_of([s.key for s in self.scenarios], budgets, self.study.seed)[:12]

    @cached_property
    def mixes_scores(self) -> bool:
        """Whether the scenarios' scores are unlike, as coverage and movement are.

        Only a suite's can be. They then have no common unit or direction: see `within`.
        """
        return len({scenario.kind.measures[0] for scenario in self.scenarios}) > 1

    def within(self, scenario: str | None) -> "Plan":
        """The plan by which to read a scenario's scores: this one, unless it mixes scores."""
        if scenario is None or not self.mixes_scores:
            return self
        return self._by_scenario[scenario]

    @cached_property
    def _by_scenario(self) -> dict[str, "Plan"]:
        groups: dict[str, list[Group]] = {}
        for group in self.groups:
            groups.setdefault(group.scenario.name, []).append(group)
        return {name: replace(self, groups=tuple(own)) for name, own in groups.items()}

    @cached_property
    def measure(self) -> Measure:
        """What the score is. If scenarios weigh the measures differently, it is an objective."""
        assert not self.mixes_scores, "each scenario has a score of its own: see Plan.within"
        measures = {scenario.measure for scenario in self.scenarios}
        return measures.pop() if len(measures) == 1 else OBJECTIVE

    @cached_property
    def weighed(self) -> tuple[str, ...]:
        """The measures that any scenario's objective names."""
        return tuple(dict.fromkeys(name for s in self.scenarios for name in s.kind.objective))

    @cached_property
    def shown_measures(self) -> tuple[str, ...]:
        """The measures that tables set beside the score: those `weighed`, and a user's kind's."""
        outlines = [scenario.parts.outline for scenario in self.scenarios]
        own = [name for outline in outlines if outline for name in outline.measures]
        return tuple(dict.fromkeys([*self.weighed, *own]))

    @cached_property
    def better(self) -> dict[str, str]:
        """Which way is better, "higher" or "lower", for the score and for each measure."""
        found = {name: measure.better for name, measure in self.measures.items()}
        own = {name: way for s in self.scenarios for name, way in s.parts.better.items()}
        return {**found, **own, "score": self.measure.better}

    @cached_property
    def approximate(self) -> frozenset[str]:
        """The scenarios that are scored on a grid, and have a true score beside that."""
        kinds = {scenario.name: scenario.kind for scenario in self.scenarios}
        return frozenset(
            name
            for name, kind in kinds.items()
            if isinstance(kind, TrueScored) and kind.has_true_score and not kind.uses_exact_area
        )

    @property
    def maximise(self) -> bool:
        """Whether a higher score is better."""
        return self.measure.better == "higher"

    @property
    def sign(self) -> int:
        """1 if a higher score is better, or else -1."""
        return 1 if self.maximise else -1


class Finding(StrEnum):
    """What replaying a trial showed. The values are stored."""

    REPEATS = "repeats"
    ERRATIC = "does not repeat"
    UNCHECKED = "failed when replayed"


# The prefix of the finding that a geometric member of the problem was used undeclared.
READ = "read "
# The prefix of the finding that a trial gave a note several values. In both, the name follows.
OVERWROTE = "overwrote "


@dataclass(frozen=True, eq=False)
class Trial:
    """The result of one run of a group. One that failed has an `error`, and no score or arrays.

    `initial` is the static sensors' score. `fine_score` is the score on a finer grid, and
    `true_score` that by the true area. `notes` are numbers that the algorithm recorded, `logs` are
    series of them, and `curve` is its best score against evaluations.

    `settled` is false for a failure that another try might not repeat. `stages` holds the best
    placement at each of `search.STAGES` that the search reached. Lengths are local metres.
    `findings` are what wsnlab observed of a plug-in: see `Finding`, `READ` and `OVERWROTE`.
    With a `front`, the `measures` and the placement are its knee's. `violation` is None if the
    problem has no constraints, and 0 for a feasible trial. On a problem without a site, the
    placement is one column with the values of the `variables`, which has the size of each.
    """

    run: int
    error: str | None = None
    settled: bool = True
    initial: float = np.nan
    score: float = np.nan
    fine_score: float = np.nan
    evaluations: int = 0
    seconds: float = np.nan
    notes: Mapping[str, float] = field(default_factory=dict)
    placement: np.ndarray | None = None
    stages: np.ndarray | None = None
    curve: Curve | None = None
    findings: frozenset[str] = frozenset()
    measures: Mapping[str, float] = field(default_factory=dict)
    true_score: float = np.nan
    front: Front | None = None
    violation: float | None = None
    variables: Mapping[str, int] = field(default_factory=dict)
    logs: Mapping[str, Series] = field(default_factory=dict)

    def values(self, kind: Kind, placement: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """The values of each variable in the trial's placement, or in one from its front."""
        placement = self.placement if placement is None else placement
        assert placement is not None
        if not self.variables:
            return kind.values_in(placement)
        ends = np.cumsum(list(self.variables.values()))
        return dict(zip(self.variables, np.split(placement.ravel(), ends[:-1]), strict=True))
