"""A database that is damaged is refused, with the way to recover."""

import sqlite3
from contextlib import closing

import pytest
from laboratory import compute, stored

import wsnlab
from wsnlab._errors import InputError

STUDY = {"name": "s", "runs": 2, "algorithm": ["pso"], "budget": {"evaluations": 60}}
STUDY |= {
    "problem": {"width": 9, "height": 9, "mobile": 2, "radius": 2},
    "tune": {"trials": 2, "runs": 2},
}


@pytest.mark.parametrize("lost", [1000, 4096])
@pytest.mark.parametrize("name", ["s/store.db", "mlflow.db", "s/optuna.db"])
def test_a_database_that_is_cut_short(tmp_path, name, lost):
    (tmp_path / "s").mkdir()
    with closing(sqlite3.connect(tmp_path / name)) as database, database:
        database.execute("CREATE TABLE t AS SELECT zeroblob(20000)")
    (tmp_path / name).write_bytes(cut := (tmp_path / name).read_bytes()[:-lost])
    with pytest.raises(InputError, match=f"{name} is damaged.*it away"):
        wsnlab.tune(STUDY, results=tmp_path, workers=0, tracking="mlflow" in name, progress=False)
    assert (tmp_path / name).read_bytes() == cut


@pytest.mark.parametrize(
    "damage",
    [
        "trials SET curve = zeroblob(length(curve))",
        "trials SET notes = ''",
        "sites SET archive = substr(archive, 1, 99)",
    ],
)
def test_a_store_that_is_damaged_inside(tmp_path, damage):
    compute(STUDY, tmp_path)
    with closing(sqlite3.connect(tmp_path / "s" / "store.db")) as database, database:
        database.execute(f"UPDATE {damage}")
    with pytest.raises(InputError, match=r"store\.db is damaged.*move it away"):
        stored(tmp_path / "s")
