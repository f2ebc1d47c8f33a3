"""What a column's name says about its numbers: a unit, a hemisphere or a coordinate system.

Each qualifier is honoured or refused. None is dropped.

Under a hemisphere, as in "Longitude (W)", "lat_s" or "WLong", values are made negative. Those that
all are so already stay, and mixed signs are an error. A letter that both names have, as in "slat"
and "slon", is no hemisphere.
"""

import logging
import math
import re
from dataclasses import dataclass

from wsnlab._errors import InputError
from wsnlab.sites._columns import column_names
from wsnlab.sites._numbers import METRES_IN

log = logging.getLogger("wsnlab")

_DEGREES_IN = {
    **dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi),
    **dict.fromkeys(("e6", "microdegrees"), 1e-6),
    "e7": 1e-7,
}
# These lie tens or hundreds of metres from WGS 84. Modern datums are within two of it.
_OLD_DATUMS = {"nad27": 4267, "ed50": 4230, "osgb36": 4277, "sad69": 4618, "agd66": 4202}
_HARMLESS = re.compile(
    r"approx\w*|est\w*|max\w*|min(imum)?|mean|av\w+|nominal|optional|required|float|double|"
    r"num\w*|dec\w*|dms|d+|grad(os|i)?|degres|graus|градусы|度|signed|us|survey|intl|international|"
    r"abs\w*|rel\w*|of|the|grid|map|zone|projected|asl|amsl|msl|horizontal|vertical|right|up|"
    r"(wgs|nad|etrs|gda|sirgas|jgd|cgcs|nzgd|itrf|utm|mga|lv|ch|navd|egm)\d*[ns]?|bng|osgb|nztm|"
    r"epsg\d*|srid|\d+[a-z]?"
)
_SIDE = "(north|south|east|west|[nsew])?"
_ATTACHED_LETTER = re.compile(rf"\b{_SIDE}(?:latitude|lat|longitude|long|lon|lng){_SIDE}\b")
_NOT_LENGTHS = {"px", "pixel", "pixels", "cells", "percent", "pct", "db", "dbm", "mhz", "ghz"}
# An abbreviation, a plural or a pattern of digits. Another word, as in "x (indoor)", is a note.
_LIKE_A_UNIT = re.compile(r"\w{1,3}|\w+s|[dm]+|\w*met(er|re)|chain|link|furlong|fathom|arc\w+")
_SEXAGESIMAL = re.compile(
    r"\b(d+|deg\w*)\W+(m+(\.m+)?|min\w*)\b['\u2032]?(\W*(s+(\.s+)?|sec\w*)\b['\"\u2033]*)?"
    r"|° ?' ?\"?",
    re.IGNORECASE,
)
_SYMBOLS = re.compile(r"[(\[].*[%'\"]")
_SCALED = re.compile(r"[(\[]\W*x?(10+|0[.,]0*1|1e\d)(?![\d,.])|\b(thousands?|hundreds?|tenths?)\b")


class UnknownQualifier(InputError):
    """A name says something about its numbers that cannot be honoured."""


@dataclass(frozen=True)
class Axis:
    """How to read a column of coordinates.

    Attributes:
        unit: Metres in the column's unit, if its name gives a length.
        scale: Degrees in the column's unit, if its name gives an angle.
        backwards: The numbers increase to the west or the south.
        crs: The coordinate system that the name gives.
    """

    unit: float | None = None
    scale: float | None = None
    backwards: bool = False
    crs: str | None = None


def axes_of(x: str, y: str, source: str) -> tuple[Axis, Axis]:
    """How to read the two coordinates, from their names. `source` names the file in messages."""
    east, north = _attached_letter(x), _attached_letter(y)
    # What both have is no hemisphere: slat and slon are a start, and lats and lons are plurals.
    if east == north or (not east and "lats" in column_names.split(y)[0]):
        east = north = ""
    return _axis(x, "ew", east, source), _axis(y, "ns", north, source)


def _attached_letter(name: str) -> str:
    """The compass letter that is written in one word with the axis, as in WLong and LATS."""
    found = _ATTACHED_LETTER.search(" ".join(column_names.split(name)[0]))
    return (found[1] or found[2] or "")[:1] if found else ""


def _axis(name: str, compass: str, attached_letter: str, source: str) -> Axis:
    """How to read one coordinate. `compass` is "ew" for the first, and "ns" for the second."""
    name = _SEXAGESIMAL.sub("deg", name)  # its m is no metre, and its s no south
    before, after = column_names.split(name)
    words = before + after
    scale = next((_DEGREES_IN[word] for word in words if word in _DEGREES_IN), None)
    if scale is None and ("°" in name or column_names.DEGREES.intersection(words)):
        scale = 1.0
    # Outside brackets a lone letter may mean anything, but for one that ends an angle's name.
    angle = re.search("lat|lon|lng", name.lower())
    pointing = after + [w for w in before if angle or (len(w) > 1 and w in ("west", "south"))]
    named = {column_names.COMPASS[word] for word in pointing if word in column_names.COMPASS}
    named |= set(attached_letter) & set(compass)
    if "o" in pointing and compass == "ew":  # Ost in German, oeste in Spanish, ouest in French
        sides = [column_names.O_MEANS[word] for word in before if word in column_names.O_MEANS]
        named.add(sides[0] if sides else "unclear")
    if named - set(compass) or {"down", "left"}.intersection(after):
        raise UnknownQualifier(
            f"{source}: the direction in {name!r} is unclear, or does not suit it. "
            "Check `columns`, or rename the column."
        )
    known = {*_DEGREES_IN, *column_names.DEGREES, *column_names.COMPASS, *_OLD_DATUMS}
    if named:
        known |= {"positive", "negative", "pos", "neg", "is", "for", "or", "o"}
    if any(column_names.meaning(word) in ("lon", "lat") for word in words):
        # Words in another script may be a translation of the name.
        known |= {word for word in after if not word.isascii()}
    unit = _length(name, source, known, settled=bool(scale or named))
    return Axis(unit, scale, _backwards(name, named, compass), _system(words))


def length_of(name: str, source: str) -> float:
    """The length in metres of the unit of a column of radii or heights. By default it is 1."""
    before, after = column_names.split(name)
    if "nm" in before + after or "nautical" in before + after:
        log.warning("%s: %r was read as nautical miles.", source, name)
        return METRES_IN["nmi"]
    if "°" in name or column_names.DEGREES.intersection(before + after):
        raise UnknownQualifier(f"{source}: {name!r} is an angle, not a length.")
    return _length(name, source, set(), settled=False) or 1.0


def _length(name: str, source: str, known: set[str], settled: bool) -> float | None:
    """The length in metres of the unit that a name gives, or None.

    A word in brackets that is neither `known` nor harmless is an error if it looks like a unit, and
    otherwise a warning. A name is `settled` if it already gives an angle's unit or a hemisphere,
    and then no such word is taken for a unit.
    """
    before, after = column_names.split(name)
    words = before + after
    unit = next((METRES_IN[word] for word in words if word in METRES_IN), None)
    if unit is None and words[-1:] == ["in"]:
        unit = METRES_IN["inch"]
    strange = [
        word
        for word in after
        if not (word in known or word in column_names.FILLERS or _HARMLESS.fullmatch(word))
        and not column_names.meaning(word)
    ]
    lone = len(strange) == 1 and not (unit or settled) and _LIKE_A_UNIT.fullmatch(strange[0])
    impossible = _NOT_LENGTHS.intersection(words) or "nm" in words
    if lone or impossible or _SCALED.search(name.lower()) or _SYMBOLS.search(name):
        raise UnknownQualifier(
            f"{source}: the unit of {name!r} is not known. Convert it to one such as m, km, ft "
            "or degrees, or, if it is no unit, take it out of the name."
        )
    if strange:
        log.warning("%s: the note in %r was not understood, and changed no number.", source, name)
    return unit


def _backwards(name: str, named: set[str], compass: str) -> bool:
    """Whether a name says that west or south is positive, as (W) and (+W) do, and (-W) does not."""
    letter = compass[1]
    word = f"(?<![a-z]){letter}(?:est|outh)?(?![a-z])"
    if re.search(rf"(?:\+|pos\w*) ?{word}|{word}(?: is)? ?(?:\+(?! ?\w)|pos)", name.lower()):
        return True
    return named == {letter} and not re.search(r"neg|[(\[ ]-\s?[a-z]|-\s?[)\]]", name.lower())


def _system(words: list[str]) -> str | None:
    """The coordinate system that a name's words give, by an EPSG code or an old datum."""
    text = " ".join(words)
    if code := re.search(r"\b(?:epsg|srid) ?(\d{4,6})\b", text):
        return f"EPSG:{code[1]}"
    datums = (code for datum, code in _OLD_DATUMS.items() if datum in text.replace(" ", ""))
    return next((f"EPSG:{code}" for code in datums if re.search("lat|lon|lng", text)), None)
