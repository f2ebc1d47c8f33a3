"""What a run or a tuning prints at its end."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from wsnlab.analysis import _wording as say
from wsnlab.analysis._claims import check_claims
from wsnlab.analysis._figures import FigureCheck, check_figures
from wsnlab.analysis._results import Results
from wsnlab.analysis._suite_tables import suite_tables
from wsnlab.analysis._suite_verdicts import plugin_ranks
from wsnlab.analysis._summary import summarise
from wsnlab.analysis._tables import (
    TextTable,
    against_bound,
    feasible_share,
    measure_means,
    scores_title,
    true_mean,
)
from wsnlab.analysis._tuning.records import Tuning
from wsnlab.analysis._tuning.text import headlines, held_out_table, settings_table
from wsnlab.analysis._verdicts import headline_verdicts, verdicts
from wsnlab.analysis._warnings import few_runs, tuning_warnings, warnings_about

# In characters: the width that the table of scores must fit, and the space between its columns.
WIDTH, GUTTER = 100, 3
MOST_ROWS = 120
# The columns that are dropped, in this order, until the table fits.
_OPTIONAL_COLUMNS = ("evaluations", "worst", "best", "runs", "std")


@dataclass(frozen=True)
class Digest:
    """The tables, verdicts and warnings that end a run, all as plain text.

    In a suite, `ranks` has a sentence on each plug-in's rank, to be repeated at the very end.
    """

    tables: Sequence[TextTable]
    verdicts: Sequence[str]
    warnings: Sequence[str]
    ranks: Sequence[str] = ()


def digest(results: Results) -> Digest:
    """The summary beside a paper's figures or a suite's ranks, claims, verdicts and warnings."""
    claims = [
        {"claim": textwrap.shorten(check.text, 80, placeholder="..."), "status": check.status}
        for check in check_claims(results)
    ]
    suite = results.plan.study.suite
    tables = list(suite_tables(results, suite)) if suite else [_scores(results)]
    if claims:
        tables.append(TextTable.of("The paper's claims", claims))
    ranks = plugin_ranks(results) if suite else []
    return Digest(tables, verdicts(results), warnings_about(results), ranks)


def digest_with_tunings(results: Results) -> Digest:
    """The `digest` of the study's own settings, followed by the outcome of its tunings."""
    before, tuned = digest(results), tuning_digest(results, results.tunings)
    return Digest([*before.tables, *tuned.tables], headline_verdicts(results), before.warnings)


def tuning_digest(results: Results, tunings: Sequence[Tuning]) -> Digest:
    """The held-out means of some tunings, each one's parameters, and verdicts and warnings."""
    plan = results.plan
    tables = [held_out_table(tunings, plan).without("test favours", "verdict")]
    tables += [settings_table(tuning, plan) for tuning in tunings if tuning.winner]
    warnings = [*tuning_warnings(results), *few_runs(results)]
    return Digest(tables, list(headlines(tunings, plan)), warnings)


def _scores(results: Results) -> TextTable:
    """The table of scores, cut down to fit a terminal."""
    records, title = _records(results), scores_title(results.plan)
    if len(records) > MOST_ROWS:
        title += f" (the first {MOST_ROWS} rows of {len(records):,}; summary.csv has all)"
    table = TextTable.of(title, records[:MOST_ROWS])
    for spare in _OPTIONAL_COLUMNS:
        widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
        if sum(widths) + GUTTER * (len(widths) - 1) <= WIDTH:
            break
        records = [record | {spare: ""} for record in records[:MOST_ROWS]]
        table = TextTable.of(title, records)
    return table


def _records(results: Results) -> list[dict[str, str]]:
    """The cells of each row of the table of scores, with any published mean beside ours."""
    plan, records = results.plan, []
    checks = {(check.scenario, check.figure.algorithm): check for check in check_figures(results)}

    def record(scenario: str, label: str, row: dict[str, float]) -> dict[str, str]:
        check = checks.get((scenario, label))
        return {
            "scenario": scenario if len(plan.scenarios) > 1 else "",
            "algorithm": label,
            "runs": str(row["runs"]),
            "failed": str(row.get("failed") or ""),
            **feasible_share(row, plan),
            "mean": say.score(row["mean"], plan),
            "std": say.deviation(row["std"], row["mean"], plan),
            **{name: say.score(row[name], plan) for name in ("best", "worst")},
            **measure_means(row, plan),
            "evaluations": say.number(row.get("evaluations"), ",.0f"),
            **against_bound(row, plan, short=True),
            **true_mean(row, plan),
            "paper": say.score(check.figure.mean, plan) if check else "",
            "status": check.status if check else "",
        }

    for scenario, rows in summarise(results).groupby("scenario", sort=False):
        initial = checks.get((scenario, "initial"))
        if initial and "initial" not in results.labels:
            records.append(record(scenario, "initial", _summary_row(initial)))
        records += [record(scenario, row["algorithm"], row) for row in rows.to_dict("records")]
    return records


def _summary_row(check: FigureCheck) -> dict[str, float]:
    """A row like the summary's, for a published score of the static sensors alone."""
    ours = check.ours
    spread = {"std": ours.std(), "best": ours.max(), "worst": ours.min()}
    return {"runs": len(ours), "mean": ours.mean(), **spread}
