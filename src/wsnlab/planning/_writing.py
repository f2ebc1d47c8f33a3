"""What `place` and `audit` do with their placement: review it, sum it up, and write its files."""

import functools
import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from wsnlab.analysis import write_csv
from wsnlab.planning._account import score_sentences
from wsnlab.planning._clock import Clock
from wsnlab.planning._earlier import Amendment
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._found import Found
from wsnlab.planning._open_site import OpenSite
from wsnlab.planning._outputs import write_outputs
from wsnlab.planning._outputs.findings import findings_of, warn_of_review
from wsnlab.planning._outputs.money import Spending, greedy_curve, total_of
from wsnlab.planning._outputs.replacing import replacing_outputs
from wsnlab.planning._outputs.roster import Roster, as_written
from wsnlab.planning._outputs.sheet import Heading
from wsnlab.planning._placement import Placement
from wsnlab.planning._score import exact_score, on_the_files_own_cells, with_a_sensor
from wsnlab.planning._tradeoff import Choice
from wsnlab.platform.runtime import Status
from wsnlab.plugins import seeded_globals
from wsnlab.problems import COST, COVERAGE, Placeable, Searchable, SearchPlan, Tabulated
from wsnlab.studies import settings_of

if TYPE_CHECKING:
    from wsnlab.selection import Posing

# A table that is made only for the curve of coverage against money may take this long.
_POSING_SECONDS = 5.0
# The review of the sensors gets at least so long, even past a time limit, and at most so long.
_LEAST_REVIEW_SECONDS, _MOST_REVIEW_SECONDS = 0.5, 120.0
_log = logging.getLogger("wsnlab")


@dataclass(frozen=True)
class Occasion:
    """How a placement came about, as far as its summary and its files depend on that.

    Attributes:
        remarks: Sentences for the summary, such as what is proven.
        choice: The front that it is a point of.
        posing: The solver's table, from which the curve of coverage against money is drawn.
        amendment: In an audit or under `--keep`, how it relates to the folder's earlier placement.
    """

    remarks: Sequence[str] = ()
    choice: Choice | None = None
    posing: "Posing | None" = None
    is_audit: bool = False
    amendment: Amendment | None = None


class Planned(NamedTuple):
    """A placement that is ready to be written, with the search plan whose instances it is on."""

    plan: SearchPlan
    final: FinalPlacement
    occasion: Occasion


def write_placement(
    site: OpenSite, plan: SearchPlan, final: FinalPlacement, occasion: Occasion
) -> Placement:
    """Sum the result up, warn of anything doubtful in it, and replace the folder's outputs."""
    scenario, folder, found = site.scenario, site.folder, final.found
    site.progress.show(Status("Writing the results"))
    table = final.table(scenario)
    own_score, true_score, sentences = _scores(site, plan, final, table)
    sentences += occasion.remarks
    _warn_of_doubts(scenario.kind_as(Searchable), found)
    roster = _roster(site, plan, final, table)
    if roster and occasion.is_audit:
        sentences += findings_of(roster)
    changes = occasion.amendment.changes if occasion.amendment else None
    if changes:
        sentences.append(changes.sentence)
    account = " ".join(filter(None, sentences))
    spending = _spending(site, found, occasion)
    with replacing_outputs(folder) as draft:
        money_files = spending.write(draft) if spending else ()
        if roster:
            heading = Heading(site.study.name, account, site.study.base_map)
            files = write_outputs(heading, roster, spending, draft, site.clock)
        else:
            files = _write_choice(site, final, table, draft)
        files += money_files
        if occasion.choice:
            files += occasion.choice.write(scenario, draft)
        if changes:
            files += (draft / "changes.csv",)
            write_csv(changes.table, files[-1])
        if occasion.amendment:
            occasion.amendment.keep_earlier_tables(folder, draft)
    paths = tuple(folder / file.name for file in files)
    cost = spending.total if spending else None
    return Placement(table, own_score, paths, account, true_score, cost)


def _scores(
    site: OpenSite, plan: SearchPlan, final: FinalPlacement, table: pd.DataFrame
) -> tuple[float, float, list[str]]:
    """The study's own score, the true one, and the sentences that give them."""
    study, scenario, found = site.study, site.scenario, final.found
    own_score = found.score
    if plan.own is not plan.final:
        own_score = exact_score(final.narrowed(plan.own), found.placement)
    recheck = functools.partial(on_the_files_own_cells, study, site.loader, table)
    sentences, true_score = score_sentences(scenario, plan, found, own_score, recheck)
    if scenario.measure is not COST:
        return own_score, true_score, sentences
    # The cheapest plan was sought. Its score is its cost only if the study itself has `required`.
    coverage = found.instance.measures_of(found.placement)[COVERAGE.name]
    truths = scenario.kind_as(Searchable).truths(found.instance, found.placement[None])
    (true,) = truths.get("true_coverage", [coverage])
    if true != coverage:
        sentences.append(f"By the true area it is {COVERAGE.amount(true)}.")
    if study.coverage and true < study.coverage - 1e-12 <= coverage:
        _log.warning(
            "The coverage of %g is reached on the cells, but not by the true area. Try a smaller "
            "cell.",
            study.coverage,
        )
    if getattr(settings_of(with_a_sensor(study))[0].problem, "required", None) is None:
        return coverage, true, sentences
    return found.score, found.score, sentences


def _review_deadline(clock: Clock) -> Callable[[], bool]:
    """A function that tells whether the review, which begins now, may go on."""
    began = clock.now

    def in_time() -> bool:
        elapsed = clock.now - began
        return elapsed < (_MOST_REVIEW_SECONDS if clock.in_time else _LEAST_REVIEW_SECONDS)

    return in_time


def _roster(
    site: OpenSite, plan: SearchPlan, final: FinalPlacement, table: pd.DataFrame
) -> Roster | None:
    """All the sensors with their names and their review, if the problem has a map."""
    kind, found = site.scenario.kind, final.found
    if not isinstance(kind, Placeable):
        return None
    own = found.instance if plan.own is plan.final else final.narrowed(plan.own)
    is_new = np.ones(len(table), bool) if final.kept is None else ~final.kept
    with seeded_globals(0):
        in_time = _review_deadline(site.clock)
        review = kind.review(own, found.instance, found.placement, is_new, in_time)
    roster = Roster.of(site.scenario, final, table, review)
    warn_of_review(roster)
    return roster


def _write_choice(
    site: OpenSite, final: FinalPlacement, table: pd.DataFrame, folder: Path
) -> tuple[Path, ...]:
    """Write the tables of a choice of sites, which has no map."""
    kind, in_time = site.scenario.kind_as(Tabulated), _review_deadline(site.clock)
    columns = kind.review_tables(final.found.placement, final.kept, in_time)
    tables = {"placement.csv": table} | {name: pd.DataFrame(each) for name, each in columns.items()}
    for name, each in tables.items():
        write_csv(as_written(each), folder / name)
    return tuple(folder / name for name in tables)


def _warn_of_doubts(kind: Searchable, found: Found) -> None:
    is_coverage = not kind.objective and kind.measures[0] is COVERAGE
    if len(found.placement) and found.score == 0 and is_coverage:
        _log.warning("The placement covers nothing.")
    for doubt in kind.doubts(found.instance, found.placement):
        _log.warning("%s", doubt)


def _spending(site: OpenSite, found: Found, occasion: Occasion) -> Spending | None:
    """The bill if the problem has costs, and after a search the curve."""
    kind, instance = site.scenario.kind_as(Searchable), found.instance
    if (bill := kind.bill(instance, found.placement)) is None:
        return None
    from wsnlab.problems.posing import pose

    posing = occasion.posing
    if posing is None and site.clock.in_time and not occasion.is_audit:
        whole = site.scenario.instance(site.study.seed, 0)
        posing = pose(whole, time.monotonic() + _POSING_SECONDS)
    achieved = instance.measures_of(found.placement).get(kind.benefit.name, found.score)
    curve = greedy_curve(posing, kind.benefit, total_of(bill)) if posing else None
    return Spending(bill, kind.benefit, achieved, curve)
