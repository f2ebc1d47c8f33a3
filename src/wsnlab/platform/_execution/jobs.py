"""The work that is sent to a worker, and how the worker does it.

A *scenario* is one setting of the problem, and each numbered *run* draws an instance of it. A
*group* is one algorithm, with its parameters, on one scenario. A *trial* is one run of a group.

A job is some `Trials` or some `Bounds` of one scenario, and its `perform` returns a `Done`. A trial
that fails is returned with its error, and is not raised. It is `settled` only if another try would
fail in the same way.
"""

import dataclasses
import functools
import math
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from time import perf_counter
from typing import cast

from wsnlab._errors import PluginError
from wsnlab._garbage import fewer_collections
from wsnlab.algorithms import Algorithm, Value, find, warm_up
from wsnlab.platform._execution.isolation import Died, isolated
from wsnlab.platform._execution.machine import machine
from wsnlab.platform._execution.watchdog import GRACE_SECONDS, TimeLimit, time_limited, watchdog
from wsnlab.plugins import describe, unpack
from wsnlab.problems import Bounded, OnSite
from wsnlab.search import Bound, Budget, Instance, NoPlanError
from wsnlab.studies import OVERWROTE, READ, Scenario, Trial, search_seed, seed_for

# A worker keeps recent instances, so that algorithms share their static coverage and viewsheds.
INSTANCE_BYTES = 512 * 2**20
MAX_INSTANCES = 128
_instances: dict[tuple[str, int, int], Instance] = {}

# How a job holds its algorithm: a built-in's name, a plug-in serialised by `plugins.pack`, or the
# `Algorithm` itself if the job stays in this process.
Code = str | bytes | Algorithm


@dataclass(frozen=True)
class Done:
    """What a job produced.

    `seconds` leaves compiling out. `fatal` means that a trial lost its process.
    """

    trials: list[Trial] = field(default_factory=list)
    bounds: dict[int, Bound] = field(default_factory=dict)
    machine: Mapping[str, str] = field(default_factory=dict)
    seconds: float = 0.0
    fatal: bool = False


@dataclass(frozen=True)
class Trials:
    """Some runs of one group. `name` is the algorithm's, and so the Ray task's.

    If `isolated`, each trial has a process of its own, which is slower but outlives any crash.
    With `debug`, it has no time limit, and its failure is raised.
    """

    name: str
    seed: int
    runs: tuple[int, ...]
    group: str
    code: Code
    parameters: Mapping[str, Value]
    budget: Budget
    time_limit: float
    isolated: bool = False
    debug: bool = False

    def perform(self, scenario: Scenario, expendable: bool) -> Done:
        """Run the trials.

        `expendable` means that this process is a worker, which may be lost. A watchdog then ends
        it if a trial overruns its time limit and cannot be interrupted.
        """
        try:
            algorithm = _compiled(self.code, scenario.kind.warm_up_instance(), self.debug)
        except PluginError as error:
            algorithm = self._reason(error)
        if isinstance(algorithm, str):  # the reason why there is none
            return Done(
                [Trial(run, error=algorithm, settled=False) for run in self.runs], machine=machine()
            )
        if expendable:
            sys.breakpointhook = _no_terminal
        began = perf_counter()
        trials = []
        fatal = False
        watched = expendable and not self.isolated
        with watchdog(self.time_limit) if watched else nullcontext(lambda: None) as feed:
            for run in self.runs:
                try:
                    instance = _instance(scenario, self.seed, run)
                    blank = _blank_trial(scenario, instance, run)
                except PluginError as error:
                    trials.append(Trial(run, self._reason(error), settled=False))
                    continue
                attempt = functools.partial(self._trial, algorithm, instance, blank)
                feed()  # restarts the watchdog's timer
                try:
                    limit = self.time_limit + GRACE_SECONDS
                    trials.append(isolated(attempt, limit) if self.isolated else attempt())
                except (Died, TimeoutError) as error:
                    if self.debug:
                        raise
                    cause = str(error) if isinstance(error, Died) else self._timeout_message
                    trials.append(dataclasses.replace(blank, error=cause, settled=False))
                    fatal = True
        return Done(trials, machine=machine(), seconds=perf_counter() - began, fatal=fatal)

    def _reason(self, error: PluginError) -> str:
        """A plug-in's error as a trial's message. With `debug` it is raised instead."""
        if self.debug:
            raise error
        return str(error)

    def _trial(self, algorithm: Algorithm, instance: Instance, trial: Trial) -> Trial:
        """Fill in a blank trial with the outcome of its search, or with why that failed."""
        if self.debug:
            return self._searched(algorithm, instance, trial)
        try:
            with time_limited(self.time_limit):
                return self._searched(algorithm, instance, trial)
        except NoPlanError as error:
            return dataclasses.replace(trial, error=str(error))
        except TimeLimit:
            return dataclasses.replace(trial, error=self._timeout_message, settled=False)
        except (Exception, SystemExit) as error:
            return dataclasses.replace(trial, error=describe(error, algorithm), settled=False)

    def _searched(self, algorithm: Algorithm, instance: Instance, trial: Trial) -> Trial:
        """Fill in a blank trial with the outcome of its search. Errors are raised."""
        run = trial.run
        seeds = seed_for(self.seed, run, "starts"), search_seed(self.seed, run, self.name)
        outcome = algorithm.search(instance, self.parameters, self.budget, *seeds)
        # Findings are for the report: members of the problem that describe the field and were read
        # by an algorithm not declared `geometric`, and notes that were given several values.
        undeclared = () if algorithm.geometric or algorithm.builtin else outcome.read
        findings = [READ + name for name in undeclared]
        findings += [OVERWROTE + name for name in outcome.overwritten_notes]
        return dataclasses.replace(
            trial,
            score=outcome.score,
            fine_score=outcome.fine_score,
            true_score=outcome.true_score,
            evaluations=outcome.evaluations,
            seconds=outcome.seconds,
            notes=outcome.notes,
            logs=outcome.logs,
            measures=outcome.measures,
            placement=outcome.placement,
            stages=outcome.stages,
            curve=outcome.curve,
            front=outcome.front,
            violation=None if trial.violation is None else outcome.violation,
            findings=frozenset(findings),
        )

    @property
    def _timeout_message(self) -> str:
        return f"it did not finish within the time_limit of {self.time_limit:g} s"


@dataclass(frozen=True)
class Bounds:
    """A job that finds, for some runs of one scenario, a score that no placement can beat."""

    seed: int
    runs: tuple[int, ...]
    name: str = "bound"

    def perform(self, scenario: Scenario, expendable: bool) -> Done:
        """Work out the bounds, which are NaN if the kind has none."""
        began = perf_counter()
        kind = scenario.kind
        bounds = dict.fromkeys(self.runs, Bound(math.nan))
        if isinstance(kind, Bounded):
            bounds = {run: kind.bound(_instance(scenario, self.seed, run)) for run in self.runs}
        return Done(bounds=bounds, seconds=perf_counter() - began)


Job = Trials | Bounds


@functools.lru_cache(maxsize=64)
def _compiled(code: Code, warm_up_instance: Instance, debug: bool) -> Algorithm | str:
    """The algorithm, compiled, or why that cannot be."""
    try:
        with fewer_collections():
            algorithm = _loaded(code)
            warm_up(algorithm, warm_up_instance)
    except Exception as error:
        if debug:
            raise
        return f"it could not be loaded or compiled: {describe(error)}"
    return algorithm


@functools.lru_cache(maxsize=64)
def _loaded(code: Code) -> Algorithm:
    """The algorithm that `code` names or holds."""
    if isinstance(code, bytes):
        return cast(Algorithm, unpack(code))
    return find(code, builtin=True) if isinstance(code, str) else code


def _blank_trial(scenario: Scenario, instance: Instance, run: int) -> Trial:
    """What is known of a trial before its search."""
    sizes = {}
    if not isinstance(scenario.kind, OnSite):
        sizes = {name: variable.size for name, variable in instance.scene.variables.items()}
    violation = math.nan if scenario.kind.constrained else None
    return Trial(run, initial=instance.initial, violation=violation, variables=sizes)


def _no_terminal(*_: object, **__: object) -> None:
    """Refuse `breakpoint()` in a worker.

    Ray's own hook would open a port, and wait there for a debugger.
    """
    raise RuntimeError("breakpoint() needs a terminal, which a worker lacks. Run with --debug")


def _instance(scenario: Scenario, seed: int, run: int) -> Instance:
    """A run's instance, from this process's cache, which drops the least recently used."""
    key = scenario.cache_key, seed, run
    instance = _instances.pop(key, None) or scenario.instance(seed, run)
    _instances[key] = instance  # now the last in the dict's order
    capacity = max(1, min(MAX_INSTANCES, INSTANCE_BYTES // instance.footprint))
    while len(_instances) > capacity:
        del _instances[next(iter(_instances))]
    return instance
