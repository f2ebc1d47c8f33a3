"""Reading the lines and numbers of a text file of heights: an ASCII grid, XYZ or a matrix."""

import csv
import re
from functools import cached_property
from pathlib import Path

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_RASTER_BYTES
from wsnlab.sites._files.text import read_bytes, read_text
from wsnlab.sites._numbers import parse_number
from wsnlab.sites._tables.cells import COMMENT

NO_DATA = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
_HEAD_BYTES = 2**20

# A line's number in the file, and its text.
Line = tuple[int, str]


class GridText:
    """A file's numbered lines, without blank ones and comments.

    A large file that starts as plain ASCII is `streamable`: then `head` is only its start, and the
    rest is not decoded unless `all` is asked for.
    """

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self._encoding = path, encoding
        start = read_bytes(path, MAX_RASTER_BYTES, _HEAD_BYTES)
        text = start.decode("latin-1").replace("\r\n", "\n").rpartition("\n")[0]
        plain = start.isascii() and not re.search("[\0\r`]", text) and text.count("\n") > 20
        self.streamable = plain and len(start) == _HEAD_BYTES
        self.head = _numbered(text) if self.streamable else self.all

    @cached_property
    def all(self) -> list[Line]:
        return _numbered(read_text(self.path, self._encoding, MAX_RASTER_BYTES))


def _numbered(text: str) -> list[Line]:
    stripped = ((number, line.strip(" ")) for number, line in enumerate(text.split("\n"), 1))
    return [(number, line) for number, line in stripped if line and not COMMENT.match(line)]


def check_count(
    path: Path, lines: list[Line], parts: list[np.ndarray], shape: tuple[int, int]
) -> None:
    """Refuse a grid that has too many or too few values. `parts` are those of each line.

    A row may wrap over several lines. But where each row has one line, every line must be full.
    """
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


def separator_of(line: str, decimal: str | None) -> str:
    """The character that separates a line's values. A space stands for any white space."""
    for separator in "\t;|":
        if separator in line.strip():
            return separator
    spaced = re.search(r"\d +[-\d]", line) or (decimal == "," and '"' not in line)
    return "," if "," in line and not spaced else " "


def cells_of(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.replace('"', "").split()
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def values_of(path: Path, lines: list[Line], separator: str, mark: str) -> list[np.ndarray]:
    """The numbers on each line."""
    parts = []
    for number, line in lines:
        cells = cells_of(line, separator)
        try:
            values = np.array(cells, dtype=float) if mark == "." and "_" not in line else None
        except ValueError:
            values = None
        if values is None or np.isinf(values).any():
            values = np.array([_height(cell, mark, f"{path}, line {number}") for cell in cells])
        parts.append(values)
    return parts


def _height(cell: str, mark: str, place: str) -> float:
    if cell.strip().lower() in NO_DATA:
        return np.nan
    if (value := parse_number(cell, mark)) is None:
        raise InputError(f"{place}: {cell[:40]!r} is not a height (the decimal mark is {mark!r}).")
    return value
