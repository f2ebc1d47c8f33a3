"""`[[scenario]]` and `[sweep]`: the settings of the problem and the budget that a study covers."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from wsnlab._errors import suggestion
from wsnlab._limits import MAX_TRIALS
from wsnlab.problems import (
    RESERVED_KINDS,
    Keys,
    ProblemTable,
    declaration_of,
    formula,
    is_built_in,
    names_plugins,
    problem_table,
)
from wsnlab.schema import SettingError, folded, refusal
from wsnlab.studies._source import Key
from wsnlab.studies._study import BudgetTable, Study, source_of
from wsnlab.studies._variants import problem_sweep

# What the store takes for a trial of twenty sensors, and what its search and tracking take.
_TRIAL_BYTES, _TRIAL_SECONDS = 4000, 0.02
# A scenario that gives either of these replaces both of the study's.
_UNITS = {"evaluations", "iterations"}


@dataclass(frozen=True)
class Setting:
    """One scenario's keys, merged and checked, before any file is read.

    `changes` are the keys that its `[[scenario]]` and the `[sweep]` gave it, and `origins` tells
    where in the study's file each of those came from.
    """

    name: str
    changes: Mapping[str, Any]
    origins: Mapping[str, Key]
    problem: Keys
    budget: BudgetTable
    seed: int

    def key(self, name: str | int) -> Key:
        """Where in the study's file a key of the problem or the budget is, for an error."""
        table = "budget" if name in BudgetTable.model_fields else "problem"
        return self.origins.get(str(name), (table, name))


def check_size(study: Study, trials: int, key: Key) -> None:
    """Refuse more trials than one study may have."""
    if trials > MAX_TRIALS:
        raise source_of(study).error(
            key,
            f"that makes {trials:,} trials, past the limit of {MAX_TRIALS:,}. They need about "
            f"{trials * _TRIAL_BYTES / 1e9:,.0f} GB, and {trials * _TRIAL_SECONDS / 3600:,.0f} "
            "hours of one core or more. Split the study",
        )


def scenario_count(study: Study) -> int:
    """How many settings `settings_of` gives, without making them."""
    return max(1, len(study.scenario)) * math.prod(map(len, problem_sweep(study).values()))


def scenario_names(study: Study) -> list[str]:
    """The name of each of `settings_of`. It needs no plug-in."""
    check_size(study, scenario_count(study), ("sweep",))
    return [name for name, _, _ in _variations(study)]


def settings_of(study: Study) -> list[Setting]:
    """Each `[[scenario]]` at each point of the `[sweep]`."""
    check_size(study, scenario_count(study), ("sweep",))
    settings: dict[str, Setting] = {}
    for name, changes, origins in _variations(study):
        if name in settings:
            raise source_of(study).error(
                ("scenario",) if study.scenario else ("sweep",), f"'{name}' comes twice"
            )
        settings[name] = _merged(study, name, changes, origins)
    found = list(settings.values())
    _check_comparable(study, found)
    # A key may lie idle in some scenarios. Idle in all, it is a mistake, such as a missing `model`.
    idle = set.intersection(*(idle_keys(setting.problem) for setting in found))
    for setting in found:
        problem = setting.problem
        for key in sorted(idle & problem.model_dump(exclude_defaults=True).keys()):
            cause = f"means nothing for {declaration_of(problem).deciding(problem, key)}"
            raise source_of(study).error(setting.key(key), cause)
    return found


def budgets_of(study: Study) -> list[BudgetTable]:
    """The budget of each of `settings_of`. It needs no plug-in."""
    return [BudgetTable(**_budget_keys(study, changes)) for _, changes, _ in _variations(study)]


def scenario_changes(study: Study) -> dict[str, dict[str, Any]]:
    """The keys that each of `settings_of` changes, by its name. It needs no plug-in."""
    return {name: changes for name, changes, _ in _variations(study)}


def idle_keys(problem: Keys) -> set[str]:
    """The keys of a `[problem]` table that mean nothing, given its kind and its other values."""
    every_key = {*type(problem).model_fields, *(problem.model_extra or ())}
    return every_key - declaration_of(problem).used_keys(problem)


def _check_comparable(study: Study, settings: list[Setting]) -> None:
    """Refuse kinds with different scores, except in a suite, which compares them by ranks alone."""
    if study.suite and not study.published:
        return
    first = settings[0].problem
    for setting in settings:
        own = setting.problem
        if declaration_of(own).score_measure(own) != declaration_of(first).score_measure(first):
            key, cause = "kind", f"{own.kind} and {first.kind}"
            if own.kind == first.kind:
                key, cause = "required", "scenarios with it and without it"
            cause += (
                " have different scores. They need a study each, or one with a [suite] and no "
                "[published]"
            )
            place = setting if key in setting.changes else settings[0]
            raise source_of(study).error(place.key(key), cause)


def needs_plugins(study: Study) -> bool:
    """Whether any scenario's problem may name code that is not built in."""
    if study.problem.kind not in RESERVED_KINDS or mixes_kinds(study):
        return True
    check_size(study, scenario_count(study), ("sweep",))
    changes = (changes for _, changes, _ in _variations(study))
    return names_plugins(study.problem.model_dump()) or any(map(names_plugins, changes))


def mixes_kinds(study: Study) -> bool:
    """Whether any scenario has a `kind` of its own."""
    tables = study.sweep, *(scenario.model_extra or {} for scenario in study.scenario)
    return any(folded(key) == "kind" for table in tables for key in table)


def varies(study: Study, key: str) -> bool:
    """Whether the first scenario gives that key a value of its own."""
    _, changes, _ = next(_variations(study))
    return key in changes


def _variations(study: Study) -> Iterator[tuple[str, dict[str, Any], dict[str, Key]]]:
    """The name, the changed keys and their origins, of each scenario at each swept point."""
    sweep = problem_sweep(study)
    for index, table in enumerate(study.scenario or [None]):
        given = table.model_extra if table else None
        fixed = {folded(key): value for key, value in (given or {}).items()}
        for point in itertools.product(*sweep.values()):
            swept = dict(zip(map(folded, sweep), point, strict=True))
            for key in swept.keys() & fixed.keys():
                raise source_of(study).error(("scenario", index, key), "is also in the [sweep]")
            origins: dict[str, Key] = {key: ("scenario", index, key) for key in fixed}
            origins |= {key: ("sweep", key) for key in swept}
            parts = [table.name] if table else []
            parts += [f"{key}={_shown(key, value)}" for key, value in swept.items()]
            yield ", ".join(parts) or "default", fixed | swept, origins


def _shown(key: str, value: Any) -> str:
    """A swept value, in a scenario's name. A file with settings shows as "site.gpkg north"."""
    if isinstance(value, list | tuple) and value and all(isinstance(v, dict) for v in value):
        return " + ".join(" ".join(map(str, table.values())) for table in value)
    if not isinstance(value, dict):
        return str(value)
    if key == "objective" and all(type(weight) in (int, float) for weight in value.values()):
        return formula(value)
    if key == "pareto":
        return " + ".join(f"{name} {ends}" for name, ends in value.items())
    return " ".join(map(str, value.values()))


def _budget_keys(study: Study, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of the study's budget, with a scenario's changes."""
    budget = study.budget.model_dump(exclude=_UNITS if changes.keys() & _UNITS else None)
    return budget | {key: changes[key] for key in changes if key in BudgetTable.model_fields}


def _merged(study: Study, name: str, changes: dict[str, Any], origins: dict[str, Key]) -> Setting:
    """The study's problem and budget with one scenario's changes, checked."""
    keys = study.problem.model_dump(exclude_unset=True)
    keys |= {key: changes[key] for key in changes if key not in BudgetTable.model_fields}
    if is_built_in(folded(keys.get("kind", study.problem.kind))):
        _check_known(study, origins)
    try:
        problem, budget = problem_table(keys), BudgetTable(**_budget_keys(study, changes))
    except ValidationError as error:
        location, _ = refusal(error)
        refused = str(location[0])
        table = origins.get(refused, ("problem", refused))[:-1]
        raise source_of(study).explain(error, table) from None
    setting = Setting(name, changes, origins, problem, budget, study.seed)
    try:
        declaration_of(problem).check(problem)
    except SettingError as error:
        where = f" (in the scenario '{name}')" if changes else ""
        raise source_of(study).error(setting.key(error.key[0]), f"{error}{where}") from None
    return setting


def _check_known(study: Study, origins: Mapping[str, Key]) -> None:
    """Refuse a key of a scenario or the sweep that neither a built-in kind nor the budget has."""
    known = {*ProblemTable.model_fields, *BudgetTable.model_fields}
    for key, origin in origins.items():
        if key not in known:
            hint = suggestion(key, known)
            cause = f"is no key of the problem or the budget that can vary. {hint}"
            if origin[0] == "sweep":
                cause += f' For an algorithm\'s parameter, write "LABEL.{key}".'
            raise source_of(study).error(origin, cause)
