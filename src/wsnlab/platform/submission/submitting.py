"""`wsnlab.submit`: check a study here, pack it with its files, and start it on a cluster."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

import tomli_w

from wsnlab._errors import InputError, suggestion
from wsnlab._limits import MAX_SUBMITTED_BYTES
from wsnlab.platform._tracking import checked_detail
from wsnlab.platform.running import group_keys
from wsnlab.platform.submission.addresses import remember_address, server_address
from wsnlab.platform.submission.following import (
    STUDY_KEY,
    Submission,
    is_active,
    latest_jobs,
    submission_of,
)
from wsnlab.platform.submission.job_server import JobServer
from wsnlab.platform.submission.on_head import PACKAGE, REQUEST, STUDY_FOLDER
from wsnlab.studies import (
    STUDY_FILE,
    Files,
    Plan,
    StudyLike,
    expand,
    loaded,
    luggage_of,
    portable_keys,
    source_of,
    spaces_of,
)

_COMMANDS = ("run", "tune")


def submit(
    command: str,
    study: StudyLike,
    *,
    address: str | None = None,
    results: str | os.PathLike[str] = "results",
    runs: int | None = None,
    seed: int | None = None,
    plugins: Files = (),
    bound: bool = False,
    rerun: str | Iterable[str] = (),
    storage: str | None = None,
    time_limit: float | None = None,
    tracking_uri: str | None = None,
    tracking: bool = True,
    tracking_detail: str = "trials",
) -> Submission:
    """Send a study with its plug-ins and files to a cluster, and return without waiting for it.

    The other arguments are those of `run` or `tune`. Addresses in them are as the head sees them.

    Args:
        command: "run" or "tune".
        address: The URL of the cluster's job server. By default `RAY_API_SERVER_ADDRESS`.
        results: The folder on this machine in which to note the address, for `status` and `fetch`.

    Raises:
        InputError: The study cannot be used or is running there already, or the server does not
            answer or refuses the token.

    >>> wsnlab.submit("run", "ozturk-2011", address="http://127.0.0.1:8265").name  # doctest: +SKIP
    'ozturk-2011'
    """
    if command not in _COMMANDS:
        raise InputError(f"'{command}' cannot be submitted. {suggestion(str(command), _COMMANDS)}")
    labels = [rerun] if isinstance(rerun, str) else list(rerun)
    if command == "tune" and (bound or labels):
        raise InputError("bound and rerun are for run, not tune.")
    if command == "run" and storage:
        raise InputError("storage is for tune, not run.")
    url = server_address(address)
    plan = expand(loaded(study, runs=runs, seed=seed, time_limit=time_limit), entering=plugins)
    # These two only check, so that a mistake is told now and not by the cluster.
    group_keys(plan, labels)
    if command == "tune":
        spaces_of(plan)

    words = [command, STUDY_FILE, f"--tracking-detail={checked_detail(tracking_detail)}"]
    words += [f"--rerun={label}" for label in labels]
    if bound:
        words.append("--bound")
    if storage:
        words.append(f"--storage={storage}")
    if tracking_uri:
        words.append(f"--tracking-uri={tracking_uri}")
    if not tracking:
        words.append("--no-tracking")

    name = plan.study.name
    with tempfile.TemporaryDirectory(prefix="wsnlab-submit-") as scratch:
        package = Path(scratch, PACKAGE)
        _write_package(plan, words, package)
        server = JobServer(url)
        if (earlier := submission_of(name, latest_jobs(server), server)) and is_active(earlier):
            raise InputError(
                f"'{name}' is {earlier.state} at {url} already. Wait for it, give this study "
                f"another name, or end that one with: ray job stop {earlier.job}"
            )
        remember_address(name, url, Path(results))
        job = server.start("study", package=package, metadata={STUDY_KEY: name})
    return Submission(name, job, "waiting")


def _write_package(plan: Plan, words: list[str], package: Path) -> None:
    """Make the folder that `on_head` runs: the study, its files, and the command's arguments."""
    luggage, name = luggage_of(plan), plan.study.name
    sizes = {file: file.stat().st_size for file in luggage.files.values()}
    if sum(sizes.values()) > MAX_SUBMITTED_BYTES:
        raise InputError(
            f"{source_of(plan.study).name}: its files hold {sum(sizes.values()) / 2**20:,.0f} MiB, "
            f"and at most {MAX_SUBMITTED_BYTES / 2**20:,.0f} MiB can be submitted. The largest is "
            f"{max(sizes, key=sizes.__getitem__)}. Copy them to the head, and run the study there."
        )
    keys = luggage.study_keys(portable_keys(plan) | {"name": name}, plan)
    home = package / STUDY_FOLDER
    home.mkdir(parents=True)
    (home / STUDY_FILE).write_text(tomli_w.dumps(keys), encoding="utf-8")
    for place, file in luggage.files.items():
        (home / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, home / place)
    request = {"name": name, "words": words, "files": list(luggage.files)}
    (package / REQUEST).write_text(json.dumps(request), encoding="utf-8")
