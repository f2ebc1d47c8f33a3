"""From a table of pairs, and any lists of its sites and points, to a `Site` with no geometry."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wsnlab._errors import InputError
from wsnlab._limits import MAX_DIMENSION, MAX_PAIRS
from wsnlab._wording import counted
from wsnlab.sites._account import Listener
from wsnlab.sites._columns.advice import line_with
from wsnlab.sites._pairs.plain_table import PlainTable, Wanted, open_table
from wsnlab.sites._pairs.values import Numbering, NumberReader
from wsnlab.sites._site import Site, SiteRequest
from wsnlab.sites._tables.cells import CellTable

log = logging.getLogger("wsnlab")


def _wanted(needed: int, *meanings: str, **headings: tuple[str, ...]) -> Wanted:
    return Wanted({**headings, **{meaning: (meaning,) for meaning in meanings}}, needed, MAX_PAIRS)


_WANTED = {
    "table": _wanted(2, "site", "point", "value"),
    "sites": _wanted(1, "cost", "fixed", "capacity", id=("id", "site", "name")),
    "points": _wanted(1, "weight", "missed", id=("id", "point", "name")),
}
# The keys that name these files.
PAIR_FILES = tuple(_WANTED)
# What is assumed of a file that lacks its main column of numbers.
_ASSUMED = {
    "table": ("value", "every pair covers"),
    "sites": ("cost", "every site costs 1"),
    "points": ("weight", "every point counts alike"),
}


class _List(NamedTuple):
    """A file of sites or points: their ids, and a value of each other meaning for each."""

    ids: tuple[str, ...] | None
    columns: Mapping[str, np.ndarray]


def load_pairs(files: Mapping[str, Path], request: SiteRequest, tell: Listener) -> Site:
    """Read the files that `PAIR_FILES` name, of which "table" must be given.

    `tell` is called with each file's key and a line on how it was read. Raises `InputError`.
    """
    lists, numberings = {}, {}
    for key in ("sites", "points"):
        lists[key] = _List(None, {})
        if key in files:
            # A list of `columns` for all the files can only be meant for the pairs.
            own = replace(request, columns=None).of(key)
            lists[key] = _read_list(key, files[key], own, tell)
        numberings[key] = Numbering(lists[key].ids, str(files.get(key)))
    sites, points, values = _read_pairs(files["table"], request.of("table"), numberings, tell)
    site_ids, point_ids = numberings["sites"].names, numberings["points"].names
    if len(site_ids) > MAX_DIMENSION:
        cause = f"has {len(site_ids):,} sites, past the limit of {MAX_DIMENSION:,}"
        raise InputError(f"{files.get('sites', files['table'])} {cause}.")
    of_sites, of_points = lists["sites"].columns, lists["points"].columns
    weights = of_points.get("weight", np.ones(len(point_ids)))
    if not weights.any():
        raise InputError(f"{files['points']}: every weight is 0, so no point matters.")
    capacities, missed = of_sites.get("capacity"), of_points.get("missed")
    return Site(
        width=0.0,
        height=0.0,
        candidate_ids=site_ids,
        candidate_costs=of_sites.get("cost"),
        candidate_fixed=of_sites.get("fixed"),
        candidate_capacities=None
        if capacities is None or np.isinf(capacities).all()
        else capacities,
        point_ids=point_ids,
        point_weights=weights,
        point_missed=None if missed is None or np.isnan(missed).all() else missed,
        pair_starts=np.searchsorted(sites, np.arange(len(site_ids) + 1)).astype(np.int32),
        pair_points=points,
        pair_values=values,
    )


def read_choice(given: Path | CellTable, site: Site, request: SiteRequest) -> np.ndarray:
    """The numbers of the sites that a file lists in its column `site`."""
    wanted = _wanted(1, site=("site", "id", "item"))
    table = open_table(given, wanted, SiteRequest(encoding=request.encoding))
    numbering = Numbering(site.candidate_ids, "the study's sites")
    parts = [numbering.numbers(table, chunk, "site") for chunk in table.chunks()]
    numbers = np.concatenate([np.empty(0, int), *parts])
    if len(chosen := np.unique(numbers)) < len(numbers):
        log.warning("%s lists a site twice, and it counts once.", table.sample.source)
    return chosen


def _read_list(key: str, path: Path, request: SiteRequest, tell: Listener) -> _List:
    """Read a file of sites or of points. An id may come again, if its values are the same."""
    table, numbering = open_table(path, _WANTED[key], request), Numbering()
    reader = NumberReader(table, request.decimal)
    parts: dict[str, list[np.ndarray]] = {name: [] for name in ("line", *table.columns)}
    for chunk in table.chunks():
        parts["line"].append(chunk.lines)
        parts["id"].append(numbering.numbers(table, chunk, "id"))
        for meaning in table.columns.keys() - {"id"}:
            read = reader.flags if meaning == "fixed" else reader.numbers
            parts[meaning].append(read(chunk, meaning))
    if not parts["line"]:
        raise InputError(f"{path} lists no {key}.")
    columns = {name: np.concatenate(arrays) for name, arrays in parts.items()}
    lines, numbers = columns.pop("line"), columns.pop("id")
    firsts = np.unique(numbers, return_index=True)[1]
    for meaning, values in columns.items():
        values = _checked(meaning, values, table, lines)
        earlier = values[firsts[numbers]]
        if (differs := (values != earlier) & ~(np.isnan(values) & np.isnan(earlier))).any():
            row = differs.argmax()
            raise InputError(
                f"{table.place(lines[row])}: {numbering.names[numbers[row]]!r} came before, at "
                f"{lines[firsts[numbers[row]]]}, with another {meaning}."
            )
        columns[meaning] = values[firsts]
    _account_for(key, path, table, counted(len(firsts), key[:-1]), request, tell)
    return _List(numbering.names, columns)


def _checked(meaning: str, values: np.ndarray, table: PlainTable, lines: np.ndarray) -> np.ndarray:
    """A list's column, if it has only what its meaning allows. A blank capacity is no limit."""
    if meaning == "missed":
        return np.where(np.isinf(values), np.nan, values)
    if meaning == "capacity":
        values = np.nan_to_num(values, nan=np.inf, posinf=np.inf)
    elif (blank := ~np.isfinite(values)).any():
        place = table.place(lines[blank.argmax()])
        raise InputError(f"{place}: the {meaning} is blank or infinite. Write a number, if only 0.")
    if (negative := values < 0).any():
        place, value = table.place(lines[negative.argmax()]), values[negative][0]
        raise InputError(f"{place}: the {meaning} is {value:g}, and cannot be negative.")
    return values


def _read_pairs(
    path: Path, request: SiteRequest, numberings: Mapping[str, Numbering], tell: Listener
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Each pair's site, point and any value, in the order of the sites and then of the points."""
    table = open_table(path, _WANTED["table"], request)
    reader, parts = NumberReader(table, request.decimal), []
    for chunk in table.chunks():
        sites = numberings["sites"].numbers(table, chunk, "site")
        points = numberings["points"].numbers(table, chunk, "point")
        values = reader.numbers(chunk, "value") if "value" in table.columns else np.empty(0)
        parts.append((sites.astype(np.int64) << 32 | points, values, chunk.lines.astype(np.int32)))
    if not parts:
        raise InputError(f"{path} has no pairs of a site and a point.")
    pairs, values, lines = map(np.concatenate, zip(*parts, strict=True))
    del parts
    order = np.argsort(pairs, kind="stable")
    if (blank := ~np.isfinite(values)).any():
        cause = "%s: the value is blank or infinite, so the pair is out of reach (%s in all)."
        log.warning(cause, table.place(lines[blank.argmax()]), counted(int(blank.sum()), "pair"))
        order = order[~blank[order]]
    pairs = pairs[order]
    is_first = np.append(True, pairs[1:] != pairs[:-1])[: len(pairs)]
    if len(values):
        values = values[order]
        if (differs := ~is_first[1:] & (values[1:] != values[:-1])).any():
            earlier, later = lines[order[differs.argmax() :][:2]]
            raise InputError(
                f"{table.place(later)}: this pair came before, at {earlier}, with another value."
            )
    pairs = pairs[is_first]
    sizes = [counted(len(numberings[key].names), key[:-1]) for key in ("sites", "points")]
    contents = f"{counted(len(pairs), 'pair')} of {' and '.join(sizes)}"
    _account_for("table", path, table, contents, request, tell)
    has_values = "value" in table.columns
    return pairs >> 32, pairs.astype(np.int32), values[is_first] if has_values else None


def _account_for(
    key: str, path: Path, table: PlainTable, contents: str, request: SiteRequest, tell: Listener
) -> None:
    """Tell how a file was read, and warn if a default stands in beside numbers that are unused."""
    tell(key, table.account(contents))
    numbers = [each for each in table.sample.unused if each.has_numbers and not each.explained]
    meaning, assumption = _ASSUMED[key]
    if not numbers or meaning in (*table.columns, *table.settled):
        return
    settled = {
        name: table.sample.name(column) or column + 1
        for name, column in table.columns.items()
        if name in table.settled
    }
    log.warning(
        "%s: %s, and %s is not used. If it holds the %s, write %s. If not, write %s",
        *(path, assumption, numbers[0].label, meaning),
        line_with(key, path, request, columns=settled | {meaning: numbers[0].name}),
        line_with(key, path, request, columns=settled | {meaning: False}),
    )
