"""The keys that name site files, and the account of what those held."""

import json
import logging
import pickle
import sys
import tomllib

import numpy as np
import pytest

from wsnlab import InputError, Study, run
from wsnlab.cli import main
from wsnlab.platform._store.records import plan_from, plan_record
from wsnlab.platform.tuning._tuned import write_tuned
from wsnlab.sites._field import extent
from wsnlab.studies import expand

RING = [[8.54, 47.37], [8.543, 47.37], [8.543, 47.372], [8.54, 47.372]]
STUDY = """\
budget.evaluations = 100
algorithm.name = "pso"

[problem]
boundary = "farm.geojson"
static = "masts.csv"
mobile = 2
radius = 40
cell = 4
"""
OWN = STUDY.replace('"masts.csv"', '{ File = "masts.csv", crs = 4326, columns = [3, 2, 4] }')


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "farm.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [RING]}))
    (tmp_path / "masts.csv").write_text("name,lat,lon,reach\na,47.371,8.541,9\n")

    def load(text=STUDY):
        (tmp_path / "farm.toml").write_text(text)
        return expand(Study.load(tmp_path / "farm.toml"))

    return load


def test_the_account_comes_first_and_once_however_many_scenarios(plan, caplog):
    caplog.set_level(logging.INFO, "wsnlab")
    plan(STUDY + "[sweep]\nradius = [30, 40]\ncell = [4, 5]")
    assert [record.levelname for record in caplog.records] == ["INFO"] * 3 + ["WARNING"]
    boundary, static, field, warning = caplog.messages
    assert boundary.startswith("boundary farm.geojson: GeoJSON, 1 polygon; degrees")
    for fact in ("masts.csv", "commas", "1 row", "EPSG:4326", "latitude from 'lat'", "id from"):
        assert fact in static
    assert field.startswith("field: 228 x 224 m in cells of 4 m")
    assert "'reach' looks like a range" in warning


@pytest.mark.parametrize("name", ["ozturk-2011", "real-terrain"])
def test_a_study_without_site_files_has_no_account(caplog, name):
    caplog.set_level(logging.INFO, "wsnlab")
    expand(Study.load(name))
    assert caplog.messages == []


def test_score_keeps_the_account_off_standard_output(plan, tmp_path, monkeypatch, capsys):
    plan()
    log = logging.getLogger("wsnlab")
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(log, name, getattr(log, name))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["wsnlab", "score", "farm.toml", "masts.csv"])
    with pytest.raises(SystemExit):
        main()
    out, errors = capsys.readouterr()
    assert float(out) == pytest.approx(np.pi * 40**2 / (226.6 * 222.4), rel=0.03)
    starts = [line.split()[0] for line in errors.splitlines()]
    assert starts[:5] == ["boundary", "static", "field:", "warning:", "placement"]


def test_a_file_keeps_its_own_settings_wherever_the_study_goes(plan, tmp_path):
    found = plan(OWN + '[sweep]\nboundary = [{ file = "farm.geojson", encoding = "cp1252" }]')
    (scenario,) = found.scenarios
    assert scenario.site.static_radius.tolist() == [9]
    assert scenario.name == "boundary=farm.geojson cp1252"
    record, sites = plan_record(found)
    for copy in (plan_from(record, sites).scenarios[0], pickle.loads(pickle.dumps(scenario))):
        assert copy.problem.static.settings == scenario.problem.static.settings

    (tmp_path / "out").mkdir()
    write_tuned(found, {}, path := tmp_path / "out" / "tuned.toml")
    assert tomllib.loads(path.read_text())["problem"]["static"]["file"] == "../masts.csv"
    assert expand(Study.load(path)).scenarios[0].key == scenario.key


def test_a_key_ignores_how_its_files_are_described(plan):
    assert plan(OWN.replace(", 4]", "]")).scenarios[0].key == plan().scenarios[0].key


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("crs =", "csr =", "line 6: problem.static.csr: unknown key. Did you mean 'crs'"),
        ('File = "masts.csv",', "", "line 6: problem.static.file: is missing"),
        ("4326", '"EPSG:0"', "static: `crs`"),
        ("[3, 2, 4]", "[1.5, 2]", "problem.static.columns: each is"),
        ("crs = 4326", 'layer = "a"', "masts.csv has no layers"),
        ('"farm.geojson"', "3", "line 5: problem.boundary: must be the name of a file"),
    ],
)
def test_bad_settings_for_a_file_are_named(plan, old, new, message):
    with pytest.raises(InputError, match=message):
        plan(OWN.replace(old, new))


@pytest.mark.parametrize("key", ["obstacle", "preferred"])
@pytest.mark.parametrize("xy", [(8.5415, 47.371), (47.371, 8.5415), (113.3, 111.2)])
def test_a_circle_may_be_in_degrees(plan, caplog, key, xy):
    text = STUDY + f"[[problem.{key}]]\nx = {xy[0]}\ny = {xy[1]}\nradius = 30"
    ground = plan(text).scenarios[0].kind.ground
    (circle,) = np.vstack([ground.obstacles, ground.preferred])
    np.testing.assert_allclose(circle[:3], [113.3, 111.2, 30], atol=1)
    assert ("was read as l" in caplog.text) == (xy[0] < 100)


def test_a_circle_that_misses_the_field_is_named(plan, caplog):
    plan(STUDY + "[[problem.obstacle]]\nx = 8.56\ny = 47.381\nradius = 30")
    assert "obstacle[1]: (8.56, 47.381) lies outside the field" in caplog.text


def test_a_placement_scores_the_same_on_a_cut_field(plan, tmp_path, monkeypatch):
    heights = np.random.default_rng(3).uniform(0, 6, (60, 60))
    header = "ncols 60\nnrows 60\nxllcorner 8.535\nyllcorner 47.365\ncellsize 0.0002"
    np.savetxt(tmp_path / "tile.asc", heights, header=header, comments="")
    text = STUDY.replace('"masts.csv"', "5") + 'kind = "terrain"\nelevation = "tile.asc"\n'
    text += "[[problem.preferred]]\nx = 480\ny = 660\nradius = 50\nweight = 3"
    whole = plan(text).scenarios[0]
    monkeypatch.setattr(extent, "_SMALL", 0)
    record, sites = plan_record(plan(text))
    cut = plan_from(record, sites).scenarios[0]
    assert cut.site.elevation.size < whole.site.elevation.size / 10
    given = np.array([[470.0, 650.0], [550.0, 710.0]])
    scores = [s.instance(1, 0).score(s.site.frame.from_user(given)) for s in (whole, cut)]
    assert scores[0] == scores[1] > whole.instance(1, 0).initial


def test_a_folder_with_trials_on_the_whole_field_keeps_it(plan, tmp_path, monkeypatch):
    (tmp_path / "masts.csv").write_text("lat,lon\n47.371,8.541\n47.375,8.55\n")
    study = plan("runs = 1\n" + STUDY).study
    options = {"results": tmp_path / "results", "workers": 0, "tracking": False}
    first = run(study, **options)
    monkeypatch.setattr(extent, "_SMALL", 0)
    assert expand(study).scenarios[0].site.width < 300
    again = run(study, **options)
    assert (again.computed, list(again.runs["score"])) == (0, list(first.runs["score"]))
