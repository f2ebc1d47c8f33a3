"""One plan with the algorithms and the scenarios of several stored ones.

A *plan* has a *group* of trials for each *entrant*, an algorithm with its parameters, on each
scenario. Plans can be merged if they have one seed, and if a label or a scenario's name means the
same in all that use it. No plug-in and no site file is needed.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from wsnlab._errors import InputError
from wsnlab.studies._expand import budget_for
from wsnlab.studies._merged_keys import merged_study
from wsnlab.studies._plan import Absence, Entrant, Group, Plan
from wsnlab.studies._scenario import Scenario
from wsnlab.studies._settings import budgets_of
from wsnlab.studies._study import BudgetTable

_RENAMING_IS_FREE = "and run that study again, which computes nothing"


def merged_plan(plans: Mapping[str, Plan], name: str) -> Plan:
    """The plan of a study with that `name`, and with all that the `plans` have.

    Each plan comes under the name of its folder, for the `InputError` that says why two of them
    cannot be merged. An entrant that has met a scenario in none of them gets a group there too.
    """
    _check_seeds(plans)
    scenarios, entrants, groups = _scenarios(plans), _entrants(plans), _groups(plans)
    study, labels, scenario_names = merged_study(list(plans.values()), name)
    known_absences = {(a.scenario, a.label): a for plan in plans.values() for a in plan.absences}
    merged: list[Group] = []
    absences: list[Absence] = []
    for scenario_name, budget in zip(scenario_names, budgets_of(study), strict=True):
        scenario = scenarios[scenario_name]
        for label in labels:
            if group := groups.get((scenario_name, label)):
                merged.append(replace(group, scenario=scenario, entrant=entrants[label]))
            elif absence := known_absences.get((scenario_name, label)):
                absences.append(absence)
            else:
                merged.append(_group_yet_to_run(scenario, entrants[label], budget, study.seed))
    bound = any(plan.bound for plan in plans.values())
    ordered = tuple(entrants[label] for label in labels)
    return Plan(study, ordered, tuple(merged), bound, tuple(absences))


def _check_seeds(plans: Mapping[str, Plan]) -> None:
    """Refuse plans whose runs are on different instances, since every test pairs them by run."""
    first_folder, first = next(iter(plans.items()))
    for folder, plan in plans.items():
        if plan.study.seed != first.study.seed:
            raise InputError(
                f"{first_folder} has the seed {first.study.seed}, and {folder} has "
                f"{plan.study.seed}. Their runs are on different instances, so they cannot be "
                "merged. For more runs, keep one seed and raise runs."
            )


def _scenarios(plans: Mapping[str, Plan]) -> dict[str, Scenario]:
    """Each scenario by its name. Raises `InputError` if a name has two meanings."""
    found: dict[str, tuple[str, Scenario, BudgetTable]] = {}
    for folder, plan in plans.items():
        for scenario, budget in zip(plan.scenarios, budgets_of(plan.study), strict=True):
            home, known, known_budget = found.setdefault(scenario.name, (folder, scenario, budget))
            if scenario.key != known.key:
                keys = (s.problem.model_dump(mode="json") for s in (known, scenario))
                cause = _differences(*keys) or "its files or its plug-ins differ"
            else:
                cause = _differences(known_budget.model_dump(), budget.model_dump())
            if cause:
                raise InputError(
                    f"The scenario '{scenario.name}' is not the same in {home} and in {folder}: "
                    f"{cause}. To have both, give one a [[scenario]] of another name, "
                    f"{_RENAMING_IS_FREE}."
                )
    first_home, first, _ = next(iter(found.values()))
    are_mixed_suites = all(plan.mixes_scores for plan in plans.values())
    for home, scenario, _ in found.values():
        if scenario.kind.measures[0] != first.kind.measures[0] and not are_mixed_suites:
            raise InputError(
                f"{first_home} is on {first.problem.kind}, and {home} on {scenario.problem.kind}. "
                "These have different scores, so they cannot be merged."
            )
    return {name: scenario for name, (_, scenario, _) in found.items()}


def _entrants(plans: Mapping[str, Plan]) -> dict[str, Entrant]:
    """Each entrant by its label. Raises `InputError` if a label has two meanings."""
    found: dict[str, tuple[str, Entrant]] = {}
    for folder, plan in plans.items():
        for entrant in plan.entrants:
            home, known = found.setdefault(entrant.label, (folder, entrant))
            if entrant.name != known.name:
                cause = f"it is {known.name} and {entrant.name}"
            elif entrant.fingerprint != known.fingerprint:
                cause = f"its code is {known.fingerprint[:12]} and {entrant.fingerprint[:12]}"
            else:
                cause = _differences(known.parameters, entrant.parameters)
            if cause:
                raise InputError(
                    f"The label '{entrant.label}' is not the same in {home} and in {folder}: "
                    f"{cause}. To have both, give one another label, {_RENAMING_IS_FREE}."
                )
            per_scenario = {**entrant.per_scenario, **known.per_scenario}
            found[entrant.label] = home, replace(known, per_scenario=per_scenario)
    return {label: entrant for label, (_, entrant) in found.items()}


def _groups(plans: Mapping[str, Plan]) -> dict[tuple[str, str], Group]:
    """Each group by its scenario's name and its label. Raises `InputError` if two keys differ."""
    found: dict[tuple[str, str], tuple[str, Group]] = {}
    for folder, plan in plans.items():
        for group in plan.groups:
            scenario, label = group.scenario.name, group.entrant.label
            home, known = found.setdefault((scenario, label), (folder, group))
            if cause := _differences(known.parameters, group.parameters):
                raise InputError(
                    f"The label '{label}' is not the same in {home} and in {folder}: on the "
                    f"scenario '{scenario}', {cause}. To have both, give one another label, "
                    f"{_RENAMING_IS_FREE}."
                )
            if group.key != known.key:
                raise InputError(
                    f"{home} and {folder} have '{label}' on the scenario '{scenario}' from "
                    "versions of wsnlab that compute it differently. Run the older study again."
                )
    return {names: group for names, (_, group) in found.items()}


def _group_yet_to_run(scenario: Scenario, entrant: Entrant, table: BudgetTable, seed: int) -> Group:
    """The group of an entrant from one plan on a scenario from another."""
    if table.iterations and not entrant.builtin:
        raise InputError(
            f"No folder has '{entrant.label}' on the scenario '{scenario.name}', and only its "
            "plug-in can say what a budget in iterations comes to there. Run that part too, and "
            "merge them all at once."
        )
    return Group.of(scenario, entrant, budget_for(table, entrant, scenario), seed)


def _differences(one: Mapping[str, Any], other: Mapping[str, Any]) -> str:
    """The keys in which two tables differ, as in "limit is 10 and 20". It is empty if none do."""

    def shown(value: Any) -> str:
        return "not set" if value is None else str(value)

    return ", ".join(
        f"{key} is {shown(one.get(key))} and {shown(other.get(key))}"
        for key in {**one, **other}
        if one.get(key) != other.get(key)
    )
