"""placement.kml and gaps.geojson."""

import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyproj
import pytest
import reference
import shapely
from hypothesis import given
from hypothesis import strategies as st

import wsnlab
from wsnlab.planning._outputs import gaps, kml
from wsnlab.planning._outputs.outlines import outlines

pytestmark = pytest.mark.usefixtures("no_picture")

FIELD = {"width": 40, "height": 30, "radius": 6, "mobile": 5}
TARGETS = {"kind": "targets", "width": 60, "height": 60, "radius": 5, "mobile": 12, "targets": 10}
QUICK = {"evaluations": 300}


def placed_in(folder, problem, **keys):
    placed = wsnlab.place(wsnlab.Study(problem=problem, budget=QUICK, **keys), results=folder)
    return placed, {path.name: path for path in placed.files}


def gaps_in(files):
    collection = json.loads(files["gaps.geojson"].read_text())
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in collection["features"]]
    areas = [feature["properties"]["area_m2"] for feature in collection["features"]]
    return shapely.MultiPolygon(shapes), areas, collection.get("note", "")


def marks_in(path, folder):
    folders = {f.findtext("{*}name"): f for f in ElementTree.parse(path).iterfind(".//{*}Folder")}
    return folders[folder].findall("{*}Placemark") if folder in folders else None


def around(folder, lon, lat):
    (folder / "static.csv").write_text(f"lon,lat\n{lon},{lat}\n")
    return {"static": folder / "static.csv", "width": 400, "height": 300, "radius": 60, "cell": 5}


@given(seed=st.integers(0, 9999), share=st.floats(0, 1), rows=st.integers(1, 12))
def test_outlines_are_valid_polygons_of_just_the_cells(seed, share, rows):
    cells = np.random.default_rng(seed).random((rows, 70)) < share
    rings = outlines(cells)
    parts = np.split(rings.xy, rings.bounds[1:-1])
    polygons = [shapely.Polygon(parts[r[0]], [parts[i] for i in r[1:]]) for r in rings.polygons()]
    y, x = np.nonzero(cells)
    assert shapely.MultiPolygon(polygons).is_valid
    assert shapely.MultiPolygon(polygons).equals(shapely.union_all(shapely.box(x, y, x + 1, y + 1)))
    assert all(np.diff([polygon.area for polygon in polygons]) <= 0)


@pytest.mark.parametrize(
    "more",
    [
        {"static": 4, "obstacle": [{"x": 10, "y": 10, "radius": 4}]},
        {"model": "probabilistic", "uncertainty": 2, "threshold": 0.7},
        {"kind": "terrain", "roughness": 0.5},
    ],
)
def test_the_gaps_are_the_share_that_the_score_leaves(more, tmp_path):
    placed, files = placed_in(tmp_path, FIELD | more)
    shape, areas, note = gaps_in(files)
    x, y = reference.centres(40, 30, 1)
    counts = np.hypot(x - 10, y - 10) >= (4 if "obstacle" in more else 0)
    ground = 1200 - 16 * np.pi * ("obstacle" in more)
    assert shape.area == sum(areas) == pytest.approx((1 - placed.true_score) * ground, rel=0.01)
    assert not shapely.contains_xy(shape, x, y)[~counts].any()
    assert not shapely.contains_xy(shape, placed.sensors["x"], placed.sensors["y"]).any()
    assert "not degrees" in note
    assert "placement.kml" not in files


def test_the_gaps_of_a_site_in_degrees_lie_out_of_every_sensors_range(farm):
    _, placed, files = farm
    shape, areas, _ = gaps_in(files)
    geod, corners = pyproj.Geod(ellps="WGS84"), shapely.get_coordinates(shape)
    assert shape.is_valid
    assert geod.geometry_area_perimeter(shape)[0] == pytest.approx(sum(areas), rel=1e-3)
    for sensor in placed.sensors[["lon", "lat"]].to_numpy():
        distances = geod.inv(*np.broadcast_to(sensor, corners.shape).T, *corners.T)[2]
        assert distances.min() == pytest.approx(50, abs=1.5)
        assert not shape.contains(shapely.Point(sensor))


def test_what_counts_as_a_gap_is_said_where_it_is_a_choice(tmp_path, monkeypatch, warnings):
    sigmoid = FIELD | {"kind": "terrain", "roughness": 0.5, "model": "sigmoid"}
    fine, _, note = gaps_in(placed_in(tmp_path, sigmoid)[1])
    assert "under 0.5" in note
    monkeypatch.setattr(gaps, "MAX_EDGES", 250)
    coarse, _, note = gaps_in(placed_in(tmp_path, sigmoid)[1])
    assert "squares of 2 m" in note
    assert "squares of 2 m" in warnings()[-1]
    assert coarse.intersection(fine).area > 0.75 * coarse.area > 0


def test_the_kml_has_each_sensor_by_name_at_its_place_with_its_own_share(farm, tmp_path):
    study, placed, files = farm
    marks = marks_in(files["placement.kml"], "Sensors")
    points = [mark.findtext(".//{*}coordinates").split(",") for mark in marks]
    assert [mark.findtext("{*}name") for mark in marks] == placed.sensors["sensor"].tolist()
    assert np.allclose(np.array(points, float), placed.sensors[["lon", "lat"]], rtol=0, atol=1e-8)
    placed.sensors[["lon", "lat"]][1:].to_csv(tmp_path / "less.csv", index=False)
    lost = placed.score - wsnlab.score(study, tmp_path / "less.csv")
    own = marks[0].findtext(".//{*}Data[@name='own_share']/{*}value")
    assert float(own[:-1]) / 100 == pytest.approx(lost, abs=5e-4)
    root = ElementTree.parse(files["placement.kml"])
    assert root.findtext("{*}Document/{*}name") == study.name
    assert not root.findall(".//{*}href")


def test_the_kml_survives_any_text_and_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(kml, "MOST_VERTICES", 20)
    algorithm = [{"name": "abc", "label": "<i>bees</i>\uffff"}]
    _, files = placed_in(tmp_path, around(tmp_path, 11, 48) | {"mobile": 3}, algorithm=algorithm)
    description = ElementTree.parse(files["placement.kml"]).findtext(".//{*}description")
    assert "&lt;i&gt;bees&lt;/i&gt;\ufffd" in description
    assert "The layer Gaps is in placement.html alone." in description
    assert marks_in(files["placement.kml"], "Gaps") is None


def test_no_file_of_an_earlier_placement_is_left_to_mislead(tmp_path):
    _, before = placed_in(tmp_path, around(tmp_path, 11, 48) | {"mobile": 2})
    _, after = placed_in(tmp_path, TARGETS)
    assert before.keys() - after.keys() == {"placement.kml", "gaps.geojson"}
    assert set(after["placement.csv"].parent.iterdir()) == set(after.values())


@pytest.mark.system
def test_a_plain_site_needs_no_gis_library(tmp_path):
    script = (
        "import sys, wsnlab\n"
        "sys.modules.update(dict.fromkeys(['shapely', 'pyproj', 'rasterio', 'pyogrio']))\n"
        f"print(len(wsnlab.place(wsnlab.Study(problem={FIELD})).files))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) == b"6\n"


@pytest.mark.system
@pytest.mark.parametrize("case", ["farm", "plain", "no sensors", "no gaps", "targets"])
def test_ogrinfo_opens_every_file_and_counts_its_sensors(case, farm, tmp_path):
    (tmp_path / "targets.csv").write_text("x,y\n500010,5300010\n500090,5300070\n")
    projected = {"targets": tmp_path / "targets.csv", "crs": "EPSG:32632", "mobile": 3}
    problem, keys = {
        "farm": (None, {}),
        "plain": (FIELD, {}),
        "no sensors": (around(tmp_path, 11, 48), {"coverage": 0.01}),
        "no gaps": (around(tmp_path, 11, 48) | {"mobile": 1, "radius": 900}, {}),
        "targets": (projected | {"kind": "targets", "radius": 5}, {}),
    }[case]
    placed, files = placed_in(tmp_path, problem, **keys) if problem else farm[1:]
    assert ("placement.kml" in files) == (case != "plain")
    for name in files.keys() - {"placement.png", "placement.html"}:
        done = subprocess.run(["ogrinfo", "-al", files[name]], capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        count = int(re.search(r"Feature Count: (\d+)", done.stdout)[1])
        if name == "gaps.geojson":
            assert count == len(gaps_in(files)[1])
            assert (count == 0) == (case == "no gaps")
        elif name == "sensors.csv":
            assert count == len(pd.read_csv(files[name])) >= len(placed.sensors)
        elif name.startswith("placement.") and len(placed.sensors):
            assert count == len(placed.sensors)
            assert all(str(sensor) in done.stdout for sensor in placed.sensors["sensor"])
