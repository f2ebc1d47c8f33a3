"""Writing trials straight into MLflow's database, many to a transaction.

The client spends several transactions on each run. The five tables used here hold the same rows
that it would write. Where they are not as expected, the client does the work instead.
"""

import secrets
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import sqlalchemy as sql

from wsnlab.platform._tracking.entries import CHILD_OF_TAG, TRIAL_TAG, Entry
from wsnlab.platform._tracking.experiment import Child, Experiment

_METRIC = ("run_uuid", "key", "value", "step", "timestamp", "is_nan")
_RUN_CONSTANTS = {
    "source_type": "UNKNOWN",
    "source_name": "",
    "source_version": "",
    "entry_point_name": "",
    "user_id": "unknown",
    "lifecycle_stage": "active",
    "deleted_time": None,
}
_RUN = ("run_uuid", "experiment_id", "name", "status", "artifact_uri", "start_time", "end_time")
COLUMNS = {
    "runs": (*_RUN, *_RUN_CONSTANTS),
    "params": ("run_uuid", "key", "value"),
    "tags": ("run_uuid", "key", "value"),
    "metrics": _METRIC,
    "latest_metrics": _METRIC,
}
_CHILDREN = sql.text("""
    SELECT trial.value, runs.run_uuid, runs.status FROM tags AS link
    JOIN runs ON runs.run_uuid = link.run_uuid AND runs.lifecycle_stage = 'active'
    JOIN tags AS trial ON trial.run_uuid = link.run_uuid AND trial.key = :trial
    WHERE link.key = :link AND link.value = :parent
""").bindparams(trial=TRIAL_TAG, link=CHILD_OF_TAG)


def familiar(engine: sql.Engine) -> bool:
    """Whether `TableExperiment` can write to this database."""
    inspector = sql.inspect(engine)
    return engine.driver in ("pysqlite", "psycopg") and all(
        inspector.has_table(table)
        and {column["name"] for column in inspector.get_columns(table)} == set(columns)
        for table, columns in COLUMNS.items()
    )


class TableExperiment(Experiment):
    """A trial's run appears whole or not at all."""

    batch = 500

    def __init__(self, uri: str, name: str, artifacts: Path, engine: sql.Engine) -> None:
        super().__init__(uri, name, artifacts)
        self._engine = engine

    def children(self, parent: str) -> list[Child]:
        with self._engine.connect() as connection:
            return [Child(*row) for row in connection.execute(_CHILDREN, {"parent": parent})]

    def add(self, parent: str, entries: Sequence[Entry]) -> list[str]:
        # Ids that rise with time keep the writes at the ends of the indexes.
        ids = [f"{time.time_ns():016x}{secrets.token_hex(8)}" for _ in entries]
        rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in COLUMNS}
        for run_id, entry in zip(ids, entries, strict=True):
            for table, row in self._rows(run_id, parent, entry):
                rows[table].append(row)
        with self._engine.begin() as connection:
            for table in filter(rows.get, COLUMNS):
                _insert(connection, table, rows[table])
        return ids

    def _rows(
        self, run_id: str, parent: str, entry: Entry
    ) -> Iterator[tuple[str, tuple[Any, ...]]]:
        now, files = int(time.time() * 1000), f"{self.artifact_location}/{run_id}/artifacts"
        run = run_id, int(self.id), entry.name, entry.status, files, now, now
        yield "runs", (*run, *_RUN_CONSTANTS.values())
        for pair in entry.params.items():
            yield "params", (run_id, *pair)
        for pair in {**entry.tags, CHILD_OF_TAG: parent, "mlflow.runName": entry.name}.items():
            yield "tags", (run_id, *pair)
        for point in entry.points:
            yield "metrics", (run_id, *point, now, False)
        for point in {point[0]: point for point in entry.points}.values():
            yield "latest_metrics", (run_id, *point, now, False)


def _insert(connection: sql.Connection, table: str, rows: list[tuple[Any, ...]]) -> None:
    target = f"{table} ({', '.join(COLUMNS[table])})"
    if connection.dialect.name == "sqlite":
        marks = ", ".join("?" * len(COLUMNS[table]))
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({marks})", rows)
        return
    cursor: Any = connection.connection.cursor()
    with cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
