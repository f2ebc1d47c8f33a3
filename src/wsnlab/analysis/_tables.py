"""The tables of the terminal, the page and LaTeX, as text.

The page is the HTML report. The summary has a row of statistics for each algorithm in each
scenario, and the `Plan` says what the study runs and what its score is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from wsnlab.analysis import _wording as say
from wsnlab.analysis._claims import check_claims
from wsnlab.analysis._comparison import Comparison, Pair
from wsnlab.analysis._figures import check_figures
from wsnlab.analysis._results import TRUE_SCORE, Results
from wsnlab.problems import LEAST_MOVEMENT, formula
from wsnlab.studies import Plan

# The columns that hold words, and are set flush left. All others hold numbers.
_PROSE = {"scenario", "algorithm", "against", "claim", "status", "rule", "evidence", "remark"}
_PROSE |= {"verdict", "parameter", "parameters", "test favours", "name", "code"}
_PROSE |= {"leader", "tuning", "rival", "overall", "wins in", "undecided in", "loses in"}
_PROSE |= {"ahead in", "tied in", "behind in", "candidate", "value"}
_PROSE |= {"winner", "runner-up", "not beaten", "score"}
CANNOT_ENTER = "cannot enter"
_MOST_PAIRS = 105  # all those of 15 algorithms


@dataclass(frozen=True)
class TextTable:
    """A titled table whose cells are plain text, to be escaped by whatever shows them.

    The `note` says how to read it, and goes below it.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    @classmethod
    def of(cls, title: str, records: Sequence[Mapping[str, str]]) -> Self:
        """Make a table from a mapping for each row. A column with nothing in it is left out."""
        names = dict.fromkeys(name for record in records for name in record)
        header = [n for n in names if any(r.get(n, "") not in ("", say.NOTHING) for r in records)]
        return cls(title, header, [[record.get(name, "") for name in header] for record in records])

    def without(self, *names: str) -> Self:
        """The table less the columns of those names."""
        kept = [i for i, name in enumerate(self.header) if name not in names]
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, header=[self.header[i] for i in kept], rows=rows)

    @property
    def numeric(self) -> list[bool]:
        """Which columns are set flush right."""
        return [name not in _PROSE for name in self.header]


def scores_table(results: Results, summary: pd.DataFrame) -> TextTable:
    """The full table of scores, for one scenario's rows of the summary."""
    plan, records = results.plan.within(summary["scenario"].iloc[0]), []
    for row in summary.to_dict("records"):
        record = {
            "algorithm": row["algorithm"],
            "runs": str(row["runs"]),
            "failed": str(row["failed"] or ""),
            **feasible_share(row, plan),
            "mean": say.score(row["mean"], plan),
            "95% interval": say.span(row["ci_low"], row["ci_high"], plan),
            "std": say.deviation(row["std"], row["mean"], plan),
            **{name: say.score(row[name], plan) for name in ("best", "worst", "initial")},
            **measure_means(row, plan),
            "least movement (m)": say.number(row.get(LEAST_MOVEMENT.name), ",.1f"),
            **against_bound(row, plan),
            "finer grid": say.score(row["fine_score"], plan),
            **true_mean(row, plan),
            "evaluations": say.number(row["evaluations"], ",.0f"),
            "seconds": say.number(row["seconds"], ".3g"),
        }
        for note in results.notes:
            value = row.get(f"{note}_note", row.get(note))
            share = note in ("higher_order", "optimal")
            record.setdefault(note.replace("_", " "), say.number(value, ".0%" if share else ".5g"))
        records.append(record)
    return TextTable.of(scores_title(plan), records)


def measure_means(row: Mapping[str, float], plan: Plan) -> dict[str, str]:
    """The cells for the `shown_measures`, from a row of the summary."""
    forms = {name: measure.form for name, measure in plan.measures.items()}
    knee = "knee's " if any(scenario.kind.tradeoff for scenario in plan.scenarios) else ""
    return {knee + n: say.number(row.get(n), forms.get(n, "z.4g")) for n in plan.shown_measures}


def feasible_share(row: Mapping[str, float], plan: Plan) -> dict[str, str]:
    """Under constraints: the cell for the share of the trials that kept them."""
    return {"feasible": say.share(row.get("feasible"))} if plan.constrained else {}


def scores_title(plan: Plan) -> str:
    """The title of a table of scores: what the score is, and which way is better."""
    if plan.mixes_scores:
        return "Each scenario's own score"
    title = say.score_name(plan)
    objective, *others = (scenario.kind.objective for scenario in plan.scenarios)
    tradeoffs = {str(scenario.kind.tradeoff) for scenario in plan.scenarios}
    if any(scenario.kind.tradeoff for scenario in plan.scenarios):
        if len(tradeoffs) == 1:
            title += f" ({tradeoffs.pop()})"
    elif objective and all(other == objective for other in others):
        title += f" ({formula(objective)})"
    title += f", {plan.measure.better} is better"
    return f"{title}, over the feasible trials" if plan.constrained else title


def true_mean(row: Mapping[str, Any], plan: Plan) -> dict[str, str]:
    """The cell for the score by the true area, unless the score is that in every scenario."""
    name = "objective on true area" if plan.weighed else "true area"
    return {name: say.score(row.get(TRUE_SCORE), plan) if plan.approximate else ""}


def against_bound(row: Mapping[str, Any], plan: Plan, short: bool = False) -> dict[str, str]:
    """The cell that says how far a row of the summary is from the best possible.

    A grid's bound is none for the true score, so beside that it says which it is.
    """
    if plan.maximise or not row.get("bound", 1) > 0:  # a ratio needs a bound above 0
        if row.get("scenario") in plan.approximate:
            name = "grid gap" if short else "gap to the grid's bound"
        else:
            name = "gap" if short else "gap to bound"
        return {name: say.score(row.get("gap"), plan)}
    name = "ratio" if short else "ratio to optimum"
    unproven = "≤ " if row.get("bound_attained", 1) < 1 else ""
    return {name: unproven + say.number(row.get("ratio"), ".3f")}


def pairs_table(comparison: Comparison, plan: Plan) -> TextTable:
    """The table of a comparison's paired tests.

    A long one is cut, except in a suite, where a plug-in that does badly would miss its own pairs.
    """
    most = len(comparison.pairs) if plan.study.suite else _MOST_PAIRS

    def lead(pair: Pair) -> dict[str, str]:
        if comparison.of_ranks:
            interval = say.between(*pair.interval, "z.2f")
            return {"mean lead in rank": say.number(pair.lead, "z.2f"), "95% interval": interval}
        interval = say.span(*pair.interval, plan)
        return {"mean lead": say.score(pair.lead, plan), "95% interval": interval}

    records = [
        {
            "algorithm": pair.first,
            "against": pair.second,
            **lead(pair),
            "wins / ties / losses": " / ".join(map(str, pair.record)),
            "effect": f"{pair.effect:z.2f}",
            "p": say.p_value(pair.p_value),
            "p (Holm)": say.p_value(pair.p_holm),
            "test favours": pair.favoured or "neither",
        }
        for pair in comparison.pairs[:most]
    ]
    cut = f" (the first {most} of {len(comparison.pairs)})" if len(comparison.pairs) > most else ""
    return TextTable.of(f"Paired comparisons{cut}", records)


def figures_table(results: Results) -> TextTable:
    """The table of a paper's published means beside ours."""
    plan, records = results.plan, []
    for check in check_figures(results):
        figure, ours = check.figure, check.ours
        best, worst = (ours.max(), ours.min()) if plan.maximise else (ours.min(), ours.max())
        record = {
            "scenario": check.scenario if len(plan.scenarios) > 1 else "",
            "algorithm": figure.algorithm,
            "paper": say.score(figure.mean, plan),
            "ours": say.score(ours.mean(), plan),
            "difference": say.score(ours.mean() - figure.mean, plan, "+"),
        }
        for name, value in (("std", ours.std()), ("best", best), ("worst", worst)):
            theirs = getattr(figure, name)
            both = f"{say.score(theirs, plan)} / {say.score(value, plan)}"
            record[f"{name}: paper / ours"] = "" if theirs is None else both
        remark = check.reason
        if check.past_bound:
            remark = f"better than our mean bound, {say.score(check.bound, plan)}"
        records.append(record | {"status": check.status, "remark": remark})
    return TextTable.of("Published means beside ours", records)


def claims_table(results: Results) -> TextTable:
    """The table of a paper's claims, with how each was checked and what was found."""
    records = [
        {
            "claim": check.text,
            "status": check.status,
            "rule": check.rule,
            "evidence": check.evidence,
        }
        for check in check_claims(results)
    ]
    return TextTable.of("Published claims", records)
