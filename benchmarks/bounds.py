"""How far the certified bound lies above the best placement that we can find.

The binary fields are the 100 of wang-2012. About 20 minutes of one core.
"""

import argparse

import wsnlab

EVALUATIONS = 1_000_000
FIELDS = [
    ("binary", "wang-2012", {}, 100),
    ("probabilistic", "ozturk-2011", {}, 10),
    ("roughness 1", "ko-2015", {"roughness": 1}, 5),
    ("roughness 100", "ko-2015", {"roughness": 100}, 5),
    ("sigmoid, roughness 1", "ko-2015", {"roughness": 1, "model": "sigmoid"}, 3),
    ("real terrain", "real-terrain", {}, 1),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", default="results")
    parser.add_argument("--workers", type=int)
    options = vars(parser.parse_args())
    print("| field | fields | best found | bound | mean gap | least gap | std of the bound |")
    for name, source, changes, count in FIELDS:
        study = wsnlab.Study(
            name=f"bounds-{name}",
            runs=count,
            problem=wsnlab.Study.load(source).to_dict()["problem"] | changes,
            budget={"evaluations": EVALUATIONS},
            algorithm=[{"name": "hole-annealing"}],
        )
        runs = wsnlab.run(study, bound=True, tracking=False, progress=False, **options).runs
        gap = runs["bound"] - runs["score"]
        figures = (
            runs["score"].mean(),
            runs["bound"].mean(),
            gap.mean(),
            gap.min(),
            runs["bound"].std(),
        )
        print(f"| {name} | {count} |", " | ".join(f"{x:.4f}" for x in figures), "|", flush=True)


if __name__ == "__main__":
    main()
