"""The commands that send a study to a cluster's job server, and get its results back."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, Typer

import wsnlab
from wsnlab.cli import _options as o

if TYPE_CHECKING:
    from wsnlab import Submission

JOB_FAILED = 1

Name = Annotated[str, Argument(metavar="NAME", help="The name of a submitted study.")]
Server = Annotated[
    str | None, Option(metavar="URL", help="A job server; by default RAY_API_SERVER_ADDRESS.")
]
ItsServer = Annotated[
    str | None, Option(metavar="URL", help="A job server; by default the one it was submitted to.")
]

submit = Typer(
    help="Send a study to a cluster's job server, and return at once.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@submit.command("run")
def submit_run(
    study: o.Study,
    address: Server = None,
    results: o.Results = o.DEFAULT_RESULTS,
    runs: o.Runs = None,
    seed: o.Seed = None,
    plugins: o.Plugins = None,
    bound: o.Bound = False,
    rerun: o.Rerun = None,
    time_limit: o.TimeLimit = None,
    tracking_uri: o.TrackingUri = None,
    tracking_detail: o.TrackingDetail = "trials",
    no_tracking: o.NoTracking = False,
) -> None:
    """Have the cluster run a study."""
    submission = wsnlab.submit(
        "run",
        study,
        address=address,
        results=results,
        runs=runs,
        seed=seed,
        plugins=plugins or (),
        bound=bound,
        rerun=rerun or (),
        time_limit=time_limit,
        tracking_uri=tracking_uri,
        tracking=not no_tracking,
        tracking_detail=tracking_detail,
    )
    _print_submitted(submission, results)


@submit.command("tune")
def submit_tune(
    study: o.Study,
    address: Server = None,
    results: o.Results = o.DEFAULT_RESULTS,
    runs: o.Runs = None,
    seed: o.Seed = None,
    plugins: o.Plugins = None,
    storage: o.Storage = None,
    time_limit: o.TimeLimit = None,
    tracking_uri: o.TrackingUri = None,
    tracking_detail: o.TrackingDetail = "trials",
    no_tracking: o.NoTracking = False,
) -> None:
    """Have the cluster tune a study's algorithms."""
    submission = wsnlab.submit(
        "tune",
        study,
        address=address,
        results=results,
        runs=runs,
        seed=seed,
        plugins=plugins or (),
        storage=storage,
        time_limit=time_limit,
        tracking_uri=tracking_uri,
        tracking=not no_tracking,
        tracking_detail=tracking_detail,
    )
    _print_submitted(submission, results)


def status(name: Name, address: ItsServer = None, results: o.Results = o.DEFAULT_RESULTS) -> None:
    """Show how far a submitted study has come."""
    found = wsnlab.status(name, address=address, results=results)
    counts = f", {found.done:,} of {found.total:,} trials" if found.total else ""
    if counts and found.state == "running":
        counts += " planned so far"
    print(f"{found.name}: {found.state}{counts} (job {found.job})")
    if found.error:
        print(found.error)
    if found.state == "finished":
        print(f"Next:    {_command('fetch', found.name, results, address)}")
    if found.state in ("failed", "stopped"):
        raise Exit(JOB_FAILED)


def fetch(name: Name, address: ItsServer = None, results: o.Results = o.DEFAULT_RESULTS) -> None:
    """Copy a submitted study's results from the cluster."""
    from wsnlab.cli._output import print_run, program
    from wsnlab.platform.submission.fetching import fetch_submission

    result, ended_badly = fetch_submission(name, address, results)
    print_run(result, tracking_uri=None, with_tunings=True)
    if (tuned := result.folder / "tuned.toml").is_file():
        print(f"Tuning:  {result.folder / 'tuning.csv'}")
        print(f"Next:    {program()} run {shlex.quote(str(tuned))}")
    if ended_badly or (result.runs["status"] == "failed").any():
        raise Exit(JOB_FAILED)


def _print_submitted(submission: "Submission", results: Path) -> None:
    print(f"Submitted '{submission.name}' as the job {submission.job}. It goes on without you.")
    print(f"Follow:  {_command('status', submission.name, results)}")
    print(f"Then:    {_command('fetch', submission.name, results)}")


def _command(verb: str, name: str, results: Path, address: str | None = None) -> str:
    """A command on a submitted study, as it can be pasted into a shell."""
    from wsnlab.cli._output import program

    words = [verb]
    if results != o.DEFAULT_RESULTS:
        words += ["--results", str(results)]
    if address:
        words += ["--address", address]
    if name.startswith("-"):
        words.append("--")
    return f"{program()} {shlex.join([*words, name])}"
