"""Reading bearings and fields of view, in whatever unit a file gives them, as degrees.

Mils, and bearings from magnetic or grid north, are an error, as is a cell such as "090M". So is
another column that says "gon", "rad" or, under a name such as "north_ref", "magnetic", unless the
angle's own name says "(deg)" or "(true)".
"""

import logging
import math
import re

import numpy as np

from wsnlab._errors import InputError
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import NOT_GIVEN, Attributes
from wsnlab.sites._numbers import number_in, parse_angle

log = logging.getLogger("wsnlab")

# The size in degrees of each unit, by its names.
DEGREES_IN = {
    **dict.fromkeys(
        (*column_names.DEGREES, "°", "º", "grados", "gradi", "graus", "degres", "度"), 1.0
    ),
    **dict.fromkeys(("rad", "rads", "radian", "radians"), 180 / math.pi),
    **dict.fromkeys(("gon", "gons", "grads", "gradian", "gradians"), 0.9),
}
# A circle has 6000, 6300 or 6400 mils, and "grad" is the degree in German and the gon in English.
UNCLEAR_UNITS = {"mil", "mils", "strich", "grad"}
_OTHER_UNITS = {unit for unit, size in DEGREES_IN.items() if size != 1} | (UNCLEAR_UNITS - {"grad"})
# What a name's brackets may say that changes no number.
_HARMLESS = {"in", "from", "of", "to", "true", "t", "north", "n", "clockwise", "cw", "horizontal"}
_HARMLESS |= {"h", "0", "359", "360", "decimal", "approx", "optional"}
_OTHER_ZERO = re.compile(
    r"\b(mag|magn[eé]t\w*|магнит\w*|grid|ccw|counter ?clockwise|anti ?clockwise)\b"
)
# A column that says which north a bearing is from: words of its name, and values other than true.
_OF_NORTH, _OTHER_NORTHS = ("north", "ref", "reference"), {"magnetic", "mag", "grid"}
# Navigators write 090T for a bearing from true north, and 090M for one from magnetic north.
_WITH_NORTH = re.compile(r"(.*[\d°º]) ?([tm])", re.IGNORECASE)
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS = {point: 22.5 * at for at, point in enumerate(_POINTS.split())}
_SIDE = re.compile("|".join(sorted(column_names.COMPASS, key=len, reverse=True)))
_QUADRANT = re.compile(r"([ns]) ?(\d.*?) ?([ew])")
_WITH_UNIT = re.compile(r"(.*\d\.?) ?([°º]|[^\W\d]+)")


def compass_bearing(cell: str) -> float | None:
    """The bearing in degrees of a cell such as NNE, South-West or N 30 E, or else None."""
    text = cell.lower()
    if quadrant := _QUADRANT.fullmatch(text):
        angle = parse_angle(quadrant[2].replace(",", "."), ".", "")
        if angle is None or angle > 90:
            return None
        bearing = angle if quadrant[1] == "n" else 180 - angle
        return bearing if quadrant[3] == "e" else -bearing % 360
    letters = _SIDE.sub(
        lambda side: column_names.COMPASS[side[0]], re.sub(r"[ _.-]|bound$", "", text)
    )
    return _COMPASS.get(letters)


def read_angles(table: Attributes, column: int, meaning: str, mark: str) -> np.ndarray:
    """Read bearings or fields of view as degrees, NaN for a blank. An unclear unit is refused.

    `meaning` is "bearing" or "field_of_view", and `mark` is the file's decimal mark.
    """
    name = table.name(column) or table.label(column)
    unit = _unit_of(name, table.source)
    if not table.ours:  # wsnlab's own files are in degrees from true north
        _check_qualifying_columns(table, column, meaning, has_unit=unit is not None)
    cells = zip(table.rows, table.places, strict=True)
    angles = np.array(
        [_angle(row.cell(column), meaning, unit, mark, f"{place}: {name}") for row, place in cells]
    )
    if unit is None:
        _warn_of_other_units(table, column, angles[~np.isnan(angles)])
    return angles % 360 if meaning == "bearing" else angles


def _unit_of(name: str, source: str) -> float | None:
    """The degrees in the unit that a column's name gives, if it gives one."""
    before, after = column_names.split(name)  # the words before a bracket, and from it on
    if "grad" in before + after and not (UNCLEAR_UNITS - {"grad"}).intersection(before + after):
        log.warning("%s: grad in %r was read as degrees. For 400 to a turn, say gon.", source, name)
        return 1.0
    strange = [w for w in after if w not in DEGREES_IN and w not in _HARMLESS]
    if strange or UNCLEAR_UNITS.intersection(before) or _OTHER_ZERO.search(" ".join(before)):
        raise InputError(
            f"{source}: {name!r} is in a unit or from a direction that is not known. Give degrees, "
            "radians or gon, with bearings clockwise from true north, and rename the column."
        )
    named = [DEGREES_IN[word] for word in before + after if word in DEGREES_IN]
    if named:
        return named[0]
    return 1.0 if "°" in name else None


def _check_qualifying_columns(table: Attributes, column: int, meaning: str, has_unit: bool) -> None:
    """Refuse angles if another column may say that they are not degrees from true north.

    A unit in the angles' own name, or the word "true", settles that.
    """
    own_words = column_names.words(table.name(column))
    north_is_open = meaning == "bearing" and "true" not in own_words
    for other in table.unused_columns():
        values = {cell.lower() for cell in table.given(other)}
        says = f"{table.source}: {table.label(other)} says"
        doubt = f"which may apply to {table.label(column)}"
        units = values & _OTHER_UNITS
        if units and not has_unit and values <= DEGREES_IN.keys() | UNCLEAR_UNITS:
            raise InputError(
                f"{says} {min(units)!r}, {doubt}. Give all its angles in one unit, and end its "
                "name with (deg), (rad) or (gon)."
            )
        words = set(column_names.split(table.name(other))[0])
        norths = values & _OTHER_NORTHS
        if norths and north_is_open and words.intersection((*_OF_NORTH, *own_words)):
            raise InputError(
                f"{says} {min(norths)!r}, {doubt}. Give its bearings from true north, and end its "
                "name with (true)."
            )


def _angle(cell: str, meaning: str, unit: float | None, mark: str, place: str) -> float:
    """One cell's angle in degrees. `unit` is its column's, and yields to one in the cell."""
    if cell.lower() in NOT_GIVEN:
        return math.nan
    if meaning == "bearing" and (bearing := compass_bearing(cell)) is not None:
        return bearing
    if meaning == "bearing" and (north := _WITH_NORTH.fullmatch(cell)):
        if north[2].lower() == "m":
            raise InputError(f"{place} is {cell[:40]!r}, a magnetic bearing. Give the true one.")
        cell = north[1]
    if (own := _WITH_UNIT.fullmatch(cell)) and own[2].lower() in DEGREES_IN:
        cell, unit = own[1], DEGREES_IN[own[2].lower()]
    sexagesimal = parse_angle(cell, mark, "") if "°" in cell else None
    angle = number_in(cell, mark, place) * (unit or 1.0) if sexagesimal is None else sexagesimal
    if meaning == "field_of_view" and not 0 < angle <= 360.5:  # 6.29 rad is a full turn
        raise InputError(f"{place} is {angle:g} degrees, and must be over 0 and at most 360.")
    return min(angle, 360.0) if meaning == "field_of_view" else angle


def _warn_of_other_units(table: Attributes, column: int, angles: np.ndarray) -> None:
    """Warn if the angles of a column whose name gives no unit do not look like degrees."""
    if not all(cell[-1].isdigit() for cell in table.given(column)) or not len(angles):
        return
    if np.abs(angles).max() > 360:
        doubt = "goes past 360"
    elif np.abs(angles).max() <= 6.3 and (angles % 1).any():
        doubt = "stays under 6.3, as radians do"
    else:
        return
    log.warning(
        "%s: %s was read as degrees, though it %s. End its name with (deg), (rad) or (gon).",
        *(table.source, table.label(column), doubt),
    )
