"""`place` under links, on candidate sites and among walls."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from cases import write_shapes, write_table

import wsnlab
from wsnlab._errors import InputError
from wsnlab.planning import account_of


@pytest.fixture
def place(tmp_path):
    def place(coverage=None, **keys):
        study = wsnlab.Study(problem=keys)
        return study, wsnlab.place(study, results=tmp_path, coverage=coverage, progress=False)

    return place


@pytest.mark.slow
@pytest.mark.parametrize(("sensors", "link"), [(10, 10), (17, 4), (24, 19), (30, 10)])
def test_linked_sensors_cover_what_a_chain_does(place, sensors, link):
    lens = 200 * math.acos(link / 20) - link / 2 * math.sqrt(400 - link**2)
    chain = 100 * math.pi * sensors - (sensors - 1) * lens
    _, placed = place(width=400, height=400, radius=10, mobile=sensors, link=link)
    assert len(placed.sensors) == sensors
    assert 0.98 * chain <= placed.true_score * 400**2 <= chain * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("teeth", [1, 2, 5, 10])
def test_a_comb_takes_a_sensor_for_each_tooth(place, teeth, tmp_path):
    tips = [(x + dx, y) for x in range(0, 6 * teeth, 6) for dx, y in ((0, 2), (1.5, 25), (3, 2))]
    ring = [(0, 0), *tips, (6 * teeth - 3, 0), (0, 0)]
    comb = write_shapes(tmp_path / "comb.geojson", "Polygon", [ring])
    _, placed = place(1, boundary=comb, walls=comb, crs="local", radius=1000, cell=0.5)
    assert (len(placed.sensors), placed.score) == (teeth, 1)


@pytest.mark.slow
def test_relays_are_laid_to_far_demand(place, tmp_path):
    homes = write_table(tmp_path / "homes.csv", "x y", [(190, 10), (192, 12), (10, 150)])
    _, placed = place(
        width=200, height=200, demand=homes, radius=6, mobile=17, link=20, sink=[5, 5]
    )
    assert placed.score == 1


@pytest.fixture
def street(tmp_path):
    """Two poles do, where taking the best one first needs three. No pole reaches the last home."""
    homes = [(0, 0, 1), (10, 0, 3), (20, 0, 3), (30, 0, 1), (90, 0, 2)]
    poles = [("<b>west", 5, 0), ("middle", 15, 0), ("=east", 25, 0)]
    return {
        "demand": write_table(tmp_path / "homes.csv", "x y population", homes),
        "candidates": write_table(tmp_path / "poles.csv", "id x y", poles),
        "radius": 5,
        "crs": "local",
    }


def test_the_fewest_sites_are_proven(place, street):
    study, placed = place(0.8, **street)
    assert sorted(placed.sensors["candidate"]) == ["<b>west", "=east"]
    assert "8 of 10 by weight" in account_of(placed) and "No fewer can do" in account_of(placed)
    assert wsnlab.score(study, placed.files[0]) == 0.8
    assert "'=east" in placed.files[0].read_text()
    assert "<b>west" not in placed.files[-1].read_text()
    gaps = json.loads(placed.files[-2].read_text())["features"]
    assert [(gap["properties"]["x"], gap["properties"]["weight"]) for gap in gaps] == [(90, 2)]
    assert "it is proven best" in account_of(place(mobile=1, **street)[1])
    with pytest.raises(InputError, match=r"0.9 cannot be reached.* 3 candidates.* only 0.8000"):
        place(0.9, **street)


def test_only_sensors_that_count_are_written(place, street, tmp_path, caplog):
    starts = [("a", 80, 0), ("b", 4, 1), ("c", 60, 0), ("d", 26, 1), ("e", 15, 2)]
    study, placed = place(mobile=write_table(tmp_path / "s.csv", "id x y", starts), **street)
    assert placed.sensors["sensor"].tolist() == ["b", "d", "e"]
    assert "Only 3 sensors of 5" in caplog.text
    assert wsnlab.score(study, placed.files[0]) == placed.score == 0.8


def test_the_field_files_carry_bearings_and_types(place, tmp_path):
    types = [{"name": "R&D <cam>", "count": 2, "field_of_view": 70}, {"name": "ear", "count": 1}]
    walls = write_table(tmp_path / "w.csv", "x1 y1 x2 y2", [(5e5, 5e6, 5e5 + 30, 5e6 + 20)])
    study, placed = place(walls=walls, crs="EPSG:32632", sensor=types, radius=9)
    csv, geojson, _, kml, *_, _, page = placed.files
    bearings = pd.read_csv(csv)["bearing"]
    assert bearings.notna().tolist() == [True, True, False]
    assert json.loads(geojson.read_text())["features"][0]["properties"]["bearing"] == bearings[0]
    assert f'<Data name="bearing"><value>{bearings[0]:g}</value>' in kml.read_text()
    assert "<cam>" not in kml.read_text() + page.read_text()
    for name in ("Walls", "Bearings", "Fields of view"):
        assert f'"name":"{name}"' in page.read_text()
    assert wsnlab.score(study, csv) == wsnlab.score(study, geojson) == placed.score
    pd.read_csv(csv).assign(bearing=np.nan).to_csv(csv)
    with pytest.raises(InputError, match=r"line 2.*needs a `bearing`"):
        wsnlab.score(study, csv)
