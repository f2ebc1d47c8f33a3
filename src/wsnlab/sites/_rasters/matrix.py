"""A bare matrix of heights, with whatever titles and labels a spreadsheet, R or pandas gave it."""

import logging
from pathlib import Path

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites._columns.column_names import words
from wsnlab.sites._layers import Raster
from wsnlab.sites._numbers import decimal_mark, is_number
from wsnlab.sites._rasters.grid_text import (
    NO_DATA,
    GridText,
    Line,
    cells_of,
    check_count,
    separator_of,
    values_of,
)
from wsnlab.sites._rasters.heights import raster_of
from wsnlab.sites._rasters.vertical import HeightConversion, HeightMetadata, height_conversion
from wsnlab.sites._site import SiteRequest

log = logging.getLogger("wsnlab")

_LABELS = {"row", "rows", "rowname", "rownames", "index", "id", "no", "nr", "unnamed", "line"}
_CLIFF = 5  # times the usual step between neighbours, plus a metre


def read_matrix(file: GridText, request: SiteRequest) -> Raster:
    """Read a matrix. North is at the top, unless rows and columns are labelled with coordinates."""
    path = file.path
    lines = [(n, line) for n, line in file.all if not line.lower().startswith("sep=")]
    while lines and not lines[-1][1].strip(",;\t "):
        lines.pop()
    if not lines:
        raise InputError(f"{path} is empty.")
    separator = separator_of(lines[-1][1], request.decimal)
    above, lines = _below_titles(path, lines, separator)
    if all(line.endswith(separator) for _, line in lines):
        log.warning("%s: every line ends in a separator, so that empty column was skipped.", path)
        lines = [(number, line[:-1]) for number, line in lines]
    lines, named = _without_names(path, lines, separator)
    cells = ((f"{path}, line {n}", c) for n, line in lines[:20] for c in cells_of(line, separator))
    mark = request.decimal or decimal_mark(cells, separator)
    parts = values_of(path, lines, separator, mark)
    check_count(path, lines, parts, (len(parts), len(parts[0])))
    grid = np.array(parts)
    vertical = height_conversion(path, request, HeightMetadata(), {})
    if placed := _with_axes(path, grid, vertical):
        return placed
    grid = _without_counts(path, grid, [] if named else above)
    if not grid.size:
        raise InputError(f"{path} holds no heights.")
    _refuse_points(path, grid)
    if request.width and request.height:
        dx, dy = request.width / grid.shape[1], request.height / len(grid)
    else:
        dx = dy = request.cell or 1.0
        if request.cell is None:
            log.warning("%s gives no cell size, so 1 m was assumed. Set `cell`.", path)
    shape, corner, steps = (len(grid), grid.shape[1]), (0, len(grid) * dy), [(dx, 0), (0, -dy)]
    return raster_of(
        path, "matrix", shape, corner, steps, lambda r, c: grid[r, c], vertical, placed=False
    )


def _below_titles(path: Path, lines: list[Line], separator: str) -> tuple[list[str], list[Line]]:
    """The cells of the last title, which may name the columns, and the lines of heights."""
    rows = [(number, cells_of(line, separator)) for number, line in lines[:20]]
    start = 0
    # A spreadsheet may have an empty row below its title.
    while start < len(rows) and (_is_title(rows[start][1]) or (start and not any(rows[start][1]))):
        start += 1
    if start < len(rows) and _numbers_columns(rows[start][1]):
        start += 1
    if start:
        log.warning("%s, line %d: this and any line above is a title.", path, rows[start - 1][0])
    if not lines[start:]:
        raise InputError(f"{path} holds no heights.")
    return rows[start - 1][1] if start else [], lines[start:]


def _is_title(cells: list[str]) -> bool:
    """Whether a row is empty, or has more words than numbers. One bad height is no title."""
    texts = sum(cell.lower() not in NO_DATA and not is_number(cell) for cell in cells[:200])
    return texts > sum(map(is_number, cells[:200])) or cells in ([], [""])


def _numbers_columns(cells: list[str]) -> bool:
    """Whether a row is a heading for the labels, then 0, 1, 2 and so on, as pandas writes it."""
    first = 1 if cells[1:2] == ["1"] and _is_label(cells[0]) else 0
    counts = cells[1:] == [str(number + first) for number in range(len(cells) - 1)]
    return counts and (not cells[0] or _is_label(cells[0]))


def _is_label(name: str) -> bool:
    return bool(_LABELS.intersection(words(name)))


def _without_names(path: Path, lines: list[Line], separator: str) -> tuple[list[Line], bool]:
    """Drop a first column of words, and blank a corner such as "y/x" above one of numbers."""

    def is_word(line: str) -> bool:
        cell = cells_of(line, separator)[:1]
        return bool(cell) and cell[0].strip().lower() not in NO_DATA and not is_number(cell[0])

    def rest(line: str) -> str:
        cells = cells_of(line, separator)[1:]
        return separator.join(f'"{cell}"' if separator in cell else cell for cell in cells)

    if len(lines) > 1 and all(is_word(line) for _, line in lines):
        log.warning("%s: the first column holds names, and was skipped.", path)
        return [(number, rest(line)) for number, line in lines], True
    (number, line), *below = lines
    if is_word(line) and {"x", "y", "lat", "lon"}.intersection(words(cells_of(line, separator)[0])):
        return [(number, f"nan{separator}{rest(line)}"), *below], False
    return lines, False


def _evenly_spaced(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and bool(steps[0] and np.allclose(steps, steps[0], rtol=0.01, atol=0))


def _stands_apart(first: np.ndarray, rest: np.ndarray) -> bool:
    """Whether the `first` row looks like labels, and not like the heights in the `rest`.

    That is so if a cliff parts it from the next row, or if it is long and the next is uneven.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        jumps, usual = np.abs(rest[0] - first), np.abs(np.diff(rest[:3], axis=0))
    jumps, usual = jumps[np.isfinite(jumps)], usual[np.isfinite(usual)]
    if not (jumps.size and usual.size):
        return not jumps.size and len(first) > 3
    return bool(np.median(jumps) > _CLIFF * (np.median(usual) + 1)) or (
        len(first) > 9 and not _evenly_spaced(rest[0])
    )


def _counts_up(values: np.ndarray) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _with_axes(path: Path, grid: np.ndarray, vertical: HeightConversion) -> Raster | None:
    """Read a pivot table, with an empty corner, x along the top and y down the side, or None."""
    if min(grid.shape) < 3 or not np.isnan(grid[0, 0]):
        return None
    x, y, heights = grid[0, 1:], grid[1:, 0], grid[1:, 1:]
    if not (_evenly_spaced(x) and _evenly_spaced(y)) or (_counts_up(x) and _counts_up(y)):
        return None
    if not (_stands_apart(x, heights) or _stands_apart(y, heights.T)):
        return None
    log.warning("%s: its first row was read as x, and its first column as y.", path)
    dx, dy = (x[-1] - x[0]) / (len(x) - 1), (y[-1] - y[0]) / (len(y) - 1)
    corner, steps = (x[0] - dx / 2, y[0] - dy / 2), [(dx, 0), (0, dy)]
    return raster_of(
        path, "matrix", (len(y), len(x)), corner, steps, lambda r, c: heights[r, c], vertical
    )


def _without_counts(path: Path, grid: np.ndarray, above: list[str]) -> np.ndarray:
    """Drop a first row or column that numbers the others. `above` is the last title."""
    width = grid.shape[1]
    framed = min(grid.shape) > 2 and _counts_up(grid[0, 1:]) and _counts_up(grid[1:, 0])
    if framed and not grid[0, 0] > 0 and _stands_apart(grid[0, 1:], grid[1:, 1:]):
        log.warning("%s: its first row and column number the others, and were skipped.", path)
        return grid[1:, 1:]
    labels = []
    if len(above) == width > 1 and all(above[1:]):
        labels = [i for i, name in enumerate(above) if not name or _is_label(name)]
        stems = [name.strip().rstrip("0123456789") for name in above]
        if not labels and width > 2 and len(set(stems[1:])) == 1 and stems[0] != stems[1]:
            labels = [0]  # the odd one out, as in X, V1, V2, V3
    elif len(above) == width - 1 > 1 and _counts_up(grid[:, 0]):
        labels = [0]  # R gives the row names no heading at all
    if len(labels) == 1 or (width > 2 and _first_row_is_index(grid.T)):
        column = labels[0] if len(labels) == 1 else 0
        log.warning("%s: column %d labels the rows, and was skipped.", path, column + 1)
        grid = np.delete(grid, column, axis=1)
    elif width > 1 and len(grid) > 2 and _counts_up(grid[:, 0]) and not _counts_up(grid[:, 1]):
        log.warning("%s: its first column counts from 0 or 1. If it is no height, remove it.", path)
    if len(grid) > 2 and _first_row_is_index(grid):
        log.warning("%s: the first row numbers the columns, and was skipped.", path)
        return grid[1:]
    if len(grid) > 1 and width > 2 and _counts_up(grid[0]) and not _evenly_spaced(grid[1]):
        log.warning("%s: its first row counts from 0 or 1. If it is a header, remove it.", path)
    return grid


def _first_row_is_index(grid: np.ndarray) -> bool:
    return grid.shape[1] > 2 and _counts_up(grid[0]) and _stands_apart(grid[0], grid[1:])


def _refuse_points(path: Path, grid: np.ndarray) -> None:
    """Refuse a list of points x, y, z: many rows of three, with cliffs between the columns."""
    if grid.shape[1] == 3 and len(grid) > 9 and np.isfinite(grid).all():
        along = np.median(np.abs(np.diff(grid, axis=0)), axis=0).min()
        if np.median(np.abs(np.diff(grid, axis=1)), axis=0).max() > 2 * _CLIFF * (along + 1):
            raise InputError(
                f"{path} looks like a list of points, x y z, that do not lie on a regular grid. "
                "Grid them first, with gdal_grid for example."
            )
