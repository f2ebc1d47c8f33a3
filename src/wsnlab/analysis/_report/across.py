"""The part of the HTML report that sets a study's scenarios side by side.

Each plot is queued in the `Gallery`, as a function that draws it, with the parts of its file's name
and a caption. `along` draws a value across the scenarios for each algorithm, in the style that
`looks` has for the algorithm's label.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import overall
from wsnlab.analysis._plots.style import Looks, short
from wsnlab.analysis._plots.sweep import Estimates, SweepLayout, along
from wsnlab.analysis._report.gallery import Gallery
from wsnlab.analysis._report.scenarios import ranking
from wsnlab.analysis._report.section import Block
from wsnlab.analysis._results import Results
from wsnlab.analysis._statistics import differences, interval
from wsnlab.analysis._summary import estimates_of, summarise


def across_scenarios(results: Results, looks: Looks, gallery: Gallery) -> Iterator[Block]:
    """The plots across a study's scenarios: scores, gaps, times and ranks."""
    plan, summary = results.plan, summarise(results)
    if len(plan.scenarios) < 2 or not summary["runs"].any():
        return
    sweep = SweepLayout.of(plan)

    if not plan.mixes_scores:
        yield from _scores(results, sweep, looks, gallery)
    if "higher_order" in summary:  # recorded by the algorithms that plan over Voronoi cells
        users = set(summary.dropna(subset="higher_order")["algorithm"])
        shown = {label: look for label, look in looks.items() if label in users}
        figure = partial(_shares, sweep, _column(results, "higher_order"), shown)
        caption = "The share of runs that needed higher-order Voronoi neighbours."
        yield gallery.add(figure, ["sweep", "higher-order"], caption)
    timed = bool((summary["seconds"] > 0).any())
    figure = partial(along, sweep, _column(results, "seconds"), looks, "Search time (s)", log=timed)
    yield gallery.add(figure, ["sweep", "time"], "The mean time of a search.")
    basis = " Each run's ranks are averaged over the scenarios first."
    yield from ranking(overall(results), ["sweep", "ranks"], looks, gallery, basis)


def _column(results: Results, name: str) -> Estimates:
    """One column of the summary, as estimates with no interval."""
    # The summary has no columns of these two names, so the interval's ends are NaN.
    return estimates_of(results, name, "no low", "no high")


def _scores(
    results: Results, sweep: SweepLayout, looks: Looks, gallery: Gallery
) -> Iterator[Block]:
    """The plots that put the scores of all the scenarios on one axis."""
    plan = results.plan
    figure = partial(along, sweep, estimates_of(results), looks, say.score_name(plan))
    yield gallery.add(figure, ["sweep", "score"], "Mean scores, with 95% intervals.")
    published = plan.study.published
    if published and published.baseline:
        yield _against(published.baseline, results, sweep, looks, gallery)
    if plan.bound and summarise(results)["bound"].notna().any():
        if plan.maximise:
            key, name, level = "gap", "Gap to the bound", 0
        else:
            key, name, level = "ratio", "Ratio to the optimum", 1
        figure = partial(along, sweep, _column(results, key), looks, name, level=level)
        yield gallery.add(figure, ["sweep", key], f"{name}, from the means over the runs.")


def _shares(sweep: SweepLayout, estimates: Estimates, looks: Looks) -> Figure:
    """Plot shares of the runs across the scenarios, on an axis from 0 to 1."""
    figure = along(sweep, estimates, looks, "Share of runs")
    for axes in figure.axes:
        if sweep.key:
            axes.set_ylim(0, 1.04)
        else:  # the scenarios are rows
            axes.set_xlim(0, 1.04)
    return figure


def _against(
    baseline: str, results: Results, sweep: SweepLayout, looks: Looks, gallery: Gallery
) -> Block:
    """The plot of paired differences in score from a paper's baseline.

    It shows the other settings of the baseline's algorithm if the study has any, or else all the
    other labels.
    """
    names = {entrant.label: entrant.name for entrant in results.plan.entrants}
    others = [label for label in names if label != baseline] or [baseline]
    shown = [label for label in others if names[label] == names[baseline]] or others

    def estimates(scenario: str) -> pd.DataFrame:
        scores = results.paired(scenario)
        gaps = [pd.Series(differences(scores[label], scores[baseline])) for label in shown]
        return pd.DataFrame([(each.mean(), *interval(each)) for each in gaps], shown)

    name = f"Difference from {short(baseline, 20)}"
    figure = partial(
        along, sweep, estimates, {label: looks[label] for label in shown}, name, level=0
    )
    caption = f"The mean paired difference in score from {baseline}, with 95% intervals."
    return gallery.add(figure, ["sweep", "difference"], caption)
