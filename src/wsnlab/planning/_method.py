"""Which algorithm `place` runs, and on what budget."""

import logging
from dataclasses import dataclass, replace
from typing import Self

from wsnlab._errors import InputError
from wsnlab.algorithms import Algorithm
from wsnlab.plugins import describe
from wsnlab.problems import FinishingStage, SearchPlan
from wsnlab.referee import Budget, Instance, Outcome
from wsnlab.studies import (
    Entrant,
    Scenario,
    Study,
    budget_for,
    entrants_of,
    problem_sweep,
    search_seed,
    seed_for,
    settings_of,
    source_of,
)

FEWEST_EVALUATIONS, MOST_EVALUATIONS = 50_000, 2_000_000
# These give a result only at the end, so they are told the time that they have.
SOLVERS = "exact", "exact-cover"
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class Method:
    """The study's algorithm if it has just one, and otherwise the best for its problem."""

    study: Study
    entrant: Entrant

    @classmethod
    def of(cls, study: Study) -> Self:
        if (sweep := problem_sweep(study)) != study.sweep:
            _log.warning("The sweep of an algorithm's parameter is for `run`, and is left out.")
            study = study.replace(sweep=sweep)
        if len(study.algorithm) != 1:
            study = study.replace(algorithm=[{"name": _planner(study)}])
        return cls(study, entrants_of(study)[0])

    @property
    def algorithm(self) -> Algorithm:
        return self.entrant.algorithm

    @property
    def planned(self) -> bool:
        """Whether it is the kind's own choice, named or not."""
        return self.entrant.name == _planner(self.study)

    def finishing(self, finish: FinishingStage, limited: bool) -> Self:
        """The method of a second search. If the time is `limited`, a solver may take all of it."""
        values = dict(finish.parameters)
        if finish.solver:
            values |= {"goal": self.study.coverage or 0.0} | (
                {"time_limit": 1e7} if limited else {}
            )
        return self.of(self.study.replace(algorithm=[{"name": finish.algorithm, **values}]))

    def budget(self, scenario: Scenario, sensors: int | None, plan: SearchPlan) -> Budget:
        """For the scenario's own mobile sensors, or for that many."""
        if sensors is not None:
            problem = scenario.problem.model_copy(update={"mobile": sensors, "sensor": ()})
            scenario = replace(scenario, problem=problem)
        table, name = settings_of(self.study)[0].budget, self.study.algorithm[0].name
        if table.evaluations or (
            table.iterations and name not in ("hole-annealing", "swap-search")
        ):
            return budget_for(table, self.entrant, scenario)
        sensors = sensors or plan.first.scene.sensors
        effort = plan.per_sensor * sensors if self.planned else SearchPlan.per_sensor * sensors
        most = plan.affordable(sensors) if plan.affordable else MOST_EVALUATIONS
        return Budget(min(max(effort, FEWEST_EVALUATIONS), most))

    def finishing_budget(self, finish: FinishingStage, sensors: int) -> Budget:
        """The budget of the finishing stage, which is no more than the study's own."""
        given = settings_of(self.study)[0].budget.evaluations
        return Budget(min(finish.evaluations(sensors), given or MOST_EVALUATIONS))

    def run(self, instance: Instance, budget: Budget, seconds: float) -> Outcome:
        """Run 0."""
        seed, name, values = self.study.seed, self.entrant.name, dict(self.entrant.parameters)
        if name in SOLVERS:
            values["time_limit"] = min(float(values["time_limit"]), seconds)
        seeds = seed_for(seed, 0, "starts"), search_seed(seed, 0, name)
        try:
            return self.algorithm.search(instance, values, budget, *seeds)
        except SystemExit as error:
            raise InputError(
                f"{source_of(self.study).name}: {self.entrant.label} exited instead of returning: "
                f"{describe(error, self.algorithm)}"
            ) from None


def _planner(study: Study) -> str:
    problem = settings_of(study)[0].problem
    return problem.declaration.planner_for(problem)
