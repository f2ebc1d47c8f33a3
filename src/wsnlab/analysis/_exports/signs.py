"""The customary table: scenarios by algorithms, with mean ± std and a sign against one of them."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import by_scenario, in_scenario, signs_against
from wsnlab.analysis._exports.typesetting import Cell, floats
from wsnlab.analysis._fairness import doubts_about
from wsnlab.analysis._results import Results
from wsnlab.analysis._statistics import ALPHA, fewest_runs
from wsnlab.analysis._summary import summarise
from wsnlab.analysis._tables import CANNOT_ENTER, scores_title
from wsnlab.studies import Plan

_log = logging.getLogger("wsnlab")


def signs_table(results: Results, against: str) -> Iterator[str]:
    """The table of signs against one label, as LaTeX floats.

    The tests are the report's, so that the two never disagree. The numbers given with cells are
    their widths in points.
    """
    plan = results.plan
    comparisons = by_scenario(results)  # of very many scenarios, this has only a sample
    rows = []
    remarks: set[str] = set()
    tallies = {label: Counter[str]() for label in results.labels}
    tested = []
    for scenario, summary in summarise(results).groupby("scenario", sort=False):
        comparison = comparisons.get(scenario) or in_scenario(results, scenario)
        tested.append(len(comparison.pairs))
        signs, split = signs_against(comparison, against)
        row = [Cell.of(scenario if len(plan.scenarios) > 1 else plan.study.name)]
        records = {record["algorithm"]: record for record in summary.to_dict("records")}
        for label in results.labels:
            if not (record := records.get(label)):
                row.append(Cell.of(CANNOT_ENTER))
                continue
            marks = []
            if 0 < record["runs"] < plan.study.runs:
                marks.append("dagger")
            if label in split:
                marks.append("ddagger")
            remarks.update(marks)
            cell = _cell(plan.within(scenario), record, best=comparison.order[:1] == [label])
            if label in signs:
                tallies[label][signs[label]] += 1
                cell = cell.then(f" ${signs[label]}$", 9.5)
            row.append(cell.then("".join(rf"$^\{m}$" for m in marks), 4.0 * len(marks)))
        rows.append(row)
    header = [Cell.of("scenario" if len(plan.scenarios) > 1 else "study")]
    header += [Cell.of(label, 75.0) for label in results.labels]
    foot = [Cell("$+$ / $=$ / $-$", 42.0)]
    for label, tally in tallies.items():
        counts = " / ".join(str(tally[sign]) for sign in "+=-")
        foot.append(Cell.of("" if label == against else counts))
    caption = _caption(results, against, remarks, tested)
    return floats(caption, "l" * len(header), header, rows, foot)


def _cell(plan: Plan, record: Mapping[str, Any], best: bool) -> Cell:
    """One group's mean ± std, from its row of the summary, and any share that was feasible."""
    if not record["runs"]:
        return Cell.of("no score")
    if plan.constrained and not record["feasible"]:
        return Cell.of("none feasible")
    mean = Cell.of(say.score(record["mean"], plan))
    std = Cell.of(say.deviation(record["std"], record["mean"], plan))
    mean = mean.bold() if best else mean
    cell = mean.then(rf" $\pm$ {std.code}", 12.5 + std.width) if record["runs"] > 1 else mean
    if plan.constrained and record["feasible"] < 1:
        share = Cell.of(f"({say.share(record['feasible'])})")
        return cell.then(f" {share.code}", 3.0 + share.width)
    return cell


def _caption(results: Results, against: str, remarks: set[str], tested: list[int]) -> str:
    """The table's caption. Its cautions are logged as warnings too.

    `remarks` has the footnote marks that the table uses, and `tested` the number of pairs in each
    scenario.
    """
    plan, count = results.plan, len(results.labels)
    pairs, runs = count * (count - 1) // 2, plan.study.runs
    corrected = "all pairs that enter" if plan.absences else f"the {say.counted(pairs, 'pair')} in"
    parts = [
        f"{scores_title(plan)}: mean ± standard deviation over {say.counted(runs, 'run')}, with "
        f"the best in bold. A sign says that an algorithm is significantly better (+) or worse "
        f"(\u2212) than {against}, or neither (=), by the Wilcoxon signed-rank test at {ALPHA:g}, "
        f"with Holm's correction for {corrected} each scenario."
    ]
    if len(results.feasible) < len(results.scored):
        parts.append(
            "In brackets is the share of feasible trials, if not all were. In such a scenario, the "
            "best and the test go by each run's ranks, with infeasible trials last."
        )
    if "dagger" in remarks:
        parts.append("†: some trials failed or are missing, and are left out.")
    if "ddagger" in remarks:
        parts.append("‡: the test is significant, but the mean takes the other side.")
    cautions = []
    runs_needed = [fewest_runs(pair_count) for pair_count in tested if pair_count]
    if short := [needed for needed in runs_needed if runs < needed]:
        where = f" in {len(short)} of the scenarios" if len(short) < len(tested) else ""
        cautions.append(
            f"These runs are too few to show a difference{where}, which takes {max(short)}."
        )
    budgets = {(group.scenario, group.budget.evaluations) for group in plan.groups}
    if len(budgets) > len(plan.scenarios):
        cautions.append("The algorithms had different numbers of evaluations.")
    for caution in cautions:
        _log.warning("%s The table's caption says so.", caution)
    if doubted := doubts_about(results):
        _log.warning(
            "The table may not be fair: see the report's warnings on %s.", say.listed(doubted)
        )
    return " ".join(parts + cautions)
