"""Reading a placement that the user has, to score and write it as a search's would be."""

import functools
import itertools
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

# A position within so many metres of a candidate site is on it.
_SAME_SITE = 1.0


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

    def struck_out(self, site: OpenSite) -> np.ndarray:
        """The mask of the rows for candidates that the study no longer has, by name or by place."""
        rows, sites = self.rows, site.scenario.site
        if not (isinstance(rows, Positions) and rows.candidates and sites.candidates is not None):
            return np.zeros(self.size, bool)
        known = {"", *(sites.candidate_ids or ())}
        return np.array(
            [
                name not in known and np.hypot(*(sites.candidates - xy).T).min() > _SAME_SITE
                for name, xy in zip(rows.candidates, rows.xy, strict=True)
            ]
        )

    def checked(self, site: OpenSite) -> "GivenRows":
        """These rows. One that is `struck_out` is an `InputError`, or it would move elsewhere."""
        if (struck_out := self.struck_out(site)).any():
            assert isinstance(self.rows, Positions) and self.rows.candidates
            row = int(struck_out.argmax())
            raise InputError(
                f"{self.rows.places[row]}: the study has no candidate "
                f"{self.rows.candidates[row]!r}, and none at this row's position. Delete the row, "
                "or give it another candidate."
            )
        return self

    def on(self, site: OpenSite, instance: Instance) -> tuple[Instance, np.ndarray]:
        """The instance with these sensors, and their placement."""
        if isinstance(self.rows, Positions):
            return site.scenario.kind_as(OnSite).fitted(instance, self.rows)
        return instance, site.scenario.kind_as(Tabulated).placement_of(self.rows)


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
