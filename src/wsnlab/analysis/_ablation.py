"""The effect of each swept parameter of an algorithm, for an ablation: ablation.csv.

A study's `[sweep]` can switch an algorithm's components on and off, or try values of a parameter.
Each later value is set against the first that the sweep lists, in pairs of trials that share their
run and all else. If other parameters are swept too, a run's gain is the mean over their settings.
"""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wsnlab.analysis import _wording as say
from wsnlab.analysis._results import Results
from wsnlab.analysis._selection import Sensitivity, sensitivities
from wsnlab.analysis._statistics import Gain, differences, holm, signed_rank_test
from wsnlab.analysis._tables import TextTable

_MOST_ROWS = 120


@functools.lru_cache(maxsize=1)
def ablation(results: Results) -> pd.DataFrame:
    """A row for each scenario, swept parameter and later value. The table must not be changed.

    `gain` is positive if `value` does better than `against`, and is over the `runs` in which all
    the trials involved were feasible. The test also counts the others, with infeasible last.
    `p_holm` is corrected over the rows of one scenario.
    """
    swept = list(sensitivities(results.plan))
    rows = []
    for scenario in results.plan.scenarios:
        effects = [row for one in swept for row in _effects(results, scenario.name, one)]
        corrected = holm([row["p_value"] for row in effects])
        rows += [row | {"p_holm": p} for row, p in zip(effects, corrected, strict=True)]
    return pd.DataFrame(rows)


def ablation_table(results: Results) -> TextTable:
    """The `ablation` as text, cut short if it is very long."""
    plan, table = results.plan, ablation(results)
    records = [
        {
            "scenario": row["scenario"] if len(plan.scenarios) > 1 else "",
            **{name: row[name] for name in ("algorithm", "parameter", "value", "against")},
            "gain": say.score(row["gain"], plan.within(row["scenario"]), "+"),
            "95% interval": say.span(row["low"], row["high"], plan.within(row["scenario"])),
            "p (Holm)": say.p_value(row["p_holm"]),
        }
        for row in table.head(_MOST_ROWS).to_dict("records")
    ]
    title = "Effect of each swept parameter"
    if len(table) > _MOST_ROWS:
        title += f" (the first {_MOST_ROWS} rows of {len(table):,}; ablation.csv has all)"
    return TextTable.of(title, records)


def _effects(results: Results, scenario: str, swept: Sensitivity) -> Iterator[dict[str, Any]]:
    """The rows of one swept parameter in one scenario."""
    scores = results.paired(scenario) * results.plan.within(scenario).sign
    fitnesses = results.fitnesses(scenario)
    first, *later = zip(*swept.lines.values(), strict=True)
    for value, labels in zip(swept.values[1:], later, strict=True):
        own, other = list(labels), list(first)
        gains = differences(scores[own].to_numpy().mean(1), scores[other].to_numpy().mean(1))
        tested = gains
        if results.has_infeasible(scenario):
            wins = np.sign(fitnesses[own].to_numpy() - fitnesses[other].to_numpy()).mean(axis=1)
            tested = wins[~np.isnan(wins)]
        yield {
            "scenario": scenario,
            "algorithm": swept.base,
            "parameter": swept.parameter,
            "value": str(value),
            "against": str(swept.values[0]),
            "runs": gains.size,
            **Gain.of(gains)._asdict(),
            "p_value": signed_rank_test(tested),
        }
