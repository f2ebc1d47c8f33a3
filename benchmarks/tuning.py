"""The held-out scores of `wsnlab tune` beside irace's and SMAC's, and what a wide batch costs.

    python benchmarks/tuning.py peers --smac PYTHON_WITH_SMAC
    python benchmarks/tuning.py batches

`peers` needs irace 3.5 and jsonlite for R (Debian: r-cran-irace, r-cran-jsonlite).
For each algorithm and seed, the peers get the
same ranges, the same defaults to start from, and as many trials as our search and its final spent.
irace also gets twice as many. Every winner is then scored on one set of held-out fields.
"""

import argparse
import itertools
import json
import os
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd
from scipy.stats import ttest_rel

from wsnlab import Study
from wsnlab.platform._session import Options, session
from wsnlab.platform.tuning._proposals import sampler_named
from wsnlab.platform.tuning._race import Race
from wsnlab.platform.tuning._search import Search
from wsnlab.platform.tuning._storage import quiet_optuna
from wsnlab.platform.tuning._subject import subjects_of
from wsnlab.platform.tuning._target import FinalScore
from wsnlab.studies import Group, expand

HERE = Path(__file__).parent
ALGORITHMS, SEEDS = ["pso", "de", "abc", "ga", "bbo"], [1, 2, 3, 4, 5]
HELD_OUT_SEED, HELD_OUT_RUNS = 1000, 150
# As many as our races and our final have together.
PEERS_INSTANCES = 40
ONE_THREAD = {"LOKY_MAX_CPU_COUNT": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
WIDE_ALGORITHMS, WIDE_CANDIDATES, BATCHES = ["pso", "de"], 241, [6, 48, 240]
STUDY = Study(
    name="tuning-benchmark",
    problem={"width": 100, "height": 100, "static": 80, "mobile": 20, "radius": 7},
    budget={"evaluations": 5000},
    algorithm=["pso"],
)


class Contest:
    """One algorithm to be tuned from one seed, and the means to run its trials."""

    def __init__(self, lab, study):
        self.lab, self.study = lab, study
        (self.subject,) = subjects_of(expand(study))

    def mean(self, values, seed, runs):
        (group,) = self.subject.held_out(self.subject.space.setting(values))
        group = Group.of(group.scenario, group.entrant, group.budget, seed)
        self.lab.scheduler.compute([group], runs)
        return sum(score for score, _ in self.lab.store.outcomes(group.key, runs)) / runs

    def held_out(self, values):
        return self.mean(values, HELD_OUT_SEED, HELD_OUT_RUNS)

    def ours(self):
        """Our winner, and the trials that it took to choose it."""
        store, scheduler, table = self.lab.store, self.lab.scheduler, self.study.tune
        race = Race(scheduler, FinalScore(store), sign=1)
        sampler = sampler_named(table.sampler, table.batch)
        search = Search(self.subject, table, race, store, sampler, lambda _: None)
        scheduler.run(search.run())
        spent = sum(one.trials for one in (*search.candidates, *search.finalists))
        return search.candidates[search.winner].parameters, spent

    def peer(self, command, trials):
        """The winner of a tuner in another process, which asks for each trial by a line of JSON."""
        task = {"trials": trials, "instances": PEERS_INSTANCES, "seed": self.study.seed}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=os.environ | ONE_THREAD, **pipes) as tuner:
            print(json.dumps(task | {"parameters": self.ranges()}), file=tuner.stdin, flush=True)
            for line in tuner.stdout:
                if not line.startswith("{"):
                    continue
                message = json.loads(line)
                values = self.decoded(message["values"])
                if "instance" not in message:
                    return values
                seed = self.subject.seed(f"instance {message['instance']}")
                print(-self.mean(values, seed, 1), file=tuner.stdin, flush=True)
        raise SystemExit(f"{command} ended with no winner.")

    def ranges(self):
        """Each searched parameter for a peer. A choice goes by its number, as text."""
        searched = self.subject.space.parameters
        ranges = []
        for name, parameter in searched.items():
            default = self.subject.defaults[name]
            if parameter.categorical:
                choices = [str(number) for number in range(len(parameter.tune))]
                entry = {"choices": choices, "default": str(parameter.tune.index(default))}
            else:
                low, high = parameter.tune
                entry = {"low": low, "high": high, "default": min(max(default, low), high)}
                entry |= {"whole": parameter.kind is int, "log": parameter.log}
            ranges.append({"name": name, **entry})
        return ranges

    def decoded(self, given):
        values = {}
        for name, value in given.items():
            parameter = self.subject.space.parameters[name]
            choice = parameter.categorical
            values[name] = parameter.tune[int(value)] if choice else parameter.kind(value)
        return values


@contextmanager
def laboratory(results):
    options = Options(results, 0, None, None, tracking=False, progress=False)
    with session(expand(STUDY), options) as lab, quiet_optuna():
        yield lab


def against_peers(lab, given):
    irace = ["Rscript", HERE / "tuners/irace.R"]
    for algorithm, seed in itertools.product(given.algorithms or ALGORITHMS, given.seeds):
        contest = Contest(lab, STUDY.replace(algorithm=[algorithm], seed=seed))
        winner, trials = contest.ours()
        winners = {
            "defaults": contest.subject.defaults,
            "wsnlab": winner,
            "irace": contest.peer(irace, trials),
            "irace, twice the trials": contest.peer(irace, 2 * trials),
        }
        if given.smac:
            winners["SMAC"] = contest.peer([given.smac, HERE / "tuners/smac_tuner.py"], trials)
        for way, values in winners.items():
            row = {"algorithm": algorithm, "seed": seed, "way": way, "trials": trials}
            yield row | {"score": contest.held_out(values)}


def across_batches(lab, given):
    cases = itertools.product(given.algorithms or WIDE_ALGORITHMS, given.seeds, BATCHES)
    for algorithm, seed, batch in cases:
        table = {"trials": WIDE_CANDIDATES, "batch": batch}
        contest = Contest(lab, STUDY.replace(algorithm=[algorithm], seed=seed, tune=table))
        winner, trials = contest.ours()
        row = {"algorithm": algorithm, "seed": seed, "way": f"batch {batch}", "trials": trials}
        yield row | {"score": contest.held_out(winner)}


def print_means(rows, reference):
    """Each way's means over the seeds, and the p of a paired t-test against the reference way."""
    print(f"| algorithm | way | trials | held-out score | p against {reference} |")
    for algorithm, of_algorithm in pd.DataFrame(rows).groupby("algorithm", sort=False):
        scores = of_algorithm.pivot(index="seed", columns="way", values="score")
        for way, own in of_algorithm.groupby("way", sort=False):
            p = (
                ""
                if way == reference
                else f"{ttest_rel(scores[way], scores[reference]).pvalue:.2g}"
            )
            means = f"{own['trials'].mean():.0f} | {own['score'].mean():.4f}"
            print(f"| {algorithm} | {way} | {means} | {p} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["peers", "batches"])
    parser.add_argument("--smac", help="a Python that has smac 2.4")
    parser.add_argument("--algorithms", nargs="+")
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    parser.add_argument("--results", type=Path, default="results")
    given = parser.parse_args()
    measure, reference = (against_peers, "wsnlab")
    if given.part == "batches":
        measure, reference = across_batches, f"batch {BATCHES[0]}"
    rows = []
    with laboratory(given.results) as lab, closing(measure(lab, given)) as found:
        for row in found:
            print(row, file=sys.stderr, flush=True)
            rows.append(row)
    print_means(rows, reference)


if __name__ == "__main__":
    main()
