"""Finding the columns that pass for ids by their headings alone, and may hold something else.

A *label* is a column whose heading, such as `name`, `pole_id` or `run`, says that it tells rows
apart. A heading can mislead: `NAME` may stand over weights. So where a default stands in for what a
file lacks, `defaults.py` asks about its labels too, unless their values are plainly ids.

These are plainly ids:

- serial numbers in any order: from 0 or 1, or three or more in a row;
- whole numbers that do not repeat, under a heading such as "id", "fid", "OBJECTID" or "GEOID", or
  three or more under one that ends in the word id;
- a GeoPackage's key, and the ids in wsnlab's own files.
"""

from collections.abc import Collection, Sequence

from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import NOT_GIVEN, Attributes, unused_column
from wsnlab.sites._columns.bearings import compass_bearing
from wsnlab.sites._layers import UnusedColumn
from wsnlab.sites._numbers import is_number, parse_number, split_unit
from wsnlab.sites._site import Column

# It takes so many numbers to show a pattern, such as that they run in a row or never repeat.
_FEWEST_FOR_A_PATTERN = 3


def doubtful_labels(
    table: Attributes, row_numbers: Sequence[int], known_ids: Collection[Column | None]
) -> tuple[UnusedColumn, ...]:
    """The labels that have been given no other meaning, and are not plainly ids.

    `row_numbers` are the rows' numbers in the file, from 1. `known_ids` are the columns that the
    user's settings or the file's format declare to be ids.
    """
    found = []
    for column in table.label_columns():
        name = table.name(column)
        if table.used.get(column, "id") != "id" or name in known_ids:
            continue
        if not (_written_by_wsnlab(table, column) or _numbers_rows(table, column, row_numbers)):
            found.append(unused_column(name, table.given(column), ours=False))
    return tuple(found)


def holds_amounts(label: UnusedColumn) -> bool:
    """Whether half of a label's values or more are numbers or lengths. 12A is a name."""
    amounts = sum(is_number(split_unit(value)[0]) for value in label.values)
    return 0 < len(label.values) <= 2 * amounts


def holds_directions(label: UnusedColumn) -> bool:
    """Whether all of a label's values are directions of the compass, such as NE."""
    return bool(label.values) and all(compass_bearing(value) is not None for value in label.values)


def _written_by_wsnlab(table: Attributes, column: int) -> bool:
    """Whether a label is one of a placement's or an export's own, which come before its x."""
    return table.ours and "x" not in table.names[:column]


def _numbers_rows(table: Attributes, column: int, row_numbers: Sequence[int]) -> bool:
    """Whether a column has whole numbers that do not repeat, and plainly only number the rows.

    They do so under a heading such as `id` or `pole_id`, and under any other if they are serial.
    """
    # The points of a MultiPoint share their place in the file and their id, and count once.
    by_place: dict[str, tuple[int, int]] = {}
    for place, row, row_number in zip(table.places, table.rows, row_numbers, strict=True):
        cell = row.cell(column)
        if cell.lower() in NOT_GIVEN:
            continue
        number = parse_number(cell, ".")
        if number is None or not number.is_integer():
            return False
        by_place.setdefault(place, (int(cell) if cell.isdecimal() else int(number), row_number))
    ids = {number for number, _ in by_place.values()}
    if not ids or len(ids) < len(by_place):
        return False
    name, enough = table.name(column), len(ids) >= _FEWEST_FOR_A_PATTERN
    if column_names.is_key(name) or (enough and column_names.split(name)[0][-1:] == ["id"]):
        return True
    # Sorting a file changes the order of its serial numbers, and `where` leaves gaps in them.
    starts = {number - row_number + 1 for number, row_number in by_place.values()}
    if len(starts) == 1:
        (start,) = starts
    elif max(ids) - min(ids) + 1 == len(ids):
        start = min(ids)
    else:
        return False
    return start in (0, 1) or enough
