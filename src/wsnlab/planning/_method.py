"""Which algorithm `wsnlab place` runs, and on what budget.

A search has a first stage, and perhaps a *finishing* stage that starts from the first's best
placement. The problem's `SearchPlan` describes both, and gives their default budgets.
"""

import logging
from dataclasses import dataclass, replace
from typing import Any, Self

from wsnlab.algorithms import Algorithm, Value
from wsnlab.problems import (
    TABLE_SOLVER,
    FinishingStage,
    Keys,
    Searchable,
    SearchPlan,
    declaration_of,
)
from wsnlab.search import Budget
from wsnlab.studies import (
    Entrant,
    Scenario,
    Study,
    budget_for,
    entrants_of,
    problem_sweep,
    settings_of,
    source_of,
)

# The limits on the first stage's default budget. A search plan may set another upper one.
FEWEST_EVALUATIONS, MOST_EVALUATIONS = 50_000, 2_000_000
# These algorithms give a result only at their end, so they are told the time that they have.
SOLVERS = "exact", "exact-cover"
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class Method:
    """An algorithm with its parameters (the `entrant`), and a study that names only that one.

    `planned` says that the algorithm is the problem's default, even if the study names it.
    """

    study: Study
    entrant: Entrant
    planned: bool

    @classmethod
    def of(cls, study: Study, scenario: Scenario, counts: bool = False) -> Self:
        """The study's algorithm if it has just one, and otherwise the default for its problem.

        If it `counts` the fewest sensors, it has to search again for each number of them.
        """
        kind = scenario.kind_as(Searchable)
        default = kind.default_algorithm
        if counts and default == TABLE_SOLVER:
            default = kind.planner
        if (sweep := problem_sweep(study)) != study.sweep:
            _log.warning("The sweep of an algorithm's parameter is for `run`, and is left out.")
            study = study.replace(sweep=sweep)
        if study.budget.seconds:
            _log.warning("`place` does not use [budget] seconds. Give it --time-limit instead.")
        if len(study.algorithm) != 1:
            study = study.replace(algorithm=[{"name": default}])
        entrant = _entrant_of(study)
        return cls(study, entrant, entrant.name == default)

    def instead(self, algorithm: str, **values: Value) -> Self:
        """The method with another algorithm that wsnlab has chosen, and these parameters."""
        study = self.study.replace(algorithm=[{"name": algorithm, **values}])
        return type(self)(study, _entrant_of(study), planned=True)

    @property
    def algorithm(self) -> Algorithm:
        return self.entrant.algorithm

    @property
    def depends_on_seed(self) -> bool:
        """Whether another seed may give another result.

        It cannot for an algorithm that submits whole plans, or for a built-in in plain Python,
        which constructs its result instead of searching at random.
        """
        algorithm = self.algorithm
        return not algorithm.submits and (algorithm.compiled or not algorithm.builtin)

    @property
    def source_name(self) -> str:
        """What messages call the study."""
        return source_of(self.study).name

    def finishing(self, finish: FinishingStage, limited: bool) -> Self:
        """The method of a finishing stage.

        `limited` says that the command has a time limit, which then replaces a solver's own.
        """
        values = dict(finish.parameters)
        if finish.solver:
            values["goal"] = self.study.coverage or 0.0
            if limited:
                values["time_limit"] = 1e7
        return self.instead(finish.algorithm, **values)

    def parameters(self, seconds: float) -> dict[str, Value]:
        """The algorithm's parameters, with a solver's own time limit cut to that many seconds."""
        values = dict(self.entrant.parameters)
        if self.entrant.name in SOLVERS:
            values["time_limit"] = min(float(values["time_limit"]), seconds)
        return values

    def budget(
        self, scenario: Scenario, sensors: int | None, plan: SearchPlan, effort: int
    ) -> Budget:
        """The first stage's budget, for that many sensors or the scenario's own.

        It is the study's `[budget]` if that applies, and otherwise the default times `effort`, by
        which a repeated search is made longer.
        """
        if sensors is not None:
            problem = scenario.problem.model_copy(update={"mobile": sensors, "sensor": ()})
            scenario = replace(scenario, problem=problem)
        table, name = settings_of(self.study)[0].budget, self.study.algorithm[0].name
        has_iterations = name not in ("hole-annealing", "swap-search")
        if table.evaluations or (table.iterations and has_iterations):
            return replace(budget_for(table, self.entrant, scenario), seconds=None)
        sensors = sensors or plan.first.scene.sensors
        per_sensor = plan.per_sensor if self.planned else SearchPlan.per_sensor
        most = plan.affordable(sensors) if plan.affordable else MOST_EVALUATIONS
        return Budget(effort * min(max(per_sensor * sensors, FEWEST_EVALUATIONS), most))

    def finishing_budget(self, finish: FinishingStage, sensors: int, effort: int) -> Budget:
        """`effort` times the finishing stage's default budget, but no more than the study's own."""
        given = settings_of(self.study)[0].budget.evaluations
        return Budget(min(effort * finish.evaluations(sensors), given or effort * MOST_EVALUATIONS))


def _entrant_of(study: Study) -> Entrant:
    return entrants_of(study)[0].in_scenario(settings_of(study)[0].name)


def searchable_kind(study: Study, problem: Keys) -> type[Searchable[Any]]:
    """The kind of one of a study's problems. Raises `InputError` if `place` cannot work on it."""
    kind = declaration_of(problem)
    if not issubclass(kind, Searchable):
        cause = (
            f"'{problem.kind}' has no sensors on a site, and so nothing to place. Use run, and "
            "then export its solutions"
        )
        raise source_of(study).error(("problem", "kind"), cause)
    return kind
