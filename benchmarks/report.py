"""How long a report on 100 000 trials takes, and how large it is.

The trials are made up, but are stored and read as real ones are. Making them is not timed.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wsnlab.platform._session import publish
from wsnlab.platform._store import Store
from wsnlab.search import Curve
from wsnlab.studies import Plan, Study, Trial, expand

EVALUATIONS, SENSORS = 20_000, 20
MARKS = np.union1d(np.geomspace(1, EVALUATIONS, 30), np.linspace(1, EVALUATIONS, 30)).astype(int)


def plan_of(scenarios: int, algorithms: int, runs: int) -> Plan:
    study = Study(
        runs=runs,
        problem={"width": 100, "height": 100, "static": 80, "mobile": SENSORS},
        budget={"evaluations": EVALUATIONS},
        sweep={"radius": np.linspace(5, 9, scenarios).round(4).tolist()},
        algorithm=[
            {"name": "abc", "label": f"abc-{n}", "limit": 10 + n} for n in range(algorithms)
        ],
    )
    return expand(study)


def made_up_trials(runs: int, rng: np.random.Generator) -> Iterator[Trial]:
    level, pace = rng.uniform(0.88, 0.95), rng.uniform(0.2, 0.5)
    for run, score in enumerate(rng.normal(level, 0.01, runs)):
        best = score - 0.15 * (MARKS**-pace - EVALUATIONS**-pace)
        curve = Curve(MARKS, best, best - 0.02, MARKS * 1e-6 / pace)
        placements = rng.uniform(0, 100, (3, SENSORS, 2))
        yield Trial(
            run,
            initial=0.7,
            score=score,
            fine_score=score,
            evaluations=EVALUATIONS,
            seconds=curve.seconds[-1],
            placement=placements[0],
            stages=placements[1:],
            curve=curve,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=10)
    parser.add_argument("--algorithms", type=int, default=10)
    parser.add_argument("--runs", type=int, default=1000)
    plan, rng = plan_of(**vars(parser.parse_args())), np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder), create=True) as store:
        store.save_plan(plan)
        for group in plan.groups:
            store.save_trials(group.key, made_up_trials(plan.study.runs, rng), {})
        began = time.perf_counter()
        trials = len(publish(store).runs)
        seconds = time.perf_counter() - began
        megabytes = (Path(folder) / "report.html").stat().st_size / 1e6
    print(
        f"{trials:,} trials: {seconds:.1f} s for the tables and the report, of {megabytes:.1f} MB"
    )


if __name__ == "__main__":
    main()
