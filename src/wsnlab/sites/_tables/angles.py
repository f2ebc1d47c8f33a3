"""Rewriting two awkward forms of latitude and longitude in a table, so that they can be parsed.

`joined_angles` makes one cell of degrees, minutes and seconds that have a column each. `without_o`
settles the compass letter O, which is east in some languages and west in others.

O is east under "Länge" or beside a W, and west under "Longitud" or beside an E. Where nothing shows
the language, it is an error.
"""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace

from wsnlab._errors import InputError
from wsnlab.sites._columns import column_names
from wsnlab.sites._numbers import parse_number
from wsnlab.sites._tables.cells import Row

log = logging.getLogger("wsnlab")

# Words in a column's name, in several languages. Group 1 of `_AXIS` is set for a latitude.
_AXIS = re.compile(r"\b(?:(lat(itud[a-z]*)?|breite)|long?|longitud[a-z]*|lng|lange)(d|deg)?\b")
_MINUTES = re.compile(r"\b(m|mm|mins?|minut\w+)$")
_SECONDS = re.compile(r"\b(s|ss|se[ckg]s?|se[ckg][ou]nd\w*)$")
# A cell of whole degrees, with any compass letter before or after them.
_WHOLE = re.compile(r"([NSEWO]?) ?([+-]?\d{1,3})(?:[.,]0*)? ?°? ?([NSEWO]?)")
# The unit after a number of minutes or seconds.
_MARK = re.compile(r"(?<=\d) ?(min|sec|s|['\"\u2032\u2033]+)$")
# The compass letter O at either end of a cell.
_O = re.compile(r"^O(?= ?\d|$)|(?<=[\d\W])O$", re.IGNORECASE)


def joined_angles(
    names: tuple[str, ...], rows: tuple[Row, ...]
) -> tuple[tuple[str, ...], tuple[Row, ...], list[int]]:
    """Join columns of minutes and seconds to the column of their degrees.

    Returns the names, the rows, and the indices that the joined columns had.
    """
    texts = [_spelled(name) for name in names]
    groups = {i: parts for i in range(len(names)) if (parts := _parts(texts, rows, i))}
    merged = sorted({part for parts in groups.values() for part in parts})
    if not merged:
        return names, rows, merged

    def cells(row: Row) -> tuple[str, ...]:
        return tuple(
            _angle(cell, *map(row.cell, groups[i])) if i in groups else cell
            for i, cell in enumerate(row.cells)
            if i not in merged
        )

    kept = tuple(name for i, name in enumerate(names) if i not in merged)
    return kept, tuple(replace(row, cells=cells(row)) for row in rows), merged


def _spelled(name: str) -> str:
    """A name's words, with lat or lon for the axis, and the marks ' and " written out."""
    name = re.sub("[\"\u2033]|''", " sec", name).replace("'", " min").replace("\u2032", " min")
    before, after = column_names.split(name)
    text = re.sub(r"\b(lat|long?)(?=(min|sec|max|m|s)$)", r"\1 ", " ".join(before + after))
    return _AXIS.sub(lambda axis: "lat" if axis[1] else "lon", text)


def _parts(texts: list[str], rows: Sequence[Row], column: int) -> list[int]:
    """The columns of minutes and seconds that belong to a column, if it holds whole degrees.

    `texts` are the columns' names as `_spelled` gives them. A part either names the same axis, or
    directly follows the part before it and is named by its unit alone.
    """
    axis = next((word for word in texts[column].split() if word in ("lat", "lon")), None)
    if axis is None or _MINUTES.search(texts[column]) or _SECONDS.search(texts[column]):
        return []
    own = [i for i, text in enumerate(texts) if axis in text.split()]
    if any("max" in texts[i] for i in own):  # beside lat_max, lat_min is a minimum
        return []
    found = [column]
    for part in (_MINUTES, _SECONDS):
        beside = [i for i in (found[-1] + 1,) if i < len(texts) and part.match(texts[i])]
        named = beside + [i for i in own if part.search(texts[i])]
        if not (named := [i for i in named if _holds_figures(rows, i)]):
            break
        found.append(min(named, key=lambda i: (i < column, i)))
    split = [row.cell(column) for row in rows if any(map(row.cell, found[1:]))]
    return found[1:] if 2 * sum(bool(_WHOLE.fullmatch(c)) for c in split) >= len(split) else []


def _holds_figures(rows: Sequence[Row], column: int) -> bool:
    """Whether a column could hold minutes or seconds. One named lat_s may hold letters."""
    cells = [cell for row in rows if (cell := row.cell(column))]
    return not cells or any(re.match(r"\W?\d", cell) for cell in cells)


def _angle(degrees: str, minutes: str, seconds: str = "") -> str:
    """One cell for degrees, minutes and seconds. A bad part is kept, for the error to show."""
    if not (minutes or seconds):
        return degrees
    whole = _WHOLE.fullmatch(degrees)
    degrees, letter = (whole[2], whole[1] + whole[3]) if whole else (degrees, "")
    return f"{degrees}°{_plain(minutes)}'{_plain(seconds)}\"{letter}"


def _plain(cell: str) -> str:
    """Minutes or seconds as a plain number, without their mark. A blank is 0."""
    value = parse_number(_MARK.sub("", cell).replace(",", ".") or "0", ".")
    return cell if value is None else f"{value:.10f}".rstrip("0").rstrip(".")


def without_o(cells: list[str], name: str, source: str) -> list[str]:
    """Replace the O in a longitude's cells by E or W: it is Ost in German, oeste in Spanish."""
    if not any(map(_O.search, cells)):
        return cells
    others = {letter for cell in cells for letter in cell[:1].upper() + cell[-1:].upper()}
    sides = {side for side, opposite in ("ew", "we") if opposite.upper() in others}
    sides = sides or {
        column_names.O_MEANS[w] for w in column_names.words(name) if w in column_names.O_MEANS
    }
    if len(sides) != 1:
        raise InputError(
            f"{source}: the O in {name!r} is east in German, but west in French and Spanish. "
            "Write E or W."
        )
    (side,) = sides
    log.warning("%s: O in %r was read as %s.", source, name, "east" if side == "e" else "west")
    return [_O.sub(side.upper(), cell) for cell in cells]
