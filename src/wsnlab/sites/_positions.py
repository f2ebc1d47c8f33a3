"""Reading a file of positions, whether it is a table or holds a GIS format's points.

`key` is the study's key that names the file, such as "static" or "demand". The `request` has the
study's settings for reading files, such as `columns` and `where`, and `request.alone` those given
for this one file. A *meaning* is what a column stands for, such as "radius" or "weight".
"""

import logging
import re
from collections.abc import Collection
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_FEATURES
from wsnlab._wording import counted
from wsnlab.sites import _gis
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.advice import line_with
from wsnlab.sites._columns.attributes import Attributes
from wsnlab.sites._columns.choices import (
    chosen_columns,
    listed_columns,
    rows_where,
)
from wsnlab.sites._columns.labels import doubtful_labels
from wsnlab.sites._columns.qualifiers import Axis, axes_of
from wsnlab.sites._columns.traits import (
    ChosenColumns,
    ambiguity_error,
    choose_columns,
    read_columns,
)
from wsnlab.sites._columns.unit_columns import row_units
from wsnlab.sites._files.formats import most_rows, open_file, with_system
from wsnlab.sites._files.own_files import has_own_columns
from wsnlab.sites._layers import Positions
from wsnlab.sites._numbers import decimal_mark, has_compass, number_in
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._tables.angles import without_o
from wsnlab.sites._tables.cells import CellTable
from wsnlab.sites._tables.layout import Layout, find_layout
from wsnlab.sites._unlocated import located_rows
from wsnlab.sites._vectors.features import Features
from wsnlab.sites._vectors.points import positions_of
from wsnlab.sites._vectors.vertices import has_shapes, vertices_of

log = logging.getLogger("wsnlab")

_WAYS_ALONG_LINES = {"at": "corners"}, {"every": 25}
_LETTERS = {"ns": {"n", "s"}, "ew": {"e", "w", "o"}}


def wanted_of(key: str, request: SiteRequest) -> set[str]:
    """The meanings, besides a position and an id, that are read from the file that `key` names."""
    radius = {"radius"} if request.reads_radii else set()
    wanted = {
        "static": request.traits | radius | ({"type"} if request.types else set()),
        "mobile": request.traits,
        "candidates": request.traits & {"radius", "mast"} | request.offers,
        "sink": request.traits & {"mast"},
        "demand": {"weight", "degree"},
    }
    return set(wanted.get(key, ())) | ({"height"} if request.spatial else set())


def read_positions(path: Path, key: str, request: SiteRequest) -> Positions:
    """Read the positions in the file that `key` names, and the columns that `wanted_of` gives."""
    wanted, request = wanted_of(key, request), _without_foreign_column(path, key, request)
    source = open_file(path, key, "point", request)
    try:
        return _read(source, path, key, request, wanted)
    except InputError as error:
        # A study that does not speak of money must not fail on a column that it may not mean.
        optional = wanted & request.offers - dict(request.meanings + request.alone.meanings).keys()
        if request.priced or not optional:
            raise
        positions = _read(source, path, key, request, wanted - optional)
        log.warning("%s So the file's costs and capacities are not used.", error)
        return positions


def _read(
    source: CellTable | Features, path: Path, key: str, request: SiteRequest, wanted: set[str]
) -> Positions:
    """`read_positions`, for a file that is open."""
    if isinstance(source, CellTable):
        layout = find_layout(source, request, _prefers_degrees(source, request))
        if key == "demand" and len(listed_columns(request) or ()) == 3 and not layout.chosen:
            raise InputError(f"{path} lacks the column of weights with which `columns` ends.")
        positions = from_table(path, source, layout, request, wanted)
    elif has_shapes(source) and _takes_shapes(source, key, request):
        positions = vertices_of(source, request, wanted)
    else:
        positions = positions_of(source, request, wanted)
    if request.alone.places_along_lines and positions.paths is None:
        raise InputError(f"{path} has no lines or polygons, which `at` and `every` are for.")
    return with_system(within_limit(positions, key), request)


def _takes_shapes(features: Features, key: str, request: SiteRequest) -> bool:
    """Whether a file's lines and polygons are places too. If not, only its points are read."""
    if key == "demand":
        return not request.spatial
    if key != "candidates" or request.alone.places_along_lines:
        return key == "candidates"
    if all(feature.kind != "point" for feature in features.items):
        lines = (line_with(key, features.path, request, **how) for how in _WAYS_ALONG_LINES)
        raise InputError(
            f"{features.path} holds no points, only: {features.contents}. Say where on them a "
            f"sensor may stand, as in {' or '.join(lines)}"
        )
    return False


def _without_foreign_column(path: Path, key: str, request: SiteRequest) -> SiteRequest:
    """Drop the last entry of a list of `columns`, where it is meant for another file.

    The third entry of a list in `[problem]` is the sensors' radius or, in a study with no file of
    sensors, the weight of demand. So it must not be read as the demand's weight in the first case,
    nor as the candidate sites' radius in the second. A list for a file that is both `demand` and
    `candidates` ends with the weight too.
    """
    columns, shared = request.columns, not request.alone.columns
    has_sensor_files = bool(request.static or request.mobile)
    if request.spatial:  # the third entry is then the z of every file
        return request
    if key == "demand" and columns and shared and has_sensor_files:
        return replace(request, columns=columns[:2])
    ends_with_weight = not has_sensor_files if shared else path == request.demand
    if key == "candidates" and ends_with_weight:
        if columns and len(columns) > 1:
            position = ("x", columns[0]), ("y", columns[1])
            alone = replace(request.alone, columns=None)
            return replace(request, columns=None, meanings=position, alone=alone)
        return replace(request, alone=replace(request.alone, columns=None))
    return request


def _prefers_degrees(table: CellTable, request: SiteRequest) -> bool:
    """Whether longitude and latitude count before x and y, in a table that has both."""
    if request.crs in (None, "local"):
        return request.crs is None
    ours = bool(table.rows) and has_own_columns(table.rows[0].cells)
    return ours or _gis.in_degrees(request.crs or "")


def from_table(
    path: Path, table: CellTable, layout: Layout, request: SiteRequest, wanted: Collection[str]
) -> Positions:
    """Read the rows of a table that `where` keeps and that have coordinates."""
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
    by_row = row_units(found, chosen.columns, () if degrees else axes)
    if (scales := by_row.get("coordinates")) is not None:
        xy, units = xy * (scales / scales[0])[:, None], {float(scales[0])}
    crs = east.crs or north.crs
    if crs and not find_spec("pyproj"):
        log.warning("%s: %s in its header was not used: that takes the gis extra.", path, crs)
        crs = None
    row_numbers = tuple(row + 1 for row in kept)
    return Positions(
        path=path,
        form=f"{table.form}, {counted(len(xy), 'row')}",
        xy=xy,
        row_numbers=row_numbers,
        doubtful_labels=doubtful_labels(found, row_numbers, [chosen.settled.get("id")]),
        crs=_gis.crs_name(crs, path) if crs else None,
        basis="by the header",
        degrees=degrees,
        ordered=layout.ordered,
        unit=next(iter(units), None),
        **read_columns(found, chosen, mark, by_row),
    )


def _chosen(
    table: Attributes, layout: Layout, request: SiteRequest, wanted: Collection[str]
) -> ChosenColumns:
    """Give the other columns their meanings, by the setting `columns` or else by their names."""
    given: dict[str, int | None] = {}
    if layout.third is not None and "height" in wanted:
        given["height"] = layout.third
    elif layout.chosen and "radius" in wanted:
        given["radius"] = layout.third
    elif layout.third is not None and "weight" in wanted:
        given["weight"] = layout.third
    given |= chosen_columns(table, request)
    chosen = choose_columns(table, wanted, given)
    columns, settled = dict(chosen.columns), dict(chosen.settled)
    if len(columns.get("radius", ())) > 1:
        raise ambiguity_error(table, columns["radius"], "radius")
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
    return ChosenColumns(columns, settled)


def _coordinates(table: Attributes, column: int, axis: Axis, mark: str, compass: str) -> np.ndarray:
    """Read a column of coordinates, so that they increase to the east or the north.

    `mark` is the decimal mark. `compass` is "ew" for longitudes, "ns" for latitudes, and empty for
    lengths.
    """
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
            if (
                given
                and given <= _LETTERS[compass]
                and (named or _other_axis_has_letters(table, other, compass))
            ):
                table.use(other, "hemisphere")
                letters = without_o(letters, table.name(column), table.source)
                return np.array([letter.lower() == compass[1] for letter in letters], dtype=bool)
    return None


def _other_axis_has_letters(table: Attributes, column: int, compass: str) -> bool:
    """Whether the other coordinate has a column of hemisphere letters too.

    A single column of such letters may instead say which way a sensor faces.
    """
    others = _LETTERS["ns" if compass == "ew" else "ew"]
    return any(set(_letters(table, i)) <= others for i in (column - 2, column + 2) if i >= 0)


def _letters(table: Attributes, column: int) -> list[str]:
    """A column's cells in lower case, with words such as "north" cut to their letter."""
    return [column_names.COMPASS.get(cell := row.cell(column).lower(), cell) for row in table.rows]


def _most_positions(positions: Positions, key: str) -> int:
    return most_rows(key) if positions.paths is None else MAX_FEATURES


def within_limit(positions: Positions, key: str) -> Positions:
    """The positions, unless a file under that key may not have so many: an `InputError`."""
    if (count := len(positions.xy)) > (most := _most_positions(positions, key)):
        raise InputError(f"{positions.path} has {count:,} positions; the limit is {most:,}.")
    return positions
