"""The commands for results that come from someone else."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import wsnlab
from wsnlab.cli import _options as o

DISAGREE = 1
_MOST_NAMED = 20


def merge(
    folders: Annotated[
        list[Path], Argument(metavar="DIR...", help="Studies' folders. They are never changed.")
    ],
    into: Annotated[
        Path, Option(metavar="DIR", help="The folder to write. A study in it takes part too.")
    ],
) -> None:
    """Gather the trials of several folders in one, computing nothing."""
    from wsnlab.cli._output import print_run

    print_run(wsnlab.merge(folders, into=into), tracking_uri=None)


def verify(
    bundle: Annotated[
        Path, Argument(metavar="BUNDLE", help="What wsnlab export DIR bundle wrote.")
    ],
    share: Annotated[
        float, Option(metavar="X", help="The share of the trials to compute again; 1 for all.")
    ] = 0.1,
    workers: o.Workers = None,
) -> None:
    """Compute some of a bundle's trials again, and compare. This runs the bundle's plug-ins."""
    found = wsnlab.verify(bundle, share=share, workers=workers)
    computed = f"{found.computed:,} of {found.total:,} trials were computed again"
    if not found.versions:
        print("The versions here are the bundle's.")
    if found.agrees:
        print(f"{computed}, and all agree.")
        return
    print(f"{computed}. These disagree:")
    for sentence in found.disagreements[:_MOST_NAMED]:
        print(f"  {sentence}")
    if len(found.disagreements) > _MOST_NAMED:
        print(f"  and {len(found.disagreements) - _MOST_NAMED:,} more")
    raise Exit(DISAGREE)
