"""What `place` calls proven is, and a sensor's share is what is lost without it."""

import itertools

import numpy as np
import pytest
from cases import box, write_heights, write_shapes, write_table
from reviewing import own_shares

import wsnlab
from wsnlab._errors import InputError
from wsnlab.coverage import Survey
from wsnlab.planning import account_of
from wsnlab.search import instance_of

ROOM = [(0, 0, 10, 0), (10, 0, 10, 5), (10, 5, 0, 5), (0, 5, 0, 0)]


@pytest.fixture
def place(tmp_path, no_picture):
    def placed(problem, **options):
        study = {"problem": problem, "budget": {"evaluations": 3000}}
        return wsnlab.place(study, results=tmp_path, progress=False, **options)

    return placed


@pytest.fixture
def table(tmp_path):
    names = itertools.count()
    return lambda columns, rows: write_table(tmp_path / f"{next(names)}.csv", columns, rows)


def survey_of(problem):
    survey = Survey(instance_of(wsnlab.problem({"problem": problem})))
    list(survey.prepare())
    return survey


def random_site(seed, table):
    """Candidates that coincide, a static sensor on one of them, and demand on a wall."""
    rng = np.random.default_rng(seed)
    poles, wall = rng.integers(0, 20, (6, 2)), rng.integers(1, 19)
    poles[1] = poles[0]
    demand = np.vstack([rng.integers(0, 20, (9, 2)), [(wall, 3), (wall, 9)]])
    problem = {"width": 20, "height": 20, "crs": "local", "radius": 9, "mobile": 3}
    problem |= {"candidates": table("x y", poles), "static": table("x y", poles[[rng.integers(3)]])}
    problem |= {
        "demand": table("x y", demand),
        "walls": table("x1 y1 x2 y2", [(wall, 0, wall, 12)]),
    }
    rules = [
        {},
        {"degree": 2},
        {"spacing": 4},
        {"link": 10},
        {"link": 10, "sink": poles[5].tolist()},
    ]
    return problem | rules[seed % len(rules)]


@pytest.mark.parametrize("seed", range(15))
def test_proofs_and_shares_hold_on_random_sites(place, table, seed):
    problem = random_site(seed, table)
    survey = survey_of(problem)
    choices = [np.array(choice) for choice in itertools.combinations(survey.candidate_sites.xy, 3)]
    placed = place(problem)
    if placed.sensors.empty:  # it keeps no sensor that does not count
        assert max(map(survey.score, choices)) == survey.score(np.empty((0, 2))) == placed.score
        return
    assert "link" in problem or "proven best" in account_of(placed) or placed.score == 1
    if "it is proven best" in account_of(placed):
        assert placed.score >= max(map(survey.score, choices)) - 1e-9
    written = placed.sensors[["x", "y"]].to_numpy()
    without_the_first = wsnlab.score({"problem": problem}, written[1:])
    assert own_shares(survey, written)[0] == pytest.approx(placed.score - without_the_first)
    for xy in (written, *choices[::7]):
        whole = survey.score(xy)
        lost = [whole - survey.score(np.delete(xy, sensor, axis=0)) for sensor in range(len(xy))]
        assert own_shares(survey, xy) == pytest.approx(lost, abs=1e-12)


@pytest.mark.parametrize(
    "keys",
    [
        {"radius": 13, "scoring": "exact"},
        {"link": 9, "sink": [30, 30]},
        {"link": 8, "sink": [[5, 5], [50, 50]], "scoring": "exact", "static": 9},
        {"link": 8, "static": 20, "degree": 2},
        {"link": 6, "model": "probabilistic", "uncertainty": 2, "threshold": 0.7},
        {"link": 11, "spacing": 2},
        {"kind": "terrain", "roughness": 0.3, "link": 12, "link_sight": True, "sink": [30, 30]},
    ],
    ids=str,
)
def test_shares_in_a_crowd_and_in_a_network(keys):
    survey = survey_of({"width": 60, "height": 60, "mobile": 70, "radius": 4} | keys)
    for seed in range(3):
        xy = np.random.default_rng(seed).uniform(0, 60, (70, 2))
        whole = survey.score(xy)
        lost = [whole - survey.score(np.delete(xy, sensor, axis=0)) for sensor in range(len(xy))]
        assert own_shares(survey, xy) == pytest.approx(lost, abs=1e-12)
    assert np.isnan(own_shares(survey, xy, in_time=lambda: False)).any() or "scoring" in keys


def test_a_lifetime_is_told_only_where_it_was_asked_for(place, warnings):
    problem = {"width": 20, "height": 20, "radius": 5, "mobile": 2, "link": 15, "sink": [10, 10]}
    assert "battery" not in account_of(place(problem))
    assert "battery lasts 0 rounds" in account_of(place(problem | {"energy": {"battery": 1e-9}}))
    assert "would not last one round" in warnings()[-1]


def test_a_door_on_a_wall_is_seen(place, table):
    files = {"demand": table("x y", [(5, 0)]), "candidates": table("x y", [(5, -4)])}
    assert (
        place(
            {"walls": table("x1 y1 x2 y2", ROOM), "crs": "local", "radius": 9, "mobile": 1} | files
        ).score
        == 1
    )


def test_redundancy_needs_sensors_that_stand_apart(place, table, warnings):
    keys = {"crs": "local", "radius": 50, "degree": 2, "demand": table("x y", [(130, 9), (60, 9)])}
    roofs = {"static": table("x y", [(100, 9)]), "candidates": table("x y", [(100, 9), (160, 9)])}
    placed = place(keys | roofs | {"mobile": 1})
    assert (placed.score, list(placed.sensors["candidate"])) == (0.5, ["2"])
    assert place(keys | {"mobile": 2, "candidates": table("x y", [(100, 9)] * 2)}).score == 1
    assert "`spacing` keeps them apart" in warnings()[-1]


def test_what_no_place_can_cover_is_said_first(place, table, warnings):
    slot = table("x1 y1 x2 y2", [*ROOM, (5.05, 0, 5.05, 4), (5.2, 0, 5.2, 4), (5.05, 4, 5.2, 4)])
    with pytest.raises(InputError, match=r"2% of the ground is hidden.*16 cells, at \(5.125"):
        place({"walls": slot, "crs": "local", "cell": 0.25, "radius": 12}, coverage=1)
    files = {
        "demand": table("x y weight", [(9, 9, 3), (90, 9, 1)]),
        "candidates": table("x y", [(8, 8)]),
    }
    place({"crs": "local", "radius": 9, "mobile": 1} | files)
    assert warnings() == [
        "25% of the demand is out of range of every candidate: 1 point, at (90, 9)."
    ]


def test_candidates_are_judged_on_the_elevation_files_own_cells(place, table, tmp_path, warnings):
    heights = np.zeros((20, 60))
    heights[:, 40] = 50  # a ridge that lies between the centres of coarse cells
    problem = {"kind": "terrain", "elevation": write_heights(tmp_path / "h.asc", heights, 30)}
    problem |= {
        "crs": "local",
        "candidates": table("x y", [(525, 375)]),
        "mobile": 1,
        "radius": 2000,
    }
    placed = place(problem | {"cell": 150})
    assert placed.true_score == wsnlab.score({"problem": problem}, placed.files[0]) < placed.score
    linked = problem | {"cell": 150, "link": 2000, "link_sight": True, "sink": [1575, 225]}
    placed = place(linked)
    assert placed.sensors.empty and placed.true_score == 0
    assert "coverage is 0.0000. That is on cells of 30 m" in account_of(placed)
    assert "reach a sink" not in account_of(placed) and "not proven" in account_of(placed)
    assert "none reaches a sink by links of up to 2000 m with a clear line" in warnings()[-1]
    with pytest.raises(InputError, match="no placement in which any sensor counts"):
        place(linked | {"objective": {"coverage": 1, "connected": 1}})


def test_the_field_grows_to_hold_a_far_sink(place, table):
    problem = {"crs": "local", "demand": table("x y", [(350, 0)]), "sink": [0, 0], "link": 100}
    placed = place(problem | {"mobile": 5, "radius": 40, "cell": 4})
    assert placed.score == 1 and "battery" not in account_of(placed)


@pytest.mark.parametrize("cell", [150, 50])
def test_a_coarse_figure_among_walls_is_checked_too(place, table, tmp_path, cell):
    heights = np.zeros((20, 60))
    heights[:, 41] = 500
    problem = {"kind": "terrain", "elevation": write_heights(tmp_path / "h.asc", heights, 30)}
    problem |= {"crs": "local", "walls": table("x1 y1 x2 y2", [(1, 1, 2, 1)]), "radius": 2000}
    placed = place(
        problem
        | {
            "mobile": 1,
            "cell": cell,
            "allowed": write_shapes(tmp_path / "a.geojson", "Polygon", box(0, 0, 900, 600)),
        }
    )
    assert placed.true_score < 0.72 and "unchecked" not in account_of(placed)


def test_a_proof_on_unchecked_cells_says_so(place, table, tmp_path, monkeypatch):
    monkeypatch.setattr("wsnlab.problems._grid.search_plans.CANDIDATE_STEPS", 1)
    problem = {
        "kind": "terrain",
        "elevation": write_heights(tmp_path / "h.asc", np.zeros((20, 60)), 30),
    }
    problem |= {"crs": "local", "candidates": table("x y", [(525, 375)]), "radius": 400}
    account = account_of(place(problem | {"mobile": 1, "cell": 150}))
    assert "That is unchecked" in account and "but only on cells of 150 m" in account


def test_links_are_checked_on_the_files_cells_where_the_studys_do_not_divide(
    place, table, tmp_path, warnings
):
    heights = np.zeros((40, 40))
    heights[:, 21] = 2.6  # between two centres of cells of 4 m, which see it lower
    problem = {"kind": "terrain", "elevation": write_heights(tmp_path / "h.asc", heights, 5)}
    problem |= {"crs": "local", "candidates": table("x y", [(50, 100)]), "radius": 300, "mast": 2}
    problem |= {
        "mobile": 1,
        "link": 300,
        "link_sight": True,
        "sink": table("x y mast", [(170, 100, 2)]),
    }
    placed = place(problem | {"cell": 12})
    assert placed.true_score == wsnlab.score({"problem": problem}, placed.files[0]) == 0
    assert "coverage is 0.0000. Sensors that reach a sink: 0 of 1" in account_of(placed)
    assert (
        "but only on cells of 4 m" in account_of(placed) and "cuts 1 sensor off" in warnings()[-1]
    )


def test_a_proof_names_its_limits(place, table):
    problem = {"width": 100, "height": 100, "crs": "local", "radius": 15, "mobile": 1, "cell": 20}
    account = account_of(place(problem | {"candidates": table("x y", [(10, 10), (105, 50)])}))
    assert account.endswith(
        "but only among the 1 of the file's 2 candidates that can be used and on cells of 20 m."
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"sink": [0, 10], "link": 20}, "only of candidates that cannot keep the link"),
        ({"static": [(99, 9)], "spacing": 12}, "only of candidates that cannot keep the link"),
        ({"degree": 2}, "fewer than 2 places"),
        ({"candidates": [(9, 9, 8), (10, 9, 8), (88, 9, 2)]}, "out of range of every candidate"),
    ],
)
def test_demand_that_the_rules_leave_out_is_said_first(place, table, warnings, keys, cause):
    problem = {
        "crs": "local",
        "radius": 8,
        "mobile": 2,
        "candidates": [(9, 9), (10, 9), (88, 9)],
    } | keys
    for key in problem.keys() & {"static", "candidates"}:
        problem[key] = table("x y radius" if len(problem[key][0]) == 3 else "x y", problem[key])
    place(problem | {"demand": table("x y weight", [(9, 12, 1), (84, 9, 9)])})
    assert any(text.startswith("90% of the demand") and cause in text for text in warnings())


def test_ground_beyond_the_allowed_land_is_refused_at_once(place, tmp_path):
    allowed = write_shapes(tmp_path / "a.geojson", "Polygon", box(0, 0, 10, 10))
    problem = {"crs": "local", "width": 60, "height": 20, "radius": 9, "allowed": allowed}
    with pytest.raises(InputError, match=r"cannot be reached.*out of range of every place"):
        place(problem, coverage=0.9)
    heights = np.zeros((20, 60))
    heights[:, 20] = 50
    problem = {"kind": "terrain", "elevation": write_heights(tmp_path / "h.asc", heights)}
    with pytest.raises(InputError, match=r"65% of the ground is hidden from every place"):
        place(problem | {"crs": "local", "radius": 70, "allowed": allowed}, coverage=0.9)
