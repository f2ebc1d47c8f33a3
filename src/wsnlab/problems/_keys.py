"""The keys of a study file's `[problem]` table that several kinds of problem share.

A *kind* is a family of problems, such as "area", and the key `kind` chooses one. Each kind declares
its keys as a Pydantic model, which extends `Keys` or `SiteKeys` and may use the field types here.
"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, WrapValidator

from wsnlab._limits import MAX_DEGREE, MAX_SENSORS, MAX_TARGETS
from wsnlab.problems._radio_keys import RadioKeys, link_as_written, link_of
from wsnlab.schema import (
    Columns,
    Crs,
    NotNegative,
    Positive,
    SettingError,
    Share,
    Table,
    Whole,
    as_written,
    file_of,
    folded,
    listed,
)

# The keys whose files `sites` can read. Any kind may declare them.
FILE_KEYS: tuple[str, ...] = ("static", "mobile", "targets", "elevation", "boundary", "obstacles")
FILE_KEYS += ("demand", "candidates", "sink", "allowed", "walls")


def count_or_file(low: int, high: int, several: bool = False) -> PlainValidator:
    """The check of a key that has a number of random points, or a file, or `several` files."""

    def check(value: Any) -> Any:
        if several and isinstance(value, list | tuple) and value:
            return tuple(map(file_of, value))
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
                f"solutions alone would take {value * 1600 / 2**20:,.0f} MB"
            )
        return int(value)

    return PlainValidator(check)


# A key that names a file may be a table with settings for reading it. This dumps that table whole.
AS_WRITTEN = PlainSerializer(as_written)
# The type of a key that takes only a file.
FileKey = Annotated[str, PlainValidator(file_of), AS_WRITTEN]
# The types of the keys that several kinds declare.
Length = Annotated[Positive, Field(le=1e8)]
Amount = Annotated[NotNegative, Field(le=1e15)]
if TYPE_CHECKING:
    Link = float | str | RadioKeys
else:
    Link = Annotated[Length, WrapValidator(link_of), PlainSerializer(link_as_written)]
StaticSensors = Annotated[int | str, count_or_file(0, MAX_SENSORS), AS_WRITTEN]
TargetPoints = Annotated[int | str, count_or_file(1, MAX_TARGETS), AS_WRITTEN]
Degree = Annotated[Whole, Field(ge=1, le=MAX_DEGREE)]


def is_number(value: Any) -> bool:
    """Whether a value is a finite number of a size that a study may give."""
    number = isinstance(value, int | float) and not isinstance(value, bool)
    return number and math.isfinite(value) and abs(value) < 1e12


def _sinks(value: Any) -> Any:
    """The value of the key `sink`, as a file's name or a tuple of positions."""
    if isinstance(value, str | Path | dict):
        return file_of(value)
    given = value.tolist() if hasattr(value, "tolist") else value
    points = given if isinstance(given, list | tuple) else ()
    if not all(isinstance(point, list | tuple) for point in points):
        points = [points]  # a single position
    if not points or not all(len(p) in (2, 3) and all(map(is_number, p)) for p in points):
        raise ValueError(f"must be [x, y], a list of those, or the name of a file, not {value!r}")
    return tuple(tuple(map(float, point)) for point in points)


class Keys(Table):
    """The keys of every kind. A kind adds its own in a subclass, where each is checked alone."""

    kind: Annotated[str, BeforeValidator(folded)] = "area"
    """The kind of problem: one of the built-in ones, or one of your own, whose keys are the
    arguments of its class.
    """
    constraints: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    """The names of constraints that your plug-ins register."""


class ReadingKeys(Keys):
    """The keys that say how to read any table: its text encoding, decimal mark and column names."""

    encoding: str | None = None
    """The code page of files that are not Unicode, such as "cp1251"."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, "." or ",". It settles whether 1,234 is a fraction or a thousand."""
    columns: Columns | None = None
    """Which column has which meaning, in every file, as the setting for one file describes. A table
    of meanings also applies to a placement, and passes over the files that lack its columns.
    """


class MoneyKeys(Keys):
    """The keys of a kind with costs: the most to spend, and a coverage to reach cheaply."""

    spend: Amount | None = None
    """The most that the new sensors and their sites may cost. The search then decides their number,
    so `mobile` and `count` are optional.
    """
    required: Share | None = None
    """The share that must be covered. A plan is feasible if it covers that much, and its score is
    its cost.
    """


class SiteKeys(ReadingKeys):
    """The keys of every kind that stands sensors on a site."""

    width: Positive | None = None
    """The field's size from west to east. By default it comes from the site's files."""
    height: Positive | None = None
    """The field's size from south to north. By default it comes from the site's files."""
    mobile: Annotated[int | str, count_or_file(1, MAX_SENSORS), AS_WRITTEN] | None = None
    """The sensors to place, as a count or as a file of starting positions. A schedule has none."""
    radius: Length | None = None
    """The sensing range."""

    crs: Crs | None = None
    """The coordinate system of the files that state none, such as "EPSG:4326" or 32632. "local"
    means plain metres.
    """

    @property
    def files(self) -> dict[str, str]:
        """The name of each file, by its key. The second of a list has a key like "demand 2"."""
        files = {}
        for key in FILE_KEYS:
            given = getattr(self, key, None)
            for number, name in enumerate(given if isinstance(given, tuple) else [given], 1):
                if isinstance(name, str):
                    files[key if number == 1 else f"{key} {number}"] = name
        return files


class NetworkKeys(SiteKeys):
    """The keys of a kind whose sensors may need links: the radio's range, and the base stations."""

    link: Link | None = None
    """The range of a link between two sensors. On `area` and `terrain` it may also be a link
    budget: "radio" for the problem's own, or a table with the keys of `[problem.radio]`.
    """
    sink: Annotated[Any, PlainValidator(_sinks), AS_WRITTEN] | None = None
    """The base stations that sensors must reach: `[x, y]` in the coordinates that exports use, a
    list of those, or a file of gateways.
    """

    @property
    def link_length(self) -> float:
        """The range of a link if that is given as a length, and otherwise 0."""
        return self.link if isinstance(self.link, float) else 0.0

    def check_link_is_a_length(self) -> None:
        """Raise `SettingError` if `link` is a radio, for a kind that has none."""
        if self.link and not self.link_length:
            raise SettingError(f"must be a length, since {self.kind} has no radio", "link")

    def check_sinks(self, *axes: str) -> None:
        """Raise `SettingError` unless each sink that is given by its position has those axes."""
        for point in self.sink if isinstance(self.sink, tuple) else ():
            if len(point) != len(axes):
                form = f"[{', '.join(axes)}], a list of those, or the name of a file"
                raise SettingError(f"must be {form}, not {list(point)}", "sink")
