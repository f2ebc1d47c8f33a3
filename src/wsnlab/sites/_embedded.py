"""Tables that keep a whole geometry in one cell: as WKT, or as a pair such as "(48.1, 11.5)"."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from wsnlab._errors import InputError
from wsnlab.sites import _gis, _names
from wsnlab.sites._attributes import Attributes
from wsnlab.sites._features import Feature, Features, parts_of
from wsnlab.sites._numbers import has_compass, is_number, parse_angle
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._table import Table, text_table

log = logging.getLogger("wsnlab")

_WKT = re.compile(
    r"\b(?:SRID=(\d+);)?((?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
    r" ?(?:ZM|Z|M)?\s{0,9}(?:\((?=\s*(?:[-+.\d(]|POINT|LINES|POLYG|MULTI))|EMPTY\b))",
    re.IGNORECASE,
)
_BRACKET = re.compile(r'[()"]')
_STAND_IN = re.compile("\ue000(\\d+)")
_DEEPEST = 20
_ANGLE = r"""[-+]?\d[\d.°º'" ]{0,40}?[NSEW]?"""
_PAIR = re.compile(
    rf"[(\[]\s*({_ANGLE})\s*[,; ]\s*({_ANGLE})\s*[)\]]"
    rf"|(?=.*[.°].*[.°])({_ANGLE})\s*(?:[,;]|(?<=[NSEW]) )\s*({_ANGLE})"
)
_BARE_PAIR = re.compile(r'(?<![\w"])\(\s*-?[\d.]+\s*,\s*-?[\d.]+\s*\)(?!")')
_SAMPLE = 200


class Embedded:
    """A text or a worksheet, and the column of it that holds geometries, if there is one.

    WKT has commas, may be longer than a table's line can be, and is often not quoted. So in a text
    each is swapped for a short stand-in before the text is cut into cells.
    """

    def __init__(self, source: str | Table, path: Path, request: SiteRequest) -> None:
        self._path, self._request, self._lifted = path, request, list[str]()
        if isinstance(source, Table):
            tables = [source]
        else:
            text = self._without_wkt(source)
            text = _BARE_PAIR.sub(lambda pair: self._lift(pair[0]), text)
            sample = text[:20_000]
            marks = [mark for mark in "\t;|," if mark in sample] or [","]
            tables = [text_table(text, path, mark) for mark in marks] if _hints(sample) else []
        counts = [self._counts(table) for table in tables]
        merits = [max(count.values(), default=0) for count in counts]
        self.found = any(merits)
        if self.found:
            best = max(range(len(tables)), key=lambda i: (merits[i], _width(tables[i])))
            self._table, self._columns = tables[best], sorted(counts[best])

    def _lift(self, text: str) -> str:
        self._lifted.append(text)
        return f"\ue000{len(self._lifted) - 1}"

    def _without_wkt(self, text: str) -> str:
        parts, at = [], 0
        while start := _WKT.search(text, at):
            end, depth = start.end(), int(start[0].endswith("("))
            while depth:
                bracket = _BRACKET.search(text, end)
                if bracket is None or bracket[0] == '"' or depth > _DEEPEST:
                    line = text.count("\n", 0, start.start()) + 1
                    raise InputError(f"{self._path}, line {line}: its WKT is never closed.")
                end, depth = bracket.end(), depth + (1 if bracket[0] == "(" else -1)
            parts += [text[at : start.start()], self._lift(text[start.start() : end])]
            at = end
        return "".join([*parts, text[at:]])

    def _restored(self, cell: str) -> str:
        lifted = self._lifted
        return _STAND_IN.sub(lambda m: lifted[int(m[1])] if int(m[1]) < len(lifted) else "", cell)

    def _is_geometry(self, cell: str) -> bool:
        cell = self._restored(cell)
        return bool(_WKT.match(cell) or _pair(cell))

    def _counts(self, table: Table) -> dict[int, int]:
        """The columns that hold a geometry in most rows, from the first that has one."""
        rows = [row for row in table.rows if not row.comment][:_SAMPLE]
        hits = [[i for i, cell in enumerate(r.cells) if self._is_geometry(cell)] for r in rows]
        first = next((at for at, found in enumerate(hits) if found), len(rows))
        # Two plain columns, cut at the wrong mark, would pass for one column of pairs.
        if table.separator not in ("", ",") and _width(table) == 1 and not self._lifted:
            return {}
        counts = Counter(column for found in hits for column in found)
        return {i: count for i, count in counts.items() if 2 * count >= len(rows) - first}

    def features(self) -> Features:
        """A feature for each row, with the other cells as its properties."""
        table = self._table
        rows = [row for row in table.rows if not row.comment]
        first = next(i for i, r in enumerate(rows) if any(map(self._is_geometry, r.cells)))
        # Rows with no geometry may stand between the header and the first that has one.
        wide = [i for i in range(first) if len(rows[i].cells) > self._columns[0]]
        full = [i for i in wide if rows[i].cell(self._columns[0]) and not rows[i].numbers()]
        header = full[-1] if full else None
        if (titles := first if header is None else header) > 0:
            place = table.place(rows[titles - 1])
            log.warning("%s: this and any text above was skipped as a title.", place)
        names = () if header is None else rows[header].cells
        rows = rows[first if header is None else header + 1 :]
        if hidden := [r for r in table.rows if r.comment and any(map(self._is_geometry, r.cells))]:
            log.warning(
                "%s: skipped as a comment, though it holds a place.", table.place(hidden[0])
            )
        found = Attributes(table.source, names, rows, [table.place(row) for row in rows])
        column = self._column(found)
        cells = [self._restored(row.cell(column)) for row in rows]

        def properties(at: int) -> dict[str, str]:
            row, width = rows[at], max(len(names), len(rows[at].cells))
            if names and width > len(names) and is_number(row.cells[-1]):
                raise InputError(f"{found.places[at]}: it has more values than the header.")
            others = (i for i in range(width) if i != column)
            return {found.name(i) or found.label(i): self._restored(row.text(i)) for i in others}

        read = _from_wkt if any(map(_WKT.match, cells)) else _from_pairs
        features = read(self._path, found, column, cells, properties)
        return replace(features, form=f"{features.form} in {table.form}")

    def _column(self, table: Attributes) -> int:
        columns, choice = self._columns, self._request.columns
        if choice and (self._request.alone.columns or len(choice) == 1):
            if table.find(choice[0]) not in columns:
                raise InputError(f"{table.source}: the column {choice[0]!r} holds no geometry.")
            return table.find(choice[0])
        if len(columns) > 1:
            raise InputError(
                f"{table.source}: {' and '.join(map(table.label, columns))} could each be the "
                "geometry. Set `columns` to a list of the one to use."
            )
        return columns[0]


def _hints(sample: str) -> bool:
    """Whether a text may hold geometries at all, which is quicker to tell than where."""
    return "\ue000" in sample or bool(re.search(r"""["(\[;|\t°]""", sample))


def _width(table: Table) -> int:
    return max((len(row.cells) for row in table.rows[:_SAMPLE] if not row.comment), default=0)


def _pair(cell: str) -> tuple[str, str] | None:
    # A city's portal puts the street address on the lines above.
    if match := _PAIR.fullmatch(cell.rpartition("\n")[2].strip()[:120]):
        first, second = (part for part in match.groups() if part)
        return first, second
    return None


_Properties = Callable[[int], dict[str, str]]


def _from_wkt(
    path: Path, table: Attributes, column: int, cells: list[str], properties: _Properties
) -> Features:
    shapely, codes = _gis.require("shapely", f"The WKT in {path}"), set()

    def parts() -> Iterator[Feature]:
        for at, (place, cell) in enumerate(zip(table.places, cells, strict=True)):
            start = _WKT.match(cell)
            try:
                if cell and (not start or re.search(r"(COLLECTION[^)]*){9}", cell[:4000], re.I)):
                    raise ValueError("it is no point, line or polygon")
                text = cell[start.start(2) :] if start else None
                geometry = shapely.from_wkt(text)
            except (shapely.errors.ShapelyError, ValueError) as error:
                if (geometry := _closed(cell)) is None:
                    raise InputError(f"{place}: {cell[:40]!r} is not WKT: {error}.") from error
            if start:
                codes.add(start[1])
            yield from parts_of(geometry, place, properties(at))

    items = list(parts())
    if len(codes) > 1:
        raise InputError(f"{table.source}: its rows are in different coordinate systems.")
    code = next(iter(codes), None)
    crs = _gis.crs_name(f"EPSG:{code}", path) if code and int(code) else None
    return Features(path, "WKT", items, {"crs": crs, "uses": {"geometry": table.label(column)}})


def _closed(cell: str) -> object:
    """The polygon, if all that is wrong is that a ring does not repeat its first corner."""
    if not cell.upper().startswith(("POLYGON", "MULTIPOLYGON")):
        return None
    return _gis.require("shapely", "WKT").from_wkt(cell, on_invalid="fix")


def _from_pairs(
    path: Path, table: Attributes, column: int, cells: list[str], properties: _Properties
) -> Features:
    name = " ".join(_names.words(table.name(column)))
    north_first = bool(re.search(r"lat.*(lon|lng)|\by ?x\b", name))
    east_first = bool(re.search(r"(lon|lng).*lat|\bx ?y\b", name))
    items, lettered = [], []
    for at, (place, cell) in enumerate(zip(table.places, cells, strict=True)):
        x, y = _pair(cell) or ("", "")
        lettered.append(has_compass(x))
        if x.endswith(("N", "S")) or (north_first and not lettered[-1]):
            x, y = y, x
        xy = [parse_angle(x, ".", "ew"), parse_angle(y, ".", "ns")]
        if None in xy:
            raise InputError(f"{place}: {cell[:40]!r} is not a pair of coordinates.")
        items.append(Feature(place, "point", xy, properties(at)))
    if any(lettered) and not (all(lettered) or north_first or east_first):
        place = table.places[lettered.index(False)]
        raise InputError(f"{place}: this pair lacks the N or S that others have.")
    ordered, label = north_first or east_first or all(lettered), table.label(column)
    parts = [f"the {which} number of {label}" for which in ("first", "second")]
    uses = dict(zip("yx" if north_first else "xy", parts, strict=True))
    stated = {
        "uses": {"position": label} if any(lettered) else uses,
        "degrees": any(lettered) or (ordered and "lat" in name),
        "ordered": ordered,
        "usually_latitude_first": True,
    }
    return Features(path, "pairs", items, stated)
