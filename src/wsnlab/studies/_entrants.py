"""Turning a study file's `[[algorithm]]` tables into entrants, and checking where each can run.

An *entrant* is an algorithm with a value for every parameter. A table whose parameters are swept
gives one for each combination, or *variant*. Every entrant must be able to run in every scenario,
except in a *suite*, a versioned benchmark study, where it may sit some out.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from wsnlab._errors import InputError, suggestion
from wsnlab.algorithms import Algorithm, Value, find, is_builtin, names
from wsnlab.plugins import fingerprint
from wsnlab.problems import KINDS, RESERVED_KINDS, declaration_of
from wsnlab.schema import SettingError, folded
from wsnlab.studies._plan import Absence, Entrant, Plan
from wsnlab.studies._scenario import Scenario
from wsnlab.studies._settings import mixes_kinds, scenario_names
from wsnlab.studies._study import AlgorithmTable, Study, source_of
from wsnlab.studies._variants import Variant, variants_of

_log = logging.getLogger("wsnlab")


def entrants_of(study: Study) -> list[Entrant]:
    """The study's algorithms, with every parameter checked. Its plug-ins must be loaded."""
    entrants: dict[str, Entrant] = {}
    fingerprints: dict[Algorithm, str] = {}
    for variant in variants_of(study):
        table = variant.table
        try:
            algorithm = _algorithm_for(table, study)
            values = _values(algorithm, table.parameters)
            per_scenario = _values_per_scenario(algorithm, variant, study)
            label = replace(variant, base=table.label or algorithm.name).label
            if label in entrants and not variant.swept:
                raise SettingError(f"'{label}' is used twice. Give each its own label", "label")
        except SettingError as error:
            raise source_of(study).error(("algorithm", variant.index, *error.key), error) from None
        try:
            swept = _values(algorithm, variant.swept)
            for written in variant.swept:
                name = parameter_named(algorithm, written)
                values[name] = swept[name]
            if label in entrants:
                raise SettingError(f"'{label}' comes twice", next(iter(variant.swept)))
        except SettingError as error:
            key = variant.origins[str(error.key[0])]
            raise source_of(study).error(("sweep", key), error) from None
        if algorithm not in fingerprints:
            fingerprints[algorithm] = fingerprint(algorithm)
        code = fingerprints[algorithm] + _revised(algorithm, [values, *per_scenario.values()])
        entrants[label] = Entrant(
            label,
            algorithm.name,
            values,
            code,
            algorithm.geometric,
            per_scenario,
            algorithm.compiled,
        )
    return list(entrants.values())


def _revised(algorithm: Algorithm, settings: Sequence[Mapping[str, Value]]) -> str:
    """The revisions of the parameters that any of the settings takes away from their defaults."""
    return "".join(
        f", {name} {parameter.revision}"
        for name, parameter in algorithm.parameters.items()
        if parameter.revision > 1
        and any(values.get(name, parameter.default) != parameter.default for values in settings)
    )


def absences_from(
    study: Study, scenario: Scenario, entrants: Sequence[Entrant]
) -> dict[Entrant, Absence]:
    """The entrants that cannot run in a suite's scenario, each with the reason.

    Outside a suite, or if none of them can run there, this raises `InputError` instead.
    """
    causes = {entrant: cause for entrant in entrants if (cause := _refusal(scenario, entrant))}
    if not study.suite or len(causes) == len(entrants):
        check_suited(study, scenario, entrants)
    return {e: Absence(scenario.name, e.label, cause) for e, cause in causes.items()}


def check_entered(plan: Plan) -> None:
    """Raise `InputError` if one of a suite's algorithms can run in none of its scenarios."""
    for variant, entrant in zip(variants_of(plan.study), plan.entrants, strict=True):
        if not plan.entered(entrant.label):
            cause = next(a.cause for a in plan.absences if a.label == entrant.label)
            cause = f"'{entrant.name}' can enter no scenario: it {cause}"
            raise source_of(plan.study).error(("algorithm", variant.index, "name"), cause)


def check_suited(study: Study, scenario: Scenario, entrants: Sequence[Entrant]) -> None:
    """Raise `InputError` if one of the study's algorithms cannot run in that scenario."""
    for variant, entrant in zip(variants_of(study), entrants, strict=True):
        if cause := _refusal(scenario, entrant):
            where = f" (in the scenario '{scenario.name}')" if scenario.settings else ""
            cause = f"'{entrant.name}' {cause}{where}"
            raise source_of(study).error(("algorithm", variant.index, "name"), cause)


def _refusal(scenario: Scenario, entrant: Entrant) -> str | None:
    """Why an entrant cannot run in a scenario, or None if it can."""
    needs = entrant.algorithm.needs
    return scenario.kind.refusal(needs) or scenario.kind.refusal_here(needs)


def _algorithm_for(table: AlgorithmTable, study: Study) -> Algorithm:
    """The algorithm that an `[[algorithm]]` names. Raises `SettingError`.

    A suite's baselines, which go by their own names, are built-ins even if a plug-in has the name.
    """
    name = table.name if table.name in names() else folded(table.name)
    try:
        algorithm = find(name, builtin=bool(study.suite) and table.label in (None, table.name))
    except InputError as error:
        raise SettingError(str(error), "name") from None
    settled = not mixes_kinds(study) and study.problem.kind not in KINDS.keys() - RESERVED_KINDS
    if settled and (cause := declaration_of(study.problem).refusal(algorithm.needs)):
        raise SettingError(f"'{table.name}' {cause}", "name")
    if is_builtin(name) and not algorithm.builtin and not study.suite:
        _log.warning("%s is used in place of the built-in of that name.", algorithm.title)
    return algorithm


def parameter_named(algorithm: Algorithm, key: str) -> str:
    """The declared name that a key means. Raises `SettingError`."""
    if (name := key if key in algorithm.parameters else folded(key)) not in algorithm.parameters:
        hint = suggestion(key, algorithm.parameters)
        raise SettingError(f"{algorithm.name} has no such parameter. {hint}", key)
    return name


def _values(algorithm: Algorithm, given: Mapping[str, Any]) -> dict[str, Value]:
    """The algorithm's defaults, overridden by the `given` values. Raises `SettingError`."""
    values = algorithm.defaults
    for key, value in given.items():
        name = parameter_named(algorithm, key)
        try:
            values[name] = algorithm.parameters[name].checked(value)
        except ValueError as error:
            raise SettingError(str(error), key) from None
    return values


def _values_per_scenario(
    algorithm: Algorithm, variant: Variant, study: Study
) -> dict[str, dict[str, Value]]:
    """The checked `per_scenario` of an `[[algorithm]]`. Raises `SettingError`."""
    tables = variant.table.per_scenario
    scenarios = scenario_names(study) if tables else []
    swept = {folded(key) for key in variant.swept}
    found: dict[str, dict[str, Value]] = {}
    for scenario, given in tables.items():
        try:
            if scenario not in scenarios:
                raise SettingError(f"is no scenario. {suggestion(scenario, scenarios)}")
            if not isinstance(given, dict):
                raise SettingError("must be a table of parameters")
            for key in given:
                if folded(key) in swept:
                    raise SettingError("is also in the [sweep]", key)
            values = _values(algorithm, given)
        except SettingError as error:
            raise SettingError(str(error), "per_scenario", scenario, *error.key) from None
        names = [parameter_named(algorithm, key) for key in given]
        found[scenario] = {name: values[name] for name in names}
    return found
