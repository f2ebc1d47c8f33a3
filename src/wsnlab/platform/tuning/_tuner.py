"""Running all of a study's searches side by side, on one pool of workers."""

import logging
import math
from collections.abc import Sequence
from functools import partial

from wsnlab._wording import counted
from wsnlab.analysis import Candidate, Tuning
from wsnlab.platform._execution import Scheduler
from wsnlab.platform._progress import Progress
from wsnlab.platform._store import Store
from wsnlab.platform.tuning._held_out import HELD_OUT_PRIORITY, tested
from wsnlab.platform.tuning._mirror import candidate_parent, outcome_parents
from wsnlab.platform.tuning._proposals import SamplerMaker
from wsnlab.platform.tuning._race import FIRST_ROUND, Race
from wsnlab.platform.tuning._search import FINALISTS, LEAST_FINAL_RUNS, Search, batches_under_way
from wsnlab.platform.tuning._storage import Storage
from wsnlab.platform.tuning._subject import Subject
from wsnlab.platform.tuning._target import AnytimeScore, FinalScore, Target
from wsnlab.studies import Plan

# A cluster stays full if the first round of one batch of every search has this many trials for
# each core. The later rounds have far fewer, and the next batch must cover for them.
_TRIALS_FOR_A_CORE = 3
_log = logging.getLogger("wsnlab")


class Tuner:
    """Tunes each of the `subjects`, which are the plan's algorithms with something to search.

    The `scheduler` computes trials into the `store`, and Optuna's `storage` gets a copy of each
    search.
    """

    def __init__(
        self,
        plan: Plan,
        subjects: Sequence[Subject],
        sampler: SamplerMaker,
        store: Store,
        scheduler: Scheduler,
        storage: Storage,
        progress: Progress | None = None,
    ) -> None:
        self._plan, self._subjects, self._sampler = plan, subjects, sampler
        self._store, self._scheduler, self._storage = store, scheduler, storage
        self._progress, self._advised = progress or Progress(visible=False), False

    async def run(self) -> list[Tuning]:
        """Search, compute the study's own trials, and store and return each subject's outcome."""
        plan, scheduler = self._plan, self._scheduler
        self._announce()
        own = scheduler.start(scheduler.provide(plan.groups, plan.study.runs, HELD_OUT_PRIORITY))
        searches = [scheduler.start(self._tune(subject)) for subject in self._subjects]
        tunings = [await search for search in searches]
        await own
        with self._store.transaction():
            self._store.save_tunings(tunings)
            for subject, tuning in zip(self._subjects, tunings, strict=True):
                self._store.save_parents(outcome_parents(subject, tuning, plan))
        return tunings

    def _announce(self) -> None:
        """Say how much work the searches can come to, since their trials are planned bit by bit."""
        study, subjects = self._plan.study, self._subjects
        in_races = study.tune.trials * study.tune.runs
        in_final = (1 + FINALISTS) * max(study.tune.runs, LEAST_FINAL_RUNS)
        # The defaults, the winner, and the winner with each parameter put back are held out.
        most = sum(
            len(each.own) * (in_races + in_final + (2 + len(each.space.parameters)) * study.runs)
            for each in subjects
        )
        labels = ", ".join(dict.fromkeys(each.space.entrant.label for each in subjects))
        self._progress.record(
            f"Tuning {labels}, with {counted(study.tune.trials, 'candidate')} for each. With the "
            f"final and the held-out runs, that takes at most {counted(most, 'trial')}."
        )
        self._progress.candidates(0, study.tune.trials * len(subjects))

    async def _tune(self, subject: Subject) -> Tuning:
        study, plan = self._plan.study, self._plan.within(subject.space.scenario)
        record = self._storage.recorder(study.name, subject, study.tune.runs, plan.maximise)

        def on_batch(candidates: Sequence[Candidate]) -> None:
            self._progress.candidates(len(candidates), 0)
            self._store.save_parents(candidate_parent(subject, one) for one in candidates)
            for candidate in candidates:
                self._scheduler.in_spare_time(partial(record, candidate))
            self._advise_on_width()

        race = Race(self._scheduler, await self._target(subject, plan.sign), plan.sign)
        search = Search(subject, study.tune, race, self._store, self._sampler, on_batch)
        await search.run()
        # A sampler that runs out of settings leaves some of the candidates untried.
        self._progress.candidates(0, len(search.candidates) - study.tune.trials)
        return await tested(subject, search, race, plan)

    async def _target(self, subject: Subject, sign: int) -> Target:
        table = self._plan.study.tune
        if table.target == "score":
            return FinalScore(self._store)
        defaults = subject.training(subject.defaults)
        await self._scheduler.provide(defaults, table.runs)
        return AnytimeScore(self._store, defaults, table.runs, sign)

    def _advise_on_width(self) -> None:
        """Suggest a wider batch, once, if there are more cores than the searches could ever use."""
        cores, table = self._scheduler.cores, self._plan.study.tune
        if self._advised or cores is None:
            return
        scenarios = sum(len(subject.own) for subject in self._subjects)
        trials_for_a_place = scenarios * min(FIRST_ROUND, table.runs)
        first_round = trials_for_a_place * min(table.batch, table.trials)
        if cores > batches_under_way(table.batch) * first_round:
            self._advised = True
            batch = math.ceil(_TRIALS_FOR_A_CORE * cores / trials_for_a_place)
            _log.warning(
                "There are %d cores, but the batches start with only %d trials, so most cores will "
                "stand idle. To fill them, set batch = %d under [tune], with trials at least ten "
                "times that. Results depend on the batch.",
                cores,
                first_round,
                batch,
            )
