"""What `wsnlab place` writes of radio: maps of the signal and its servers, and links' profiles."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from wsnlab.analysis import draw_signal
from wsnlab.coverage import GridInstance
from wsnlab.coverage.signal import SignalMap, link_profile, margins_at, signal_map
from wsnlab.planning._outputs.geotiff import write_geotiff
from wsnlab.planning._outputs.roster import Roster
from wsnlab.sites import Site

SIGNAL_FILE, SERVERS_FILE = "signal.png", "servers.png"
_GEOTIFF_FILE = "signal.tif"
# The page draws the profiles of so many links, each on a canvas of this size with so many points.
_MOST_PROFILES, _WIDTH, _HEIGHT, _POINTS = 200, 320, 90, 160
_log = logging.getLogger("wsnlab")


class Drawing(NamedTuple):
    """A link's profile as the points of three SVG shapes, and its range of heights in metres."""

    ground: str
    zone: str
    line: str
    lowest: float
    highest: float


class LinkRow(NamedTuple):
    """A link between two named nodes. Its length is in metres, and its margin in dB."""

    source: str
    target: str
    length: float
    margin: float
    drawing: Drawing | None


@dataclass(frozen=True, eq=False)
class RadioOutputs:
    """The signal, if the coverage is by radio, and the links, if those are.

    Attributes:
        sensors, names: The position and the name of each sensor, the static ones first.
    """

    signal: SignalMap | None
    links: Sequence[LinkRow] | None
    sensors: np.ndarray
    names: Sequence[str]

    @classmethod
    def of(cls, roster: Roster, in_time: Callable[[], bool]) -> Self | None:
        """The outputs for a placement, or None if its instance has no radio."""
        instance, placement = roster.final.found.instance, roster.final.found.placement
        if not isinstance(instance, GridInstance):
            return None
        has_links = bool(instance.rules and instance.rules.link_radio)
        if not (instance.sensing.radio or has_links):
            return None
        signal = None
        if instance.sensing.radio and roster.sensors:
            signal = signal_map(instance, placement, in_time)
            if signal is None:
                _log.warning("There was no time for the maps of the signal.")
        links = _link_rows(roster, instance) if has_links else None
        return cls(signal, links, roster.xy[: roster.sensors], roster.names[: roster.sensors])

    def write(self, site: Site, folder: Path) -> tuple[Path, ...]:
        """Write the files that apply, and give their paths."""
        paths = []
        if self.signal:
            paths += [folder / SIGNAL_FILE, folder / SERVERS_FILE]
            draw_signal(self.signal, site, self.sensors, self.names, *paths)
            if find_spec("rasterio"):
                paths.append(folder / _GEOTIFF_FILE)
                write_geotiff(self.signal.dbm, self.signal.cell, site.frame, "dBm", paths[-1])
            else:
                _log.warning("%s was not written: that takes the gis extra.", _GEOTIFF_FILE)
        return tuple(paths)


def demand_margins(roster: Roster, in_time: Callable[[], bool]) -> np.ndarray | None:
    """The margin of the best signal at each row of demand, if a radio covers points alone."""
    found, service = roster.final.found, roster.review.service
    instance = found.instance
    if not (isinstance(instance, GridInstance) and instance.sensing.radio and service):
        return None
    if instance.has_shapes:
        return None
    margins = margins_at(instance, found.placement, service.positions, in_time)
    if margins is None:
        _log.warning("There was no time for the margins in demand.csv.")
    return margins


def _link_rows(roster: Roster, instance: GridInstance) -> list[LinkRow]:
    """The links, the weakest first."""
    links, network = roster.review.links, roster.review.connections.network
    assert links and links.margins is not None and network
    rows = []
    for rank, (one, other) in enumerate(links.pairs.tolist()):
        ends = network.nodes[one], network.nodes[other]
        profile = link_profile(instance, *ends) if rank < _MOST_PROFILES else None
        figures = float(links.lengths[rank]), float(links.margins[rank])
        drawing = None if profile is None else _drawing(profile)
        rows.append(LinkRow(roster.names[one], roster.names[other], *figures, drawing))
    return rows


def _drawing(profile: np.ndarray) -> Drawing:
    ground, line, fresnel = profile.T
    lowest = float(np.nanmin([ground, line - fresnel]))
    highest = max(float(np.nanmax([ground, line + fresnel])), lowest + 1)
    # Each point stands for a run of steps. The ground takes the highest, so that no peak is lost.
    firsts = np.unique(np.linspace(0, len(ground) - 1, _POINTS).astype(int))
    x = firsts / (len(ground) - 1) * _WIDTH
    peaks = np.nan_to_num(np.fmax.reduceat(ground, firsts), nan=lowest)

    def points(across: np.ndarray, heights: np.ndarray) -> str:
        y = _HEIGHT * (0.95 - 0.9 * (heights - lowest) / (highest - lowest))
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(across, y, strict=True))

    edges = np.append((line + fresnel)[firsts], (line - fresnel)[firsts][::-1])
    return Drawing(
        ground=f"0,{_HEIGHT} {points(x, peaks)} {_WIDTH},{_HEIGHT}",
        zone=points(np.append(x, x[::-1]), edges),
        line=points(x[[0, -1]], line[[0, -1]]),
        lowest=lowest,
        highest=highest,
    )
