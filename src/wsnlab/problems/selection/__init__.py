"""The `selection` problem: choose sites from a table of what each does for each point.

It has no geometry, so the table may come from any other tool. `Selection` declares this kind of
problem. Its bases document the methods that it overrides.

The instance is imported when it is wanted, since it needs SciPy's sparse arrays.
"""

import functools
import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from wsnlab.problems._capabilities.bounded import Bounded
from wsnlab.problems._capabilities.plotted import Plotted
from wsnlab.problems._capabilities.searchable import BillLine, Remainder
from wsnlab.problems._capabilities.tabulated import Tabulated
from wsnlab.problems._keys import Degree, FileKey, MoneyKeys, ReadingKeys
from wsnlab.problems._kind import Seeds, require
from wsnlab.problems._measure import COST, COVERAGE, Measure
from wsnlab.problems._parts import Parts
from wsnlab.problems._search_plan import TABLE_SOLVER
from wsnlab.problems.selection._picture import draw_choice
from wsnlab.schema import Number, SettingError, Whole
from wsnlab.search import Bound
from wsnlab.sites import Site

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from wsnlab.problems.selection.instance import SelectionInstance

IMPACT = Measure("impact", "mean impact", "lower", decimals=None, phrase="mean impact {:.6g}")
# The summary of `place` names at most so many sites.
_MOST_NAMED = 12
_log = logging.getLogger("wsnlab")


class SelectionKeys(MoneyKeys, ReadingKeys):
    """In a `selection` problem, sites are chosen from a table of what each does for each point.

    It has no field. docs/how-to/choose-from-a-table.md has an example, and the three questions that
    it can ask.

    A choice is infeasible if it passes `choose` or `spend`, covers less than `required`, or leaves
    a point with neither a value nor `missed`. Fixed sites are in every choice, and count towards
    `choose` and `spend`. With capacities, the coverage is the weight that can be served. An
    algorithm's variable is `chosen`, a bit for each site, in the order of `sites` or else of their
    first rows in the table.

    Each file may be delimited text, a workbook or the attributes of a GIS file. Ids are text, so 7
    and 007 differ. If `sites` or `points` is given, an id in the table that it lacks is an error. A
    row may be repeated if its values are the same, so one long file can serve as both `table` and
    `points`. A list of `columns` is in the order given here.
    """

    table: FileKey | None = None
    """A file with the columns `site`, `point` and perhaps `value`. A pair that is missing is out of
    reach, as is one whose value is blank or `inf`.
    """
    sites: FileKey | None = None
    """An optional file with the column `id`, and perhaps `cost` (by default 1), `fixed` (false) and
    `capacity`.
    """
    points: FileKey | None = None
    """An optional file with the column `id`, and perhaps `weight` (by default 1) and `missed`,
    which is a point's value if no chosen site reaches it.
    """

    within: Number | None = None
    """A site covers a point if their value is at most this."""
    choose: Annotated[Whole, Field(ge=0)] | None = None
    """The most sites that may be chosen."""
    degree: Degree = 1
    """How many sites must cover a point."""


class Selection(Tabulated[SelectionKeys], Bounded[SelectionKeys], Plotted[SelectionKeys]):
    """The best cover, the cheapest cover, or the least mean impact, by a choice of sites."""

    name = "selection"
    table = SelectionKeys
    measures: tuple[Measure, ...] = (COVERAGE, COST)
    examples = ()
    encoded_as = "a bit for each site"
    planner = TABLE_SOLVER

    def __init__(self, keys: SelectionKeys, site: Site, parts: Parts | None = None) -> None:
        super().__init__(keys, site, parts)
        if keys.required is not None:
            self.measures = COST, COVERAGE
        elif site.pair_values is not None and keys.within is None:
            self.measures = IMPACT, COST

    # The keys and the tables

    @classmethod
    def check(cls, keys: SelectionKeys) -> None:
        require(keys, "table")

    @classmethod
    def used_keys(cls, keys: SelectionKeys) -> set[str]:
        return super().used_keys(keys) - {"constraints"}

    @classmethod
    def score_measure(cls, keys: SelectionKeys) -> Measure:
        return COVERAGE if keys.required is None else COST

    @classmethod
    def refusal(cls, needs: str | None) -> str | None:
        return None if needs in ("bits", "table") else super().refusal(needs)

    def check_tables(self, searched: bool) -> None:
        keys, site = self.keys, self.site
        has_values, has_capacities = site.pair_values is not None, site.candidate_capacities
        if keys.within is not None and not has_values:
            raise SettingError(f"needs a column of values, and {keys.table} has none", "within")
        if has_values and keys.within is None:
            cause = f"needs within, to say which of the values in {keys.table} cover a point"
            if keys.required is not None:
                raise SettingError(cause, "required")
            if keys.degree > 1:
                raise SettingError(cause, "degree")
            if has_capacities is not None:
                raise SettingError(f"its column capacity {cause}", "sites")
        elif site.point_missed is not None:
            _log.warning("%s: `missed` has no effect, since the score is a coverage.", keys.points)
        if keys.degree > 1 and has_capacities is not None:
            raise SettingError(f"does not go with the capacities in {keys.sites}", "degree")
        if searched:
            self._instance.check_possible()

    @property
    def inputs(self) -> list[Any]:
        terms = {"kind", "within", "choose", "degree", "spend", "required"}
        site = self.site
        pairs = site.pair_starts, site.pair_points, site.pair_values
        sites = site.candidate_costs, site.candidate_fixed, site.candidate_capacities
        keys = self.keys.model_dump(mode="json", exclude_defaults=True, include=terms)
        return [keys, pairs, sites, site.point_weights, site.point_missed]

    # The instances, which are all the same

    @property
    def dimension(self) -> int:
        return len(self._names)

    @property
    def constrained(self) -> bool:
        return True

    def instance(self, seeds: Seeds) -> "SelectionInstance":
        return self._instance

    @classmethod
    def sample(cls, seed: int = 0) -> "SelectionInstance":
        rng = np.random.default_rng(seed)
        reaches = rng.random((40, 150)) < 0.07
        site = Site(
            width=0.0,
            height=0.0,
            candidate_ids=tuple(map(str, range(1, 41))),
            candidate_costs=rng.integers(1, 10, 40).astype(float),
            pair_starts=np.append(0, np.cumsum(reaches.sum(axis=1))),
            pair_points=np.nonzero(reaches)[1],
            point_weights=rng.integers(1, 5, 150).astype(float),
        )
        return cls(SelectionKeys(kind=cls.name, spend=70), site).instance(lambda _: 0)

    def bound(self, instance: "SelectionInstance") -> Bound:
        from wsnlab.selection import bound_on_merit

        merit = bound_on_merit(instance.problem)
        return Bound(float(instance.scores(np.array(merit))) if merit > -math.inf else math.nan)

    # A choice as a table, a picture and a sentence

    def placement_of(self, sites: np.ndarray) -> np.ndarray:
        return self._instance.placement_of(sites)

    def rows(self, placement: np.ndarray) -> dict[str, Any]:
        sites = np.flatnonzero(placement)
        return {"site": [self._names[site] for site in sites], "cost": self._instance.costs[sites]}

    def review_tables(
        self, placement: np.ndarray, kept: np.ndarray | None, in_time: Callable[[], bool]
    ) -> dict[str, dict[str, Any]]:
        from wsnlab.problems.selection._review import demand_columns, sensor_columns

        instance, sites = self._instance, np.flatnonzero(placement)
        is_new = ~instance.fixed if kept is None else ~instance.fixed & (kept[:, 0] == 0)
        return {
            "sensors.csv": sensor_columns(instance, self.site, sites, is_new[sites], in_time),
            "demand.csv": demand_columns(instance, self.site, sites),
        }

    def around(
        self, instance: "SelectionInstance", kept: np.ndarray, names: Sequence[str]
    ) -> Remainder:
        return Remainder(self.keys, replace(self.site, candidate_fixed=kept[:, 0] > 0))

    def why_not_allowed(self, instance: "SelectionInstance", placement: np.ndarray) -> str | None:
        keys, costs = self.keys, self.rows(placement)["cost"]
        if keys.choose is not None and len(costs) > keys.choose:
            return f"has {len(costs):,} sites, and choose is {keys.choose:,}"
        if keys.spend is not None and costs.sum() > keys.spend * (1 + 1e-9):
            return f"costs {costs.sum():,.10g}, and spend is {keys.spend:,.10g}"
        return None

    def bill(self, instance: "SelectionInstance", placement: np.ndarray) -> list[BillLine]:
        rows = self.rows(placement)
        return [BillLine(name, 1, cost) for name, cost in zip(*rows.values(), strict=True)]

    @property
    def why_no_plot(self) -> None:
        return None

    def plot(self, instance: "SelectionInstance", placement: np.ndarray, axes: "Axes") -> None:
        sites = np.flatnonzero(placement)
        draw_choice([self._names[site] for site in sites], instance.reaches[sites], axes)

    @property
    def prices_coverage(self) -> bool:
        return True

    def subject(self, instance: "SelectionInstance") -> tuple[int, str]:
        return self.dimension, "site"

    def account(
        self, instance: "SelectionInstance", placement: np.ndarray, score: float, algorithm: str
    ) -> str:
        names, measures = self.rows(placement)["site"], instance.measures_of(placement)
        benefit, amount = self.benefit, measures[self.benefit.name]
        sites = "1 site" if len(names) == 1 else f"{len(names):,} sites"
        if 0 < len(names) <= _MOST_NAMED:
            sites += f" ({', '.join(names)})"
        text = f"With {sites} chosen by {algorithm}, the {benefit.noun} is "
        if benefit is IMPACT:
            text += f"{amount:z,.10g}"
        else:
            total = instance.weights.sum()
            text += f"{benefit.amount(amount)} ({amount * total:,.10g} of {total:,.10g})"
        if self.site.candidate_costs is None:
            return text
        return f"{text}. They cost {measures[COST.name]:,.10g} in all"

    @property
    def _names(self) -> tuple[str, ...]:
        return self.site.candidate_ids or ()

    @functools.cached_property
    def _instance(self) -> "SelectionInstance":
        from wsnlab.problems.selection.instance import SelectionInstance, Terms

        keys = self.keys
        terms = Terms(keys.within, keys.choose, keys.degree, keys.spend, keys.required)
        return SelectionInstance(self.site, terms)
