"""A key that names a site file: by its name alone, or by a table with settings for that file."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError

from wsnlab.schema._table import File, SettingError, Table, refusal
from wsnlab.sites import FileSettings


def _code(value: Any) -> Any:
    return f"EPSG:{value}" if type(value) is int else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _columns(value: Any) -> Any:
    if isinstance(value, list | tuple) and not all(type(entry) in (str, int) for entry in value):
        raise ValueError("each is a column's name or its number")
    return _listed(value)


Crs = Annotated[str, BeforeValidator(_code)]
Columns = Annotated[tuple[Any, ...], Field(min_length=1, max_length=3), BeforeValidator(_columns)]


class _FileTable(Table):
    file: File
    layer: Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_listed)] | None = None
    crs: Crs | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: Columns | None = None


class SiteFile(str):
    """A file's name that carries its settings, so that a key holds a name however it was given."""

    table: dict[str, Any]

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        """Raises `SettingError` for a table that cannot be used."""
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
        table = _FileTable.model_validate(self.table)
        return FileSettings(table.crs, table.encoding, table.decimal, table.columns, table.layer)


def file_of(value: Any) -> str:
    """The name in a key that takes only a file."""
    if isinstance(value, dict):
        return SiteFile.of(value)
    if not isinstance(value, str | Path):
        raise ValueError(f"must be the name of a file, or a table with its `file`, not {value!r}")
    return value if isinstance(value, SiteFile) else str(value)


def as_written(value: Any) -> Any:
    """A key's value as it would stand in a study file."""
    return value.table if isinstance(value, SiteFile) else value
