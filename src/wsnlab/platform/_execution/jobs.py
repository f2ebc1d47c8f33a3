"""The work that is sent to a worker, and how the worker does it."""

import dataclasses
import functools
import re
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter

from wsnlab.algorithms import Algorithm, Value, compiling, sample_instance, unpack, warm_up
from wsnlab.coverage import Bound, Budget, Instance, NoPlanError
from wsnlab.platform._execution.machine import machine
from wsnlab.platform._execution.watchdog import TimeLimit, time_limited
from wsnlab.studies import Scenario, Trial, search_seed, seed_for

# A worker keeps recent instances, so that algorithms share their static coverage and viewsheds.
INSTANCE_BYTES = 512 * 2**20
MAX_INSTANCES = 128
_instances: dict[tuple[str, int, int], Instance] = {}


@dataclass(frozen=True)
class Done:
    """What a job produced. `seconds` leaves compiling out."""

    trials: list[Trial] = field(default_factory=list)
    bounds: dict[int, Bound] = field(default_factory=dict)
    machine: Mapping[str, str] = field(default_factory=dict)
    seconds: float = 0.0


@dataclass(frozen=True)
class Trials:
    """Some runs of one group. `name` is the algorithm's, and so the Ray task's."""

    name: str
    seed: int
    runs: tuple[int, ...]
    group: str
    code: str | bytes
    parameters: Mapping[str, Value]
    budget: Budget
    time_limit: float

    def perform(self, scenario: Scenario, expendable: bool) -> Done:
        """Run them. An `expendable` process is ended if nothing else stops a trial in time."""
        problem = scenario.problem
        try:
            algorithm = _ready(self.code, problem.kind, problem.model == "sigmoid")
        except Exception as error:
            cause = f"it could not be loaded or compiled: {_describe(error)}"
            return Done([Trial(run, cause, settled=False) for run in self.runs], machine=machine())
        began = perf_counter()
        trials = [self._trial(algorithm, scenario, run, expendable) for run in self.runs]
        return Done(trials, machine=machine(), seconds=perf_counter() - began)

    def _trial(self, algorithm: Algorithm, scenario: Scenario, run: int, expendable: bool) -> Trial:
        instance = _instance(scenario, self.seed, run)
        seeds = seed_for(self.seed, run, "starts"), search_seed(self.seed, run, self.name)
        trial = Trial(run, initial=instance.initial)
        try:
            with time_limited(self.time_limit, expendable):
                outcome = algorithm.search(instance, self.parameters, self.budget, *seeds)
        except NoPlanError as error:
            return dataclasses.replace(trial, error=str(error))
        except TimeLimit:
            return dataclasses.replace(trial, error=self.overdue, settled=False)
        except (Exception, SystemExit) as error:
            return dataclasses.replace(trial, error=_describe(error), settled=False)
        return dataclasses.replace(
            trial,
            score=outcome.score,
            fine_score=outcome.fine_score,
            evaluations=outcome.evaluations,
            seconds=outcome.seconds,
            notes=outcome.notes,
            placement=outcome.placement,
            stages=outcome.stages,
            curve=outcome.curve,
        )

    @property
    def overdue(self) -> str:
        return f"it did not finish within the time_limit of {self.time_limit:g} s"


@dataclass(frozen=True)
class Bounds:
    """The bounds of some runs of one scenario."""

    seed: int
    runs: tuple[int, ...]
    name: str = "bound"

    def perform(self, scenario: Scenario, expendable: bool) -> Done:
        _ready_to_bound(scenario.problem.kind)
        began = perf_counter()
        bounds = {run: _instance(scenario, self.seed, run).bound() for run in self.runs}
        return Done(bounds=bounds, seconds=perf_counter() - began)


Job = Trials | Bounds


@functools.lru_cache(maxsize=64)
def _ready(code: str | bytes, kind: str, graded: bool) -> Algorithm:
    algorithm = unpack(code)
    warm_up(algorithm, kind, graded)
    return algorithm


@functools.cache
def _ready_to_bound(kind: str) -> None:
    with compiling():
        sample_instance(kind).bound()


def _instance(scenario: Scenario, seed: int, run: int) -> Instance:
    key = scenario.key, seed, run
    _instances[key] = instance = _instances.pop(key, None) or scenario.instance(seed, run)
    while len(_instances) > max(1, min(MAX_INSTANCES, INSTANCE_BYTES // instance.footprint)):
        del _instances[next(iter(_instances))]
    return instance


def _describe(error: BaseException) -> str:
    """The error, and the last line of the user's own code that it passed through."""
    package = str(Path(__file__).parents[2])
    frames = traceback.extract_tb(error.__traceback__)
    own = [
        f for f in frames if not f.filename.startswith(package) and "-packages" not in f.filename
    ]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    return f"{type(error).__name__}: {' '.join(text.split())[:600]}{place}"
