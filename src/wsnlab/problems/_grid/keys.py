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
    """The `[problem.energy]` table, whose keys are the members of `EnergyModel`."""

    battery: Positive = _DEFAULT_ENERGY.battery
    bits: Positive = _DEFAULT_ENERGY.bits
    send: Positive = _DEFAULT_ENERGY.send
    receive: NotNegative = _DEFAULT_ENERGY.receive
    free_space: NotNegative = _DEFAULT_ENERGY.free_space
    multipath: NotNegative = _DEFAULT_ENERGY.multipath
    crossover: NotNegative = _DEFAULT_ENERGY.crossover


class Circle(Table):
    """An obstacle or a preferred area."""

    x: Number
    y: Number
    radius: Positive
    weight: Positive = 1.0


class GridKeys(GoalKeys, MoneyKeys, CoverageKeys):
    """The keys of the `[problem]` table that `area` and `terrain` share."""

    # The ground to cover: files of polygons, and circles that are left out or weigh more.
    boundary: FileKey | None = None
    obstacles: FileKey | None = None
    obstacle: tuple[Circle, ...] = ()
    preferred: tuple[Circle, ...] = ()

    # The mobile sensors' angle of view, and lines that block sight.
    field_of_view: View | None = None
    walls: FileKey | None = None

    # A link budget, in place of the radius.
    radio: RadioKeys | None = None

    # Where mobile sensors may stand: on these polygons, this far from obstacles, on these sites or
    # so many random ones, and no further than this from their starts.
    allowed: FileKey | None = None
    setback: Gap = 0.0
    candidates: Annotated[int | str, count_or_file(1, MAX_SENSORS), AS_WRITTEN] | None = None
    travel: Gap | None = None

    # The network: the least distance between sensors, whether a link needs a line of sight, and the
    # radio's use of energy.
    spacing: Gap = 0.0
    link_sight: bool = False
    energy: Energy = Energy()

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
