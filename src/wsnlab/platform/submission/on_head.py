"""The program that the jobs of `submit` and `fetch` run on a cluster's head.

    python -m wsnlab.platform.submission.on_head study
    python -m wsnlab.platform.submission.on_head fetch NAME TICKET PART

The user's machine may have another version of wsnlab, so these arguments, the layout of a study's
package and the line that `fetch` prints must stay as they are. NAME, TICKET and PART are in
hexadecimal.

Ray's job API can send files to a cluster, but all that it brings back is a job's log. So `fetch`
prints a zip archive of the results in base64, one part for each job.
"""

import base64
import json
import os
import subprocess
import sys
import time
import tomllib
from importlib import import_module
from pathlib import Path

import tomli_w

from wsnlab._errors import InputError
from wsnlab._forks import fate
from wsnlab._lock import locked
from wsnlab._names import file_name

# The folder that Ray puts on every node's `sys.path`. It has the request, and the study's folder.
PACKAGE, REQUEST, STUDY_FOLDER = "wsnlab_submitted", "request.json", "study"
# What begins the line with the number of parts, and one of them.
PART_MARK = "wsnlab-part"
RESULTS_SETTING = "WSNLAB_SUBMISSIONS"
_PART_BYTES = 32 * 2**20
_ABANDONED_SECONDS = 24 * 3600
_BAD_INPUT = 2


def run_study(package: Path, results: Path) -> int:
    """Run the command of a package's request on its study, and return the command's status."""
    request = json.loads((package / REQUEST).read_text(encoding="utf-8"))
    home = (package / STUDY_FOLDER).resolve()
    command = [sys.executable, "-P", "-m", "wsnlab", *request["words"], f"--results={results}"]
    status = subprocess.run(command, cwd=home, check=False).returncode
    if status < 0:
        raise InputError(f"The command on the head {fate(status)}.")
    folder = results / file_name(request["name"])
    if status != _BAD_INPUT and request["words"][0] == "tune":
        _make_tuned_portable(folder, home, request["files"])
    return status


def print_part(folder: Path, ticket: str, part: int, part_bytes: int = _PART_BYTES) -> None:
    """Print one part of a folder's archive, which is made for the first and deleted after the last.

    The `ticket` tells one user's fetching from another's.
    """
    archive = folder.parent / ".outgoing" / file_name(ticket) / f"{folder.name}.zip"
    if part == 0:
        _pack(folder, archive)
    parts = -(-archive.stat().st_size // part_bytes)
    with archive.open("rb") as file:
        file.seek(part * part_bytes)
        print(PART_MARK, parts, base64.b64encode(file.read(part_bytes)).decode())
    if part == parts - 1:
        archive.unlink()
        archive.parent.rmdir()


def _pack(folder: Path, archive: Path) -> None:
    # Imported here, since that is slow and the jobs for the other parts do without.
    from wsnlab.platform.sharing.archives import write_archive

    if not (folder / "store.db").is_file():
        raise InputError(f"The cluster has no results in {folder}.")
    for other in archive.parents[1].glob("*/*"):
        if time.time() - other.stat().st_mtime > _ABANDONED_SECONDS:
            other.unlink(missing_ok=True)
    archive.parent.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        files = [path for path in sorted(folder.rglob("*")) if path.is_file()]
        names = {path.relative_to(folder).as_posix(): path for path in files}
        write_archive(archive, {name: path for name, path in names.items() if name[0] != "."})


def _make_tuned_portable(folder: Path, home: Path, files: list[str]) -> None:
    """Point tuned.toml at the folder's own copy of the study's files, since Ray deletes `home`."""
    from wsnlab.platform._store import Store
    from wsnlab.platform.sharing.kept_files import KEPT, keep_luggage
    from wsnlab.studies import Luggage, file_names, with_paths

    if not (tuned := folder / "tuned.toml").is_file():
        return
    with Store(folder) as store:
        plan = store.plan()
    names = {name: name for name in file_names(plan.study.to_dict(), plan.file_keys)}
    keep_luggage(Luggage(names, {name: home / name for name in files}), plan, folder)

    def kept(name: str) -> str:
        path = (folder / name).resolve()
        return f"{KEPT}/{path.relative_to(home).as_posix()}" if path.is_relative_to(home) else name

    keys = with_paths(tomllib.loads(tuned.read_text(encoding="utf-8")), plan.file_keys, kept)
    tuned.write_text(tomli_w.dumps(keys), encoding="utf-8")


def main(verb: str, *arguments: str) -> int:
    results = Path(os.environ.get(RESULTS_SETTING) or Path.home() / "wsnlab-submissions").resolve()
    try:
        if verb == "study":
            return run_study(Path(next(iter(import_module(PACKAGE).__path__))), results)
        name, ticket, part = (bytes.fromhex(word).decode() for word in arguments)
        print_part(results / file_name(name), ticket, int(part))
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
