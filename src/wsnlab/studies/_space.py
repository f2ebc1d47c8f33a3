"""The search space of tuning: which parameters of each algorithm are searched, and over what.

An *entrant* is one of a study's algorithms, with values for its parameters. A parameter is searched
over its declared range, `tune`, unless the study sets or sweeps it. The study's `[tune.LABEL]` may
give another range. A parameter's `when` has the values that others must have for it to matter.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from wsnlab._errors import InputError, suggestion
from wsnlab.algorithms import Parameter, Value
from wsnlab.schema import SettingError
from wsnlab.studies._entrants import parameter_named
from wsnlab.studies._plan import Entrant, Plan
from wsnlab.studies._settings import check_size, settings_of
from wsnlab.studies._study import source_of
from wsnlab.studies._tune_table import TuneTable
from wsnlab.studies._variants import Variant, variants_of

_FORM = "write { low = 1, high = 9 }, with log = true if need be, or a list of choices"
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True, eq=False)
class Space:
    """One entrant's search space.

    Each of the `parameters` is searched over its `tune`. All others keep the entrant's values.
    With a `scenario`, the space is for the scenario of that name alone.
    """

    entrant: Entrant
    parameters: Mapping[str, Parameter]
    scenario: str | None = None

    def setting(self, changes: Mapping[str, Value]) -> dict[str, Value]:
        """The entrant's parameters with some changes, less those that would have no effect."""
        own = self.entrant.parameters
        values = {**own, **changes}
        return values | {name: own[name] for name in self.idle(values)}

    def idle(self, values: Mapping[str, Value]) -> list[str]:
        """The searched parameters that `when` rules out, given these values of all of them."""
        ruled_out = _ruled_out(self.entrant, lambda name, wanted: values[name] == wanted)
        return [name for name in self.parameters if name in ruled_out]


def spaces_of(plan: Plan) -> list[Space]:
    """The search space of each entrant that has something to tune. Raises `InputError`.

    With `per_scenario`, an entrant has a space for each of several scenarios.
    """
    study = plan.study
    for setting in settings_of(study):
        if setting.budget.iterations:
            raise source_of(study).error(
                setting.key("iterations"),
                "tuning needs a budget in evaluations. In iterations, a larger colony or swarm "
                "would win just by spending more",
            )
        if study.tune.target == "anytime" and not setting.budget.evaluations:
            cause = 'the target "anytime" needs a budget in evaluations, over which it is a mean'
            raise source_of(study).error(("tune", "target"), cause)
    if plan.mixes_scores and not study.tune.per_scenario:
        cause = "the scenarios have different scores, which have no mean. Set it to true"
        raise source_of(study).error(("tune", "per_scenario"), cause)
    spaces = declared_spaces(plan)
    if study.tune.per_scenario and len(plan.scenarios) > 1:
        spaces = [
            Space(space.entrant.in_scenario(name), space.parameters, name)
            for space in spaces
            for name in plan.entered(space.entrant.label)
        ]
    doubts: list[str] = []
    spaces = [space for space in (_reachable(s, doubts) for s in spaces) if space.parameters]
    for doubt in dict.fromkeys(doubts):
        _log.warning("%s", doubt)
    if not spaces:
        raise _nothing_to_tune(plan)
    by_label = {space.entrant.label: space for space in spaces}
    for entrant, variant in zip(plan.entrants, variants_of(study), strict=True):
        if entrant.label in by_label and not entrant.builtin:
            _warn_of_unsearched_choices(by_label[entrant.label], _set_by_study(entrant, variant))
    groups = sum(1 if space.scenario else len(plan.scenarios) for space in spaces)
    check_size(study, groups * study.tune.trials * study.tune.runs, ("tune",))
    return spaces


def _nothing_to_tune(plan: Plan) -> InputError:
    """The error for a study in which no algorithm has a parameter left to search."""
    source, opening = source_of(plan.study), "there is nothing to tune"
    plugins = [entrant for entrant in plan.entrants if not entrant.builtin]
    for entrant in plugins:
        if not any(parameter.tune for parameter in entrant.algorithm.parameters.values()):
            return InputError(
                f"{source.name}: {opening}, since '{entrant.label}' declares no range. Give a "
                "parameter a default such as wsnlab.param(2.0, tune=(0.1, 20.0))."
            )
    if plan.study.suite and plan.study.suite.tuned and not plugins:
        cause = "since its algorithms are tuned already. Add yours with --plugin FILE"
        return InputError(f"{source.name}: {opening}, {cause}.")
    return source.error(
        ("algorithm",),
        f"{opening}: each parameter that has a range is set here, or has no effect with what is "
        "set. Leave one out, or give it a range under [tune.LABEL]",
    )


def _set_by_study(entrant: Entrant, variant: Variant) -> set[str]:
    """The parameters to which the study gives a value: in a table, a sweep or some scenarios."""
    keys = [*variant.table.parameters, *variant.swept]
    return _set_per_scenario(entrant) | {parameter_named(entrant.algorithm, key) for key in keys}


def _set_per_scenario(entrant: Entrant) -> set[str]:
    """The parameters whose values differ between scenarios."""
    return {name for values in entrant.per_scenario.values() for name in values}


def _warn_of_unsearched_choices(space: Space, fixed: set[str]) -> None:
    """Warn of a plug-in's parameter whose `choices` its author may have meant to be searched."""
    entrant = space.entrant
    for name, parameter in entrant.algorithm.parameters.items():
        is_decided = parameter.tune or name in fixed or name in space.parameters
        if parameter.choices and not is_decided:
            _log.warning(
                "'%s': %s is not searched, since `choices` only says what is allowed. To search "
                "them, give tune=%r.",
                *(entrant.label, name, list(parameter.choices)),
            )


def declared_spaces(plan: Plan) -> list[Space]:
    """Each entrant's search space, checking the `[tune]` table alone."""
    study = plan.study
    overrides = study.tune.ranges
    variants = list(variants_of(study))
    labels = [*(e.label for e in plan.entrants), *(v.base for v in variants if v.swept)]
    for label, table in overrides.items():
        if label not in labels:
            hint = suggestion(label, [*labels, *TuneTable.model_fields])
            raise source_of(study).error(("tune", label), f"is neither a key nor a label. {hint}")
        if not isinstance(table, dict):
            raise source_of(study).error(("tune", label), "must be a table of ranges")
    spaces = []
    for entrant, variant in zip(plan.entrants, variants, strict=True):
        algorithm = entrant.algorithm
        swept = {parameter_named(algorithm, key) for key in variant.swept}
        fixed = _set_by_study(entrant, variant)
        searched = {n: p for n, p in algorithm.parameters.items() if p.tune and n not in fixed}
        label = entrant.label if entrant.label in overrides or not swept else variant.base
        for key, given in overrides.get(label, {}).items():
            try:
                name = parameter_named(algorithm, key)
                if name in swept:
                    raise SettingError("is also in the [sweep]")
                if name in _set_per_scenario(entrant) and not study.tune.per_scenario:
                    raise SettingError("differs between scenarios. Set per_scenario under [tune]")
                searched[name] = _ranged(algorithm.parameters[name], given)
            except ValueError as error:
                raise source_of(study).error(("tune", label, key), error) from None
        if searched:
            spaces.append(Space(entrant, searched))
    return spaces


def _reachable(space: Space, doubts: list[str]) -> Space:
    """The space less the parameters that no candidate could give an effect. Adds to `doubts`."""
    label = space.entrant.label

    def possible(name: str, wanted: Value) -> bool:
        """Whether any candidate could give that parameter the wanted value."""
        if not (parameter := space.parameters.get(name)):
            return space.entrant.parameters[name] == wanted
        span: Any = parameter.tune
        if parameter.categorical:
            return wanted in span
        return parameter.kind is int and isinstance(wanted, int) and span[0] <= wanted <= span[1]

    idle = _ruled_out(space.entrant, possible)
    for name, parameter in space.parameters.items():
        for other in parameter.when.keys() - space.entrant.parameters.keys():
            doubts.append(f"'{label}': the `when` of {name} names {other}, which is no parameter.")
        if name in idle:
            needed = " and ".join(
                f"{k} = {' or '.join(map(repr, v))}" for k, v in parameter.when.items()
            )
            doubts.append(f"'{label}': {name} is not tuned, since it matters only with {needed}.")
    return replace(space, parameters={n: p for n, p in space.parameters.items() if n not in idle})


def _ruled_out(entrant: Entrant, holds: Callable[[str, Value], bool]) -> set[str]:
    """The parameters whose `when` fails, or depends on a parameter that is itself ruled out.

    `holds(name, value)` says whether the parameter of that name has, or may have, that value.
    """
    declared = entrant.algorithm.parameters
    idle: set[str] = set()
    for _ in declared:  # a chain of conditions is no longer than this
        for name, parameter in declared.items():
            for other, wanted in parameter.when.items():
                if other in declared and (
                    other in idle or not any(holds(other, v) for v in wanted)
                ):
                    idle.add(name)
    return idle


def _ranged(parameter: Parameter, given: Any) -> Parameter:
    """The parameter with the range or choices `given` under `[tune.LABEL]`. Raises `ValueError`."""
    if isinstance(given, dict) and given.keys() == {"choices"}:
        given = given["choices"]
    if isinstance(given, list | tuple):
        choices = tuple(dict.fromkeys(map(parameter.checked, given)))
        if not choices:
            raise SettingError("the list of choices is empty")
        return replace(parameter, tune=choices, choices=choices, log=False)
    if parameter.categorical:
        raise SettingError(f"must be a list of choices among: {parameter.allowed}")
    if not isinstance(given, dict) or given.keys() - {"log"} != {"low", "high"}:
        raise SettingError(f"is not a range: {_FORM}")
    low, high = (parameter.checked(given[end]) for end in ("low", "high"))
    log = given.get("log", False)
    if not isinstance(log, bool):
        raise SettingError("log must be true or false")
    if float(low) >= float(high):
        raise SettingError(f"the range is empty: low ({low}) must be less than high ({high})")
    if log and float(low) <= 0:
        raise SettingError(f"a logarithmic range must lie above 0, but low is {low}")
    return replace(parameter, tune=(low, high), log=log)
