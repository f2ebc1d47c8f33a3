"""Applying the settings `columns` and `where`, which choose a file's columns and rows."""

import logging
import re
import unicodedata
from collections.abc import Sequence

from wsnlab._errors import InputError
from wsnlab.sites._columns.attributes import Attributes
from wsnlab.sites._numbers import parse_number
from wsnlab.sites._site import COORDINATES, Column, SiteRequest

log = logging.getLogger("wsnlab")

_POSITIONS = (("x", "y"), ("lon", "lat"), ("geometry",))
_FLOAT = re.compile(r"-?\d\.\d{16}e[+-]\d+")
_MOST_SHOWN = 12
_EXACT_IN_A_FLOAT = 2**53


def position_columns(request: SiteRequest) -> dict[str, Column]:
    """The columns that a table of `columns` gives for x and y, lon and lat, or the geometry.

    The file's own setting goes before the study's, so its list hides the study's table.
    """
    for settings in (request.alone, request):
        named = dict(settings.meanings)
        for meanings in _POSITIONS:
            if meanings[0] in named:
                return {meaning: named[meaning] for meaning in meanings}
        if settings.columns:
            break
    return {}


def listed_columns(request: SiteRequest) -> tuple[Column, ...] | None:
    """The setting `columns` as a list that starts with the position, however it was given."""
    return tuple(position_columns(request).values()) or request.columns


def chosen_columns(table: Attributes, request: SiteRequest) -> dict[str, int | None]:
    """The column that a table of `columns` gives each meaning, or None where it says false.

    A table in `[problem]` is for all files, so a name in it that this file lacks is passed over.
    """
    shared = [(m, column) for m, column in request.meanings if column is False or table.has(column)]
    return {
        meaning: None if column is False else table.find(column)
        for meaning, column in (*shared, *request.alone.meanings)
        if meaning not in COORDINATES or (meaning == "height" and request.spatial)
    }


def rows_where(table: Attributes, request: SiteRequest) -> list[int]:
    """The indices of the rows that `where` keeps. The columns that it tests count as used."""
    kept = list(range(len(table.rows)))
    for name, wanted in request.alone.where:
        column = table.find(name)
        table.use(column, "selection")
        present = list(dict.fromkeys(table.rows[row].cell(column) for row in kept))
        matches = [matching(present, value, request.decimal or ".") for value in wanted]
        if lacking := [value for value, cells in zip(wanted, matches, strict=True) if not cells]:
            cause = (
                f"{table.source}: `where` asks for {name} = {lacking[0]!r}, which no row has. "
                f"The values are {_first_few(present)}."
            )
            if len(lacking) == len(wanted):
                raise InputError(cause)
            log.warning("%s", cause)
        cells = set().union(*matches)
        kept = [row for row in kept if table.rows[row].cell(column) in cells]
    return kept


def matching(cells: Sequence[str], value: str | float, mark: str) -> set[str]:
    """The cells that hold a value. A text matches in any letter case and any Unicode form."""
    if isinstance(value, bool):
        return {cell for cell in cells if cell.lower() in (str(value).lower(), str(int(value)))}
    if not isinstance(value, str):
        if abs(value) > _EXACT_IN_A_FLOAT:
            return {cell for cell in cells if cell == str(value)}
        return {cell for cell in cells if _number(cell, mark) == value}
    return {
        cell
        for cell in cells
        if _normalised(value) in (_normalised(cell), _normalised(readable(cell)))
    }


def _normalised(text: str) -> str:
    """A text in lower case and one Unicode form, with single spaces and no closing full stop."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")


def _number(cell: str, mark: str) -> float | None:
    number = parse_number(cell, mark)
    return parse_number(cell, ",") if number is None else number


def readable(cell: str) -> str:
    """A cell as its user wrote it: a float that a reader wrote with 17 digits is shortened."""
    return repr(float(cell)).removesuffix(".0") if _FLOAT.fullmatch(cell) else cell


def _first_few(cells: Sequence[str]) -> str:
    shown = ", ".join(repr(readable(cell)[:40]) for cell in cells[:_MOST_SHOWN]) or "none"
    return f"{shown} and {len(cells) - _MOST_SHOWN:,} more" if len(cells) > _MOST_SHOWN else shown
