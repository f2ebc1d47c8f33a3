"""The chart of what each amount of money could buy, with one plan marked on it."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from wsnlab.analysis._plots.style import sheet
from wsnlab.problems import COVERAGE, Measure
from wsnlab.problems.layers import BLUE, ORANGE


def spending_chart(curve: np.ndarray, plan: tuple[float, float], benefit: Measure) -> Figure:
    """Draw a `curve` with rows of a cost and a benefit, and a `plan`'s two as a point."""
    figure, (axes,) = sheet(panel=(4.2, 2.7), left=0.85, top=0.4)
    costs, amounts = curve.T
    axes.step(costs, amounts, where="post", color=BLUE, label="buying greedily, from nothing")
    axes.plot(*plan, "o", color=ORANGE, markersize=7, label="this plan", clip_on=False, zorder=5)
    axes.set(xlabel="Cost", ylabel=benefit.title, title=f"{benefit.title} against cost")
    axes.set_xlim(left=0)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    if benefit is COVERAGE:
        axes.yaxis.set_major_formatter(PercentFormatter(1.0))
        axes.set_ylim(bottom=0)
    axes.legend(loc="lower right" if benefit.better == "higher" else "upper right")
    return figure
