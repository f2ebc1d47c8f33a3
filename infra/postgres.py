"""A private PostgreSQL server, with a database for MLflow and one for Optuna."""

import os
import pwd
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import psycopg
from processes import ClusterError, Service

DATABASES = ("mlflow", "optuna")


def url(password: str, port: int, database: str) -> str:
    return f"postgresql://wsnlab:{password}@127.0.0.1:{port}/{database}"


def start(service: Service, password: str, port: int) -> None:
    """Listen on loopback alone, and create whatever is missing."""
    programs, account = _programs(), _account()
    if not (service.folder / "PG_VERSION").exists():
        _make_folder(service.folder, account)
        _initialise(programs, service.folder.resolve(), password, account)
    command = [str(programs / "postgres"), "-D", str(service.folder.resolve()), "-p", str(port)]
    service.start([*command, "-h", "127.0.0.1", "-k", ""], {}, **account)
    probe = [str(programs / "pg_isready"), "-q", "-h", "127.0.0.1", "-p", str(port)]
    service.wait_until(lambda: subprocess.run(probe).returncode == 0)
    with psycopg.connect(url(password, port, "postgres"), autocommit=True) as connection:
        existing = {name for (name,) in connection.execute("SELECT datname FROM pg_database")}
        for name in set(DATABASES) - existing:
            connection.execute(f"CREATE DATABASE {name}")


def _programs() -> Path:
    """Debian and Ubuntu keep them off the PATH."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not (initdb := shutil.which("initdb") or (debian and debian[-1])):
        raise ClusterError("PostgreSQL is not installed. On Debian: apt-get install postgresql")
    return Path(initdb).resolve().parent


def _account() -> dict[str, Any]:
    """PostgreSQL refuses to run as root."""
    if os.geteuid():
        return {}
    users = {user.pw_name: user for user in pwd.getpwall()}
    user = users.get("postgres") or users["nobody"]
    return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}


def _make_folder(folder: Path, account: dict[str, Any]) -> None:
    """Another account cannot enter the cluster's private folder, so its data is linked into it."""
    if account and not folder.exists():
        outside = tempfile.mkdtemp(prefix="wsnlab-postgres-", dir="/var/tmp")
        os.chown(outside, account["user"], account["group"])
        folder.unlink(missing_ok=True)
        folder.symlink_to(outside)
    folder.mkdir(mode=0o700, exist_ok=True)


def _initialise(programs: Path, folder: Path, password: str, account: dict[str, Any]) -> None:
    with tempfile.NamedTemporaryFile("w", dir="/tmp") as secret:
        print(password, file=secret, flush=True)
        os.chown(secret.name, account.get("user", -1), account.get("group", -1))
        command = [str(programs / "initdb"), "-D", str(folder), "-U", "wsnlab", "-E", "UTF8"]
        command += ["--no-locale", "--auth=scram-sha-256", f"--pwfile={secret.name}"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **account)
    if done.returncode:
        raise ClusterError(f"initdb failed: {done.stderr.strip()}")
