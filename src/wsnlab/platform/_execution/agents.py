"""Doing without the two agents that an embedded Ray would start and wait for.

One gathers metrics for a dashboard that is not there, and the other builds runtime environments,
which no task here asks for. Their imports take two seconds of a core. Ray has no setting to leave
them out, so that is done through its private functions, and only for the versions on which it has
been tried. With any other, the start is merely slower.
"""

import inspect
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

_FIRST_TRIED, _LAST_TRIED = (2, 55), (2, 61)
# Through these a user can give every task a runtime environment.
_ENVIRONMENT_HOOKS = "RAY_RUNTIME_ENV_HOOK", "RAY_JOB_CONFIG_JSON_ENV_VAR"
# A node waits to be told of each of these ports. This number says that the service is not in use.
_PORTS = "METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN", "RUNTIME_ENV_AGENT"
_NOT_IN_USE = -1
# A node ends when an agent does. This one lasts until the node closes its input.
_IDLE_AGENT = ("/bin/sh", "-c", "read line", "idle-agent")


@contextmanager
def without_agents(ray: Any) -> Iterator[None]:
    """Give a node that is started inside the block idle processes in its agents' places."""
    version = tuple(int(number) for number in ray.__version__.split(".")[:2])
    if not _FIRST_TRIED <= version <= _LAST_TRIED or any(map(os.getenv, _ENVIRONMENT_HOOKS)):
        yield
        return
    services, native = ray._private.services, ray._raylet
    usual_start = services.start_raylet
    usual_command = services._build_python_executable_command_memory_profileable

    def start(*arguments: Any, **keywords: Any) -> Any:
        given = inspect.signature(usual_start).bind(*arguments, **keywords).arguments
        for port in _PORTS:
            name = getattr(native, f"{port}_PORT_NAME")
            native.persist_port(given["session_dir"], given["node_id"], name, _NOT_IN_USE)
        return usual_start(*arguments, **keywords)

    def command(component: str, *arguments: Any, **keywords: Any) -> list[str]:
        if component in ("dashboard_agent", "runtime_env_agent"):
            return list(_IDLE_AGENT)
        return usual_command(component, *arguments, **keywords)

    with (
        mock.patch.object(services, usual_start.__name__, start),
        mock.patch.object(services, usual_command.__name__, command),
        # Ray would import the dashboard's packages, only to learn whether they are there.
        mock.patch.object(ray._private.utils, "get_dashboard_dependency_error", ImportError),
    ):
        yield
