"""Delimited text and workbooks, cut into rows of cells."""

import contextlib
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wsnlab._errors import InputError
from wsnlab._limits import MAX_GIS_BYTES, MAX_TEXT_BYTES
from wsnlab.sites._columns.column_names import axis_pairs, meaning
from wsnlab.sites._files.text import read_bytes
from wsnlab.sites._files.zip_archives import unpacked
from wsnlab.sites._numbers import is_number

_TITLE_ROWS = 1000  # a table may have so many titles and comments besides its limit of rows
_SHEET_ROWS, _MAX_COLUMNS = 2**20, 256
_LONGEST_LINE = 100_000
_SAMPLE_LINES = 60
_HEAD_LINES, _HEAD_LETTERS = 500, 500_000
_DECLARED = re.compile(r'\s*"?sep=([^\w\n"])"?[,;\t ]*\n', re.IGNORECASE)
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
# A spreadsheet's error, such as #DIV/0!, is a bad cell and not a comment.
COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|//|%)[#%/]*")
_PLAIN_LINE = re.compile(r'[^\s"#%/][^"#]*')
_NO_VALUE = re.compile(rb"</(\w+:)?f>\s*<((\w+:)?v ?(/>|></)|/)")
_TRAILING_COMMENT = re.compile(r"\s#\s[^\",;\t|]*$")


@dataclass(frozen=True)
class Row:
    """A row that is not blank.

    Attributes:
        line: The row's number in the file.
        marker: The #, // or % that a comment has lost. It may turn out to be part of a name.
        remark: The text from " # " on that another row has lost. It may be part of a name too.
        quoted: The first cell is in quotes and some other is not, as R writes row names.
    """

    line: int
    cells: tuple[str, ...]
    comment: bool = False
    marker: str = ""
    remark: str = ""
    quoted: bool = False

    def cell(self, column: int) -> str:
        """A cell's text, or "" past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        """A cell as a name, in which # starts no remark."""
        last = column == len(self.cells) - 1
        return self.cell(column) + self.remark.rstrip() if last else self.cell(column)

    def numbers(self) -> int:
        """How many cells hold a number or an angle."""
        return sum(
            ("°" in cell[1:] and cell[0].isdigit()) or is_number(cell) for cell in self.cells
        )


@dataclass(frozen=True)
class CellTable:
    """The rows of a text file or, with no separator, of a worksheet.

    `uncomputed` has the row's number and the column of each formula that was saved with no value.
    """

    source: str
    rows: tuple[Row, ...]
    separator: str = ""
    sheet: str = ""
    uncomputed: tuple[tuple[int, int], ...] = ()

    @classmethod
    def of(cls, source: str, names: Iterable[str], rows: Iterable[Iterable[str]]) -> "CellTable":
        """Make a table of cells that are in memory. Its rows count from 0, as Python's do."""
        body = (Row(number, tuple(cells)) for number, cells in enumerate(rows))
        return cls(source, (Row(-1, tuple(names)), *body))

    @property
    def form(self) -> str:
        """The table's format, in words."""
        if not self.separator:
            return f"xlsx, sheet {self.sheet!r}"
        return f"text split at {_SEPARATORS.get(self.separator, repr(self.separator))}"

    def place(self, row: Row) -> str:
        """Where a row stands in the file, for messages."""
        return f"{self.source}, {'line' if self.separator else 'row'} {row.line}"


def text_table(text: str, path: Path, most: int, separator: str | None = None) -> CellTable:
    """Cut text at the separator that it declares, the given one, or the one that suits it best.

    A text with more than about `most` rows is refused before it is cut.
    """
    if declared := _DECLARED.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    lines = text.split("\n")
    filled = (line for line in lines if line.strip(" \t,;"))
    if next(itertools.islice(filled, most + _TITLE_ROWS, None), None):
        raise InputError(f"{path} has more than {most:,} rows, which is the limit.")
    if len(longest := max(lines, key=len)) > _LONGEST_LINE:
        raise InputError(
            f"{path}, line {lines.index(longest) + 1}: over {_LONGEST_LINE:,} characters long. "
            "Give one position on each line."
        )
    separator = declared[1] if declared else separator or _separator(lines)
    try:
        return CellTable(str(path), tuple(_rows(lines, separator, strict=True)), separator)
    except csv.Error as error:
        raise InputError(f"{path}, {error}") from error


def sample_table(text: str, path: Path, separator: str | None = None) -> CellTable:
    """Cut the start of a text into a table. Nothing is refused, since it may end within a cell."""
    lines, rows = text[:_HEAD_LETTERS].split("\n")[:_HEAD_LINES], list[Row]()
    declared = _DECLARED.match(text)
    separator = declared[1] if declared else separator or _separator(lines)
    with contextlib.suppress(csv.Error):
        for row in _rows(lines, separator, strict=True):
            rows.append(row)
    return CellTable(str(path), tuple(rows), separator)


def _rows(lines: list[str], separator: str, strict: bool) -> Iterable[Row]:
    """Cut lines into rows of cells.

    If `strict`, a quoted cell may span lines, and a bad quote raises `csv.Error`. Otherwise each
    line stands alone, and one that cannot be cut is passed over.
    """
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if not line or line.isspace():
            continue
        if separator != " " and _PLAIN_LINE.fullmatch(line):  # most lines, and much quicker
            if trimmed := _trim(line.split(separator)):
                yield Row(number, trimmed)
            continue
        comment = COMMENT.match(line)
        remark = None if comment else _TRAILING_COMMENT.search(line)
        line = line[comment.end() if comment else 0 : remark.start() if remark else None]
        if separator == " ":
            line = " ".join(part for part in re.split(r"[ \t\u3000]+", line) if part)
        # A quoted cell may hold line ends, so the reader draws further lines as it needs them.
        rest = () if comment or not strict else (f"{more}\n" for _, more in numbered)
        source = itertools.chain([f"{line}\n"], rest, ["\0"])
        try:
            cells = next(csv.reader(source, delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            if strict:
                raise csv.Error(
                    f"line {number}: a cell is too long, or a quote is open."
                ) from error
            continue
        if cells and cells[-1].endswith("\0") and strict and not comment:
            raise csv.Error(f"line {number}: a quote is never closed.")
        if trimmed := _trim(cells):
            marker = re.match(r"\s*([#%/]+ ?)", comment.string) if comment else None
            kept = marker[1] if marker else "", remark[0] if remark else ""
            quoted = line.startswith('"') and line.count('"') < 2 * len(trimmed)
            yield Row(number, trimmed, comment is not None, *kept, quoted)


def _trim(cells: Iterable[str]) -> tuple[str, ...]:
    """Strip the cells, and drop the empty ones at the end."""
    trimmed = [cell.strip().strip("\ufeff\u200b") for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return tuple(trimmed)


def _separator(lines: list[str]) -> str:
    """The separator under which most lines hold two numbers, a recognised header counting first."""
    filled = [line for line in lines if line.strip()]
    bare = (line for line in filled if not COMMENT.match(line))
    sample = [line[:2000] for line in itertools.islice(bare, _SAMPLE_LINES)]

    def merit(separator: str) -> tuple[bool, bool, int, bool, int]:
        rows = list(_rows(sample, separator, strict=False))
        data = [row for row in rows if row.numbers() >= 2]
        headers = [row.cells for row in rows if axis_pairs(row.cells)]
        # Split at spaces, a title that mentions x and y would pass for a header.
        certain = any(separator != " " or all(map(meaning, cells)) for cells in headers)
        leftovers = sum(len(row.cells) - row.numbers() for row in data)
        # Commas and spaces also occur within cells, so the others win a tie.
        return bool(headers and data), certain, len(data), separator in "\t;|", -leftovers

    present = [mark for mark in "\t;|, " if any(mark in line for line in sample)]
    if "\t" in present and " " not in present:
        present.append(" ")  # runs of tabs that line columns up
    best = max(present or [","], key=merit)
    if best == "\t" and _aligned_with_tabs(sample):
        return " "
    return best


def _aligned_with_tabs(sample: list[str]) -> bool:
    """Whether tabs pad the cells: rows differ in their tabs but not in their words."""
    lines = [line.rstrip() for line in sample if "\t" in line.strip()]
    tabs, words = {line.count("\t") for line in lines}, {len(line.split()) for line in lines}
    return len(tabs) > 1 and len(words) == 1


def workbook_tables(path: Path, most: int) -> list[CellTable]:
    """The visible worksheets of an xlsx file, with formulas replaced by their saved values."""
    import openpyxl

    data = io.BytesIO(read_bytes(path, MAX_TEXT_BYTES))
    try:
        with zipfile.ZipFile(data) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_GIS_BYTES:
                limit = MAX_GIS_BYTES // 2**20
                raise InputError(f"{path} is too large: it unpacks to over {limit} MiB.")
            parts = (entry for entry in archive.infolist() if "worksheets/" in entry.filename)
            doubtful = any(_NO_VALUE.search(unpacked(archive, entry)) for entry in parts)
        with warnings.catch_warnings(action="ignore"):  # about styles and other unread features
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(data, read_only=True) if doubtful else None
            tables = []
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some programs record a wrong size
                    values = sheet.iter_rows(max_col=_MAX_COLUMNS, values_only=True)
                    table = _sheet_table(path, sheet.title, values, most)
                    if formulas:
                        table = replace(table, uncomputed=_uncomputed(sheet, formulas[sheet.title]))
                    tables.append(table)
            return tables
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{path} is not a readable xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from error


def _uncomputed(values: Any, formulas: Any) -> tuple[tuple[int, int], ...]:
    """The row's number and the column of each formula that was saved with no value.

    A formula whose value is an empty text has the type of a text, and so is not among them.
    """
    formulas.reset_dimensions()
    rows = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    return tuple(
        (formula.row, formula.column - 1)
        for row in itertools.islice(rows, _SHEET_ROWS)
        for value, formula in zip(*(cells[:_MAX_COLUMNS] for cells in row), strict=True)
        if formula.data_type == "f" and value.value is None and value.data_type == "n"
    )


def _sheet_table(
    path: Path, title: str, values: Iterable[tuple[object, ...]], most: int
) -> CellTable:
    source = f"{path}, sheet {title!r}"
    rows: list[Row] = []
    for number, row in enumerate(itertools.islice(values, _SHEET_ROWS), 1):
        if row.count(None) < len(row) and (cells := _trim(map(_cell_text, row))):
            rows.append(Row(number, cells, bool(COMMENT.match(cells[0])) and len(cells) == 1))
        if len(rows) > most + _TITLE_ROWS:
            raise InputError(f"{source} has more than {most:,} rows, which is the limit.")
    return CellTable(source, tuple(rows), sheet=title)


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        # An exponent keeps the point from being taken for a thousands mark.
        return str(int(value)) if value.is_integer() else f"{value:.16e}"
    return "" if value is None else str(value)
