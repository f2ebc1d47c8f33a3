"""The commands for results that come from someone else."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import wsnlab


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
