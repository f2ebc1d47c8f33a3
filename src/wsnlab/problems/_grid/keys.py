"""The keys of a study file's `[problem]` table, for coverage on a grid of cells.

They are Pydantic models, which check each value by itself. Lengths are metres and angles degrees.
"""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, field_validator

from wsnlab._limits import MAX_SENSORS
from wsnlab.coverage import MODELS, EnergyModel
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

# The keys that mean something only with a built-in sensing model, a user's model, or `link`.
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
_DEFAULT_ENERGY = EnergyModel()


def _model(name: Any) -> Any:
    """The value of the key `model`. A built-in's name may be in any case, but a user's may not."""
    return folded(name) if folded(name) in MODELS else name


def _sinks(value: Any) -> Any:
    """The value of the key `sink`, as a file's name or a tuple of (x, y) positions."""
    if isinstance(value, str | Path | dict):
        return file_of(value)
    given = value.tolist() if hasattr(value, "tolist") else value
    points = given if isinstance(given, list | tuple) else ()
    if not all(isinstance(point, list | tuple) for point in points):
        points = [points]  # a single [x, y]
    if not points or not all(len(p) == 2 and all(map(is_number, p)) for p in points):
        raise ValueError(f"must be [x, y], a list of those, or the name of a file, not {value!r}")
    return tuple((float(x), float(y)) for x, y in points)


class SensorTypeKeys(Table):
    """One `[[problem.sensor]]` table: a type of mobile sensor. What it omits is the problem's."""

    name: Label
    count: Annotated[Whole, Field(ge=0, le=MAX_SENSORS)]
    radius: Length | None = None
    field_of_view: View | None = None
    mast: NotNegative | None = None


class Energy(Table):
    """The `[problem.energy]` table, whose keys are the members of `EnergyModel`."""

    battery: Positive = _DEFAULT_ENERGY.battery
    bits: Positive = _DEFAULT_ENERGY.bits
    send: Positive = _DEFAULT_ENERGY.send
    receive: NotNegative = _DEFAULT_ENERGY.receive
    free_space: NotNegative = _DEFAULT_ENERGY.free_space
    multipath: NotNegative = _DEFAULT_ENERGY.multipath
    crossover: NotNegative = _DEFAULT_ENERGY.crossover


class Circle(Table):
    """An obstacle or a preferred area."""

    x: Number
    y: Number
    radius: Positive
    weight: Positive = 1.0


class GridKeys(GoalKeys, SiteKeys):
    """The keys of the `[problem]` table that `area` and `terrain` share."""

    # A cell's side, and the sensors that stay: a count, scattered anew in each run, or a file.
    cell: Positive | None = None
    static: Annotated[int | str, count_or_file(0, MAX_SENSORS), AS_WRITTEN] = 0

    # The sensing model and its parameters. `coverage/_detection/sensing.py` has the formulas.
    model: Annotated[str, BeforeValidator(_model)] = "binary"
    uncertainty: NotNegative | None = None
    threshold: Annotated[Positive, Field(le=1)] | None = None
    lambda1: Positive = 1.0
    lambda2: Number = 0.0
    beta1: NotNegative = 1.0
    beta2: NotNegative = 0.5
    steepness: Positive = 1.0

    # The ground to cover: files of polygons, and circles that are left out or weigh more.
    boundary: FileKey | None = None
    obstacles: FileKey | None = None
    obstacle: tuple[Circle, ...] = ()
    preferred: tuple[Circle, ...] = ()

    # Weighted points to cover instead of cells, the k of k-coverage, the types of mobile sensor,
    # their angle of view, and lines that block sight.
    demand: FileKey | None = None
    degree: Annotated[Whole, Field(ge=1, le=MAX_DEGREE)] = 1
    sensor: Annotated[tuple[SensorTypeKeys, ...], BeforeValidator(listed)] = ()
    field_of_view: View | None = None
    walls: FileKey | None = None

    # Where mobile sensors may stand: on these polygons, this far from obstacles, on these sites.
    allowed: FileKey | None = None
    setback: Gap = 0.0
    candidates: FileKey | None = None

    # The network: the least distance between sensors, the radio's range, whether a link needs a
    # line of sight, the base stations, and the radio's use of energy.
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
            name = folded(key) if folded(key) in MEASURES else key
            if name in table:
                raise SettingError("is given twice", key)
            table[name] = value
        return table

    @property
    def sensing_keys(self) -> set[str]:
        """The keys that the chosen sensing model reads."""
        return KEYS_OF_MODEL.get(self.model, KEYS_OF_OWN_MODEL)

    @property
    def radii(self) -> list[float]:
        """The problem's radius, if it has one, and the radii of the sensor types."""
        return [r for r in (self.radius, *(sensor_type.radius for sensor_type in self.sensor)) if r]

    @property
    def aimed(self) -> bool:
        """Whether the keys give any mobile sensor a field of view."""
        return bool(
            self.field_of_view or any(sensor_type.field_of_view for sensor_type in self.sensor)
        )
