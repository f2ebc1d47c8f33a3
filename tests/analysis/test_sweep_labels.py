"""The labels that a sweep of parameters makes stay readable, in sentences and on axes."""

import itertools

import numpy as np
import pandas as pd
import pytest

from wsnlab.analysis import digest
from wsnlab.analysis._plots.paper import charts
from wsnlab.analysis._plots.paper.column import SETTINGS
from wsnlab.analysis._plots.style import sheet, short, styled
from wsnlab.analysis._plots.sweep import mark_values

LABELS = [f"abc, colony_size={size}, limit={limit}" for size in (10, 20) for limit in (10, 100)]


def overprinted(axis):
    axis.figure.draw_without_rendering()
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
    boxes = [label.get_window_extent() for at, label in ticks if low <= at <= high]
    assert len(boxes) > 1
    return any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_sentences_quote_labels_that_have_commas(results_of):
    (verdict,) = digest(results_of(dict.fromkeys(LABELS, (0.5, 0.6)))).verdicts
    assert verdict.startswith(f'"{LABELS[0]}", "{LABELS[1]}", "{LABELS[2]}" and "{LABELS[3]}" tie')


def test_shortened_labels_keep_their_values():
    assert short("abc, colony_size=10, limit=1000", 28) == "abc, colony_…=10, limit=1000"
    assert len({short(label, 20) for label in LABELS}) == len(LABELS)


@pytest.mark.parametrize(
    "values", [np.arange(1, 10) / 1000, np.arange(1, 9) * 125_000.0, [0.0125, 0.025, 0.05, 0.15]]
)
def test_values_along_an_axis_do_not_overprint(values):
    with styled():
        _, (axes,) = sheet(panel=(2.6, 2.5))
        axes.plot(values, values)
        mark_values(axes, list(values))
        assert not overprinted(axes.xaxis)


@pytest.mark.parametrize("count", [4, 30, 64])
def test_a_papers_rows_do_not_overprint(results_of, count):
    plan = results_of({"abc": (0.5, 0.6)}).plan
    finals = pd.DataFrame({f"abc, colony_size=100, limit={n}": (0.5, 0.6) for n in range(count)})
    with styled(SETTINGS):
        assert not overprinted(charts.scores(finals, plan, np.nan).axes[0].yaxis)
