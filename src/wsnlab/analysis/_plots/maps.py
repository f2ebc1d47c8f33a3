"""Maps: a site with its placement, and one trial from before to after."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from wsnlab._wording import counted
from wsnlab.algorithms import first_steps
from wsnlab.analysis._plots.field import DETECTION, UNCOVERED, draw_arrows, draw_field
from wsnlab.analysis._plots.labels import label_axes, name_sensors
from wsnlab.analysis._plots.solutions import has_own_plot, solution_figure, trial_solution
from wsnlab.analysis._plots.style import GREY, INK, sheet, short
from wsnlab.analysis._selection import outcome_of
from wsnlab.problems import Mapped
from wsnlab.problems.layers import Cover, Layer
from wsnlab.search import STAGES, Budget, Instance
from wsnlab.studies import Group, Scenario, Trial, seed_for


@dataclass(frozen=True, eq=False)
class _Stage:
    """One panel of a trial's map: the placement at one point of the search."""

    title: str
    placement: np.ndarray


def site_map(
    scenario: Scenario,
    instance: Instance,
    placement: np.ndarray,
    names: Sequence[Any] = (),
    types: Sequence[str] = (),
    kept: np.ndarray | None = None,
) -> Figure:
    """One large map with axes in metres, each sensor's name or number, and any `types`.

    The sensors in the mask `kept` get a ring.
    """
    kind = scenario.kind
    if has_own_plot(kind) or not isinstance(kind, Mapped):
        return solution_figure(scenario, instance, placement)
    site = scenario.site
    width, height = _panel_size(scenario, 7.5)
    side = max(0.0, (6.5 - width) / 2)
    bottom = 1.15
    if instance.scene.beyond_equal_discs:  # its legend is longer
        bottom += 0.1
    figure, (axes,) = sheet(
        panel=(width, height),
        left=0.85 + side,
        right=0.35 + side,
        top=0.5,
        bottom=bottom,
    )
    layers = list(kind.layers(instance, placement))
    draw_field(
        axes, site, instance.scene, layers, placement, pixels=1300, size=7, moves=True, types=types
    )
    if kept is not None and kept.any():
        (rings,) = axes.plot(*placement[kept, :2].T, "o", ms=12, mfc="none", mec=INK, mew=1)
        rings.set(label="kept", zorder=4, clip_on=False)
    name_sensors(axes, placement[:, :2], names or range(1, len(placement) + 1))
    label_axes(axes, site)
    sensors = counted(len(placement), "new sensor" if len(instance.scene.static) else "sensor")
    title = f"{sensors} {kind.ranges(instance, placement)}: {kind.caption(instance, placement)}"
    if not len(placement) and len(instance.scene.static):
        title = f"The static sensors alone: {kind.caption(instance, placement)}"
    axes.set_title(title, fontsize=11, pad=10)
    _add_legend(figure, axes, layers, columns=4)
    return figure


def trial_map(group: Group, trial: Trial) -> Figure:
    """A trial's field before the search, on the way and after."""
    scenario, entrant, kind = group.scenario, group.entrant, group.scenario.kind
    if has_own_plot(kind) or not isinstance(kind, Mapped):
        return trial_solution(group, trial, outcome_of(scenario, trial))
    instance = scenario.instance(group.seed, trial.run)
    stages = list(_stages(group, trial, instance))
    width, height = _panel_size(scenario, 2.5 if len(stages) > 1 else 3.2)
    side = max(0.15, (3.5 - len(stages) * width) / 2)
    margins: dict[str, Any] = {"left": side, "right": side, "top": 0.62, "bottom": 0.4}
    legend_columns = 10
    if instance.scene.beyond_equal_discs:  # its legend is longer
        margins["bottom"] += 0.3
        legend_columns = 6 if len(stages) > 1 else 3
    gap = max(0.12, 2.1 - width)
    figure, panels = sheet(len(stages), columns=4, panel=(width, height), gap=(gap, 0), **margins)
    for axes, stage in zip(panels, stages, strict=True):
        last = stage is stages[-1]
        placement = stage.placement
        layers = list(kind.layers(instance, placement))
        draw_field(
            axes,
            scenario.site,
            instance.scene,
            layers,
            placement,
            pixels=280,
            size=4.5,
            moves=last,
            counting=kind.counting(instance, placement),
        )
        if entrant.name == "virtual-force":
            parameters = entrant.in_scenario(scenario.name).parameters
            steps = first_steps(instance, parameters, placement)
            longest = np.hypot(*steps.T).max() or 1.0
            draw_arrows(axes, placement, steps * 1.5 * kind.radius / longest)
        outcome = _outcome(scenario, trial) if last else kind.caption(instance, placement)
        axes.set(xticks=[], yticks=[])
        axes.set_title(": ".join(filter(None, (stage.title, outcome))), fontsize=8.5)
    size = f"{scenario.site.width:,.5g} \u00d7 {scenario.site.height:,.5g} m"
    heading = f"{short(entrant.label, 24)}, run {trial.run}, {size}"
    figure.suptitle(heading, y=1 - 0.1 / figure.get_figheight(), fontsize=9.5, weight="bold")
    _add_legend(figure, panels[-1], layers, columns=legend_columns)
    return figure


def _stages(group: Group, trial: Trial, instance: Instance) -> Iterator[_Stage]:
    """The placements to show of a trial: its start, any kept on the way, and its last."""
    final = np.asarray(trial.placement)
    if not instance.scene.positional:
        yield _Stage("", final)
        return
    if group.entrant.name == "virtual-force" or (len(instance.scene.start) and final.shape[1] > 2):
        first = instance.evaluator(Budget(1), seed_for(group.seed, trial.run, "starts")).starts(1)
        yield _Stage("Start", instance.placement(first[0]))
    else:
        yield _Stage("Before", instance.scene.start)
    if trial.stages is not None and trial.evaluations > 1:
        for share, placement in zip(STAGES, trial.stages, strict=False):
            yield _Stage(f"At {share:.0%}", placement)
    yield _Stage("Knee" if trial.front else "After", final)


def _outcome(scenario: Scenario, trial: Trial) -> str:
    """What a trial ended with, from its record, since a stored study lacks its plug-ins."""
    if trial.violation:
        return outcome_of(scenario, trial)
    first = scenario.kind.measures[0]
    text = first.phrase.format(trial.measures.get(first.name, trial.score))
    own = scenario.measure.phrase.format(trial.score)
    return f"{text}, {own}" if scenario.kind.objective and not trial.front else text


def _panel_size(scenario: Scenario, longest: float) -> tuple[float, float]:
    """The field's shape in inches, though never a sliver."""
    sides = np.array([scenario.site.width, scenario.site.height])
    width, height = longest * np.maximum(sides / sides.max(), 0.25)
    return width, height


def _add_legend(figure: Figure, axes: Axes, layers: Sequence[Layer], columns: int) -> None:
    """Add a legend below: what `axes` has labelled, and the shades of coverage."""
    handles, names = axes.get_legend_handles_labels()
    entries: dict[str, Artist] = dict(zip(names, handles, strict=True))
    for cover in (layer for layer in layers if isinstance(layer, Cover)):
        least = cover.least
        shades = {"covered": 1.0}
        if cover.soft:
            shades = {f"p = {p:.2g}": p for p in (1.0, round((1 + least) / 2, 2), max(least, 0.01))}
        entries |= {name: Patch(fc=DETECTION(p), ec=GREY, lw=0.4) for name, p in shades.items()}
        entries["not covered"] = Patch(fc=UNCOVERED, ec=GREY, lw=0.4)
    spacing = {"handlelength": 1.2, "handletextpad": 0.5, "columnspacing": 1.2}
    figure.legend(
        entries.values(), entries, loc="lower center", ncols=columns, fontsize=8, **spacing
    )
