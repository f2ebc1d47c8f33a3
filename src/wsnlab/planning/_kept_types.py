"""`place --keep` with rows that say where a sensor stands, but not of which type it is.

There is a search for each way to choose their types, and the best placement is written.
"""

import itertools
import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wsnlab._errors import InputError, PluginError
from wsnlab._limits import MAX_TYPE_CHOICES
from wsnlab._wording import and_others, counted
from wsnlab.planning._found import InfeasibleError
from wsnlab.planning._given import NEAR_CANDIDATE, GivenRows
from wsnlab.planning._kept import KeptSensors, OverLimitError, earlier_tables
from wsnlab.planning._open_site import OpenSite, quietly
from wsnlab.planning._outputs.money import total_of
from wsnlab.planning._preparation import SiteToSearch
from wsnlab.planning._score import as_file_or_table
from wsnlab.planning._writing import Planned
from wsnlab.problems import MissingTypeError, Searchable
from wsnlab.search import NoPlanError
from wsnlab.sites import Positions

_EXPECTED_ERRORS = OverLimitError, NoPlanError
_log = logging.getLogger("wsnlab")


class _TypeChoice(NamedTuple):
    """The kept rows with a type for each, and a phrase such as "Church as 'indoor'"."""

    rows: GivenRows
    types: tuple[str, ...]
    phrase: str


class _Result(NamedTuple):
    """The placement around one choice of types, and what its search would have logged."""

    choice: _TypeChoice
    kept: KeptSensors
    planned: Planned
    log: Sequence[logging.LogRecord]


class _Failure(NamedTuple):
    """A choice of types that gave no plan."""

    choice: _TypeChoice
    error: InputError | NoPlanError

    @property
    def sentence(self) -> str:
        ending = "." if isinstance(self.error, NoPlanError) else ""
        return f"With {self.choice.phrase}: {self.error}{ending}"

    @property
    def violation(self) -> float:
        """How far from feasible its search ended, which is infinite if there was none."""
        return self.error.violation if isinstance(self.error, InfeasibleError) else math.inf


def best_around(
    to_search: SiteToSearch, keep: object, search: Callable[[KeptSensors], Planned]
) -> Planned:
    """The best placement that `search` finds around the rows in `keep`: a file, table or array."""
    site, counts_sensors = to_search.site, bool(to_search.fewest_for)

    def kept_of(choice: _TypeChoice) -> KeptSensors:
        with site.clock.interruptible():
            return KeptSensors(site, given, choice.rows, counts_sensors, has_chosen_types=True)

    with site.clock.interruptible():
        given = as_file_or_table(keep, site.scenario.kind)
        rows, kept = GivenRows.read(site, given).checked(site), None
        with suppress(MissingTypeError):
            kept = KeptSensors(site, given, rows, counts_sensors)
    if kept:
        plan, final, occasion = search(kept)
    else:
        choices = _earlier_first(site, earlier_tables(site, given), _choices(site, rows))
        results, failures = _search_each(site, choices, kept_of, search)
        best, remarks = _best_with_remarks(site, len(choices), results, failures)
        kept, (plan, final, occasion) = best.kept, best.planned
        occasion = replace(occasion, remarks=[*remarks, *occasion.remarks])
    return Planned(plan, final, replace(occasion, amendment=kept.amendment(final)))


def _choices(site: OpenSite, given: GivenRows) -> list[_TypeChoice]:
    """Each way to choose the types that are missing. Too many ways are an `InputError`."""
    rows, sensor_types = given.rows, getattr(site.scenario.problem, "sensor", ())
    assert isinstance(rows, Positions)
    names = [each.name.strip() for each in sensor_types]
    types = list(rows.types or [""] * given.size)
    untyped = [row for row, name in enumerate(types) if not name]
    if len(names) ** len(untyped) > MAX_TYPE_CHOICES:
        raise InputError(
            f"{given.source}: {len(untyped):,} rows have no type, so there are more than "
            f"{MAX_TYPE_CHOICES} ways to choose, and each takes a search. Fill in the column "
            f"`type` for more of them, with one of these: {', '.join(names)}."
        )
    # A row's own radius would go before its type's, and so make the cheapest type the best.
    for trait in ("radius", "mast", "field_of_view"):
        if len({getattr(each, trait, None) for each in sensor_types}) > 1:
            values = rows.column(trait).copy()
            if given_rows := [row for row in untyped if not np.isnan(values[row])]:
                _log.warning(
                    "%s: it has no type, so its %s is replaced by that of the type that "
                    "is chosen%s.",
                    *(rows.places[given_rows[0]], trait, and_others(len(given_rows))),
                )
            values[untyped] = np.nan
            rows = rows.with_column(trait, values)
    labels, choices = _labels(site, rows), []
    for chosen in itertools.product(names, repeat=len(untyped)):
        for row, name in zip(untyped, chosen, strict=True):
            types[row] = name
        phrase = ", ".join(f"{labels[row]} as {types[row]!r}" for row in untyped)
        typed = given._replace(rows=replace(rows, types=tuple(types)))
        choices.append(_TypeChoice(typed, tuple(types), phrase))
    return choices


def _labels(site: OpenSite, rows: Positions) -> list[str]:
    """What the summary calls each kept row: by its candidate, or else by its name or its number."""
    candidates = site.scenario.site.names.candidates
    labels = [f"sensor {name}" if name.isdecimal() else name for name in rows.names("row ")]
    for row, candidate in enumerate(rows.candidates or ()):
        if candidate and not candidate.isdecimal():
            labels[row] = candidates.get(candidate, candidate)
    return labels


def _earlier_first(
    site: OpenSite, tables: Sequence[Path], choices: list[_TypeChoice]
) -> list[_TypeChoice]:
    """The choices, sorted so that those with the types of the placements in `tables` come first.

    So even if a time limit leaves some untried, the result is no worse than an earlier placement.
    """
    kept = choices[0].rows.rows
    assert isinstance(kept, Positions)
    earlier_types = set()  # pairs of the number of a kept row and a type that has stood there
    for path in tables:
        with suppress(InputError), quietly():
            earlier = GivenRows.read(site, path).rows
            assert isinstance(earlier, Positions)
            for xy, name in zip(earlier.xy, earlier.types or (), strict=False):
                is_there = np.hypot(*(kept.xy - xy).T) <= NEAR_CANDIDATE
                earlier_types |= {(row, name) for row in np.flatnonzero(is_there).tolist()}
    return sorted(choices, key=lambda choice: -len(earlier_types & {*enumerate(choice.types)}))


def _search_each(
    site: OpenSite,
    choices: Sequence[_TypeChoice],
    kept_of: Callable[[_TypeChoice], KeptSensors],
    search: Callable[[KeptSensors], Planned],
) -> tuple[list[_Result], list[_Failure]]:
    """Search around each choice in an equal part of any time limit, until time is up or Ctrl-C."""
    clock, results, failures = site.clock, list[_Result](), list[_Failure]()
    for number, choice in enumerate(choices):
        if (results and not clock.in_time) or (failures and clock.now > clock.last_chance):
            break
        site.progress.record(f"Trying {choice.phrase} ({number + 1} of {len(choices)}).")
        try:
            with clock.shared_among(len(choices) - number), quietly() as log:
                kept = kept_of(choice)
                results.append(_Result(choice, kept, search(kept), log))
        except PluginError:
            raise
        except (InputError, NoPlanError) as error:
            failures.append(_Failure(choice, error))
            site.progress.record(failures[-1].sentence)
        except KeyboardInterrupt:
            if not results:
                raise
            break
    return results, failures


def _best_with_remarks(
    site: OpenSite, choices: int, results: Sequence[_Result], failures: Sequence[_Failure]
) -> tuple[_Result, list[str]]:
    """The best result of so many choices, and the summary's sentences on how it was chosen.

    This logs that result's warnings, and any doubt about the others. With no result, it raises
    `InputError`.
    """
    tried = len(results) + len(failures)
    ways, caveat = f"the {counted(choices, 'way')} to choose the missing types", ""
    if tried < choices:
        caveat = (
            f"{site.clock.cause_of_stop} stopped the search after {tried} of {ways}, and another "
            "may do better."
        )
        ways = f"the {counted(tried, 'way')} tried"
    if not results:
        raise _no_plan(failures, f"{caveat} None of {ways} gave a plan.".strip())
    best = _best_of(site, results)
    for record in best.log:
        _log.handle(record)
    # A choice that exceeds the study's limits is no surprise, but one that cannot be searched is.
    unsearched = [each for each in failures if not isinstance(each.error, _EXPECTED_ERRORS)]
    for doubt in filter(None, [caveat, *(each.sentence for each in unsearched[:1])]):
        _log.warning("%s", doubt)
    remarks = [caveat, f"Of {ways}, {best.choice.phrase} did best."]
    if failures:
        remarks.append(f"{counted(len(failures), 'way')} gave no plan.")
    return best, remarks


def _no_plan(failures: Sequence[_Failure], summary: str) -> InputError:
    """The error that all choices share, or else the `summary` with the one that came nearest."""
    nearest = min(failures, key=lambda failure: failure.violation)
    is_shared = len(failures) > 1 and len({str(failure.error) for failure in failures}) == 1
    if is_shared and isinstance(nearest.error, InputError):
        return nearest.error
    return InputError(f"{nearest.choice.rows.source}: {summary} {nearest.sentence}")


def _best_of(site: OpenSite, results: Sequence[_Result]) -> _Result:
    """The best result. Of those that tie, the cheapest wins."""

    def cost(result: _Result) -> float:
        found = result.planned.final.found
        bill = site.scenario.kind_as(Searchable).bill(found.instance, found.placement)
        return total_of(bill or ())

    best, *others = sorted(results, key=cost)
    for other in others:
        if other.kept.beats(other.planned.final.found, best.planned.final.found):
            best = other
    return best
