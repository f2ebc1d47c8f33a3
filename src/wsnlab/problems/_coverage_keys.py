"""The keys of every kind that covers cells or points: its sensors, and how they detect and link.

They are Pydantic models, which check each value by itself. The functions here check them together.
Lengths are metres and angles degrees.
"""

import contextlib
import logging
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from wsnlab._limits import MAX_DEMAND, MAX_SENSORS
from wsnlab.coverage import MEAN, MODELS, OwnModel, Sensing
from wsnlab.plugins import Plugin, registered
from wsnlab.problems._keys import (
    AS_WRITTEN,
    Amount,
    Degree,
    Length,
    NetworkKeys,
    StaticSensors,
    count_or_file,
    is_number,
)
from wsnlab.problems._kind import require
from wsnlab.problems._own_functions import RESERVED_MODELS, UserModel, find_function
from wsnlab.problems._radio_keys import Power
from wsnlab.schema import (
    Label,
    NotNegative,
    Number,
    Positive,
    SettingError,
    Table,
    Whole,
    folded,
    listed,
)

# The keys that mean something only with a built-in sensing model, a user's, `link` or `sink`.
_KEYS_OF_MODEL = {
    "binary": set(),
    "probabilistic": {"uncertainty", "threshold", "lambda1", "lambda2", "beta1", "beta2"},
    "sigmoid": {"steepness"},
    "elfes": {"uncertainty", "threshold", "decay", "power"},
}
_KEYS_OF_OWN_MODEL = {"threshold"}
_KEYS_OF_SINK = {"connectivity", "energy"}
KEYS_OF_LINK = {"sink", "link_sight", *_KEYS_OF_SINK}

_log = logging.getLogger("wsnlab")

View = Annotated[Positive, Field(le=360)]
DemandFiles = Annotated[
    int | str | tuple[str, ...], count_or_file(1, MAX_DEMAND, several=True), AS_WRITTEN
]


def _model(name: Any) -> Any:
    """The value of the key `model`. A built-in's name may be in any case, but a user's may not."""
    return folded(name) if folded(name) in MODELS else name


def _threshold(value: Any) -> Any:
    """The value of the key `threshold`: a probability, or the word for no threshold at all."""
    if folded(value) == MEAN:
        return MEAN
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = float(value)
    if not (is_number(value) and 0 < value <= 1):
        raise ValueError(f'must be above 0 and at most 1, or "{MEAN}", not {value!r}')
    return float(value)


class SensorTypeKeys(Table):
    """Each `[[problem.sensor]]` is a type of mobile sensor. What it leaves out is the problem's.

    Types take the place of `mobile`, and sensors are numbered type by type. In a volume, a type has
    no `cost`, `capacity` or `power`.
    """

    name: Label
    """What the results call the type."""
    count: Annotated[Whole, Field(ge=0, le=MAX_SENSORS)] | None = None
    """How many to place. Under `spend` or `required` it is optional, and is the most that may be
    bought.
    """
    radius: Length | None = None
    """The type's sensing range."""
    field_of_view: View | None = None
    """The type's angle of view, in degrees."""
    mast: NotNegative | None = None
    """On terrain, or under a radio that needs heights: the height of the type's eye or antenna."""
    cost: Amount | None = None
    """The price of one sensor."""
    capacity: Amount | None = None
    """The most weight of demand that one sensor serves."""
    power: Power | None = None
    """Under `[problem.radio]`: the type's power in dBm."""


class CoverageKeys(NetworkKeys):
    """The keys of the `[problem]` table that `area`, `terrain` and `volume` share."""

    cell: Positive | None = None
    """The side of a cell of the grid. By default it is 1, or that of the elevation file, or chosen
    to suit the site's files.
    """
    static: StaticSensors = 0
    """The sensors that stay where they are: a file of positions, or a count that is scattered anew
    in each run.
    """

    model: Annotated[str, BeforeValidator(_model)] = "binary"
    """The sensing model: "binary", "elfes", "probabilistic" (not on terrain), "sigmoid" (only on
    terrain), or one of your own.
    """
    uncertainty: NotNegative | None = None
    """For "probabilistic" and "elfes": the uncertainty e of the range, which must be less than the
    radius.
    """
    threshold: Annotated[float | str, PlainValidator(_threshold), AS_WRITTEN] | None = None
    """For "probabilistic", "elfes" or your own model: the probability that covers a cell, or "mean"
    to score the probability itself. "sigmoid" takes only "mean".
    """
    lambda1: Positive = 1.0
    """λ₁ of the probabilistic model."""
    lambda2: Number = 0.0
    """λ₂ of the probabilistic model."""
    beta1: NotNegative = 1.0
    """β₁ of the probabilistic model."""
    beta2: NotNegative = 0.5
    """β₂ of the probabilistic model."""
    steepness: Positive = 1.0
    """How steeply the sigmoid model falls, for each metre."""
    decay: Positive = 0.5
    """The factor in the exponent of Elfes's model."""
    power: Positive = 0.5
    """The power in the exponent of Elfes's model."""

    demand: DemandFiles | None = None
    """What must be covered in place of the cells: a file of points, lines or polygons, a list of
    such files, or a count of points that are drawn anew in each run. A volume takes points alone.
    The score is the covered share of their weight, with d ≤ r. Every point counts, even on an
    obstacle or outside the boundary, and a preferred area multiplies the weights in it.
    """
    degree: Degree = 1
    """Under the binary model: how many sensors must detect a point, which is the k of k-coverage. A
    column `degree` in the file of `demand` gives each point its own, which is Q-coverage.
    """
    sensor: Annotated[tuple[SensorTypeKeys, ...], BeforeValidator(listed)] = ()
    """A table for each type of mobile sensor."""
    connectivity: Degree = 1
    """The m of m-connectivity: a sensor counts only if it still reaches a sink after the loss of
    any m - 1 others.
    """

    @property
    def sensing_keys(self) -> set[str]:
        """The keys that the chosen sensing model reads."""
        if self.model not in MODELS or _model_in_place_of_built_in(self):
            return _KEYS_OF_OWN_MODEL
        if self.model == "sigmoid" and self.threshold == MEAN:
            return _KEYS_OF_MODEL[self.model] | {"threshold"}
        return _KEYS_OF_MODEL[self.model]

    @property
    def radii(self) -> list[float]:
        """The problem's radius, if it has one, and the radii of the sensor types."""
        return [r for r in (self.radius, *(sensor_type.radius for sensor_type in self.sensor)) if r]


def idle_coverage_keys(keys: CoverageKeys) -> set[str]:
    """The keys that mean nothing, given the sensing model and whether there are links and sinks."""
    idle = set().union(*_KEYS_OF_MODEL.values()) - keys.sensing_keys
    if not keys.link:
        return idle | KEYS_OF_LINK
    return idle if keys.sink else idle | _KEYS_OF_SINK


def why_idle(keys: CoverageKeys, key: str, kind: str) -> str:
    """The setting that leaves a key idle, for an error to quote. `kind` is how to name the kind."""
    if key in KEYS_OF_LINK and not (keys.link and keys.sink):
        return f"a problem without {'sink' if keys.link else 'link'}"
    return f"{kind} with model = '{keys.model}'"


def sensing_of(keys: CoverageKeys, radius: float, own: OwnModel | None, degree: int) -> Sensing:
    """The sensing model that the keys describe, at that radius. `own` is a user's model, if any."""
    names = _KEYS_OF_OWN_MODEL if own else _KEYS_OF_MODEL[keys.model]
    settings = {name: getattr(keys, name) for name in names}
    if keys.model == "sigmoid" and keys.threshold == MEAN:
        settings["threshold"] = MEAN
    return Sensing.of(own or keys.model, radius, degree, **settings)


def model_plugins(keys: CoverageKeys) -> list[Plugin]:
    """The user's sensing model, if the keys name one. Raises `SettingError` for an unknown name."""
    if keys.model not in MODELS:
        return [find_function(UserModel, keys.model, MODELS, "model")]
    return _model_in_place_of_built_in(keys)


def _model_in_place_of_built_in(keys: CoverageKeys) -> list[Plugin]:
    """A user's model that has the name of a later built-in, which it may have had first.

    The built-in is meant all the same if the study gives a key that only it has.
    """
    if keys.model in RESERVED_MODELS or keys.model_fields_set & {"decay", "power"}:
        return []
    for name, plugin in registered(UserModel).items():
        if folded(name) == keys.model:
            return [plugin]
    return []


def check_model(keys: CoverageKeys, kind: str, models: tuple[str, ...]) -> None:
    """Check the sensing model and its keys. `models` are the built-in ones that the kind has."""
    if keys.model in MODELS and keys.model not in models:
        raise SettingError(f"the {kind} problem has no {keys.model} model", "model")
    model_plugins(keys)
    require(keys, *(key for key in ("uncertainty", "threshold") if key in keys.sensing_keys))
    if "uncertainty" in keys.sensing_keys and (keys.uncertainty or 0) >= min(keys.radii):
        raise SettingError(f"must be less than the radius, {min(keys.radii):g}", "uncertainty")
    if keys.degree > 1 and keys.model != "binary":
        raise SettingError(f"needs the binary model, not model = '{keys.model}'", "degree")


def degrees_of(keys: CoverageKeys, given: np.ndarray | None) -> np.ndarray | None:
    """How many sensors each point of demand needs, if its file has `given` any of them."""
    if given is None:
        return None
    degrees = np.nan_to_num(given, nan=keys.degree).astype(int)
    if degrees.max() > 1 and keys.model != "binary":
        cause = f"its column degree needs the binary model, not model = '{keys.model}'"
        raise SettingError(cause, "demand")
    return degrees


def check_enough_sensors(keys: CoverageKeys, degrees: np.ndarray | None, sensors: int) -> None:
    """Raise `SettingError` if every point needs more sensors than exist. Warn if some do."""
    if degrees is None:
        if sensors < keys.degree:
            cause = f"is more than all {sensors} sensors, so nothing is covered"
            raise SettingError(cause, "degree")
    elif sensors < degrees.min():
        cause = f"each point's degree is more than all {sensors} sensors, so nothing is covered"
        raise SettingError(cause, "demand")
    elif beyond := int((degrees > sensors).sum()):
        cause = (
            "problem.demand: %d of the points need more than all %d sensors, and stay uncovered."
        )
        _log.warning(cause, beyond, sensors)


def check_sensors(keys: CoverageKeys, masts: bool, buys: bool = False) -> None:
    """Check that the keys give either `mobile` or sensor types, and that the types are valid.

    A type may give a mast only if the kind has `masts`. If it `buys`, no count is needed.
    """
    radius = () if getattr(keys, "radio", None) else ("radius",)
    if not keys.sensor:
        require(keys, *radius, *(() if buys else ("mobile",)))
        return
    if keys.mobile is not None:
        raise SettingError("does not go with [[problem.sensor]], whose counts replace it", "mobile")
    if not all(sensor_type.radius for sensor_type in keys.sensor) or (
        type(keys.static) is int and keys.static
    ):
        require(keys, *radius)
    names = [sensor_type.name.strip() for sensor_type in keys.sensor]
    for at, sensor_type in enumerate(keys.sensor):
        if names[at] in names[:at]:
            raise SettingError(f"the name '{sensor_type.name}' is used twice", "sensor")
        if sensor_type.mast is not None and not masts:
            raise SettingError(
                f"the mast of '{sensor_type.name}' means nothing on flat ground. Use terrain, or "
                'a radio that needs heights, such as model = "hata-urban"',
                "sensor",
            )
    count = sum(
        1 if sensor_type.count is None else sensor_type.count for sensor_type in keys.sensor
    )
    if not 0 < count <= MAX_SENSORS:
        raise SettingError(f"the counts add up to {count:,}, not 1 to {MAX_SENSORS:,}", "sensor")
