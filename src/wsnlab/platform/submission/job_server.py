"""Ray's client for a cluster's job server, with time limits, the token, and failures explained."""

import logging
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import requests

from wsnlab._errors import InputError
from wsnlab.platform._execution.cluster import QUIET
from wsnlab.platform.submission.addresses import DEFAULT_ADDRESS

# In seconds: to connect and say its version, and then for any one answer or upload.
GREETING_SECONDS, _ANSWER_SECONDS = 15, 600
# The shell of the head reads this, so nothing that a user wrote may go into it as it is.
_PROGRAM = "python -P -m wsnlab.platform.submission.on_head"
_CHATTY_LOGGERS = ("ray.dashboard.modules.dashboard_sdk", "ray._private.runtime_env.packaging")
_TOKEN_ADVICE = "Put the cluster's in RAY_AUTH_TOKEN, or name its file in RAY_AUTH_TOKEN_PATH."


class JobServer:
    """A connection to the job server at a URL. Whatever goes wrong is an `InputError`."""

    def __init__(self, address: str) -> None:
        self.address = address
        # Ray would let the environment's addresses override the one that it is given.
        with mock.patch.dict(os.environ, QUIET | {DEFAULT_ADDRESS: address}), self._explaining():
            self._client = _connected(address, _token())

    def start(
        self,
        *words: str,
        package: Path | None = None,
        metadata: Mapping[str, str] | None = None,
    ) -> str:
        """Start `on_head` with those arguments, and return the job's id.

        The arguments go in hexadecimal, so that the head's shell finds nothing in them to act on.
        Ray copies the folder `package` to every node. It goes as a module and not as the job's
        working folder, which nodes that share a disk would delete under each other.
        """
        verb, *arguments = words
        with self._explaining():
            job: str = self._client.submit_job(
                entrypoint=" ".join([_PROGRAM, verb, *(word.encode().hex() for word in arguments)]),
                submission_id=f"wsnlab-{verb}-{secrets.token_hex(6)}",
                runtime_env={"py_modules": [str(package)]} if package else {},
                metadata=dict(metadata or {}),
            )
        return job

    def jobs(self) -> list[Any]:
        """Ray's `JobDetails` of every job that the head remembers."""
        with self._explaining():
            return list(self._client.list_jobs())

    def job(self, job: str) -> Any:
        """Ray's `JobDetails` of the job with that id."""
        with self._explaining():
            return self._client.get_job_info(job)

    def log(self, job: str) -> str:
        """All that a job has printed so far."""
        with self._explaining():
            return str(self._client.get_job_logs(job))

    def forget(self, job: str) -> None:
        """Take a job that has ended off the head's list."""
        with self._explaining():
            self._client.delete_job(job)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Turn the client's errors into an `InputError`, and keep its chatter off the screen."""
        try:
            with ExitStack() as stack:
                for logger in map(logging.getLogger, _CHATTY_LOGGERS):
                    stack.enter_context(mock.patch.object(logger, "disabled", True))
                yield
        except InputError:
            raise
        except requests.exceptions.SSLError as error:
            raise InputError(f"{self.address}: no secure connection can be made: {error}") from None
        except (ConnectionError, requests.ConnectionError, requests.Timeout):
            raise InputError(
                f"{self.address}: no job server answers there. Check that the cluster's head is "
                "running, that any tunnel to it is open, and that this is the port of its "
                "dashboard, usually 8265."
            ) from None
        except (OSError, RuntimeError, ValueError, KeyError, TypeError) as error:
            lines = str(error).strip().splitlines() or [type(error).__name__]
            raise InputError(
                f"{self.address}: this did not answer as Ray's job server should: {lines[-1][:300]}"
            ) from None


def _connected(address: str, token: str | None) -> Any:
    """Ray's client, once the server has accepted it."""
    from ray.exceptions import AuthenticationError
    from ray.job_submission import JobSubmissionClient

    # A proxy could not reach this machine's loopback, and would see the token.
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    direct = {"no_proxy": f"localhost,127.0.0.0/8,::1,{exempt}"}

    class BoundedClient(JobSubmissionClient):
        """Ray's own would wait for ever on a head that has hung."""

        def _do_request(self, method: str, endpoint: str, **options: Any) -> Any:
            seconds = GREETING_SECONDS if endpoint == "/api/version" else _ANSWER_SECONDS
            options |= {"timeout": seconds, "proxies": dict(direct)}
            try:
                return super()._do_request(method, endpoint, **options)
            except AuthenticationError as error:
                raise InputError(_refusal(address, token, str(error))) from None

    # With no header at all, Ray would refuse to go on without a token, and not ask the server.
    return BoundedClient(address, headers={"Authorization": f"Bearer {token}" if token else ""})


def _refusal(address: str, token: str | None, answer: str) -> str:
    if not token:
        return f"{address}: the cluster wants a token, and there is none here. {_TOKEN_ADVICE}"
    if "Invalid" in answer:
        return f"{address}: the cluster refused the token in {_token_place()}. {_TOKEN_ADVICE}"
    return (
        f"{address}: the cluster does not take the token in {_token_place()}. If it has tokens "
        "turned off, set RAY_AUTH_MODE=disabled."
    )


def _token_place() -> str:
    """Where Ray's own commands would look for the token: a variable's name, or a file."""
    if os.environ.get("RAY_AUTH_TOKEN"):
        return "RAY_AUTH_TOKEN"
    return os.environ.get("RAY_AUTH_TOKEN_PATH") or str(Path.home() / ".ray" / "auth_token")


def _token() -> str | None:
    """The user's token, if there is one and tokens are not turned off."""
    if os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled":
        return None
    place = _token_place()
    try:
        token = os.environ.get("RAY_AUTH_TOKEN") or Path(place).read_text(errors="replace")
    except OSError as error:
        if not os.environ.get("RAY_AUTH_TOKEN_PATH"):
            return None
        raise InputError(f"{place}: the token cannot be read: {error.strerror}.") from None
    token = token.strip()
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(f"{place}: this is not a token, which is one line of plain text.")
    return token
