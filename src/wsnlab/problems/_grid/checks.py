"""Whether a grid's keys can be used together, and which plug-ins they name.

A grid is the type of problem in which coverage is measured on a field divided into cells. Its keys
are the named values that describe one such problem, and `GridKeys` holds them.
"""

import logging
from collections.abc import Mapping

from wsnlab._limits import MAX_SENSORS
from wsnlab.coverage import CONNECTED, LIFETIME, MODELS
from wsnlab.plugins import Plugin
from wsnlab.problems._grid.keys import GridKeys
from wsnlab.problems._kind import require
from wsnlab.problems._own_functions import (
    MEASURES,
    UserMeasure,
    UserModel,
    find_constraints,
    find_function,
)
from wsnlab.schema import SettingError

_log = logging.getLogger("wsnlab")


def check_model(keys: GridKeys, kind: str, models: tuple[str, ...]) -> None:
    """Check the sensing model and its keys. `models` are the built-in ones that the kind has."""
    if keys.model in MODELS and keys.model not in models:
        raise SettingError(f"the {kind} problem has no {keys.model} model", "model")
    named_plugins(keys)
    require(keys, *(key for key in ("uncertainty", "threshold") if key in keys.sensing_keys))
    if "uncertainty" in keys.sensing_keys and (keys.uncertainty or 0) >= min(keys.radii):
        raise SettingError(f"must be less than the radius, {min(keys.radii):g}", "uncertainty")
    if keys.degree > 1 and keys.model != "binary":
        raise SettingError(f"needs the binary model, not model = '{keys.model}'", "degree")


def check_sensors(keys: GridKeys, masts: bool) -> None:
    """Check that the keys give either `mobile` or sensor types, and that the types are valid.

    A type may give a mast only if the kind has `masts`.
    """
    if not keys.sensor:
        require(keys, "radius", "mobile")
        return
    if keys.mobile is not None:
        raise SettingError("does not go with [[problem.sensor]], whose counts replace it", "mobile")
    if not all(sensor_type.radius for sensor_type in keys.sensor) or (
        type(keys.static) is int and keys.static
    ):
        require(keys, "radius")
    names = [sensor_type.name.strip() for sensor_type in keys.sensor]
    for at, sensor_type in enumerate(keys.sensor):
        if names[at] in names[:at]:
            raise SettingError(f"the name '{sensor_type.name}' is used twice", "sensor")
        if sensor_type.mast is not None and not masts:
            raise SettingError(
                f"the mast of '{sensor_type.name}' means nothing on flat ground", "sensor"
            )
    count = sum(sensor_type.count for sensor_type in keys.sensor)
    if not 0 < count <= MAX_SENSORS:
        raise SettingError(f"the counts add up to {count:,}, not 1 to {MAX_SENSORS:,}", "sensor")


def check_measures(keys: GridKeys) -> None:
    """Check the objective or the trade-off, and that its measures can be worked out."""
    keys.check_goal()
    if LIFETIME in keys.weights and not (keys.link and keys.sink):
        raise SettingError(f"the measure {LIFETIME} needs link and sink", keys.goal)


def has_rules(keys: GridKeys) -> bool:
    """Whether the problem needs `Rules`, to work out which sensors count."""
    return bool(keys.link or keys.spacing or keys.candidates or CONNECTED in keys.weights)


def named_plugins(keys: GridKeys) -> list[Plugin]:
    """The users' code that the keys name. Raises `SettingError` for an unknown name."""
    measures = sorted(set(keys.weights) - set(MEASURES))
    found = [find_function(UserMeasure, name, MEASURES, keys.goal) for name in measures]
    if keys.model not in MODELS:
        found.append(find_function(UserModel, keys.model, MODELS, "model"))
    return found + find_constraints(keys.constraints)


def warn_of_signs(keys: GridKeys, better: Mapping[str, str]) -> None:
    """Warn of each measure whose weight or range rewards its worse direction.

    `better` has "higher" or "lower" for each measure. A lost minus sign, or a range from low to
    high, would have every search go the wrong way.
    """
    for name, weight in keys.weights.items():
        if not weight or (weight > 0) == (better[name] == "higher"):
            continue
        if keys.pareto:
            _log.warning(
                "problem.pareto: %s is better when %s, but its range rewards the opposite. The "
                "worst value comes first, so did you mean [%g, %g]?",
                name,
                better[name],
                *keys.pareto[name][::-1],
            )
        else:
            _log.warning(
                "problem.objective: %s is better when %s, but its weight of %g rewards the "
                "opposite. The score is maximised, so did you mean %g?",
                name,
                better[name],
                weight,
                -weight,
            )
