"""The outcome of tuning in sentences and tables, for the terminal, the report and LaTeX."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from wsnlab.analysis import _wording as say
from wsnlab.analysis._statistics import ALPHA, favoured
from wsnlab.analysis._tables import TextTable
from wsnlab.analysis._tuning.gains import (
    held_out_gain,
    held_out_gains,
    importance_table,
    tuning_table,
)
from wsnlab.analysis._tuning.records import Tuning
from wsnlab.studies import Plan


def headlines(tunings: Sequence[Tuning], plan: Plan) -> Iterator[str]:
    """The verdict on each tuning, with its gain. Those that kept their defaults share one."""
    kept: dict[str, list[str]] = {}
    for tuning in tunings:
        name = say.quoting(tuning.label, plan)
        if tuning.scenario is not None:
            name += f" in {tuning.scenario}"
        if tuning.winner:
            gain = _gain(tuning, plan.within(tuning.scenario))
            yield f"For {name}, {tuning.verdict}.{gain}{_edges(tuning)}"
        else:
            kept.setdefault(tuning.verdict, []).append(name)
    for verdict, names in kept.items():
        yield f"For {say.listed(names)}, {verdict}."


def held_out_table(tunings: Sequence[Tuning], plan: Plan) -> TextTable:
    """The table of each tuned label's held-out means, before and after tuning."""
    records = []
    for row, tuning in zip(tuning_table(tunings, plan).to_dict("records"), tunings, strict=True):
        own = plan.within(tuning.scenario)
        gains = held_out_gains(tuning, own.sign)
        side = favoured(gains[~np.isnan(gains)], tuning.p_value)
        records.append(
            {
                "algorithm": tuning.label,
                "scenario": tuning.scenario or "",
                "default": say.score(row["default"], own),
                "tuned": say.score(row["tuned"], own),
                "gain": say.score(row["gain"], own),
                "95% interval": say.span(row["low"], row["high"], own),
                "default feasible": say.share(row.get("default_feasible")),
                "tuned feasible": say.share(row.get("tuned_feasible")),
                "p": say.p_value(row["p_value"]),
                "test favours": {1: "tuned", 0: "neither", -1: "default"}[side],
                "verdict": row["verdict"],
            }
        )
    means = "mean anytime scores" if any(t.target == "anytime" for t in tunings) else "means"
    return TextTable.of(f"Tuning: {means} on the held-out instances", records)


def settings_table(tuning: Tuning, plan: Plan) -> TextTable:
    """The table of one label's parameters before and after tuning, with what each one gained."""
    plan = plan.within(tuning.scenario)
    measured = {
        row["parameter"]: row for row in importance_table([tuning], plan).to_dict("records")
    }
    records = []
    for name, value in tuning.parameters.items():
        default = tuning.defaults.get(name, "")
        record = {"parameter": name, "default": _value(default), "tuned": _value(value)}
        if measured and name not in measured:
            record["remark"] = "not searched"
        if name in measured and value != default:
            row = measured[name]
            record["gain"] = say.score(row["gain"], plan)
            record["95% interval"] = say.span(row["low"], row["high"], plan)
            record["gain in feasible runs"] = say.number(row.get("feasible_gain"), "+.0%")
        records.append(record)
    pruned = sum(candidate.pruned and not candidate.failed for candidate in tuning.candidates)
    failed = sum(candidate.failed for candidate in tuning.candidates)
    title = f"{tuning.name}: {say.counted(len(tuning.candidates), 'candidate')}, {pruned} pruned"
    return TextTable.of(title + (f", {failed} failed" if failed else ""), records)


def final_table(tuning: Tuning, plan: Plan) -> TextTable:
    """The table of the finalists, with their leads over the defaults in the races and the final."""
    plan = plan.within(tuning.scenario)
    records = [
        {
            "candidate": str(finalist.number or "defaults"),
            "difference in the races": say.score(tuning.candidates[finalist.number].gain, plan),
            "difference in the final": say.score(finalist.gain, plan),
            "mean in the final": say.score(finalist.mean, plan),
            "violation": say.number(finalist.violation or None, ".4g"),
            "remark": "chosen" if finalist.number == tuning.winner else finalist.error or "",
        }
        for finalist in tuning.finalists
    ]
    return TextTable.of(f"{tuning.name}: the final, on fresh training instances", records)


def _gain(tuning: Tuning, plan: Plan) -> str:
    """The sentence on the winner's gain, or "" if no run can tell."""
    gain, low, high = held_out_gain(tuning, plan.sign)
    if math.isnan(gain):
        return ""
    what = "gain in anytime score" if tuning.target == "anytime" else "gain"
    spread = "" if math.isnan(low) else f" (95% interval {say.span(low, high, plan)})"
    infeasible = any(tuning.default_violations) or any(tuning.tuned_violations)
    scope = ", where both were feasible" if infeasible else ""
    text = f" The held-out {what} is {say.score(gain, plan)}{spread}{scope}."
    if (low > 0 or high < 0) and tuning.p_value >= ALPHA:
        text += (
            " The interval leaves out 0, but the verdict goes by the more cautious test "
            f"({say.p_clause(tuning.p_value)})."
        )
    return text


def _edges(tuning: Tuning) -> str:
    """The sentence on the parameters in which the winner lies at the edge of its range, or ""."""
    if not tuning.edges:
        return ""
    places = [
        f"{name} ({_value(tuning.parameters[name])}, in {low:g} to {high:g})"
        for name, (low, high) in tuning.edges.items()
    ]
    return f" The winner lies at the edge of the range searched for {say.listed(places)}."


def _value(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
