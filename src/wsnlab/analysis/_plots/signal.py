"""The pictures of radio: the best signal, the sensor that serves each place, and a survey's fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from matplotlib.ticker import StrMethodFormatter

from wsnlab.analysis._plots.labels import label_axes, name_sensors
from wsnlab.analysis._plots.style import INK, sheet
from wsnlab.coverage.signal import SignalMap
from wsnlab.problems.layers import BLUE, ORANGE
from wsnlab.sites import Site

_TOO_WEAK, _MOST_READINGS = "#d9d9d9", 20_000


def signal_figure(
    signal: SignalMap, site: Site, sensors: np.ndarray, names: Sequence[str]
) -> Figure:
    """The best signal at each place. Grey is too weak to be covered."""
    figure, axes = _field(site, "The best signal")
    heard = signal.dbm[signal.dbm >= signal.least]
    strongest = max(np.percentile(heard, 99.5) if len(heard) else -np.inf, signal.least + 10)
    colours = colormaps["viridis"].with_extremes(under=_TOO_WEAK)
    image = _show(axes, signal, signal.dbm, cmap=colours, norm=Normalize(signal.least, strongest))
    bar = figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.035, 1)), extend="both")
    bar.set_label(f"Median level (dBm). Covered from {signal.least:.1f}")
    _mark(axes, site, sensors, names)
    return figure


def servers_figure(
    signal: SignalMap, site: Site, sensors: np.ndarray, names: Sequence[str]
) -> Figure:
    """Each covered place in the colour of the sensor that is strongest there."""
    figure, axes = _field(site, "The sensor that serves each place")
    palette = np.delete(colormaps["tab20"](np.arange(20)), [14, 15], axis=0)  # without its greys
    palette = np.vstack([palette[1::2], palette[::2]])
    picture = palette[signal.servers % len(palette)]
    picture[~(signal.dbm >= signal.least)] = 0.85, 0.85, 0.85, 1.0
    picture[np.isnan(signal.dbm)] = 0.0
    _show(axes, signal, picture)
    _mark(axes, site, sensors, names, palette[np.arange(len(sensors)) % len(palette)])
    key = Patch(fc=_TOO_WEAK, label="too weak")
    axes.legend(handles=[key], loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, handlelength=1)
    return figure


def fit_figure(
    distances: np.ndarray, levels: np.ndarray, at_one_metre: float, exponent: float, spread: float
) -> Figure:
    """A survey's readings against their distances, with the fitted line and its deviation."""
    figure, (axes,) = sheet(panel=(5.2, 3.3), top=0.4)
    shown = slice(None, None, 1 + len(levels) // _MOST_READINGS)
    opacity = min(1.0, max(0.1, 150 / len(levels[shown])))
    axes.plot(distances[shown], levels[shown], ".", color=BLUE, ms=4, alpha=opacity, mew=0)
    ends = np.array([distances.min(), distances.max()])
    line = at_one_metre - 10 * exponent * np.log10(ends)
    label = f"exponent {exponent:.2f}, {at_one_metre:.1f} dBm at 1 m"
    axes.plot(ends, line, color=ORANGE, label=label)
    band: dict[str, Any] = {"color": ORANGE, "alpha": 0.15, "lw": 0, "label": f"± {spread:.1f} dB"}
    axes.fill_between(ends, line - spread, line + spread, **band)
    axes.set(xscale="log", xlabel="Distance (m)", ylabel="Received level (dBm)")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.set_title(f"{len(levels):,} readings, and the fitted law")
    axes.legend(loc="lower left")
    return figure


def _field(site: Site, title: str) -> tuple[Figure, Axes]:
    sides = np.array([site.width, site.height])
    width, height = 5.6 * np.maximum(sides / sides.max(), 0.4)
    figure, (axes,) = sheet(panel=(width, height), left=0.85, right=1.15, top=0.45)
    axes.set_title(title)
    label_axes(axes, site)
    axes.grid(False)
    axes.spines[:].set_visible(True)
    return figure, axes


def _show(axes: Axes, signal: SignalMap, picture: np.ndarray, **colours: Any) -> AxesImage:
    rows, columns = signal.dbm.shape
    extent = 0, columns * signal.cell, 0, rows * signal.cell
    return axes.imshow(picture, origin="lower", extent=extent, interpolation="nearest", **colours)


def _mark(
    axes: Axes, site: Site, sensors: np.ndarray, names: Sequence[str], colours: Any = "white"
) -> None:
    """Draw the walls and the sensors, with their names if they are few."""
    if site.walls is not None:
        axes.add_collection(LineCollection(list(site.walls.reshape(-1, 2, 2)), colors=INK, lw=0.8))
    x, y = sensors.T
    axes.scatter(x, y, s=26, color=colours, edgecolors=INK, zorder=4, clip_on=False)
    axes.set(xlim=(0, site.width), ylim=(0, site.height))
    name_sensors(axes, sensors, names)
