"""Finding the header, the data and the coordinate columns of a table.

The table is a user's file of positions, already split into cells. `find_layout` looks for a header,
and sets aside titles, comments, units and totals. It then takes the columns of x and y from the
first of these that applies:

1. the user's setting `columns` (`_by_choice`);
2. the names in the header (`_by_name`);
3. the numbers in the rows (`_by_content`).

A table that could be read in several ways is refused with an `InputError`.

Comments start with "#", "//" or "%". A name keeps its "#", as in "Pole # 3". A row that starts with
"#3" is data if the first column holds names, and a comment if it holds numbers. pandas' header
"0,1" is skipped above an index, or where no value is written as a whole number. Otherwise it is a
position, with a warning.
"""

import itertools
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from wsnlab._errors import InputError, suggestion
from wsnlab._wording import and_others
from wsnlab.sites import _gis
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.choices import listed_columns, position_columns
from wsnlab.sites._files.own_files import has_own_columns
from wsnlab.sites._numbers import is_number, parse_number
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._tables import table_margins
from wsnlab.sites._tables.angles import joined_angles
from wsnlab.sites._tables.cells import CellTable, Row

log = logging.getLogger("wsnlab")

# The setting `columns` as a list of names or numbers from 1, if it is given.
Choice = tuple[str | int, ...] | None

# The most rows that are searched for a header, and the most rows and columns sampled for numbers.
_HEADER_DEPTH = 200
_TOTALS = {"total", "totals", "sum", "average", "mean"}
_SET_COLUMNS = "Set `columns` to the x (or longitude) and y (or latitude) columns"


@dataclass(frozen=True)
class Layout:
    """Where a table keeps its positions. Columns count from 0.

    Attributes:
        names: The header's names, if there is a header.
        rows: The rows of data, without titles, comments and notes.
        x, y: The columns of the coordinates.
        third: The column that a list of `columns` gives after x and y: a radius or a weight.
        identifier: A column that was taken for the ids by its content.
        degrees: The header or `columns` says that x and y are longitude and latitude.
        ordered: The file or the settings show which of the two columns points east.
        chosen: A list of `columns` gave x and y.
        merged: The file's columns of minutes and seconds, which have joined their degrees.
    """

    names: tuple[str, ...]
    rows: tuple[Row, ...]
    x: int
    y: int
    third: int | None = None
    identifier: int | None = None
    degrees: bool = False
    ordered: bool = True
    chosen: bool = False
    merged: tuple[int, ...] = ()

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def columns(self, meaning: str) -> list[int]:
        """The columns whose names have that meaning, such as "x", "lon", "id" or "radius"."""
        return [i for i, found in enumerate(column_names.meanings(self.names)) if found == meaning]


def find_header(table: CellTable, chosen: Choice) -> int | None:
    """The index of the row that names the coordinate columns, if there is one."""
    found = None
    for index, row in enumerate(table.rows[:_HEADER_DEPTH]):
        if column_names.axis_pairs(row.cells) or _holds_chosen(row.cells, chosen):
            if not row.comment or (found is None and _heads_data(table, index)):
                found = index
        elif found is not None and not row.comment and row.numbers():
            break
    if found is not None:
        # A header that stands below rows like its own is not the table's first row.
        width = len(table.rows[found].cells)
        for row in table.rows[:found]:
            if not row.comment and len(row.cells) == width and row.numbers() >= 2:
                raise InputError(f"{table.place(row)}: a row of numbers stands above the header.")
    return found


def find_layout(table: CellTable, request: SiteRequest, prefer_degrees: bool) -> Layout:
    """Read a table's structure. `prefer_degrees` decides if it has both lon, lat and x, y."""
    chosen, named = listed_columns(request), position_columns(request)
    if chosen and len(chosen) < 2:
        raise InputError(f"{table.source}: no one column holds whole positions. {_SET_COLUMNS}.")
    header = find_header(table, chosen)
    names, rows = names_and_rows(table, header)
    _check_widths(table, names, rows)
    names, rows, merged = joined_angles(names, rows)
    if chosen:
        chosen = tuple(c - sum(i < c for i in merged) if isinstance(c, int) else c for c in chosen)
    layout = Layout(names, rows, 0, 1, merged=tuple(merged))
    if chosen and (_holds_chosen(names, chosen) or all(isinstance(c, int) for c in chosen)):
        layout = _by_choice(table, layout, chosen)
    elif header is not None:
        if chosen:
            log.warning("%s lacks the names in `columns`, so its own were used.", table.source)
        layout = _by_name(table, layout, prefer_degrees)
    elif chosen:
        layout = _by_choice(table, layout, chosen)
    elif rows:
        layout = _by_content(table, layout, request)
    if named and layout.chosen:
        return replace(layout, chosen=False, degrees=layout.degrees or "lon" in named)
    return layout


def _holds_chosen(names: Sequence[str], chosen: Choice) -> bool:
    """Whether a row has the names that `columns` gives for x and y."""
    wanted = [column_names.words(name) for name in (chosen or ())[:2] if isinstance(name, str)]
    return bool(wanted) and all(name in map(column_names.words, names) for name in wanted)


def _heads_data(table: CellTable, index: int) -> bool:
    """Whether a comment is a header, as NumPy writes it, and not prose that mentions x and y."""
    following = next((row for row in table.rows[index:] if not row.comment), None)
    return following is None or len(following.cells) == len(_header_names(table, index, following))


def _header_names(table: CellTable, index: int, first: Row | None) -> tuple[str, ...]:
    """The names in the row at `index`, given the `first` row of data below it."""
    names = table.rows[index].cells
    if table.separator != " " or (first and len(names) <= len(first.cells)):
        return names
    return column_names.joined(names, table.separator)


def names_and_rows(table: CellTable, header: int | None) -> tuple[tuple[str, ...], tuple[Row, ...]]:
    """Part a table into its names and its rows of data, with a warning for all that is skipped."""
    if header is None:
        header, start = _unnamed_start(table)
    else:
        start = header + 1
        table = _with_numbered_names(table, header)
    rows = [row for row in table.rows[start:] if not row.comment]
    names = () if header is None else _header_names(table, header, rows[0] if rows else None)
    titles = [r for r in table.rows[: start if header is None else header] if not r.comment]
    if names and titles and titles[-1].line + 1 == table.rows[start - 1].line:
        fuller = table_margins.with_upper_row(table, names, titles[-1])
        if fuller != names:
            log.warning("%s: read as the header's upper row.", table.place(titles.pop()))
            names = fuller
    if names and rows and all(map(column_names.is_qualifier, rows[0].cells)):
        units = rows.pop(0)
        log.warning("%s: read as a row of units.", table.place(units))
        pairs = itertools.zip_longest(names, units.cells, fillvalue="")
        names = tuple(f"{name} ({unit})" if unit else name for name, unit in pairs)
    if titles:
        log.warning("%s: this and any text above was skipped as a title.", table.place(titles[-1]))
    rows = table_margins.without_footer(table, rows)
    if len(rows) > 1 and _is_total(rows[-1], names):
        log.warning("%s: skipped as a row of totals.", table.place(rows.pop()))
    if hidden := [row for row in table.rows if row.comment and row.numbers() >= 2]:
        log.warning(
            "%s: skipped as a comment, though it holds numbers%s.",
            table.place(hidden[0]),
            and_others(len(hidden)),
        )
    if not names:
        rows = table_margins.without_column_numbers(table, rows)
    return table_margins.with_row_names(table, names, rows), tuple(rows)


def _is_total(row: Row, names: tuple[str, ...]) -> bool:
    """Whether a row is labelled as a total. A placement's type or candidate may have any name."""
    exempt = ("type", "candidate") if has_own_columns(names) else ()
    cells = itertools.zip_longest(names, row.cells, fillvalue="")
    return any(cell.lower().rstrip(":") in _TOTALS for name, cell in cells if name not in exempt)


def _with_numbered_names(table: CellTable, header: int) -> CellTable:
    """Restore the rows that were taken for comments, though they start with a name such as #3."""
    names, below = table.rows[header].cells, table.rows[header + 1 :]
    if not any(row.marker for row in below):
        return table
    if column_names.meanings(names)[0] not in ("id", None) or any(
        is_number(row.cell(0)) for row in below if not row.comment
    ):
        return table
    all_marked = all(row.comment for row in below)

    def restored(row: Row) -> Row:
        numbered = re.match(r"# ?\d", row.marker + row.cell(0))
        has_position = row.numbers() >= (3 if is_number(row.cell(0)) else 2)
        if row.marker and (numbered or all_marked) and has_position:
            return Row(row.line, (row.marker + row.cells[0], *row.cells[1:]))
        return row

    return replace(table, rows=(*table.rows[: header + 1], *map(restored, below)))


def _unnamed_start(table: CellTable) -> tuple[int | None, int]:
    """The indices of a header of unknown names, if there is one, and of the first row of data."""
    rows = [(index, row) for index, row in enumerate(table.rows) if not row.comment]
    if not rows:
        return None, len(table.rows)
    first = next((at for at, (_, row) in enumerate(rows) if row.numbers() >= 2), None)
    if first is None:
        raise InputError(
            f"{table.place(rows[0][1])}: found neither columns named x and y (or longitude and "
            "latitude) nor a row with two numbers."
        )
    width = len(rows[first][1].cells)
    # A damaged first row must be refused, not passed over as a title.
    while first and (above := rows[first - 1][1]).numbers():
        if len(above.cells) != width and above.numbers() < len(above.cells):
            break
        first -= 1
    if first and len(rows[first - 1][1].cells) >= width:
        return rows[first - 1][0], rows[first][0]
    return None, rows[first][0]


def _check_widths(table: CellTable, names: tuple[str, ...], rows: tuple[Row, ...]) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    if not rows:
        return
    width = len(names or rows[0].cells)
    ends_with_radius = bool(names) and column_names.meaning(names[-1]) == "radius"
    fewest = width - 1 if ends_with_radius else width
    for row in rows:
        if table.separator == " ":
            slipped = not fewest <= len(row.cells) <= width
        else:
            slipped = table.separator == "," and any(map(is_number, row.cells[width:]))
        if slipped:
            raise InputError(
                f"{table.place(row)}: found {len(row.cells)} values where the "
                f"{'header' if names else 'first row'} has {width}. "
                "A value that holds the separator needs quotes."
            )


def _by_choice(table: CellTable, layout: Layout, chosen: tuple[str | int, ...]) -> Layout:
    """Take the coordinates from the columns that the setting `columns` gives."""
    known = [column_names.words(name) for name in layout.names]
    columns = []
    for choice in chosen:
        if isinstance(choice, int):
            columns.append(choice - 1)
        elif column_names.words(choice) in known:
            columns.append(known.index(column_names.words(choice)))
        else:
            hint = suggestion(choice, layout.names) if known else "It has no header: give numbers."
            if len(columns) < 2:
                raise InputError(f"{table.source} has no column {choice!r}. {hint}")
            log.warning("%s has no radius column %r. %s", table.source, choice, hint)
    x, y, *third = columns
    meanings = column_names.meanings((layout.name(x), layout.name(y)))
    if meanings == ("lat", "lon"):
        raise InputError(f"{table.source}: `columns` must give longitude first, then latitude.")
    layout = replace(layout, x=x, y=y, degrees=meanings == ("lon", "lat"))
    # A file that lacks the chosen radius column may still have one of its own.
    return replace(layout, third=next(iter(third), None), chosen=len(columns) == len(chosen))


def _by_name(table: CellTable, layout: Layout, prefer_degrees: bool) -> Layout:
    """Take the coordinates from the columns that the header names so."""
    pairs = column_names.axis_pairs(layout.names)
    filled = [
        pair
        for pair in pairs
        if any(row.cell(column) for column in layout.columns(pair[0]) for row in layout.rows)
    ]
    if not pairs:
        raise InputError(f"{table.source}: the header is unclear. {_SET_COLUMNS}.")
    pair = (filled or pairs)[0 if prefer_degrees else -1]
    x, y = (_only(table, layout, axis) or 0 for axis in pair)
    return replace(layout, x=x, y=y, degrees=pair[0] == "lon")


def _only(table: CellTable, layout: Layout, meaning: str) -> int | None:
    """The one column with a meaning. A bare e or n yields to a fuller name."""
    columns = layout.columns(meaning)
    columns = [i for i in columns if layout.names[i].lower() not in ("e", "n")] or columns
    if len(columns) > 1:
        rivals = " and ".join(repr(layout.names[i]) for i in columns)
        raise InputError(
            f"{table.source}: {rivals} could each be {meaning}. "
            f"{_SET_COLUMNS}, then any radius column, by name or number."
        )
    return columns[0] if columns else None


def _by_content(table: CellTable, layout: Layout, request: SiteRequest) -> Layout:
    """Take the coordinates from the only two columns whose numbers could be coordinates."""
    sample = layout.rows[:_HEADER_DEPTH]
    columns = range(min(max(len(row.cells) for row in sample), _HEADER_DEPTH))
    numeric = [i for i in columns if 2 * sum(is_number(r.cell(i)) for r in sample) >= len(sample)]
    labels = [i for i in columns if i not in numeric and sample[0].cell(i)]
    if len(columns) > 2:
        named = [*layout.columns("id"), *layout.columns("radius")]
        numeric = [i for i in numeric if i not in named]
    if len(numeric) == 3 and table_margins.counts_rows(layout.rows, numeric[0]):
        labels.insert(0, numeric.pop(0))
        log.warning("%s: column %d counts the rows, so it is the id.", table.source, labels[0] + 1)
    if len(numeric) > 2 and (pair := _only_fit(layout.rows, numeric, request)):
        spare = [i for i in numeric if i not in pair]
        if spare[0] == 0 and len({row.cell(0) for row in layout.rows}) == len(layout.rows):
            labels.insert(0, spare.pop(0))
        log.warning(
            "%s: only columns %d and %d fit as coordinates, so they were taken.%s",
            table.source,
            *(i + 1 for i in pair),
            "".join(f" Column {i + 1} is not used: a radius needs `columns`." for i in spare[:1]),
        )
        numeric = pair
    if len(numeric) < 2 and len(columns) == 2:
        numeric, labels = [0, 1], []  # reading the rows will name the bad one
    if len(numeric) != 2:
        raise InputError(
            f"{table.place(sample[0])}: no header names x and y, and {len(numeric)} columns hold "
            f"numbers. {_SET_COLUMNS}, as in columns = [2, 3]."
        )
    x, y = numeric
    if layout.names:
        meanings = column_names.meaning(layout.name(x)), column_names.meaning(layout.name(y))
        north_first = layout.name(x).lower().startswith(("y", "lat", "nor"))
        if north_first or (any(meanings) and not _may_be_title(table, layout)):
            raise InputError(
                f"{table.source}: cannot tell both coordinates among "
                f"{', '.join(map(repr, layout.names))}. {_SET_COLUMNS}."
            )
        log.warning(
            "%s: took the columns %r and %r for the coordinates. If that is wrong, set `columns`.",
            table.source,
            layout.name(x),
            layout.name(y),
        )
    return replace(layout, x=x, y=y, identifier=labels[0] if labels else None, ordered=False)


def _only_fit(rows: tuple[Row, ...], numeric: list[int], request: SiteRequest) -> list[int] | None:
    """The two columns that could be coordinates, if no others could."""
    values = {}
    for column in numeric:
        cells = (row.cell(column).replace(",", ".") for row in itertools.islice(rows, 2000))
        values[column] = [v for cell in cells if (v := parse_number(cell, ".")) is not None] or [0]
    # Degrees on one site span a narrow range, and are usually written to more than two decimals.
    angles = [i for i, v in values.items() if max(map(abs, v)) <= 360 and max(v) - min(v) < 20]
    fine = [i for i in angles if any(round(value, 2) != value for value in values[i])]
    if request.crs not in (None, "local") and _gis.in_degrees(request.crs or ""):
        readings = [angles, fine]
    elif request.crs is None and len(fine) >= 2:
        readings = [fine]
    elif request.width and request.height and request.crs in (None, "local"):
        side = max(request.width, request.height)
        readings = [[i for i, v in values.items() if 0 <= min(v) <= max(v) <= side]]
    else:  # the eastings and northings of a national grid
        readings = [[i for i, v in values.items() if min(v) >= 1e5]]
    return next((columns for columns in readings if len(columns) == 2), None)


def _may_be_title(table: CellTable, layout: Layout) -> bool:
    """Whether a space-separated header could be plain words, such as "Sensor positions"."""
    axes = (layout.columns(axis) for axis in ("x", "y", "lon", "lat"))
    return table.separator == " " and not any(axes)
