"""Ray, MLflow and PostgreSQL as processes of this machine, on loopback."""

import json
import os
import secrets
import shlex
import shutil
import signal
import socket
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import postgres
from processes import ClusterError, Service

from wsnlab.platform._execution.cluster import ONE_MACHINE, ONE_THREAD, QUIET, guarded_home
from wsnlab.platform._tracking.uri import DATABASE, SERVER
from wsnlab.platform.submission.on_head import RESULTS_SETTING
from wsnlab.platform.ui import server_command

NODE = Path(__file__).resolve().with_name("node.py")


@dataclass(frozen=True)
class Settings:
    """Drawn once for each cluster's folder."""

    password: str
    ray_port: int
    mlflow_port: int
    postgres_port: int
    job_server_port: int

    @classmethod
    def draw(cls) -> Self:
        with ExitStack() as stack:
            free = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(4)]
            return cls(secrets.token_hex(24), *(server.getsockname()[1] for server in free))


class Stack:
    """A cluster whose secrets, data and logs are all in one folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._file = self.folder / "cluster.json"
        self._token = self.folder / "ray-token"
        self._sockets = self.folder / "ray"

    @cached_property
    def settings(self) -> Settings:
        if not self._file.exists():
            raise ClusterError(f"{self.folder}: there is no cluster here. Start one with `up`.")
        saved = json.loads(self._file.read_text())
        if "job_server_port" not in saved:  # the folder of a release that had no job server
            saved["job_server_port"] = Settings.draw().job_server_port
            _write_private(self._file, json.dumps(saved))
        return Settings(**saved)

    @property
    def environment(self) -> dict[str, str]:
        """What a user of the cluster needs."""
        settings = self.settings
        server = f"http://127.0.0.1:{settings.mlflow_port}"
        databases = {
            f"{name.upper()}_DATABASE": postgres.url(
                settings.password, settings.postgres_port, name
            )
            for name in postgres.DATABASES
        }
        return {
            "RAY_ADDRESS": f"127.0.0.1:{settings.ray_port}",
            "RAY_API_SERVER_ADDRESS": f"http://127.0.0.1:{settings.job_server_port}",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN_PATH": str(self._token),
            "MLFLOW_TRACKING_URI": server,
            SERVER: server,
            DATABASE: databases["MLFLOW_DATABASE"],
            **databases,
        }

    def services(self) -> dict[str, Service]:
        """Those that were started and have not been stopped."""
        return {path.stem: self._service(path.stem) for path in sorted(self.folder.glob("*.pid"))}

    def up(self, nodes: int, cpus: int) -> None:
        """Start whatever is not running."""
        self._prepare()
        settings = self.settings
        if database := self._vacant("postgres", settings.postgres_port):
            postgres.start(database, settings.password, settings.postgres_port)
        if mlflow := self._vacant("mlflow", settings.mlflow_port):
            uri, artifacts = self.environment["MLFLOW_DATABASE"], mlflow.folder / "artifacts"
            mlflow.start(*server_command(uri, artifacts, settings.mlflow_port))
        if head := self._vacant("head", settings.ray_port, settings.job_server_port):
            self._start_head(head)
        running = [n for n, s in self.services().items() if n.startswith("node-") and s.leader()]
        for _ in range(len(running), nodes):
            self.add_node(cpus)
        if mlflow:
            mlflow.wait_until(lambda: "Uvicorn running" in mlflow.log.read_text())

    def add_node(self, cpus: int) -> str:
        """Start a worker node in a working folder of its own, and return its name."""
        if not self._service("head").leader():
            raise ClusterError(f"{self.folder}: no cluster is running here. Start it with `up`.")
        name = f"node-{len(list(self.folder.glob('node-*.log'))) + 1}"
        self._start_ray(self._service(name), "worker", str(cpus))
        return name

    def kill(self, name: str) -> None:
        """End a service without notice, as a failure would."""
        if name not in (services := self.services()):
            raise ClusterError(f"'{name}' is not running. These are: {', '.join(services)}.")
        services[name].stop(signal.SIGKILL)

    def down(self) -> None:
        """Stop everything. Only PostgreSQL has anything to save, so it alone is asked first."""
        for name, service in self.services().items():
            service.stop(signal.SIGINT if name == "postgres" else signal.SIGKILL)
        if self._file.exists():
            _remove_linked(self._sockets)

    def erase(self) -> None:
        if self._file.exists():
            _remove_linked(self.folder / "postgres")
            shutil.rmtree(self.folder)

    def _prepare(self) -> None:
        if not self._file.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            if any(self.folder.iterdir()):
                raise ClusterError(f"{self.folder}: this holds other files. Give a new folder.")
            self.folder.chmod(0o700)
            _write_private(self._token, secrets.token_hex(32))
            _write_private(self._file, json.dumps(asdict(Settings.draw())))
        lines = [f"export {key}={shlex.quote(value)}\n" for key, value in self.environment.items()]
        _write_private(self.folder / "env", "".join(lines))

    def _service(self, name: str) -> Service:
        return Service(self.folder / name)

    def _vacant(self, name: str, *ports: int) -> Service | None:
        """The service, if it has to be started."""
        if (service := self._service(name)).leader():
            return None
        service.stop()
        for port in ports:
            try:
                socket.create_server(("127.0.0.1", port)).close()
            except OSError:
                cause = f"the port {port} of {name} is taken. Choose another in {self._file}."
                raise ClusterError(cause) from None
        return service

    def _start_head(self, head: Service) -> None:
        for name, node in self.services().items():
            if name.startswith("node-"):
                node.stop(signal.SIGKILL)
        # The paths of Ray's sockets must be short.
        _remove_linked(self._sockets)
        self._sockets.symlink_to(tempfile.mkdtemp(prefix="wsn", dir="/tmp"))
        self._start_ray(
            head, "head", str(self._sockets.resolve()), str(self.settings.job_server_port)
        )

    def _start_ray(self, node: Service, role: str, *details: str) -> None:
        command = [sys.executable, str(NODE), role, str(self.settings.ray_port), *details]
        node.folder.mkdir(exist_ok=True)
        settings = QUIET | ONE_MACHINE | ONE_THREAD | guarded_home(node.folder)
        settings |= {key: self.environment[key] for key in ("RAY_AUTH_MODE", "RAY_AUTH_TOKEN_PATH")}
        if role == "head":
            settings |= self._job_settings(node)
        node.start(command, settings | {"RAY_AUTH_TOKEN": ""})
        node.wait_until(lambda: "ready" in node.log.read_text().splitlines())

    def _job_settings(self, head: Service) -> dict[str, str]:
        """What the studies that are submitted to the head inherit from it."""
        tracking = {key: self.environment[key] for key in ("MLFLOW_TRACKING_URI", SERVER, DATABASE)}
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
        return tracking | {"PATH": path, RESULTS_SETTING: str(head.folder / "submissions")}


def _write_private(path: Path, text: str) -> None:
    with open(path, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)


def _remove_linked(link: Path) -> None:
    if link.is_symlink():
        shutil.rmtree(link.resolve(), ignore_errors=True)
        link.unlink()
