"""What all the searches of one `place` command share: the site, its search plan and the algorithms.

A forked search inherits the workspace ready for use. A plan holds compiled tables, which cannot be
sent to another machine, so a Ray worker is sent the scenario and builds the same plan from that.

Three things are done before any search: the algorithms are compiled on small *warm-up* instances,
the static sensors are *traced* to find what they detect, and the scoring tables are built.
"""

import uuid
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

from wsnlab.algorithms import Algorithm, find, warm_up_steps
from wsnlab.coverage import Survey
from wsnlab.native import Step, in_any_order
from wsnlab.plugins import pack, unpack
from wsnlab.problems import PlanRequest, Searchable, SearchPlan
from wsnlab.search import Budget
from wsnlab.sites import Site
from wsnlab.studies import Scenario


class FinerSites:
    """A `PlanRequest.finer` that remembers its answers, for a worker that has none of the files."""

    def __init__(self, read: Callable[[int], tuple[Site | None, float]]) -> None:
        self._read = read
        self._answers: dict[int, tuple[Site | None, float]] = {}

    def __call__(self, parts: int) -> tuple[Site | None, float]:
        if parts not in self._answers:
            self._answers[parts] = self._read(parts)
        return self._answers[parts]

    def __getstate__(self) -> dict[str, object]:
        return {"_answers": self._answers}


@dataclass(eq=False)
class Workspace:
    """The context of the search jobs.

    Attributes:
        scenario: The problem and its site.
        seed: The study's seed, from which the instance is drawn.
        request: What the scenario's kind is told when it is asked for the plan.
        algorithms: The first stage's algorithm, and then the finishing stage's if there is one.
    """

    scenario: Scenario
    seed: int
    request: PlanRequest
    algorithms: list[Algorithm] = field(default_factory=list)
    cache_key: str = field(default_factory=lambda: uuid.uuid4().hex)
    # In a copy for a worker: each built-in's name, or each plug-in's packed code.
    _packed_algorithms: list[str | bytes] = field(default_factory=list)

    @cached_property
    def plan(self) -> SearchPlan:
        return self.scenario.kind_as(Searchable).search_plan(
            self.scenario.instance(self.seed, 0), self.request
        )

    def warm_up_steps(self) -> list[Step]:
        """The steps that compile the algorithms, or load them from the cache."""
        instances: Iterable = self.plan.warm_up_instances or (
            (self.scenario.kind.warm_up_instance(),) * 2
        )
        pairs = zip(self.algorithms, instances, strict=False)
        return [step for algorithm, small in pairs for step in warm_up_steps(algorithm, small)]

    def grids_to_trace(self) -> Iterator[Survey]:
        """The grids on which the static sensors must be traced before any search."""
        if grids := self.plan.grids:
            yield grids.first
            if not grids.final.shares_tables_with(grids.first):
                yield grids.final

    def build_tables(self) -> None:
        """Build the grids' tables, once they are traced, so that no search has to."""
        if grids := self.plan.grids:
            grids.first.evaluator(Budget(1), 0)
            if self.plan.finish:
                grids.final.evaluator(Budget(1), 0)
            grids.final.warm_up()

    def packed(self) -> Self:
        """A copy for a Ray worker. Raises `InputError` for a plug-in that cannot be sent."""
        code = [each.name if each.builtin else pack(each) for each in self.algorithms]
        scenario = self.scenario.packed()
        return replace(self, scenario=scenario, algorithms=[], _packed_algorithms=code)

    def ensure_unpacked(self) -> None:
        """Make a worker's copy ready for searches, the first time that this is called on it."""
        if not self._packed_algorithms:
            return
        self.algorithms = [_unpacked(code) for code in self._packed_algorithms]
        in_any_order(self.warm_up_steps())
        for grid in self.grids_to_trace():
            list(grid.prepare())
        self.build_tables()
        self._packed_algorithms = []


def _unpacked(code: str | bytes) -> Algorithm:
    return find(code, builtin=True) if isinstance(code, str) else cast(Algorithm, unpack(code))
