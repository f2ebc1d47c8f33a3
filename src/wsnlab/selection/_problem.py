"""A problem of selection: a table of options by points, what they cost, and the limits on a choice.

An *option* is one thing that can be chosen. It has a *type*, and stands on a *site*. A choice has a
*value*, which the `CoverTable` defines, and a cost. The goal is the most value or, if a value is
`required`, the least cost.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from wsnlab.selection._table import CoverTable

# Rounding is forgiven: a cost may pass `spend` by this part of it, and a value may fall short of
# `required` by this much.
TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class LinkGraph:
    """Which options can talk to each other. A chosen option adds value only if it *counts*.

    With sinks, an option counts if it still has a path to one, through chosen options, after the
    loss of any `connectivity` - 1 others. Without sinks, the largest connected group counts.

    Attributes:
        nodes: For each option, its node. The options of one node all have the same links.
        neighbours: A set of bits for each node, with node n at bit n & 63 of word n >> 6. Each node
            is among its own neighbours.
        beside_sink: For each node, whether it has a link to a sink. It is None without sinks.
    """

    nodes: np.ndarray
    neighbours: np.ndarray
    beside_sink: np.ndarray | None
    connectivity: int = 1

    def among(self, nodes: np.ndarray) -> np.ndarray:
        """A square table of whether each two of these nodes are neighbours."""
        bits = np.unpackbits(self.neighbours[nodes].view(np.uint8), axis=1, bitorder="little")
        return bits[:, nodes].astype(bool)


class Selected(NamedTuple):
    """A choice of options, with its value and cost.

    `shortfall` is 0 if the choice is feasible. Otherwise it is the required value that the choice
    lacks, or the number of essential points that it misses.
    """

    options: np.ndarray
    value: float
    cost: float
    shortfall: float = 0.0


@dataclass(frozen=True, eq=False)
class SelectionProblem:
    """The options, and the terms on which they are chosen.

    Attributes:
        table: What each option does for each point.
        costs: For each option, what it costs by itself.
        sites, site_costs: For each option its site, and for each site what is paid once if any
            option on it is chosen.
        shareable: For each option, whether it may share its site with others that may too.
        types, quotas: For each option its type, and for each type the most that may be chosen.
        fixed: The options that are in every choice. They count towards the quotas and `spend`.
        spend: The most that a choice may cost.
        required: The value for which the cheapest choice is sought, or None to seek the most value.
        capacities: For each option, the most weight that it can serve. With these, the value is the
            most weight that can be assigned to chosen options, where a point's may be split.
        conflicts: A symmetric table of the pairs of sites that cannot both be used.
        links: Which options count, if not all do.
    """

    table: CoverTable
    costs: np.ndarray
    sites: np.ndarray
    site_costs: np.ndarray
    shareable: np.ndarray
    types: np.ndarray
    quotas: np.ndarray
    fixed: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    spend: float = math.inf
    required: float | None = None
    capacities: np.ndarray | None = None
    conflicts: sparse.csr_array | None = None
    links: LinkGraph | None = None

    @classmethod
    def of_sites(cls, table: CoverTable, costs: np.ndarray, choose: int | None = None) -> Self:
        """The problem in which each option is a site of its own, and at most `choose` are taken."""
        count = table.options
        quota = np.array([count if choose is None else min(choose, count)])
        alike = np.zeros(count, int)
        return cls(table, costs, np.arange(count), np.zeros(count), alike > 0, alike, quota)

    @property
    def seeks_cheapest(self) -> bool:
        """Whether the goal is the least cost, and not the most value."""
        return self.required is not None

    @cached_property
    def unavoidable_costs(self) -> np.ndarray:
        """For each option, the least that it adds to the cost of a choice."""
        return self.costs + np.where(self.shareable, 0.0, self.site_costs[self.sites])

    @cached_property
    def shares_site_costs(self) -> bool:
        """Whether any site that costs something may be shared."""
        return bool(self.site_costs[self.sites[self.shareable]].any())

    @cached_property
    def cost_step(self) -> float:
        """A number of which every choice's cost is a multiple, or 0 if there is no round one."""
        amounts = np.unique(np.append(self.costs, self.site_costs))
        for parts in (1, 100, 10_000):
            whole = np.rint(amounts * parts)
            if whole.max() < 2**53 and (np.abs(amounts * parts - whole) <= 1e-14 * whole).all():
                return float(np.gcd.reduce(whole.astype(np.int64))) / parts
        return 0.0

    def cost(self, options: np.ndarray) -> float:
        """What a choice costs, with each of its sites paid once."""
        return math.fsum([*self.costs[options], *self.site_costs[np.unique(self.sites[options])]])

    def merit(self, choice: Selected) -> float:
        """What the goal maximises: the value, or minus the cost. It is -inf if infeasible."""
        if choice.shortfall:
            return -math.inf
        return -choice.cost if self.seeks_cheapest else choice.value

    def best(self, *choices: Selected | None) -> Selected:
        """The best of some choices. Ties go to the cheaper, the more valuable, then the earlier."""

        def standing(choice: Selected) -> tuple[float, ...]:
            return -choice.shortfall, self.merit(choice), -choice.cost, choice.value

        return max(filter(None, choices), key=standing)

    def only(self, options: np.ndarray) -> Self:
        """The problem with just these options, in rising order, which must include the fixed."""
        table = replace(self.table, shares=self.table.shares[options]).merged()
        return replace(
            self,
            table=table,
            costs=self.costs[options],
            sites=self.sites[options],
            shareable=self.shareable[options],
            types=self.types[options],
            fixed=np.searchsorted(options, self.fixed),
            capacities=None if self.capacities is None else self.capacities[options],
            links=self.links and replace(self.links, nodes=self.links.nodes[options]),
        )


def grouped(labels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`starts` and `members`, such that label n is at `members[starts[n] : starts[n + 1]]`."""
    starts = np.append(0, np.cumsum(np.bincount(labels, minlength=count)))
    return starts, np.argsort(labels, kind="stable")
