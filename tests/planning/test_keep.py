"""`place --keep`."""

import numpy as np
import pandas as pd
import pytest
from cases import random_case, write_table
from contract import scenario_of
from reviewing import written

import wsnlab
from wsnlab.analysis._plots import maps
from wsnlab.planning import _place, account_of
from wsnlab.planning._clock import Clock

pytestmark = pytest.mark.usefixtures("no_picture")
FIELD = {"width": 40, "height": 30, "radius": 6}


@pytest.fixture
def place(tmp_path):
    def place(problem, evaluations=2000, folder="out", **options):
        study = {"problem": problem, "budget": {"evaluations": evaluations}}
        return wsnlab.place(study, results=tmp_path / folder, progress=False, workers=0, **options)

    return place


def assert_kept(placed, kept):
    """Each of the kept rows is there under its name, with all its columns."""
    again = placed.sensors.set_index("sensor").loc[kept["sensor"]].reset_index()
    columns = [name for name in kept if name != "counts"]
    pd.testing.assert_frame_equal(
        again[columns], kept[columns].reset_index(drop=True), check_dtype=False, atol=1e-9, rtol=0
    )
    assert written(placed, "sensors.csv")["kept"].sum() == len(kept)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_kept_rows_come_back_and_the_result_is_no_worse(place, tmp_path, seed):
    problem = random_case(seed, tmp_path)["keys"]
    problem.pop("travel", None)
    first = place(problem, 3000)
    kept = first.sensors[::2]
    kept.to_csv(tmp_path / "keep.csv", index=False)
    again = place(problem, 30, keep=tmp_path / "keep.csv")  # a search too short to match the first
    assert_kept(again, kept)
    assert again.true_score >= first.true_score - 1e-9 and len(again.sensors) <= 7
    assert again.score == pytest.approx(wsnlab.score({"problem": problem}, again.files[0]))


def test_the_rest_is_placed_around_the_kept_sensors_and_their_types_count(place):
    types = [{"name": "dome", "count": 2}, {"name": "eye", "count": 2, "field_of_view": 90}]
    kept = pd.DataFrame(
        {"sensor": ["gate", "2"], "x": [6.123, 30.0], "y": [6.0, 20.0], "type": ["dome", "eye"]}
    ).assign(bearing=[np.nan, 12.5])
    placed = place(FIELD | {"sensor": types}, keep=kept)
    assert_kept(placed, kept)
    assert sorted(placed.sensors["type"]) == ["dome", "dome", "eye", "eye"]
    assert placed.sensors["sensor"].tolist() == ["gate", "2", "1", "3"]
    assert placed.true_score == pytest.approx(2.5 * np.pi * 36 / 1200, rel=0.03)
    assert written(placed, "sensors.csv")["order"].isna().tolist() == [True, True, False, False]


def test_a_wanted_coverage_counts_the_kept_sensors(place):
    placed = place(FIELD, keep=[[6, 6], [18, 6]], coverage=0.25)
    assert len(placed.sensors) == 3 and placed.true_score >= 0.25
    assert len(place(FIELD, folder="other", keep=[[6, 6], [18, 6]], coverage=0.1).sensors) == 2


@pytest.mark.slow
def test_kept_sensors_are_paid_for_hold_their_poles_and_keep_their_capacities(place, tmp_path):
    poles = [("a", 5, 5, 30, 2), ("b", 6, 5, 5, 9), ("c", 30, 5, 5, 9), ("d", 30, 25, 5, 9)]
    problem = FIELD | {"spend": 75, "sensor": [{"name": "s", "cost": 10}]}
    problem["candidates"] = write_table(tmp_path / "c.csv", "id x y cost capacity", poles)
    demand = [(5, 6, 10), (30, 6, 4), (30, 24, 3)]
    problem["demand"] = write_table(tmp_path / "d.csv", "x y weight", demand)
    placed = place(problem, keep=pd.DataFrame({"candidate": ["a"], "type": ["s"]}))
    assert sorted(placed.sensors["candidate"]) == ["a", "b", "c"]
    assert (placed.cost, placed.score) == (70, pytest.approx(14 / 17))
    again = place(problem, keep=pd.DataFrame({"candidate": ["d"], "type": ["s"]}))
    changes = written(again, "changes.csv")[["sensor", "candidate", "change"]].to_numpy().tolist()
    assert changes == [["a", "a", "removed"], ["d", "d", "added"]]
    assert (again.files[0].parent / "earlier/placement-1.csv").is_file()
    with pytest.raises(wsnlab.InputError, match=r"kept sensors, which cost 40, .* spend = 60"):
        place(problem | {"spend": 60}, keep=placed.sensors.query("candidate == 'a'"), coverage=0.9)
    with pytest.raises(wsnlab.InputError, match="costs 40, and spend is 39"):
        place(problem | {"spend": 39}, keep=pd.DataFrame({"x": [5], "y": [5], "type": ["s"]}))


def test_a_kept_sensor_with_a_start_is_known_by_its_id(place, tmp_path):
    starts = write_table(tmp_path / "starts.csv", "id x y", [("a", 1, 1), ("b", 2, 2), ("c", 3, 3)])
    kept = pd.DataFrame({"sensor": ["b"], "x": [20.0], "y": [15.0]})
    placed = place(FIELD | {"mobile": starts}, keep=kept)
    assert_kept(placed, kept)
    assert placed.sensors[["sensor", "start_x"]].to_numpy().tolist() == [
        ["a", 1],
        ["b", 2],
        ["c", 3],
    ]
    with pytest.raises(wsnlab.InputError, match="needs the id of one of them"):
        place(FIELD | {"mobile": starts}, keep=[[20, 15]])


def test_with_none_left_to_place_nothing_is_searched(place, warnings):
    placed = place(FIELD | {"mobile": 1}, keep=[[1, 1]])
    assert placed.sensors[["x", "y"]].to_numpy().tolist() == [[1, 1]]
    assert "leave none to place" in warnings()[0] and "1 kept sensor" in account_of(placed)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"mobile": 1}, "has 2 sensors, and mobile is 1"),
        (
            {"mobile": 3, "pareto": {"coverage": [0, 1], "movement": [99, 0]}},
            "does not go with kept",
        ),
        ({"mobile": 3, "objective": {"coverage": 1, "movement": -0.1}}, "starting positions"),
        ({"kind": "barrier", "mobile": 9}, "plans all its sensors together"),
    ],
)
def test_what_cannot_be_kept_is_refused(place, keys, cause):
    with pytest.raises(wsnlab.InputError, match=cause):
        place(FIELD | keys, keep=[[1, 1], [9, 9]])


@pytest.mark.slow
def test_sensors_stay_in_a_volume_and_sites_in_a_choice(place, tmp_path):
    placed = place(FIELD | {"kind": "volume", "depth": 20, "mobile": 3}, keep=[[1, 2, 3]])
    assert len(placed.sensors) == 3 and placed.sensors.loc[0, ["x", "y", "z"]].tolist() == [1, 2, 3]
    pairs = [("a", 1), ("a", 2), ("b", 2), ("b", 3), ("b", 4), ("c", 5)]
    problem = {"kind": "selection", "table": write_table(tmp_path / "t.csv", "site point", pairs)}
    chosen = place(problem | {"choose": 2}, folder="table", keep=pd.DataFrame({"site": ["c"]}))
    assert chosen.sensors["site"].tolist() == ["b", "c"]


@pytest.fixture
def utility(tmp_path):
    """Two roofs, and a meter near each. Only the large type reaches a third meter, from "a"."""
    roofs = write_table(tmp_path / "c.csv", "id x y", [("a", 5, 5), ("b", 35, 25)])
    meters = write_table(tmp_path / "d.csv", "x y weight", [(5, 6, 1), (35, 24, 2), (15, 5, 4)])
    types = [
        {"name": "large", "cost": 30, "radius": 12},
        {"name": "small", "cost": 10, "radius": 3},
    ]
    return {"width": 40, "height": 30, "candidates": roofs, "demand": meters, "sensor": types}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("roof", "spend", "chosen", "weight", "cost"),
    [("a", 40, "large", 7, 40), ("b", 60, "small", 7, 40), ("a", 25, "small", 3, 20)],
)
def test_a_kept_row_with_no_type_gets_the_best_and_then_the_cheapest(
    place, utility, warnings, roof, spend, chosen, weight, cost
):
    kept = pd.DataFrame({"candidate": [roof], "type": [""], "radius": [12]})
    placed = place(utility | {"spend": spend}, keep=kept)
    assert placed.sensors.loc[0, ["candidate", "type"]].tolist() == [roof, chosen]
    assert (7 * placed.score, placed.cost) == (pytest.approx(weight), cost)
    assert f"{roof} as '{chosen}' did best" in account_of(placed)
    assert ("1 way gave no plan" in account_of(placed)) == (spend < 30)
    assert "its radius is replaced" in warnings()[0]
    assert ("out of range of every candidate" in warnings()[-1]) == (spend < 30)


@pytest.mark.slow
def test_with_time_for_one_choice_of_types_it_is_the_earlier_one_and_says_so(
    place, utility, warnings, monkeypatch
):
    problem, kept = utility | {"spend": 40}, pd.DataFrame({"candidate": ["b"]})
    first = place(problem)
    monkeypatch.setattr(Clock, "in_time", False)
    again = place(problem, keep=kept)
    assert again.score == first.score == 1
    assert "The time limit stopped the search after 1 of the 2 ways" in warnings()[0]
    assert "Of the 1 way tried, b as 'small' did best" in account_of(again)


@pytest.mark.slow
def test_a_coverage_that_no_choice_of_types_reaches_is_told_by_the_nearest(place, utility):
    problem = utility | {"spend": 30, "sensor": utility["sensor"][::-1]}
    with pytest.raises(wsnlab.InputError, match=r"None of the 2 .* a as 'large'.* found is 0\.714"):
        place(problem, keep=pd.DataFrame({"candidate": ["a"]}), coverage=1)


def test_each_choice_gets_a_part_of_the_time_and_ctrl_c_keeps_the_best(place, ctrl_c, monkeypatch):
    search, limits = _place._placement, []

    def interrupts_the_second(task, *arguments):
        limits.append(task.site.clock.search_limit)
        if len(limits) == 2:
            ctrl_c()
        return search(task, *arguments)

    monkeypatch.setattr(_place, "_placement", interrupts_the_second)
    types = [{"name": name, "count": 1, "radius": 2 + at} for at, name in enumerate("abc")]
    with pytest.raises(KeyboardInterrupt) as caught:
        place(FIELD | {"sensor": types}, 50, keep=[[9, 9]], time_limit=3000)
    assert limits == pytest.approx([1000, 1500], rel=0.2)
    assert "Ctrl-C stopped the search after 1 of the 3 ways" in account_of(caught.value.placement)


def test_a_type_that_cannot_be_tried_gets_a_warning_and_a_typo_its_own_error(place, warnings):
    types = [{"name": "dome", "count": 2}, {"name": "eye", "count": 1, "field_of_view": 90}]
    kept = pd.DataFrame({"x": [6, 20, 30], "y": 6, "type": ["", "dome", "eye"]})
    with pytest.raises(wsnlab.InputError, match=r"^positions, row 1: the study has no type 'dom'"):
        place(FIELD | {"sensor": types}, keep=kept.replace("dome", "dom"))
    place(FIELD | {"sensor": types}, 50, keep=kept[:2])
    assert "as 'eye'" in warnings()[-1] and "needs a `bearing`" in warnings()[-1]


def test_the_picture_rings_the_kept_sensors():
    scenario = scenario_of(FIELD | {"mobile": 2})
    placement, kept = np.array([[5.0, 5], [20, 9]]), np.array([False, True])
    (axes,) = maps.site_map(scenario, scenario.instance(1, 0), placement, kept=kept).axes
    (rings,) = (line for line in axes.lines if line.get_label() == "kept")
    assert rings.get_xydata().tolist() == [[20, 9]]


def test_missing_types_are_refused_if_none_fits_or_too_many_must_be_tried(place, utility):
    with pytest.raises(wsnlab.InputError, match=r"With a as 'large': .* costs 30, and spend is 9"):
        place(utility | {"spend": 9}, keep=pd.DataFrame({"candidate": ["a"]}))
    del utility["candidates"]
    with pytest.raises(wsnlab.InputError, match=r"7 rows have no type, .* more than 81 ways"):
        place(utility | {"spend": 900}, keep=[[x, 1] for x in range(7)])
    with pytest.raises(wsnlab.InputError, match=r"needs a column `type` .*: large, small"):
        wsnlab.score({"problem": utility | {"spend": 900}}, [[1, 1]])


def test_missing_types_keep_to_their_counts(place):
    types = [{"name": "small", "count": 2, "radius": 2}, {"name": "large", "count": 1}]
    kept = pd.DataFrame({"x": [0, 20, 40], "y": [0, 15, 30], "type": ["", "", "small"]})
    placed = place(FIELD | {"sensor": types}, keep=kept)
    assert placed.sensors["type"].tolist() == ["small", "large", "small"]
    assert "row 2 as 'large' did best. 2 ways gave no plan" in account_of(placed)
