"""Positions from a table, a workbook or GeoJSON."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_SENSORS, MAX_TEXT_BYTES
from wsnlab.sites._columns import Choice, Layout, find_header, find_layout
from wsnlab.sites._geojson import read_points
from wsnlab.sites._layers import Positions
from wsnlab.sites._names import axis_pairs, unit_of
from wsnlab.sites._numbers import decimal_mark, parse_angle, parse_number
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._table import Row, Table, text_table, workbook_tables
from wsnlab.sites._text import read_bytes, read_text

log = logging.getLogger("wsnlab")

_FARTHEST = 1e12
_NOT_GIVEN = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null")


def read_positions(path: Path, request: SiteRequest, prefer_degrees: bool) -> Positions:
    """A site file's positions. `prefer_degrees` decides when it has both kinds of column."""
    source = _open(path, request)
    if isinstance(source, Table):
        layout = find_layout(source, request.columns, prefer_degrees)
        return _from_table(path, source, layout, request.decimal)
    return source


def read_both_ways(path: Path, request: SiteRequest) -> tuple[Positions, Positions | None]:
    """A placement's positions and, if it has x and y beside degrees, those too.

    The request's settings describe the site's files, so they yield to this file's own header.
    """
    source = _open(path, request)
    if not isinstance(source, Table):
        return source, None
    chosen = request.columns if find_header(source, None) is None else None
    if chosen and set(chosen) != {1, 2} and find_header(source, chosen) is None:
        by_number = all(isinstance(column, int) for column in chosen)
        wide = any(len(row.cells) > 2 and row.numbers() >= 2 for row in source.rows)
        chosen = chosen if by_number and wide else None
    layout = replace(find_layout(source, chosen, prefer_degrees=True), radius=None)
    commas = any("," in row.cell(layout.x) + row.cell(layout.y) for row in layout.rows)
    decimal = request.decimal if commas or source.separator == ";" else "."
    first = _from_table(path, source, layout, decimal)
    if len(axis_pairs(layout.names)) == 2 and layout.degrees:
        x, y = layout.columns("x")[0], layout.columns("y")[0]
        if all(row.cell(x) and row.cell(y) for row in layout.rows):
            planar = replace(layout, x=x, y=y, degrees=False)
            return first, _from_table(path, source, planar, decimal)
    return first, None


def _open(path: Path, request: SiteRequest) -> Table | Positions:
    start = read_bytes(path, MAX_TEXT_BYTES, 4)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or locked workbook. Save it as plain xlsx or as CSV.")
    if start == b"PK\3\4":
        return _data_sheet(path, workbook_tables(path), request.columns)
    text = read_text(path, request.encoding)
    if path.suffix.lower() in (".geojson", ".json") or re.match(r"\s*(\[\s*)?\{", text):
        return _within_limit(read_points(text, path))
    return text_table(text, path)


def _data_sheet(path: Path, sheets: list[Table], chosen: Choice) -> Table:
    candidates = [sheet for sheet in sheets if find_header(sheet, chosen) is not None] or [
        sheet for sheet in sheets if any(row.numbers() >= 2 for row in sheet.rows)
    ]
    if not candidates:
        raise InputError(f"{path}: no sheet holds positions.")
    if len(candidates) > 1:
        log.warning("%s was read; later sheets hold positions too.", candidates[0].source)
    return candidates[0]


def _from_table(path: Path, table: Table, layout: Layout, decimal: str | None) -> Positions:
    rows = layout.rows
    columns = [c for c in (layout.x, layout.y, layout.radius) if c is not None]
    cells = ((table.place(row), row.cell(column)) for row in rows for column in columns)
    mark = decimal or decimal_mark(cells, table.separator, layout.degrees)

    def number(row: Row, column: int, compass: str = "") -> float:
        cell = row.cell(column)
        angle = layout.degrees and compass
        value = parse_angle(cell, mark, compass) if angle else parse_number(cell, mark)
        if value is not None and abs(value) < _FARTHEST:
            return value
        if not cell:
            cause = "is empty"
        elif value is not None:
            cause = f"is {cell[:40]!r}, which is too large"
        elif parse_number(cell, "," if mark == "." else ".") is not None:
            cause = f"is {cell[:40]!r}, but the file's `decimal` mark is {mark!r}"
        else:
            cause = f"is {cell[:40]!r}, not a number"
        name = layout.name(column) or f"column {column + 1}"
        raise InputError(f"{table.place(row)}: {name} {cause}.")

    def radius(row: Row, column: int) -> float:
        if row.cell(column).lower() in _NOT_GIVEN:
            return np.nan
        if (value := number(row, column)) <= 0:
            raise InputError(f"{table.place(row)}: the radius is {value:g}, and must be over 0.")
        return value * (unit_of(layout.name(column)) or 1.0)

    def texts(column: int | None) -> tuple[str, ...] | None:
        return None if column is None else tuple(row.cell(column) for row in rows)

    units = {unit_of(layout.name(column)) for column in (layout.x, layout.y)} - {None}
    if len(units) > 1:
        raise InputError(f"{table.source}: the header gives x and y different units.")
    xy = [(number(row, layout.x, "ew"), number(row, layout.y, "ns")) for row in rows]
    radii = None if layout.radius is None else np.array([radius(r, layout.radius) for r in rows])
    trial_columns = layout.columns("trial")
    positions = Positions(
        path=path,
        xy=np.array(xy).reshape(-1, 2),
        degrees=layout.degrees,
        ordered=layout.ordered,
        places=tuple(map(table.place, rows)),
        radius=radii,
        ids=texts(layout.identifier),
        unit=next(iter(units), None) or 1.0,
        roles=texts(next(iter(layout.columns("role")), None)),
        trials=tuple(tuple(map(row.cell, trial_columns)) for row in rows),
    )
    return _within_limit(positions)


def _within_limit(positions: Positions) -> Positions:
    if (count := len(positions.xy)) > MAX_SENSORS:
        raise InputError(f"{positions.path} has {count:,} positions; the limit is {MAX_SENSORS:,}.")
    return positions
