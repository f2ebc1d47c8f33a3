"""Reading the cells of a table's chunks as names, numbers or flags."""

from collections.abc import Sequence

import numpy as np

from wsnlab._errors import InputError, suggestion
from wsnlab.sites._columns.attributes import NOT_GIVEN
from wsnlab.sites._columns.choices import readable
from wsnlab.sites._files.own_files import unescaped
from wsnlab.sites._numbers import FARTHEST, decimal_mark, number_in, without_currency
from wsnlab.sites._pairs.plain_table import Chunk, PlainTable

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "x", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0", *NOT_GIVEN), False),
}
_INFINITE = ("inf", "+inf", "infinity", "∞")
# The columns with these meanings hold no numbers, and so say nothing of the decimal mark.
_NOT_NUMERIC = ("site", "point", "id", "sensor", "fixed")


class Numbering:
    """Gives each name a number, in the order in which they come.

    If the names are `listed` in another file, that has the order, and any other name is an error.
    """

    def __init__(self, listed: Sequence[str] | None = None, source: str = "") -> None:
        self._numbers = {name: number for number, name in enumerate(listed or ())}
        self._is_closed, self._source = listed is not None, source

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._numbers)

    def numbers(self, table: PlainTable, chunk: Chunk, meaning: str) -> np.ndarray:
        """The number of the name in each row's column with that meaning."""
        import pandas as pd

        codes, cells = pd.factorize(chunk.columns[table.columns[meaning]])
        numbers = np.empty(len(cells), np.int32)
        for code, cell in enumerate(cells.tolist()):
            name = cell if cell in self._numbers else _name_in(cell, table)
            if name not in self._numbers:
                if not name or self._is_closed:
                    place = table.place(chunk.lines[(codes == code).argmax()])
                    raise InputError(f"{place}: {self._unknown(name, meaning)}")
                self._numbers[name] = len(self._numbers)
            numbers[code] = self._numbers[name]
        return numbers[codes]

    def _unknown(self, name: str, meaning: str) -> str:
        if not name:
            return f"the {meaning} is blank."
        hint = suggestion(name, list(self._numbers)[:2000])
        return f"the {meaning} {name[:60]!r} is not in {self._source}. {hint}".strip()


def _name_in(cell: str, table: PlainTable) -> str:
    return unescaped(cell.strip()) if table.separator else readable(cell)


class NumberReader:
    """Reads a table's columns of numbers. The first cell that can tell gives the decimal mark."""

    def __init__(self, table: PlainTable, mark: str | None) -> None:
        self._table, self._mark = table, mark

    def numbers(self, chunk: Chunk, meaning: str) -> np.ndarray:
        """The numbers in the column with that meaning: NaN for a blank, and inf for "inf"."""
        table, column = self._table, self._table.columns[meaning]
        cells, mark = chunk.columns[column], self._mark_for(chunk)
        text = "".join(cells.tolist())
        if text.isascii() and "_" not in text and (mark == "." or "." not in text):
            plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells.tolist()]
            try:
                values = np.array(plain, object).astype(float)
            except ValueError:
                pass  # some cell is blank or has more than digits, so each is read in turn
            else:
                if not ((np.abs(values) >= FARTHEST) & (values != np.inf)).any():
                    return values
        name, known = table.sample.name(column) or table.sample.label(column), {}
        for cell, line in zip(cells.tolist(), chunk.lines.tolist(), strict=True):
            if cell not in known:
                known[cell] = _number(cell.strip(), mark, f"{table.place(line)}: {name}")
        return np.array([known[cell] for cell in cells.tolist()])

    def flags(self, chunk: Chunk, meaning: str) -> np.ndarray:
        """The truth values in the column with that meaning. A blank is false."""
        cells = chunk.columns[self._table.columns[meaning]].tolist()
        flags = [_FLAGS.get(readable(cell).strip().lower()) for cell in cells]
        if None in flags:
            row = flags.index(None)
            place = self._table.place(chunk.lines[row])
            raise InputError(f"{place}: {meaning} is {cells[row][:40]!r}, not true or false.")
        return np.array(flags, bool)

    def _mark_for(self, chunk: Chunk) -> str:
        table = self._table
        if self._mark:
            return self._mark
        columns = [chunk.columns[i] for m, i in table.columns.items() if m not in _NOT_NUMERIC]
        if not any(mark in "".join(cells.tolist()) for cells in columns for mark in ".,"):
            return "."
        cells = (
            (table.place(line), without_currency(cell.strip()))
            for column in columns
            for line, cell in zip(chunk.lines.tolist(), column.tolist(), strict=True)
            if "." in cell or "," in cell
        )
        self._mark = decimal_mark(cells, table.separator, "lon" in table.columns)
        return self._mark


def _number(cell: str, mark: str, subject: str) -> float:
    if cell.lower() in NOT_GIVEN:
        return np.nan
    return np.inf if cell.lower() in _INFINITE else number_in(without_currency(cell), mark, subject)
