"""Folders merge to the tables of the whole study, or are refused with nothing written."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from laboratory import FIELD, command, compute, stored, write_study

import wsnlab
from wsnlab._lock import locked
from wsnlab.platform._store import Store, database
from wsnlab.studies import expand

RELEASED = Path(__file__).parents[1] / "compatibility" / "format-1"
STUDY = {"runs": 3, "problem": FIELD, "budget": {"evaluations": 60}, "algorithm": ["abc", "pso"]}
NEAR, FAR = {"name": "near", "radius": 3}, {"name": "far", "radius": 5, "evaluations": 80}
PLUGIN = """
@wsnlab.algorithm("darts")
def darts(problem, rng):
    while not problem.exhausted:
        problem.evaluate(rng.uniform(problem.lower, problem.upper))
"""


@pytest.fixture
def part(tmp_path):
    """Computes the study with some other keys, and gives its folder."""

    def computed(name, **keys):
        compute(STUDY | keys | {"name": name}, tmp_path)
        return tmp_path / name

    return computed


def abc_with(**limits):
    """The table of abc with a limit of its own in some scenarios."""
    return {"name": "abc", "per_scenario": {name: {"limit": n} for name, n in limits.items()}}


def contents(folder):
    files = sorted(folder.rglob("*"))
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files if path.is_file()}


def alter(folder, statement):
    with closing(sqlite3.connect(folder / "store.db")) as store, store:
        store.execute(statement)


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table.drop(columns="seconds"), expected.drop(columns="seconds"))


def assert_its_study_gives_its_trials(folder):
    with Store(folder) as store:
        plan = store.plan()
    named = [
        [(group.scenario.name, group.entrant.label, group.key) for group in one.groups]
        for one in (plan, expand(plan.study))
    ]
    assert named[0] == named[1]


def assert_refused(folders, into, message):
    with pytest.raises(wsnlab.InputError, match=message):
        wsnlab.merge(folders, into=into)
    assert not into.exists()


@pytest.mark.parametrize(
    ("first", "second", "whole"),
    [
        ({"algorithm": ["abc"]}, {"algorithm": ["pso"]}, {}),
        ({"runs": 2}, {}, {}),
        ({"scenario": [NEAR]}, {"scenario": [FAR]}, {"scenario": [NEAR, FAR]}),
        tuple({"sweep": {"radius": radii}} for radii in ([3, 4], [4, 5], [3, 4, 5])),
        tuple({"sweep": {"abc.limit": limits}} for limits in ([2], [9], [2, 9])),
        (
            {"scenario": [NEAR], "algorithm": [abc_with(near=2), "pso"]},
            {"scenario": [FAR], "algorithm": [abc_with(far=3), "pso"]},
            {"scenario": [NEAR, FAR], "algorithm": [abc_with(near=2, far=3), "pso"]},
        ),
    ],
    ids=[
        "algorithms",
        "runs",
        "scenarios",
        "overlapping sweeps",
        "swept parameters",
        "per scenario",
    ],
)
def test_two_halves_give_the_tables_of_the_whole(part, tmp_path, first, second, whole):
    merged = wsnlab.merge([part("a", **first), part("b", **second)], into=tmp_path / "both")
    expected = wsnlab.run(STUDY | whole, results=tmp_path, workers=0, tracking=False)
    for table in ("runs.csv", "summary.csv"):
        assert_same(pd.read_csv(merged.folder / table), pd.read_csv(expected.folder / table))
    assert_same(merged.curves, expected.curves)
    assert merged.placements.equals(expected.placements)
    assert (merged.verdict, merged.warnings) == (expected.verdict, expected.warnings)
    assert_its_study_gives_its_trials(merged.folder)
    assert compute(STUDY | whole | {"name": "both"}, tmp_path)[1] == 0


def test_studies_that_are_no_slices_of_one_are_written_out(part, tmp_path):
    first = part("a", sweep={"radius": [3], "abc.limit": [2]})
    problem = FIELD | {"width": 20}
    second = part("b", problem=problem, scenario=[FAR], sweep={"abc.colony_size": [6]})
    merged = wsnlab.merge([first, second], into=tmp_path / "both")
    assert len(merged.runs) == 12 and "Only 12 of 18 trials have run" in "".join(merged.warnings)
    assert_its_study_gives_its_trials(merged.folder)


def test_the_command_needs_no_plugin_and_changes_no_source(tmp_path, part):
    path = write_study(tmp_path / "hers", "darts", plugin=PLUGIN, budget=STUDY["budget"])
    wsnlab.run(path, results=tmp_path, workers=0, tracking=False, bound=True)
    shutil.rmtree(path.parent)
    sources = [tmp_path / "small", part("mine", algorithm=["abc"])]
    before = [contents(folder) for folder in sources]
    done = command("merge", *sources, "--into", "new/both", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "6 trials, 0 of them computed now" in done.stdout
    assert "darts" in (tmp_path / "new/both/report.html").read_text()
    assert stored(tmp_path / "new/both")["bound"].notna().all()
    assert [contents(folder) for folder in sources] == before


@pytest.mark.parametrize("name", ["site", "terrain", "targets", "tuning"])
def test_a_released_folder_keeps_its_tables_and_is_not_migrated(name, tmp_path, monkeypatch):
    later = (*database._MIGRATIONS, "CREATE TABLE later (anything);")
    monkeypatch.setattr(database, "_MIGRATIONS", later)
    monkeypatch.setattr(database, "FORMAT_VERSION", len(later))
    sources = [shutil.copytree(RELEASED / name, tmp_path / copy) for copy in "ab"]
    sources[0].chmod(0o555)
    (sources[0] / "store.db").chmod(0o444)
    before = [contents(folder) for folder in sources]
    merged = wsnlab.merge(sources, into=tmp_path / "both")
    for table in {"runs.csv", "summary.csv", "tuning.csv"} & {p.name for p in before[0]}:
        then, now = pd.read_csv(RELEASED / name / table), pd.read_csv(merged.folder / table)
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-9)
    assert [contents(folder) for folder in sources] == before


def test_a_write_that_broke_off_is_rolled_back_in_the_copy_alone(part, tmp_path):
    folder, crashed = part("a"), tmp_path / "crashed"
    with closing(sqlite3.connect(folder / "store.db")) as store:
        store.execute("PRAGMA cache_size = 1")
        store.execute("UPDATE trials SET score = 7, error = zeroblob(100000)")
        shutil.copytree(folder, crashed)
    before = contents(crashed)
    assert crashed / "store.db-journal" in before
    assert wsnlab.merge([crashed], into=tmp_path / "both").runs.equals(stored(folder))
    assert contents(crashed) == before


def test_a_study_in_the_target_takes_part(part):
    target = part("a", algorithm=["abc"])
    merged = wsnlab.merge([part("b", algorithm=["pso"])], into=target)
    assert_same(merged.runs, stored(part("whole")))


@pytest.mark.parametrize("failing", [0, 1])
def test_a_score_takes_the_place_of_a_failure(part, tmp_path, failing):
    folders = [part("a"), part("b")]
    failure = "error = 'out of time', settled = 0, score = NULL, notes = '{}', placement = NULL"
    alter(folders[failing], f"UPDATE trials SET {failure} WHERE run = 1")
    assert (stored(folders[failing])["status"] == "failed").sum() == 2
    assert_same(wsnlab.merge(folders, into=tmp_path / "both").runs, stored(folders[1 - failing]))


def test_trials_that_disagree_are_named_and_the_target_stays(part):
    target, other = part("a"), part("b")
    alter(other, "UPDATE trials SET score = 0.5 WHERE run = 1")
    before = contents(target)
    with pytest.raises(wsnlab.InputError) as refusal:
        wsnlab.merge([other], into=target)
    named = [line for line in str(refusal.value).splitlines() if line.startswith("  run ")]
    assert len(named) == 2 and named[0].endswith("and 0.5")
    assert f"run 1 of 'abc' on the scenario 'default', in {target} and in {other}" in named[0]
    assert contents(target) == before


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seed": 2}, "a has the seed 1, and .*b has 2"),
        ({"budget": {"evaluations": 70}, "algorithm": ["gwo"]}, "evaluations is 60 and 70"),
        ({"problem": FIELD | {"radius": 5}}, "'default' is not the same .* radius is 4.0 and 5.0"),
        ({"algorithm": [{"name": "abc", "limit": 7}]}, r"'abc' is not the same .* is \d+ and 7"),
        ({"algorithm": [abc_with(default=7)]}, r"on the scenario 'default', limit is \d+ and 7"),
        ({"algorithm": [{"name": "pso", "label": "abc"}]}, "it is abc and pso"),
        (
            {
                "problem": {"kind": "targets", "width": 9, "height": 9, "targets": 2, "mobile": 3},
                "scenario": [NEAR],
                "algorithm": ["tv-greedy"],
            },
            "is on area, and .*b on targets",
        ),
    ],
    ids=["seed", "budget", "problem", "parameter", "per scenario", "algorithm", "kind"],
)
def test_studies_that_cannot_be_compared_are_refused(part, tmp_path, keys, message):
    assert_refused([part("a"), part("b", **keys)], tmp_path / "both", message)


@pytest.mark.parametrize("damage", ["cut short", "no database", "checksum", "missing"])
def test_a_damaged_source_is_named(part, tmp_path, damage):
    good, bad = part("a"), part("b")
    file = bad / "store.db"
    if damage == "cut short":
        file.write_bytes(file.read_bytes()[:-100])
    elif damage == "no database":
        file.write_text("not a database, but long enough to have a header" * 9)
    elif damage == "checksum":
        alter(bad, "UPDATE trials SET placement = zeroblob(64)")
    else:
        file.unlink()
    assert_refused([good, bad], tmp_path / "both", f"^{bad}(/store.db is damaged|: this is not)")


def test_targets_that_must_not_be_written(part, tmp_path):
    first, second, busy = part("a"), part("b"), part("busy")
    (tmp_path / "link").symlink_to(first)
    (tmp_path / "notes.txt").write_text("mine")
    refusals = {
        tmp_path / "link": "among the folders to merge",
        first / "inner": "is inside",
        tmp_path: "holds other files",
        tmp_path / "notes.txt": "this is a file",
        busy: "another wsnlab command",
    }
    before = contents(first)
    for target, message in refusals.items():
        with locked(busy), pytest.raises(wsnlab.InputError, match=message):
            wsnlab.merge([first, second], into=target)
    assert contents(first) == before


def test_a_tuning_is_kept_only_if_it_was_on_every_scenario(part, tmp_path, caplog):
    keys = STUDY | {"algorithm": ["abc"], "scenario": [NEAR], "tune": {"trials": 2, "runs": 2}}
    tuned = wsnlab.tune(keys, results=tmp_path, workers=0, tracking=False).folder
    rival = part("rival", algorithm=["pso"], scenario=[NEAR])
    merged = wsnlab.merge([rival, tuned], into=tmp_path / "both").folder
    assert (merged / "tuning.csv").read_text() == (tuned / "tuning.csv").read_text()
    wider = wsnlab.merge([tuned, part("far", scenario=[FAR])], into=tmp_path / "wider").folder
    assert not (wider / "tuning.csv").exists() and "only some of the scenarios" in caplog.text


def test_halves_of_a_suite_keep_its_checksum_and_absences(part, tmp_path):
    suite = {"name": "ours", "version": 1}
    scenarios = [NEAR, {"name": "exact", "scoring": "exact"}]
    halves = [["abc"], ["pso", "gradient-hopping"]]
    folders = [
        part(name, algorithm=algorithms, suite=suite, scenario=scenarios)
        for name, algorithms in zip(
            ("a", "b", "whole"), [*halves, halves[0] + halves[1]], strict=True
        )
    ]
    merged = wsnlab.merge(folders[:2], into=tmp_path / "both")
    with Store(merged.folder) as ours, Store(folders[2]) as whole:
        assert ours.plan().checksum == whole.plan().checksum
        assert ours.plan().absences == whole.plan().absences != ()
