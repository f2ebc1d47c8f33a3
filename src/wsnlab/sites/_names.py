"""What the names of columns and GeoJSON properties mean."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from wsnlab.sites._numbers import METRES_IN

_MEANINGS = {
    "x": "x easting eastings east e rechtswert",
    "y": "y northing northings north n hochwert",
    "lon": "lon long lng longitude longitud longitudine lange langengrad 经度 経度 경도 долгота",
    "lat": "lat latitude latitud latitudine breite breitengrad 纬度 緯度 위도 широта",
    "radius": "radius r range rayon radio raio raggio reichweite",
    "id": "id name label sensor node mote station",
    "role": "role",
    "trial": "scenario algorithm run",
}
_MEANING_OF = {word: meaning for meaning, words in _MEANINGS.items() for word in words.split()}
_DEGREES = {"deg", "degree", "degrees", "dd"}
_QUALIFIERS = (
    "location|loc|position|pos|coordinates|coordinate|coords|coord|koordinate|axis|value|point|"
    "sensor|sensing|detection|node|mote|target|station|site|gps|utm|wgs84|wgs|decimal|local"
)
_AFFIX = re.compile(f"^(?:{_QUALIFIERS})|(?:{_QUALIFIERS})$")
_FILLERS = {*_QUALIFIERS.split("|"), *_DEGREES, *METRES_IN, "84", "in"}


def words(name: str) -> list[str]:
    """A name's words, in lower case and without accents."""
    text = unicodedata.normalize("NFKD", name[:200])
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text))
    return re.findall(r"[^\W_]+", text.casefold())


@functools.lru_cache(maxsize=1024)
def meaning(name: str) -> str | None:
    """One of x, y, lon, lat, radius, id, role and trial, or None."""
    parts = words(re.sub(r"[(\[].*", "", unicodedata.normalize("NFKC", name[:200])))
    core = [part for part in parts if part not in _FILLERS] or parts[:1]
    if len(core) == 2 and {_MEANING_OF.get(part) for part in core} in ({"x", "lon"}, {"y", "lat"}):
        return "lon" if any(_MEANING_OF[part] == "lon" for part in core) else "lat"
    if len(core) == 1:
        if found := _MEANING_OF.get(core[0]) or _MEANING_OF.get(_AFFIX.sub("", core[0])):
            return found
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
        if spaced != name:
            return meaning(spaced)
    return "id" if parts and parts[-1] in ("id", "name") else None


def unit_of(name: str) -> float | None:
    """The metres in the unit of length that a name mentions, if it does."""
    return next((METRES_IN[word] for word in words(name) if word in METRES_IN), None)


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return all(word in METRES_IN or word in _DEGREES for word in words(cell))


def continues_name(word: str) -> bool:
    """Whether a word of a space-separated header belongs to the name before it."""
    return word[:1] in "([" or all(
        part in ("id", "location", "position", "coordinate") or is_unit(part)
        for part in words(word)
    )


def axis_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Which of (lon, lat) and (x, y) a header names."""
    found = {meaning(name) for name in names}
    return [pair for pair in (("lon", "lat"), ("x", "y")) if found.issuperset(pair)]
