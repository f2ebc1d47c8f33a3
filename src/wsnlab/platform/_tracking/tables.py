"""Writing runs straight into MLflow's database, many to a transaction.

The client spends several transactions on each run. The five tables used here hold the same rows
that it would write. Where they are not as expected, the client does the work instead.
"""

import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import sqlalchemy as sql
from mlflow import MlflowClient

from wsnlab.platform._tracking.entries import CHILD_OF_TAG, TRAINING, TRIAL_TAG, Entry, gist
from wsnlab.platform._tracking.experiment import NAME_TAG, Child, Experiment, MlflowRun, now
from wsnlab.platform._tracking.refusals import send_isolating_refusals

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
    SELECT trial.value, runs.run_uuid, runs.status,
        coalesce(
            (SELECT value FROM latest_metrics WHERE run_uuid = link.run_uuid AND key = 'score'),
            (SELECT value FROM latest_metrics WHERE run_uuid = link.run_uuid AND key = :training)
        ),
        (SELECT value FROM latest_metrics WHERE run_uuid = link.run_uuid AND key = 'seconds'),
        (SELECT value FROM tags WHERE run_uuid = link.run_uuid AND key = 'error')
    FROM tags AS link
    JOIN runs ON runs.run_uuid = link.run_uuid AND runs.lifecycle_stage = 'active'
    JOIN tags AS trial ON trial.run_uuid = link.run_uuid AND trial.key = :trial
    WHERE link.key = :link AND link.value = :parent
""").bindparams(trial=TRIAL_TAG, link=CHILD_OF_TAG, training=TRAINING + "score")
# Half of PostgreSQL's work is to check each row's run, which the same transaction has just made.
# A superuser may skip that, but the setting would also silence the owner's triggers and rules.
_MAY_SKIP_CHECKS = sql.text("""
    SELECT current_setting('is_superuser') = 'on' AND NOT EXISTS (
        SELECT FROM pg_class AS c WHERE relname = ANY(:tables) AND (
            relhasrules
            OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal)
        )
    )
""").bindparams(tables=list(COLUMNS))
_MOVE = sql.text("UPDATE tags SET value = :parent WHERE run_uuid = :run AND key = :link")
_SET_TAG = sql.text("""
    INSERT INTO tags (run_uuid, key, value) VALUES (:run, :key, :value)
    ON CONFLICT (key, run_uuid) DO UPDATE SET value = excluded.value
""")
_END = sql.text("UPDATE runs SET status = :status, end_time = :now WHERE run_uuid = :run")
_DELETE = sql.text(
    "UPDATE runs SET lifecycle_stage = 'deleted', deleted_time = :now WHERE run_uuid = :run"
)


def has_expected_tables(engine: sql.Engine) -> bool:
    """Whether the database has the driver and the very columns that `TableExperiment` needs."""
    inspector = sql.inspect(engine)
    return engine.driver in ("pysqlite", "psycopg") and all(
        inspector.has_table(table)
        and {column["name"] for column in inspector.get_columns(table)} == set(columns)
        for table, columns in COLUMNS.items()
    )


class TableExperiment(Experiment):
    """An experiment that is written by SQL, so that a trial's run appears whole or not at all."""

    batch = 500

    def __init__(
        self,
        client: MlflowClient,
        found: Any,
        server: MlflowClient | None,
        engine: sql.Engine,
        location: str,
    ) -> None:
        """`location` is the URI of the folder in which new runs are to have their files."""
        super().__init__(client, found, server)
        self._database, self._location = engine, location
        with engine.connect() as connection:
            self._skips_checks = engine.name == "postgresql" and connection.scalar(_MAY_SKIP_CHECKS)

    def children(self, parent: str) -> list[Child]:
        with self._database.connect() as connection:
            rows = connection.execute(_CHILDREN, {"parent": parent})
            return [
                Child(trial, run_id, status, (score, seconds), gist(error))
                for trial, run_id, status, score, seconds, error in rows
            ]

    def create(self, name: str, tags: Mapping[str, str], started: int) -> MlflowRun:
        [run_id] = self._write({}, started, [Entry(name, "RUNNING", {}, tags, [])])
        held = {**tags, NAME_TAG: name}
        return MlflowRun(run_id, started=started, location=self._files(run_id), tags=held)

    def add(self, parent: str, children: Sequence[Entry]) -> list[str | Exception]:
        return send_isolating_refusals(
            partial(self._write, {CHILD_OF_TAG: parent}, now()), children
        )

    def fill(self, run: MlflowRun, entry: Entry) -> None:
        """Insert a parent's first summary. One that revises an earlier is left to the client."""
        if run.params or run.metrics or run.status != "RUNNING" or entry.status == "RUNNING":
            super().fill(run, entry)
            return
        ended = now()
        with self._database.begin() as connection:
            for table, rows in _contents(run.id, entry, ended):
                if rows:
                    _insert(connection, table, rows)
            _set_tags(connection, run.id, entry.tags)
            connection.execute(_END, {"run": run.id, "status": entry.status, "now": ended})
        run.params, run.status = dict(entry.params), entry.status
        run.tags |= entry.tags
        run.metrics = {key: value for key, value, _ in entry.points}

    def tag(self, run: MlflowRun, key: str, value: str) -> None:
        with self._database.begin() as connection:
            _set_tags(connection, run.id, {key: value})
        run.tags[key] = value

    def move(self, children: Sequence[str], parent: str) -> None:
        self._update(_MOVE, children, link=CHILD_OF_TAG, parent=parent)

    def delete(self, runs: Sequence[str]) -> None:
        self._update(_DELETE, runs, now=now())

    def _update(self, statement: sql.TextClause, runs: Sequence[str], **values: object) -> None:
        if runs:
            with self._database.begin() as connection:
                connection.execute(statement, [{"run": run, **values} for run in runs])

    def _write(self, tags: Mapping[str, str], started: int, runs: Sequence[Entry]) -> list[str]:
        """Insert whole runs in one transaction, with these further tags, and return their ids."""
        # Ids that rise with time keep the writes at the ends of the indexes.
        ids = [f"{time.time_ns():016x}{secrets.token_hex(8)}" for _ in runs]
        rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in COLUMNS}
        for run_id, entry in zip(ids, runs, strict=True):
            for table, more in self._rows(run_id, entry, tags, started):
                rows[table] += more
        with self._database.begin() as connection:
            for table in filter(rows.get, COLUMNS):
                _insert(connection, table, rows[table])
                if table == "runs" and self._skips_checks:
                    connection.exec_driver_sql("SET LOCAL session_replication_role = replica")
        return ids

    def _rows(
        self, run_id: str, entry: Entry, tags: Mapping[str, str], started: int
    ) -> Iterator[tuple[str, list[tuple[Any, ...]]]]:
        """The rows that one run adds, table by table."""
        times = started, None if entry.status == "RUNNING" else started
        run = run_id, int(self.id), entry.name, entry.status, self._files(run_id), *times
        tags = {**entry.tags, **tags, NAME_TAG: entry.name}
        yield "runs", [(*run, *_RUN_CONSTANTS.values())]
        yield "tags", [(run_id, *pair) for pair in tags.items()]
        yield from _contents(run_id, entry, started)

    def _files(self, run_id: str) -> str:
        return f"{self._location.rstrip('/')}/{run_id}/artifacts"


def _contents(run_id: str, entry: Entry, when: int) -> Iterator[tuple[str, list[tuple[Any, ...]]]]:
    """The rows of an entry's parameters and metrics, table by table."""
    metrics = [(run_id, *point, when, False) for point in entry.points]
    yield "params", [(run_id, *pair) for pair in entry.params.items()]
    yield "metrics", metrics
    yield "latest_metrics", list({row[1]: row for row in metrics}.values())


def _set_tags(connection: sql.Connection, run_id: str, tags: Mapping[str, str]) -> None:
    if rows := [{"run": run_id, "key": key, "value": value} for key, value in tags.items()]:
        connection.execute(_SET_TAG, rows)


def _insert(connection: sql.Connection, table: str, rows: list[tuple[Any, ...]]) -> None:
    """Insert rows in the quickest way that the database has: by COPY under PostgreSQL."""
    target = f"{table} ({', '.join(COLUMNS[table])})"
    if connection.dialect.name == "sqlite":
        marks = ", ".join("?" * len(COLUMNS[table]))
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({marks})", rows)
        return
    cursor: Any = connection.connection.cursor()
    with cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
