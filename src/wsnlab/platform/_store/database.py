"""The *store*: the SQLite file in which a study keeps its plan and its results.

A *group* is one algorithm on one scenario, and its key is a hash of all that decides its results. A
*parent* is the record of an MLflow run under which some groups' trials are to be shown.

A trial is a row under its group's key and its run. Each write is one transaction, so an interrupted
study keeps all that it had stored. `records` turns objects into rows and back.

A *mark* is the rowid of a trial or a parent. Marks rise as rows are written, so MLflow's writer can
follow the store by asking for what came after the last mark that it saw.
"""

import json
import math
import sqlite3
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

from wsnlab._errors import InputError
from wsnlab.analysis import Tuning
from wsnlab.platform._databases import check_whole
from wsnlab.platform._store import records
from wsnlab.platform._store.records import Parent
from wsnlab.search import Bound
from wsnlab.sites import Site
from wsnlab.studies import Finding, Plan, Trial, key_of

FILE = "store.db"
# The advice that ends every message about a damaged store.
_RECOVERY = (
    "Put back a good copy of this result store, or move it away and run the study again, which "
    "computes the same trials."
)

# Script n takes a store from format n to n + 1. Never edit a released one: append another.
_MIGRATIONS = (
    """
    CREATE TABLE plan (record TEXT NOT NULL);
    CREATE TABLE sites (number INTEGER PRIMARY KEY, archive BLOB NOT NULL);
    CREATE TABLE machines (key TEXT PRIMARY KEY, record TEXT NOT NULL);
    CREATE TABLE trials (
        group_key TEXT NOT NULL, machine TEXT, run INTEGER NOT NULL, error TEXT,
        settled INTEGER NOT NULL, initial REAL, score REAL, fine_score REAL,
        evaluations INTEGER NOT NULL, seconds REAL, notes TEXT NOT NULL,
        placement BLOB, stages BLOB, curve BLOB, PRIMARY KEY (group_key, run)
    );
    CREATE TABLE bounds (
        scenario_key TEXT NOT NULL, seed INTEGER NOT NULL, run INTEGER NOT NULL, value REAL,
        attained INTEGER NOT NULL, PRIMARY KEY (scenario_key, seed, run)
    );
    CREATE TABLE parents (id TEXT PRIMARY KEY, record TEXT NOT NULL);
    CREATE TABLE tunings (label TEXT PRIMARY KEY, record TEXT NOT NULL);
    """,
)
FORMAT_VERSION = len(_MIGRATIONS)
# The columns of a trial's row, in the order of `records.trial_row`.
_SCALARS = ", ".join(records.SCALARS)
_CONTENTS = "notes, placement, stages, curve"
_PAGE_RUNS = 2000


class Store:
    """A study's trials, under keys made of all that decides them. Only `drop_trials` loses any.

    It uses a rollback journal, not a write-ahead log, so that it opens on a full disk, in a
    read-only folder and on a network file system.
    """

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        self.path = folder / FILE
        self._last_mark = 0
        self._in_transaction = False
        if not create and not self.path.is_file():
            raise InputError(f"{folder}: this is not a study's folder: it has no {FILE}.")
        check_whole(self.path, "a result store", _RECOVERY)
        with self._explaining_sqlite_errors():
            self._db = sqlite3.connect(self.path, timeout=120)
            self._db.execute("PRAGMA synchronous = NORMAL")
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{self.path}: a newer wsnlab wrote this, in format {version}. This one reads "
                    f"up to format {FORMAT_VERSION}. Upgrade wsnlab."
                )
            for number, script in enumerate(_MIGRATIONS[version:], version + 1):
                self._db.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Keep all that is written within the block, or none of it. Blocks may be nested."""
        if self._in_transaction:
            yield
            return
        self._in_transaction = True
        try:
            with self._explaining_sqlite_errors(), self._db:
                yield
        finally:
            self._in_transaction = False

    def save_plan(self, plan: Plan) -> None:
        """Make this the study as it now stands."""
        record, sites = records.plan_record(plan)
        with self.transaction():
            self._db.execute("DELETE FROM plan")
            self._db.execute("DELETE FROM sites")
            self._db.execute("INSERT INTO plan VALUES (?)", (record,))
            self._db.executemany("INSERT INTO sites VALUES (?, ?)", enumerate(sites))

    def plan(self) -> Plan:
        """The study as it now stands. Raises `InputError` if none has been stored."""
        if not (rows := self._select("record FROM plan")):
            raise InputError(
                f"{self.path}: no study has been run here yet, or it has been emptied."
            )
        sites = [blob for (blob,) in self._select("archive FROM sites ORDER BY number")]
        with self._explaining_damage():
            return records.plan_from(rows[0][0], sites)

    def fingerprints(self) -> dict[str, str]:
        """The fingerprints of the stored plug-ins and algorithms, by role and name."""
        found: dict[str, str] = {}
        for (text,) in self._select("record FROM plan"):
            with self._explaining_damage():
                plan = json.loads(text)
            found |= {f"algorithm '{e['name']}'": e["fingerprint"] for e in plan["entrants"]}
            for scenario in plan["scenarios"]:
                found |= scenario.get("parts", {}).get("fingerprints", {})
        return found

    def sites(self) -> list[Site]:
        """The sites of the stored plan."""
        with self._explaining_damage():
            return [records.site_from(blob) for (blob,) in self._select("archive FROM sites")]

    def save_trials(self, group: str, trials: Iterable[Trial], machine: Mapping[str, str]) -> None:
        """Store a group's trials in one transaction, in place of any of the same runs.

        `machine` describes what computed them, and is empty if no machine finished them.
        """
        key = key_of(machine) if machine else None
        rows = [(group, key, *records.trial_row(trial)) for trial in trials]
        with self.transaction():
            if key:
                self._db.execute(
                    "INSERT OR IGNORE INTO machines VALUES (?, ?)", (key, json.dumps(machine))
                )
            self._db.executemany(
                f"REPLACE INTO trials (rowid, group_key, machine, {_SCALARS}, {_CONTENTS}) "
                f"VALUES ({', '.join('?' * 15)})",
                [(mark, *row) for mark, row in enumerate(rows, self._latest_mark() + 1)],
            )

    def take_trials(self, source: "Store", groups: Iterable[str], stop: int) -> int:
        """Copy the settled trials before run `stop` that `source` has and this store lacks.

        Only those of the `groups` are copied. Returns how many that was.
        """
        machines, copied = source.machines(), 0
        with self.transaction():
            for group in groups:
                had = {run for run, ok in self.columns(group, ("run", "settled"), stop) if ok}
                machine_of = dict(source.columns(group, ("run", "machine"), stop))
                for trial in source.trials(group, stop=stop):
                    if trial.settled and trial.run not in had:
                        self.save_trials(group, [trial], machines.get(machine_of[trial.run], {}))
                        copied += 1
        return copied

    def drop_trials(self, groups: Collection[str]) -> None:
        """Forget these groups' trials, and the tunings that rest on them, all at once."""
        self._last_mark = self._latest_mark()
        tunings = [t for t in self.tunings() if not set(t.groups).isdisjoint(groups)]
        with self.transaction():
            self._db.executemany("DELETE FROM trials WHERE group_key = ?", [(g,) for g in groups])
            self._drop_tunings(tunings)

    def trial_to_replay(self, group: str, stop: int = 2**62) -> Trial | None:
        """The settled trial before run `stop` that stands for its group in a replay, if any.

        It is the one that was replayed before, or else the first with a score, or else the first.
        """
        marks = [records.finding_mark(finding) for finding in Finding]
        never_replayed = " + ".join("instr(notes, ?)" for _ in marks) + " = 0"
        rows = self._select(
            "run FROM trials WHERE group_key = ? AND run < ? AND settled "
            f"ORDER BY {never_replayed}, error IS NOT NULL, run LIMIT 1",
            group,
            stop,
            *marks,
        )
        return next((self.trials(group, run, run + 1)[0] for (run,) in rows), None)

    def save_findings(self, group: str, run: int, findings: Iterable[str]) -> None:
        """Replace the findings of one stored trial."""
        ((text,),) = self._of_group("notes", group, run, run + 1)
        text = records.with_findings(text, frozenset(findings))
        with self.transaction():
            query = "UPDATE trials SET notes = ? WHERE group_key = ? AND run = ?"
            self._db.execute(query, (text, group, run))

    def trials(self, group: str, first: int = 0, stop: int = 2**62) -> list[Trial]:
        """The group's trials with `first <= run < stop`, in order."""
        rows = self._of_group(f"{_SCALARS}, {_CONTENTS}", group, first, stop)
        with self._explaining_damage():
            return [records.trial_from(row) for row in rows]

    def each_trial(self, group: str, stop: int) -> Iterator[Trial]:
        """`trials`, read a page at a time."""
        for page in self.pages(group, (_SCALARS, _CONTENTS), stop):
            with self._explaining_damage():
                trials = [records.trial_from(row) for row in page]
            yield from trials

    def check(self, group: str) -> None:
        """Raise `InputError` if any of the group's trials is damaged."""
        with self._explaining_damage():
            for page in self.pages(group, (_CONTENTS,)):
                for row in page:
                    records.check_trial(*row)

    def pages(self, group: str, names: Sequence[str], stop: int = 2**62) -> Iterator[list[Any]]:
        """`columns`, in lists that are short enough to hold at once. None of them is empty."""
        ((last,),) = self._select("max(run) FROM trials WHERE group_key = ?", group)
        for first in range(0, 0 if last is None else min(stop, last + 1), _PAGE_RUNS):
            if page := self._of_group(
                ", ".join(names), group, first, min(stop, first + _PAGE_RUNS)
            ):
                yield page

    def columns(self, group: str, names: Sequence[str], stop: int = 2**62) -> list[Any]:
        """Some of the columns of the group's trials, a tuple for each, in order."""
        return self._of_group(", ".join(names), group, 0, stop)

    def outcomes(self, group: str, stop: int) -> list[tuple[float, float]]:
        """The score and the violation of each trial before run `stop`. A failure scores NaN."""
        return [
            (math.nan, 0.0) if score is None else (score, records.violation_from(notes))
            for score, notes in self.columns(group, ("score", "notes"), stop)
        ]

    def trials_since(self, mark: int) -> list[tuple[int, str, int, bool, str]]:
        """The mark, group, run, failure and machine of each trial written after that mark."""
        columns = "rowid, group_key, run, error IS NOT NULL, machine"
        return self._select(f"{columns} FROM trials WHERE rowid > ? ORDER BY rowid", mark)

    def machines(self) -> dict[str, dict[str, str]]:
        """The description of each machine that has computed trials, by its key."""
        return {key: json.loads(text) for key, text in self._select("key, record FROM machines")}

    def save_bounds(self, scenario: str, seed: int, bounds: Mapping[int, Bound]) -> None:
        """Store the bound of each run, under the scenario's key and the study's seed."""
        rows = [(scenario, seed, run, b.value, b.attained) for run, b in bounds.items()]
        with self.transaction():
            self._db.executemany("REPLACE INTO bounds VALUES (?, ?, ?, ?, ?)", rows)

    def bounds(self, scenario: str, seed: int) -> dict[int, Bound]:
        """The stored bound of each run, for the scenario with that key."""
        query = "run, value, attained FROM bounds WHERE scenario_key = ? AND seed = ?"
        return {
            run: Bound(math.nan if value is None else value, bool(attained))
            for run, value, attained in self._select(query, scenario, seed)
        }

    def save_parents(self, parents: Iterable[Parent]) -> None:
        """Store what MLflow is to show as parent runs, in place of any with the same ids."""
        self._replace("parents", [(parent.id, parent) for parent in parents])

    def parents(self) -> list[Parent]:
        return [parent for _, parent in self.parents_since(0)]

    def parents_since(self, mark: int) -> list[tuple[int, Parent]]:
        """The mark and the record of each parent that was written after that mark."""
        rows = self._select("rowid, record FROM parents WHERE rowid > ? ORDER BY rowid", mark)
        return [(rowid, records.parent_from(text)) for rowid, text in rows]

    def save_tunings(self, tunings: Sequence[Tuning]) -> None:
        """Store some tunings, in place of all the earlier ones of their labels."""
        labels = {tuning.label for tuning in tunings}
        with self.transaction():
            self._drop_tunings([tuning for tuning in self.tunings() if tuning.label in labels])
            self._replace("tunings", [(records.tuning_key(t), t) for t in tunings])

    def tunings(self) -> list[Tuning]:
        return [
            records.tuning_from(text)
            for (text,) in self._select("record FROM tunings ORDER BY rowid")
        ]

    def _drop_tunings(self, tunings: Sequence[Tuning]) -> None:
        keys = [(records.tuning_key(tuning),) for tuning in tunings]
        self._db.executemany("DELETE FROM tunings WHERE label = ?", keys)

    def _latest_mark(self) -> int:
        """The highest mark that a trial has had, even one that this store has dropped.

        SQLite would use a dropped trial's rowid again, which would hide the new trial from a
        reader.
        """
        return max(self._last_mark, self._select("max(rowid) FROM trials")[0][0] or 0)

    def _replace(self, table: str, items: list[tuple[str, Any]]) -> None:
        """Write dataclasses as JSON under their keys, into a table of those two columns."""
        rows = [(key, json.dumps(asdict(item))) for key, item in items]
        with self.transaction():
            self._db.executemany(f"REPLACE INTO {table} VALUES (?, ?)", rows)

    def _of_group(self, columns: str, group: str, first: int, stop: int) -> list[Any]:
        """Select those columns of the group's trials with `first <= run < stop`."""
        query = f"{columns} FROM trials WHERE group_key = ? AND run >= ? AND run < ? ORDER BY run"
        return self._select(query, group, first, stop)

    def _select(self, query: str, *values: object) -> list[Any]:
        with self._explaining_sqlite_errors():
            return self._db.execute(f"SELECT {query}", values).fetchall()

    @contextmanager
    def _explaining_damage(self) -> Iterator[None]:
        """Turn a record that cannot be decoded into an `InputError` with advice."""
        try:
            yield
        except InputError:
            raise
        except (ValueError, BadZipFile, zlib.error) as error:
            raise InputError(f"{self.path} is damaged: {error}. {_RECOVERY}") from None

    @contextmanager
    def _explaining_sqlite_errors(self) -> Iterator[None]:
        """Turn SQLite's errors into an `InputError` with advice."""
        try:
            yield
        except sqlite3.OperationalError as error:
            raise InputError(
                f"{self.path}: {error}. Check that its disk has room and can be written to, then "
                "run the command again: the trials stored so far are kept."
            ) from None
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{self.path}: this is not a result store: {error}. {_RECOVERY}"
            ) from None
