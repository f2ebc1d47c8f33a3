"""The keys of a problem on a grid."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, field_validator

from wsnlab._limits import MAX_SENSORS
from wsnlab.coverage import MODELS, Radio
from wsnlab.problems._goals import GoalKeys, is_number
from wsnlab.problems._keys import AS_WRITTEN, FileKey, SiteKeys, count_or_file
from wsnlab.problems._own_functions import MEASURES
from wsnlab.schema import (
    Label,
    NotNegative,
    Number,
    Positive,
    SettingError,
    Table,
    Whole,
    file_of,
    folded,
    listed,
)

KEYS_OF_MODEL = {
    "binary": set(),
    "probabilistic": {"uncertainty", "threshold", "lambda1", "lambda2", "beta1", "beta2"},
    "sigmoid": {"steepness"},
}
KEYS_OF_OWN_MODEL = {"threshold"}
KEYS_OF_LINK = {"sink", "link_sight", "energy"}
MAX_DEGREE = 32

Length = Annotated[Positive, Field(le=1e8)]
Gap = Annotated[NotNegative, Field(le=1e8)]
View = Annotated[Positive, Field(le=360)]
_RADIO = Radio()


def _model(name: Any) -> Any:
    return folded(name) if folded(name) in MODELS else name


def _sinks(value: Any) -> Any:
    """A file's name, or a tuple of positions."""
    if isinstance(value, str | Path | dict):
        return file_of(value)
    given = value.tolist() if hasattr(value, "tolist") else value
    points = given if isinstance(given, list | tuple) else ()
    points = points if all(isinstance(point, list | tuple) for point in points) else [points]
    if not points or not all(len(p) == 2 and all(map(is_number, p)) for p in points):
        raise ValueError(f"must be [x, y], a list of those, or the name of a file, not {value!r}")
    return tuple((float(x), float(y)) for x, y in points)


class SensorType(Table):
    """What it leaves out is the problem's."""

    name: Label
    count: Annotated[Whole, Field(ge=0, le=MAX_SENSORS)]
    radius: Length | None = None
    field_of_view: View | None = None
    mast: NotNegative | None = None


class Energy(Table):
    """The members of `Radio`."""

    battery: Positive = _RADIO.battery
    bits: Positive = _RADIO.bits
    send: Positive = _RADIO.send
    receive: NotNegative = _RADIO.receive
    free_space: NotNegative = _RADIO.free_space
    multipath: NotNegative = _RADIO.multipath
    crossover: NotNegative = _RADIO.crossover


class Circle(Table):
    """An obstacle or a preferred area."""

    x: Number
    y: Number
    radius: Positive
    weight: Positive = 1.0


class GridKeys(GoalKeys, SiteKeys):
    cell: Positive | None = None
    static: Annotated[int | str, count_or_file(0, MAX_SENSORS), AS_WRITTEN] = 0

    model: Annotated[str, BeforeValidator(_model)] = "binary"
    uncertainty: NotNegative | None = None
    threshold: Annotated[Positive, Field(le=1)] | None = None
    lambda1: Positive = 1.0
    lambda2: Number = 0.0
    beta1: NotNegative = 1.0
    beta2: NotNegative = 0.5
    steepness: Positive = 1.0

    boundary: FileKey | None = None
    obstacles: FileKey | None = None
    obstacle: tuple[Circle, ...] = ()
    preferred: tuple[Circle, ...] = ()

    demand: FileKey | None = None
    degree: Annotated[Whole, Field(ge=1, le=MAX_DEGREE)] = 1
    sensor: Annotated[tuple[SensorType, ...], BeforeValidator(listed)] = ()
    field_of_view: View | None = None
    walls: FileKey | None = None

    allowed: FileKey | None = None
    setback: Gap = 0.0
    candidates: FileKey | None = None

    spacing: Gap = 0.0
    link: Length | None = None
    link_sight: bool = False
    sink: Annotated[Any, PlainValidator(_sinks), AS_WRITTEN] | None = None
    energy: Energy = Energy()

    @field_validator("objective", "pareto", mode="before")
    @classmethod
    def _built_in_measures_in_any_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        table = {}
        for key, value in given.items():
            if (name := folded(key) if folded(key) in MEASURES else key) in table:
                raise SettingError("is given twice", key)
            table[name] = value
        return table

    @property
    def sensing_keys(self) -> set[str]:
        """The keys that its sensing model reads."""
        return KEYS_OF_MODEL.get(self.model, KEYS_OF_OWN_MODEL)

    @property
    def radii(self) -> list[float]:
        """The problem's, if it has one, and those of the types."""
        return [r for r in (self.radius, *(kind.radius for kind in self.sensor)) if r]

    @property
    def aimed(self) -> bool:
        """Whether they give any mobile sensor a field of view."""
        return bool(self.field_of_view or any(kind.field_of_view for kind in self.sensor))
