"""What a file says its walls are made of, and what a radio's signal loses in each."""

from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import NOT_GIVEN, Attributes
from wsnlab.sites._columns.choices import chosen_columns, readable
from wsnlab.sites._numbers import decimal_mark, number_in
from wsnlab.sites._site import SiteRequest

_UNIT = "db"


def read_materials(table: Attributes, request: SiteRequest, separator: str) -> dict[str, Any]:
    """Each row's `materials` and `losses`, and the record of the columns as used.

    A row with no `material` has the name of its `layer`, or "". A row with no `loss` has NaN.
    """
    columns = {name: _named(table, name) for name in ("loss", "material", "layer")}
    columns |= {m: column for m, column in chosen_columns(table, request).items() if m in columns}
    names = [column for name in ("material", "layer") if (column := columns[name]) is not None]
    for column in names:
        table.use(column, "material")
    materials = [next(filter(None, map(row.text, names)), "") for row in table.rows]
    losses = np.full(len(table.rows), np.nan)
    if (column := columns["loss"]) is not None:
        table.use(column, "loss")
        cells = {
            at: (f"{place}: {table.name(column)}", cell.removesuffix(_UNIT).strip())
            for at, (place, row) in enumerate(zip(table.places, table.rows, strict=True))
            if (cell := row.cell(column).lower()) not in NOT_GIVEN
        }
        mark = request.decimal or decimal_mark(cells.values(), separator)
        for at, (place, cell) in cells.items():
            losses[at] = number_in(cell, mark, place)
            if losses[at] < 0:
                raise InputError(f"{place} is {losses[at]:g}, but a loss in dB is not negative.")
    return {"materials": np.array([*map(readable, materials)], str), "losses": losses}


def _named(table: Attributes, name: str) -> int | None:
    """The first unused column with that name, apart from the unit of a loss."""
    for column in table.unused_columns():
        words = column_names.words(table.name(column))
        if [word for word in words if word != _UNIT] == [name]:
            return column
    return None
