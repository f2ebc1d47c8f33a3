"""Walls from lines, from the edges of polygons, or from a table of their ends."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_WALLS
from wsnlab._wording import counted
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import Attributes
from wsnlab.sites._columns.choices import rows_where
from wsnlab.sites._columns.levels import warn_of_levels
from wsnlab.sites._columns.materials import read_materials
from wsnlab.sites._field.grid import Field
from wsnlab.sites._files.formats import FORMATS, open_file, with_system
from wsnlab.sites._layers import WallLayer
from wsnlab.sites._numbers import decimal_mark, number_in
from wsnlab.sites._site import Column, SiteRequest
from wsnlab.sites._tables.cells import CellTable, Row
from wsnlab.sites._unlocated import located_rows
from wsnlab.sites._vectors.features import Feature, Features
from wsnlab.sites._vectors.properties import (
    account_of_shapes,
    attributes_of,
    most_useful,
    property_names,
)
from wsnlab.sites._vectors.shapes import lines_of

log = logging.getLogger("wsnlab")

_ENDS = ("x1", "y1", "x2", "y2")
_HEADER_DEPTH, _MOST_COLUMNS = 200, 256


def read_walls(path: Path, key: str, request: SiteRequest) -> WallLayer:
    """Read a file of walls. The layer has two points, the ends, for each straight wall."""
    source = open_file(path, key, "wall", request)
    if isinstance(source, CellTable):
        ends, stated = _from_table(path, source, request)
    else:
        ends, stated = _from_features(source, request)
    has_length = (ends[:, :2] != ends[:, 2:]).any(axis=1)
    ends = ends[has_length]
    stated |= {name: stated[name][has_length] for name in ("materials", "losses") if name in stated}
    if not len(ends):
        raise InputError(f"{path} holds no walls.")
    if len(ends) > MAX_WALLS:
        raise InputError(f"{path} has {len(ends):,} straight walls; the limit is {MAX_WALLS:,}.")
    form = f"{source.form}, {counted(len(ends), 'straight wall')}"
    return with_system(WallLayer(path=path, xy=ends.reshape(-1, 2), form=form, **stated), request)


def local_walls(layer: WallLayer, field: Field, beyond: float) -> dict[str, Any]:
    """The members of a `Site` for the walls, but for those over `beyond` m from the field."""
    ends = field.frame.from_crs(layer.xy, layer.crs).reshape(-1, 2, 2)
    top = np.add((field.width, field.height), beyond + field.cell)
    near = (ends.max(axis=1) >= -beyond - field.cell) & (ends.min(axis=1) <= top)
    if not (kept := near.all(axis=1) & np.isfinite(ends).all(axis=(1, 2))).any():
        raise InputError(
            f"{layer.path}: no wall lies on the field. Check `crs` and the axis order."
        )
    found = {"walls": ends[kept].reshape(-1, 4)}
    if layer.materials is not None and layer.losses is not None:
        found |= {"wall_materials": layer.materials[kept], "wall_losses": layer.losses[kept]}
    return found


def _from_features(features: Features, request: SiteRequest) -> tuple[np.ndarray, dict[str, Any]]:
    """The ends of the walls in lines and polygons, and further fields of their `FileLayer`."""
    lines, stated = lines_of(features), account_of_shapes(features, request)
    if request.reads_materials:
        stated |= _with_materials(features, lines, stated, request)
    names = [column.name for column in stated["unused"] if len(column.values) > 1]
    table = attributes_of(features, [feature for feature, _ in lines], names[:_MOST_COLUMNS])
    warn_of_levels(features.path, [corners for _, corners in lines], table, request)
    pairs = (np.hstack([corners[:-1], corners[1:]]) for _, corners in lines)
    return np.vstack([np.empty((0, 4)), *pairs]), stated


def _with_materials(
    features: Features,
    lines: list[tuple[Feature, np.ndarray]],
    stated: Mapping[str, Any],
    request: SiteRequest,
) -> dict[str, Any]:
    """The materials and losses of the lines' straight walls, and the account with those as used."""
    names = most_useful(property_names(features.items), request)
    table = attributes_of(features, [feature for feature, _ in lines], names)
    walls = [len(corners) - 1 for _, corners in lines]
    found = {name: each.repeat(walls) for name, each in read_materials(table, request, "").items()}
    used = {table.name(column) for column in table.used}
    unused = tuple(column for column in stated["unused"] if column.name not in used)
    return found | {"uses": {**stated["uses"], **table.uses}, "unused": unused}


def _from_table(
    path: Path, table: CellTable, request: SiteRequest
) -> tuple[np.ndarray, dict[str, Any]]:
    """The walls' ends in a table of x1, y1, x2, y2, and further fields of their `FileLayer`."""
    header, rows, columns = _header_and_rows(table, dict(request.meanings + request.alone.meanings))
    if len(units := {column_names.unit_of(header[column]) for column in columns}) > 1:
        raise InputError(f"{table.source}: the header gives the walls' ends different units.")
    for row in rows:
        if any(row.cells[len(header) :]):
            raise InputError(f"{table.place(row)}: it has more values than the header has names.")
    found = Attributes(table.source, header, rows, [*map(table.place, rows)])
    for column, end in zip(columns, _ENDS, strict=True):
        found.use(column, end)
    found = found.only(located_rows(found, rows_where(found, request), columns))
    cells = [
        (f"{place}: {header[column]}", row.cell(column))
        for place, row in zip(found.places, found.rows, strict=True)
        for column in columns
    ]
    mark = request.decimal or decimal_mark(cells, table.separator)
    ends = np.array([number_in(cell, mark, place) for place, cell in cells]).reshape(-1, 4)
    materials = read_materials(found, request, table.separator) if request.reads_materials else {}
    warn_of_levels(path, ends.reshape(-1, 2, 2), found, request)
    settled = dict(request.alone.meanings)
    return ends, {
        **materials,
        "unit": units.pop(),
        "uses": found.uses,
        "unused": found.unused,
        "settled": settled,
    }


def _header_and_rows(
    table: CellTable, chosen: Mapping[str, Column]
) -> tuple[tuple[str, ...], list[Row], list[int]]:
    """The header, the rows below it, and the columns of the walls' ends."""
    rows = [row for row in table.rows if not row.comment]
    for at, row in enumerate(rows[:_HEADER_DEPTH]):
        header = Attributes(table.source, row.cells, [], [])
        names = [
            "".join(w for w in column_names.words(n) if not column_names.unit_of(w))
            for n in row.cells
        ]
        if all(
            header.has(chosen[end]) if end in chosen else names.count(end) == 1 for end in _ENDS
        ):
            if at:
                log.warning(
                    "%s: this and any text above was skipped as a title.", table.place(rows[at - 1])
                )
            columns = [header.find(chosen[e]) if e in chosen else names.index(e) for e in _ENDS]
            if max(columns) < len(row.cells) and row.numbers() < len(_ENDS):
                return row.cells, rows[at + 1 :], columns
        if row.numbers() >= len(_ENDS):
            break
    raise InputError(
        f"{table.source} holds no walls that can be read. Give a table with the columns x1, y1, x2 "
        f"and y2, or name those in its `columns`, or give {FORMATS}."
    )
