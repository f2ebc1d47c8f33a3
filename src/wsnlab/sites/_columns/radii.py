"""Which column holds the sensors' radii, and reading it in metres.

"radio" is Spanish for radius. Such a column is not used if the header is English, or if its values
are bands such as 2.4. Nor is "R" beside "G" and "B", or a "range" that holds words. A name that a
shapefile has cut to ten letters, such as "max_range_", may have lost its unit. That column is left
unused, with a warning, and is taken as metres if `columns` names it.
"""

import logging
import re
from collections.abc import Sequence

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import NOT_GIVEN, Attributes
from wsnlab.sites._columns.qualifiers import UnknownQualifier, length_of
from wsnlab.sites._numbers import is_number, number_in, split_unit

log = logging.getLogger("wsnlab")

_OF_SENSING = {"coverage", "cover", "sense", "sight", "view", "viewing", "service", "camera"}
_OF_SENSING |= {"max", "maximum", "effective", "nominal", "detect", "nm", "nautical"}
_AMOUNT = re.compile(r"\W?\d[\d.,' ]*(e.*|\s?[a-z]{1,6})?$")
_SHAPEFILE_NAME = 10  # letters
_SPANISH = {"latitud", "longitud", "nombre", "este", "norte", "altura", "tipo"}
_ENGLISH = {"latitude", "longitude", "name", "easting", "northing", "channel", "band", "type"}
_BANDS = {0, 1, 2, 2.4, 5, 5.8, 6, 433, 868, 915, 2400, 802.11}


def radius_columns(table: Attributes) -> list[int]:
    """The unused columns whose names and values say that they are radii, the plainest first."""
    free = table.unused_columns()
    plain = [i for i in table.columns("radius") if i in free and _is_radius(table, i)]
    plain = [i for i in plain if table.name(i).lower() != "r"] or plain
    if plain:
        return sorted(plain, key=lambda i: "radius" not in table.name(i).lower())
    fuller = [i for i in free if _names_radius(table.name(i)) and _is_radius(table, i)]
    return fuller if len(fuller) == 1 else []


def _names_radius(name: str) -> bool:
    """Whether a name is one such as coverage_radius_m. radio_range is not: it is for links."""
    core = [
        w
        for w in column_names.split(name)[0]
        if w not in column_names.FILLERS and w not in _OF_SENSING
    ]
    return core in (["radius"], ["range"])


def _is_radius(table: Attributes, column: int) -> bool:
    """Whether a column that is named like a radius holds one, by the rest of the table.

    A `range` may hold words, `radio` may be a band and not Spanish, and `R` may be a colour.
    """
    name, given = table.name(column), table.given(column)
    words = column_names.split(name)[0]
    others = {word for other in table.names for word in column_names.words(other)}
    if column_names.meaning(name) == "radius" and "radius" in name.lower():
        return True
    if given and not any(_AMOUNT.match(split_unit(cell)[0]) for cell in given):
        return False
    if "radio" in words and not (column_names.unit_of(name) or others & _SPANISH):
        values = {float(v.replace(",", ".")) for v in given if re.fullmatch(r"\d+([.,]\d+)?", v)}
        if others & _ENGLISH or values <= _BANDS or not all(map(is_number, given)):
            return False
        log.warning(
            "%s: %r was taken for the radius. If it is not, set `columns` to the coordinates.",
            table.source,
            name,
        )
    return words != ["r"] or not others.issuperset("gb")


def read_radii(
    table: Attributes, columns: Sequence[int], chosen: bool, mark: str, row_units: np.ndarray | None
) -> np.ndarray | None:
    """Each row's radius, from the first of the columns that has one, or NaN.

    A column whose unit is unknown is an error if it was `chosen`. Otherwise it is left unused.
    """
    units = {}
    for column in columns:
        try:
            units[column] = _unit(table.name(column), table.source, chosen)
        except UnknownQualifier as error:
            if chosen:
                raise
            log.warning("%s The column was not used.", error)
            del table.used[column]
    if not units:
        return None
    if row_units is None:
        row_units = np.ones(len(table.rows))
    return np.array([_radius(table, at, units, unit, mark) for at, unit in enumerate(row_units)])


def _unit(name: str, source: str, chosen: bool) -> float:
    """The length in metres of a radius column's unit, which a shapefile may have cut off."""
    if len(name) != _SHAPEFILE_NAME or not name.endswith("_") or column_names.unit_of(name):
        return length_of(name, source)
    doubt = f"{source}: {name!r} was cut short, as a shapefile does, and may have lost its unit."
    if not chosen:
        raise UnknownQualifier(f"{doubt} Rename it, to radius_m or radius_ft for example.")
    log.warning("%s It was read as metres.", doubt)
    return 1.0


def _radius(
    table: Attributes, at: int, units: dict[int, float], row_unit: float, mark: str
) -> float:
    """The radius in metres of row `at`, from the first of the columns in `units` that has one.

    `row_unit` is the length of the row's own unit, for a cell and a column that name none.
    """
    for column, unit in units.items():
        if (cell := table.rows[at].cell(column)).lower() not in NOT_GIVEN:
            name = table.name(column) or table.label(column)
            number, own = split_unit(cell)
            if (value := number_in(number, mark, f"{table.places[at]}: {name}")) <= 0:
                raise InputError(
                    f"{table.places[at]}: the radius is {value:g}, and must be over 0."
                )
            if own and unit not in (1, own):
                raise InputError(f"{table.places[at]}: {cell!r} is not in the unit of {name!r}.")
            if own:
                return value * own
            return value * (row_unit if unit == 1 else unit)
    return np.nan
