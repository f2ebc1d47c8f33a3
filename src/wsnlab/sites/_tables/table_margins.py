"""What surrounds a table's data: a header's second row, R's row names, and notes at the foot.

A row of units joins the header, and so does an upper row, as with "Range" over "ft". A last row
that is labelled "Total" and closing notes such as "Source: ..." are skipped.
"""

import itertools
import logging
import re
from collections.abc import Sequence

from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import resembles
from wsnlab.sites._columns.bearings import DEGREES_IN, UNCLEAR_UNITS
from wsnlab.sites._columns.traits import trait_of
from wsnlab.sites._numbers import is_number, length_in
from wsnlab.sites._tables.cells import CellTable, Row

log = logging.getLogger("wsnlab")

# The start of a note, such as "Source:", "©" or "(12 rows)".
_NOTE = re.compile(
    r"[^\W\d][\w ]{0,30}:(\s|$)|[©*]|\(\d+ rows?\)|(copyright|exported|generated|downloaded)\s",
    re.IGNORECASE,
)
# The start of a coordinate that is no plain number, such as N 48°06.
_FIGURE = re.compile(r"[-+NSEW ]*\d+[.,:° -]+\d")
_YEAR = re.compile(r"(19|20)\d\d\.?")
_AXES = ("x", "y", "lon", "lat")


def with_upper_row(table: CellTable, names: tuple[str, ...], upper: Row) -> tuple[str, ...]:
    """Join the row above the header to its names: Range over ft, or Position (ft) over x.

    The `upper` row adds a unit to the name of a length or an angle. Over a name that is blank or
    means nothing to us, it may supply the name itself. Any other name stays as it is.
    """
    if table.separator == " " or len(upper.cells) < 2 or upper.numbers():
        return names

    only_units = all(map(_is_unit, upper.cells))

    def joined(above: str, name: str, meaning: str | None) -> str:
        """One column's full name. `meaning` is that of its `name` alone."""
        words, bracketed = column_names.split(above)
        if meaning in ("x", "y", "radius") and not column_names.unit_of(name):
            # Whether the cell above speaks of this column, so that a unit in its brackets applies.
            fits = (
                resembles(above) if meaning == "radius" else column_names.FILLERS.issuperset(words)
            )
            unit = ""
            if only_units:
                unit = above
            elif fits:
                unit = " ".join(bracketed)
            return f"{name} ({unit})" if length_in(unit) else name
        if only_units and above and trait_of(name) in ("mast", "bearing", "field_of_view"):
            has_unit = any(map(_is_unit, column_names.words(name)))
            return name if has_unit else f"{name} ({above})"
        # A first cell that only resembles a range may be the table's title.
        is_range = resembles(above) and (above != upper.cells[0] or column_names.meaning(above))
        if not meaning and (is_range or (column_names.meaning(above) and not name)):
            return f"{above} ({name})" if name else above
        return name

    columns = itertools.zip_longest(upper.cells, names, column_names.meanings(names), fillvalue="")
    fuller = [joined(above or "", name or "", meaning) for above, name, meaning in columns]
    while not fuller[-1] and len(fuller) > len(names):
        fuller.pop()
    return tuple(fuller)


def _is_unit(cell: str) -> bool:
    """Whether a cell is blank, or holds only a unit of length or of angle."""
    return column_names.is_unit(cell) or cell.lower().strip("()[]") in {*DEGREES_IN, *UNCLEAR_UNITS}


def with_row_names(
    table: CellTable, names: tuple[str, ...], rows: Sequence[Row]
) -> tuple[str, ...]:
    """Put a blank name first, if R's write.table has left its column of row names without one."""
    if not (names and rows) or any(len(row.cells) != len(names) + 1 for row in rows):
        return names
    first = column_names.meanings(names)[0]
    quoted = all(row.quoted and (first in _AXES or row.cell(0).isdigit()) for row in rows)
    counted = first != "id" and counts_rows(rows, 0)
    if quoted or (counted and table.separator == " "):
        log.warning("%s: the first column has no name, and was read as row names.", table.source)
        return ("", *names)
    if counted and first in _AXES and table.separator in ("\t", ";", "|"):
        log.warning(
            "%s: the header is one name short, and %r counts the rows. If those are row names, "
            "start the header with a separator.",
            table.source,
            names[0],
        )
    return names


def counts_rows(rows: Sequence[Row], column: int) -> bool:
    """Whether a column numbers the rows, from 0 or 1."""
    cells = [row.cell(column) for row in rows]
    return len(cells) > 1 and any(
        cells == [str(number) for number in range(first, first + len(cells))] for first in (0, 1)
    )


def without_column_numbers(table: CellTable, rows: list[Row]) -> list[Row]:
    """Drop the 0, 1 that pandas writes over columns without names, where that is no position."""
    first = rows[0].cells if len(rows) > 1 else ()
    indexed = first[:1] == ("",)
    labels = first[1:] if indexed else first
    if len(labels) < 2 or any(label != str(i) for i, label in enumerate(labels)):
        return rows
    whole = (cell.lstrip("-").isdigit() for row in rows[1:] for cell in row.cells)
    if (indexed and counts_rows(rows[1:], 0)) or not any(whole):
        log.warning("%s: skipped as the numbers of the columns.", table.place(rows[0]))
        return rows[1:]
    if not (len(first) > 2 and counts_rows(rows, 0)):
        log.warning(
            "%s: read as a position. If it numbers the columns, as pandas does, write x and y.",
            table.place(rows[0]),
        )
    return rows


def without_footer(table: CellTable, rows: list[Row]) -> list[Row]:
    """Drop closing text such as "Source: ...". A name that lacks its position is not that."""
    start = len(rows)
    while start > 1 and _is_prose(rows[start - 1]):
        start -= 1
    for at in range(start, len(rows)):
        row = rows[at]
        apart = row.line > rows[at - 1].line + 1 and len(row.cells[0].split()) > 3
        if apart or _NOTE.match(" ".join(row.cells)):
            log.warning("%s: this and any text below was skipped as a note.", table.place(row))
            return rows[:at]
    return rows


def _is_prose(row: Row) -> bool:
    """Whether a row holds no number but perhaps a year."""
    figures = (_FIGURE.match(c) or (is_number(c) and not _YEAR.fullmatch(c)) for c in row.cells)
    return row.numbers() < 2 and not any(figures)
