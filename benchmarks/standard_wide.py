"""The suite `standard-wide`: its tuned parameters, and its table in docs/explanation/results.md."""

import argparse
import tomllib

import tomli_w
from standard import STUDIES, finished

import wsnlab
from wsnlab.analysis._suite_tables import means_table

FILE = STUDIES / "standard-wide.toml"
MARK = "# From here on, this file is written by `make standard-wide`.\n"


def ship(results):
    """Tune every algorithm from its defaults. The held-out runs only test the winners."""
    text = FILE.read_text()
    keys = tomllib.loads(text)
    keys["algorithm"] = [table["name"] for table in keys["algorithm"]]
    del keys["suite"]["tuned"]
    study = wsnlab.Study(**keys, name="standard-wide-untuned")
    folder = wsnlab.tune(study, results=results, runs=2, tracking=False).folder
    found = tomllib.loads((folder / "tuned.toml").read_text())
    algorithms = [
        {key: value for key, value in table.items() if key != "label"}
        for table in found["algorithm"]
    ]
    written = tomli_w.dumps({"suite": found["suite"], "algorithm": algorithms})
    FILE.write_text(text[: text.index(MARK)] + MARK + "\n" + written)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tune", action="store_true", help=f"rewrite the end of {FILE.name}")
    parser.add_argument("--results", default="results")
    options = parser.parse_args()
    if options.tune:
        return ship(options.results)
    table = means_table(finished("standard-wide", options.results))
    for row in table.header, *table.rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
