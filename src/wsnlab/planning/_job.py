"""One stage of one search of `wsnlab place`, as a job for a forked process or a Ray worker.

The `Workspace` has what all the jobs share: the problem's instances and the algorithms. A search
has a first stage, and perhaps a *finishing* stage that starts from the first's best placement.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wsnlab._errors import InputError
from wsnlab.algorithms import Value
from wsnlab.planning._workspace import Workspace
from wsnlab.plugins import describe
from wsnlab.search import Budget, Front, Watch
from wsnlab.studies import search_seed, seed_for


class Answer(NamedTuple):
    """What a search returns when it runs to its end. The score is exact."""

    placement: np.ndarray
    score: float
    notes: dict[str, float]
    front: Front | None


@dataclass(eq=False)
class SearchJob:
    """One run of an algorithm on the workspace's instance.

    Attributes:
        name: The algorithm's name.
        title: How an error message about the search begins.
        parameters: The values of the algorithm's parameters.
        budget: The evaluations that it may spend.
        seed_number: Which of the command's seeds it uses. Number 0 has those of a study's run 0.
        sensors: How many sensors to place, or None for the study's own.
        start: The placement to start from. A job that has one is a finishing stage.
        private_viewsheds: Whether it needs a cache of viewsheds of its own. The workspace's cache
            is in shared memory, and only one process at a time may use it.
    """

    name: str
    title: str
    parameters: Mapping[str, Value]
    budget: Budget
    seed_number: int
    sensors: int | None
    start: np.ndarray | None
    private_viewsheds: bool = False
    _watch: Watch | None = field(default=None, init=False)

    def __getstate__(self) -> dict[str, object]:
        """A worker makes its own watch."""
        return vars(self) | {"_watch": None}

    def watch(self, workspace: Workspace) -> Watch:
        """The job's progress, and its best placement so far."""
        if self._watch is None:
            workspace.ensure_unpacked()
            plan = workspace.plan.with_sensors(self.sensors)
            self._watch = Watch(plan.first if self.start is None else plan.final, self.start)
        return self._watch

    def perform(self, workspace: Workspace, expendable: bool) -> Answer:
        """Run the search."""
        watch, grids = self.watch(workspace), workspace.plan.grids
        if self.private_viewsheds and grids:
            searched = grids.first if self.start is None else grids.final
            for viewsheds in searched.stack.views.values():
                viewsheds.share()  # this starts a new cache, which the parent does not see
        algorithm = workspace.algorithms[0 if self.start is None else 1]
        starts = seed_for(workspace.seed, self.seed_number, "starts")
        draws = search_seed(workspace.seed, self.seed_number, self.name)
        try:
            outcome = algorithm.search(watch, self.parameters, self.budget, starts, draws)
        except SystemExit as error:
            cause = describe(error, algorithm)
            raise InputError(f"{self.title} exited instead of returning: {cause}") from None
        return Answer(outcome.placement, outcome.score, outcome.notes, outcome.front)
