"""Positions from a table or from features."""

import logging
import re
from collections.abc import Collection
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import Attributes
from wsnlab.sites._columns.choices import (
    chosen_columns,
    listed_columns,
    position_columns,
    rows_where,
)
from wsnlab.sites._columns.qualifiers import Axis, axes_of
from wsnlab.sites._columns.traits import Chosen, choose_columns, read_columns, rivals
from wsnlab.sites._columns.unit_columns import row_units
from wsnlab.sites._files.formats import most_rows, open_file, with_system
from wsnlab.sites._files.own_files import has_own_columns
from wsnlab.sites._layers import Positions
from wsnlab.sites._numbers import decimal_mark, has_compass, number_in
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._tables.angles import without_o
from wsnlab.sites._tables.cells import Table
from wsnlab.sites._tables.layout import Layout, find_header, find_layout
from wsnlab.sites._unlocated import located_rows
from wsnlab.sites._vectors.points import positions_of
from wsnlab.sites._wording import counted

log = logging.getLogger("wsnlab")

_LETTERS = {"ns": {"n", "s"}, "ew": {"e", "w", "o"}}


def wanted_of(key: str, request: SiteRequest) -> set[str]:
    """What the rows of the file that `key` names may give, besides a position and an id."""
    wanted = {
        "static": request.traits | {"radius"} | ({"type"} if request.types else set()),
        "mobile": request.traits,
        "candidates": request.traits & {"radius", "mast"},
        "sink": request.traits & {"mast"},
        "demand": {"weight"},
    }
    return set(wanted.get(key, ()))


def read_positions(path: Path, key: str, request: SiteRequest) -> Positions:
    """The positions in the file that `key` names, with what its rows may give besides."""
    wanted, request = wanted_of(key, request), _without_others_column(path, key, request)
    source = open_file(path, key, "point", request)
    if isinstance(source, Table):
        layout = find_layout(source, request, _prefers_degrees(source, request))
        if key == "demand" and len(listed_columns(request) or ()) == 3 and not layout.chosen:
            raise InputError(f"{path} lacks the column of weights with which `columns` ends.")
        positions = _from_table(path, source, layout, request, wanted)
    else:
        positions = positions_of(source, request, wanted)
    return with_system(_within_limit(positions, key), request)


def _without_others_column(path: Path, key: str, request: SiteRequest) -> SiteRequest:
    """A list of `columns` ends with the sensors' radius or, where it serves none, a weight."""
    columns, shared = request.columns, not request.alone.columns
    serves_sensors = bool(request.static or request.mobile)
    if key == "demand" and shared and serves_sensors:
        return replace(request, columns=columns and columns[:2])
    if key == "candidates" and (not serves_sensors if shared else path == request.demand):
        if columns and len(columns) > 1:
            position = ("x", columns[0]), ("y", columns[1])
            alone = replace(request.alone, columns=None)
            return replace(request, columns=None, meanings=position, alone=alone)
        return replace(request, alone=replace(request.alone, columns=None))
    return request


def _prefers_degrees(table: Table, request: SiteRequest) -> bool:
    """Whether longitude and latitude count before x and y, in a table that has both."""
    if request.crs in (None, "local"):
        return request.crs is None
    ours = bool(table.rows) and has_own_columns(table.rows[0].cells)
    return ours or _gis.in_degrees(request.crs or "")


def read_both_ways(
    given: Path | Table, request: SiteRequest, wanted: Collection[str]
) -> tuple[Positions, Positions | None]:
    """A placement's positions and, if it has x and y beside degrees, those too.

    The request's settings describe the site's files, so they yield to this file's own header.
    """
    columns = listed_columns(request)
    others = tuple(item for item in request.meanings if item[0] not in position_columns(request))
    request = replace(request, columns=None, meanings=others)
    if isinstance(given, Table):
        path, columns, request = Path(given.source), None, replace(request, decimal=".")
    else:
        path, columns = given, columns if columns and len(columns) > 1 else None
    listed = replace(request, columns=columns)
    source = given if isinstance(given, Table) else open_file(given, "placement", "point", listed)
    if not isinstance(source, Table):
        positions = _within_limit(positions_of(source, request, wanted), "placement")
        return with_system(positions, request), None
    chosen = columns if find_header(source, None) is None else None
    if chosen and set(chosen) != {1, 2} and find_header(source, chosen) is None:
        by_number = all(isinstance(column, int) for column in chosen)
        wide = any(len(row.cells) > 2 and row.numbers() >= 2 for row in source.rows)
        chosen = chosen if by_number and wide else None
    layout = find_layout(source, replace(request, columns=chosen), prefer_degrees=True)
    commas = any("," in row.cell(layout.x) + row.cell(layout.y) for row in layout.rows)
    if not (commas or source.separator == ";"):
        request = replace(request, decimal=".")
    first = _within_limit(_from_table(path, source, layout, request, wanted), "placement")
    if len(column_names.axis_pairs(layout.names)) == 2 and layout.degrees:
        x, y = layout.columns("x")[0], layout.columns("y")[0]
        if all(row.cell(x) and row.cell(y) for row in layout.rows):
            planar = replace(layout, x=x, y=y, degrees=False)
            return first, _from_table(path, source, planar, request, wanted)
    return first, None


def _from_table(
    path: Path, table: Table, layout: Layout, request: SiteRequest, wanted: Collection[str]
) -> Positions:
    whole = Attributes(
        table.source,
        layout.names,
        layout.rows,
        places=[*map(table.place, layout.rows)],
        merged=layout.merged,
        ours=has_own_columns(layout.names),
        delimited=bool(table.separator),
    )
    axes = layout.x, layout.y
    whole.use(layout.x, "x")
    whole.use(layout.y, "y")
    kept = located_rows(whole, rows_where(whole, request), axes)
    found = whole.only(kept)
    east, north = axes_of(layout.name(layout.x), layout.name(layout.y), table.source)
    units = {axis.unit for axis in (east, north)} - {None}
    if len(units) > 1 or (east.crs and north.crs and east.crs != north.crs):
        raise InputError(f"{table.source}: the header gives x and y different units or systems.")
    degrees = not units and (layout.degrees or bool(east.scale and north.scale))
    chosen = _chosen(found, layout, request, wanted)
    cells = chosen.numeric_cells(found, axes)
    mark = request.decimal or decimal_mark(cells, table.separator, degrees)
    xy = np.column_stack(
        [
            _coordinates(found, layout.x, east, mark, "ew" if degrees else ""),
            _coordinates(found, layout.y, north, mark, "ns" if degrees else ""),
        ]
    )
    by_row = row_units(found, chosen.columns.get("radius", []), () if degrees else axes)
    if (scales := by_row.get("coordinates")) is not None:
        xy, units = xy * (scales / scales[0])[:, None], {float(scales[0])}
    crs = east.crs or north.crs
    if crs and not find_spec("pyproj"):
        log.warning("%s: %s in its header was not used: that takes the gis extra.", path, crs)
        crs = None
    return Positions(
        path=path,
        form=f"{table.form}, {counted(len(xy), 'row')}",
        xy=xy,
        row_numbers=tuple(row + 1 for row in kept),
        crs=crs and _gis.crs_name(crs, path),
        basis="by the header",
        degrees=degrees,
        ordered=layout.ordered,
        unit=next(iter(units), None),
        **read_columns(found, chosen, mark, by_row.get("radius")),
    )


def _chosen(
    table: Attributes, layout: Layout, request: SiteRequest, wanted: Collection[str]
) -> Chosen:
    """The columns beside the position, by a list of `columns`, a table of them, or their names."""
    given: dict[str, int | None] = {}
    if layout.chosen and "radius" in wanted:
        given["radius"] = layout.third
    elif layout.third is not None and "weight" in wanted:
        given["weight"] = layout.third
    given |= chosen_columns(table, request)
    chosen = choose_columns(table, wanted, given)
    columns, settled = dict(chosen.columns), dict(chosen.settled)
    if len(columns.get("radius", ())) > 1:
        raise rivals(table, columns["radius"], "radius")
    for other in columns.get("id", [])[1:]:
        del table.used[other]
    if "id" in columns:
        columns["id"] = columns["id"][:1]
    elif "id" not in given and layout.identifier in table.unused_columns():
        columns["id"] = [layout.identifier]
        table.use(layout.identifier, "id")
    if layout.chosen:  # advice that rewrites the list as a table must keep these
        names = (table.name(axis) or axis + 1 for axis in (layout.x, layout.y))
        settled = dict(zip("xy", names, strict=True)) | settled
    return Chosen(columns, settled)


def _coordinates(table: Attributes, column: int, axis: Axis, mark: str, compass: str) -> np.ndarray:
    """A column's numbers, counting east or north. `compass` is empty unless they are angles."""
    name, cells = table.name(column) or table.label(column), [r.cell(column) for r in table.rows]
    if compass == "ew":
        cells = without_o(cells, name, table.source)
    numbered = zip(table.places, cells, strict=True)
    values = np.array(
        [number_in(cell, mark, f"{place}: {name}", compass) for place, cell in numbered]
    )
    if not compass:
        if axis.backwards:
            raise InputError(f"{table.source}: {name!r} counts backwards. x runs east, y north.")
        return values
    backwards = _hemispheres(table, column, compass)
    if backwards is None:
        backwards = np.full(len(values), axis.backwards)
    if backwards.any():
        backwards &= np.array([not has_compass(cell) for cell in cells])
        signed = backwards & (values < 0)
        if signed.any() and (values[backwards] > 0).any():
            raise InputError(
                f"{table.places[int(signed.argmax())]}: {name} is negative, though it already "
                "counts west or south and other rows are positive. Use signs alone, or none."
            )
        if signed.any():
            log.warning("%s: %r is negative already, so it was left so.", table.source, name)
        elif backwards.any():
            side = "west" if compass == "ew" else "south"
            log.warning("%s: %r counts %s, so it was made negative.", table.source, name, side)
            values = np.where(backwards, -values, values)
    return values * (axis.scale or 1.0)


def _hemispheres(table: Attributes, column: int, compass: str) -> np.ndarray | None:
    """Which rows lie west or south, if a column of letters says so, as in the log of a GPS."""
    for other, name in enumerate(table.names):
        named = re.search(
            r"hemi|\b(n ?s|e ?w|[ew] ?o|o ?w|ref|hem)\b|(lat|lon).*(dir|ref)",
            " ".join(column_names.words(name)),
        )
        facing = re.search("bearing|facing|heading|azimuth|aspect|orient|side", name.lower())
        if named or (abs(other - column) == 1 and not facing):
            letters = _letters(table, other)
            given = set(letters) - {""} if named and named[0] != "ref" else set(letters)
            if given and given <= _LETTERS[compass] and (named or _pairs_up(table, other, compass)):
                table.use(other, "hemisphere")
                letters = without_o(letters, table.name(column), table.source)
                return np.array([letter.lower() == compass[1] for letter in letters], dtype=bool)
    return None


def _pairs_up(table: Attributes, column: int, compass: str) -> bool:
    """Whether the other coordinate has its letters too. One column alone may be where it faces."""
    others = _LETTERS["ns" if compass == "ew" else "ew"]
    return any(set(_letters(table, i)) <= others for i in (column - 2, column + 2) if i >= 0)


def _letters(table: Attributes, column: int) -> list[str]:
    return [column_names.COMPASS.get(cell := row.cell(column).lower(), cell) for row in table.rows]


def _within_limit(positions: Positions, key: str) -> Positions:
    if (count := len(positions.xy)) > (most := most_rows(key)):
        raise InputError(f"{positions.path} has {count:,} positions; the limit is {most:,}.")
    return positions
