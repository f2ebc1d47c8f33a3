"""The standard suite: its tuned parameters, and the tables of docs/explanation/results.md."""

import argparse
import tomllib
from pathlib import Path

import tomli_w

import wsnlab
from wsnlab.analysis._comparison import by_scenario, signs_against
from wsnlab.analysis._standings import standings
from wsnlab.platform._store import Store, read_results

STUDIES = Path(__file__).parents[1] / "studies"
OURS = "hole-annealing", "gradient-hopping"
HEADING = """\
# Written by `make standard-tuned`, from standard.toml and what `wsnlab tune standard` finds.
"""


def ship(results):
    """The held-out runs only test the winners, so two will do."""
    folder = wsnlab.tune("standard", results=results, runs=2, tracking=False).folder
    found = tomllib.loads((folder / "tuned.toml").read_text())
    keys = tomllib.loads((STUDIES / "standard.toml").read_text())
    keys["description"] = "The standard benchmark, with every algorithm tuned at equal effort"
    keys["suite"] = found["suite"] | {"name": "standard-tuned"}
    keys["algorithm"] = [
        {key: value for key, value in table.items() if key != "label"}
        for table in found["algorithm"]
    ]
    (STUDIES / "standard-tuned.toml").write_text(HEADING + tomli_w.dumps(keys))


def finished(name, results):
    with Store(wsnlab.run(name, results=results).folder) as store:
        return read_results(store)


def print_ranks(plain, tuned):
    before = {standing.label: standing for standing in standings(plain)}
    means = [r.runs.groupby("algorithm")["score"].mean() for r in (plain, tuned)]
    print("| algorithm | tuned: rank | mean rank | untuned: rank | mean rank | coverage gained |")
    for after in standings(tuned):
        label = after.label
        ranks = (f"{s.rank} of {s.among} | {s.mean_rank:.2f}" for s in (after, before[label]))
        print(f"| `{label}` | {' | '.join(ranks)} | {means[1][label] - means[0][label]:+.4f} |")


def print_losses(results):
    """Each rival with a better mean than one of ours, or that ours is not shown to beat."""
    for scenario, comparison in by_scenario(results).items():
        means = comparison.merit.mean()
        for label in (label for label in OURS if label in comparison.order):
            for rival, sign in signs_against(comparison, label)[0].items():
                if sign != "-":
                    outcome = "loses to" if sign == "+" else "is level with"
                    both = f"{means[label]:.4f} against {means[rival]:.4f}"
                    print(f"{scenario}: {label} {outcome} {rival}: {both}")


def print_published(results):
    """The scenarios that have a published figure."""
    rows = results.runs[results.runs["scenario"].isin(["square-50", "mixed-radii"])]
    print(rows.pivot_table(["score", "true_score"], "algorithm", "scenario").round(4))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tune", action="store_true", help="write studies/standard-tuned.toml")
    parser.add_argument("--results", default="results")
    options = parser.parse_args()
    if options.tune:
        return ship(options.results)
    both = [finished(name, options.results) for name in ("standard", "standard-tuned")]
    print_ranks(*both)
    for results in both:
        print(f"\n{results.plan.study.name}")
        print_losses(results)
        print_published(results)


if __name__ == "__main__":
    main()
