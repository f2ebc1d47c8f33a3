"""An upper bound on the coverage of any choice from a table, by Lagrangian relaxation.

An *option* is one way to place a sensor, and the table has its *share* of what each point needs to
be covered. A *choice* takes from each group of options at most that group's *quota*.

Put a price u between 0 and its weight w on each point, and value an option at the sum of its
shares times the prices. Then no choice gains more than

    sum(w - u) + the values of the most valuable options, as many of each group as its quota.

That holds for any prices, so the search for good ones need not converge. It takes subgradient steps
with momentum and Polyak's step size, and keeps the lowest bound that it meets. Conflicts are left
out, which can only raise the bound.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from wsnlab.selection._table import CoverTable

# The effort is limited by counts and not by time, so that a bound is the same on every machine.
MAX_STEPS, MAX_ENTRIES_READ = 1_500, 4e9
# After so many steps that do not lower the bound, the steps are made shorter.
PATIENCE = 25
_ROUNDING = 1e-9


class LagrangianBound(NamedTuple):
    """Upper bounds on the coverage.

    Attributes:
        overall: No choice covers more.
        by_option: For each option, no choice that includes it covers more.
    """

    overall: float
    by_option: np.ndarray


def lagrangian_bound(
    table: CoverTable, known: float = 0.0, deadline: float = math.inf
) -> LagrangianBound:
    """Bound the coverage of every choice from the table.

    `known` is a coverage that some choice has, which guides the size of the steps. The steps end
    early at the `deadline`, by `time.monotonic`, and the bound is then looser but still holds.
    """
    gain, values = _lowest_gain(table, known - table.initial, deadline)
    # To include another option, a choice must give up the least of its group's most valuable.
    sacrifices = np.zeros(len(values))
    for members, quota in zip(table.members, table.quotas, strict=True):
        if quota and len(members):
            least_included = np.sort(values[members])[-quota:][0]
            sacrifices[members] = np.maximum(least_included - values[members], 0)
    bound = table.initial + gain + _ROUNDING
    return LagrangianBound(min(bound, 1.0), bound - sacrifices)


def _lowest_gain(table: CoverTable, known_gain: float, deadline: float) -> tuple[float, np.ndarray]:
    """The lowest bound on the gain that the steps meet, and the options' values at its prices."""
    shares, weights = table.shares, table.weights
    lowest, values_at_lowest = weights.sum(), np.zeros(shares.shape[0])
    prices, direction = weights / 2, np.zeros(len(weights))
    step_factor, stalled_steps = 1.0, 0
    for _ in range(min(MAX_STEPS, int(MAX_ENTRIES_READ / (shares.nnz + 1)))):
        values = shares @ prices
        chosen = _most_valuable(table, values)
        gain = np.maximum(weights - prices, 0).sum() + values[chosen].sum()
        if gain < lowest:
            lowest, values_at_lowest, stalled_steps = gain, values, 0
        else:
            stalled_steps += 1
            if stalled_steps > PATIENCE:
                step_factor, stalled_steps = step_factor * 0.7, 0

        # A price that has reached its weight can only fall, and one at 0 can only rise.
        slope = shares[chosen].sum(axis=0) - 1.0
        slope = np.where(prices < weights, slope, np.maximum(slope, 0))
        slope[(prices == 0) & (slope > 0)] = 0
        direction = 0.8 * direction + 0.2 * slope
        squared_length = (direction * direction) @ weights
        if not squared_length or lowest <= known_gain + _ROUNDING or time.monotonic() > deadline:
            break
        step = step_factor * (gain - max(known_gain, 0.9 * lowest)) / squared_length
        prices = (prices - step * weights * direction).clip(0, weights)
    return lowest, values_at_lowest


def _most_valuable(table: CoverTable, values: np.ndarray) -> np.ndarray:
    """The numbers of the most valuable options of each group, as many as its quota."""
    chosen = [np.empty(0, int)]
    for members, quota in zip(table.members, table.quotas, strict=True):
        if len(members):
            order = np.argpartition(-values[members], min(quota, len(members) - 1))
            chosen.append(members[order[:quota]])
    return np.concatenate(chosen)
