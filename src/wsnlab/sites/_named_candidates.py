"""Reading a placement in which rows name a candidate site, in place of giving a position."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wsnlab._errors import InputError, suggestion
from wsnlab._wording import counted
from wsnlab.sites._columns import column_names
from wsnlab.sites._columns.attributes import NOT_GIVEN, Attributes
from wsnlab.sites._columns.traits import choose_columns, read_columns, trait_of
from wsnlab.sites._files.own_files import has_own_columns
from wsnlab.sites._layers import Positions
from wsnlab.sites._numbers import decimal_mark
from wsnlab.sites._placement_file import PlacementFile
from wsnlab.sites._site import Site
from wsnlab.sites._tables.cells import CellTable, Row
from wsnlab.sites._tables.layout import names_and_rows

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")


@dataclass(frozen=True)
class NamedCandidates:
    """A placement's table, of which some rows have only a candidate's name for a position.

    Attributes:
        rows: All the rows. `xy` is in the field's metres, and is NaN where a row does not go by the
            name of its candidate.
        rest: The table without the rows that do, or None if that leaves no row.
    """

    rows: Positions
    rest: CellTable | None


def read_named_candidates(
    file: PlacementFile, site: Site, wanted: Collection[str]
) -> NamedCandidates | None:
    """Read a placement's table, or give None unless a row names a candidate and has no position.

    A name that is not one of the site's candidates is an `InputError`.
    """
    table = file.content
    if site.candidates is None or not isinstance(table, CellTable):
        return None
    if (header := _header_with_candidate(table)) is None:
        content = [row for row in table.rows if not row.comment]
        if len(content) > 1 and not any(map(_may_locate, content)):
            raise InputError(f"{table.source} has neither coordinates nor a column `candidate`.")
        return None
    numbers = _numbers_by_name(site)
    if len(table.rows[header].cells) == 1:
        table = _as_one_column(table, numbers)
    names, rows = names_and_rows(table, header)
    has_position = [_has_position(names, row) for row in rows]
    columns = [at for at, name in enumerate(names) if trait_of(name) == "candidate"]
    by_name = [
        any(map(row.cell, columns)) and not has for row, has in zip(rows, has_position, strict=True)
    ]
    if not any(by_name) and (rows or column_names.axis_pairs(names)):
        return None
    positions = _without_positions(table, names, rows, {*wanted, "candidate"})
    for at in np.flatnonzero(by_name):
        assert positions.candidates
        name = positions.candidates[at]
        if name not in numbers and name.removesuffix(".0") in numbers:  # a column of floats
            name = name.removesuffix(".0")
        if name not in numbers:
            cause = f"the study has no candidate {name!r}. {suggestion(name, numbers)}"
            raise InputError(f"{positions.places[at]}: {cause}")
        positions.xy[at] = site.candidates[numbers[name]]
    if all(by_name):
        return NamedCandidates(positions, None)
    if not (any(has_position) or column_names.axis_pairs(names)):
        place = positions.places[by_name.index(False)]
        raise InputError(f"{place}: it has neither a position nor a candidate.")
    lines = {row.line for row, named in zip(rows, by_name, strict=True) if named}
    rest = tuple(row for row in table.rows if row.line not in lines)
    return NamedCandidates(positions, replace(table, rows=rest))


def _header_with_candidate(table: CellTable) -> int | None:
    """The index of the row that names a column `candidate`, below any comments and titles."""
    for index, row in enumerate(table.rows):
        if row.comment:
            continue
        if "candidate" in map(trait_of, row.cells):
            return index
        if _may_locate(row):
            break
    return None


def _may_locate(row: Row) -> bool:
    """Whether a row has two numbers, or is a header that names coordinates."""
    return row.numbers() >= 2 or bool(column_names.axis_pairs(row.cells))


def _as_one_column(table: CellTable, candidates: Collection[str]) -> CellTable:
    """The table with each line as one cell, since a name may have a space, or start with #."""
    rows = []
    for row in table.rows:
        text = row.marker + table.separator.join(row.cells)
        is_comment = row.comment and text not in candidates
        rows.append(row if is_comment else Row(row.line, (text,), remark=row.remark))
    return replace(table, rows=tuple(rows))


def _has_position(names: tuple[str, ...], row: Row) -> bool:
    """Whether a row may give coordinates.

    If the header names none, they may be any two numbers in columns that have no other meaning.
    """
    meanings = column_names.meanings(names)
    if column_names.axis_pairs(names):
        axes = [at for at, meaning in enumerate(meanings) if meaning in ("x", "y", "lon", "lat")]
        return any(row.cell(at).lower() not in NOT_GIVEN for at in axes)
    unknown = [at for at, name in enumerate(names) if not (meanings[at] or trait_of(name))]
    return len(_NUMBER.findall(" ".join(map(row.cell, unknown)))) >= 2


def _without_positions(
    table: CellTable, names: tuple[str, ...], rows: tuple[Row, ...], wanted: Collection[str]
) -> Positions:
    """The rows with the columns that are `wanted`, and with NaN for every position."""
    attributes = Attributes(
        table.source,
        names,
        rows,
        places=[*map(table.place, rows)],
        ours=has_own_columns(names),
        delimited=bool(table.separator),
    )
    chosen = choose_columns(attributes, wanted, {})
    mark = decimal_mark(chosen.numeric_cells(attributes), table.separator, False)
    return Positions(
        path=Path(table.source),
        form=f"{table.form}, {counted(len(rows), 'row')}",
        xy=np.full((len(rows), 2), np.nan),
        row_numbers=tuple(range(1, len(rows) + 1)),
        **read_columns(attributes, chosen, mark, {}),
    )


def _numbers_by_name(site: Site) -> dict[str, int]:
    """The index of each candidate site, by its id and by any name that it alone has in results."""
    ids = site.candidate_ids or ()
    names = [site.names.candidates.get(candidate, candidate) for candidate in ids]
    uses = Counter(names)
    by_name = {name: number for number, name in enumerate(names) if uses[name] == 1}
    return by_name | {candidate: number for number, candidate in enumerate(ids)}
