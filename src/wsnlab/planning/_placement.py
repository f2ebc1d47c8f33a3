"""`Placement`, which `wsnlab.place` and `wsnlab.audit` return."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from wsnlab._notebook import Display


@dataclass(frozen=True, eq=False)
class Placement:
    """The result of `place` or `audit`. `sensors` is placement.csv, and `files` all that it wrote.

    `score` is what `wsnlab.score` says of that file, on the study's own grid. `true_score` is the
    figure to rely on: it goes by the true area, or else by the finest grid that was checked.
    `cost` is the total of bill.csv, or None if the problem has no costs.

    Columns of placement.csv:
        sensor: The sensor's number, or its id in a file of starting positions.
        x, y: Its position in the site files' own coordinates. A site in degrees gets local metres,
            and `lon` and `lat` too.
        counts, type, radius, bearing, candidate, field_of_view, mast: These are given where they
            apply. `wsnlab score` reads them back, and works out again which sensors count.
        start_x, start_y, travel: These are given if `mobile` is a file. Up to 10,000 sensors are
            matched to the stops of their own type for the least total travel.

    sensors.csv has a row for every sensor, static ones included, with those columns and the
    following. A value that does not apply is blank.

    Columns of sensors.csv:
        id: Its name in your files. A placed sensor takes the name of its candidate site, or else
            its number. Names that would clash are told apart.
        role, kept: Whether it is "static" or "mobile", and whether `--keep` held it in place.
        loss: What the study's score would lose without it, with the rules applied again. Where the
            score is a cost or a hypervolume, this is the loss of coverage, and on `targets` the
            share of the targets. Where sensors overlap, their losses add up to less than the score.
            A relay's loss includes all that it links.
        own_share: The same on the basis of `true_score`, which is what the page shows.
        parent, hops: The next node on its route, and the number of links to a sink, or without a
            sink to its group's first sensor.
        cuts_off: How many other sensors would no longer count without it.
        order, cumulative: The order in which to buy the placed sensors, and the coverage after
            each. Each step takes the sensor that adds most for its price, after any relays that it
            needs.

    links.csv has every link, with the weakest first. Past 200,000 links, or 20,000 under radio, it
    has only each sensor's next hop.

    Columns of links.csv:
        from, to, length: The names of its ends, and its length in metres.
        margin: Under radio: the dB that it has to spare.
        route: Whether it is a sensor's next hop.
        near_limit: Whether it is within 1% of the range, or of the loss that the radio can bear.
            Such a link also gets a warning.

    Columns of demand.csv:
        id, weight: The name and the weight of a point, a line or a polygon.
        covered: True or false. For a line or a polygon, under a graded model and with capacities,
            it is a share.
        by: The nearest sensors that cover it, as many as it needs, with semicolons between them.
        file: Which file it comes from, if there are several.
        margin: Under radio, if the demand is all points: the dB that the strongest sensor has to
            spare there, which is negative if it is too weak, and blank if none is heard at all. A
            `degree` or a capacity may leave a point uncovered in spite of it.

    >>> placed = wsnlab.place(study, progress=False)
    >>> list(placed.sensors), placed.files[0].name
    (['sensor', 'x', 'y'], 'placement.csv')
    """

    sensors: pd.DataFrame
    score: float
    files: tuple[Path, ...]
    _account: str = field(repr=False)
    true_score: float = math.nan
    cost: float | None = None

    def _repr_html_(self) -> str:
        display = Display().text(self._account)
        for file in self.files:
            if file.suffix == ".png" and file.is_file():
                display.picture(file.read_bytes(), file.stem)
        return display.frame(self.sensors).text(f"The files are in {self.files[0].parent}.").html


def account_of(placement: Placement) -> str:
    """The summary that the command prints. As a member of `Placement`, it would be public."""
    return placement._account


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, passed on once the best so far is written."""

    def __init__(self, placement: Placement) -> None:
        super().__init__(f"the best placement so far is in {placement.files[0].parent}")
        self.placement = placement
