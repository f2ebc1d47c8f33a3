"""Lines and polygons as demand, as candidates and as allowed ground, against shapely."""

import json

import numpy as np
import pytest
import shapely
from cases import write_table
from laboratory import command
from reviewing import written

import wsnlab
from wsnlab.planning import account_of

pytestmark = pytest.mark.usefixtures("no_picture")
FIELD = {"width": 100, "height": 80, "crs": "local", "radius": 14}
ROAD = shapely.LineString([(5, 5), (60, 12), (70, 70), (20, 40)])
LAWN = shapely.Polygon(
    [(10, 10), (90, 20), (80, 70), (15, 60)], [shapely.box(40, 30, 55, 45).exterior]
)


@pytest.fixture
def file(tmp_path):
    def file(name, *shapes):
        """Each shape is a geometry, or a pair of one and its properties."""
        pairs = [shape if isinstance(shape, tuple) else (shape, {}) for shape in shapes]
        features = [
            {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": own}
            for shape, own in pairs
        ]
        path = tmp_path / f"{name}.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return str(path)

    return file


def size(shape):
    return shape.area or shape.length


def region(x, y, radius, bearing=None, view=90, walls=()):
    """What a sensor sees, built wall by wall."""
    seen = shapely.Point(x, y).buffer(radius, quad_segs=1024)
    if bearing is not None:
        turns = np.radians(bearing + view * np.linspace(-0.5, 0.5, 9))
        seen &= shapely.Polygon(
            [(x, y), *((x, y) + 3 * radius * np.c_[np.sin(turns), np.cos(turns)])]
        )
    for ends in np.reshape(walls, (-1, 2, 2)):
        seen -= shapely.MultiPoint([*ends, *(ends + 1e5 * (ends - (x, y)))]).convex_hull
    return seen


def placed_regions(placed, radius, **how):
    bearings = placed.sensors.get("bearing", [None] * len(placed.sensors))
    rows = zip(placed.sensors["x"], placed.sensors["y"], bearings, strict=True)
    return shapely.union_all([region(x, y, radius, bearing, **how) for x, y, bearing in rows])


@pytest.mark.parametrize("shape", [ROAD, LAWN], ids=["line", "polygon"])
@pytest.mark.parametrize("extra", ["discs", "cameras", "walls", "degree"])
def test_the_covered_share_is_shapelys(file, tmp_path, shape, extra):
    problem, walls = FIELD | {"demand": file("demand", shape), "radius": 25}, ()
    if extra == "walls":
        walls = [(30, 2, 35, 50), (35, 50, 62, 55), (75, 10, 66, 35)]
        problem["walls"] = write_table(tmp_path / "walls.csv", "x1 y1 x2 y2", walls)
    problem |= {"cameras": {"field_of_view": 90}, "degree": {"degree": 2}}.get(extra, {})
    for seed in range(3):
        rows = np.random.default_rng(seed).uniform(0, (100, 80, 360), (7, 3))
        rows = rows if extra == "cameras" else rows[:, :2]
        regions = [region(*row[:2], 25, *row[2:], walls=walls) for row in rows]
        if extra == "degree":
            regions = [a & b for n, a in enumerate(regions) for b in regions[:n]]
        expected = size(shape & shapely.union_all(regions)) / size(shape)
        # A wall hides demand only from 1 cm behind it, since a door may be on one.
        tolerance = 2e-4 if extra == "walls" else 1e-5
        assert wsnlab.score({"problem": problem}, rows) == pytest.approx(expected, abs=tolerance)


def test_weights_scales_and_obstacles_decide_what_each_row_counts_for(file, tmp_path):
    shed, fence = shapely.box(0, 0, 10, 10), shapely.MultiLineString([[(50, 5), (60, 5)]] * 1)
    doors = write_table(tmp_path / "doors.csv", "name x y", [("front", 5, 15), ("back", 90, 70)])
    lawns = file("lawns", (shapely.box(0, 0, 20, 10), {"name": "lawn"}), (fence, {"name": "fence"}))
    beds = file("beds", (shapely.box(70, 60, 80, 70) | shapely.box(0, 20, 5, 24), {"weight": 6}))
    demand = [{"file": doors, "scale": 50}, lawns, beds]
    problem = FIELD | {"demand": demand, "obstacles": file("shed", shed), "radius": 25}
    audited = wsnlab.audit({"problem": problem}, [[12, 12]], results=tmp_path, progress=False)
    table = written(audited, "demand.csv")
    assert table["id"].tolist() == ["front", "back", "lawn", "fence", "beds 1"]
    assert table["weight"].tolist() == pytest.approx([50, 50, 100, 10, 6])
    assert table["covered"].tolist() == pytest.approx([1, 0, 1, 0, 1 / 6])
    assert audited.score == audited.true_score == pytest.approx(151 / 216)
    gaps = json.loads((tmp_path / "study/gaps.geojson").read_text())["features"]
    sizes = {g["properties"]["id"]: size(shapely.geometry.shape(g["geometry"])) for g in gaps}
    assert sizes == pytest.approx({"back": 0, "fence": 10, "beds 1": 100})


def test_a_soft_model_is_judged_on_fine_samples_and_says_so(file, tmp_path):
    soft = {"model": "probabilistic", "uncertainty": 3, "threshold": 1}
    problem = FIELD | soft | {"demand": file("road", ROAD)}
    audited = wsnlab.audit({"problem": problem}, [[60, 15]], results=tmp_path, progress=False)
    assert audited.score == pytest.approx(
        (ROAD & region(60, 15, 11)).length / ROAD.length, abs=2e-4
    )
    assert "judged at samples" in account_of(audited)


@pytest.mark.slow
def test_a_study_with_shapes_runs_and_its_report_opens_without_the_files(file, tmp_path):
    demand = [file("road", ROAD), {"file": file("lawn", LAWN), "scale": 0.01}]
    problem = FIELD | {"demand": demand, "allowed": demand[0], "mobile": 3}
    study = {"problem": problem, "runs": 1, "budget": {"evaluations": 200}, "algorithm": ["abc"]}
    result = wsnlab.run(study, results=tmp_path, workers=0, tracking=False, progress=False)
    rows = result.placements.query("role == 'mobile'")[["x", "y"]]
    assert result.runs["score"][0] == wsnlab.score(study, rows)
    assert shapely.distance(ROAD, shapely.points(rows)).max() < 1e-9
    for path in tmp_path.glob("*.geojson"):
        path.unlink()
    (result.folder / "report.html").unlink()
    assert command("report", result.folder).returncode == 0
    assert (result.folder / "report.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "most"),
    [({"radius": 250}, 21), ({"radius": 250, "every": 50}, 20), ({"radius": 400, "view": 40}, 28)],
    ids=str,
)
def test_full_coverage_leaves_no_sliver_of_a_pipeline(file, tmp_path, keys, most):
    turns = np.cumsum(np.random.default_rng(1).normal(0, 0.2, 20))
    corners = np.cumsum([(0, 0), *(500 * np.c_[np.cos(turns), np.sin(turns)])], axis=0)
    pipe = shapely.LineString(corners + 3000)
    problem = {"crs": "local", "demand": file("pipe", pipe), "radius": keys["radius"]}
    if "every" in keys:
        problem["candidates"] = {"file": problem["demand"], "every": keys["every"]}
    if "view" in keys:
        problem |= {"field_of_view": keys["view"], "allowed": problem["demand"]}
    placed = wsnlab.place({"problem": problem}, results=tmp_path, coverage=1, progress=False)
    seen = placed_regions(placed, keys["radius"], view=keys.get("view")).buffer(1e-3)
    assert (pipe - seen).is_empty and placed.true_score == 1 and len(placed.sensors) <= most


@pytest.mark.slow
@pytest.mark.parametrize("coverage", [0.9, 1])
def test_a_polygon_is_covered_as_far_as_is_asked(file, tmp_path, coverage):
    problem = FIELD | {"demand": file("lawn", LAWN), "radius": 24}
    placed = wsnlab.place({"problem": problem}, results=tmp_path, coverage=coverage, progress=False)
    true = (LAWN & placed_regions(placed, 24)).area / LAWN.area
    assert placed.true_score == pytest.approx(true, abs=1e-5) and true >= coverage - 1e-7
    assert len(placed.sensors) <= (5 if coverage == 1 else 3)


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ({"at": "corners"}, [(0, 0), (30, 0), (30, 25), (50, 50), (60, 50), (60, 60)]),
        ({"every": 25}, [(0, 0), (25, 0), (30, 20), (50, 50), (56.4645, 56.4645)]),
    ],
)
def test_candidates_stand_at_corners_or_evenly(file, setting, expected):
    shapes = (
        shapely.LineString([(0, 0), (30, 0), (30, 25)]),
        shapely.Polygon([(50, 50), (60, 50), (60, 60)]),
    )
    problem = FIELD | {"mobile": 1, "candidates": {"file": file("c", *shapes), **setting}}
    found = wsnlab.problem({"problem": problem}).candidates
    assert found == pytest.approx(np.array(expected, float), abs=1e-4)


@pytest.mark.parametrize("keys", [{}, {"kind": "terrain", "roughness": 0.1, "mast": 9}], ids=str)
def test_sensors_stand_on_allowed_lines(file, tmp_path, keys):
    problem = FIELD | keys | {"allowed": file("road", ROAD), "mobile": 3, "cell": 2}
    study = {"problem": problem, "budget": {"evaluations": 600}}
    placed = wsnlab.place(study, results=tmp_path, progress=False, workers=0)
    assert shapely.distance(ROAD, shapely.points(placed.sensors[["x", "y"]])).max() < 1e-9
    assert placed.true_score > 0.2 and placed.score == wsnlab.score(study, placed.files[0])
    with pytest.raises(wsnlab.InputError, match="off the allowed lines"):
        wsnlab.score(study, [[50, 50]])


def test_closed_allowed_lines_are_outlines_unless_a_setting_says_otherwise(file, warnings):
    ring = file("ring", shapely.LineString(LAWN.exterior.coords))
    assert wsnlab.score({"problem": FIELD | {"allowed": ring}}, [[50, 50]]) > 0
    assert 'at = "lines"' in warnings()[0]
    with pytest.raises(wsnlab.InputError, match="off the allowed lines"):
        wsnlab.score({"problem": FIELD | {"allowed": {"file": ring, "at": "lines"}}}, [[50, 50]])


@pytest.mark.parametrize(
    ("key", "setting", "cause"),
    [
        ("candidates", {}, r'holds no points.*at = "corners"'),
        ("candidates", {"every": 1e-4}, "more than 100,000 candidates"),
        ("demand", {"every": 5}, "a setting of candidates alone"),
        ("demand", {"scale": 0}, "every weight is 0"),
        ("allowed", {"scale": 2}, "a setting of demand alone"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(file, key, setting, cause):
    with pytest.raises(wsnlab.InputError, match=cause):
        wsnlab.score({"problem": FIELD | {key: {"file": file("road", ROAD), **setting}}}, [])
