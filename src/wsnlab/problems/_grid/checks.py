"""Whether a grid's sensing model and objective can be used, and which plug-ins they name."""

import logging
from collections.abc import Mapping

from wsnlab._errors import suggestion
from wsnlab.coverage import MODELS
from wsnlab.plugins import Plugin, registered
from wsnlab.problems._grid.keys import GridKeys
from wsnlab.problems._kind import require
from wsnlab.problems._own import MEASURES, UserMeasure, UserModel
from wsnlab.schema import SettingError, folded

_log = logging.getLogger("wsnlab")


def check_model(keys: GridKeys, kind: str, models: tuple[str, ...]) -> None:
    """`models` are the built-in ones that the kind has."""
    if keys.model in MODELS and keys.model not in models:
        raise SettingError(f"the {kind} problem has no {keys.model} model", "model")
    named_plugins(keys)
    require(keys, *(key for key in ("uncertainty", "threshold") if key in keys.sensing_keys))
    if "uncertainty" in keys.sensing_keys and (keys.uncertainty or 0) >= (keys.radius or 0):
        raise SettingError(f"must be less than the radius, {keys.radius:g}", "uncertainty")


def named_plugins(keys: GridKeys) -> list[Plugin]:
    """Raises `SettingError` for a name that nothing has registered."""
    measures = sorted(set(keys.objective or ()) - set(MEASURES))
    found = [_find(UserMeasure, name, MEASURES, "objective") for name in measures]
    return (
        found if keys.model in MODELS else [*found, _find(UserModel, keys.model, MODELS, "model")]
    )


def warn_of_signs(weights: Mapping[str, float], better: Mapping[str, str]) -> None:
    """A lost minus sign would have every search go the wrong way."""
    for name, weight in weights.items():
        if weight and (weight > 0) != (better[name] == "higher"):
            _log.warning(
                "problem.objective: %s is better when %s, but its weight of %g rewards the "
                "opposite. The score is maximised, so did you mean %g?",
                *(name, better[name], weight, -weight),
            )


def _find(role: type[Plugin], name: str, builtin: tuple[str, ...], key: str) -> Plugin:
    known = registered(role)
    if found := known.get(name) or (key == "model" and known.get(folded(name))):
        return found
    hint = suggestion(name, [*builtin, *known])
    if not known:
        hint += " For one of your own, name its file in plugins."
    raise SettingError(f"there is no {role.role} '{name}'. {hint}", key)
