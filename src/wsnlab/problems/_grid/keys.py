"""The keys of a study file's `[problem]` table, for coverage on a grid of cells.

They are Pydantic models, which check each value by itself. Lengths are metres and angles degrees.
"""

from typing import Annotated, Any

from pydantic import Field, field_validator

from wsnlab._limits import MAX_SENSORS
from wsnlab.coverage import EnergyModel
from wsnlab.problems._coverage_keys import CoverageKeys, View
from wsnlab.problems._goals import GoalKeys
from wsnlab.problems._keys import AS_WRITTEN, FileKey, MoneyKeys, count_or_file
from wsnlab.problems._own_functions import MEASURES
from wsnlab.problems._radio_keys import SAME_RADIO, RadioKeys
from wsnlab.schema import NotNegative, Number, Positive, SettingError, Table, folded

Gap = Annotated[NotNegative, Field(le=1e8)]
_DEFAULT_ENERGY = EnergyModel()


class Energy(Table):
    """The table `[problem.energy]` has the constants of the measure `lifetime`.

    They are those of the usual first-order radio model.
    """

    battery: Positive = _DEFAULT_ENERGY.battery
    """The joules in each sensor."""
    bits: Positive = _DEFAULT_ENERGY.bits
    """The bits in a packet."""
    send: Positive = _DEFAULT_ENERGY.send
    """The joules that it takes to send a bit, whatever the distance."""
    receive: NotNegative = _DEFAULT_ENERGY.receive
    """The joules that it takes to receive a bit."""
    free_space: NotNegative = _DEFAULT_ENERGY.free_space
    """Sending a bit over the distance d takes this many joules more, times d²."""
    multipath: NotNegative = _DEFAULT_ENERGY.multipath
    """From the `crossover` on, it takes this many times d⁴ instead."""
    crossover: NotNegative = _DEFAULT_ENERGY.crossover
    """The distance at which `multipath` takes over from `free_space`."""


class Circle(Table):
    """Each `[[problem.obstacle]]` or `[[problem.preferred]]` is a circle on the field.

    Its centre is in the coordinates that exports use: the site files' own, or local metres for a
    site in degrees. On a georeferenced site, numbers that lie at the field as longitude and
    latitude, in either order, are read as those, with a warning. A circle that misses the field
    gets a warning too.
    """

    x: Number
    """The centre's x."""
    y: Number
    """The centre's y."""
    radius: Positive
    """The radius, always in metres."""
    weight: Positive = 1.0
    """For a preferred area: how many times each of its cells counts."""


class GridKeys(GoalKeys, MoneyKeys, CoverageKeys):
    """The keys of the `[problem]` table that `area` and `terrain` share."""

    boundary: FileKey | None = None
    """A file of the polygons that must be covered. Counted sensors are scattered over that ground
    alone.
    """
    obstacles: FileKey | None = None
    """A file of polygons that need no cover and hold no mobile sensor. They block sensing only if
    they are `walls` too.
    """
    obstacle: tuple[Circle, ...] = ()
    """A table for each circular obstacle."""
    preferred: tuple[Circle, ...] = ()
    """A table for each circle whose ground weighs more."""

    field_of_view: View | None = None
    """The angle, in degrees, within which a sensor detects: half of it on either side of its
    *bearing*, which is clockwise from north. Its own position is always in view. By default a
    sensor detects all round.
    """
    walls: FileKey | None = None
    """A file of lines or polygons that block sight, or that weaken a radio's signal."""

    radio: RadioKeys | None = None
    """A link budget, which takes the place of `radius`."""

    allowed: FileKey | None = None
    """A file of the polygons or lines on which mobile sensors may stand. They are independent of
    what must be covered, and may lie outside the boundary. Obstacles are cut out of them, but a
    polygon that lies over 75% on obstacles is taken for a roof, with a warning.
    """
    setback: Gap = 0.0
    """The least distance from a mobile sensor to an obstacle. It does not apply on such a roof."""
    candidates: Annotated[int | str, count_or_file(1, MAX_SENSORS), AS_WRITTEN] | None = None
    """The only points at which mobile sensors may stand: a file, or a count of points that are
    drawn anew in each run. Each sensor goes to the nearest, or in a tie the first, and takes any
    `radius` and `mast` that the point has. Several on one spot are set 1 µm apart, so that each can
    hold a sensor. They override `obstacles`, so a pole on a building is allowed. Those outside
    `allowed`, within a `setback` or out of reach of the site are skipped, with a warning.
    """
    travel: Gap | None = None
    """The furthest that a sensor may end from its start. A position beyond is pulled straight back
    to that distance, or nearer if a sensor may not stand there. Counted sensors then start at
    random. With 0 and a field of view, sensors only turn.
    """

    spacing: Gap = 0.0
    """The least distance from a mobile sensor to any other sensor."""
    link_sight: bool = False
    """Whether a link needs a line of sight, from eye to eye, past terrain and walls."""
    energy: Energy = Energy()
    """The constants of the measure `lifetime`."""

    @field_validator("objective", "pareto", mode="before")
    @classmethod
    def _built_in_measures_in_any_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        table = {}
        for key, value in given.items():
            name = folded(key) if folded(key) in MEASURES else key
            if name in table:
                raise SettingError("is given twice", key)
            table[name] = value
        return table

    @property
    def aimed(self) -> bool:
        """Whether the keys give any mobile sensor a field of view."""
        return bool(
            self.field_of_view or any(sensor_type.field_of_view for sensor_type in self.sensor)
        )

    @property
    def radios(self) -> dict[str, RadioKeys]:
        """The link budgets that there are, by their keys, "radio" and "link"."""
        tables = {"radio": self.radio, "link": self.radio if self.link == SAME_RADIO else self.link}
        return {key: table for key, table in tables.items() if isinstance(table, RadioKeys)}

    @property
    def buys(self) -> bool:
        """Whether the search decides how many sensors of each type there are."""
        lacks_count = any(sensor_type.count is None for sensor_type in self.sensor)
        return self.spend is not None or self.required is not None or lacks_count

    @property
    def mentions_money(self) -> bool:
        """Whether the keys give a cost, a capacity, `spend` or `required`."""
        amounts = [amount for each in self.sensor for amount in (each.cost, each.capacity)]
        return any(amount is not None for amount in (self.spend, self.required, *amounts))
