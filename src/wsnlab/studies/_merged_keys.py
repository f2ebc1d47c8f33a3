"""The keys of one study that has the algorithms and the scenarios of several others.

The report prints these keys, and a bundle holds them, so they must give the merged trials when they
are run. Where the studies are slices of one, their tables and sweeps are simply joined. Otherwise
each algorithm, or each scenario, is written out in a table of its own.

A *plan* is a study expanded into its trials, and an *entrant* is an algorithm with a value for each
parameter. Entrants that share a label, and scenarios that share a name, are known to be the same.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wsnlab.studies._plan import Plan
from wsnlab.studies._settings import budgets_of, scenario_changes
from wsnlab.studies._study import BudgetTable, Study
from wsnlab.studies._variants import problem_sweep, variants_of


@dataclass(frozen=True)
class _Joined:
    """Some of a study's keys, their part of its `[sweep]`, and the names that they expand to."""

    keys: dict[str, Any]
    sweep: dict[str, list[Any]]
    names: list[str]


def merged_study(plans: Sequence[Plan], name: str) -> tuple[Study, list[str], list[str]]:
    """A study with all that the plans have, and in its order their labels and scenarios' names."""
    algorithms = _joined_algorithms(plans) or _listed_algorithms(plans)
    scenarios = _joined_scenarios(plans) or _listed_scenarios(plans)
    given = [plan.study.to_dict() for plan in plans]
    keys = _first_of_each(given) | algorithms.keys | scenarios.keys
    keys |= {"name": name, "sweep": scenarios.sweep | algorithms.sweep}
    keys["runs"] = max(plan.study.runs for plan in plans)
    keys["plugins"] = _distinct(file for plan in plans for file in plan.study.plugins)
    if "time_limit" in keys:
        keys["time_limit"] = max(plan.study.time_limit for plan in plans)
    if "suite" in keys:
        tuned = _first_of_each(one.get("suite", {}).get("tuned", {}) for one in given)
        keys["suite"] = keys["suite"] | {"tuned": tuned}
    keys["tune"] = _first_of_each(one.get("tune", {}) for one in given)
    if not algorithms.sweep:
        # The ranges under a swept algorithm's own label now belong to no label.
        keys["tune"] = {
            key: value
            for key, value in keys["tune"].items()
            if key in algorithms.names or not isinstance(value, dict)
        }
    filled = {
        key: value for key, value in keys.items() if key == "problem" or value not in ([], {})
    }
    return Study(**filled), algorithms.names, scenarios.names


def _joined_algorithms(plans: Sequence[Plan]) -> _Joined | None:
    """The studies' `[[algorithm]]` tables and sweeps, unless together they give other entrants."""
    tables: dict[str, dict[str, Any]] = {}
    labels: dict[str, str] = {}  # each entrant's, by its label as the study spells it
    sweeps = []
    for plan in plans:
        keys = plan.study.to_dict()
        for table in keys["algorithm"]:
            if tables.setdefault(table.get("label", table["name"]), table) != table:
                return None
        sweeps.append({key: values for key, values in keys.get("sweep", {}).items() if "." in key})
        for variant, entrant in zip(variants_of(plan.study), plan.entrants, strict=True):
            labels[variant.label] = entrant.label
    keys, sweep = {"algorithm": list(tables.values())}, _joined_sweeps(sweeps)
    joined = [variant.label for variant in variants_of(plans[0].study.replace(**keys, sweep=sweep))]
    if set(joined) != labels.keys() or len(set(labels.values())) < len(joined):
        return None
    return _Joined(keys, sweep, [labels[label] for label in joined])


def _listed_algorithms(plans: Sequence[Plan]) -> _Joined:
    """An `[[algorithm]]` for each entrant, with all its parameters."""
    tables: dict[str, dict[str, Any]] = {}
    for entrant in (entrant for plan in plans for entrant in plan.entrants):
        first = {"name": entrant.name, "label": entrant.label, **entrant.parameters}
        table = tables.setdefault(entrant.label, first)
        if entrant.per_scenario:
            table.setdefault("per_scenario", {}).update(entrant.per_scenario)
    return _Joined({"algorithm": list(tables.values())}, {}, list(tables))


def _joined_scenarios(plans: Sequence[Plan]) -> _Joined | None:
    """The studies' `[[scenario]]` tables and sweeps, unless together they give other scenarios."""
    first = plans[0].study.to_dict()
    tables: dict[str, dict[str, Any]] = {}
    names: dict[str, str] = {}  # each scenario's, by the name that the stored study gives it
    sweeps = []
    for plan in plans:
        keys = plan.study.to_dict()
        if any(keys.get(table) != first.get(table) for table in ("problem", "budget")):
            return None
        for table in keys.get("scenario", ()):
            if tables.setdefault(table["name"], table) != table:
                return None
        sweeps.append({key: keys["sweep"][key] for key in problem_sweep(plan.study)})
        for name, scenario in zip(scenario_changes(plan.study), plan.scenarios, strict=True):
            names[name] = scenario.name
    if any(list(sweep) != list(sweeps[0]) for sweep in sweeps):
        return None
    keys, sweep = {"scenario": list(tables.values())}, _joined_sweeps(sweeps)
    joined = scenario_changes(plans[0].study.replace(**keys, sweep=sweep))
    if joined.keys() != names.keys():
        return None
    return _Joined(keys, sweep, [names[name] for name in joined])


def _listed_scenarios(plans: Sequence[Plan]) -> _Joined:
    """A `[[scenario]]` for each scenario. `[problem]` and `[budget]` have what all share."""
    settings: dict[str, dict[str, Any]] = {}
    for plan in plans:
        study = plan.study
        each = zip(plan.scenarios, scenario_changes(study).values(), budgets_of(study), strict=True)
        for scenario, changes, budget in each:
            keys = study.to_dict()["problem"] | changes | budget.model_dump(exclude_none=True)
            settings.setdefault(scenario.name, keys)
    first = next(iter(settings.values()))
    shared = {
        key: value
        for key, value in first.items()
        if all(keys.get(key) == value for keys in settings.values())
    }
    budget_keys = {key: value for key, value in shared.items() if key in BudgetTable.model_fields}
    problem = {key: value for key, value in shared.items() if key not in budget_keys}
    tables = [
        {"name": name} | {key: value for key, value in keys.items() if key not in shared}
        for name, keys in settings.items()
    ]
    keys = {"problem": problem, "budget": budget_keys, "scenario": tables}
    return _Joined(keys, {}, list(settings))


def _joined_sweeps(sweeps: Sequence[Mapping[str, Sequence[Any]]]) -> dict[str, list[Any]]:
    """A sweep with each value that any of these has for each key."""
    return {
        key: _distinct(value for sweep in sweeps for value in sweep.get(key, ()))
        for key in _first_of_each(sweeps)
    }


def _first_of_each(tables: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Every key of the tables, with its value in the first that has it."""
    found: dict[str, Any] = {}
    for table in tables:
        for key, value in table.items():
            found.setdefault(key, value)
    return found


def _distinct(values: Iterable[Any]) -> list[Any]:
    """The values in order, each once. They may be lists or tables, which no set can hold."""
    found: list[Any] = []
    for value in values:
        if value not in found:
            found.append(value)
    return found
