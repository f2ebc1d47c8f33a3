"""Reading a placement that the user has, to score and write it as a search's would be."""

import functools
import itertools
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wsnlab._errors import InputError
from wsnlab.coverage import Survey
from wsnlab.planning._final_placement import FinalPlacement
from wsnlab.planning._found import Found
from wsnlab.planning._open_site import OpenSite, quietly
from wsnlab.planning._score import exact_score, name_of
from wsnlab.platform.runtime import Status
from wsnlab.problems import OnSite, PlanRequest, Searchable, SearchPlan, Tabulated
from wsnlab.search import Instance
from wsnlab.sites import CellTable, Positions, distinct_names

# In metres. A row that is so near to a candidate was written for it, even if the candidate's name
# has changed since, or a survey has corrected its position a little.
NEAR_CANDIDATE = 1.0


class GivenRows(NamedTuple):
    """The rows of a placement's file: sensors' positions, or the numbers of the chosen sites."""

    source: str
    rows: Positions | np.ndarray

    @classmethod
    def read(cls, site: OpenSite, given: Path | CellTable, anywhere: bool = True) -> "GivenRows":
        """Read a file. Unless sensors may be `anywhere`, forbidden ground is an `InputError`."""
        if isinstance(site.scenario.kind, Tabulated):
            return cls(name_of(given), site.loader.choice(site.setting, given))
        rows = site.loader.placement(site.setting, given, anywhere)
        ids = site.scenario.site.mobile_ids or ()
        if rows.ids and len(set(ids)) == len(ids) and set(rows.ids) <= set(ids):
            in_order_of_starts = np.argsort([*map(ids.index, rows.ids)], kind="stable")
            rows = rows.only(in_order_of_starts)
        return cls(name_of(given), rows)

    @property
    def size(self) -> int:
        return len(self.rows.xy if isinstance(self.rows, Positions) else self.rows)

    @property
    def names(self) -> tuple[str, ...] | None:
        """The sensors' names, if the file has any."""
        rows = self.rows
        if not (isinstance(rows, Positions) and (rows.ids or rows.descriptions)):
            return None
        # A row that was added to wsnlab's own table gets the next number.
        if rows.ours and rows.ids:
            highest = max((int(name) for name in rows.ids if name.isdecimal()), default=0)
            free = map(str, itertools.count(highest + 1))
            rows = replace(rows, ids=tuple(name or next(free) for name in rows.ids))
        return distinct_names(rows, "Row ")

    @property
    def has_own_names(self) -> bool:
        """Whether the names are the user's, where wsnlab's own files may have mere numbers."""
        return bool(self.names) and isinstance(self.rows, Positions) and not self.rows.ours

    def checked(self, site: OpenSite) -> "GivenRows":
        """These rows, unless one names a candidate that is gone, which is an `InputError`.

        Such a row would otherwise move to the nearest of the other candidates.
        """
        rows, known = self.rows, {"", *(site.scenario.site.candidate_ids or ())}
        if not (isinstance(rows, Positions) and rows.candidates):
            return self
        if (is_gone := off_candidates(site, rows, trusted_names=known)).any():
            row = int(is_gone.argmax())
            raise InputError(
                f"{rows.places[row]}: the study has no candidate "
                f"{rows.candidates[row]!r}, and none at this row's position. Delete the row, "
                "or give it another candidate."
            )
        return self

    def on(self, site: OpenSite, instance: Instance) -> tuple[Instance, np.ndarray]:
        """The instance with these sensors, and their placement."""
        if isinstance(self.rows, Positions):
            return site.scenario.kind_as(OnSite).fitted(instance, self.rows)
        return instance, site.scenario.kind_as(Tabulated).placement_of(self.rows)


def off_candidates(site: OpenSite, rows: Positions, trusted_names: Collection[str]) -> np.ndarray:
    """The mask of the rows whose position is at none of the study's candidates.

    A row whose `candidate` is one of the `trusted_names` is not marked, wherever it is.
    """
    candidates = site.scenario.site.candidates
    is_off = np.zeros(len(rows.xy), bool)
    if candidates is not None:
        for row, name in enumerate(rows.candidates or ()):
            if name not in trusted_names:
                is_off[row] = np.hypot(*(candidates - rows.xy[row]).T).min() > NEAR_CANDIDATE
    return is_off


class GivenPlacement(NamedTuple):
    """A placement from a file, with the search plan whose instances have its sensors."""

    plan: SearchPlan
    final: FinalPlacement


class Assessor:
    """Scores placements from files as `place` scores its own. They have about so many `sensors`."""

    def __init__(self, site: OpenSite, sensors: int) -> None:
        self._site, self._sensors = site, sensors

    def assess(self, given: GivenRows, author: str) -> GivenPlacement:
        """The placement, which the summary says is by the `author`. Raises `InputError`."""
        site, plan = self._site, self._plan
        own = final = given.on(site, plan.final)
        if plan.own is not plan.final:
            with quietly():
                own = given.on(site, plan.own)
        instance, placement = final
        kind = site.scenario.kind
        if isinstance(kind, OnSite) and (cause := kind.misfit(instance, placement)):
            raise InputError(f"{given.source}: {cause}.")
        found = Found(instance, placement, exact_score(instance, placement), author)
        named = replace(
            FinalPlacement.with_all_sensors(found),
            names=given.names,
            has_own_names=given.has_own_names,
        )
        return GivenPlacement(replace(plan, own=own[0], first=instance, final=instance), named)

    @functools.cached_property
    def _plan(self) -> SearchPlan:
        site = self._site
        instance = site.scenario.instance(site.study.seed, 0)
        if instance.why_impossible:
            raise InputError(f"{site.study.name}: {instance.why_impossible}.")
        request = PlanRequest(True, None, site.finer, max(self._sensors, 1))
        plan = site.scenario.kind_as(Searchable).search_plan(instance, request)
        site.progress.show(Status("Mapping the static sensors"))
        for grid in {id(each): each for each in (plan.final, plan.own)}.values():
            if isinstance(grid, Survey):
                list(grid.prepare())
        return plan
