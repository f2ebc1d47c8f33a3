"""Checking a database's schema before MLflow opens it, since MLflow migrates what it opens."""

from functools import cache
from pathlib import Path

import mlflow
import sqlalchemy as sql
from alembic.script import ScriptDirectory

from wsnlab._cache import read_entry, write_entry
from wsnlab._errors import InputError

# MLflow makes these before its first migration, so they are what a start that broke off leaves.
_FIRST_TABLES = {"alembic_version", "experiments", "metrics", "params", "runs", "tags"}


class ForeignSchema(InputError):
    """The database does not have the schema of the installed MLflow."""


def has_schema(engine: sql.Engine) -> bool:
    """Whether a database has the installed MLflow's tables, or else is empty. Nothing is written.

    Raises:
        ForeignSchema: The database holds anything else.
    """
    with engine.connect() as connection:
        tables = set(sql.inspect(connection).get_table_names())

        def rows(table: str) -> list[str]:
            query = sql.select(sql.text("*")).select_from(sql.table(table)).limit(2)
            return list(connection.scalars(query)) if table in tables else []

        if tables <= _FIRST_TABLES and not any(map(rows, tables)):
            return False
        found = rows("alembic_version")
    if not tables >= _FIRST_TABLES - {"alembic_version"}:
        raise ForeignSchema(
            "the database has tables that are not MLflow's, and was left untouched. "
            "Give an empty database, or one of MLflow's, as the tracking URI."
        )
    newest, *earlier = _revisions()
    if found == [newest]:
        return True
    older = set(earlier).issuperset(found)
    remedy = "back it up and run `mlflow db upgrade URI`, which locks out the older MLflow"
    raise ForeignSchema(
        f"the database was made by {'an older' if older else 'a newer'} MLflow, and was left "
        f"untouched: its schema is {', '.join(found) or 'unnumbered'}, and MLflow "
        f"{mlflow.__version__} needs {newest}. Give the address of its server as the tracking "
        f"URI, or {remedy if older else 'upgrade MLflow here'}."
    )


@cache
def _revisions() -> list[str]:
    """The schemas that the installed MLflow knows, from its own back to the first."""
    entry = f"mlflow-{mlflow.__version__}.revisions"
    if not (listed := read_entry(entry)):
        migrations = ScriptDirectory(str(Path(mlflow.__file__).parent / "store" / "db_migrations"))
        listed = " ".join(script.revision for script in migrations.walk_revisions()).encode()
        write_entry(entry, listed)
    return listed.decode().split()
