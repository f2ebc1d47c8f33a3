"""Opening a table that has names and numbers but no positions, and finding its columns.

It may be delimited text, a workbook, or the attributes of a GIS file. Text may have millions of
rows, so all tables are read in *chunks*. A *meaning* is what a column stands for, such as "site".
"""

import io
import itertools
import logging
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_FEATURES, MAX_PAIR_BYTES
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import Attributes
from wsnlab.sites._columns.choices import matching
from wsnlab.sites._columns.traits import ambiguity_error, trait_of
from wsnlab.sites._files.formats import holds_features, is_workbook, open_file
from wsnlab.sites._files.text import read_text
from wsnlab.sites._numbers import is_number
from wsnlab.sites._site import SiteRequest
from wsnlab.sites._tables.cells import CellTable, Row, sample_table, workbook_tables
from wsnlab.sites._vectors.features import Features
from wsnlab.sites._vectors.properties import attributes_of, property_names

log = logging.getLogger("wsnlab")

_CHUNK_ROWS, _HEADER_DEPTH, _SAMPLE_ROWS = 250_000, 50, 500


class Wanted(NamedTuple):
    """The columns that are read from one sort of file.

    Attributes:
        names: For each meaning, the headings that have it. A list of `columns` has this order.
        needed: So many of the first meanings must be there.
        most_rows: The limit on the file's rows.
    """

    names: Mapping[str, tuple[str, ...]]
    needed: int
    most_rows: int


class Chunk(NamedTuple):
    """Some rows, as an array of texts for each column, and each row's number in the file."""

    columns: Sequence[np.ndarray]
    lines: np.ndarray


@dataclass(frozen=True)
class PlainTable:
    """An open table.

    Attributes:
        form: The file's format, in words.
        separator: What parts the cells of a text, or "" for any other file.
        sample: The header and the first rows, with the record of which columns are used.
        columns: The index of each meaning's column.
        settled: The meanings for which the setting `columns` gives a column or false.
    """

    form: str
    separator: str
    sample: Attributes
    columns: Mapping[str, int]
    settled: frozenset[str]
    _row_word: str
    _chunks: Callable[[], Iterable[Chunk]]
    _request: SiteRequest
    _most_rows: int

    def place(self, line: int) -> str:
        """Where a row stands in the file, for messages."""
        return f"{self.sample.source}, {self._row_word} {line}"

    def account(self, contents: str) -> str:
        """One line on the file's format, its `contents`, and its used and unused columns."""
        uses = ", ".join(f"{meaning} from {label}" for meaning, label in self.sample.uses.items())
        unused = ", ".join(column.label for column in self.sample.unused)
        return f"{self.form}, {contents}; {uses}" + (f"; not used: {unused}" if unused else "")

    def chunks(self) -> Iterator[Chunk]:
        """The rows that are not blank and that `where` keeps. It can be called only once."""
        rows, where, mark = 0, self._request.alone.where, self._request.decimal or "."
        for columns, lines in self._chunks():
            kept = np.logical_or.reduce([cells != "" for cells in columns])
            for name, values in where:
                cells = columns[self.sample.find(name)]
                stripped = {cell: cell.strip() for cell in set(cells.tolist())}
                found = set().union(*(matching([*stripped.values()], v, mark) for v in values))
                kept &= np.array([stripped[cell] in found for cell in cells.tolist()], bool)
            rows += int(kept.sum())
            if rows > self._most_rows:
                cause = f"has more than {self._most_rows:,} rows, which is the limit"
                raise InputError(f"{self.sample.source} {cause}.")
            if kept.any():
                yield Chunk([cells[kept] for cells in columns], lines[kept])
        if where and not rows:
            raise InputError(f"{self.sample.source}: no row has the values that `where` asks for.")


def open_table(given: Path | CellTable, wanted: Wanted, request: SiteRequest) -> PlainTable:
    """Open a file, or a table in memory, and find the columns that are wanted."""
    text = None
    if isinstance(given, CellTable):
        table = given
    elif is_workbook(given):
        table = _sheet(given, wanted, request)
    elif holds_features(given):
        features = open_file(given, "demand", "point", request)
        assert isinstance(features, Features)
        table = _table_of(features)
        request = replace(request, alone=replace(request.alone, where=()))
    else:
        if request.layers:
            raise InputError(f"{given} has no layers or sheets, so it takes no `layer`.")
        text = read_text(given, request.encoding, MAX_PAIR_BYTES)
        samples = [sample_table(text, given, separator) for separator in "\t;|, "]
        table = max(samples, key=lambda sample: _merit(sample, wanted, request))
    header = _header(table, wanted, request)
    names = () if header is None else table.rows[header].cells
    rows = table.rows[0 if header is None else header + 1 :]
    sample = Attributes(table.source, names, rows[:_SAMPLE_ROWS], [], delimited=text is not None)
    columns, settled = _columns(sample, wanted, request)
    for name, _ in request.alone.where:
        sample.use(sample.find(name), "selection")
    if text is None:
        chunks = [_chunk_of(rows, sample.width)].copy
    else:
        skipped = 0 if header is None else table.rows[header].line
        width = len(names) or sample.width
        chunks = _TextChunks(text.encode(), table, skipped, width).read  # type: ignore[assignment]
    form = table.form if table.separator or table.sheet else "a table of attributes"
    row_word = "row" if text is None else "line"
    parts = sample, columns, settled, row_word, chunks, request, wanted.most_rows
    return PlainTable(form, table.separator, *parts)


def _table_of(features: Features) -> CellTable:
    """The attributes of a GIS file's features, with the rows numbered from 1."""
    table = attributes_of(features, features.items, property_names(features.items))
    rows = (Row(number, row.cells) for number, row in enumerate(table.rows, 1))
    return CellTable(table.source, (Row(0, table.names), *rows))


def _sheet(path: Path, wanted: Wanted, request: SiteRequest) -> CellTable:
    """The sheet that `layer` names, or else the first that has the columns."""
    sheets = workbook_tables(path, min(wanted.most_rows, 2 * MAX_FEATURES))
    titles = ", ".join(repr(sheet.sheet) for sheet in sheets)
    if request.layers:
        asked = [name.casefold() for name in request.layers]
        sheets = [sheet for sheet in sheets if [sheet.sheet.casefold()] == asked]
    if not sheets:
        raise InputError(f"{path}: `layer` must be one of its sheets: {titles}.")
    fitting = [sheet for sheet in sheets if _named_header(sheet, wanted, request) is not None]
    if len(fitting) > 1:
        log.warning("%s was read. Its `layer` chooses among %s.", fitting[0].source, titles)
    if (sheet := (fitting or sheets)[0]).uncomputed:
        raise InputError(
            f"{sheet.source}, row {sheet.uncomputed[0][0]}: a formula has no stored value. Open "
            "the workbook in a spreadsheet and save it."
        )
    return sheet


def _merit(sample: CellTable, wanted: Wanted, request: SiteRequest) -> tuple[bool, bool, int]:
    """How well a separator suits a text: whether it finds the header, and rows of one width."""
    widths = [len(row.cells) for row in sample.rows if not row.comment]
    usual = max(set(widths), key=widths.count, default=0)
    is_named = _named_header(sample, wanted, request) is not None
    if sample.separator != " ":
        return is_named, usual > 1, usual
    # A space may stand inside a name, so it is the separator only if it cuts the first row too.
    return is_named, False, usual if widths and widths[0] > 1 else 0


def _choices(wanted: Wanted, request: SiteRequest, names: Attributes) -> dict[str, str | int]:
    """The column, or False, that the setting `columns` gives each meaning in this file."""
    shared = {m: c for m, c in request.meanings if c is False or names.has(c)}
    listed = dict(zip(wanted.names, request.columns or (), strict=False))
    choices = {} if request.alone.columns else shared
    choices |= listed if request.alone.columns or not request.alone.meanings else {}
    return {m: c for m, c in (choices | dict(request.alone.meanings)).items() if m in wanted.names}


def _headed(table: Attributes, meaning: str, wanted: Wanted) -> list[int]:
    """The unused columns whose headings give them a meaning. An earlier heading goes first."""
    free = table.unused_columns()
    for heading in wanted.names[meaning]:
        if found := [i for i in free if _without_unit(table.name(i)) == [heading]]:
            return found
    if meaning in ("x", "y", "lon", "lat"):
        return [i for i in table.columns(meaning) if i in free]
    return [i for i in free if trait_of(table.name(i)) == meaning]


def _without_unit(name: str) -> list[str]:
    """The words of a heading, less a closing unit."""
    words = column_names.words(re.split(r"[(\[]", name)[0])
    has_unit = len(words) > 1 and (words[-1] == "dbm" or column_names.is_unit(words[-1]))
    return words[:-1] if has_unit else words


def _named_header(table: CellTable, wanted: Wanted, request: SiteRequest) -> int | None:
    """The index of the first row that names the columns which are needed."""
    for index, row in enumerate(table.rows[:_HEADER_DEPTH]):
        names = Attributes(table.source, row.cells, [], [])
        choices = _choices(wanted, request, names)
        if all(
            (isinstance(choice := choices[meaning], str) and names.has(choice))
            if meaning in choices
            else _headed(names, meaning, wanted)
            for meaning in itertools.islice(wanted.names, wanted.needed)
        ):
            return index
    return None


def _header(table: CellTable, wanted: Wanted, request: SiteRequest) -> int | None:
    """The index of the header. There may be none if the setting `columns` gives numbers."""
    rows = [index for index, row in enumerate(table.rows) if not row.comment]
    if (index := _named_header(table, wanted, request)) is not None:
        if titles := [table.rows[at] for at in rows if at < index]:
            log.warning(
                "%s: this and any text above was skipped as a title.", table.place(titles[-1])
            )
        return index
    if not rows:
        raise InputError(f"{table.source} is empty.")
    first, *others = (table.rows[at] for at in rows[:2])
    choices = _choices(wanted, request, Attributes(table.source, first.cells, [], []))
    if not any(type(choice) is int for choice in choices.values()):
        return rows[0]
    pairs = zip(first.cells, others[0].cells if others else (), strict=False)
    if any(is_number(below) and not is_number(cell) for cell, below in pairs):
        return rows[0]
    if not first.numbers():
        log.warning(
            "%s: read as data. If it is a header, give `columns` names.", table.place(first)
        )
    return None


def _columns(
    table: Attributes, wanted: Wanted, request: SiteRequest
) -> tuple[dict[str, int], frozenset[str]]:
    """The index of each meaning's column, and the meanings that the setting `columns` settles."""
    choices, columns = _choices(wanted, request, table), {}
    for meaning, choice in choices.items():
        if choice is not False:
            columns[meaning] = table.find(choice)
            table.use(columns[meaning], meaning)
    for meaning, _ in request.alone.meanings:
        if meaning not in wanted.names:
            log.warning(
                "%s: `columns` gives a %s, which has no effect here.", table.source, meaning
            )
    for meaning in (meaning for meaning in wanted.names if meaning not in choices):
        if len(found := _headed(table, meaning, wanted)) > 1:
            raise ambiguity_error(table, found, meaning)
        if found:
            columns[meaning] = found[0]
            table.use(found[0], meaning)
    for meaning in itertools.islice(wanted.names, wanted.needed):
        if meaning not in columns:
            labels = ", ".join(map(table.label, range(min(table.width, 12))))
            raise InputError(
                f"{table.source} has no column `{meaning}`. Its columns are {labels}. Say which it "
                f'is, as in columns = {{ {meaning} = "NAME" }}.'
            )
    return columns, frozenset(choices)


def _chunk_of(rows: Sequence[Row], width: int) -> Chunk:
    columns = [np.array([row.cell(column) for row in rows], object) for column in range(width)]
    return Chunk(columns, np.array([row.line for row in rows], int))


class _TextChunks:
    """The rows of a text below its header, cut into cells by pandas."""

    def __init__(self, data: bytes, sample: CellTable, skipped: int, width: int) -> None:
        self._data, self._sample, self._skipped, self._width = data, sample, skipped, width

    def read(self) -> Iterator[Chunk]:
        import pandas as pd

        data, self._data, separator = io.BytesIO(self._data), b"", self._sample.separator
        for _ in range(self._skipped):
            data.readline()
        first = self._skipped + 1
        try:
            with warnings.catch_warnings(action="ignore"):  # of long rows, which are refused below
                for frame in pd.read_csv(
                    data,
                    sep=r"\s+" if separator == " " else separator,
                    names=range(self._width + 1),  # one more, to see whether a row is too long
                    index_col=False,
                    dtype=object,
                    na_filter=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    chunksize=_CHUNK_ROWS,
                ):
                    *columns, extra = (frame[column].to_numpy() for column in frame)
                    lines, first = first + np.arange(len(frame)), first + len(frame)
                    is_data = ~self._is_comment(columns[0])
                    if (too_long := (extra != "") & is_data).any():
                        raise self._too_long(lines[too_long.argmax()])
                    yield Chunk([cells[is_data] for cells in columns], lines[is_data])
        except pd.errors.EmptyDataError:
            return
        except pd.errors.ParserError as error:
            if line := re.search(r"fields in line (\d+)", str(error)):
                raise self._too_long(self._skipped + int(line[1])) from None
            raise InputError(f"{self._sample.source}: a quote is never closed.") from None

    @staticmethod
    def _is_comment(cells: np.ndarray) -> np.ndarray:
        """Which first cells start with # and a space. One such as #3 is a name."""
        return (cells >= "# ") & (cells < "#!")

    def _too_long(self, line: int) -> InputError:
        return InputError(
            f"{self._sample.source}, line {line}: found more than the {self._width} values of the "
            "first row. A value that holds the separator needs quotes."
        )
