"""The tables for a paper, to be `\\input` into a document that loads booktabs."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from wsnlab.analysis import _wording as say
from wsnlab.analysis._ablation import ablation_table
from wsnlab.analysis._comparison import Comparison, by_scenario
from wsnlab.analysis._exports.signs import signs_table
from wsnlab.analysis._exports.typesetting import Cell, document, floats
from wsnlab.analysis._files import write_text
from wsnlab.analysis._results import Results
from wsnlab.analysis._suite_tables import suite_tables
from wsnlab.analysis._summary import summarise
from wsnlab.analysis._tables import (
    TextTable,
    figures_table,
    pairs_table,
    scores_table,
)
from wsnlab.analysis._timing import unlike_code
from wsnlab.analysis._tuning.text import held_out_table

# What would make a table wider than a page. summary.csv has it.
_LEFT_OUT = {"initial", "finer grid", "evaluations", "proven bound", "optimal"}
_LEFT_OUT |= {"least movement (m)", "p", "test favours", "remark", "verdict"}
# The columns that name a row, and so are repeated when a wide table is split.
_KEYS = {"scenario", "algorithm", "against"}
_log = logging.getLogger("wsnlab")


def export_latex(results: Results, path: Path, against: str | None = None) -> None:
    """Write the study's tables. With `against`, a table of signs against it comes first."""
    plan, comparisons = results.plan, by_scenario(results)
    if caution := say.quoting(unlike_code(plan), plan):
        _log.warning("%s The tables' captions say so.", caution)
    blocks = [] if against is None else list(signs_table(results, against))
    if suite := plan.study.suite:
        blocks += _floats(next(suite_tables(results, suite)), plan.study.name, [])
    for name, rows in summarise(results).groupby("scenario", sort=False):
        where = f"{plan.study.name}, {name}" if len(plan.scenarios) > 1 else plan.study.name
        comparison = comparisons.get(name)
        bold = comparison.contenders if comparison and comparison.pairs else []
        remark = _reversals(comparison)
        if results.has_infeasible(name):
            remark += " The best goes by each run's ranks, with infeasible trials last."
        remark += f" {caution}" if caution else ""
        blocks += _floats(scores_table(results, rows), where, bold, remark)
        if comparison:
            pairs = pairs_table(comparison, plan.within(name))
            blocks += _floats(pairs, where, [], _reversals(comparison))
    held_out = held_out_table(results.tunings, plan)
    for table in (figures_table(results), ablation_table(results), held_out):
        blocks += _floats(table, plan.study.name, [])
    write_text(document("booktabs", blocks), path)


def _reversals(comparison: Comparison | None) -> str:
    """A caption's remark on the pairs in which the test favours the worse mean, or ""."""
    if comparison is None:
        return ""
    pairs = [p for p in comparison.pairs if p.favoured == p.second]
    sides = say.listed(f"{pair.second} over {pair.first}" for pair in pairs)
    return f" Against the means, the signed-rank test favours {sides}." if pairs else ""


def _floats(table: TextTable, where: str, bold: list[str], remark: str = "") -> Iterator[str]:
    """The table as LaTeX floats, without its optional columns.

    `where` opens the caption and `remark` ends it. The means of the labels in `bold` are bold.
    """
    spare = _LEFT_OUT if "tuned" not in table.header else {"verdict", "test favours"}
    kept = [i for i, name in enumerate(table.header) if name not in spare and ": " not in name]
    caption = f"{where}. {table.title}. {table.note}".rstrip()
    if bold:
        caption += " Bold: the best mean, and those that it does not significantly beat."

    def cells(texts: Sequence[str], strong: bool = False) -> list[Cell]:
        found = ((Cell.of(texts[i]), table.header[i]) for i in kept)
        return [cell.bold() if strong and name == "mean" else cell for cell, name in found]

    rows = [cells(row, row[0] in bold) for row in table.rows]
    aligned = "".join("r" if table.numeric[i] else "l" for i in kept)
    keys = len(_KEYS.intersection(table.header))
    return floats(caption + remark, aligned, cells(table.header), rows, keys=keys)
