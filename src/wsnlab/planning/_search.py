"""One round of searches on one site: from several seeds side by side, and the best of them.

Each seed's search has a first stage and, if the plan has one, a finishing stage that starts from
the first stage's best. `_seeds.py` decides how many seeds and rounds there are.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wsnlab._wording import counted
from wsnlab.native import helped_with, in_any_order
from wsnlab.planning._attempt import Attempt
from wsnlab.planning._clock import Clock
from wsnlab.planning._forecast import Forecast
from wsnlab.planning._found import Found, best_of, is_better
from wsnlab.planning._job import SearchJob
from wsnlab.planning._method import Method
from wsnlab.planning._runner import StageRunner
from wsnlab.planning._score import exact_score
from wsnlab.planning._stage import Stage
from wsnlab.planning._workspace import Workspace
from wsnlab.platform.runtime import Progress, Status, run_in_subprocess
from wsnlab.problems import Searchable
from wsnlab.search import Budget, Instance, NoPlanError

_TRACING_STEP_SECONDS = 0.1
# A solver is told only this share of its time, since HiGHS looks at its clock only now and then.
_SOLVER_SHARE = 0.85


class Budgets(NamedTuple):
    """What one seed's search may spend in its first stage, and in its finish if it has one."""

    first: Budget
    finishing: Budget | None


class _Start(NamedTuple):
    """What one seed's stage begins with: its budget, and a placement if it is a finish."""

    seed: int
    budget: Budget
    placement: np.ndarray | None = None


class Searcher:
    """Searches the workspace's site. Call `prepare` once, and then `search` as often as need be."""

    def __init__(
        self, workspace: Workspace, method: Method, cores: int, clock: Clock, progress: Progress
    ) -> None:
        self.scenario, self.plan = workspace.scenario, workspace.plan
        self.method, self.clock, self.progress = method, clock, progress
        self.forecast = Forecast(self.plan, method, clock)
        self.runner = StageRunner(workspace, cores, clock, self.forecast)
        self._workspace = workspace
        self._finisher = None
        workspace.algorithms = [method.algorithm]
        if self.plan.finish:
            self._finisher = method.finishing(self.plan.finish, clock.limited)
            workspace.algorithms.append(self._finisher.algorithm)

    def prepare(self, sensors: int | None = None, searches: int = 1) -> None:
        """Compile, and trace the static sensors. Warn if so many such searches would take hours."""
        clock, workspace = self.clock, self._workspace
        budget = self.budgets(sensors, 0).first
        self.progress.show(Status("Loading the search; a first run has to compile it"))
        with clock.loading():
            steps = workspace.warm_up_steps()
        with helped_with(steps):
            with clock.loading():
                self.forecast.measure()
            self.forecast.announce(sensors or self.plan.first.scene.sensors, budget, searches)
            with clock.loading():
                in_any_order(steps)
        self.trace_static_sensors()
        self.progress.show(Status("Preparing the grid"))
        with clock.loading():
            workspace.build_tables()

    def trace_static_sensors(self) -> None:
        """Work out what the static sensors detect, with the progress shown."""
        steps = 1 + int(self.forecast.static_seconds / _TRACING_STEP_SECONDS)
        for grid in self._workspace.grids_to_trace():
            tracing = f"Mapping {counted(len(grid.static), 'static sensor')}"
            for share in grid.prepare(steps):
                self.progress.show(Status(f"{tracing}: {share:.0%}", share))
                if share < 1 and self.clock.now > self.clock.last_chance:
                    raise self.forecast.too_late()

    def budgets(self, sensors: int | None, seed: int, effort: int = 1) -> Budgets:
        """The budgets of the search from that seed. `effort` multiplies those that are defaults."""
        plan, count = self.plan, sensors or self.plan.first.scene.sensors
        first, finishing = self.method.budget(self.scenario, sensors, plan, effort), None
        if plan.finish and (seed == 0 or not plan.finish.solver):
            finishing = self.method.finishing_budget(plan.finish, count, effort)
        if finishing is None or finishing.evaluations == 0:
            return Budgets(first, None)
        if plan.restart_per_sensor and seed > 0 and effort == 1:
            most = plan.restart_per_sensor * count
            first = replace(first, evaluations=min(first.evaluations, most))
            finishing = replace(finishing, evaluations=min(finishing.evaluations, most))
        return Budgets(first, finishing)

    def search(
        self,
        seeds: range,
        sensors: int | None = None,
        share: float = 1.0,
        fallback: str | None = None,
        effort: int = 1,
        refine: Found | None = None,
    ) -> Found | None:
        """The best result from those seeds, or None if the round was stopped with nothing.

        Args:
            seeds: The numbers of the seeds. Only a round with seed 0 is finished by a solver.
            sensors: How many sensors to place, or None for the study's own.
            share: The share of the time that is left which the round may take.
            fallback: As for `Stage`.
            effort: Multiplies the default budgets.
            refine: An earlier result. If there is a finish, each seed with an even number skips
                its first stage, and finishes this result again.
        """
        plan, finish = self.plan.with_sensors(sensors), self.plan.finish
        budgets = {seed: self.budgets(sensors, seed, effort) for seed in seeds}
        finishing = {seed: each.finishing for seed, each in budgets.items() if each.finishing}
        first_share = share * (1 - finish.share) if finish and finishing else share

        stage = self._stage(plan.first, first_share, fallback)
        if stage.skipped:
            return None
        firsts = {seed: refine for seed in finishing if refine and seed % 2 == 0}
        starts = [_Start(seed, each.first) for seed, each in budgets.items() if seed not in firsts]
        if self.method.algorithm.submits:
            found = self._plan_with_reserve(stage, starts[0])
            return found and self._scored_on(plan.final, found)
        attempts = self._run(stage, self.method, sensors, starts, last_stage=not finishing)
        if not finishing:
            return self._best_unfinished(attempts, plan.final)

        firsts |= {each.job.seed_number: found for each in attempts if (found := each.estimate())}
        rest = (share - first_share) / (1 - first_share)
        stage = self._stage(plan.final, rest, fallback or "", ", finishing")
        if found := self._finish(stage, sensors, firsts, finishing):
            return found
        found = self._best_unfinished(attempts, plan.final)
        return found and replace(found, cut=found.cut or "before its finish")

    def _finish(
        self,
        stage: Stage,
        sensors: int | None,
        firsts: dict[int, Found],
        budgets: dict[int, Budget],
    ) -> Found | None:
        """Finish each seed's result in `firsts`, and return the best. A solver runs only once."""
        assert self.plan.finish and self._finisher
        solver = self.plan.finish.solver
        if solver and (best := best_of(firsts.values())):
            firsts = {0: best}
        if not firsts or stage.skipped:
            return None
        starts = [_Start(seed, budgets[seed], found.placement) for seed, found in firsts.items()]
        finishes = self._run(stage, self._finisher, sensors, starts, last_stage=True)
        return best_of(
            _joined(firsts[attempt.job.seed_number], finished, solver)
            for attempt in _contenders(finishes)
            if (finished := attempt.result())
        )

    def _stage(
        self, instance: Instance, share: float, fallback: str | None, suffix: str = ""
    ) -> Stage:
        subject = counted(*self.scenario.kind_as(Searchable).subject(instance)) + suffix
        measure = self.scenario.measure
        return Stage(instance, subject, measure, self.clock, self.forecast, share, fallback)

    def _run(
        self,
        stage: Stage,
        method: Method,
        sensors: int | None,
        starts: Sequence[_Start],
        last_stage: bool,
    ) -> list[Attempt]:
        """Run the method once from each start, side by side."""
        if not starts:
            return []
        seconds = max(_SOLVER_SHARE * (stage.deadline - self.clock.now), 0.0)
        parameters, title = (
            method.parameters(seconds),
            f"{method.source_name}: {method.entrant.label}",
        )
        attempts = []
        for seed, budget, start in starts:
            job = SearchJob(method.entrant.name, title, parameters, budget, seed, sensors, start)
            attempts.append(Attempt(method, job, job.watch(self._workspace)))
        if len(attempts) > 1 or self.runner.cluster:
            self.forecast.side_by_side = True
        stage.follow(attempts)
        self.progress.show(stage.status)
        # The outputs' libraries are imported during the last and longest stage. Under a time limit
        # that comes first, since the deadline depends on how long it takes.
        imports_now = last_stage or self.clock.limited
        self.runner.run(stage, self.forecast.load_libraries if imports_now else lambda: None)
        self.progress.show(Status("Checking the result"))
        return attempts

    def _plan_with_reserve(self, stage: Stage, start: _Start) -> Found | None:
        """Run an algorithm that has nothing to show until it ends, with a quick plan in reserve."""
        instance, reserve = stage.instance, None
        self.progress.show(stage.status)
        quick = run_in_subprocess(
            lambda: self.scenario.kind_as(Searchable).reserve(instance), stage.over
        )
        if quick is not None:
            stage.reserve_score = score = instance.score(quick)
            reserve = Found(
                instance, quick, score, "A quick first plan", "before it had a better one"
            )
        try:
            found = self._run(stage, self.method, None, [start], last_stage=True)[0].result()
        except NoPlanError:
            # Under a time limit, the exact solver may just have had too little time.
            if not (reserve and self.clock.limited and self.method.entrant.name == "exact"):
                raise
            found = None
        if found and found.cut and self.method.algorithm.builtin:
            return best_of([found, reserve])
        return found or reserve

    def _best_unfinished(self, attempts: Sequence[Attempt], final: Instance) -> Found | None:
        """The best result of first stages that have no finish, as the final instance scores it."""
        if self.plan.final is self.plan.first:
            return best_of(attempt.result() for attempt in _contenders(attempts))
        estimates = (attempt.estimate() for attempt in _contenders(attempts))
        return best_of(self._scored_on(final, found) for found in estimates if found)

    def _scored_on(self, final: Instance, found: Found) -> Found:
        if self.plan.final is self.plan.first:
            return found
        return replace(found, instance=final, score=exact_score(final, found.placement))


def _contenders(attempts: Sequence[Attempt]) -> list[Attempt]:
    """The attempts that are worth an exact score, which can take seconds.

    They are the first, so that further seeds never make the result worse, and the best of the rest.
    """
    others = {found: attempt for attempt in attempts[1:] if (found := attempt.estimate())}
    best = best_of(others)
    return [attempts[0], others[best]] if best else list(attempts[:1])


def _joined(first: Found, finished: Found, solver: bool) -> Found:
    """The result of one seed's two stages.

    The first stage's placement is kept if the finish did not improve it. That happens when it was
    already the best that a solver can find, or when rounding made the finish break a rule.
    """
    final, cut = finished.instance, first.cut
    if finished.cut and not cut:
        cut = f"while finishing, {finished.cut}"
    if solver or final.scene.link or final.scene.spacing or finished.violation:
        unfinished = replace(first, instance=final, score=exact_score(final, first.placement))
        if not is_better(finished, unfinished):
            return replace(unfinished, cut=cut, bound=finished.bound)
    names = " and ".join(dict.fromkeys([*first.algorithm.split(" and "), finished.algorithm]))
    return replace(finished, algorithm=names, cut=cut)
