"""What a file's columns say of its points besides where they are: radius, mast, weight, id, ...

`choose_columns` gives each wanted meaning a column, by the setting `columns` or else by its name.
`read_columns` then reads them, once the decimal mark is known.
"""

import json
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_DEGREE, MAX_SENSORS
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import NOT_GIVEN, Attributes
from wsnlab.sites._columns.bearings import DEGREES_IN, UNCLEAR_UNITS, read_angles
from wsnlab.sites._columns.qualifiers import length_of
from wsnlab.sites._columns.radii import radius_columns, read_radii
from wsnlab.sites._files.own_files import unescaped
from wsnlab.sites._layers import UnusedColumn
from wsnlab.sites._numbers import number_in, parse_number, split_unit, without_currency
from wsnlab.sites._site import Column

_NAMES = {
    "weight": ("weight", "weights", "population", "demand"),
    "mast": ("mast", "mast height"),
    "field_of_view": ("field of view", "fov", "hfov", "field of v"),  # as a shapefile cuts it
    "bearing": ("bearing", "azimuth", "heading"),
    "type": ("type",),
    "candidate": ("candidate",),
}
_MEANING_OF = {name: meaning for meaning, names in _NAMES.items() for name in names}
# These meanings go by their exact names, apart from a length's unit. "height" is a point's z.
_EXACT_NAMES = {"height": ("z", "depth"), "degree": ("degree",), "set": ("set",)}
_EXACT_NAMES |= {"cost": ("cost",), "capacity": ("capacity",)}
# The meanings whose values are whole numbers, with the least and the greatest.
_WHOLE = {"degree": (1, MAX_DEGREE), "set": (0, MAX_SENSORS)}
_LENGTHS = ("mast", "height")
_SAMPLED_ROWS = 200
_SEVERAL_WORDS = re.compile(r"[^\W\d]{2}\W+[^\W\d]{2}")
_UNITS = {*column_names.FILLERS, *DEGREES_IN, *UNCLEAR_UNITS}
_NUMERIC = ("radius", "weight", "mast", "field_of_view", "bearing", "height", "cost", "capacity")


@dataclass(frozen=True)
class ChosenColumns:
    """The columns that were chosen for each meaning.

    Attributes:
        columns: The indices of each meaning's columns. Only a radius and an id can have several,
            since features need not all have the same properties.
        settled: The meanings that the user's settings decide, each with its column or False.
    """

    columns: Mapping[str, list[int]]
    settled: Mapping[str, Column]

    def numeric_cells(
        self, table: Attributes, axes: Collection[int] = ()
    ) -> Iterator[tuple[str, str]]:
        """The cells that tell the decimal mark, each with its place."""
        columns = [*axes, *(i for meaning in _NUMERIC for i in self.columns.get(meaning, ()))]
        for place, row in zip(table.places, table.rows, strict=True):
            yield from ((place, without_currency(row.cell(column))) for column in columns)


def trait_of(name: str) -> str | None:
    """The meaning, such as "mast" or "weight", that a column's name has apart from its unit."""
    return _MEANING_OF.get(
        " ".join(word for word in column_names.split(name)[0] if word not in _UNITS)
    )


def choose_columns(
    table: Attributes, wanted: Collection[str], given: Mapping[str, int | None]
) -> ChosenColumns:
    """Choose a column for each of the `wanted` meanings, and record it in the table as used.

    `given` are the user's choices, in which None says that the file has no such column. The other
    meanings are found by their names.
    """
    wanted = {*wanted, "id"}
    if "field_of_view" in wanted and _has_field_of_view(table, given):
        wanted.add("bearing")
    columns: dict[str, list[int]] = {}
    for meaning, column in given.items():
        if column is not None and meaning in wanted:
            if column not in table.unused_columns():
                raise InputError(
                    f"{table.source}: `columns` gives {table.label(column)} as the {meaning}, "
                    f"but it is the {table.used[column]} already."
                )
            columns[meaning] = [column]
            table.use(column, meaning)
    for meaning in sorted(wanted - given.keys()):
        if found := _named(table, meaning):
            columns[meaning] = found
            for column in found:
                table.use(column, meaning)
    settled = {
        meaning: False if column is None else table.name(column) or column + 1
        for meaning, column in given.items()
    }
    return ChosenColumns(columns, settled)


def _has_field_of_view(table: Attributes, given: Mapping[str, int | None]) -> bool:
    if "field_of_view" in given:
        return given["field_of_view"] is not None
    return bool(_named(table, "field_of_view"))


def _named(table: Attributes, meaning: str) -> list[int]:
    """The unused columns whose names give them a meaning."""
    free = table.unused_columns()
    if meaning == "radius":
        return radius_columns(table)
    if meaning == "id":
        return [i for i in table.columns("id") if i in free and _has_text(table, i)]
    filled = _has_text if meaning in ("type", "candidate") else Attributes.given
    found = [i for i in free if _means(table.name(i), meaning) and filled(table, i)]
    if len(found) > 1:
        raise ambiguity_error(table, found, meaning)
    return found


def _means(name: str, meaning: str) -> bool:
    """Whether a column's name gives it that meaning."""
    if meaning not in _EXACT_NAMES:
        return trait_of(name) == meaning
    words = column_names.split(name)[0]
    if meaning == "height":
        words = [word for word in words if word not in column_names.FILLERS]
    return " ".join(words) in _EXACT_NAMES[meaning]


def _has_text(table: Attributes, column: int) -> bool:
    """Whether any cell of a column of names is filled. A name may well be "NA" or "none"."""
    return any(row.cell(column) for row in table.rows)


def ambiguity_error(table: Attributes, columns: list[int], meaning: str) -> InputError:
    """The error to raise for several columns that claim one meaning."""
    labels = " and ".join(map(table.label, columns))
    first = json.dumps(table.name(columns[0]), ensure_ascii=False)
    return InputError(
        f"{table.source}: {labels} could each be the {meaning}. Say which in its `columns`, by "
        f"name or by number, as in columns = {{ {meaning} = {first} }}."
    )


def _describing_column(table: Attributes, settled: Mapping[str, Column]) -> int | None:
    """The first unused column of text in which most rows differ, such as addresses, if any."""
    if table.ours or settled.get("id") is False:
        return None
    sample = table.rows[:_SAMPLED_ROWS]
    for column in table.unused_columns():
        texts = {row.cell(column) for row in sample} - {""}
        is_text = all(
            any(map(str.isalpha, text)) and parse_number(split_unit(text)[0], ".") is None
            for text in texts
        )
        if is_text and 2 * len(texts) > len(sample) and table.name(column) != "layer":
            return column
    return None


def _with_addresses_explained(
    unused: tuple[UnusedColumn, ...], name: Column
) -> tuple[UnusedColumn, ...]:
    """The unused columns, with no doubt left on that one if it is like "12 Mill Lane".

    "12 persons" may be an amount, but a number before several words is none.
    """
    return tuple(
        replace(column, explained=True)
        if column.name == name and all(_SEVERAL_WORDS.search(text) for text in column.values[:3])
        else column
        for column in unused
    )


def read_columns(
    table: Attributes, chosen: ChosenColumns, mark: str, row_units: Mapping[str, np.ndarray]
) -> dict[str, Any]:
    """Read the chosen columns, and return them as keyword arguments of `Positions`.

    `mark` is the decimal mark. `row_units` has the length in metres of each row's unit, under
    "radius" and "mast", where a column gives that.
    """
    columns = chosen.columns
    radii = read_radii(
        table, columns.get("radius", ()), "radius" in chosen.settled, mark, row_units.get("radius")
    )
    numbers = {}
    for meaning in ("bearing", "field_of_view"):
        if meaning in columns:
            numbers[meaning] = read_angles(table, columns[meaning][0], meaning, mark)
    for meaning in ("mast", "weight", "cost", "capacity"):
        if meaning in columns:
            numbers[meaning] = _amounts(table, columns[meaning][0], meaning, mark, row_units)
    for meaning in _WHOLE.keys() & columns.keys():
        numbers[meaning] = _whole_numbers(table, columns[meaning][0], meaning, mark)
    if "height" in columns:
        numbers["height"] = _amounts(table, columns["height"][0], "height", mark, row_units)
    found = {
        "places": tuple(table.places),
        "radius": radii,
        "numbers": numbers | _other_coordinates(table, mark),
        "ids": _texts(table, columns.get("id", [])),
        "types": _texts(table, columns.get("type", [])),
        "candidates": _texts(table, columns.get("candidate", [])),
        **_roles_and_trials(table),
        "ours": table.ours,
        "settled": chosen.settled,
        "uses": table.uses,
        "sources": {use: table.name(i) or i + 1 for i, use in reversed(table.used.items())},
        "unused": table.unused,
    }
    if (column := _describing_column(table, chosen.settled)) is not None:
        found["descriptions"] = _texts(table, [column])
        found["uses"] = {**table.uses, "description": table.label(column)}
        found["unused"] = _with_addresses_explained(table.unused, table.name(column) or column + 1)
    return found


def _texts(table: Attributes, columns: list[int]) -> tuple[str, ...] | None:
    """Each row's name, from the first of the columns that has one."""
    if not columns:
        return None
    names = (next(filter(None, map(row.text, columns)), "") for row in table.rows)
    return tuple(map(unescaped, names) if table.delimited else names)


def _roles_and_trials(table: Attributes) -> dict[str, Any]:
    """The columns by which an export tells its rows' roles and its trials apart."""
    free = table.unused_columns()
    roles = [column for column in table.columns("role") if column in free][:1]
    trials = [column for column in table.columns("trial") if column in free]
    if trials:  # an exported front has a placement for each point
        trials += [column for column, name in enumerate(table.names) if name == "point"]
    if table.ours:
        for column in set(roles + trials).intersection(free):
            table.use(column, "role" if column in roles else "trial")
    return {
        "roles": _texts(table, roles),
        "trials": tuple(tuple(map(row.cell, trials)) for row in table.rows) if trials else None,
    }


def _other_coordinates(table: Attributes, mark: str) -> dict[str, np.ndarray]:
    """The coordinates that a file gives besides those that are used, for checking them."""
    found, free = {}, table.unused_columns()
    for pair in column_names.axis_pairs(table.names):
        columns = [table.columns(axis)[0] for axis in pair]
        if set(columns).issubset(free):
            for axis, column in zip(pair, columns, strict=True):
                cells = (row.cell(column) for row in table.rows)
                found[axis] = np.array([parse_number(cell, mark) for cell in cells], float)
    return found


def _amounts(
    table: Attributes, column: int, meaning: str, mark: str, row_units: Mapping[str, np.ndarray]
) -> np.ndarray:
    """A column of weights, costs or capacities, or of masts or heights in metres."""
    name = table.name(column) or table.label(column)
    unit = length_of(name, table.source) if meaning in _LENGTHS else 1.0
    units = row_units.get(meaning, np.full(len(table.rows), unit))
    return np.array(
        [
            _amount(meaning, row.cell(column), row_unit, mark, f"{place}: {name}")
            for row, place, row_unit in zip(table.rows, table.places, units, strict=True)
        ]
    )


def _whole_numbers(table: Attributes, column: int, meaning: str, mark: str) -> np.ndarray:
    """A column of counts, with NaN for a blank."""
    values, (least, most) = np.full(len(table.rows), np.nan), _WHOLE[meaning]
    for at, (row, place) in enumerate(zip(table.rows, table.places, strict=True)):
        if (cell := row.cell(column)).lower() not in NOT_GIVEN:
            where = f"{place}: {table.name(column) or table.label(column)}"
            values[at] = value = number_in(cell, mark, where)
            if value % 1 or not least <= value <= most:
                raise InputError(
                    f"{where} is {value:g}, not a whole number from {least} to {most}."
                )
    return values


def _amount(meaning: str, cell: str, unit: float, mark: str, place: str) -> float:
    if cell.lower() in NOT_GIVEN:
        if meaning == "weight":
            raise InputError(f"{place} is blank. Write 0 for a point that does not matter.")
        if meaning == "cost":
            raise InputError(f"{place} is blank. Write 0 for a site that costs nothing.")
        return math.nan
    number, own = split_unit(cell) if meaning in _LENGTHS else (without_currency(cell), None)
    if (value := number_in(number, mark, place) * (own or unit)) < 0:
        raise InputError(f"{place} is {value:g}, and cannot be negative.")
    return value
