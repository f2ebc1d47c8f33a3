"""The cells that a file has for each of its points, and a record of which columns are used.

Every reader of a column says so with `Attributes.use`. The columns that are left are named in the
account of the file, and `defaults.py` warns of those that may matter.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from wsnlab._errors import InputError, suggestion
from wsnlab.sites._columns import column_names
from wsnlab.sites._files.own_files import RESULT_COLUMNS
from wsnlab.sites._layers import UnusedColumn
from wsnlab.sites._tables.cells import Row

NOT_GIVEN = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null")
_RANGE = re.compile(
    r"radius|radii|reichweite|\b(ranges?|reach|rad|r|diam(eter)?|dist(ance)?|"
    r"rayon|portee|alcance|radio|raio|raggio)\b|"
    r"^(coverage|buffer|buff|footprint)( (in )?(m|km|ft|met\w+|feet))?$|"
    r"радиус|радіус|дальност|半径|半徑|範囲|范围|반경|zasieg|bereik|dosah|yar[ıi]cap|portata"  # noqa: RUF001
)
_WEIGHT = re.compile(r"weight|priorit|importan|populat|demand|gewicht|\b(wt|wgt|pop|poids|peso)\b")
_LABELS = ("id", "role", "trial")
_MOST_VALUES = 64


@dataclass(frozen=True)
class Attributes:
    """A table with a row of cells for each point of a file. Columns count from 0.

    Attributes:
        merged: The file's columns of minutes and seconds, which have joined their degrees.
        ours: wsnlab wrote the file.
        delimited: The file is text, in which a name that looks like a formula may be escaped.
        used: What each column has been used for so far.
    """

    source: str
    names: tuple[str, ...]
    rows: Sequence[Row]
    places: Sequence[str]
    merged: Sequence[int] = ()
    ours: bool = False
    delimited: bool = False
    used: dict[int, str] = field(default_factory=dict)

    def name(self, column: int) -> str:
        """A column's name in the header, or "" if it has none."""
        return self.names[column] if column < len(self.names) else ""

    def label(self, column: int) -> str:
        """A column's name or number, as messages show it."""
        return repr(self.name(column)[:60]) if self.name(column) else f"column {column + 1}"

    def columns(self, meaning: str) -> list[int]:
        """The columns whose names have this meaning, by `column_names.meanings`."""
        return [i for i, found in enumerate(column_names.meanings(self.names)) if found == meaning]

    def label_columns(self) -> list[int]:
        """The columns whose names say that they tell rows apart, as `name`, `fid` and `run` do."""
        meanings = column_names.meanings(self.names)
        return [
            column
            for column, name in enumerate(self.names)
            if meanings[column] in _LABELS or column_names.is_key(name)
        ]

    def given(self, column: int) -> list[str]:
        """The cells of a column that are not blank."""
        return [cell for row in self.rows if (cell := row.cell(column)).lower() not in NOT_GIVEN]

    def has(self, choice: str | int) -> bool:
        """Whether the table has the column that an entry of the setting `columns` names."""
        return self._index(choice) is not None

    def find(self, choice: str | int) -> int:
        """The index of the column that an entry of `columns` or `where` names, which must exist."""
        if (column := self._index(choice)) is not None:
            return column
        hint = "It has no header: give numbers."
        if isinstance(choice, int):
            hint = f"It has {self.width}."
        elif self.names:
            hint = suggestion(choice, self.names)
        raise InputError(f"{self.source} has no column {choice!r}. {hint}")

    def _index(self, choice: str | int) -> int | None:
        if isinstance(choice, int):
            column = choice - 1 - sum(merged < choice for merged in self.merged)
            return column if column < self.width or not self.rows else None
        if choice in self.names:
            return self.names.index(choice)
        known = [column_names.words(name) for name in self.names]
        if (wanted := column_names.words(choice)) and wanted in known:
            return known.index(wanted)
        stems = [name.partition(" (")[0] for name in self.names]
        return stems.index(choice) if stems.count(choice) == 1 else None

    @property
    def width(self) -> int:
        """How many columns there are, with or without a name."""
        return max(len(self.names), max((len(row.cells) for row in self.rows), default=0))

    def only(self, rows: Sequence[int]) -> Self:
        """The table with only these rows. Both tables share the record of what is used."""
        if len(rows) == len(self.rows):
            return self
        places = [self.places[row] for row in rows]
        return replace(self, rows=[self.rows[row] for row in rows], places=places)

    def use(self, column: int, meaning: str) -> None:
        """Record what a column is used for. A column that `where` selects by may serve again."""
        if meaning != "selection" or column not in self.used:
            self.used[column] = meaning

    def unused_columns(self) -> list[int]:
        """The columns that are free to be given a meaning."""
        return [i for i in range(self.width) if self.used.get(i) in (None, "selection")]

    def unused_coordinates(self) -> dict[str, list[int]]:
        """The unused columns that are a second pair of coordinates, under x and y or lon and lat.

        A name alone is not enough: without an easting beside it, `n` is more likely a count.
        """
        free = self.unused_columns()
        found: dict[str, list[int]] = {}
        for pair in column_names.axis_pairs(self.names):
            columns = {}
            for axis in pair:
                named = [i for i in self.columns(axis) if i in free]
                fuller = [i for i in named if self.name(i).lower() not in ("e", "n")]
                columns[axis] = fuller or named
            if all(columns.values()):
                found |= columns
        return found

    @property
    def uses(self) -> dict[str, str]:
        """The labels of the columns that are used, by what they are used for."""
        labels: dict[str, list[str]] = {}
        for column, meaning in self.used.items():
            labels.setdefault(meaning, []).append(self.label(column))
        return {meaning: " and ".join(found) for meaning, found in labels.items()}

    @property
    def unused(self) -> tuple[UnusedColumn, ...]:
        """The columns that nothing has used, but for those with neither a name nor a value."""
        found, labels = [], self.label_columns()
        coordinates = {i for columns in self.unused_coordinates().values() for i in columns}
        for column in sorted(set(range(self.width)) - self.used.keys()):
            name, cells = self.name(column), self.given(column)
            if name or cells:
                is_label = column in labels or column in coordinates
                found.append(unused_column(name or column + 1, cells, self.ours, is_label))
        return tuple(found)


def unused_column(
    name: str | int, cells: Iterable[str], ours: bool, is_label: bool = False
) -> UnusedColumn:
    """Describe an unused column, given its cells that are not blank.

    `ours` says that wsnlab wrote the file. `is_label` says that the column holds ids or
    coordinates.
    """
    values: dict[str, None] = {}
    for cell in cells:
        values[cell] = None
        if len(values) == _MOST_VALUES:
            break
    is_result = ours and bool(RESULT_COLUMNS.fullmatch(str(name)))
    return UnusedColumn(name, tuple(values), is_label or is_result)


def resembles(name: str) -> str | None:
    """What a column's name suggests that it holds: "range", "weight" or None."""
    words = " ".join(column_names.split(name)[0])
    if _RANGE.search(words) or column_names.meaning(name) == "radius":
        return "range"
    return "weight" if _WEIGHT.search(words) else None
