"""The files that `wsnlab place` writes: the placement as a table and maps, and its coverage gaps.

docs/real-sites.md describes each of them.
"""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd

from wsnlab.analysis import coordinates, draw_placement, write_csv, write_geojson
from wsnlab.planning._clock import Clock
from wsnlab.planning._outputs.gaps import Gaps, write_gaps
from wsnlab.planning._outputs.kml import write_kml
from wsnlab.planning._outputs.money import Spending
from wsnlab.planning._outputs.page import write_page
from wsnlab.planning._outputs.radio import RadioOutputs
from wsnlab.planning._outputs.sheet import sheet_of
from wsnlab.problems import Placeable
from wsnlab.problems.layers import Cover, Dots
from wsnlab.search import Instance
from wsnlab.studies import Scenario

_NAMES = (
    *("placement.csv", "placement.geojson", "placement.png"),
    *("placement.kml", "gaps.geojson", "placement.html"),
)


def load_libraries() -> None:
    """Import the libraries that the outputs need, for a caller who has to wait anyway."""
    for name in ("jinja2", "matplotlib.figure", "matplotlib.backends.backend_agg", "scipy.ndimage"):
        importlib.import_module(name)


def write_outputs(
    title: str,
    account: str,
    scenario: Scenario,
    instance: Instance,
    placement: np.ndarray,
    table: pd.DataFrame,
    spending: Spending | None,
    folder: Path,
    clock: Clock,
) -> tuple[Path, ...]:
    """Write the files that apply into an empty folder, and give their paths, the table first.

    `title` heads the maps, `account` is the result in words, and `table` has the rows of
    placement.csv. Each sensor's own share of the coverage can be slow to work out, and is left
    blank once the `clock`'s limit has passed, and the maps of a signal are left out once its
    overtime has. The files of any `spending` are in the folder already.
    """
    csv, geojson, png, kml, gaps_file, page = paths = [folder / name for name in _NAMES]
    site, frame = scenario.site, scenario.site.frame
    write_csv(table, csv)
    write_geojson(table, frame, placement[:, :2], geojson)
    layers, size = (
        list(scenario.kind_as(Placeable).layers(instance, placement)),
        (site.width, site.height),
    )
    gaps = next((Gaps.of(layer, size) for layer in layers if isinstance(layer, Cover)), None)
    radio = RadioOutputs.of(
        instance, placement, list(table["sensor"]), lambda: clock.now < clock.last_chance
    )
    sheet = sheet_of(
        title, account, scenario, instance, placement, table, layers, gaps, lambda: clock.in_time
    )
    if frame.crs:
        write_kml(sheet, kml)
    if gaps:
        write_gaps(gaps, frame, gaps_file)
    for layer in layers:
        if isinstance(layer, Dots) and layer.missed is not None:
            missed = coordinates(frame, layer.xy).assign(weight=layer.missed)
            write_geojson(missed, frame, layer.xy, gaps_file)
    radio_files = radio.write(site, folder) if radio else ()
    write_page(sheet, spending, radio, page)
    draw_placement(scenario, instance, placement, png, list(table["sensor"]))
    return tuple(path for path in paths if path.exists()) + radio_files
