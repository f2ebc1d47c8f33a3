"""Elevation from an ESRI ASCII grid, a GeoTIFF or a bare matrix."""

import csv
import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_RASTER_BYTES
from wsnlab.sites import _gis
from wsnlab.sites._layers import Raster
from wsnlab.sites._names import axis_pairs, unit_of
from wsnlab.sites._numbers import decimal_mark, is_number, parse_number
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._table import COMMENT
from wsnlab.sites._text import read_bytes, read_text

log = logging.getLogger("wsnlab")

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_HEADER_LINE = re.compile(
    r"(n(?:cols|rows)|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?)\b(.*)"
)
_NO_DATA = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
_MAX_PIXELS = MAX_RASTER_BYTES // 4
_LOWEST, _HIGHEST = -9998.0, 32766.0  # past these lie the usual no-data codes
_FARTHEST = 1e12

Line = tuple[int, str]


def read_elevation(path: Path, request: SiteRequest) -> Raster:
    """Open an elevation file of any of the three kinds, told apart by content."""
    if read_bytes(path, MAX_RASTER_BYTES, 4) in _TIFF_MARKS:
        return _geotiff(path, request)
    text = read_text(path, request.encoding, MAX_RASTER_BYTES)
    stripped = ((number, line.strip(" ")) for number, line in enumerate(text.split("\n"), 1))
    lines = [(n, line) for n, line in stripped if line and not COMMENT.match(line)]
    if any(_HEADER_LINE.match(line[:200].strip('\t"').lower()) for _, line in lines[:20]):
        return _ascii_grid(path, lines, request)
    return _matrix(path, lines, request)


def _raster(
    path: Path, shape: tuple[int, int], corner: Sequence[float], steps: Any, **fields: Any
) -> Raster:
    rows, columns = shape
    if rows * columns > _MAX_PIXELS:
        raise InputError(
            f"{path} has {rows * columns:,} cells, and the limit for a file is {_MAX_PIXELS:,}. "
            "Crop or coarsen it."
        )
    origin, moves = np.array(corner, dtype=float), np.array(steps, dtype=float)
    if not (np.abs([origin, *moves]) < _FARTHEST).all() or abs(np.linalg.det(moves)) < 1e-24:
        raise InputError(f"{path}: its corner or its cell size is impossible.")
    along = np.linspace(0, 1, 17)
    sides = [(u, v) for edge in (0, 1) for t in along for u, v in ((t, edge), (edge, t))]
    outline = origin + (np.array(sides) * (columns, rows)) @ moves
    return Raster(path=path, xy=outline, shape=shape, corner=origin, steps=moves, **fields)


def _ascii_grid(path: Path, lines: list[Line], request: SiteRequest) -> Raster:
    header: dict[str, float] = {}
    start = 0
    for index, (number, line) in enumerate(lines[:20]):
        if match := _HEADER_LINE.match(line[:200].replace('"', "").strip().lower()):
            key = match[1].replace("centre", "center").removesuffix("_value")
            text = match[2].strip(" \t=:;,")
            value = np.nan if key == "nodata" and text in _NO_DATA else _header_number(text)
            if value is None or key in header:
                raise InputError(f"{path}, line {number}: {key} needs one number, given once.")
            header[key], start = value, index + 1

    def setting(*keys: str) -> float:
        for key in keys:
            if key in header:
                return header[key]
        raise InputError(f"{path}: the header lacks {' or '.join(keys)}.")

    rows, columns = setting("nrows"), setting("ncols")
    dx, dy = setting("dx", "cellsize"), setting("dy", "cellsize")
    if min(rows, columns) < 1 or rows % 1 or columns % 1 or min(dx, dy) <= 0:
        raise InputError(f"{path}: nrows and ncols must be whole, and they and cellsize over 0.")
    west = setting("xllcorner", "xllcenter") - (0 if "xllcorner" in header else dx / 2)
    south = setting("yllcorner", "yllcenter") - (0 if "yllcorner" in header else dy / 2)
    shape = int(rows), int(columns)

    def heights() -> np.ndarray:
        body = [(number, line) for number, line in lines[start:] if line.strip()]
        parts = _values(path, body, " ", request.decimal or _grid_mark(body))
        _check_count(path, body, parts, shape)
        grid = np.concatenate(parts).reshape(shape)
        grid[grid == header.get("nodata", np.nan)] = np.nan
        return _without_codes(path, grid)

    crs = None if request.crs == "local" else _sidecar_crs(path)
    steps = [(dx, 0), (0, -dy)]
    return _raster(path, shape, (west, south + rows * dy), steps, heights=heights, crs=crs)


def _header_number(text: str) -> float | None:
    return parse_number(text.replace(",", "."), ".")


def _grid_mark(lines: list[Line]) -> str:
    """ArcGIS writes the computer's decimal mark, and never groups digits."""
    commas, points = (any(mark in line for _, line in lines) for mark in ",.")
    return "," if commas and not points else "."


def _check_count(
    path: Path, lines: list[Line], parts: list[np.ndarray], shape: tuple[int, int]
) -> None:
    """Rows may wrap, but where each has a line, every line must be full."""
    rows, columns = shape
    count = sum(map(len, parts))
    if len(parts) == rows:
        for (number, _), part in zip(lines, parts, strict=True):
            if len(part) != columns:
                raise InputError(
                    f"{path}, line {number}: found {len(part)} values where {columns} belong."
                )
    if count != rows * columns:
        raise InputError(
            f"{path} has {count:,} values, but its header promises {rows} rows of {columns}."
        )


def _sidecar_crs(path: Path) -> str | None:
    """The system in the .prj file beside a grid."""
    for sidecar in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if sidecar.is_file():
            text = read_text(sidecar)
            in_metres = re.search(r'UNIT\["met(er|re)",1(\.0*)?[],]', text, re.IGNORECASE)
            if "[" in text and (find_spec("pyproj") or not in_metres):
                return _gis.crs_name(text, sidecar)
            log.warning("%s was not used: that takes WKT and the gis extra.", sidecar)
    return None


def _matrix(path: Path, lines: list[Line], request: SiteRequest) -> Raster:
    lines = [(n, line) for n, line in lines if not line.lower().startswith("sep=")]
    while lines and not lines[-1][1].strip(",;\t "):
        lines.pop()
    if not lines:
        raise InputError(f"{path} is empty.")
    separator = _matrix_separator(lines[-1][1], request.decimal)
    rows = [(number, _cells(line, separator)) for number, line in lines[:20]]
    if any(axis_pairs(cells[:20]) for _, cells in rows):
        raise InputError(f"{path} is a list of points. Elevation must be a grid of heights.")
    start = next((i for i, (_, cells) in enumerate(rows) if not _is_title(cells)), len(rows))
    while 0 < start < len(rows) and not any(rows[start][1]):
        start += 1  # a spreadsheet's empty row below the title
    if start < len(rows) and rows[start][1] == ["", *map(str, range(len(rows[start][1]) - 1))]:
        start += 1  # as pandas numbers the columns
    lines = lines[start:]
    if start:
        log.warning("%s, line %d: this and any line above is a title.", path, rows[start - 1][0])
    if not lines:
        raise InputError(f"{path} holds no heights.")
    if all(line.endswith(separator) for _, line in lines):
        log.warning("%s: every line ends in a separator, so that empty column was skipped.", path)
        lines = [(number, line[:-1]) for number, line in lines]
    cells = ((f"{path}, line {n}", c) for n, line in lines[:20] for c in _cells(line, separator))
    mark = request.decimal or decimal_mark(cells, separator)
    parts = _values(path, lines, separator, mark)
    _check_count(path, lines, parts, (len(parts), len(parts[0])))
    grid = np.array(parts)
    above = rows[start - 1][1] if start else []
    if len(above) == grid.shape[1] > 1 and not above[0] and all(above[1:]):
        log.warning("%s: the first column has no heading, so it was skipped as row labels.", path)
        grid = grid[:, 1:]
    if not grid.size:
        raise InputError(f"{path} holds no heights.")
    if len(grid) > 1 and grid.shape[1] > 2 and _numbers_columns(grid):
        log.warning("%s: its first row counts from 0 or 1. If it is a header, remove it.", path)
    if request.width and request.height:
        dx, dy = request.width / grid.shape[1], request.height / len(grid)
    else:
        dx = dy = request.cell or 1.0
        if request.cell is None:
            log.warning("%s gives no cell size, so 1 m was assumed. Set `cell`.", path)
    return _raster(
        path,
        grid.shape,
        (0, len(grid) * dy),
        [(dx, 0), (0, -dy)],
        heights=lambda: _without_codes(path, grid),
        placed=False,
    )


def _numbers_columns(grid: np.ndarray) -> bool:
    counts = (np.diff(grid[:2]) == 1).all(axis=1)
    return bool(grid[0, 0] in (0, 1) and counts.tolist() == [True, False])


def _matrix_separator(line: str, decimal: str | None) -> str:
    for separator in "\t;|":
        if separator in line.strip():
            return separator
    spaced = re.search(r"\d +[-\d]", line) or (decimal == "," and '"' not in line)
    return "," if "," in line and not spaced else " "


def _is_title(cells: list[str]) -> bool:
    """Words that outnumber the numbers; one bad cell among heights is an error instead."""
    words = sum(cell.lower() not in _NO_DATA and not is_number(cell) for cell in cells[:200])
    return words > sum(map(is_number, cells[:200])) or cells in ([], [""])


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.replace('"', "").split()
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _values(path: Path, lines: list[Line], separator: str, mark: str) -> list[np.ndarray]:
    """The numbers on each line."""
    parts = []
    for number, line in lines:
        cells = _cells(line, separator)
        try:
            values = np.array(cells, dtype=float) if mark == "." and "_" not in line else None
        except ValueError:
            values = None
        if values is None or np.isinf(values).any():
            values = np.array([_height(cell, mark, f"{path}, line {number}") for cell in cells])
        parts.append(values)
    return parts


def _height(cell: str, mark: str, place: str) -> float:
    if cell.strip().lower() in _NO_DATA:
        return np.nan
    if (value := parse_number(cell, mark)) is None:
        raise InputError(f"{place}: {cell[:40]!r} is not a height (the decimal mark is {mark!r}).")
    return value


def _without_codes(path: Path, grid: np.ndarray) -> np.ndarray:
    """Blank the no-data codes, such as -9999, that a file uses without declaring them."""
    codes = (grid < _LOWEST) | (grid > _HIGHEST)
    if codes.any():
        log.warning(
            "%s: %d impossible heights, such as %g, were taken for no data.",
            path,
            codes.sum(),
            grid[codes][0],
        )
        grid[codes] = np.nan
    return grid


@contextmanager
def _open_tiff(path: Path) -> Iterator[Any]:
    """Only the GeoTIFF driver and no side files, so that no file can point GDAL elsewhere."""
    rasterio = _gis.require("rasterio", path)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(
                GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR",
                GDAL_PAM_ENABLED="NO",
                GTIFF_REPORT_COMPD_CS="YES",
                PROJ_NETWORK="OFF",
            ),
            rasterio.open(path.resolve(), driver="GTiff") as dataset,
        ):
            yield dataset
    except InputError:
        raise
    except Exception as error:  # GDAL's errors have no public base class
        raise InputError(f"{path} is not a readable GeoTIFF: {error.__cause__ or error}") from error


def _geotiff(path: Path, request: SiteRequest) -> Raster:
    with _open_tiff(path) as dataset:
        if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
            raise InputError(f"{path} is a colour picture, not a grid of heights.")
        if dataset.count > 1:
            log.warning("%s has %d bands; the first was taken for heights.", path, dataset.count)
        shape, matrix = dataset.shape, dataset.transform
        wkt = dataset.crs.to_wkt() if dataset.crs else ""
        unit = unit_of(dataset.units[0] or "")
        scale, offset = dataset.scales[0], dataset.offsets[0]
    placed_on_earth = wkt and request.crs != "local" and not wkt.startswith("LOCAL_CS")
    crs = _gis.crs_name(wkt, path) if placed_on_earth else None
    if unit is None and crs and not _gis.in_degrees(crs) and _gis.metres_per_unit(crs) != 1:
        log.warning("%s gives no unit for its heights, so they were taken for metres.", path)

    def heights() -> np.ndarray:
        with _open_tiff(path) as dataset:
            kind = np.result_type(dataset.dtypes[0], np.float32)
            grid = dataset.read(1, masked=True, out_dtype=kind).filled(np.nan).real
            if (scale, offset) != (1, 0) or unit not in (None, 1):
                grid = (grid.astype(float) * scale + offset) * (unit or 1)
        return _without_codes(path, grid)

    if matrix.is_identity:
        size = request.cell or 1.0
        log.warning("%s does not say where it lies; its cells were taken as %g m.", path, size)
        steps = [(size, 0), (0, -size)]
        return _raster(path, shape, (0, shape[0] * size), steps, heights=heights, placed=False)
    steps = [(matrix.a, matrix.d), (matrix.b, matrix.e)]
    return _raster(path, shape, (matrix.c, matrix.f), steps, heights=heights, crs=crs)
