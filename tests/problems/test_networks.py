"""The rules by example, the settings that are refused, and the bounds."""

import itertools

import numpy as np
import pandas as pd
import pytest
from cases import box, random_case, write_heights, write_shapes, write_table
from contract import scenario_of, study_of

import wsnlab
from wsnlab._errors import InputError
from wsnlab.algorithms import find
from wsnlab.platform.folders import export_results
from wsnlab.search import Budget
from wsnlab.studies import expand

FIELD = {"width": 60, "height": 40, "mobile": 4, "radius": 5}


def counts(keys, *positions):
    instance = scenario_of(FIELD | {"mobile": len(positions)} | keys).instance(1, 0)
    return instance.counts(np.array(positions, float))[1].tolist()


def test_spacing_goes_by_number_and_only_those_that_passed():
    assert counts({"spacing": 5}, (10, 10), (14, 10), (18, 10), (23, 10)) == [1, 0, 1, 1]


def test_a_tie_of_groups_goes_to_the_lowest_number():
    assert counts({"link": 5}, (40, 9), (10, 10), (13, 14), (45, 9)) == [1, 0, 0, 1]
    assert counts({"link": 5, "sink": [8, 10]}, (40, 9), (10, 10), (13, 14), (45, 9)) == [
        0,
        1,
        1,
        0,
    ]


def test_the_lifetime_is_the_busiest_sensors():
    keys = {"width": 300, "mobile": 2, "link": 100, "sink": [0, 10], "energy": {"battery": 2}}
    found = scenario_of(FIELD | keys).instance(1, 0).assess(np.array([[50.0, 10], [150, 10]]))
    relay = 2 * (50e-9 + 10e-12 * 50**2) + 50e-9
    assert relay > 50e-9 + 0.0013e-12 * 100**4
    assert found.measures["lifetime"] == pytest.approx(2 / 4000 / relay)


@pytest.fixture
def files(tmp_path):
    return {
        "poles": write_table(tmp_path / "poles.csv", "x y", [(5, 5), (6, 5), (7, 5)]),
        "abroad": write_table(tmp_path / "abroad.csv", "x y", [(500, 500)]),
        "homes": write_table(tmp_path / "homes.csv", "x y", [(50, 30), (55, 35)]),
        "plot": write_shapes(tmp_path / "plot.geojson", "Polygon", box(1, 1, 9, 9)),
    }


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"candidates": "abroad"}, "no candidate is on the site"),
        ({"candidates": "poles", "demand": "homes"}, "no candidate is on the site"),
        ({"allowed": "plot", "demand": "homes"}, "allowed: leaves a sensor no place within range"),
        ({"link": 10, "sink": [90, 20]}, r"sink: is out of every sensor's reach.* 30\.5 m"),
        ({"link": 10, "sink": [50, 20], "candidates": "poles"}, "out of every sensor's reach"),
        ({"spacing": 30, "mobile": 12}, "spacing: at most 7 sensors"),
        ({"spacing": 3, "candidates": "poles"}, "spacing: at most 1 sensors"),
        ({"obstacles": "plot", "setback": 90}, "nowhere to stand"),
        ({"degree": 5}, "degree: is more than all 4 sensors"),
        ({"degree": 2, "model": "probabilistic", "uncertainty": 1, "threshold": 0.5}, "binary"),
        ({"degree": 2, "scoring": "exact"}, "does not go with a degree"),
        ({"sink": [5, 5]}, "sink: means nothing for a problem without link"),
        ({"link": 5, "sink": [5]}, r"sink: must be \[x, y\]"),
        ({"objective": {"lifetime": 1}, "link": 5}, "needs link and sink"),
        ({"sensor": [{"name": "a", "count": 2}]}, "mobile: does not go with"),
        ({"mobile": 20_000, "link": 5}, "link: takes at most 10,000"),
    ],
)
def test_impossible_settings_get_a_clear_message(keys, message, files):
    keys = {key: files.get(v, v) if isinstance(v, str) else v for key, v in keys.items()}
    with pytest.raises(InputError, match=message):
        scenario_of(FIELD | {"crs": "local"} | keys)


@pytest.mark.parametrize("name", ["virtual-force", "vfpso", "pattern", "gradient-hopping"])
def test_an_algorithm_that_cannot_turn_sensors_is_refused(name):
    with pytest.raises(InputError, match=r"cannot turn them|a field of view"):
        expand(study_of(FIELD | {"field_of_view": 90}, name))


@pytest.mark.parametrize("name", ["abc", "pso", "bbo", "cpso", "ga", "annealing", "hole-annealing"])
def test_general_algorithms_search_the_bearing(name, tmp_path):
    """One pole, from which only a narrow range of bearings sees all three homes."""
    keys = {"mobile": 1, "radius": 30, "field_of_view": 40}
    keys["candidates"] = write_table(tmp_path / "pole.csv", "x y", [(30, 20)])
    keys["demand"] = write_table(tmp_path / "homes.csv", "x y", [(20, 18), (20, 20), (20, 22)])
    instance = scenario_of(FIELD | keys).instance(1, 0)
    outcome = find(name).search(instance, {}, Budget(3000), 0, 0)
    assert outcome.score == 1 and abs(outcome.placement[0, 2] - 270) < 9


def test_a_long_radius_on_a_flat_earth_gets_a_warning(tmp_path, caplog):
    elevation = write_heights(tmp_path / "h.asc", np.zeros((20, 20)), 500)
    keys = {"kind": "terrain", "elevation": elevation, "mobile": 1, "crs": "local"}
    for quiet in ({"radius": 3000}, {"radius": 5000, "curvature": 0}):
        scenario_of(keys | quiet)
    assert "Earth" not in caplog.text
    scenario_of(keys | {"radius": 5000})
    assert "lowers the ground by 1.7 m" in caplog.text


@pytest.mark.parametrize("seed", range(12))
def test_highs_finds_what_enumeration_does(seed, tmp_path):
    rng = np.random.default_rng(seed)
    poles, homes = rng.random((11, 2)) * (60, 40), rng.random((70, 3)) * (60, 40, 5)
    keys = FIELD | {"mobile": 3, "radius": 17, "static": seed % 2, "degree": 1 + (seed % 3 == 1)}
    keys |= {"spacing": 12 * (seed % 4 == 2)}
    keys["candidates"] = write_table(tmp_path / "poles.csv", "x y", poles)
    keys["demand"] = write_table(tmp_path / "homes.csv", "x y weight", homes)
    if seed % 5 == 3:
        keys |= {"mobile": None, "sensor": [{"name": "a", "count": 2}]}
        keys["sensor"].append({"name": "b", "count": 1, "radius": 25})
    scenario = scenario_of(keys)
    instance = scenario.instance(1, 0)
    best = max(instance.score(poles[[*three]]) for three in itertools.permutations(range(11), 3))
    exact = find("exact-cover").search(instance, {}, Budget(9), 0, 0)
    assert exact.score == pytest.approx(best) == exact.notes["proven_bound"]
    assert exact.notes["optimal"]
    assert find("swap-search").search(instance, {}, Budget(9000), 0, 0).score == pytest.approx(best)
    assert best <= scenario.kind.bound(instance).value


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_no_search_passes_a_bound(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("wsnlab.coverage.bound.ROUNDS", 3)
    scenario = scenario_of(random_case(seed, tmp_path)["keys"])
    instance = scenario.instance(1, 0)
    found = find("hole-annealing").search(instance, {}, Budget(30_000), 0, 0).score
    assert not found > scenario.kind.bound(instance).value


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_exports_and_handovers_score_as_reported(seed, tmp_path):
    study = study_of(random_case(seed, tmp_path)["keys"], "abc").replace(runs=1)
    result = wsnlab.run(study, results=tmp_path, workers=0, tracking=False, progress=False)
    for what in ("placements", "geojson"):
        file = export_results(result.folder, what, None)
        assert wsnlab.score(study, file) == pytest.approx(result.runs["score"][0], abs=1e-12)
    placed = wsnlab.place(study.replace(algorithm=[]), results=tmp_path, progress=False)
    for file in placed.files[:2]:
        assert wsnlab.score(study, file) == pytest.approx(placed.score, abs=1e-12)
    assert pd.read_csv(placed.files[0]).get("counts", pd.Series([True])).all()


def test_a_sweep_has_the_columns_that_apply(tmp_path):
    study = study_of(FIELD | {"sink": [30, 20]}).replace(
        scenario=[{"name": "free"}, {"name": "linked", "link": 15, "field_of_view": 90}]
    )
    result = wsnlab.run(study, results=tmp_path, workers=0, tracking=False, progress=False)
    assert result.runs["lifetime"].notna().tolist() == [False, False, True, True]
    table = pd.read_csv(export_results(result.folder, "placements", None), dtype=str)
    assert list(table)[-3:] == ["counts", "bearing", "field_of_view"]
    assert table["counts"].isin(["true", "false"]).tolist() == [False] * 8 + [True] * 8


@pytest.mark.parametrize(("x", "count"), [(4.5, 10), (4.4, 0)])
def test_cells_whose_centres_lie_on_a_wall_are_named(tmp_path, caplog, x, count):
    walls = write_table(tmp_path / "w.csv", "x1 y1 x2 y2", [(x, 0, x, 10)])
    wsnlab.problem(width=10, height=10, walls=walls, crs="local", mobile=1, radius=20)
    assert (f"{count} of the cells have their centre on a wall" in caplog.text) == bool(count)
    assert len(caplog.messages) == bool(count)
