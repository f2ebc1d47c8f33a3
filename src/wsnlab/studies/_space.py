"""`[tune.LABEL]`: which parameters of each algorithm are searched, and over what."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from wsnlab._errors import suggestion
from wsnlab.algorithms import Parameter, find
from wsnlab.studies._entrants import parameter_named
from wsnlab.studies._model import SettingError
from wsnlab.studies._plan import Entrant, Plan
from wsnlab.studies._settings import check_size, settings_of

_FORM = "write { low = 1, high = 9 }, with log = true if need be, or a list of choices"


@dataclass(frozen=True, eq=False)
class Space:
    """Each of the `parameters` is searched over its `tune`. All others stay as the entrant's."""

    entrant: Entrant
    parameters: Mapping[str, Parameter]


def spaces_of(plan: Plan) -> list[Space]:
    """One for each entrant that has something to tune. Raises `InputError`."""
    study = plan.study
    for setting in settings_of(study):
        if setting.budget.iterations:
            raise study._source.error(
                setting.key("iterations"),
                "tuning needs a budget in evaluations. In iterations, a larger colony or swarm "
                "would win just by spending more",
            )
    spaces = declared_spaces(plan)
    if not spaces:
        raise study._source.error(
            ("algorithm",),
            "there is nothing to tune: every parameter with a range is set here. Remove it, or "
            "name it under [tune.LABEL]",
        )
    check_size(
        study, len(spaces) * len(plan.scenarios) * study.tune.trials * study.tune.runs, ("tune",)
    )
    return spaces


def declared_spaces(plan: Plan) -> list[Space]:
    """The same, but checking the `[tune]` table alone."""
    study, overrides = plan.study, plan.study.tune.model_extra or {}
    labels = [entrant.label for entrant in plan.entrants]
    for label, table in overrides.items():
        if label not in labels:
            hint = suggestion(label, [*labels, "trials", "runs"])
            raise study._source.error(("tune", label), f"is neither a key nor a label. {hint}")
        if not isinstance(table, dict):
            raise study._source.error(("tune", label), "must be a table of ranges")
    spaces = []
    for entrant, table in zip(plan.entrants, study.algorithm, strict=True):
        algorithm = find(entrant.name)
        fixed = {parameter_named(algorithm, key) for key in table.model_extra or {}}
        searched = {n: p for n, p in algorithm.parameters.items() if p.tune and n not in fixed}
        for key, given in overrides.get(entrant.label, {}).items():
            try:
                name = parameter_named(algorithm, key)
                searched[name] = _ranged(algorithm.parameters[name], given)
            except ValueError as error:
                raise study._source.error(("tune", entrant.label, key), error) from None
        if searched:
            spaces.append(Space(entrant, searched))
    return spaces


def _ranged(parameter: Parameter, given: Any) -> Parameter:
    if isinstance(given, dict) and given.keys() == {"choices"}:
        given = given["choices"]
    if isinstance(given, list | tuple):
        if not (choices := tuple(dict.fromkeys(map(parameter.checked, given)))):
            raise SettingError("the list of choices is empty")
        return replace(parameter, tune=choices, choices=choices, log=False)
    if parameter.categorical:
        raise SettingError(f"must be a list of choices among: {parameter.allowed}")
    if not isinstance(given, dict) or not {"low", "high"} <= given.keys() <= {"low", "high", "log"}:
        raise SettingError(f"is not a range: {_FORM}")
    low, high = (parameter.checked(given[end]) for end in ("low", "high"))
    if not isinstance(log := given.get("log", False), bool):
        raise SettingError("log must be true or false")
    if float(low) >= float(high):
        raise SettingError(f"the range is empty: low ({low}) must be less than high ({high})")
    if log and float(low) <= 0:
        raise SettingError(f"a logarithmic range must lie above 0, but low is {low}")
    return replace(parameter, tune=(low, high), log=log)
