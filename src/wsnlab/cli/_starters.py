"""The command `init`, which writes a commented study to start from.

Each job has a folder in `starters`, with a study.toml and any files that the study names.
"""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wsnlab._errors import InputError, suggestion

# Each job, and the command that runs its study.
COMMAND_OF_JOB = {
    "compare": "run",
    "algorithm": "run",
    "tune": "tune",
    "problem": "run",
    "place": "place",
    "gateways": "place",
    "audit": "audit",
}
_STUDY = "study.toml"
# A plug-in is stored under this further ending, so that it is no module of wsnlab's.
_TEMPLATE = ".template"


def init(
    file: Annotated[Path, Argument(metavar="[FILE]", help="Where to write it.")] = Path(_STUDY),
    job: Annotated[
        str, Option("--for", metavar="JOB", help=f"One of {', '.join(COMMAND_OF_JOB)}.")
    ] = "compare",
) -> None:
    """Write a commented study to edit.

    The study runs as it is, and any files that it names are written beside it. "compare" sets
    built-in algorithms against each other, "algorithm" adds one of your own, "tune" searches for
    parameters, and "problem" poses a problem of your own. "place" places sensors on a site,
    "gateways" buys radio gateways within a budget, and "audit" maps a network that exists.
    """
    if job not in COMMAND_OF_JOB:
        raise InputError(f"--for: there is no job {job!r}. {suggestion(job, COMMAND_OF_JOB)}")
    if file.exists():
        raise InputError(f"{file}: this exists already. Give another name.")
    contents = _contents_by_path(job, file)
    for path in contents:
        if path.exists():
            raise InputError(f"{path}: this exists already. Write the study into another folder.")
    file.parent.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        path.write_bytes(content)
    command = f"wsnlab {COMMAND_OF_JOB[job]} {shlex.quote(str(file))}"
    pronoun = "it" if len(contents) == 1 else "them"
    print(f"Wrote {', '.join(map(str, contents))}. Edit {pronoun}, then: {command}")
    if job == "compare":
        others = [other for other in COMMAND_OF_JOB if other != job]
        print(f"For another job, add --for and one of these: {', '.join(others)}.")


def _contents_by_path(job: str, study_path: Path) -> dict[Path, bytes]:
    """What to write for a job: its study, and then the files that go beside it."""
    folder = files("wsnlab.cli") / "starters" / job
    contents = {study_path: (folder / _STUDY).read_bytes()}
    for source in sorted(folder.iterdir(), key=lambda source: source.name):
        if source.name != _STUDY:
            path = study_path.parent / source.name.removesuffix(_TEMPLATE)
            if path == study_path:
                raise InputError(f"{path}: a file of this job has that name. Give another name.")
            contents[path] = source.read_bytes()
    return contents
