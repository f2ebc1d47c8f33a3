"""The commands that work on one site."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import wsnlab
from wsnlab.cli import _options as o


def place(
    study: o.Study,
    results: o.Results = o.DEFAULT_RESULTS,
    seed: o.Seed = None,
    coverage: Annotated[
        float | None,
        Option(metavar="SHARE", help="Find how many sensors cover this share, such as 0.95."),
    ] = None,
) -> None:
    """Find one good placement for one site, without Ray or MLflow."""
    placement = wsnlab.place(study, results=results, seed=seed, coverage=coverage)
    print(placement._account)
    for path in placement.files:
        print(f"Wrote {path}")


def score(
    study: o.Study,
    file: Annotated[Path, Argument(metavar="FILE", help="The mobile sensors' positions.")],
    seed: o.Seed = None,
) -> None:
    """Print the exact score of a placement on the study's first instance."""
    print(wsnlab.score(study, file, seed=seed))
