"""What a run prints at its end."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from wsnlab.analysis import _wording as say
from wsnlab.analysis._claims import check_claims
from wsnlab.analysis._figures import FigureCheck, check_figures
from wsnlab.analysis._results import Results
from wsnlab.analysis._suite_tables import suite_tables
from wsnlab.analysis._summary import summarise
from wsnlab.analysis._tables import (
    Table,
    against_bound,
    feasible_share,
    measure_means,
    scores_title,
    true_mean,
)
from wsnlab.analysis._verdicts import verdicts
from wsnlab.analysis._warnings import warnings_about

WIDTH, GUTTER, MOST_ROWS = 100, 3, 120
# Given up in this order until the table fits.
_SPARE = ("evaluations", "worst", "best", "runs", "std")


@dataclass(frozen=True)
class Digest:
    """All of it is plain text."""

    tables: Sequence[Table]
    verdicts: Sequence[str]
    warnings: Sequence[str]


def digest(results: Results) -> Digest:
    """The summary beside a paper's figures or a suite's ranks, claims, verdicts and warnings."""
    claims = [
        {"claim": textwrap.shorten(check.text, 80, placeholder="..."), "status": check.status}
        for check in check_claims(results)
    ]
    suite = results.plan.study.suite
    tables = list(suite_tables(results, suite)) if suite else [_scores(results)]
    tables += [Table.of("The paper's claims", claims)] if claims else []
    return Digest(tables, verdicts(results), warnings_about(results))


def _scores(results: Results) -> Table:
    records, title = _records(results), scores_title(results.plan)
    if len(records) > MOST_ROWS:
        title += f" (the first {MOST_ROWS} rows of {len(records):,}; summary.csv has all)"
    table = Table.of(title, records[:MOST_ROWS])
    for spare in _SPARE:
        widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
        if sum(widths) + GUTTER * (len(widths) - 1) <= WIDTH:
            break
        records = [record | {spare: ""} for record in records[:MOST_ROWS]]
        table = Table.of(title, records)
    return table


def _records(results: Results) -> list[dict[str, str]]:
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
            **{name: say.score(row[name], plan) for name in ("mean", "std", "best", "worst")},
            **measure_means(row, plan),
            "evaluations": say.number(row.get("evaluations"), ",.0f"),
            **against_bound(row, plan, short=True),
            **true_mean(row, plan),
            "paper": say.score(check.figure.mean, plan) if check else "",
            "status": check.status if check else "",
        }

    for scenario, rows in summarise(results).groupby("scenario", sort=False):
        if (initial := checks.get((scenario, "initial"))) and "initial" not in results.labels:
            records.append(record(scenario, "initial", _described(initial)))
        records += [record(scenario, row["algorithm"], row) for row in rows.to_dict("records")]
    return records


def _described(check: FigureCheck) -> dict[str, float]:
    ours = check.ours
    spread = {"std": ours.std(), "best": ours.max(), "worst": ours.min()}
    return {"runs": len(ours), "mean": ours.mean(), **spread}
