"""What the names of columns and GeoJSON properties mean."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from wsnlab.sites._numbers import METRES_IN, is_number

_MEANINGS = {
    "x": "x easting eastings east e rechtswert",
    "y": "y northing northings north n hochwert",
    "lon": "lon long lng longitude longitud longitudine lange langengrad "
    "经度 經度 経度 경도 долгота",
    "lat": "lat latitude latitud latitudine breite breitengrad 纬度 緯度 위도 широта",
    "radius": "radius r range rayon radio raio raggio reichweite straal promien polomer "
    "радиус радіус 半径 半徑 반경",
    "id": "id name label sensor node mote station",
    "role": "role",
    "trial": "scenario algorithm run",
}
_MEANING_OF = {word: meaning for meaning, words in _MEANINGS.items() for word in words.split()}
DEGREES = {"deg", "degree", "degrees", "dd"}
COMPASS = {word: word[0] for word in ("n", "s", "e", "w", "north", "south", "east", "west")} | {
    **dict.fromkeys(("nord", "norte"), "n"),
    **dict.fromkeys(("sud", "sur", "sul"), "s"),
    **dict.fromkeys(("ost", "este", "leste"), "e"),
    **dict.fromkeys(("ouest", "oeste", "ovest"), "w"),
}
# A compass letter O is east in German and west in Spanish or Italian. The column's name tells.
O_MEANS = {"lange": "e", "langengrad": "e", "longitud": "w", "longitudine": "w"}
_OTHER_UNITS = {"nm", "rad", "gon", "mil", "mils", "min", "minutes", "sec", "seconds"}
# Words that may surround a name without changing its meaning, as in "sensor_x" or "gpslat".
_QUALIFIERS = (
    "location|loc|position|pos|coordinates|coordinate|coords|coord|koordinate|axis|value|point|"
    "sensor|sensing|detection|node|mote|target|station|site|gps|utm|wgs84|wgs|decimal|local"
)
_AFFIX = re.compile(f"^(?:{_QUALIFIERS})|(?:{_QUALIFIERS})$")
FILLERS = {*_QUALIFIERS.split("|"), *DEGREES, *METRES_IN, "84", "in"}
# How each axis is found inside a longer name.
_WITHIN = {
    "lon": re.compile("longitude?|long|lon|lng"),
    "lat": re.compile("latitude?|lat"),
    "x": re.compile(r"\b(x|easting)\b"),
    "y": re.compile(r"\b(y|northing)\b"),
}
_PAIRS = (("lon", "lat"), ("x", "y"))
# The names that GIS programs and censuses give to the key of a table.
_KEY = re.compile(r"(f|g|o|object|geo|ogc_f)?id\d*")
_BRACKET = re.compile(r"[(\[]")


def words(name: str) -> list[str]:
    """A name's words, in lower case and without accents."""
    text = unicodedata.normalize("NFKD", name[:200])
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))
    return re.findall(r"[^\W_]+", text.casefold())


def split(name: str) -> tuple[list[str], list[str]]:
    """A name's words before any bracket, and its words after it.

    Before the bracket a capital also starts a word, as in posX.
    """
    before, *after = _BRACKET.split(unicodedata.normalize("NFKC", name[:200]), maxsplit=1)
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])(?!US)", " ", before)), words("".join(after))


@functools.lru_cache(maxsize=1024)
def meaning(name: str) -> str | None:
    """What one name means: x, y, lon, lat, radius, id, role, trial or None."""
    parts = words(re.sub(r"[(\[].*", "", unicodedata.normalize("NFKC", name[:200])))
    core = [part for part in parts if part not in FILLERS] or parts[:1]
    if len(core) == 2 and {_MEANING_OF.get(part) for part in core} in ({"x", "lon"}, {"y", "lat"}):
        return "lon" if any(_MEANING_OF[part] == "lon" for part in core) else "lat"
    if core in (["x"], ["y"]):  # to a surveyor, X is the northing
        told = {_MEANING_OF.get(word) for word in split(name)[1]}
        return next((axis for pair in _PAIRS for axis in pair if axis in told), core[0])
    if len(core) == 1:
        if found := _MEANING_OF.get(core[0]) or _MEANING_OF.get(_AFFIX.sub("", core[0])):
            return found
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
        if spaced != name:
            return meaning(spaced)
    return "id" if parts and parts[-1] in ("id", "name") else None


def is_key(name: str) -> bool:
    """Whether a name is a usual one for a table's key, such as id, fid, OBJECTID or GEOID20."""
    return bool(_KEY.fullmatch(name.lower()))


def unit_of(name: str) -> float | None:
    """The length in metres of the unit that a name mentions, or None."""
    return next((METRES_IN[word] for word in words(name) if word in METRES_IN), None)


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return all(word in METRES_IN or word in DEGREES for word in words(cell))


def is_qualifier(cell: str) -> bool:
    """Whether a cell holds only what a row below the header might: a unit or a hemisphere."""
    return all(word in COMPASS or word in _OTHER_UNITS or is_unit(word) for word in words(cell))


def joined(cells: Sequence[str], separator: str) -> tuple[str, ...]:
    """A header's names. One such as "x (m)", which was cut at its space, is joined again."""
    names = list(cells[:1])
    for cell in cells[1:]:
        open_bracket = names[-1].count("(") > names[-1].count(")")
        if separator == " " and (open_bracket or _continues_name(cell)):
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return tuple(names)


def _continues_name(word: str) -> bool:
    """Whether a word of a space-separated header belongs to the name before it."""
    return word[:1] in "([" or all(
        part in ("id", "location", "position", "coordinate") or is_unit(part)
        for part in words(word)
    )


@functools.lru_cache(maxsize=64)
def meanings(names: tuple[str, ...]) -> tuple[str | None, ...]:
    """Each column's meaning.

    Where no two columns have the plain names of coordinates, a pair will do whose names differ in
    nothing else, as stop_lat and stop_lon do, or which are in two languages, as
    經度 (Longitude) is.
    """
    found = [meaning(name) for name in names]
    if any(set(found).issuperset(pair) for pair in _PAIRS) or any(map(is_number, names)):
        return tuple(found)
    for pair in _PAIRS:
        translated = [axis if (axis := _translated(name)) in pair else None for name in names]
        if all((found + translated).count(axis) for axis in pair) and any(translated):
            return tuple(axis or known for axis, known in zip(translated, found, strict=True))
    for pair in _PAIRS:
        first, second = ([_rest(name, axis) for name in names] for axis in pair)
        shared = set(first).intersection(second) - {None}
        for axis, rests in zip(pair, (first, second), strict=True):
            found = [axis if r in shared else known for r, known in zip(rests, found, strict=True)]
    return tuple(found)


def _translated(name: str) -> str | None:
    """The meaning of a name in two languages, parted by brackets, a slash or a change of script."""
    parts = re.split(r"[()\[\]/|\n]", unicodedata.normalize("NFKC", name[:200]))
    parts = parts if len(parts) > 1 else re.split(r"([^\x00-\u024f]+)", parts[0])
    found = {meaning(part) for part in parts if len(parts) > 1 and len(part.strip()) > 1} - {None}
    return found.pop() if len(found) == 1 else None


def _rest(name: str, axis: str) -> tuple[str, ...] | None:
    """The words of a name besides the axis, as "stop" in stop_lat. None if it lacks the axis."""
    rest, count = _WITHIN[axis].subn(" ", " ".join(split(name)[0]), count=1)
    kept = (word for word in rest.split() if word not in FILLERS and word not in COMPASS)
    return tuple(kept) if count else None


def axis_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Which of (lon, lat) and (x, y) a header names."""
    found = set(meanings(tuple(names)))
    return [pair for pair in _PAIRS if found.issuperset(pair)]
