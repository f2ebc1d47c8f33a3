"""Reading an ESRI ASCII grid: a header of keys and values, and then rows of heights."""

import itertools
import re

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites._layers import Raster
from wsnlab.sites._numbers import parse_number
from wsnlab.sites._rasters.aux_xml import read_aux_xml, side_file_system
from wsnlab.sites._rasters.grid_text import NO_DATA, GridText, Line, check_count, values_of
from wsnlab.sites._rasters.heights import check_pixels, raster_of
from wsnlab.sites._rasters.vertical import height_conversion
from wsnlab.sites._site import SiteRequest

_HEADER_LINE = re.compile(
    r"(n(?:cols|rows)|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?)\b(.*)"
)


def is_ascii_grid(file: GridText) -> bool:
    return any(_HEADER_LINE.match(line[:200].strip('\t"').lower()) for _, line in file.head[:20])


def read_ascii_grid(file: GridText, request: SiteRequest) -> Raster:
    """Open a grid. A .prj or an .aux.xml file beside it gives its system and its unit."""
    path = file.path
    header: dict[str, float] = {}
    start = 0
    for index, (number, line) in enumerate(file.head[:20]):
        if match := _HEADER_LINE.match(line[:200].replace('"', "").strip().lower()):
            key = match[1].replace("centre", "center").removesuffix("_value")
            text = match[2].strip(" \t=:;,")
            value = np.nan if key == "nodata" and text in NO_DATA else _header_number(text)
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
    aux = read_aux_xml(path)
    system = side_file_system(path, aux, request)
    vertical = height_conversion(path, request, aux.stated, system)

    def read(down: slice, across: slice) -> np.ndarray:
        after = file.head[start - 1][0]
        if file.streamable and (body := _only_rows(file, after, shape[0], down)):
            mark, parts = request.decimal or _grid_mark(body), []
            for line in body:
                (values,) = values_of(path, [line], " ", mark)
                check_count(path, [line], [values], (1, shape[1]))
                parts.append(values[across].copy())
            grid = np.array(parts)
        else:
            check_pixels(path, shape[0] * shape[1])
            body = [(number, line) for number, line in file.all[start:] if line.strip()]
            parts = values_of(path, body, " ", request.decimal or _grid_mark(body))
            check_count(path, body, parts, shape)
            grid = np.concatenate(parts).reshape(shape)[down, across]
        grid[grid == header.get("nodata", np.nan)] = np.nan
        if aux.nodata is not None:
            grid[grid == aux.nodata] = np.nan
        return grid

    corner, steps = (west, south + rows * dy), [(dx, 0), (0, -dy)]
    return raster_of(path, "ESRI ASCII grid", shape, corner, steps, read, vertical, **system)


def _header_number(text: str) -> float | None:
    return parse_number(text.replace(",", "."), ".")


def _grid_mark(lines: list[Line]) -> str:
    """The decimal mark of the heights. ArcGIS writes the computer's, and never groups digits."""
    commas, points = (any(mark in line for _, line in lines) for mark in ",.")
    return "," if commas and not points else "."


def _only_rows(file: GridText, after: int, rows: int, wanted: slice) -> list[Line] | None:
    """The lines of the `wanted` rows below line `after`, without parsing the others.

    The result is None unless each of the grid's `rows` has one line.
    """
    kept, count = [], 0
    with file.path.open("rb") as stream:
        for number, line in itertools.islice(enumerate(stream, 1), after, None):
            if not line.isspace():
                if wanted.start <= count < wanted.stop:
                    kept.append((number, line.decode("latin-1").strip()))
                count += 1
    return kept if count == rows else None
