"""The base of every table in a study file, and the types of its values."""

from wsnlab.schema._site_file import (
    Columns,
    Crs,
    SiteFile,
    as_written,
    check_settings_fit,
    column_settings,
    file_of,
    settings_of_file,
)
from wsnlab.schema._table import (
    Count,
    File,
    Label,
    NotNegative,
    Number,
    Positive,
    SettingError,
    Table,
    Whole,
    folded,
    listed,
    refusal,
)

__all__ = [
    "Columns",
    "Count",
    "Crs",
    "File",
    "Label",
    "NotNegative",
    "Number",
    "Positive",
    "SettingError",
    "SiteFile",
    "Table",
    "Whole",
    "as_written",
    "check_settings_fit",
    "column_settings",
    "file_of",
    "folded",
    "listed",
    "refusal",
    "settings_of_file",
]
