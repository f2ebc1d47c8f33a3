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
# The curve goes on to so many times the plan's cost, unless that takes longer than this.
_BEYOND, _SECONDS = 2.0, 2.0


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
        return math.fsum(line.cost for line in self.bill)

    def write(self, folder: Path) -> tuple[Path, ...]:
        """Write the bill and any chart, and give their paths."""
        table = pd.DataFrame(list(self.bill), columns=["item", "count", "cost"])
        write_csv(table, folder / BILL_FILE)
        if self.curve is None:
            return (folder / BILL_FILE,)
        draw_spending(self.curve, (self.total, self.achieved), self.benefit, folder / CHART_FILE)
        return folder / BILL_FILE, folder / CHART_FILE


def greedy_curve(posing: "Posing", benefit: Measure, cost: float) -> np.ndarray | None:
    """Rows of the cost and the benefit after each greedy step, on past a plan's `cost`.

    Each step takes what adds most for its price. `spend` and `required` are set aside.
    """
    from wsnlab.selection import WorkingChoice, greedy_steps

    problem = replace(posing.problem, spend=math.inf, required=None)
    choice, rows = WorkingChoice.of(problem, posing.table), []
    deadline, sign = time.monotonic() + _SECONDS, 1 if benefit.better == "higher" else -1
    for _ in greedy_steps(problem, choice):
        step = choice.selected(problem)
        if not step.shortfall:
            rows.append((step.cost, sign * step.value))
        if step.cost > _BEYOND * cost or time.monotonic() > deadline:
            break
    return np.array(rows) if rows else None
