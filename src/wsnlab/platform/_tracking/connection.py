"""Opening an experiment, on a server or in a database."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import mlflow
import sqlalchemy as sql
from filelock import FileLock

from wsnlab.coverage import cache_folder
from wsnlab.platform._tracking.experiment import Experiment
from wsnlab.platform._tracking.tables import TableExperiment, familiar


def connect(uri: str, name: str, root: Path) -> Experiment:
    """Without a server, artifacts go into the results folder `root`."""
    if uri.startswith(("http", "databricks")):
        return Experiment(uri, name, None)
    url, artifacts = sql.make_url(uri), root / "mlartifacts"
    sqlite = url.get_backend_name() == "sqlite"
    engine = sql.create_engine(url, connect_args={"timeout": 60} if sqlite else {})
    # Two studies may share a results folder, and only one may create the database.
    with FileLock(root / ".mlflow.lock"):
        if sqlite and url.database and not Path(url.database).exists():
            _install_blank(Path(url.database))
        # MLflow itself would go on trying a dead database for minutes.
        engine.connect().close()
        mlflow.MlflowClient(uri)
        if familiar(engine):
            return TableExperiment(uri, name, artifacts, engine)
        return Experiment(uri, name, artifacts)


def _install_blank(path: Path) -> None:
    """MLflow takes seconds to create its tables, and cannot mend them if it is stopped halfway."""
    blank = cache_folder().parent / f"mlflow-{mlflow.__version__}.db"
    if not blank.exists():
        with tempfile.TemporaryDirectory(dir=blank.parent) as scratch:
            draft = Path(scratch, "mlflow.db").resolve()
            mlflow.MlflowClient(f"sqlite:///{draft}")
            # The default experiment names the current folder. MLflow makes it again.
            with closing(sqlite3.connect(draft)) as database, database:
                database.execute("DELETE FROM experiments")
            draft.replace(blank)
    path.parent.mkdir(parents=True, exist_ok=True)
    Path(shutil.copyfile(blank, path.with_name(f".{path.name}.new"))).replace(path)
