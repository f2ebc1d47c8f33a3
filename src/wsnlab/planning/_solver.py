"""How `wsnlab place` solves a problem that can be put as a choice of options from a table.

Greedy gives a first choice. *Waves* of local searches then start from the best so far, each wave
longer than the last. After the first, one core works out a bound, and then has HiGHS try for a
proof. On open ground there is no bound. The options are instead drawn again, ever nearer to the
chosen ones.

Without a time limit the waves are fixed by counts. So the result is the same on any number of
cores, unless HiGHS runs out of its time.
"""

import logging
import math
import time
from contextlib import closing, suppress
from dataclasses import replace
from typing import Self

import numpy as np

from wsnlab.coverage import GridInstance
from wsnlab.coverage.recentring import recentred, thinned
from wsnlab.native import helped_with, in_any_order
from wsnlab.planning._clock import OVERTIME
from wsnlab.planning._found import Found
from wsnlab.planning._score import exact_score
from wsnlab.planning._search import Searcher
from wsnlab.planning._solver_jobs import (
    BoundJob,
    JobQueue,
    LocalSearchJob,
    ProofJob,
    SharedProblem,
)
from wsnlab.platform.runtime import Status
from wsnlab.problems import Searchable
from wsnlab.problems.posing import pose
from wsnlab.selection import (
    LagrangianBound,
    Moves,
    Posing,
    Proof,
    Selected,
    SelectionProblem,
    WorkingChoice,
    choose_greedily,
    compiling_steps,
    completed_greedily,
    is_proven,
    least_better,
    moves_for,
)
from wsnlab.studies import search_seed

# A search of the first wave reads the table about so many times, within these limits on the entries
# that it reads. A core reads some 3e8 in a second. Each wave is so many times as long as the last.
_READINGS, _LEAST_WORK, _MOST_FIRST_WORK, _GROWTH = 30, 3e6, 1e8, 4
# The longest search without a time limit, and with one.
_MOST_WORK, _MOST_LIMITED_WORK = 2e9, 4e9
# The searches of a wave take turns at these multiples of the heat.
_HEATS = 1.0, 0.5, 2.0, 1.0
# So many waves in a row with no gain end the search: without a time limit, and with one.
_IDLE_WAVES, _IDLE_LIMITED_WAVES = 3, 5
# On open ground: the most rounds of new options without a time limit, and the most attempts to make
# up what the true area lacks of a wanted coverage.
_MOST_ROUNDS, _MOST_TOP_UPS = 10, 8
# The most searches that try to close the gaps between samples of lines and polygons.
_MOST_GAP_ROUNDS = 8
# The seconds for HiGHS without a time limit. With one, it is told this share of what is left, since
# it looks at its clock only now and then.
_PROOF_SECONDS, _PROOF_SHARE = 20.0, 0.8
# The seconds that are kept back for the bill's chart, and for a search to hand in its result.
_CHART_SECONDS, _HAND_IN_SECONDS = 0.7, 0.3
_log = logging.getLogger("wsnlab")


class Solver:
    """Solves the final instance of a searcher's plan. The searcher lends it the clock and cores."""

    def __init__(self, searcher: Searcher, posing: Posing, seed: int) -> None:
        self.posing, self._searcher, self._seed = posing, searcher, seed
        self._clock, self._instance = searcher.clock, searcher.plan.final
        self._shared = SharedProblem(posing.problem, posing.table)
        self._best = choose_greedily(
            posing.problem, posing.table, self._monotonic(self._clock.last_chance)
        )
        self._proof = Proof(self._best, math.inf)
        # The job that is working on the bound or the proof, and the time at which it is given up.
        self._proving: BoundJob | ProofJob | None = None
        self._proving_until = math.inf
        self._searches, self._cut = 0, False
        self._queue = JobQueue(1, None)
        # The best choice with its sensors moved off the table's places, if that closed its gaps.
        self._recentred: np.ndarray | None = None

    @classmethod
    def of(cls, searcher: Searcher, seed: int, share: float) -> Self | None:
        """Pose the instance within that share of any time limit, or give None."""
        clock, instance = searcher.clock, searcher.plan.final
        methods = [Moves.WEIGHTING, Moves.REBUILDING, Moves.SWAPPING]
        with helped_with(steps := compiling_steps(methods)):
            searcher.progress.show(Status("Loading the solver; a first run has to compile it"))
            with clock.loading():
                in_any_order(steps[:1])
                searcher.forecast.measure()
            searcher.trace_static_sensors()
            searcher.progress.show(Status("Working out what each option covers"))
            seconds = share * (clock.last_chance - OVERTIME - clock.now) + OVERTIME
            if (posing := pose(instance, time.monotonic() + seconds)) is None:
                return None
            solver = cls(searcher, posing, seed)
            with clock.loading():
                in_any_order(compiling_steps(moves_for(posing.problem, solver._best)))
        return solver

    def solve(self, wanted: float | None) -> Found:
        """The best choice. On open ground, its true area too is to reach any `wanted` coverage."""
        runner = self._searcher.runner
        self._queue = JobQueue(runner.local_capacity, runner.cluster)
        with closing(self._queue), suppress(_Stopped):
            self._wave(self._first_work, meanwhile=True)
            if self.posing.is_sample:
                self._refine()
                self._top_up(wanted)
            else:
                self._deepen()
            if self._falls_short:
                self._close_gaps()
        self._close_gaps_greedily()
        if self._may_recentre and not self._instance.violation(self._placement):
            assert isinstance(self._instance, GridInstance)
            self._recentred = thinned(
                self._instance, self._placement, self._monotonic(self._deadline)
            )
        return self._found()

    # The schedule

    def _deepen(self) -> None:
        """Run longer and longer waves, beside the bound and the proof."""
        limited, work, idle = self._clock.limited, self._first_work, 0
        if self.posing.exhaustive:
            self._begin_proving(BoundJob(self._best, 0.4 * self._seconds_left))
        while not self._is_settled and idle < (_IDLE_LIMITED_WAVES if limited else _IDLE_WAVES):
            work = min(_GROWTH * work, _MOST_LIMITED_WORK)
            if work > _MOST_WORK and not limited:
                break
            idle = 0 if self._wave(work) else idle + 1
        while self._proving and not self._is_settled:
            self._poll()

    def _refine(self) -> None:
        """Draw new options around the chosen ones, round after round."""
        limited, idle = self._clock.limited, 0
        self._wave(_GROWTH * self._first_work)
        for number in range(1, 10**6 if limited else _MOST_ROUNDS + 1):
            if idle > (_IDLE_LIMITED_WAVES if limited else _IDLE_WAVES) or self._is_ideal:
                return
            refined = self.posing.refined(
                self._best.options, number, self._monotonic(self._deadline)
            )
            if refined is None:
                self._check_time()
                return
            self._adopt(*refined)
            idle = 0 if self._wave(self._first_work * (1 + limited * idle)) else idle + 1

    def _top_up(self, wanted: float | None) -> None:
        """Ask for more coverage of the cells, until the true area is covered as wanted too."""
        kind = self._searcher.scenario.kind_as(Searchable)
        for _ in range(_MOST_TOP_UPS if wanted else 0):
            placements = self.posing.placement(self._best.options)[None]
            (true,) = kind.truths(self._instance, placements).get("true_coverage", [1.0])
            before = self._best
            if true >= (wanted or 0) or before.shortfall or before.value >= 1 - 1e-12:
                return
            required = min(before.value + 1.2 * ((wanted or 0) - true), 1.0)
            self.posing.problem = replace(self.posing.problem, required=required)
            self._adopt(self.posing, before.options)
            self._best = self._problem.best(
                self._best, choose_greedily(self._problem, self.posing.table)
            )
            try:
                self._wave(self._first_work)
            finally:
                if self._best.shortfall:
                    self._best = before
            if self._best is before:
                return

    def _close_gaps(self) -> None:
        """Search again and again, until lines and polygons are covered as their samples are."""
        self._proving = None
        for number in range(_MOST_GAP_ROUNDS):
            if not self._falls_short or self._recentre() or not self._ask_for_more(number):
                return
            self._wave(self._first_work)

    def _recentre(self) -> bool:
        """Try to close all gaps by small moves off the table's places, and tell if that did it."""
        instance = self._instance
        if not self._may_recentre:
            return False
        assert isinstance(instance, GridInstance)
        moved = recentred(instance, self._placement, self._monotonic(self._clock.limit))
        if moved is not None and not instance.violation(moved):
            self._recentred = moved
        return self._recentred is not None

    def _close_gaps_greedily(self) -> None:
        """Add sensors for what the searches have left open, even once their time is up."""
        for number in range(_MOST_GAP_ROUNDS, 3 * _MOST_GAP_ROUNDS):
            if not self._falls_short or self._recentre() or not self._ask_for_more(number):
                return

    def _ask_for_more(self, round_number: int) -> bool:
        """Make the table ask for what the best choice truly lacks, and give that greedily.

        A share under 1 is raised by what is lacking. At 1, the gaps become further points.
        """
        posing, options, bound = self.posing, self._leader.options, self._proof.bound
        lacking = self._instance.violation(posing.placement(options))
        required = min(self._leader.value + 1.2 * lacking, 1.0)
        if required == 1:
            deadline = self._monotonic(self._clock.last_chance)
            if (sharper := posing.with_missed_points(options, round_number, deadline)) is None:
                return False
            posing, options = sharper
        posing.problem = replace(posing.problem, required=required)
        self._adopt(posing, completed_greedily(posing.problem, posing.table, options).options)
        self._proof = Proof(self._best, bound)  # a table that asks for more is no cheaper
        return not self._best.shortfall

    def _adopt(self, posing: Posing, options: np.ndarray) -> None:
        """Go on with another posing, from this choice of its options."""
        choice = WorkingChoice.of(posing.problem, posing.table)
        choice.become(options)
        self.posing, self._shared = posing, SharedProblem(posing.problem, posing.table)
        self._best = choice.selected(posing.problem)
        self._proof = Proof(self._best, math.inf)

    def _wave(self, work: float, meanwhile: bool = False) -> bool:
        """Run searches from the best choice, and tell whether any found a truly better one."""
        self._check_time()
        start, limited = self._best, self._clock.limited
        count = max(self._queue.cores - bool(self._proving), 1) if limited else len(_HEATS)
        methods, heat = (
            moves_for(self._problem, start),
            float(self._searcher.method.entrant.parameters["heat"]),
        )
        until = time.time() + self._seconds_left - _HAND_IN_SECONDS
        results: dict[LocalSearchJob, Selected | None] = {}
        for number in range(self._searches, self._searches + count):
            seed = search_seed(self._seed, number, LocalSearchJob.name)
            moves, factor = methods[number % len(methods)], _HEATS[number % len(_HEATS)]
            job = LocalSearchJob(start, moves, factor * heat, seed, work, until)
            # A busy or a cold cluster must not leave a time limit with nothing.
            self._queue.add(self._shared, job, here=limited and not results)
            results[job] = None
        self._searches += count
        if meanwhile:
            self._searcher.forecast.load_libraries()
        pending = set(results)
        while pending and not self._is_settled:
            for job, result in self._poll():
                if job in pending:
                    pending.remove(job)
                    results[job] = result
                    self._best = self._problem.best(start, *results.values())
        if start.shortfall:
            return self._best.shortfall < start.shortfall
        return self._problem.merit(self._best) >= least_better(self._problem, start)

    def _begin_proving(self, job: BoundJob | ProofJob) -> None:
        self._proving, self._proving_until = job, self._clock.now + 2 * job.seconds + OVERTIME
        self._queue.add(self._shared, job, here=True, first=True)

    def _poll(self) -> list[tuple[LocalSearchJob, Selected | None]]:
        """Take in a bound or a proof that has come, and give the searches that have ended."""
        self._searcher.progress.show(Status(self._status))
        self._check_time()
        searches = []
        for job, result in self._queue.ended():
            if result is None:
                _log.warning("A process of the solver died, perhaps for lack of memory.")
            if isinstance(job, LocalSearchJob):
                searches.append((job, result))
                continue
            self._proving = None
            if isinstance(result, Proof):
                self._proof = result
            elif isinstance(result, LagrangianBound):
                self._after_bound(result, self._best if self._clock.limited else job.known)
        if self._clock.now > self._proving_until:
            self._proving = None
        self._queue.fill()
        return searches

    def _after_bound(self, lagrangian: LagrangianBound, known: Selected) -> None:
        self._proof = Proof(known, lagrangian.overall)
        if not is_proven(self._problem, self._proof):
            seconds = _PROOF_SECONDS
            if self._clock.limited:
                seconds = _PROOF_SHARE * self._seconds_left / (1 if self._queue.cores > 1 else 2)
            self._begin_proving(ProofJob(known, lagrangian, seconds))

    def _check_time(self) -> None:
        if self._clock.interrupted or self._seconds_left < 0:
            self._cut = True
            raise _Stopped

    # What is known

    @property
    def _problem(self) -> SelectionProblem:
        return self.posing.problem

    @property
    def _first_work(self) -> float:
        return min(max(_READINGS * self._problem.table.shares.nnz, _LEAST_WORK), _MOST_FIRST_WORK)

    @property
    def _leader(self) -> Selected:
        """The best choice of all. A proven one goes first, since it does not depend on timing."""
        if is_proven(self._problem, self._proof):
            return self._proof.best
        return self._problem.best(self._best, self._proof.best)

    @property
    def _placement(self) -> np.ndarray:
        """The best placement."""
        if self._recentred is not None:
            return self._recentred
        return self.posing.placement(self._leader.options)

    @property
    def _requires_shapes(self) -> bool:
        """Whether a coverage is required of lines or polygons, of which the table has samples."""
        has_shapes = isinstance(self._instance, GridInstance) and self._instance.has_shapes
        return has_shapes and self._problem.seeks_cheapest and not self._leader.shortfall

    @property
    def _falls_short(self) -> bool:
        """Whether the best choice reaches a required coverage only on the table's samples."""
        return self._requires_shapes and self._instance.violation(self._placement) > 0

    @property
    def _may_recentre(self) -> bool:
        """Whether all of the shapes is required, and sensors may leave the table's places."""
        return self._requires_shapes and self.posing.is_sample and self._problem.required == 1

    @property
    def _is_ideal(self) -> bool:
        """Whether the best choice covers everything, or costs nothing."""
        best = self._best
        if self._problem.seeks_cheapest:
            return not (best.cost or best.shortfall)
        return best.value >= 1 - 1e-12

    @property
    def _is_settled(self) -> bool:
        """Whether the best is proven. Without a time limit, HiGHS is waited for even then."""
        if self._proving and not self._clock.limited:
            return False
        return is_proven(self._problem, Proof(self._leader, self._proof.bound))

    @property
    def _deadline(self) -> float:
        return self._searcher.forecast.deadline(self._instance, _CHART_SECONDS)

    @property
    def _seconds_left(self) -> float:
        return self._deadline - self._clock.now

    def _monotonic(self, seconds: float) -> float:
        """A time on the command's clock, as a reading of `time.monotonic`."""
        return time.monotonic() + seconds - self._clock.now

    def _score_of(self, merit: float) -> float:
        return float(self._instance.scores(np.array(merit)))

    @property
    def _status(self) -> str:
        measure, best = self._searcher.scenario.measure, self._leader
        text = f"Choosing among {self._problem.table.options:,} options"
        if best.shortfall:
            return f"{text}: none is feasible so far"
        # Summing the table's weights leaves a rounding error, by which 1 would be 0.999...
        score = round(self._score_of(self._problem.merit(best)), 12)
        text += f": {measure.noun} {measure.amount(score)}"
        if math.isfinite(self._proof.bound):
            text += f", bound {measure.amount(round(self._score_of(self._proof.bound), 12))}"
        return text

    def _found(self) -> Found:
        best, instance = self._leader, self._instance
        placement = self._placement
        found = Found(instance, placement, exact_score(instance, placement), LocalSearchJob.name)
        is_settled = is_proven(self._problem, Proof(best, self._proof.bound))
        if self._cut and not is_settled:
            noun = "local search" if self._searches == 1 else "local searches"
            found = replace(found, cut=f"after {self._searches:,} {noun}")
        if best.shortfall:
            return replace(found, proven_infeasible=is_settled)
        # The table may settle a tie between groups of sensors otherwise than the exact score does.
        is_true = math.isclose(
            instance.fitness(found.score), self._problem.merit(best), abs_tol=1e-9, rel_tol=1e-7
        )
        if is_settled and is_true:
            return replace(found, bound=found.score)
        if math.isfinite(self._proof.bound):
            bound, step = self._proof.bound, self._problem.cost_step
            if self._problem.seeks_cheapest and step:  # every cost is a multiple of the step
                bound = step * math.floor(bound / step + 1e-3)
            return replace(found, bound=self._score_of(bound))
        return found


class _Stopped(Exception):
    """The time limit or Ctrl-C has ended the search."""
