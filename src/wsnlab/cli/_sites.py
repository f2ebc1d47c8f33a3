"""The commands that work on one site."""

import sys
import time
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
        Option(
            metavar="SHARE",
            help="Cover this share, such as 0.95, with the fewest or cheapest sensors.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Search for up to this long, while that gains."),
    ] = None,
    point: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Under pareto: write this point, and not the knee."),
    ] = None,
    keep: Annotated[
        Path | None,
        Option(metavar="FILE", help="Rows of an earlier placement that stay as they are."),
    ] = None,
    workers: Annotated[
        int | None,
        Option(min=0, metavar="N", help="Searches at once; by default one for each core."),
    ] = None,
    address: o.Address = None,
) -> None:
    """Find one good placement for one site.

    It searches from several seeds, on this machine or on a Ray cluster. Ctrl-C ends the search,
    and writes the best so far.
    """
    began = time.monotonic()  # the imports take seconds, and the limit counts them
    from wsnlab.planning import Interrupted, place_since

    try:
        placement = place_since(
            began,
            study,
            results=results,
            seed=seed,
            coverage=coverage,
            time_limit=time_limit,
            point=point,
            keep=keep,
            workers=workers,
            address=address,
            progress=True,
        )
    except Interrupted as interrupt:
        _print_placement(interrupt.placement)
        raise
    _print_placement(placement)


def audit(
    study: o.Study,
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="Further sensors, such as an edited plan.")
    ] = None,
    results: o.Results = o.DEFAULT_RESULTS,
    seed: o.Seed = None,
) -> None:
    """Score and map the static sensors and those of a file, with no search.

    It names the single points of failure, and says what has changed since the last placement.
    """
    _print_placement(wsnlab.audit(study, file, results=results, seed=seed))


def _print_placement(placement: "wsnlab.Placement") -> None:
    from wsnlab.planning import account_of

    print(account_of(placement))
    for path in placement.files:
        print(f"Wrote {path}")


def score(
    study: o.Study,
    file: Annotated[Path, Argument(metavar="FILE", help="The mobile sensors' positions.")],
    seed: o.Seed = None,
) -> None:
    """Print the exact score of a placement on the study's first instance."""
    print(wsnlab.score(study, file, seed=seed))


def calibrate(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="Readings: rssi, and distance or a sensor and a position."),
    ],
    sensors: Annotated[
        Path | None, Option(metavar="FILE", help="The id and the position of each sensor.")
    ] = None,
    power: Annotated[
        float,
        Option(metavar="DBM", min=-200, max=90, help="What was sent, with the antennas' gains."),
    ] = 0.0,
    frequency: Annotated[float | None, Option(metavar="MHZ", help="To put in the table.")] = None,
    sensitivity: Annotated[float | None, Option(metavar="DBM", help="To put in the table.")] = None,
    plot: Annotated[Path, Option(metavar="FILE", help="Where to draw the fit, as a PNG.")] = Path(
        "calibration.png"
    ),
) -> None:
    """Fit a radio's loss to a survey, and print it as a study's [problem.radio]."""
    from wsnlab import planning

    print(planning.calibrate(file, sensors, plot).as_toml(power, frequency, sensitivity))
    print(f"Wrote {plot}", file=sys.stderr)
