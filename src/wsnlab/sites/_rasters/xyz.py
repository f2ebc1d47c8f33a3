"""Rows of x, y and height that lie on a regular grid, in any order and perhaps with gaps.

Such a file can look like a bare matrix of heights with three columns. It is *certain* to be XYZ if
its ending, its header or the setting `columns` says so, and a fault in it is then an error. Any
other is taken for XYZ only if its points fill a grid. Otherwise it is left to the matrix's reader.
"""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import Attributes
from wsnlab.sites._columns.qualifiers import axes_of, length_of
from wsnlab.sites._layers import Raster
from wsnlab.sites._numbers import decimal_mark, is_number, unit_name
from wsnlab.sites._rasters.aux_xml import read_aux_xml, side_file_system
from wsnlab.sites._rasters.grid_text import GridText, Line, cells_of, separator_of, values_of
from wsnlab.sites._rasters.heights import check_pixels, raster_of
from wsnlab.sites._rasters.vertical import HeightMetadata, height_conversion
from wsnlab.sites._site import Column, SiteRequest
from wsnlab.sites._tables.cells import COMMENT, Row

_HEIGHTS = {"z", "elevation", "elev", "ele", "height", "altitude", "alt", "h", "hohe", "dem"}
_DOWNWARDS = re.compile(r"depth|(positive[ _])?down(wards?)?", re.IGNORECASE)
_OFF_GRID = 0.05  # of a step: what rounding the coordinates may have done
# The least share of its grid that a file must fill.
_SPARSEST = 0.02


def read_xyz(file: GridText, request: SiteRequest) -> Raster | None:
    """Read a file of x, y and height. One that neither says nor shows that it is XYZ gives None."""
    path, head = file.path, [line for line in file.head[:40] if line[1].strip(",;\t ")]
    if not head:
        return None
    separator = separator_of(head[-1][1], request.decimal)
    rows = [(number, _trimmed(cells_of(line, separator))) for number, line in head]
    # The data begin at the first row with two numbers.
    first = next((i for i, (_, c) in enumerate(rows) if sum(map(is_number, c[:9])) >= 2), len(rows))
    names = _names_above(file, rows[:first], separator)
    # The setting `columns` is either a table by meaning, `named`, or a list.
    named = dict(request.alone.meanings)
    chosen = request.alone.columns or tuple(
        named[m] for m in ("x", "y", "lon", "lat") if m in named
    )
    certain = (
        bool(chosen or "height" in named or column_names.axis_pairs(names))
        or path.suffix.lower() == ".xyz"
    )
    if first == len(rows) or not (certain or max(len(cells) for _, cells in rows[first:]) == 3):
        return None
    table = Attributes(str(path), names, [Row(n, tuple(cells)) for n, cells in rows[first:]], [])
    columns = _columns(table, chosen, named.get("height"), max(len(c) for _, c in rows[first:]))
    if columns is None:
        return None
    cells = ((f"{path}, line {n}", cell) for n, row in rows[first:] for cell in row)
    mark = request.decimal or decimal_mark(cells, separator)
    try:
        points = _points(file, rows[first][0], separator, mark, columns)
    except InputError:
        if certain:
            raise
        return None
    # `fields` gathers what is known of the coordinates, as keyword arguments of `Raster`.
    fields, aux = _apply_header(table, columns, points), read_aux_xml(path)
    fields["degrees"] |= "lon" in named
    if not (fields["degrees"] or "crs" in fields):
        fields |= side_file_system(path, aux, request)
    if (grid := _gridded(path, points, certain)) is None:
        if not certain:
            return None
        raise InputError(
            f"{path} is a list of points that do not lie on a regular grid, one height to a "
            "place. Grid them first, with gdal_grid for example."
        )
    heights, corner, steps = grid
    stated = _with_header(aux.stated, table.name(columns[2]), table.source, heights)
    vertical = height_conversion(path, request, stated, fields)
    shape = len(heights), heights.shape[1]
    return raster_of(
        path, "XYZ", shape, corner, steps, lambda r, c: heights[r, c], vertical, **fields
    )


def _with_header(
    stated: HeightMetadata, name: str, source: str, values: np.ndarray
) -> HeightMetadata:
    """Add the unit and direction in the name of the heights' column. Negative depths count up."""
    down = bool(_DOWNWARDS.search(name)) and bool((values > 0).any())
    unit = length_of(_DOWNWARDS.sub("", name), source)
    unit_words = unit_name(unit) if unit != 1 or column_names.unit_of(name) else stated.unit
    return replace(stated, unit=unit_words, down=stated.down or down)


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _names_above(
    file: GridText, rows: list[tuple[int, list[str]]], separator: str
) -> tuple[str, ...]:
    """The column names in the `rows` above the data.

    The header may stand in a comment, or have a row of units below it.
    """
    if not rows and not file.streamable:
        with file.path.open("rb") as stream:
            line = stream.readline(200).decode("latin-1").strip()
        comment = COMMENT.match(line)
        cells = cells_of(line[comment.end() :].strip(), separator) if comment else []
        return tuple(cells) if len(cells) == 3 and all(map(_is_axis, cells)) else ()
    last = rows[-1][1] if rows else []
    header = next((cells for _, cells in reversed(rows) if column_names.axis_pairs(cells)), last)
    names = column_names.joined(header, separator)
    if last is not header and len(last) == len(names) and all(map(column_names.is_qualifier, last)):
        return tuple(f"{name} ({unit})" for name, unit in zip(names, last, strict=True))
    return names


def _is_axis(name: str) -> bool:
    return bool(column_names.meaning(name) or _HEIGHTS.intersection(column_names.split(name)[0]))


def _columns(
    table: Attributes, chosen: tuple[Column, ...], height: Column | None, width: int
) -> list[int] | None:
    """Where x, y and the height are. None for a matrix that only has the ending .xyz."""
    ask = f"{table.source}: set its `columns` to those of x (or longitude), y and the height"
    if chosen:
        chosen = (*chosen, height) if height else chosen
        if len(chosen) != 3:
            raise InputError(f"{ask}.")
        return [table.find(choice) for choice in chosen]
    if not (pairs := column_names.axis_pairs(table.names)):
        if 3 < width < 8:
            raise InputError(f"{ask}: it has {width}.")
        return [0, 1, 2] if width == 3 else None
    x, y = (table.columns(axis) for axis in pairs[-1])
    rest = [i for i in range(len(table.names)) if i not in x + y]
    z = [i for i in rest if _HEIGHTS.intersection(column_names.split(table.name(i))[0])] or rest
    z = [table.find(height)] if height else z
    if len(x + y + z) != 3:
        raise InputError(f"{ask}: the header leaves that open.")
    return x + y + z


def _points(
    file: GridText, first: int, separator: str, mark: str, columns: list[int]
) -> np.ndarray:
    """Read x, y and the height from their `columns`, from line `first` on."""
    if file.streamable and mark == ".":
        try:
            with warnings.catch_warnings(action="ignore"), file.path.open() as stream:
                delimiter = None if separator == " " else separator
                points = np.loadtxt(stream, delimiter=delimiter, skiprows=first - 1, ndmin=2)
            if np.isfinite(points[:, columns[:2]]).all() and not np.isinf(points).any():
                return points[:, columns]
        except (ValueError, IndexError):
            pass  # the slow way knows more spellings, and names the line
    kept: list[Line] = []
    width = None
    for number, line in file.all:
        if number >= first and line.strip(",;\t "):
            cells = cells_of(line, separator)
            width = width or len(cells)
            if len(cells) != width or width <= max(columns):
                wanted = max(width, max(columns) + 1)
                raise InputError(
                    f"{file.path}, line {number}: found {len(cells)} values where {wanted} belong."
                )
            kept.append((number, "\t".join(cells[column] for column in columns)))
    points = np.array(values_of(file.path, kept, "\t", mark))
    if (blank := np.isnan(points[:, :2]).any(axis=1)).any():
        raise InputError(f"{file.path}, line {kept[int(blank.argmax())][0]}: x or y is missing.")
    return points


def _apply_header(table: Attributes, columns: list[int], points: np.ndarray) -> dict[str, Any]:
    """Convert `points` in place by the header's units and signs. Returns `FileLayer` fields."""
    names = tuple(map(table.name, columns))
    axes = axes_of(names[0], names[1], table.source)
    degrees = column_names.meanings(names[:2]) == ("lon", "lat") or all(axis.scale for axis in axes)
    if column_names.meanings(names[:2]) == ("lat", "lon"):
        raise InputError(f"{table.source}: `columns` must give longitude first, then latitude.")
    for values, name, axis in zip(points.T, names, axes, strict=False):
        if axis.backwards and (not degrees or values.min() < 0 < values.max()):
            raise InputError(f"{table.source}: {name!r} counts backwards. x runs east, y north.")
        values[:] = (-np.abs(values) if axis.backwards else values) * (axis.scale or 1)
    if len(units := {axis.unit for axis in axes} - {None}) > 1:
        raise InputError(f"{table.source}: the header gives x and y different units.")
    for column, meaning in zip(columns, ("x", "y", "height"), strict=True):
        table.use(column, meaning)
    fields: dict[str, Any] = {"uses": table.uses, "unused": table.unused}
    fields |= {"degrees": degrees and not units, "unit": next(iter(units), None)}
    if crs := axes[0].crs or axes[1].crs:
        return fields | {"crs": _gis.crs_name(crs, table.source), "basis": "by the header"}
    return fields


def _gridded(
    path: Path, points: np.ndarray, certain: bool
) -> tuple[np.ndarray, tuple[float, float], list[tuple[float, float]]] | None:
    """The grid of heights, its corner and its steps, if the points make one.

    A file that could be a matrix must fill most of its grid, which a matrix would not.
    """
    across, up = _lattice(points[:, 0]), _lattice(points[:, 1])
    if across is None or up is None:
        return None
    (column, west, dx), (row, south, dy) = across, up
    shape = int(row.max()) + 1, int(column.max()) + 1
    size = shape[0] * shape[1]
    if len(points) <= (_SPARSEST if certain or len(points) > 50 else 0.6) * size:
        return None
    check_pixels(path, size)
    cells = (shape[0] - 1 - row) * shape[1] + column
    grid = np.full(size, np.nan)
    grid[cells] = points[:, 2]
    if not np.array_equal(grid[cells], points[:, 2], equal_nan=True):
        return None  # some place has two heights
    if not certain and len(np.unique(cells)) < len(cells):
        return None
    corner, steps = (west - dx / 2, south + (shape[0] - 0.5) * dy), [(dx, 0), (0, -dy)]
    return grid.reshape(shape), corner, steps


def _lattice(values: np.ndarray) -> tuple[np.ndarray, float, float] | None:
    """Fit evenly spaced positions to the values of one coordinate, or return None.

    Returns each value's whole number of steps, the least value, and the step.
    """
    distinct = np.unique(values)
    if len(distinct) < 2:
        return None
    gaps = np.diff(distinct)
    usual = np.median(gaps[gaps < 1.5 * gaps.min()])
    count = np.round(gaps / usual).sum()
    if count > 1e7:
        return None
    step = float(f"{(distinct[-1] - distinct[0]) / count:.12g}")
    steps = (distinct - distinct[0]) / step
    if np.abs(steps - steps.round()).max() > _OFF_GRID:
        return None
    return np.rint((values - distinct[0]) / step).astype(np.int64), float(distinct[0]), step
