"""The series that an algorithm records with `problem.log`, such as its population's diversity.

Compiled algorithms write to the `Logbook` too, so it is arrays of a fixed size. A series that
outgrows its array is thinned: every other point goes, and from then on only half as many are kept.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wsnlab.native import Bytes, FloatTable, Ints, Struct, compiled

MOST_SERIES, MOST_POINTS, LONGEST_NAME = 16, 1024, 60
_BAD_NAME = f"a log's name is 1 to {LONGEST_NAME} letters, digits and underscores"
_TOO_MANY = f"a trial can log at most {MOST_SERIES} series"


@dataclass(frozen=True, eq=False)
class Series:
    """The `values` that were logged under one name, each after that many `evaluations`."""

    evaluations: np.ndarray
    values: np.ndarray

    def latest_at(self, marks: np.ndarray) -> np.ndarray:
        """The last value that had been logged by each number of evaluations, or NaN if none."""
        passed = np.searchsorted(self.evaluations, marks, side="right")
        return np.where(passed > 0, self.values[passed - 1], np.nan)


class Logbook(Struct):
    """Each array has an entry or a row for each series, of which `count` are in use.

    `names` has `LONGEST_NAME` characters for each, padded with zeros. Of a series' `calls`, one in
    each of its `strides` is kept. After the `kept` points stands the latest, if that is not kept.
    """

    names: Bytes
    evaluations: FloatTable
    values: FloatTable
    calls: Ints
    strides: Ints
    kept: Ints
    count: int = 0

    @classmethod
    def empty(cls) -> Self:
        return cls(
            names=np.zeros(MOST_SERIES * LONGEST_NAME, np.uint8),
            evaluations=np.empty((MOST_SERIES, MOST_POINTS)),
            values=np.empty((MOST_SERIES, MOST_POINTS)),
            calls=np.zeros(MOST_SERIES, np.int64),
            strides=np.ones(MOST_SERIES, np.int64),
            kept=np.zeros(MOST_SERIES, np.int64),
        )

    def series(self) -> dict[str, Series]:
        """All that has been logged, by name. Each series has its first and its last point."""
        found = {}
        for row in range(self.count):
            name = self.names[row * LONGEST_NAME : (row + 1) * LONGEST_NAME].tobytes()
            latest_is_kept = (self.calls[row] - 1) % self.strides[row] == 0
            size = self.kept[row] if latest_is_kept else self.kept[row] + 1
            evaluations = self.evaluations[row, :size].astype(np.int64)
            found[name.rstrip(b"\0").decode()] = Series(evaluations, self.values[row, :size].copy())
        return found


@compiled
def row_named(book: Logbook, name: str) -> int:
    """The row of the series of that name, which is started if it is new."""
    if not 0 < len(name) <= LONGEST_NAME:
        raise ValueError(_BAD_NAME)
    names = book.names
    for row in range(book.count):
        start, same = row * LONGEST_NAME, 0
        while same < len(name) and names[start + same] == ord(name[same]) > 0:
            same += 1
        if same == len(name) and (same == LONGEST_NAME or names[start + same] == 0):
            return row
    if book.count == MOST_SERIES:
        raise ValueError(_TOO_MANY)
    for place in range(len(name)):
        code = ord(name[place])
        letter = ord("a") <= code <= ord("z") or ord("A") <= code <= ord("Z")
        if not (letter or ord("0") <= code <= ord("9") or code == ord("_")):
            raise ValueError(_BAD_NAME)
    for place in range(len(name)):
        names[book.count * LONGEST_NAME + place] = ord(name[place])
    book.count += 1
    return book.count - 1


@compiled
def append(book: Logbook, row: int, used: int, value: float) -> None:
    """Add a point to a series."""
    evaluations, values, kept = book.evaluations, book.values, book.kept
    if kept[row] == MOST_POINTS:
        for point in range(MOST_POINTS // 2):
            evaluations[row, point] = evaluations[row, 2 * point]
            values[row, point] = values[row, 2 * point]
        kept[row] = MOST_POINTS // 2
        book.strides[row] *= 2
    evaluations[row, kept[row]], values[row, kept[row]] = used, value
    if book.calls[row] % book.strides[row] == 0:
        kept[row] += 1
    book.calls[row] += 1
