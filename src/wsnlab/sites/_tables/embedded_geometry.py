"""Tables that keep a whole geometry in one cell: as WKT, or as a pair such as "(48.1, 11.5)"."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from wsnlab._errors import InputError
from wsnlab.sites import _gis
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import NOT_GIVEN, Attributes
from wsnlab.sites._columns.choices import listed_columns
from wsnlab.sites._numbers import has_compass, is_number, parse_angle
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._tables.cells import CellTable, sample_table, text_table
from wsnlab.sites._vectors.features import EMPTY, Feature, Features, parts_of

log = logging.getLogger("wsnlab")

# The start of a WKT geometry. Group 1 is any SRID, and group 2 runs from the geometry's type on.
_WKT = re.compile(
    r"\b(?:SRID=(\d{1,9});)?((?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
    r"\s?(?:ZM|Z|M)?\s{0,9}"
    r"(?:\((?=[\s(]{0,99}(?:[-+.\de]{1,40}\s{1,99}[-+.\d]|POINT|LINES|POLYG|MULTI))|EMPTY\b))",
    re.IGNORECASE,
)
_BRACKET = re.compile(r'[()"]')
# A stand-in is a private-use character and then the index of the text that it replaces.
_STAND_IN = re.compile("\ue000(\\d+)")
# The deepest nesting of brackets that WKT may have.
_DEEPEST = 20
_ANGLE = r"""[-+]?\d[\d.°º'" ]{0,40}?[NSEW]?"""
# Two coordinates: in brackets, or else with two decimal points or degree signs among them.
_PAIR = re.compile(
    rf"[(\[]\s*({_ANGLE})\s*[,; ]\s*({_ANGLE})\s*[)\]]"
    rf"|(?=.*[.°].*[.°])({_ANGLE})\s*(?:[,;]|(?<=[NSEW]) )\s*({_ANGLE})"
)
# A pair in brackets that is not quoted, so that its comma would split the cell.
_BARE_PAIR = re.compile(r'(?<![\w"])\(\s*-?[\d.]+\s*,\s*-?[\d.]+\s*\)(?!")')
# The number of rows from which a table's structure is judged.
_SAMPLE = 200


class GeometryColumn:
    """A text or a worksheet, and the column of it that holds geometries, if there is one.

    WKT has commas, may be longer than a table's line can be, and is often not quoted. So in a text
    each is swapped for a short stand-in before the text is cut into cells. The separator is taken
    to be the one that puts the most geometries in one column, and in a tie gives the most columns.

    `request` has the user's settings for reading the file, and `most` is the limit on its rows.
    """

    def __init__(
        self, source: str | CellTable, path: Path, request: SiteRequest, most: int
    ) -> None:
        self._path, self._request, self._most, self._originals = path, request, most, list[str]()
        if isinstance(source, CellTable):
            self._table, self._columns = source, sorted(self._counts(source, quoted=True))
            return
        text = _BARE_PAIR.sub(lambda pair: self._stand_in_for(pair[0]), self._without_wkt(source))
        sample = text[:50_000]
        merits = []
        for mark in [mark for mark in "\t;|," if mark in sample] or [","]:
            table = sample_table(sample, path, mark)
            counts = self._counts(table, quoted='"' in sample)
            merits.append((max(counts.values(), default=0), _width(table), mark, sorted(counts)))
        _, _, mark, self._columns = max(merits, key=lambda merit: merit[:2])
        if self._columns:
            self._table = text_table(text, path, most, mark)

    @property
    def found(self) -> bool:
        """Whether any column holds geometries."""
        return bool(self._columns)

    def _stand_in_for(self, text: str) -> str:
        """Keep a geometry's text, and return the short stand-in that takes its place."""
        if len(self._originals) >= 2 * self._most:
            raise InputError(
                f"{self._path} has too many geometries: the limit is {self._most:,} rows."
            )
        self._originals.append(text)
        return f"\ue000{len(self._originals) - 1}"

    def _without_wkt(self, text: str) -> str:
        """The text with a stand-in for each WKT geometry."""
        parts, at = [], 0
        while start := _WKT.search(text, at):
            end, depth = start.end(), int(start[0].endswith("("))
            while depth:
                bracket = _BRACKET.search(text, end)
                if bracket is None or bracket[0] == '"' or depth > _DEEPEST:
                    line = text.count("\n", 0, start.start()) + 1
                    raise InputError(f"{self._path}, line {line}: its WKT is never closed.")
                end, depth = bracket.end(), depth + (1 if bracket[0] == "(" else -1)
            parts += [text[at : start.start()], self._stand_in_for(text[start.start() : end])]
            at = end
        return "".join([*parts, text[at:]])

    def _restored(self, cell: str) -> str:
        """A cell with the original text in place of each stand-in."""
        originals = self._originals
        return _STAND_IN.sub(
            lambda m: originals[int(m[1])] if int(m[1]) < len(originals) else "", cell
        )

    def _is_geometry(self, cell: str) -> bool:
        return bool(_STAND_IN.fullmatch(cell) or _WKT.match(cell) or _pair(cell))

    def _counts(self, table: CellTable, quoted: bool) -> dict[int, int]:
        """Count the geometries in each column that is mostly geometries.

        That is half of its filled cells or more, from the first row that has a geometry. `quoted`
        says that a cell may hold the separator, as in a worksheet or a text with quotes.
        """
        rows = [row for row in table.rows[:_SAMPLE] if not row.comment]
        # Two plain columns, cut at the wrong mark, would pass for one column of pairs.
        hits = [
            [i for i, cell in enumerate(row.cells) if self._is_geometry(cell)]
            if quoted or len(row.cells) > 1 or row.cells[0][0] in "([\ue000"
            else []
            for row in rows
        ]
        first = next((at for at, found in enumerate(hits) if found), len(rows))
        counts = Counter(column for found in hits for column in found)
        filled = {
            i: sum(row.cell(i).lower() not in NOT_GIVEN for row in rows[first:]) for i in counts
        }
        return {i: count for i, count in counts.items() if 2 * count >= filled[i]}

    def features(self) -> Features:
        """A feature for each row, with the other cells as its properties."""
        table = self._table
        rows = [row for row in table.rows if not row.comment]
        first = next(i for i, r in enumerate(rows) if any(map(self._is_geometry, r.cells)))
        # Rows with no geometry, or a damaged one, may stand below the header too.
        wide = [i for i in range(first) if len(rows[i].cells) >= len(rows[first].cells)]
        wide = [i for i in wide if not rows[i].numbers()] or wide
        header = None
        if wide:  # with a single column, a title is as wide as the header, which comes last
            header = wide[0] if len(rows[first].cells) > 1 else wide[-1]
        if header is not None and re.search(r"\ue000|\(\W*\d+\.\d", "".join(rows[header].cells)):
            first, header = header, None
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
        cells = ["" if cell.lower() in NOT_GIVEN else cell for cell in cells]

        def properties(at: int) -> dict[str, str]:
            row, width = rows[at], max(len(names), len(rows[at].cells))
            if names and width > len(names) and is_number(row.cells[-1]):
                raise InputError(f"{found.places[at]}: it has more values than the header.")
            texts = ("" if i == column else self._restored(row.text(i)) for i in range(width))
            return {found.name(i) or found.label(i): text for i, text in enumerate(texts)}

        read = _from_wkt if any(map(_WKT.match, cells)) else _from_pairs
        features = read(self._path, found, column, cells, properties)
        geometry = found.name(column) or found.label(column)
        return replace(features, form=f"{features.form} in {table.form}", geometry_column=geometry)

    def _column(self, table: Attributes) -> int:
        """The column of geometries to use: the one that `columns` names, or the only one."""
        columns, choice = self._columns, listed_columns(self._request)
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


def _width(table: CellTable) -> int:
    return max((len(row.cells) for row in table.rows[:_SAMPLE] if not row.comment), default=0)


def _pair(cell: str) -> tuple[str, str] | None:
    """The two coordinates in a cell such as "(48.1, 11.5)", or None."""
    # A city's portal puts the street address on the lines above.
    if match := _PAIR.fullmatch(cell.rpartition("\n")[2].strip()[:120]):
        first, second = (part for part in match.groups() if part)
        return first, second
    return None


_Properties = Callable[[int], dict[str, str]]


def _from_wkt(
    path: Path, table: Attributes, column: int, cells: list[str], properties: _Properties
) -> Features:
    """Features from the `cells` of a column of WKT. `properties` gives those of a row."""
    shapely, codes = _gis.require("shapely", f"The WKT in {path}"), set()

    def parts() -> Iterator[Feature]:
        for at, (place, cell) in enumerate(zip(table.places, cells, strict=True)):
            start = _WKT.match(cell)
            try:
                if cell and (not start or re.search(r"(COLLECTION[^)]*){9}", cell[:4000], re.I)):
                    raise ValueError("it is no point, line or polygon")
                text = " ".join(cell[start.start(2) :].split()) if start else None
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
    """Parse a polygon's WKT whose only fault is a ring that is not closed, or return None."""
    if not cell.upper().startswith(("POLYGON", "MULTIPOLYGON")):
        return None
    return _gis.require("shapely", "WKT").from_wkt(cell, on_invalid="fix")


def _from_pairs(
    path: Path, table: Attributes, column: int, cells: list[str], properties: _Properties
) -> Features:
    """Points from the `cells` of a column of pairs. `properties` gives those of a row."""
    name = " ".join(column_names.words(table.name(column)))
    north_first = bool(re.search(r"lat.*(lon|lng)|\by ?x\b", name))
    east_first = bool(re.search(r"(lon|lng).*lat|\bx ?y\b", name))
    items, lettered = [], []
    for at, (place, cell) in enumerate(zip(table.places, cells, strict=True)):
        if not cell:
            items.append(Feature(place, EMPTY, None, properties(at)))
            continue
        x, y = _pair(cell) or ("", "")
        lettered.append(has_compass(x))
        if x.endswith(("N", "S")) or (north_first and not lettered[-1]):
            x, y = y, x
        xy = [parse_angle(x, ".", "ew"), parse_angle(y, ".", "ns")]
        if None in xy:
            raise InputError(f"{place}: {cell[:40]!r} is not a pair of coordinates.")
        items.append(Feature(place, "point", xy, properties(at)))
    if any(lettered) and not (all(lettered) or north_first or east_first):
        place = [item for item in items if item.kind != EMPTY][lettered.index(False)].place
        raise InputError(f"{place}: this pair lacks the N or S that others have.")
    ordered, label = north_first or east_first or all(lettered), table.label(column)
    parts = [f"the {which} number of {label}" for which in ("first", "second")]
    uses = dict(zip("yx" if north_first else "xy", parts, strict=True))
    stated = {
        "uses": {"position": label} if any(lettered) else uses,
        "degrees": any(lettered) or (ordered and "lat" in name),
        "ordered": ordered,
        # Programs write lists in either order, but people and maps write latitude first.
        "usually_latitude_first": not next(filter(None, cells), "").startswith("["),
    }
    return Features(path, "pairs", items, stated)
