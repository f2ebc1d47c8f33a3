"""What `wsnlab place` writes of money: the bill, and the curve of what each amount could buy."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wsnlab.analysis import draw_spending, write_csv
from wsnlab.problems import BillLine, Measure

if TYPE_CHECKING:
    from wsnlab.selection import Posing

BILL_FILE, CHART_FILE = "bill.csv", "spending.png"
# The curve goes on to so many times the plan's cost, unless a way of buying takes longer.
_BEYOND, _SECONDS = 2.0, 1.0


@dataclass(frozen=True, eq=False)
class Spending:
    """A plan's bill, and what it achieves by the measure `benefit`.

    `curve` has rows of a cost and the benefit that buying greedily has reached with it, or is None
    if the problem has no table to buy from.
    """

    bill: Sequence[BillLine]
    benefit: Measure
    achieved: float
    curve: np.ndarray | None

    @property
    def total(self) -> float:
        return total_of(self.bill)

    def write(self, folder: Path) -> tuple[Path, ...]:
        """Write the bill and any chart, and give their paths."""
        table = pd.DataFrame(list(self.bill), columns=["item", "count", "cost"])
        write_csv(table, folder / BILL_FILE)
        if self.curve is None:
            return (folder / BILL_FILE,)
        draw_spending(self.curve, (self.total, self.achieved), self.benefit, folder / CHART_FILE)
        return folder / BILL_FILE, folder / CHART_FILE


def total_of(bill: Sequence[BillLine]) -> float:
    """What all the lines of a bill cost together."""
    return math.fsum(line.cost for line in bill)


def greedy_curve(posing: "Posing", benefit: Measure, cost: float) -> np.ndarray | None:
    """Rows of a cost and the best benefit that buying greedily reaches, on past a plan's `cost`.

    It buys twice: what adds most for its price, and what adds most. The first alone would fill the
    sites with cheap sensors, and level off too low. `spend` and `required` are set aside.
    """
    from wsnlab.selection import WorkingChoice, greedy_steps

    problem = replace(posing.problem, spend=math.inf, required=None)
    steps = []
    for by_price in (True, False) if np.ptp(problem.unavoidable_costs) else (True,):
        choice, deadline = WorkingChoice.of(problem, posing.table), time.monotonic() + _SECONDS
        for _ in greedy_steps(problem, choice, by_price):
            step = choice.selected(problem)
            if not step.shortfall:
                steps.append((step.cost, step.value))
            if step.cost > _BEYOND * cost or time.monotonic() > deadline:
                break
    if not steps:
        return None
    costs, values = np.array(sorted(set(steps))).T
    sign = 1 if benefit.better == "higher" else -1
    return np.column_stack([costs, sign * np.maximum.accumulate(values)])
