"""A study's key that names a site file, by its name alone or by a table with its settings.

The two forms are `static = "poles.csv"` and `static = { file = "poles.csv", crs = 32632 }`.
"""

import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationError

from wsnlab._errors import suggestion
from wsnlab.schema._table import File, NotNegative, Positive, SettingError, Table, folded, refusal
from wsnlab.sites import COORDINATES, MEANINGS, FileSettings, length_in

_SPELLINGS = {"longitude": "lon", "latitude": "lat", "fov": "field_of_view", "z": "height"}


def _with_epsg_prefix(value: Any) -> Any:
    return f"EPSG:{value}" if type(value) is int else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _checked_columns(value: Any) -> Any:
    """Check `columns`: a list of one to three, or a table with a column for each meaning."""
    if isinstance(value, dict):
        return _columns_by_meaning(value)
    columns = _as_list(value)
    if not isinstance(columns, list | tuple):
        raise ValueError('must be a list, or a table such as { weight = "POP2020" }')
    if not all(type(entry) in (str, int) for entry in columns):
        raise ValueError("each is a column's name or its number")
    if not 1 <= len(columns) <= 3:
        raise ValueError("has too many entries" if columns else "has too few entries")
    return tuple(columns)


def _columns_by_meaning(given: dict[str, Any]) -> dict[str, Any]:
    """Check a table of `columns`, and give each meaning its standard spelling."""
    table: dict[str, Any] = {}
    for key, column in given.items():
        meaning = _SPELLINGS.get(folded(key), folded(key))
        if meaning not in MEANINGS:
            raise SettingError(f"no column can have this meaning. {suggestion(key, MEANINGS)}", key)
        if meaning in table:
            raise SettingError("is given twice", key)
        if column is False and meaning in COORDINATES:
            raise SettingError("cannot be false, since a position needs it", key)
        if not (column is False or type(column) is str or (type(column) is int and column >= 1)):
            cause = f"must be a column's name, its number from 1, or false, not {column!r}"
            raise SettingError(cause, key)
        if column is not False and column in table.values():
            raise SettingError(f"the column {column!r} cannot have two meanings", key)
        table[meaning] = column
    coordinates = table.keys() & {"x", "y", "lon", "lat", "geometry"}
    if coordinates not in (set(), {"x", "y"}, {"lon", "lat"}, {"geometry"}):
        raise ValueError("a position is either x and y, or lon and lat, or a geometry")
    return table


def _checked_where(given: dict[str, Any]) -> dict[str, Any]:
    for name, wanted in given.items():
        values = wanted if isinstance(wanted, list | tuple) else [wanted]
        if not values or not all(isinstance(value, str | int | float) for value in values):
            raise SettingError(f"must be a value or a list of values, not {wanted!r}", name)
    return given


def _checked_unit(name: str) -> str:
    if length_in(name) is None:
        raise ValueError(f"must be a unit of length, such as m, cm, mm, ft or in, not {name!r}")
    return name


def column_settings(columns: Any) -> dict[str, Any]:
    """The members of `FileSettings` or `SiteRequest` that a checked `columns` key gives."""
    if isinstance(columns, dict):
        return {"meanings": tuple(columns.items())}
    return {"columns": columns}


Crs = Annotated[str, BeforeValidator(_with_epsg_prefix)]
Columns = Annotated[Any, PlainValidator(_checked_columns)]


class _FileTable(Table):
    """A key that names a site file may instead be a table, with settings for that file alone.

    An example is `boundary = { file = "site.gpkg", layer = "fence" }`. docs/reference/site-files.md
    says how each format is read.

    The meanings that `columns` can give are `x` and `y`, `lon` and `lat`, or `geometry`; `radius`,
    `mast`, `bearing`, `field_of_view`, `weight`, `degree`, `cost`, `capacity`, `id`, `set` and
    `type`; those of a `selection`'s files; `x1`, `y1`, `x2`, `y2`, `material` and `loss` for walls;
    and `height` for XYZ.

    As a list, `columns` names the x (or longitude), the y (or latitude) and perhaps the radius, or
    for `demand` the weight. Two names mean that there is no such column. For a table with WKT or
    pairs, it names the geometry and perhaps the radius. For another GIS file it names the radius,
    and for XYZ the x, the y and the height.
    """

    file: File
    """The file's path."""
    layer: Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_as_list)] | None = None
    """The layer or the sheet to read, or a list of layers. In a layer's name, `*` stands for any
    text and `?` for one letter.
    """
    crs: Crs | None = None
    """The file's coordinate system, which overrides any that it states."""
    encoding: str | None = None
    """The file's code page, if it is not Unicode."""
    decimal: Literal[".", ","] | None = None
    """The file's decimal mark, "." or ","."""
    columns: Columns | None = None
    """Which column has which meaning, by its name or its number from 1, as in `{ weight =
    "POP2020", mast = false }`. `false` says that there is none.
    """
    where: Annotated[dict[str, Any], AfterValidator(_checked_where)] | None = None
    """The rows or features to keep, as in `{ level_id = 0 }`. A list allows any of its values. Text
    matches in any letter case, with or without a closing full stop.
    """
    unit: Annotated[str, AfterValidator(_checked_unit)] | None = None
    """The unit of an elevation file's heights, or of the coordinates of a plan with no system, such
    as "ft", "in" or "mm".
    """
    at: Annotated[Literal["corners", "lines"], BeforeValidator(folded)] | None = None
    """"corners" makes a candidate of each corner of the file's lines and polygons. For `allowed`,
    "lines" lets sensors stand along its closed lines, and not inside them.
    """
    every: Positive | None = None
    """For `candidates`: make one every so many metres along the file's lines and outlines."""
    scale: NotNegative | None = None
    """For `demand`: a factor on the weights of this file."""
    thickness: Annotated[NotNegative, Field(le=10)] | None = None
    """For `walls`: the thickest wall, in metres. Narrower spaces between lines are the insides of
    walls, and not floor. It is 0.6 for a DXF drawing, and otherwise 0, which turns this off.
    """


class SiteFile(str):
    """A file's name that carries the `table` in which it was given.

    A key's value is thus a `str`, whichever way the study gave the file.
    """

    table: dict[str, Any]

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        """Check a file's table, and raise `SettingError` if it cannot be used."""
        try:
            table = _FileTable.model_validate(given)
        except ValidationError as error:
            key, cause = refusal(error)
            raise SettingError(cause, *key) from None
        name = cls(table.file)
        name.table = table.model_dump(mode="json", exclude_none=True)
        return name

    @property
    def settings(self) -> FileSettings:
        return settings_of_file(self)


def settings_of_file(name: str) -> FileSettings:
    """The settings that go with a key's file, which may have been given by its name alone."""
    written = name.table if isinstance(name, SiteFile) else {"file": name}
    table = _FileTable.model_validate(written)
    where = tuple(
        (column, tuple(wanted) if isinstance(wanted, list) else (wanted,))
        for column, wanted in (table.where or {}).items()
    )
    return FileSettings(
        crs=table.crs,
        encoding=table.encoding,
        decimal=table.decimal,
        layers=table.layer,
        where=where,
        unit=table.unit,
        at=table.at,
        every=table.every,
        scale=1.0 if table.scale is None else table.scale,
        thickness=table.thickness,
        written=json.dumps(written),
        **column_settings(table.columns),
    )


def check_settings_fit(key: str, name: str) -> None:
    """Raise `SettingError` if a key's file has a setting that means nothing under that key."""
    table = name.table if isinstance(name, SiteFile) else {}
    owners = {"every": "candidates", "scale": "demand", "thickness": "walls"}
    owners["at"] = "allowed" if table.get("at") == "lines" else "candidates"
    for setting, owner in owners.items():
        if setting in table and key != owner:
            given = f"{setting} = {json.dumps(table[setting])}"
            raise SettingError(f"{given} is a setting of {owner} alone", key)


def file_of(value: Any) -> str:
    """Check the value of a key that takes only a file, and return the file's name."""
    if isinstance(value, dict):
        return SiteFile.of(value)
    if not isinstance(value, str | Path):
        raise ValueError(f"must be the name of a file, or a table with its `file`, not {value!r}")
    return value if isinstance(value, SiteFile) else str(value)


def as_written(value: Any) -> Any:
    """A key's value as it would stand in a study file."""
    if isinstance(value, tuple) and value and isinstance(value[0], str):  # a list of files
        return [as_written(file) for file in value]
    return value.table if isinstance(value, SiteFile) else value
