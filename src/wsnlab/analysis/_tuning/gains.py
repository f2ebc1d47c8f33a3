"""What tuning gained on the held-out instances: tuning.csv and importance.csv.

A *gain* is positive where the winner did better, whichever way the score points. `sign` is 1 if a
higher score is better, or else -1.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wsnlab.analysis._statistics import TIE, Gain, constrained_gains, differences
from wsnlab.analysis._tuning.records import Importance, Tuning
from wsnlab.studies import Plan


def feasible(scores: Sequence[float], violations: Sequence[float]) -> pd.Series:
    """The scores of some runs, with NaN for those that ended infeasible."""
    series = pd.Series(scores, dtype=float)
    return series.mask(np.greater(violations, 0)) if violations else series


def feasible_scores(tuning: Tuning) -> tuple[pd.Series, pd.Series]:
    """The `feasible` held-out scores of the defaults and of the winner."""
    return (
        feasible(tuning.default, tuning.default_violations),
        feasible(tuning.tuned, tuning.tuned_violations),
    )


def held_out_gains(tuning: Tuning, sign: int) -> np.ndarray:
    """The winner's gain in each run, as the test takes it, or NaN if either side failed."""
    gains = sign * np.subtract(tuning.tuned, tuning.default)
    gains[np.isclose(tuning.tuned, tuning.default, rtol=TIE, atol=0)] = 0.0
    return constrained_gains(gains, tuning.tuned_violations, tuning.default_violations)


def held_out_gain(tuning: Tuning, sign: int) -> Gain:
    """What the winner gains over the defaults."""
    default, tuned = feasible_scores(tuning)
    return Gain.of(sign * differences(tuned, default))


def parameter_gain(tuning: Tuning, importance: Importance, sign: int) -> Gain:
    """What the winner loses when one parameter alone goes back to its default."""
    _, tuned = feasible_scores(tuning)
    return Gain.of(sign * differences(tuned, feasible(importance.scores, importance.violations)))


def tuning_table(tunings: Sequence[Tuning], plan: Plan) -> pd.DataFrame:
    """Each label's mean score on the held-out instances, before and after tuning.

    Under constraints the means are over the feasible runs, and their shares follow.
    """
    rows = []
    for tuning in tunings:
        default, tuned = feasible_scores(tuning)
        row = {
            "algorithm": tuning.label,
            "default": default.mean(),
            "tuned": tuned.mean(),
            "p_value": tuning.p_value,
            "verdict": tuning.verdict,
            **held_out_gain(tuning, plan.within(tuning.scenario).sign)._asdict(),
        }
        if tuning.default_violations:
            row["default_feasible"] = default.notna().mean()
            row["tuned_feasible"] = tuned.notna().mean()
        rows.append(row | _scenario_cell(tuning))
    return pd.DataFrame(rows)


def importance_table(tunings: Sequence[Tuning], plan: Plan) -> pd.DataFrame:
    """The `parameter_gain` of each searched parameter.

    Under constraints, `feasible_gain` is the share of feasible runs that is lost in the same way.
    """
    rows = []
    for tuning in tunings:
        for importance in tuning.importance:
            name = importance.parameter
            row: dict[str, Any] = {
                "algorithm": tuning.label,
                "parameter": name,
                "default": tuning.defaults[name],
                "tuned": tuning.parameters[name],
                **parameter_gain(tuning, importance, plan.within(tuning.scenario).sign)._asdict(),
            }
            if importance.violations:
                _, tuned = feasible_scores(tuning)
                reverted = feasible(importance.scores, importance.violations)
                row["feasible_gain"] = tuned.notna().mean() - reverted.notna().mean()
            rows.append(row | _scenario_cell(tuning))
    # As objects first, so that a whole number beside a fraction stays whole.
    table = pd.DataFrame(rows, dtype=object)
    values = [column for column in ("default", "tuned") if column in table]
    return table.drop(columns=values).infer_objects().join(table[values])[table.columns]


def _scenario_cell(tuning: Tuning) -> dict[str, str]:
    return {} if tuning.scenario is None else {"scenario": tuning.scenario}
