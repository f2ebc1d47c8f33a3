"""The `[problem]` table."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from wsnlab._limits import MAX_SENSORS, MAX_TARGETS
from wsnlab.studies._model import NotNegative, Number, Positive, SettingError, Table, folded
from wsnlab.studies._site_file import Columns, Crs, as_written, file_of

FILE_KEYS = ("static", "mobile", "targets", "elevation", "boundary", "obstacles")
_GRID = {"cell", "static", "model", "boundary", "obstacles", "obstacle", "preferred"}
_KEYS_OF_MODEL = {
    "binary": set(),
    "probabilistic": {"uncertainty", "threshold", "lambda1", "lambda2", "beta1", "beta2"},
    "sigmoid": {"steepness"},
}
_KEYS_OF_KIND = {
    "area": _GRID,
    "terrain": _GRID | {"elevation", "roughness", "correlation", "mast", "target_height"},
    "targets": {"targets"},
}
_MODELS_OF_KIND = {"area": "probabilistic", "terrain": "sigmoid", "targets": "binary"}


def _count_or_file(low: int, high: int) -> PlainValidator:
    def check(value: Any) -> Any:
        if type(value) is str and value.isdecimal():
            value = int(value)
        if isinstance(value, str | Path | dict):
            return file_of(value)
        if isinstance(value, bool) or not hasattr(value, "__int__") or value % 1:
            raise ValueError(f"must be a count or the name of a file, not {value!r}")
        if value < low:
            raise ValueError(f"must be at least {low}, not {value}")
        if value > high:
            raise ValueError(
                f"{value:,} is past the limit of {high:,}. A population of 100 such "
                f"candidates alone would take {value * 1600 / 2**20:,.0f} MB"
            )
        return int(value)

    return PlainValidator(check)


_AS_WRITTEN = PlainSerializer(as_written)
_File = Annotated[str, PlainValidator(file_of), _AS_WRITTEN]


class Circle(Table):
    """An obstacle or a preferred area."""

    x: Number
    y: Number
    radius: Positive
    weight: Positive = 1.0


class ProblemTable(Table):
    """Each key is checked alone here, and all together by `check` once a scenario is merged in."""

    kind: Annotated[Literal["area", "terrain", "targets"], BeforeValidator(folded)] = "area"
    width: Positive | None = None
    height: Positive | None = None
    cell: Positive | None = None
    static: Annotated[int | str, _count_or_file(0, MAX_SENSORS), _AS_WRITTEN] = 0
    mobile: Annotated[int | str, _count_or_file(1, MAX_SENSORS), _AS_WRITTEN] | None = None
    targets: Annotated[int | str, _count_or_file(1, MAX_TARGETS), _AS_WRITTEN] | None = None
    radius: Annotated[Positive, Field(le=1e8)] | None = None

    model: Annotated[Literal["binary", "probabilistic", "sigmoid"], BeforeValidator(folded)] = (
        "binary"
    )
    uncertainty: NotNegative | None = None
    threshold: Annotated[Positive, Field(le=1)] | None = None
    lambda1: Positive = 1.0
    lambda2: Number = 0.0
    beta1: NotNegative = 1.0
    beta2: NotNegative = 0.5
    steepness: Positive = 1.0

    elevation: _File | None = None
    roughness: NotNegative | None = None
    correlation: NotNegative = 0.0
    mast: NotNegative = 1.0
    target_height: NotNegative = 0.0

    boundary: _File | None = None
    obstacles: _File | None = None
    obstacle: tuple[Circle, ...] = ()
    preferred: tuple[Circle, ...] = ()

    crs: Crs | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: Columns | None = None

    @property
    def files(self) -> dict[str, str]:
        """The keys that name a file."""
        return {key: name for key in FILE_KEYS if isinstance(name := getattr(self, key), str)}

    @property
    def idle_keys(self) -> set[str]:
        """The keys that mean nothing under this kind and model."""
        special = set[str]().union(*_KEYS_OF_KIND.values(), *_KEYS_OF_MODEL.values())
        return special - _KEYS_OF_KIND[self.kind] - _KEYS_OF_MODEL[self.model]

    def check(self) -> None:
        """Raise `SettingError` unless the keys make a whole problem."""
        if self.model not in ("binary", _MODELS_OF_KIND[self.kind]):
            raise SettingError(f"the {self.kind} problem has no {self.model} model", "model")
        needed = ["radius", "mobile", *["targets"] * (self.kind == "targets")]
        needed += ["uncertainty", "threshold"] * (self.model == "probabilistic")
        needed += ["width", "height"] * (not self.files.keys() - {"obstacles"})
        for key in needed:
            if getattr(self, key) is None:
                raise SettingError("is missing", key)
        if self.model == "probabilistic" and (self.uncertainty or 0) >= (self.radius or 0):
            raise SettingError(f"must be less than the radius, {self.radius:g}", "uncertainty")
        if self.kind == "terrain" and (self.elevation is None) == (self.roughness is None):
            raise SettingError("terrain needs either elevation or roughness", "elevation")
        if self.elevation and self.correlation:
            raise SettingError("applies to roughness, not to an elevation file", "correlation")
