"""What `wsnlab place` does after its search: sum the result up, and write its files."""

import functools
import logging
import time
from pathlib import Path

import pandas as pd

from wsnlab.analysis import write_csv
from wsnlab.planning._account import optimality_sentence, score_sentences
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._found import Found
from wsnlab.planning._outputs import write_outputs
from wsnlab.planning._outputs.money import Spending, greedy_curve
from wsnlab.planning._outputs.replacing import replacing_outputs
from wsnlab.planning._placement import Placement
from wsnlab.planning._preparation import Prepared
from wsnlab.planning._score import exact_score, on_the_files_own_cells, with_a_sensor
from wsnlab.planning._tradeoff import Choice
from wsnlab.platform.runtime import Status
from wsnlab.problems import COST, COVERAGE, Placeable, Searchable, Tabulated
from wsnlab.studies import SiteLoader, Study, settings_of

# A table that is made only for the curve of coverage against money may take this long.
_POSING_SECONDS = 5.0
_log = logging.getLogger("wsnlab")


def write_placement(
    study: Study,
    loader: SiteLoader,
    prepared: Prepared,
    final: FinalPlacement,
    choice: Choice | None,
) -> Placement:
    """Sum the result up, warn of anything doubtful in it, and replace the folder's outputs."""
    searcher, folder, found = prepared.searcher, prepared.folder, final.found
    scenario, plan, clock, kind = (
        searcher.scenario,
        searcher.plan,
        searcher.clock,
        searcher.scenario.kind,
    )
    final.warn_of_dropped_sensors()
    searcher.progress.show(Status("Writing the results"))
    if isinstance(kind, Tabulated):
        table = pd.DataFrame(kind.rows(found.placement))
    else:
        table = final.table(scenario)
    own_score = found.score
    if plan.own is not plan.final:
        own_score = exact_score(final.narrowed(plan.own), found.placement)
    recheck = functools.partial(on_the_files_own_cells, study, loader, table)
    sentences, true_score = score_sentences(scenario, plan, found, own_score, recheck)
    if scenario.measure is COST:
        own_score, true_score = _scores_of_cheapest(study, prepared, found, sentences)
    if choice:
        sentences.append(choice.account)
    else:
        sentences.append(optimality_sentence(scenario, plan, found, prepared.fewest_for))
    if found.cut:
        stopper = "Ctrl-C" if clock.interrupted else "The time limit"
        sentences.append(f"{stopper} stopped the search {found.cut}.")
    account = " ".join(filter(None, sentences))
    _warn_of_doubts(scenario.kind_as(Searchable), found)
    spending = _spending(prepared, found)
    with replacing_outputs(folder) as draft:
        files: tuple[Path, ...] = (draft / "placement.csv",)
        money_files = spending.write(draft) if spending else ()
        if isinstance(kind, Placeable):
            placed = scenario, found.instance, found.placement, table, spending
            files = write_outputs(study.name, account, *placed, draft, clock)
        else:
            write_csv(table, files[0])
        files += money_files
        if choice:
            files += choice.write(scenario, draft)
    paths = tuple(folder / file.name for file in files)
    return Placement(
        table, own_score, paths, account, true_score, spending.total if spending else None
    )


def _scores_of_cheapest(
    study: Study, prepared: Prepared, found: Found, sentences: list[str]
) -> tuple[float, float]:
    """The study's own score and the true one, where the cheapest plan for a coverage was sought.

    They are its cost if the study has `required`, and otherwise its coverage. A sentence on the
    true area is added to the `sentences`, if there is one.
    """
    kind, instance = prepared.searcher.scenario.kind_as(Searchable), found.instance
    coverage = instance.measures_of(found.placement)[COVERAGE.name]
    (true,) = kind.truths(instance, found.placement[None]).get("true_coverage", [coverage])
    if true != coverage:
        sentences.append(f"By the true area it is {COVERAGE.amount(true)}.")
    if study.coverage and true < study.coverage - 1e-12:
        cause = (
            "The coverage of %g is reached on the cells, but not by the true area. Try a "
            "smaller cell."
        )
        _log.warning(cause, study.coverage)
    if getattr(settings_of(with_a_sensor(study))[0].problem, "required", None) is None:
        return coverage, true
    return found.score, found.score


def _warn_of_doubts(kind: Searchable, found: Found) -> None:
    is_coverage = not kind.objective and kind.measures[0] is COVERAGE
    if len(found.placement) and found.score == 0 and is_coverage:
        _log.warning("The search found no placement that covers anything.")
    for doubt in kind.doubts(found.instance, found.placement):
        _log.warning("%s", doubt)


def _spending(prepared: Prepared, found: Found) -> Spending | None:
    """The bill and the curve, if the problem has costs."""
    searcher, instance = prepared.searcher, found.instance
    kind = searcher.scenario.kind_as(Searchable)
    if (bill := kind.bill(instance, found.placement)) is None:
        return None
    from wsnlab.problems.posing import pose

    posing = prepared.solver.posing if prepared.solver else None
    if posing is None and searcher.clock.in_time:
        posing = pose(instance, time.monotonic() + _POSING_SECONDS)
    achieved = instance.measures_of(found.placement).get(kind.benefit.name, found.score)
    total = sum(line.cost for line in bill)
    curve = greedy_curve(posing, kind.benefit, total) if posing else None
    return Spending(bill, kind.benefit, achieved, curve)
