"""The commands that work on a study."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import wsnlab
from wsnlab.cli import _options as o

TRIALS_FAILED = 1


def run(
    study: o.Study,
    results: o.Results = o.DEFAULT_RESULTS,
    runs: o.Runs = None,
    seed: o.Seed = None,
    plugins: o.Plugins = None,
    bound: o.Bound = False,
    rerun: o.Rerun = None,
    debug: Annotated[
        bool, Option("--debug", help="Run in this process, and stop at the first failure.")
    ] = False,
    time_limit: o.TimeLimit = None,
    workers: o.Workers = None,
    address: o.Address = None,
    tracking_uri: o.TrackingUri = None,
    tracking_detail: o.TrackingDetail = "trials",
    no_tracking: o.NoTracking = False,
) -> None:
    """Run the trials that a study lacks, and write its report.

    The default number of workers respects CPU affinity and a container's quota. A small study is
    quickest with no workers and no tracking.
    """
    from wsnlab.cli._output import print_run
    from wsnlab.platform.head_start import head_start

    with head_start(not no_tracking), _tracebacks() if debug else nullcontext():
        result = wsnlab.run(
            study,
            results=results,
            runs=runs,
            seed=seed,
            plugins=plugins or (),
            bound=bound,
            rerun=rerun or (),
            debug=debug,
            time_limit=time_limit,
            workers=workers,
            address=address,
            tracking_uri=tracking_uri,
            tracking=not no_tracking,
            tracking_detail=tracking_detail,
        )
    print_run(result, None if no_tracking else tracking_uri or "")
    if (result.runs["status"] == "failed").any():
        raise Exit(TRIALS_FAILED)


@contextmanager
def _tracebacks() -> Iterator[None]:
    """Show the whole of an error from the user's code, which `main` might take for bad input."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, wsnlab.InputError) and not error.__cause__:
            raise
        traceback.print_exception(error)
        raise Exit(TRIALS_FAILED) from None


def tune(
    study: o.Study,
    results: o.Results = o.DEFAULT_RESULTS,
    runs: o.Runs = None,
    seed: o.Seed = None,
    plugins: o.Plugins = None,
    storage: o.Storage = None,
    time_limit: o.TimeLimit = None,
    workers: o.Workers = None,
    address: o.Address = None,
    tracking_uri: o.TrackingUri = None,
    tracking_detail: o.TrackingDetail = "trials",
    no_tracking: o.NoTracking = False,
) -> None:
    """Tune each algorithm, and test the gain on unseen instances."""
    from wsnlab.cli._output import print_tuning
    from wsnlab.platform.head_start import head_start

    with head_start(not no_tracking):
        result = wsnlab.tune(
            study,
            results=results,
            runs=runs,
            seed=seed,
            plugins=plugins or (),
            storage=storage,
            time_limit=time_limit,
            workers=workers,
            address=address,
            tracking_uri=tracking_uri,
            tracking=not no_tracking,
            tracking_detail=tracking_detail,
        )
    print_tuning(result)
    if result.failed:
        raise Exit(TRIALS_FAILED)


def catalogue(
    name: Annotated[
        str | None, Argument(metavar="[ALGORITHM]", help="Describe this one in full.")
    ] = None,
    plugins: Annotated[
        list[Path] | None,
        Option("--plugin", metavar="FILE", help="Show the algorithms of this file too."),
    ] = None,
) -> None:
    """Show the bundled studies, the algorithms and their parameters."""
    from wsnlab.cli._catalogue import print_algorithm, print_catalogue
    from wsnlab.plugins import load_plugin

    for path in plugins or ():
        load_plugin(path)
    if name:
        print_algorithm(name)
    else:
        print_catalogue()
