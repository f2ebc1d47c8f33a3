"""The commands that work on results."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wsnlab.cli import _options as o


def report(folder: o.Folder) -> None:
    """Rebuild a study's report and tables from its store."""
    from wsnlab.platform.folders import rebuild_report

    rebuild_report(folder)
    print(folder / "report.html")


def export(
    folder: o.Folder,
    what: Annotated[
        str,
        Argument(
            metavar="WHAT",
            help="placements, solutions, best, curves, logs, front, latex, figures, ioh, geojson "
            "or bundle.",
        ),
    ],
    out: Annotated[
        Path | None, Option(metavar="PATH", help="Where to; by default into DIR.")
    ] = None,
    against: Annotated[
        str | None,
        Option(metavar="LABEL", help="For latex: add the table of +, = and - against this one."),
    ] = None,
) -> None:
    """Write a study's results in another format."""
    from wsnlab.platform.folders import export_results

    print(export_results(folder, what, out, against))


def sync(
    folder: o.Folder,
    tracking_uri: o.TrackingUri = None,
    tracking_detail: o.TrackingDetail = "trials",
) -> None:
    """Send MLflow the trials that it lacks."""
    from wsnlab.platform import folders

    sent = folders.sync(folder, tracking_uri, tracking_detail)
    print(f"MLflow is up to date. Trials sent: {sent}.")


def ui(
    results: o.Results = o.DEFAULT_RESULTS,
    tracking_uri: o.TrackingUri = None,
    port: Annotated[
        int, Option(min=1, max=65535, metavar="N", help="The port on 127.0.0.1.")
    ] = 5000,
) -> None:
    """Serve the MLflow UI on this machine."""
    from wsnlab.platform.ui import serve_ui

    serve_ui(results, tracking_uri, port)
