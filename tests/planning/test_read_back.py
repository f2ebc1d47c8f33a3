"""Whatever `place` writes is read back the same, as a placement and as static sensors."""

import json
import logging
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import shapely

import wsnlab
from wsnlab.planning._outputs.antimeridian import cut_polygon

NAMES = ["pan & tilt", "+10 dB", "'=1", "<b>NA</b>", "none", "007", "Total", 'a;b,"c" # d', "球机"]
NO_SENSORS = np.empty((0, 2))
BOX = [(2, 41), (2.004, 41), (2.004, 41.003), (2, 41.003), (2, 41)]
SITES = {
    "degrees": ({"boundary": "site.csv", "crs": 4326}, BOX),
    "another datum": ({"boundary": "site.csv", "crs": 4230}, BOX),
    "a turned grid": (
        {"boundary": "site.csv", "crs": 3979},
        shapely.box(-1978e3, 4717e2, -19777e2, 472e3).exterior.coords,
    ),
    "a plan": ({"width": 300, "height": 300}, BOX),
}


@pytest.fixture
def placed(tmp_path, monkeypatch, no_picture):
    monkeypatch.chdir(tmp_path)

    def place(problem, corners=BOX):
        (tmp_path / "site.csv").write_text(f'wkt\n"{shapely.Polygon(corners)}"')
        study = {"problem": problem, "budget": {"evaluations": 200}}
        return wsnlab.place(study | {"algorithm": [{"name": "annealing"}]}, progress=False)

    return place


@pytest.mark.parametrize("site", SITES)
def test_every_file_scores_as_place_said(placed, caplog, site):
    keys, corners = SITES[site]
    types = [
        {"name": name, "count": 1, "radius": 30 + at / 7, "field_of_view": at % 3 * 50 or None}
        for at, name in enumerate(NAMES)
    ]
    problem = keys | {"sensor": types, "cell": 10, "kind": "terrain", "roughness": 1}
    types[0]["mast"] = 12.5
    result = placed(problem, corners)
    files = [file for file in result.files if file.stem == "placement"]
    files = [file for file in files if file.suffix in (".csv", ".geojson", ".kml")]
    assert len(files) == (2 if site == "a plan" else 3)
    caplog.clear()
    for file in files:
        assert wsnlab.score({"problem": problem}, file) == result.score
        # This study knows no types, so the file must say all.
        later = {key: value for key, value in problem.items() if key != "sensor"}
        later |= {"mobile": 1, "radius": 5, "static": str(file)}
        assert wsnlab.score({"problem": later}, NO_SENSORS) == pytest.approx(
            result.score, abs=0.004
        )
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_an_older_file_takes_its_types_field_of_view(tmp_path):
    (file := tmp_path / "old.csv").write_text(
        "sensor,x,y,type,radius,bearing\n1,50,50,a,30.0,120.0"
    )
    problem = {
        "width": 99,
        "height": 99,
        "sensor": [{"name": "a", "count": 1, "radius": 9, "field_of_view": 60}],
    }
    kept = wsnlab.score({"problem": problem | {"static": str(file)}}, np.empty((0, 3)))
    assert kept == wsnlab.score({"problem": problem}, file) < 0.06


@pytest.mark.parametrize("key", ["placement", "static"])
def test_an_edit_of_x_beside_degrees_is_noticed(placed, caplog, key):
    problem = SITES["degrees"][0] | {"mobile": 3, "radius": 40, "cell": 10}
    table = placed(problem).sensors
    table.loc[1, "x"] += 25
    table.to_csv("edited.csv", index=False)
    if key == "static":
        wsnlab.score({"problem": problem | {"static": "edited.csv"}}, NO_SENSORS)
    else:
        wsnlab.score({"problem": problem}, "edited.csv")
    assert "edited.csv, line 3: x, y and lon, lat disagree, by about 25 m" in caplog.text


def test_geometry_is_cut_at_the_antimeridian(placed):
    corners = [(179.999, -16.801), (180.002, -16.801), (180.002, -16.8), (179.999, -16.8)]
    result = placed(SITES["degrees"][0] | {"mobile": 2, "radius": 30, "cell": 4}, corners)
    folder = result.files[0].parent
    gaps = json.loads((folder / "gaps.geojson").read_text())["features"]
    shapes = [shapely.geometry.shape(gap["geometry"]) for gap in gaps]
    assert shapely.is_valid(shapes).all() and len({gap["properties"]["gap"] for gap in gaps}) < len(
        gaps
    )
    square_degree = 110_670 * 106_590
    assert shapely.area(shapes).sum() * square_degree == pytest.approx(
        sum(gap["properties"]["area_m2"] for gap in gaps), rel=0.01
    )
    texts = ET.parse(folder / "placement.kml").iterfind(".//{*}coordinates")
    parts = [np.array([xy.split(",") for xy in element.text.split()], float) for element in texts]
    for points in (*parts, *map(shapely.get_coordinates, shapely.get_parts(shapes))):
        assert np.abs(points[:, 0]).max() <= 180 and np.ptp(points[:, 0]) < 0.01


def test_a_ring_round_a_pole_becomes_a_cap():
    ring = np.column_stack([(np.arange(20, 381, 10) + 180) % 360 - 180, np.full(37, -89.0)])
    ((outline,),) = cut_polygon([ring])
    assert shapely.Polygon(outline).area == pytest.approx(360)
