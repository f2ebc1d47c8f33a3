"""The `[problem]` table."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from wsnlab._limits import MAX_SENSORS, MAX_TARGETS
from wsnlab.studies._model import NotNegative, Number, Positive, SettingError, Table, folded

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


def _file(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def _count_or_file(low: int, high: int) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(value, str) and value.isdecimal():
            value = int(value)
        if isinstance(value, str | Path):
            return str(value)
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

    return BeforeValidator(check)


File = Annotated[str, BeforeValidator(_file)]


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
    static: Annotated[int | str, _count_or_file(0, MAX_SENSORS)] = 0
    mobile: Annotated[int | str, _count_or_file(1, MAX_SENSORS)] | None = None
    targets: Annotated[int | str, _count_or_file(1, MAX_TARGETS)] | None = None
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

    elevation: File | None = None
    roughness: NotNegative | None = None
    correlation: NotNegative = 0.0
    mast: NotNegative = 1.0
    target_height: NotNegative = 0.0

    boundary: File | None = None
    obstacles: File | None = None
    obstacle: tuple[Circle, ...] = ()
    preferred: tuple[Circle, ...] = ()

    crs: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: Annotated[tuple[Any, ...], Field(min_length=2, max_length=3)] | None = None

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
        if not all(type(column) in (str, int) for column in self.columns or ()):
            raise SettingError("each is a column's name or its number", "columns")
