"""A bundle has all that its study needs, verifies elsewhere, and is refused if it is unsound."""

import json
import shutil
import sqlite3
import stat
import tomllib
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from laboratory import FIELD, command, scores, write_study

import wsnlab
from wsnlab.algorithms import find
from wsnlab.platform.folders import export_results
from wsnlab.platform.sharing import archives

RELEASED = Path(__file__).parents[1] / "compatibility" / "format-1"
QUIETLY = {"workers": 0, "progress": False}
STORE = "results/small/store.db"
DARTS = """
@wsnlab.algorithm("darts")
def darts(problem, rng):
    while not problem.exhausted:
        problem.evaluate(rng.uniform(problem.lower, problem.upper))
"""
# It has a neighbour, a package that it imports late, and a data file that no key names.
NEEDY = """
from pathlib import Path
import numpy, steps

@wsnlab.algorithm("needy")
def needy(problem, rng):
    from tools.scale import shrunk
    share = float((Path(__file__).parent / "data" / "share.txt").read_text())
    assert ".env"
    while not problem.exhausted:
        problem.evaluate(shrunk(steps.draw(problem, rng), share))
"""
BESIDE_NEEDY = {
    "steps.py": "def draw(problem, rng): return rng.uniform(problem.lower, problem.upper)",
    "tools/scale.py": "def shrunk(x, share): return x * share",
    "data/share.txt": "0.9",
    "static.csv": "x,y\n3,4\n20,25\n",
}
KIND = """
from pathlib import Path

@wsnlab.kind("near", better="lower")
class Near:
    def __init__(self, rng, goal: Path, more: dict[str, Path], shift: Path = Path("shift.txt")):
        self.goal = float(goal.read_text()) + float(shift.read_text())
        self.goal += float(more["a"].read_text())
        self.variables = {"x": wsnlab.Real(2, 0, 9)}

    def score(self, x):
        return abs(x - self.goal).sum()
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def run(study, results, **options):
    return wsnlab.run(study, results=results, tracking=False, **QUIETLY, **options)


def members(bundle):
    with zipfile.ZipFile(bundle) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def changed(bundle, changes):
    """A copy of a bundle with other members. None takes one away."""
    copy = bundle.with_name("changed.zip")
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members(bundle) | changes).items():
            if content is not None:
                archive.writestr(name, content)
    return copy


def altered(bundle, statement):
    """The change that an SQL statement makes to a bundle's store."""
    (file := bundle.with_name("altered.db")).write_bytes(members(bundle)[STORE])
    with closing(sqlite3.connect(file)) as store, store:
        store.execute(statement)
    return {STORE: file.read_bytes()}


@pytest.fixture
def bundle(tmp_path):
    path = write_study(tmp_path / "mine", "abc", "darts", plugin=DARTS, runs=5)
    return run(path, tmp_path / "results").export("bundle", out=tmp_path / "small.zip")


def test_the_commands_need_nothing_but_the_bundle(tmp_path):
    home, empty = tmp_path / "mine", tmp_path / "empty"
    problem = FIELD | {"static": "static.csv"}
    path = write_study(home, "abc", "needy", plugin=NEEDY, problem=problem)
    write(home, BESIDE_NEEDY | {".env": "secret", "numpy/unused.py": "", "data/other.txt": ""})
    run(path, tmp_path / "results")
    shutil.rmtree(home)
    done = command("export", "results/small", "bundle", "--out", "small.zip", cwd=tmp_path)
    assert done.returncode == 0 and "tools/scale.py" in done.stderr, done.stderr
    shutil.rmtree(tmp_path / "results")
    bundle = tmp_path / "small.zip"
    own = {"study.toml", "bundle.json", STORE, "results/small/runs.csv"}
    assert members(bundle).keys() == {"mine.py", *BESIDE_NEEDY, *own}

    # Another install: a copy of the package with another version.
    shutil.copytree(Path(wsnlab.__file__).parent, tmp_path / "other/wsnlab")
    (tmp_path / "other/wsnlab/_version.py").write_text('__version__ = "99.0"')
    empty.mkdir()
    there = {"cwd": empty, "env": {"PYTHONPATH": str(tmp_path / "other")}}
    done = command("verify", bundle, "--share=1", "--workers=0", **there)
    assert done.returncode == 0 and "6 of 6 trials were computed again" in done.stdout, done.stderr
    assert f"wsnlab is 99.0 here, and was {wsnlab.__version__}." in done.stderr
    assert not list(empty.iterdir())

    forged = changed(bundle, altered(bundle, "UPDATE trials SET score = 0.99 WHERE rowid = 1"))
    done = command("verify", forged, "--workers=0", cwd=empty)
    assert done.returncode == 1 and "the score is 0.99 and" in done.stdout, done.stderr


def test_files_from_outside_the_folder_leave_no_path_to_mend(tmp_path):
    write(tmp_path, {"a/static.csv": "x,y\n3,4\n", "b/static.csv": "x,y\n9,9\n20,4\n"})
    write(tmp_path, {"code/darts.py": f"import wsnlab\n{DARTS}"})
    sweep = {"static": ["../a/static.csv", "../b/static.csv"]}
    path = write_study(tmp_path / "mine", "abc", sweep=sweep)
    first = run(path, tmp_path / "results", plugins=tmp_path / "code/darts.py", runs=2, seed=7)
    zipfile.ZipFile(first.export("bundle")).extractall(tmp_path / "there")
    for name in ("a", "b", "code", "mine"):
        shutil.rmtree(tmp_path / name)
    assert str(tmp_path) not in (tmp_path / "there/study.toml").read_text()
    again = run(tmp_path / "there/study.toml", tmp_path / "there/results")
    assert again.computed == 0 and again.runs.equals(first.runs)


def test_a_kind_takes_its_files_and_those_of_its_defaults(tmp_path):
    problem = {"kind": "near", "goal": "results/goal.txt", "more": {"a": "a.txt"}}
    path = write_study(tmp_path / "mine", "pso", plugin=KIND, problem=problem)
    write(path.parent, {"results/goal.txt": "3", "shift.txt": "1", "a.txt": "2"})
    bundle = run(path, tmp_path / "results").export("bundle")
    shutil.rmtree(path.parent)
    assert wsnlab.verify(bundle, share=1, **QUIETLY).computed == 3


def test_a_site_file_takes_its_sidecars(tmp_path):
    import pyogrio.raw
    import shapely

    path = write_study(
        tmp_path / "mine", "abc", problem={"boundary": "a.shp", "mobile": 3, "radius": 9}
    )
    shape = shapely.to_wkb([shapely.box(500_000, 5_500_000, 500_040, 5_500_030)])
    file = str(path.with_name("a.shp"))
    pyogrio.raw.write(file, shape, [], [], geometry_type="Polygon", crs="EPSG:32633")
    bundle = run(path, tmp_path / "results").export("bundle")
    shutil.rmtree(path.parent)
    assert {"a.shp", "a.shx", "a.dbf", "a.prj"} <= members(bundle).keys()
    assert wsnlab.verify(bundle, **QUIETLY)


def test_a_merged_folder_is_bundled_with_the_files_of_its_parts(tmp_path):
    hers = write_study(tmp_path / "hers", "darts", plugin=DARTS, name="hers")
    folders = [run(s, tmp_path).folder for s in (hers, write_study(tmp_path / "his", "abc"))]
    hers.with_name("mine.py").unlink()
    bundle = wsnlab.merge(folders, into=tmp_path / "both").export("bundle")
    found = wsnlab.verify(bundle, share=1, **QUIETLY)
    assert found.agrees and found.computed == 6


def test_a_folder_with_no_copy_takes_the_originals_unless_they_have_changed(tmp_path):
    result = run(write_study(tmp_path, "darts", plugin=DARTS), tmp_path / "results")
    shutil.rmtree(result.folder / "study-files")
    assert "mine.py" in members(result.export("bundle"))
    (tmp_path / "mine.py").write_text(f"import wsnlab\n{DARTS}        rng.random()\n")
    with pytest.raises(
        wsnlab.InputError, match=r"no copy of .* have changed .* Run the study again"
    ):
        result.export("bundle")


def test_a_copy_cannot_lead_to_other_files(tmp_path):
    result = run(write_study(tmp_path / "mine", "darts", plugin=DARTS), tmp_path / "results")
    (copy := result.folder / "study-files/mine.py").unlink()
    (tmp_path / "private.txt").write_text("not for a reviewer")
    copy.symlink_to(tmp_path / "private.txt")
    with pytest.raises(wsnlab.InputError, match="has no copy of"):
        result.export("bundle")


def test_code_that_is_in_no_file_is_refused(tmp_path):
    @wsnlab.algorithm("from-a-notebook")
    def once(problem, rng):
        problem.evaluate(problem.lower)

    result = run(write_study(tmp_path, "from-a-notebook"), tmp_path / "results")
    with pytest.raises(wsnlab.InputError, match=r"'from-a-notebook' .* Put it in a file"):
        result.export("bundle")
    assert not list(result.folder.glob("*.zip*"))


@pytest.mark.parametrize("name", ["targets", "tuning"])
def test_a_released_folder_is_bundled_and_left_alone(name, tmp_path):
    before = (RELEASED / name / "store.db").read_bytes()
    bundle = export_results(RELEASED / name, "bundle", tmp_path)
    assert tomllib.loads(members(bundle)["study.toml"].decode())["algorithm"]
    assert wsnlab.verify(bundle, share=1, **QUIETLY).computed > 0
    assert (RELEASED / name / "store.db").read_bytes() == before


def test_a_share_is_spread_and_a_forged_table_does_not_help(bundle):
    assert [wsnlab.verify(bundle, share=s, **QUIETLY).computed for s in (0.01, 0.3)] == [1, 3]
    forgery = altered(bundle, "UPDATE trials SET score = 0.5")
    forgery["results/small/runs.csv"] = "score\n" + "0.5\n" * 10
    found = wsnlab.verify(changed(bundle, forgery), share=0.2, **QUIETLY)
    assert not found and [text.split("'")[1] for text in found.disagreements] == ["abc", "darts"]


@pytest.mark.parametrize(
    ("statement", "sentence"),
    [
        ("UPDATE trials SET score = 0.5 WHERE rowid = 7", "in runs.csv: the score is 0.5 and"),
        ("DELETE FROM trials WHERE rowid = 7", "the store has 9 trials, and runs.csv has 10"),
    ],
)
def test_one_altered_trial_is_found_outside_the_sample(bundle, statement, sentence):
    found = wsnlab.verify(changed(bundle, altered(bundle, statement)), share=0.01, **QUIETLY)
    assert not found.agrees and sentence in found.disagreements[0]


def test_the_warning_comes_before_the_code_and_the_code_does_not_stay(bundle, caplog):
    own = find("darts")
    telling = "import logging, wsnlab\nlogging.getLogger('wsnlab').warning('running')\n"
    assert wsnlab.verify(changed(bundle, {"mine.py": telling + DARTS}), **QUIETLY)
    assert caplog.messages[-2:] == [
        "This will now run the bundle's code, with your rights: 'mine.py'.",
        "running",
    ]
    assert find("darts") is own


def test_versions_that_differ_are_named(bundle):
    manifest = json.loads(members(bundle)["bundle.json"])
    manifest["versions"]["scipy"] = "0.9"
    changes = altered(bundle, "UPDATE machines SET record = json_set(record, '$.numpy', '1.0')")
    found = wsnlab.verify(
        changed(bundle, changes | {"bundle.json": json.dumps(manifest)}), **QUIETLY
    )
    assert found.agrees
    assert [(text.split()[0], text.split()[-1]) for text in found.versions] == [
        ("numpy", "1.0"),
        ("scipy", "0.9"),
    ]


def test_unsound_bundles_are_refused_before_their_code_runs(bundle, tmp_path, caplog):
    study = members(bundle)["study.toml"].decode()
    link = zipfile.ZipInfo("link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    cases = [
        ({"../stray.txt": "x"}, "'../stray.txt' points outside"),
        ({"a\\..\\..\\stray.txt": "x"}, "points outside"),
        ({str(tmp_path / "stray.txt"): "x"}, "points outside"),
        ({link: ".."}, "'link' is a link"),
        ({"./mine.py": ""}, "is there twice"),
        ({"mine.py/inner": ""}, "cannot be unpacked"),
        ({"study.toml": study.replace("mine.py", "../mine.py")}, "study.toml: '../mine.py' points"),
        ({"study.toml": "runs = ["}, "study.toml, .* not valid TOML"),
        ({"study.toml": None}, "is not a bundle"),
        ({"bundle.json": "[]"}, "bundle.json is damaged"),
        ({"bundle.json": '{"format": 2}'}, "a newer wsnlab"),
        ({STORE: None}, "has one results/NAME/store.db, not 0"),
        ({STORE: members(bundle)[STORE][:-999]}, "store.db is damaged"),
        ({"results/small/runs.csv": None}, "runs.csv cannot be read"),
    ]
    for changes, message in cases:
        with pytest.raises(wsnlab.InputError, match=f"^{tmp_path}/changed.zip.*{message}"):
            wsnlab.verify(changed(bundle, changes), **QUIETLY)
    assert "run the bundle's code" not in caplog.text and not (tmp_path / "stray.txt").exists()


def test_damaged_and_oversized_archives_are_refused(bundle, monkeypatch):
    whole, broken = bundle.read_bytes(), bundle.with_name("broken.zip")
    middle = len(whole) // 2
    for content in (b"", whole[:middle], whole[:middle] + bytes(50) + whole[middle + 50 :]):
        broken.write_bytes(content)
        with pytest.raises(wsnlab.InputError, match=r"broken\.zip is damaged"):
            wsnlab.verify(broken)
    with pytest.raises(wsnlab.InputError, match="the limit is 10,000"):
        wsnlab.verify(changed(bundle, dict.fromkeys(map(str, range(10_000)), "")))
    monkeypatch.setattr(archives, "MAX_ARCHIVE_BYTES", 2**20)
    with pytest.raises(wsnlab.InputError, match="holds 9 MiB, and the limit is 1 MiB"):
        wsnlab.verify(changed(bundle, {"zeros": bytes(9 * 2**20)}))


@pytest.mark.parametrize("share", [0, 1.5, float("nan"), "all"])
def test_a_share_must_be_one(share):
    with pytest.raises(wsnlab.InputError, match="share must be above 0 and at most 1"):
        wsnlab.verify("any.zip", share=share)


def test_an_export_replaces_no_other_file(tmp_path):
    result = run(write_study(tmp_path, "abc"), tmp_path / "results")
    with pytest.raises(wsnlab.InputError, match="is no bundle"):
        result.export("bundle", out=result.folder / "store.db")
    assert scores(run(tmp_path / "study.toml", tmp_path / "results").runs) == scores(result.runs)
