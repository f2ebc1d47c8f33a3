"""Opening an experiment: on a server, in a database, or in a server's own database."""

import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import chdir, closing, nullcontext, suppress
from pathlib import Path
from typing import Any

import mlflow
import sqlalchemy as sql
from filelock import FileLock
from mlflow import MlflowClient

from wsnlab._cache import read_entry, write_entry
from wsnlab._names import file_name
from wsnlab.platform._tracking.experiment import Experiment
from wsnlab.platform._tracking.locations import LINK, MAX_LOCATION, short_location
from wsnlab.platform._tracking.refusals import is_outage
from wsnlab.platform._tracking.schema import ForeignSchema, has_schema
from wsnlab.platform._tracking.tables import TableExperiment, has_expected_tables
from wsnlab.platform._tracking.uri import DATABASE, server_and_database, sqlite_uri
from wsnlab.studies import key_of

_KIND = {"mlflow.experimentKind": "custom_model_development"}


def connect(uri: str, name: str, root: Path, warn: Callable[[str], None]) -> Experiment:
    """Open the experiment of that name at the tracking URI, and create it if need be.

    Runs are written to the database if its address is known, and otherwise through the server.
    Files go to the server if there is one, and otherwise into the results folder `root`.
    """
    address, database = server_and_database(uri)
    if not address:
        return _in_database(database, None, name, root)
    server = MlflowClient(address)
    if database:
        with suppress(ForeignSchema):
            return _in_database(database, server, name, root)
    found = _find_or_create(server, name, lambda: server.create_experiment(name, None, _KIND))
    if database:
        warn(
            f"{DATABASE} does not have the schema of MLflow {mlflow.__version__}, and was left "
            "untouched. The trials go through its server, which is slower."
        )
    return Experiment(server, found, server)


def _in_database(uri: str, server: MlflowClient | None, name: str, root: Path) -> Experiment:
    """Open the experiment in a database. `server` is the MLflow server that uses it, if any."""
    url, folder = sql.make_url(uri), root / "mlartifacts" / file_name(name)
    sqlite = url.get_backend_name() == "sqlite"
    engine = sql.create_engine(url, connect_args={"timeout": 60} if sqlite else {})

    def create() -> str:
        if not server:
            # SQLite alone ignores the widths of MLflow's columns.
            location = folder.as_uri() if sqlite else short_location(folder)
            return str(client.create_experiment(name, location, _KIND))
        try:
            return str(server.create_experiment(name, None, _KIND))
        except Exception as error:
            if not is_outage(error):
                raise
        return str(client.create_experiment(name, f"mlflow-artifacts:/{key_of(name)}", _KIND))

    # Two studies may share a results folder, and only one may create the database.
    with FileLock(root / ".mlflow.lock"):
        if sqlite and url.database and not server and not Path(url.database).exists():
            _install_blank(Path(url.database))
        if not has_schema(engine) and server:
            raise ForeignSchema("the server has not made its tables yet.")
        # A new database's default experiment names the current folder, whose path may not fit.
        path_too_long = not sqlite and len(Path.cwd().as_uri()) > MAX_LOCATION
        with chdir(tempfile.gettempdir()) if path_too_long else nullcontext():
            client = MlflowClient(uri)
        found = _find_or_create(client, name, create)
    location = found.artifact_location
    if not sqlite and (len(location) > MAX_LOCATION or LINK in location):
        location = short_location(folder)
    if has_expected_tables(engine):
        return TableExperiment(client, found, server, engine, location)
    return Experiment(client, found, server)


def _find_or_create(client: MlflowClient, name: str, create: Callable[[], str]) -> Any:
    """The experiment of that name, which is created or restored if need be."""
    if not (found := client.get_experiment_by_name(name)):
        return client.get_experiment(create())
    if found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    return found


def _install_blank(path: Path) -> None:
    """Create a SQLite database for MLflow as a copy of a blank one, which is cached.

    MLflow takes seconds to create its tables, and cannot mend them if it is stopped halfway.
    """
    entry = f"mlflow-{mlflow.__version__}.db"
    path.parent.mkdir(parents=True, exist_ok=True)
    if not (blank := read_entry(entry)):
        write_entry(entry, blank := _blank_database())
    draft = path.with_name(f".{path.name}.new")
    draft.write_bytes(blank)
    draft.replace(path)


def _blank_database() -> bytes:
    """The bytes of a SQLite database with MLflow's tables and no experiment."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "mlflow.db")
        MlflowClient(sqlite_uri(path))
        # The default experiment names the current folder. MLflow makes it again.
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("DELETE FROM experiments")
        return path.read_bytes()
