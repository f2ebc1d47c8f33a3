"""Reading a column that gives, row by row, the unit of the radius, the mast or the coordinates.

A user's table of sensors may have a column "range" and then a column "unit", with cells such as
"ft" or "km". Such a column is recognised by a word for "unit" in its name. The other words of the
name, and its place in the table, tell which length it belongs to.

It converts what it names, or else the radius, the mast or the coordinates just before it, or else
the only lengths there are. A warning names the lengths that it leaves alone.
"""

import logging
import re
from collections.abc import Mapping, Sequence

import numpy as np

from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import Attributes, resembles
from wsnlab.sites._numbers import is_number, length_in

log = logging.getLogger("wsnlab")

_UNIT = {"unit", "units", "uom", "einheit", "unidad", "unidades", "unite", "unita", "单位"}
# Other words in such a name may point to the coordinates, to the mast, or to no particular length.
_OF_PLACE = {"x", "y", "xy", "coord", "coords", "coordinate", "coordinates", "position", "map"}
_OF_MAST = {"mast", "height"}
_OF_ANY = {"of", "measure", "measurement", "length", "linear", "distance", "dist"}
# A cell that looks like a unit of measurement, even if it is no known length.
_SYMBOL = re.compile(r"[^\d\s]{2,3}|%|pixels?")
# In metres. A shorter unit beside coordinates is more likely that of a gauge's readings.
_SHORTEST_MAP_UNIT = 0.3


def row_units(
    table: Attributes, chosen: Mapping[str, Sequence[int]], axes: Sequence[int] = ()
) -> dict[str, np.ndarray]:
    """The length in metres of each row's unit of "radius", "mast" and "coordinates", where given.

    `chosen` has the columns of each meaning, and `axes` those of x and y if they are lengths.

    A column of units belongs to what it names, or else to the column before it, or else to the only
    lengths there are besides a mast. Where that leaves a doubt, a warning says what was not
    converted.
    """
    lengths = {kind: chosen[kind] for kind in ("radius", "mast") if chosen.get(kind)}
    if axes:
        lengths["coordinates"] = axes
    found = {}
    for column, name in enumerate(table.names):
        words = set(column_names.split(name)[0])
        if not words & _UNIT:
            continue
        about = words - _UNIT - _OF_ANY
        kinds = _kinds(table, about, lengths)
        if not kinds:
            continue
        # Each cell's unit is a length in metres, or None if the cell names no known length.
        given = {cell: length_in(cell) for cell in table.given(column)}
        units = set(given.values())
        # The column may concern any of `kinds`, but is applied only to its `owners`.
        owners = [kind for kind in kinds if column - 1 in lengths[kind]]
        if units <= {1.0} or (None in units and owners not in (["radius"], ["mast"])):
            continue
        if units == {None} and not all(map(_SYMBOL.fullmatch, given)):
            continue  # These are units in another sense, such as an organisation's departments.
        # A bare "unit" that follows some other column of numbers probably describes that column.
        after_numbers = column > 0 and any(map(is_number, table.given(column - 1)))
        likely = [kind for kind in kinds if kind != "mast"] or kinds
        if not owners and len(likely) == 1 and (about or not after_numbers):
            owners = likely
        for kind in owners if None in units else kinds:
            # A unit in the length's own name, as in "radius (ft)", overrides the column of units.
            stated = {column_names.unit_of(table.name(i)) for i in lengths[kind]} - {None}
            sound = all(
                unit and (kind != "coordinates" or unit > _SHORTEST_MAP_UNIT) for unit in units
            )
            if kind in owners and sound and not stated:
                log.warning("%s: %r was read as the unit of the %s.", table.source, name, kind)
                table.use(column, "unit")
                found[kind] = np.array([given.get(row.cell(column), 1.0) for row in table.rows])
            elif not stated or (kind in owners and stated != units):
                log.warning(
                    "%s: the units in %r were not applied to the %s. If they should be, put the "
                    "unit in the name, as in %s (ft).",
                    table.source,
                    name,
                    kind,
                    "x" if kind == "coordinates" else kind,
                )
    return found


def _kinds(table: Attributes, about: set[str], lengths: Mapping[str, Sequence[int]]) -> list[str]:
    """The lengths that a column of units may concern, given the other words of its name."""
    of_mast = _OF_MAST.union(
        *(column_names.split(table.name(i))[0] for i in lengths.get("mast", ()))
    )
    named = {
        "radius": resembles(" ".join(about)) == "range",
        "mast": about <= of_mast,
        "coordinates": about <= _OF_PLACE,
    }
    return [kind for kind in lengths if not about or named[kind]]
