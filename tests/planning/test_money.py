"""Costs and capacities on a site, against a plain scorer and against trying every plan."""

import itertools
import math
import os

import numpy as np
import pandas as pd
import plain
import pytest
from cases import random_case, write_table
from contract import scenario_of
from plain_selection import assigned

import wsnlab
from wsnlab import InputError
from wsnlab.algorithms import find
from wsnlab.coverage._detection.field_of_view import outside_view
from wsnlab.coverage.siting._bearings import Panorama
from wsnlab.planning import _solver, _writing, account_of
from wsnlab.planning._outputs.money import greedy_curve
from wsnlab.platform.folders import export_results
from wsnlab.problems import COVERAGE
from wsnlab.problems.posing import pose
from wsnlab.search import Budget

FIELD = {"width": 24, "height": 18, "radius": 5.0, "crs": "local"}
TYPES = [{"name": "near", "cost": 2}, {"name": "far", "cost": 5, "radius": 8.0}]
# Set this to try more of them.
CASES = int(os.environ.get("WSNLAB_CASES", 24))


@pytest.fixture
def place(tmp_path, no_picture, monkeypatch):
    """`wsnlab.place` on a problem's keys, with short searches and no chart."""
    monkeypatch.setattr(_writing, "greedy_curve", lambda *_: None)
    monkeypatch.setattr(_solver, "_LEAST_WORK", 1e5)
    monkeypatch.setattr(_solver, "_READINGS", 1)
    monkeypatch.setattr(_solver, "_MOST_ROUNDS", 1)
    monkeypatch.setattr(_solver, "_IDLE_WAVES", 1)

    def place(keys, **options):
        return wsnlab.place({"problem": keys}, results=tmp_path, progress=False, **options)

    return place


def plain_measures(case, sensors):
    """The coverage and the cost. Each sensor has its `cost`, and may have a `capacity`."""
    if not sensors + case["static"]:
        return 0.0, 0.0
    found, counting = plain.measures(case, case["static"], sensors)
    rents = {plain.at(sensor): sensor.get("rent", 0) for sensor in sensors}
    cost = sum(sensor["cost"] for sensor in sensors) + sum(rents.values())
    if any("capacity" in sensor for sensor in counting):
        points, weights = plain.judged_points(case)
        reaches = np.array([plain.detections(case, sensor, points) for sensor in counting])
        capacities = [sensor.get("capacity", math.inf) for sensor in counting]
        return assigned(reaches, weights, capacities) / weights.sum(), cost
    return found["coverage"], cost


def small_site(seed, folder):
    """Six candidates with rents, two types, and by turns a degree, capacities, links or cameras."""
    rng, form = np.random.default_rng(seed), seed % 5
    sites = np.column_stack([rng.random((6, 2)) * (24, 18), rng.integers(4, size=6)])
    demand = np.column_stack([rng.random((25, 2)) * (24, 18), rng.integers(1, 5, 25)])
    types = [each | ({"count": 2} if rng.random() < 0.4 else {}) for each in TYPES]
    keys = FIELD | {"sensor": types, "demand": write_table(folder / "d.csv", "x y weight", demand)}
    case = {"keys": keys, "demand": demand, "static": []}
    if rng.random() < 0.5:
        case["static"] = [{"x": 20.0, "y": 4.0, "radius": 5.0, "mast": 0, "view": None}]
        keys["static"] = write_table(folder / "s.csv", "x y", [[20, 4]])
    if form == 1:
        keys["degree"] = 2
    if form == 2:
        types[0]["capacity"], types[1]["capacity"] = 4, 11.5
    if form == 3:
        keys |= {"link": 9.0, "sink": (sites[0, :2] * 0.9).tolist(), "connectivity": 1 + seed % 2}
        case["sinks"] = [{"x": keys["sink"][0], "y": keys["sink"][1], "mast": 0}]
    if form == 4:
        keys["spacing"] = 6.0
    keys["candidates"] = write_table(folder / "c.csv", "x y cost", sites)
    keys |= {"required": 0.2} if rng.random() < 0.5 else {"spend": int(rng.integers(6, 20))}
    return case | {"candidates": sites[:, :2], "rents": sites[:, 2]}


def every_plan(case):
    types = case["keys"]["sensor"]
    for plan in itertools.product([None, *types], repeat=len(case["rents"])):
        if all(plan.count(each) <= each.get("count", 9) for each in types):
            places = zip(plan, case["candidates"], case["rents"], strict=True)
            usual = {"radius": 5.0, "mast": 0, "view": None}
            yield [usual | t | {"x": x, "y": y, "rent": rent} for t, (x, y), rent in places if t]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, CASES - 4))]
)
def test_what_is_proven_equals_enumeration(seed, tmp_path, place):
    case = small_site(seed, tmp_path)
    keys = case["keys"]
    required, spend = keys.get("required", 0), keys.get("spend", math.inf)
    plans = [plain_measures(case, sensors) for sensors in every_plan(case)]
    feasible = [
        (share, cost) for share, cost in plans if share >= required - 1e-9 and cost <= spend
    ]
    if not feasible:
        with pytest.raises(InputError, match=r"no plan can|cannot be reached|could count"):
            place(keys)
        return
    placed = place(keys)
    best = min(cost for _, cost in feasible) if required else max(feasible)[0]
    assert placed.score == pytest.approx(best, abs=1e-9)
    assert "it is proven best" in account_of(placed)
    assert placed.cost <= spend


def priced_case(seed, folder):
    """A random combination of all the keys, with prices in place of the counts."""
    case, rng = random_case(seed, folder), np.random.default_rng(seed)
    keys = case["keys"]
    for key in ("objective", "travel", "mobile"):
        keys.pop(key, None)
    case["types"] = {"": case["mobile"][0] | {"cost": 1}}
    if "sensor" in keys:
        del keys["sensor"][0]["count"]
        keys["sensor"][0]["cost"], keys["sensor"][1]["cost"] = 1, 1.7
        case["types"] = {"a": case["types"][""], "b": case["mobile"][-1] | {"cost": 1.7}}
    keys |= {"required": 0.05} if rng.random() < 0.4 else {"spend": 6.5}
    return case


def bought(case, types, rows):
    return [
        case["types"][name] | {"x": x, "y": y, "bearing": bearing}
        for name, (x, y, bearing) in zip(types, rows.tolist(), strict=True)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(CASES))
def test_any_combination_of_keys_is_scored_and_placed_as_defined(seed, tmp_path, place):
    case = priced_case(seed, tmp_path)
    keys = case["keys"]
    required, slack = keys.get("required"), 0.03 if "model" in keys else 1e-9
    instance = scenario_of(keys).instance(1, 0)
    problem, names = instance.evaluator(Budget(10**6), 0), instance.mobile_sensors.types
    for x in problem.starts(3):
        rows = instance.placement(x)
        types = [names[int(number)] if names else "" for number in rows[:, 3]]
        coverage, cost = plain_measures(case, bought(case, types, rows[:, :3]))
        measures = instance.assess(rows).measures
        assert (measures["coverage"], measures["cost"]) == pytest.approx((coverage, cost))
        assert cost <= keys.get("spend", math.inf)
        assert problem.evaluate(x) == pytest.approx(instance.exact_fitness(rows), 1e-9, slack)

    greedy = find("greedy").search(instance, {}, Budget(2), 0, 0)
    if greedy.violation:
        return
    placed = place(keys)
    rows = placed.sensors.reindex(columns=["x", "y", "bearing"]).fillna(0).to_numpy()
    sensors = bought(case, placed.sensors.get("type", [""] * len(rows)), rows)
    coverage, cost = plain_measures(case, sensors)
    assert placed.score == pytest.approx(cost if required else coverage, abs=1e-9), str(keys)
    assert coverage >= (required or 0) and cost == pytest.approx(placed.cost)
    assert cost <= keys.get("spend", math.inf)
    assert instance.fitness(placed.score) >= instance.fitness(greedy.score) - 1e-9
    assert wsnlab.score({"problem": keys}, placed.files[0]) == pytest.approx(
        placed.score, abs=1e-12
    )


@pytest.mark.parametrize("view", [1, 45, 90, 179.5, 180, 300, 359.9])
def test_the_bearings_that_are_tried_see_all_that_any_bearing_does(view):
    rng = np.random.default_rng(0)
    for count in (0, 1, 2, 5, 40):
        dx, dy = rng.integers(-3, 4, (2, count)) * 1.0
        panorama, distances = Panorama(dx, dy, view), np.hypot(dx, dy)
        seen = [set(np.flatnonzero(~outside_view(dx, dy, distances, b, view))) for b in range(360)]
        assert all(sorted(panorama.seen(b)) == sorted(seen[b]) for b in range(360))
        tried = [seen[bearing] for bearing in panorama.bearings()]
        assert all(any(each <= other for other in tried) for each in seen)
        assert not any(each < other for each in tried for other in seen)


@pytest.fixture
def roofs(tmp_path):
    """One dear roof in the middle reaches both points, and so does a cheap one near each."""
    rows = [["middle", 12, 9, 10], ["<west>", 7, 9, 1.5], ["east", 17, 9, 2]]
    return FIELD | {
        "candidates": write_table(tmp_path / "c.csv", "id x y cost", rows),
        "demand": write_table(tmp_path / "d.csv", "x y weight", [[8, 9, 3], [16, 9, 1]]),
    }


def test_with_costs_a_coverage_asks_for_the_cheapest_plan_and_not_the_smallest(roofs, tmp_path):
    placed = wsnlab.place({"problem": roofs}, coverage=1, results=tmp_path, progress=False)
    files = {path.name: path for path in placed.files}
    assert (placed.score, placed.cost) == (1, 3.5)
    assert list(placed.sensors["candidate"]) == ["<west>", "east"]
    bill = "item,count,cost\nsensor,2,0.0\nsite <west>,1,1.5\nsite east,1,2.0\n"
    assert files["bill.csv"].read_text() == bill
    page = files["placement.html"].read_text()
    assert "site &lt;west&gt;" in page and "chart of coverage against cost" in page
    # The next placement has no costs, so the old bill must go.
    roofs["candidates"] = {"file": roofs["candidates"], "columns": {"cost": False}}
    placed = wsnlab.place({"problem": roofs}, coverage=1, results=tmp_path, progress=False)
    assert (len(placed.sensors), placed.cost) == (1, None)
    assert not files["bill.csv"].exists() and not files["spending.png"].exists()


def test_a_capacity_limits_what_a_fixed_number_of_sensors_serve(roofs, tmp_path, place):
    rows = [[12, 9, 2.5], [7, 9, ""], [17, 9, 0.5]]
    keys = roofs | {
        "candidates": write_table(tmp_path / "k.csv", "x y capacity", rows),
        "mobile": 1,
    }
    assert wsnlab.score({"problem": keys}, [[12, 9]]) == 2.5 / 4
    assert place(keys).score == 3 / 4
    assert place(keys | {"mobile": 2}).score == 1


def test_a_study_without_money_survives_a_column_that_only_looks_like_costs(
    roofs, tmp_path, warnings
):
    path = write_table(tmp_path / "k.csv", "x y cost", [[12, 9, "high"]])
    assert wsnlab.score({"problem": roofs | {"candidates": path}}, [[12, 9]]) == 1
    assert "costs and capacities are not used" in warnings()[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"spend": -1}, "spend: must be greater than or equal to 0"),
        (
            {"sensor": [{"name": "a", "cost": -1}], "spend": 5},
            "cost: must be greater than or equal to 0",
        ),
        ({"candidates": [[1, 1, -3]], "spend": 5}, "line 2: cost is -3, and cannot be negative"),
        ({"candidates": [[1, 1, ""], [7, 9, 1]], "spend": 5}, "line 2: cost is blank"),
        ({"candidates": [[7, 9, 1]], "required": 0.9}, "0.9 cannot be reached: .* only 0.7500"),
        ({"required": 90}, "It is a share, so for 90% give 0.9"),
        ({"budget": 90}, "problem.budget: unknown key. For money, give `spend`"),
        ({"required": 1, "spend": 3}, "no plan can reach a coverage of 1 within spend = 3"),
        ({"sensor": [{"name": "a", "cost": 1}, {"name": "b"}], "spend": 5}, "'b' has no cost"),
        ({"sensor": [{"name": "a", "cost": 1}]}, "'a' has no count"),
        (
            {"sensor": [{"name": "a", "count": 2, "capacity": 1}], "degree": 2},
            "does not go with degree",
        ),
        (
            {"sensor": [{"name": "a", "count": 2, "capacity": 1}], "demand": None},
            "needs both demand",
        ),
        ({"spend": 5, "objective": {"coverage": 1}}, "spend: does not go with objective"),
    ],
)
def test_bad_input_gets_a_clear_error(keys, message, roofs, tmp_path, place):
    if "candidates" in keys:
        keys = keys | {
            "candidates": write_table(tmp_path / "k.csv", "x y cost", keys["candidates"])
        }
    with pytest.raises(InputError, match=message):
        place(roofs | keys)


@pytest.mark.slow
def test_the_cheapest_plan_on_open_ground_reaches_the_coverage_by_the_true_area_too(place):
    placed = place(FIELD | {"sensor": TYPES, "cell": 2}, coverage=0.9)
    assert min(placed.score, placed.true_score) >= 0.9
    assert "not proven" in account_of(placed)


@pytest.mark.slow
def test_the_result_does_not_depend_on_the_number_of_workers(place):
    keys = FIELD | {"sensor": TYPES, "spend": 11, "demand": 60}
    one, three = (place(keys, workers=workers).sensors for workers in (1, 3))
    pd.testing.assert_frame_equal(one, three)


@pytest.mark.slow
def test_algorithms_are_compared_on_the_fewest_sensors(tmp_path):
    keys = FIELD | {"required": 0.8, "demand": 40, "candidates": 30}
    names = ["greedy", "cover-search", "exact-cover", "ga", "abc"]
    study = wsnlab.Study(
        problem=keys, runs=2, budget={"evaluations": 1500}, algorithm=[{"name": n} for n in names]
    )
    result = wsnlab.run(
        study, results=tmp_path, workers=0, tracking=False, progress=False, bound=True
    )
    runs = result.runs.set_index(["algorithm", "run"])
    assert (runs["coverage"] >= 0.8).all() and (runs["score"] == runs["cost"]).all()
    assert (runs["score"].unstack() >= runs["score"]["exact-cover"]).all(axis=None)
    assert runs["optimal"]["exact-cover"].all()
    rows = pd.read_csv(export_results(result.folder, "placements", None))
    rows = rows.query("algorithm == 'ga' and run == 0")
    assert wsnlab.score(study, rows) == len(rows) == runs["score"]["ga", 0]
    with pytest.raises(InputError, match="places a fixed number of sensors"):
        wsnlab.run(study.replace(algorithm=[{"name": "vfpso"}]), results=tmp_path, tracking=False)


def test_the_curve_of_spending_reaches_what_only_the_dear_type_can(tmp_path):
    keys = FIELD | {"sensor": TYPES, "spend": 9}
    keys["candidates"] = write_table(tmp_path / "c.csv", "x y", [(12, 9)])
    keys["demand"] = write_table(tmp_path / "d.csv", "x y weight", [(12, 10, 9), (12, 16, 1)])
    posing = pose(scenario_of(keys).instance(1, 0), math.inf)
    curve = greedy_curve(posing, COVERAGE, cost=5)
    assert curve == pytest.approx(np.array([(0, 0), (2, 0.9), (5, 1)]))
