"""The one instance of a `selection` problem: its tables, its terms, and their exact scores.

A *placement* is one column, with a 1 for each chosen site. A fixed site is always chosen. A choice
that passes `choose` or `spend`, falls short of `required`, or leaves a point with neither a chosen
site nor a `missed` value, is infeasible.
"""

import functools
import logging
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wsnlab.problems._measure import COST, COVERAGE
from wsnlab.problems.selection._kernel import choice_kernel
from wsnlab.schema import SettingError
from wsnlab.search import Assessment, Binary, Instance, Kernel, Scene
from wsnlab.selection import (
    TOLERANCE,
    CoverTable,
    Credit,
    IntegerTable,
    SelectionProblem,
    served_weight,
)
from wsnlab.sites import Site

_MOST_NAMED = 3
_log = logging.getLogger("wsnlab")


class Terms(NamedTuple):
    """The keys that say what is sought. docs/how-to/choose-from-a-table.md describes them."""

    within: float | None
    choose: int | None
    degree: int
    spend: float | None
    required: float | None


class SelectionInstance(Instance):
    """Sites, points, and the pairs of the two.

    Attributes:
        costs, fixed: For each site, its cost and whether it is in every choice.
        weights: For each point, its weight.
        is_impact: Whether the benefit is the mean of the least values, and not a coverage.
    """

    def __init__(self, site: Site, terms: Terms) -> None:
        assert site.pair_starts is not None and site.point_weights is not None
        self.degree = terms.degree
        self._site, self._terms, count = site, terms, len(site.pair_starts) - 1
        self.costs = np.ones(count) if site.candidate_costs is None else site.candidate_costs
        self.fixed = np.zeros(count, bool) if site.candidate_fixed is None else site.candidate_fixed
        self.weights = site.point_weights
        self.is_impact = site.pair_values is not None and terms.within is None
        self.scene = Scene.of({"chosen": Binary(count)})

    @property
    def footprint(self) -> int:
        return 50 * int(self.pairs.nnz) + 100 * self.scene.dimension

    @functools.cached_property
    def reaches(self) -> np.ndarray:
        """For each site, the share of the points' weight that it covers or has a value for."""
        pairs = self.pairs
        totals = np.append(0, np.cumsum(self.weights[pairs.indices]))
        return np.diff(totals[pairs.indptr]) / self.weights.sum()

    @functools.cached_property
    def problem(self) -> SelectionProblem:
        """The instance for the solver. Its options are the sites, and its merit is the fitness."""
        terms, capacities = self._terms, self._site.candidate_capacities
        table = self._impact_table() if self.is_impact else self._cover_table()
        return replace(
            SelectionProblem.of_sites(table.merged(), self.costs, terms.choose),
            fixed=np.flatnonzero(self.fixed),
            spend=math.inf if terms.spend is None else terms.spend,
            required=terms.required,
            capacities=None if capacities is None else capacities / self.weights.sum(),
        )

    @functools.cached_property
    def integer_table(self) -> IntegerTable:
        """The problem's table, which the kernels and the solver share."""
        return IntegerTable.of(self.problem)

    def kernel(self) -> Kernel:
        return choice_kernel(self.problem, self.integer_table)

    def placement(self, candidate: np.ndarray) -> np.ndarray:
        return self.placement_of(np.flatnonzero(np.asarray(candidate) >= 0.5))

    def placement_of(self, sites: np.ndarray) -> np.ndarray:
        """The placement with these sites and the fixed ones."""
        chosen = self.fixed.astype(float)
        chosen[sites] = 1.0
        return chosen[:, None]

    def assess(self, placement: np.ndarray) -> Assessment:
        sites, terms = np.flatnonzero(placement), self._terms
        cost, violation = math.fsum(self.costs[sites]), 0.0
        if self.is_impact:
            benefit, violation = self._impact(sites)
        else:
            benefit = self._coverage(sites)
        if terms.required is not None and benefit < terms.required - TOLERANCE:
            violation += terms.required - benefit
        if terms.choose is not None:
            violation += max(len(sites) - terms.choose, 0)
        if terms.spend is not None and cost > terms.spend * (1 + TOLERANCE):
            violation += cost - terms.spend
        measures = {"impact" if self.is_impact else COVERAGE.name: benefit, COST.name: cost}
        score = benefit if terms.required is None else cost
        return Assessment(score, measures=measures, violation=violation)

    def benefit(self, sites: np.ndarray) -> float:
        """The mean impact or the coverage with just these sites."""
        return self._impact(sites)[0] if self.is_impact else self._coverage(sites)

    def score(self, placement: np.ndarray) -> float:
        return self.assess(placement).score

    def violation(self, placement: np.ndarray) -> float:
        return self.assess(placement).violation

    def fitness(self, score: float) -> float:
        return self._sign * score

    def scores(self, fitnesses: np.ndarray) -> np.ndarray:
        return self._sign * fitnesses

    def check_possible(self) -> None:
        """Raise `SettingError` if plainly no choice is feasible. Warn of what no site can cover."""
        terms, fixed, every = self._terms, np.flatnonzero(self.fixed), np.arange(len(self.costs))
        if terms.choose is not None and terms.choose < len(fixed):
            cause = (
                f"is {terms.choose}, but {len(fixed)} sites are fixed, and they count towards it"
            )
            raise SettingError(cause, "choose")
        cost = math.fsum(self.costs[fixed])
        if terms.spend is not None and cost > terms.spend * (1 + TOLERANCE):
            cause = f"is {terms.spend:,.10g}, but the fixed sites alone cost {cost:,.10g}"
            raise SettingError(cause, "spend")
        if (terms.choose, terms.spend, terms.required) == (None, None, None):
            _log.warning("Without choose, spend or required, any number of sites may be chosen.")
        holders = np.bincount(self.pairs.indices, minlength=len(self.weights))
        if self.is_impact:
            if (stranded := (holders == 0) & np.isnan(self._missed)).any():
                cause = f"no choice is feasible: no site reaches {self._named(stranded)}"
                raise SettingError(f"{cause}. Give such a point a value for `missed`", "points")
            return
        short = (holders < terms.degree) & (self.weights > 0)
        why = ""
        if short.any():
            sites = "no site covers" if terms.degree == 1 else f"under {terms.degree} sites cover"
            why = f"{sites} {self._named(short)}"
        if (
            terms.required is not None
            and (most := self._coverage(every)) < terms.required - TOLERANCE
        ):
            cause = (
                f"{terms.required:g} cannot be reached: all {len(every):,} sites together "
                "cover only "
                f"{COVERAGE.amount(math.floor(most * 1e6) / 1e6)}"
            )
            raise SettingError(f"{cause}, since {why}" if why else cause, "required")
        if why:
            share = self.weights[short].sum() / self.weights.sum()
            _log.warning("%.3g%% of the weight is out of reach: %s.", 100 * share, why)

    @property
    def _sign(self) -> int:
        return -1 if self.is_impact or self._terms.required is not None else 1

    @functools.cached_property
    def pairs(self) -> sparse.csr_array:
        """A row for each site: its impacts, or else the points that it covers."""
        site, shape = self._site, (len(self.costs), len(self.weights))
        assert site.pair_points is not None
        values = site.pair_values
        if not self.is_impact:
            is_covering = values is None or values <= self._terms.within
            values = np.broadcast_to(is_covering, len(site.pair_points))
        pairs = sparse.csr_array((values, site.pair_points, site.pair_starts), shape)
        if not self.is_impact:
            pairs = pairs.copy()
            pairs.eliminate_zeros()
        return pairs

    @property
    def _missed(self) -> np.ndarray:
        """For each point, its value if no chosen site has a lower one, or NaN."""
        missed = self._site.point_missed
        return np.full(len(self.weights), np.nan) if missed is None else missed

    @functools.cached_property
    def _worst(self) -> np.ndarray:
        """For each point, `missed`, or without that its largest value."""
        largest = np.full(len(self.weights), -np.inf)
        np.maximum.at(largest, self.pairs.indices, self.pairs.data)
        return np.where(np.isnan(self._missed), np.nan_to_num(largest, neginf=0.0), self._missed)

    def _coverage(self, sites: np.ndarray) -> float:
        rows, capacities = self.pairs[sites], self._site.candidate_capacities
        if capacities is not None:
            served = served_weight(rows.astype(float), self.weights, capacities[sites])
            return min(round(served / self.weights.sum(), 14), 1.0)
        covered = np.bincount(rows.indices, minlength=len(self.weights)) >= self._terms.degree
        return float((self.weights * covered).sum() / self.weights.sum())

    def _impact(self, sites: np.ndarray) -> tuple[float, float]:
        """The mean impact, and how many points have no value. Each counts with its largest."""
        rows, least = self.pairs[sites], self._worst.copy()
        np.minimum.at(least, rows.indices, rows.data)
        is_unreached = np.bincount(rows.indices, minlength=len(least)) == 0
        stranded = float((is_unreached & np.isnan(self._missed)).sum())
        return float(self.weights @ least / self.weights.sum()), stranded

    def _cover_table(self) -> CoverTable:
        pairs, kept = self.pairs, np.flatnonzero(self.weights)
        if len(kept) < len(self.weights):
            pairs = pairs[:, kept]
        shares = np.full(pairs.nnz, min((1 + 1e-9) / self._terms.degree, 1.0))
        matrix = sparse.csr_array((shares, pairs.indices, pairs.indptr), pairs.shape)
        return CoverTable(matrix, self.weights[kept] / self.weights.sum())

    def _impact_table(self) -> CoverTable:
        """A table whose value is minus the mean impact.

        A point earns by how far its value lies below a *ceiling*. That is its `missed` or, for a
        point that has to be reached, a little more than its largest value.
        """
        pairs, essential, least = self.pairs, np.isnan(self._missed), self._worst.copy()
        np.minimum.at(least, pairs.indices, pairs.data)
        margin = np.maximum(1e-3 * (self._worst - least), 1e-9 * np.abs(self._worst).max() or 1.0)
        ceiling = self._worst + essential * margin
        spans = ceiling - least
        shares = (ceiling[pairs.indices] - pairs.data).clip(0)
        shares /= np.where(spans > 0, spans, 1.0)[pairs.indices]
        shares *= (essential | (self.weights > 0))[pairs.indices]
        matrix = sparse.csr_array((shares, pairs.indices.copy(), pairs.indptr.copy()), pairs.shape)
        matrix.eliminate_zeros()
        weights = self.weights / self.weights.sum()
        initial = -float(weights @ ceiling)
        return CoverTable(
            matrix, weights * spans, initial, Credit.LARGEST, essential if essential.any() else None
        )

    def _named(self, points: np.ndarray) -> str:
        """The first few of the points in a mask, for a message."""
        numbers, ids = np.flatnonzero(points), self._site.point_ids or ()
        names = ", ".join(repr(ids[at]) if ids else str(at + 1) for at in numbers[:_MOST_NAMED])
        others = f" and {len(numbers) - _MOST_NAMED:,} more" if len(numbers) > _MOST_NAMED else ""
        return f"the point{'s' * (len(numbers) > 1)} {names}{others}"
