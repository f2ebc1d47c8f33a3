"""`wsnlab.fetch`: bring a submitted study's folder from the cluster's head to this machine."""

import base64
import binascii
import logging
import os
import re
import secrets
import tempfile
import time
from pathlib import Path
from typing import BinaryIO

from wsnlab._errors import InputError, suggestion
from wsnlab._limits import MAX_ARCHIVE_BYTES
from wsnlab._names import file_name
from wsnlab.platform.result import Result
from wsnlab.platform.sharing.archives import unpack_archive
from wsnlab.platform.submission.addresses import address_of
from wsnlab.platform.submission.following import (
    Submission,
    cause_of_failure,
    is_active,
    latest_jobs,
    submission_of,
)
from wsnlab.platform.submission.job_server import JobServer
from wsnlab.platform.submission.on_head import PART_MARK
from wsnlab.platform.submission.receiving import receive

_POLL_SECONDS = 0.3
_log = logging.getLogger("wsnlab")


def fetch(
    name: str, *, address: str | None = None, results: str | os.PathLike[str] = "results"
) -> Result:
    """Copy a submitted study's folder from the cluster into `results`, once its job has ended.

    Trials that the folder has here already are kept. If the job failed or was stopped, this logs a
    warning, and brings the trials that it did finish. `address` is as for `status`.

    Raises:
        InputError: The server does not answer or refuses the token, or the study is still running,
            or has left no results.

    >>> wsnlab.fetch("study").folder.name  # doctest: +SKIP
    'study'
    """
    return fetch_submission(name, address, Path(results))[0]


def fetch_submission(name: str, address: str | None, results: Path) -> tuple[Result, bool]:
    """What `fetch` gives, and whether the job is known to have failed or been stopped."""
    server = JobServer(address_of(name, address, results))
    jobs = latest_jobs(server)
    submission = submission_of(name, jobs, server)
    if submission and is_active(submission):
        raise InputError(
            f"'{name}' is still {submission.state} at {server.address}. Fetch it when wsnlab "
            "status says that it has ended."
        )
    mishap = _mishap(submission)
    with tempfile.TemporaryDirectory(prefix="wsnlab-fetch-") as scratch:
        archive, arrived = Path(scratch, "results.zip"), Path(scratch, "results")
        called = f"{server.address}/{name}"
        try:
            with archive.open("wb") as file:
                _download(server, name, file)
        except InputError as error:
            hint = suggestion(name, jobs) if jobs and not submission else ""
            parts = [mishap, f"'{name}' cannot be fetched: {error}", hint]
            raise InputError(" ".join(filter(None, parts))) from None
        unpack_archive(archive, arrived, called)
        if mishap:
            _log.warning("%s What the cluster has of it is fetched.", mishap)
        result = receive(arrived, results / file_name(name), called)
    return result, bool(mishap)


def _mishap(submission: Submission | None) -> str:
    """A sentence on a job that ended badly. It is empty for any other."""
    if submission and submission.state == "failed":
        return f"The job of '{submission.name}' failed: {submission.error}"
    if submission and submission.state == "stopped":
        return f"The job of '{submission.name}' was stopped."
    return ""


def _download(server: JobServer, name: str, file: BinaryIO) -> None:
    """Write the archive of a study's folder into a file, with one job for each of its parts."""
    ticket = secrets.token_hex(8)
    part, parts = 0, 1
    while part < parts and file.tell() <= MAX_ARCHIVE_BYTES:
        log = _output_of(server, server.start("fetch", name, ticket, str(part)))
        if not (found := re.search(rf"(?m)^{PART_MARK} (\d+) (\S+)$", log)):
            raise InputError("The head's log lacks the results. Try again.")
        try:
            file.write(base64.b64decode(found[2]))
        except binascii.Error:
            raise InputError("The results were cut short on their way. Try again.") from None
        part, parts = part + 1, int(found[1])
        if parts > 1:
            _log.info("Fetched part %d of %d.", part, parts)


def _output_of(server: JobServer, job: str) -> str:
    """Wait for a job, and return its log. Ray itself fails a job that cannot start."""
    while not (details := server.job(job)).status.is_terminal():
        time.sleep(_POLL_SECONDS)
    log = server.log(job) if details.driver_agent_http_address else ""
    server.forget(job)
    if details.status.value != "SUCCEEDED":
        raise InputError(cause_of_failure(details, log))
    return log
