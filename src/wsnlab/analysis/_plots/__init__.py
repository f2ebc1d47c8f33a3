"""The pictures. The modules beside this one import matplotlib, so they are imported when used."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wsnlab.analysis._files import replacing
from wsnlab.analysis._results import Results
from wsnlab.analysis._selection import sensitivities
from wsnlab.problems import Measure
from wsnlab.search import Front, Instance
from wsnlab.sites import Site
from wsnlab.studies import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wsnlab.coverage.signal import SignalMap


def draw_placement(
    scenario: Scenario,
    instance: Instance,
    placement: np.ndarray,
    path: Path,
    names: Sequence[object] = (),
    types: Sequence[str] = (),
    kept: np.ndarray | None = None,
) -> None:
    """Write one PNG map of a placement, with an arrow from each sensor's start if it has one."""
    from wsnlab.analysis._plots.maps import site_map
    from wsnlab.analysis._plots.style import rendered, styled

    with styled(), replacing(path) as file:
        figure = site_map(scenario, instance, placement, names, types, kept)
        file.write(rendered(figure, "png", dpi=170))


def draw_front(scenario: Scenario, front: Front, chosen: int, path: Path) -> None:
    """Write a PNG of one front, with the point of that index marked."""
    from wsnlab.analysis._plots.fronts import one_front
    from wsnlab.analysis._plots.style import rendered, styled

    with styled(), replacing(path) as file:
        file.write(rendered(one_front(front, scenario, chosen), "png", dpi=140))


def draw_spending(
    curve: np.ndarray, plan: tuple[float, float], benefit: Measure, path: Path
) -> None:
    """Write a PNG of a curve with rows of a cost and a benefit, with a plan's two marked."""
    from wsnlab.analysis._plots.spending import spending_chart
    from wsnlab.analysis._plots.style import rendered, styled

    with styled(), replacing(path) as file:
        file.write(rendered(spending_chart(curve, plan, benefit), "png", dpi=150))


def draw_signal(
    signal: "SignalMap",
    site: Site,
    sensors: np.ndarray,
    names: Sequence[str],
    levels: Path,
    servers: Path,
) -> None:
    """Write two PNG maps: of the best signal to `levels`, and of its senders to `servers`."""
    from wsnlab.analysis._plots.signal import servers_figure, signal_figure
    from wsnlab.analysis._plots.style import rendered, styled

    for figure, path in ((signal_figure, levels), (servers_figure, servers)):
        with styled(), replacing(path) as file:
            file.write(rendered(figure(signal, site, sensors, names), "png", dpi=140))


def draw_fit(
    distances: np.ndarray,
    levels: np.ndarray,
    at_one_metre: float,
    exponent: float,
    spread: float,
    path: Path,
) -> None:
    """Write a PNG of a survey's levels against their distances, with a fitted law."""
    from wsnlab.analysis._plots.signal import fit_figure
    from wsnlab.analysis._plots.style import rendered, styled

    with styled(), replacing(path) as file:
        figure = fit_figure(distances, levels, at_one_metre, exponent, spread)
        file.write(rendered(figure, "png", dpi=150))


def placement_figure(scenario: Scenario, instance: Instance, placement: np.ndarray) -> "Figure":
    """The map of a placement, as a figure for the user to keep."""
    from wsnlab.analysis._plots.maps import site_map

    return _finished(lambda: site_map(scenario, instance, placement))


def figure_of(
    results: Results, what: str, scenario: str | None, algorithm: str | None, run: int | None
) -> "Figure":
    """One of the report's pictures by its name, for the user to keep. Raises `InputError`."""
    from wsnlab.analysis._plots.catalogue import Request

    return _finished(Request(results, what, scenario, algorithm, run).figure)


def headline(results: Results) -> bytes:
    """The one picture that says most about a study, as a PNG."""
    from wsnlab.analysis._plots.catalogue import Request
    from wsnlab.analysis._plots.style import rendered, styled

    plan = results.plan
    if any(sensitivities(plan)):
        what = "sensitivity"
    elif plan.scenarios[0].kind.tradeoff:
        what = "front"
    elif len(plan.scenarios) > 1:
        what = "sweep"
    else:
        what = "scores"
    with styled():
        return rendered(Request(results, what).figure(), "png")


def _finished(draw: Callable[[], "Figure"]) -> "Figure":
    """Make a figure in our style, and lay it out while that style holds.

    Ticks are made when they are first drawn, which must be in our style too.
    """
    from wsnlab.analysis._plots.style import styled

    with styled():
        figure = draw()
        figure.draw_without_rendering()
    return figure
