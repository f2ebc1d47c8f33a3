"""The keys `scoring` and `sample`, the column `true_score`, and `problem.gradient`."""

import json
import sqlite3

import numpy as np
import pytest
import shapely
from contract import scenario_of
from hypothesis import given, settings
from hypothesis import strategies as st
from laboratory import compute, stored
from shapes import discs, true_share, with_radius

import wsnlab
from wsnlab.algorithms import find, names
from wsnlab.problems import kinds_for
from wsnlab.search import Budget

FIELD = {"width": 30, "height": 24, "static": 3, "mobile": 5, "radius": 4}
EXACT = FIELD | {"scoring": "exact"}
SOFT = {"model": "probabilistic", "uncertainty": 1.5, "threshold": 0.4}
BOX = shapely.box(0, 0, 30, 24)
ON_AREA = [n for n in names() if find(n).builtin and "area" in kinds_for(find(n).needs)]
ON_AREA = [n for n in ON_AREA if find(n).needs != "candidates"]
wsnlab.measure("westing")(lambda positions, scene: -positions[0, 0])


def study_of(keys, *algorithms, **more):
    entrants = [{"name": name} for name in algorithms or ["abc"]]
    budget = {"evaluations": 200}
    return wsnlab.Study(problem=keys, runs=2, budget=budget, algorithm=entrants, **more)


@pytest.mark.parametrize("name", ON_AREA)
def test_every_algorithm_is_scored_on_the_true_area(name):
    instance = scenario_of(EXACT | {"obstacle": [{"x": 15, "y": 12, "radius": 5}]}).instance(1, 0)
    outcome = find(name).search(instance, {}, Budget(400), 0, 0)
    circles = [*with_radius(outcome.placement, 4), *instance.static[:, :3]]
    assert outcome.score == outcome.true_score == outcome.curve.best[-1]
    assert outcome.score == pytest.approx(true_share(BOX - discs((15, 12, 5)), circles), abs=1e-6)
    assert (np.hypot(*(outcome.placement - (15, 12)).T) > 5).all()


@pytest.mark.parametrize("objective", [{}, {"objective": {"coverage": 2, "movement": -0.01}}])
def test_true_score_is_there_under_either_scoring_and_for_older_trials(objective, tmp_path):
    keys = FIELD | {"static": 0} | objective
    study = study_of(keys, name="s", sweep={"scoring": ["grid", "exact"]})
    runs, _ = compute(study, tmp_path)
    with sqlite3.connect(tmp_path / "s/store.db") as db:
        rows = db.execute("SELECT rowid, notes, placement FROM trials").fetchall()
        for row, notes, _ in rows:
            older = {k: v for k, v in json.loads(notes).items() if k != "score: true"}
            assert older != json.loads(notes)
            db.execute("UPDATE trials SET notes = ? WHERE rowid = ?", (json.dumps(older), row))
    db.close()
    shares = runs["true_score"]
    if objective:
        shares = (shares + 0.01 * runs["movement"]) / 2
    expected = [true_share(BOX, with_radius(np.frombuffer(blob), 4)) for *_, blob in rows]
    assert sorted(shares) == pytest.approx(sorted(expected), abs=1e-6)
    assert (runs["true_score"] == runs["score"]).tolist() == [False, False, True, True]
    assert stored(tmp_path / "s")["true_score"].equals(runs["true_score"])


def test_there_is_no_true_score_without_a_closed_form(tmp_path):
    assert "true_score" not in compute(study_of(FIELD | SOFT), tmp_path)[0]


@pytest.mark.parametrize(("scoring", "computed"), [("grid", 0), ("exact", 2)])
def test_an_edge_that_moves_within_its_cells_changes_the_true_score(scoring, computed, tmp_path):
    keys, found = FIELD | {"boundary": tmp_path / "b.geojson", "crs": "local"}, []
    for east in (20.1, 20.4):
        keys["boundary"].write_text(shapely.to_geojson(shapely.box(0, 0, east, 24)))
        found.append(compute(study_of(keys | {"scoring": scoring}), tmp_path))
    assert found[1][1] == computed
    assert (found[0][0]["true_score"] != found[1][0]["true_score"]).all()


def test_the_exact_bound_is_the_discs_own_area():
    scenario = scenario_of(EXACT | {"static": 0})
    bound = scenario.kind.bound(scenario.instance(1, 0)).value
    assert bound == pytest.approx(5 * 16 * np.pi / 720)


@pytest.mark.parametrize(
    ("keys", "name", "complaint"),
    [
        (EXACT | SOFT, "abc", "scoring: .*does not go with model = 'probabilistic'"),
        (EXACT | {"preferred": [{"x": 5, "y": 5, "radius": 2}]}, "abc", "preferred areas"),
        (EXACT | {"sample": "corners"}, "abc", "sample: means nothing .* scoring = 'exact'"),
        (EXACT | {"kind": "terrain", "roughness": 1}, "abc", "scoring: means nothing"),
        (FIELD | {"scoring": "true"}, "abc", "must be 'grid' or 'exact'"),
        (FIELD, "gradient-hopping", 'Set scoring = "exact"'),
        (FIELD | SOFT, "gradient-hopping", "there is none with model"),
        (EXACT | {"objective": {"westing": 1}}, "gradient-hopping", "the measure 'westing'"),
        (FIELD | {"kind": "terrain", "roughness": 1}, "gradient-hopping", "terrain does not have"),
    ],
)
def test_what_cannot_work_is_refused_before_any_work(keys, name, complaint, tmp_path):
    for command in (wsnlab.run, wsnlab.place):
        with pytest.raises(wsnlab.InputError, match=complaint):
            command(study_of(keys, name), results=tmp_path)
    assert not any(tmp_path.iterdir())


def test_a_plugin_pays_for_a_gradient_and_is_seen_to_read_the_geometry():
    @wsnlab.algorithm("slope")
    def slope(problem, rng):
        x = problem.starts(1)[0]
        while True:
            x = (x + 20 * problem.gradient(list(x))[1]).clip(0, problem.upper)

    keys = EXACT | {"objective": {"coverage": 1, "movement": -0.001}}
    outcome = find("slope").search(scenario_of(keys).instance(1, 0), {}, Budget(50), 0, 0)
    assert (outcome.evaluations, outcome.read) == (50, ("gradient",))
    assert outcome.score > outcome.curve.best[0]
    with pytest.raises(ValueError, match='needs scoring = "exact"'):
        find("slope").search(scenario_of(FIELD).instance(1, 0), {}, Budget(50), 0, 0)


def test_the_gradient_of_an_objective_is_the_finite_difference():
    keys = {
        "objective": {"coverage": 2, "movement": -0.01},
        "obstacle": [{"x": 15, "y": 12, "radius": 8}],
    }
    problem = scenario_of(EXACT | keys).instance(1, 0).evaluator(Budget(999), 0)
    for x in problem.starts(6)[1:]:
        rises = [problem.evaluate(x + h) - problem.evaluate(x - h) for h in 1e-4 * np.eye(10)]
        assert problem.gradient(x)[1] == pytest.approx(np.array(rises) / 2e-4, abs=1e-7)


@settings(max_examples=40)
@given(
    st.sampled_from([(30, 24, 1), (30, 24, 2), (21.5, 12.25, 1), (12, 9, 0.5)]),
    st.sampled_from([2, 2.5, 5]),
    st.booleans(),
    st.integers(0, 999),
)
def test_corners_are_judged_as_the_papers_scripts_do(size, radius, soft, seed):
    """Sensors stand on whole numbers, so that many points are at just the radius."""
    width, height, cell = size
    keys = {"width": width, "height": height, "cell": cell, "radius": radius, "mobile": 5}
    keys |= {"sample": "Corners", "obstacle": [{"x": 4, "y": 4, "radius": 2}]} | (
        SOFT if soft else {}
    )
    instance, rng = scenario_of(keys).instance(1, 0), np.random.default_rng(seed)
    x = rng.integers(0, (int(width) + 1, int(height) + 1), (5, 2)).astype(float)
    placement = instance.placement(x)
    grid = [
        (u, v) for u in np.arange(0, width + 1e-9, cell) for v in np.arange(0, height + 1e-9, cell)
    ]
    grid = np.array([point for point in grid if np.hypot(point[0] - 4, point[1] - 4) >= 2])
    d = np.sqrt(((grid[:, None] - placement) ** 2).sum(axis=2))
    covered = (d <= radius).any(axis=1)
    if soft:
        p = np.exp(-(1.5 - radius + d).clip(0) / np.sqrt((1.5 + radius - d).clip(1e-99)))
        covered = 1 - (1 - p).prod(axis=1) >= 0.4
    assert instance.score(placement) == pytest.approx(covered.mean(), abs=1e-12)
    problem = instance.evaluator(Budget(2), 0)
    kernel = [problem.evaluate(x.ravel()), problem.hold(0, x.ravel())]
    assert kernel == pytest.approx([covered.mean()] * 2, abs=0.02 * soft + 1e-12)


def test_corners_on_a_boundary_count(tmp_path):
    (tmp_path / "b.geojson").write_text(shapely.to_geojson(shapely.box(0, 0, 10, 10)))
    (tmp_path / "p.csv").write_text("x,y\n5,5\n")
    keys = {"boundary": tmp_path / "b.geojson", "crs": "local", "mobile": 1, "radius": 5}
    assert wsnlab.score(study_of(keys | {"sample": "corners"}), tmp_path / "p.csv") == 81 / 121
