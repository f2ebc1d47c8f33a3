import itertools
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import reference
import shapely

import wsnlab

FIELD = {"width": 40, "height": 30, "radius": 6}


def square(west, south, side):
    return shapely.box(west, south, west + side, south + side)


def test_on_a_site_in_degrees_sensors_end_inside_the_boundary_and_outside_buildings(tmp_path):
    boundary = shapely.Polygon([(11, 48), (11.003, 48.0002), (11.002, 48.002), (11.0003, 48.0015)])
    corners = itertools.product(range(6), range(4))
    buildings = shapely.MultiPolygon(
        [square(11 + i * 5e-4, 48 + j * 5e-4, 3.3e-4) for i, j in corners]
    )
    for name, shape in {"boundary": boundary, "buildings": buildings}.items():
        (tmp_path / f"{name}.geojson").write_text(shapely.to_geojson(shape))
    files = {"boundary": tmp_path / "boundary.geojson", "obstacles": tmp_path / "buildings.geojson"}
    study = wsnlab.Study(problem={**files, "cell": 3, "mobile": 30, "radius": 14})
    placed = wsnlab.place(study, results=tmp_path)
    features = json.loads(placed.files[1].read_text())["features"]
    points = shapely.points([feature["geometry"]["coordinates"] for feature in features])
    assert len(points) == 30
    assert boundary.contains(points).all()
    assert not buildings.intersects(points).any()
    assert wsnlab.score(study, placed.files[0]) == pytest.approx(placed.score, abs=1e-3)


def test_each_sensor_is_sent_where_the_travel_is_least(tmp_path):
    (tmp_path / "start.csv").write_text("id,x,y\na,1,1\nb,39,2\n=c,20,29\nd,2,28\ne,2,2\n")
    study = wsnlab.Study(problem=FIELD | {"mobile": tmp_path / "start.csv"})
    placed = wsnlab.place(study, results=tmp_path)
    table = placed.sensors
    start, stops = table[["start_x", "start_y"]].to_numpy(), table[["x", "y"]].to_numpy()
    least = min(
        np.hypot(*(stops[list(order)] - start).T).sum()
        for order in itertools.permutations(range(5))
    )
    assert table["sensor"].tolist() == ["a", "b", "=c", "d", "e"]
    assert table["travel"].sum() == pytest.approx(least)
    assert (
        placed.score
        == reference.area_score(stops, 40, 30, 1, 6)
        == wsnlab.score(study, placed.files[0])
    )


def test_a_wanted_coverage_gives_the_fewest_sensors_found(tmp_path):
    placed = wsnlab.place(wsnlab.Study(problem=FIELD), coverage=0.8, results=tmp_path)
    fewer = wsnlab.place(
        wsnlab.Study(problem=FIELD | {"mobile": len(placed.sensors) - 1}), results=tmp_path
    )
    assert fewer.true_score < 0.8 <= placed.true_score


def test_no_sensor_is_added_where_the_static_ones_suffice(tmp_path):
    placed = wsnlab.place(
        wsnlab.Study(coverage=0.5, problem=FIELD | {"static": 40}), results=tmp_path
    )
    assert pd.read_csv(placed.files[0]).empty
    assert placed.score >= 0.5


def test_targets_get_the_optimal_plan_or_a_clear_refusal(tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n10,10\n30,10\n")
    (tmp_path / "two.csv").write_text("x,y\n10,20\n30,0\n")
    (tmp_path / "one.csv").write_text("x,y\n10,20\n")
    problem = FIELD | {"kind": "targets", "targets": tmp_path / "t.csv"}
    study = wsnlab.Study(problem=problem | {"mobile": tmp_path / "two.csv"})
    placed = wsnlab.place(study, results=tmp_path)
    assert placed.score == wsnlab.score(study, placed.files[0]) == pytest.approx(8)
    with pytest.raises(wsnlab.InputError, match="leaves a target uncovered"):
        wsnlab.score(study, tmp_path / "two.csv")
    with pytest.raises(wsnlab.InputError, match="no plan exists"):
        wsnlab.place(
            wsnlab.Study(problem=problem | {"mobile": tmp_path / "one.csv"}), results=tmp_path
        )


def test_score_refuses_a_sensor_in_an_obstacle(tmp_path):
    (tmp_path / "p.csv").write_text("x,y\n30,20\n10,11\n")
    study = wsnlab.Study(
        problem=FIELD | {"mobile": 1, "obstacle": [{"x": 10, "y": 10, "radius": 2}]}
    )
    with pytest.raises(wsnlab.InputError, match=r"p\.csv, line 3: .*obstacle"):
        wsnlab.score(study, tmp_path / "p.csv")


def test_placing_and_scoring_load_neither_ray_nor_mlflow(tmp_path):
    script = (
        "import sys, wsnlab\n"
        "wsnlab.score('ozturk-2011', wsnlab.place('ozturk-2011').files[0])\n"
        "print({'ray', 'mlflow', 'optuna'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
        == "set()\n"
    )
