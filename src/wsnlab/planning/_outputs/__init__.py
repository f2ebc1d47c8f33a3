"""The files that `place` and `audit` write: the placement as tables and maps, and its gaps.

docs/reference/placement-files.md describes each of them.
"""

import importlib
from pathlib import Path

from wsnlab.analysis import draw_placement, write_csv, write_geojson
from wsnlab.planning._clock import Clock
from wsnlab.planning._outputs.demand_gaps import write_demand_gaps
from wsnlab.planning._outputs.gaps import Gaps, write_gaps
from wsnlab.planning._outputs.kml import write_kml
from wsnlab.planning._outputs.money import Spending
from wsnlab.planning._outputs.page import write_page
from wsnlab.planning._outputs.radio import RadioOutputs, demand_margins
from wsnlab.planning._outputs.roster import Roster
from wsnlab.planning._outputs.sheet import Heading, sheet_of
from wsnlab.problems import Placeable
from wsnlab.problems.layers import Cover

_NAMES = (
    *("placement.csv", "placement.geojson", "placement.png", "placement.kml"),
    *("sensors.csv", "links.csv", "demand.csv", "gaps.geojson", "placement.html"),
)


def load_libraries() -> None:
    """Import the libraries that the outputs need, for a caller who has to wait anyway."""
    for name in ("jinja2", "matplotlib.figure", "matplotlib.backends.backend_agg", "scipy.ndimage"):
        importlib.import_module(name)


def write_outputs(
    heading: Heading, roster: Roster, spending: Spending | None, folder: Path, clock: Clock
) -> tuple[Path, ...]:
    """Write the files that apply into an empty folder, and give their paths, placement.csv first.

    The maps of a signal are left out once the `clock`'s overtime has passed. The files of any
    `spending` are in the folder already.
    """
    paths = [folder / name for name in _NAMES]
    csv, geojson, png, kml, sensors, links, demand, gaps_file, page = paths
    scenario, review, found = roster.scenario, roster.review, roster.final.found
    site, instance, placement = scenario.site, found.instance, found.placement

    def in_time() -> bool:
        return clock.now < clock.last_chance

    write_csv(roster.table, csv)
    write_geojson(roster.table, site.frame, placement[:, :2], geojson)
    write_csv(roster.sensors_table(), sensors)
    if review.links:
        write_csv(roster.links_table(), links)
    if review.service:
        write_csv(roster.demand_table(demand_margins(roster, in_time)), demand)
        write_demand_gaps(review.service, roster.demand_ids, site.frame, gaps_file)
    layers = list(scenario.kind_as(Placeable).layers(instance, placement))
    size = site.width, site.height
    gaps = next((Gaps.of(layer, size) for layer in layers if isinstance(layer, Cover)), None)
    if gaps:
        write_gaps(gaps, site.frame, gaps_file)
    radio = RadioOutputs.of(roster, in_time)
    radio_files = radio.write(site, folder) if radio else ()
    sheet = sheet_of(heading, roster, layers, gaps)
    if site.frame.crs:
        write_kml(sheet, kml)
    write_page(sheet, roster, spending, radio, page)
    types = [*roster.table.get("type", ())]
    draw_placement(
        scenario, instance, placement, png, roster.placed_names, types, roster.final.kept
    )
    return tuple(path for path in paths if path.exists()) + radio_files
