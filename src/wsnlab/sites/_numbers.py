"""Numbers as people type them: decimal commas, grouped digits, units and compass letters."""

import logging
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from wsnlab._errors import InputError

log = logging.getLogger("wsnlab")

METRES_IN = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters", "metros", "metri", "м", "米"), 1.0),
    **dict.fromkeys(("公里", "千米"), 1000.0),
    **dict.fromkeys(("ft", "foot", "feet", "pies", "pieds", "piedi", "pes", "voet"), 0.3048),
    **dict.fromkeys(("fuss", "fuß", "фут", "футы", "футов", "футах", "英尺"), 0.3048),
    **dict.fromkeys(
        ("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers", "км"), 1000.0
    ),
    **dict.fromkeys(("yd", "yds", "yard", "yards"), 0.9144),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    **dict.fromkeys(("inch", "inches"), 0.0254),
    **dict.fromkeys(("ftus", "usft"), 1200 / 3937),
    **dict.fromkeys(("cm", "centimetres", "centimeters"), 0.01),
    **dict.fromkeys(("mm", "millimetres", "millimeters"), 0.001),
    "dm": 0.1,
    "nmi": 1852.0,
}

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u2032": "'", "\u00ba": "°"})
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_SCIENTIFIC = re.compile(r"[+-]?\d+\.\d+e[+-]?\d+", re.ASCII)
# A number such as 1,234, whose mark may part decimals or thousands.
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '.,])\d{3}(\1\d{3})*")
_SUFFIX = re.compile(r" ?(m|°|deg)$")
_COMPASS = re.compile(r"([nsew]) ?(\d.*)|(\d.*?) ?([nsew])")
# Minutes or seconds of arc, and then a whole angle in degrees, minutes and perhaps seconds.
_SIXTIETHS = r"(0?\d\d?(?:[.,]\d*)?|[.,]\d+)"
_SEXAGESIMAL = re.compile(
    rf"(?:(-)|\+)?(\d+)( ?[°d:] ?|[ -]){_SIXTIETHS}"
    rf"(?: ?'|(?: ?[':] ?|[ -]){_SIXTIETHS} ?(?:\"|'')?)?"
)
_WITH_UNIT = re.compile(r"(.*\d\.?) ?([^\W\d][\w. ]*)")
_SPELLED = {"in": "inch", "nm": "nmi", "nautical mile": "nmi", "nautical miles": "nmi"}
_SYMBOLS = ("m", "km", "cm", "mm", "dm", "ft", "usft", "inch", "yd", "mi", "nmi")
# A number, perhaps after a currency or a bound such as <, and perhaps before a unit or some words.
_AMOUNT = re.compile(r"\W{0,2}(\d(?:[\d.,' ]*\d)?(?:e[+-]?\d+)?)\.? ?(\D*)", re.IGNORECASE)
_SHORT_UNIT = re.compile(r"\W?|[^\W\d]{1,7}\.?")
_LONGEST = 400  # characters: a longer cell is not read as a number
FARTHEST = 1e12  # no coordinate or length is as large


def _with_ascii_digits(text: str) -> str:
    """The text with 0 to 9 for the digits of other scripts, such as Arabic and Devanagari."""
    return "".join(str(unicodedata.decimal(letter, letter)) for letter in text)


def _tidy(cell: str) -> str:
    """A cell in lower case and with plain signs, without a closing m, deg or degree sign."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_SIGNS)).translate(_SIGNS)
        cell = _with_ascii_digits(cell)
    return _SUFFIX.sub("", cell.strip().lower())


def parse_number(cell: str, mark: str) -> float | None:
    """The finite number in a cell, given the decimal mark, or None."""
    if len(cell) > _LONGEST:
        return None
    if mark == "." and _PLAIN.fullmatch(cell):  # nearly every cell, and many times as quick
        return value if math.isfinite(value := float(cell)) else None
    text = _tidy(cell)
    if not _SCIENTIFIC.fullmatch(text):
        whole, _, fraction = text.partition(mark)
        if grouped := _GROUPED.fullmatch(whole):
            whole = whole.replace(grouped[1], "")
        if "." in whole:
            return None
        text = f"{whole}.{fraction}" if mark in text else whole
    if not _PLAIN.fullmatch(text):
        return None
    value = float(text)
    return value if math.isfinite(value) else None


def parse_angle(cell: str, mark: str, compass: str) -> float | None:
    """Degrees, perhaps with minutes, seconds and one of the letters in `compass`, "ns" or "ew"."""
    if len(cell) > _LONGEST:
        return None
    if _PLAIN.fullmatch(cell):
        return parse_number(cell, mark)
    text, sign = _tidy(cell), 1
    if lettered := _COMPASS.fullmatch(text):
        letter, text = lettered[1] or lettered[4], lettered[2] or lettered[3]
        if letter not in compass:
            return None
        sign = -1 if letter in "sw" else 1
    if (value := parse_number(text, mark)) is not None:
        return sign * value
    if not (match := _SEXAGESIMAL.fullmatch(text)):
        return None
    minus, degrees, gap, *parts = match.groups("")
    if gap in " -" and parts[0].isdigit() and not (parts[1] or lettered):
        return None  # "48 10" may have lost its decimal point
    minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
    if max(minutes, seconds) >= 60:
        return None
    return (-1 if minus else sign) * (float(degrees) + minutes / 60 + seconds / 3600)


def length_in(text: str) -> float | None:
    """The length in metres of the unit that a text names, or None if it is not just a unit."""
    text = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text[:_LONGEST]).lower()))
    if re.fullmatch(r"(us (survey )?)f(ee|oo)?t|f(ee|oo)?t us", text):
        return METRES_IN["usft"]
    return METRES_IN.get(_SPELLED.get(text, text))


def unit_name(metres: float) -> str:
    """The name, for messages, of the unit that is so many metres long."""
    for symbol in _SYMBOLS:
        if math.isclose(METRES_IN[symbol], metres, rel_tol=1e-8):
            return {"m": "metres", "usft": "US survey ft", "inch": "inches"}.get(symbol, symbol)
    return f"units of {metres:.9g} m"


def split_unit(cell: str) -> tuple[str, float | None]:
    """Split a cell such as "120 ft" into its number and its unit's length in metres, or None."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) <= _LONGEST else None
    return (match[1], unit) if match and (unit := length_in(match[2])) else (cell, None)


def without_currency(cell: str) -> str:
    """A cell without a currency's sign, such as $ or €, before or after its number."""
    sign = "-" if cell.startswith("-") else ""
    text = cell.removeprefix("-")
    if text and unicodedata.category(text[0]) == "Sc":
        return sign + text[1:].strip()
    return cell[:-1].strip() if text and unicodedata.category(text[-1]) == "Sc" else cell


def has_compass(cell: str) -> bool:
    """Whether an angle names its own hemisphere, as "47.4 N" does."""
    return bool(_COMPASS.fullmatch(_tidy(cell[:_LONGEST])))


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def count_amounts(cells: Iterable[str]) -> int:
    """How many of the cells are numbers in any script, perhaps with a unit, as 60 ft and 15% are.

    Longer words count as a unit where most cells have the same, as "30 m above ground" may, and
    the streets after house numbers do not.
    """
    endings: Counter[str] = Counter()
    for cell in cells:
        text = _with_ascii_digits(cell[:_LONGEST])
        if is_number(text):
            endings[""] += 1
        elif (match := _AMOUNT.fullmatch(text)) and is_number(match[1]):
            endings["" if _SHORT_UNIT.fullmatch(match[2]) else match[2]] += 1
    plain = endings.pop("", 0)
    commonest = max(endings.values(), default=0)
    return plain + (commonest if 2 * commonest > endings.total() else 0)


def decimal_mark(cells: Iterable[tuple[str, str]], separator: str, degrees: bool = False) -> str:
    """Tell a table's decimal mark from its numbers, each given as its place and its cell.

    The first cell that can be read in only one way decides. If all could be read either way, as
    1,234 can, a comma is an error and a point is a decimal point.
    """
    doubtful: dict[str, tuple[str, str]] = {}
    for place, cell in cells:
        if cell.isdigit():
            continue
        text = _tidy(split_unit(cell)[0][:_LONGEST]).strip("nsew° ")
        marks = [letter for letter in text if letter in ".,"]
        if not marks or _SCIENTIFIC.fullmatch(text) or not is_number(text):
            continue
        if _EITHER_WAY.fullmatch(text) and not degrees:
            doubtful.setdefault(marks[0], (place, cell))
        elif marks.count(marks[-1]) == 1:
            return marks[-1]
        else:
            return "." if marks[-1] == "," else ","
    if "," in doubtful:
        place, cell = doubtful[","]
        raise InputError(
            f"{place}: the comma in {cell!r} may mark decimals or thousands. "
            'Set decimal = "," for the first, or decimal = "." for the second.'
        )
    if "." in doubtful and separator == ";":
        log.warning(
            '%s: the point in %r was read as a decimal point. For thousands, set decimal = ",".',
            *doubtful["."],
        )
    return "."


def number_in(cell: str, mark: str, subject: str, compass: str = "") -> float:
    """A cell's number or, with `compass` as in `parse_angle`, its angle in degrees.

    Raises:
        InputError: The cell holds no number. The message starts with `subject`.
    """
    value = parse_angle(cell, mark, compass) if compass else parse_number(cell, mark)
    if value is not None and abs(value) < FARTHEST:
        return value
    if not cell:
        cause = "is empty"
    elif value is not None:
        cause = f"is {cell[:40]!r}, which is too large"
    elif parse_number(cell, "," if mark == "." else ".") is not None:
        cause = f"is {cell[:40]!r}, but the file's `decimal` mark is {mark!r}"
    else:
        cause = f"is {cell[:40]!r}, not a number"
    raise InputError(f"{subject} {cause}.")
