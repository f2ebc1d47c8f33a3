"""`wsnlab.status`: how far a submitted study has come, from its Ray job and that job's log."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wsnlab._errors import InputError, suggestion
from wsnlab._names import file_name
from wsnlab.platform.submission.addresses import address_of
from wsnlab.platform.submission.job_server import JobServer

# The key of a job's metadata that has its study's name.
STUDY_KEY = "wsnlab.study"
_STATES = {
    "PENDING": "waiting",
    "RUNNING": "running",
    "SUCCEEDED": "finished",
    "FAILED": "failed",
    "STOPPED": "stopped",
}
_PROGRESS = re.compile(r"Trials: ([\d,]+) of ([\d,]+)")
_NO_WSNLAB = re.compile(r"python: (command )?not found|No module named '?wsnlab")
_LONGEST_CAUSE = 2000


@dataclass(frozen=True)
class Submission:
    """A study that was sent to a cluster, as it stood when it was asked about.

    `state` is "waiting", "running", "finished", "failed" or "stopped", and `error` says why it
    failed. Of the `total` trials that the job has to compute, it has `done` so many. A tuning's
    total grows as it goes. `job` is Ray's id for the job, and `name` the study's.

    >>> wsnlab.status("study").state  # doctest: +SKIP
    'running'
    """

    name: str
    job: str
    state: str
    done: int = 0
    total: int = 0
    error: str = ""


def status(
    name: str, *, address: str | None = None, results: str | os.PathLike[str] = "results"
) -> Submission:
    """Ask a cluster about the latest submission of the study with that name.

    Args:
        address: The job server. By default it is the one that the study was submitted to with the
            same `results`, or else `RAY_API_SERVER_ADDRESS`.

    Raises:
        InputError: The server does not answer, refuses the token, or knows no such study.

    >>> wsnlab.status("study").done  # doctest: +SKIP
    12
    """
    server = JobServer(address_of(name, address, Path(results)))
    jobs = latest_jobs(server)
    if submission := submission_of(name, jobs, server):
        return submission
    hint = f" {suggestion(name, jobs)}" if jobs else ""
    raise InputError(
        f"{server.address} knows no study '{name}'.{hint} A head forgets its jobs when it is "
        "restarted, but wsnlab fetch still gets their results."
    )


def latest_jobs(server: JobServer) -> dict[str, Any]:
    """Ray's `JobDetails` of each study's latest job, by the study's name."""
    jobs = [job for job in server.jobs() if job.submission_id and STUDY_KEY in (job.metadata or {})]
    return {job.metadata[STUDY_KEY]: job for job in sorted(jobs, key=lambda j: j.start_time or 0)}


def submission_of(name: str, jobs: dict[str, Any], server: JobServer) -> Submission | None:
    """The submission among the `latest_jobs` with that name, or with that name for its folder."""
    found = next((known for known in jobs if name in (known, file_name(known))), None)
    if found is None:
        return None
    job = jobs[found]
    state = _STATES[job.status.value]
    # A job that never started has no log to ask for.
    log = server.log(job.submission_id) if job.driver_agent_http_address else ""
    counts = [(0, 0), *_PROGRESS.findall(log)][-1]
    done, total = (int(str(count).replace(",", "")) for count in counts)
    error = cause_of_failure(job, log) if state == "failed" else ""
    return Submission(found, job.submission_id, state, done, total, error)


def is_active(submission: Submission) -> bool:
    return submission.state in ("waiting", "running")


def cause_of_failure(job: Any, log: str) -> str:
    """Why a job of `on_head` failed, from Ray's `JobDetails` of it and its log."""
    if found := re.split(r"(?m)^error: ", log)[1:]:
        cause = found[-1]
    elif re.search(r"(?m)^Report: ", log):  # the command came to its end
        cause = "Some trials failed. Its runs.csv or its report says why."
    elif _NO_WSNLAB.search(log):
        cause = (
            "The python on the head's PATH has no wsnlab, or one too old for this. Start Ray from "
            "an active environment that has it."
        )
    elif "Traceback (most recent call last)" in log:
        cause = log.strip().splitlines()[-1]
    else:
        cause = job.message or "Ray gives no cause."
    return cause.strip()[:_LONGEST_CAUSE]
