"""What pruning saves, and what TPE adds to random sampling, on a smaller `tuning` study.

Each way tunes from two seeds. Its winners are scored on one set of held-out fields. Random
sampling goes on until it has run as many trials as TPE did. About 10 minutes of one core.
"""

import argparse
import contextlib
from pathlib import Path

import numpy as np

from wsnlab import Study
from wsnlab.platform._session import Options, session
from wsnlab.platform.tuning._race import Race
from wsnlab.platform.tuning._search import Search
from wsnlab.platform.tuning._storage import quiet_optuna
from wsnlab.studies import expand, spaces_of

SEEDS, HELD_OUT_SEED, HELD_OUT_RUNS = (11, 12), 10, 100
SIZE = {"trials": 60, "runs": 20}
WAYS = {
    "TPE, racing": (True, True),
    "TPE, no pruning": (True, False),
    "random, racing": (False, True),
}


class SpentError(Exception):
    pass


def held_out(search, values, race):
    groups = search.groups(values, HELD_OUT_SEED)
    race.scheduler.compute(groups, HELD_OUT_RUNS)
    return race.runner(groups, HELD_OUT_RUNS).scores.mean()


def tuned(lab, study, index, tpe, pruning, allowance):
    """The trials spent, and the held-out scores of the winner and of the defaults."""
    plan = expand(study)
    race = Race(lab.store, lab.scheduler, study.tune.runs, 1, pruning)
    search = Search(spaces_of(plan)[index], [plan.groups[index]], race, tpe)

    def spent():
        return sum(candidate.trials for candidate in search.candidates)

    def told(*_):
        if not tpe and spent() >= allowance:
            raise SpentError

    with contextlib.suppress(SpentError):
        search.run(study.tune.trials if tpe else 10**6, told)
    winner, defaults = (search.candidates[number].parameters for number in (search.winner, 0))
    return spent(), held_out(search, winner, race), held_out(search, defaults, race)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default="results")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    study = Study.load("tuning").replace(name="tuning-benchmark", tune=SIZE)
    options = Options(given.results, given.workers, None, None, tracking=False, progress=False)
    print("| algorithm | way | trials | held-out score | its range over the seeds | defaults |")
    with session(expand(study), options) as lab, quiet_optuna():
        for index, table in enumerate(study.algorithm):
            allowances = [None] * len(SEEDS)
            for way, (tpe, pruning) in WAYS.items():
                trials, scores, defaults = np.transpose(
                    [
                        tuned(lab, study.replace(seed=seed), index, tpe, pruning, allowance)
                        for seed, allowance in zip(SEEDS, allowances, strict=True)
                    ]
                )
                allowances = trials if tpe and pruning else allowances
                print(
                    f"| {table.name} | {way} | {trials.mean():.0f} | {scores.mean():.4f} | "
                    f"{scores.min():.4f} to {scores.max():.4f} | {defaults[0]:.4f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
