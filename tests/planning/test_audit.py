"""`audit`, and the tables of sensors, links and demand, against a plain scorer."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import plain
import plain_radio
import pytest
from cases import random_case, random_hata_case, random_radio_case, standing, write_table
from reviewing import written

import wsnlab
from wsnlab.planning import account_of

pytestmark = pytest.mark.usefixtures("no_picture")


@pytest.fixture
def audit(tmp_path):
    def audit(problem, file=None):
        return wsnlab.audit({"problem": problem}, file, results=tmp_path / "out", progress=False)

    return audit


def plain_score(case, static, mobile):
    """The study's score, and the sensors that count."""
    if not static + mobile:
        return 0.0, []
    found, counting = plain.measures(case, static, mobile)
    weights = case["keys"].get("objective", {"coverage": 1})
    return sum(weight * found[name] for name, weight in weights.items()), counting


def check_against_brute_force(case, sensors, static, mobile):
    whole, counting = plain_score(case, static, mobile)

    def without(gone):
        return ([s for s in group if all(s is not g for g in gone)] for group in (static, mobile))

    for row, sensor in zip(sensors.itertuples(), static + mobile, strict=True):
        score, still = plain_score(case, *without([sensor]))
        assert row.loss == pytest.approx(whole - score, abs=1e-9)
        if "link" in case["keys"]:
            stopped = [s for s in counting if s is not sensor and all(s is not t for t in still)]
            assert row.cuts_off == len(stopped)
    new = sensors[len(static) :]
    assert sorted(new["order"]) == list(range(1, len(mobile) + 1))
    for row in new.itertuples():
        later = [s for s, order in zip(mobile, new["order"], strict=True) if order > row.order]
        assert row.cumulative == pytest.approx(plain_score(case, *without(later))[0], abs=1e-9)
    if "sinks" in case:
        nodes = counting + case["sinks"]
        depths, _ = plain.hops(case, nodes, range(len(counting), len(nodes)))
        by_sensor = {id(nodes[node]): depth for node, depth in depths.items()}
        expected = [by_sensor.get(id(sensor), math.nan) for sensor in static + mobile]
        assert sensors["hops"].tolist() == pytest.approx(expected, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "seed"),
    [
        *((random_case, n) for n in range(24)),
        *((random_radio_case, n) for n in range(6)),
        (random_hata_case, 10),
    ],
)
def test_every_figure_on_a_random_site_equals_brute_force(audit, tmp_path, make, seed):
    case = make(seed, tmp_path)
    case["keys"].pop("travel", None)
    problem = wsnlab.problem({"problem": case["keys"]})
    placement = problem._instance.placement(problem.starts(1)[0])
    sensors = written(audit(case["keys"], placement), "sensors.csv")
    check_against_brute_force(case, sensors, case["static"], standing(case, placement))


@pytest.mark.parametrize("seed", range(8))
def test_a_random_network_of_static_sensors_equals_brute_force(audit, tmp_path, seed):
    rng = np.random.default_rng(seed)
    xy, demand = rng.uniform(0, 30, (22, 2)), np.c_[rng.uniform(0, 30, (40, 2)), np.ones(40)]
    rows = [(f"mote {n}", x, y) for n, (x, y) in enumerate(xy)]
    keys = {"width": 30, "height": 30, "radius": 4, "link": 7.5, "crs": "local"}
    keys["static"] = write_table(tmp_path / "motes.csv", "name x y", rows)
    keys["demand"] = write_table(tmp_path / "demand.csv", "x y weight", demand)
    case = {"keys": keys, "demand": demand}
    if seed % 4:
        sinks = xy[: 1 + seed % 2] + 1e-3
        keys |= {"sink": sinks.tolist(), "connectivity": 2 if seed % 4 == 3 else 1}
        case["sinks"] = [{"x": x, "y": y, "mast": 0} for x, y in sinks]
    static = [{"x": x, "y": y, "radius": 4, "mast": 0, "view": None} for x, y in xy]
    audited = audit(keys)
    sensors = written(audited, "sensors.csv")
    check_against_brute_force(case, sensors, static, [])
    for row in sensors[sensors["cuts_off"] > 0].itertuples():
        assert f"{row.id} (cuts off {row.cuts_off})" in account_of(audited)

    links, place = written(audited, "links.csv"), dict(zip(sensors["id"], xy, strict=True))
    counting = sensors["id"][sensors["counts"]]
    among = itertools.combinations(counting, 2)
    between = links[links["to"].isin(counting)]
    assert set(map(frozenset, zip(between["from"], between["to"], strict=True))) == {
        frozenset((a, b)) for a, b in among if math.dist(place[a], place[b]) <= 7.5
    }
    routes = links[links["route"]].set_index("from")["to"]
    assert routes.to_dict() == sensors.set_index("id")["parent"].dropna().to_dict()

    served = written(audited, "demand.csv")
    assert served["covered"].mean() == pytest.approx(audited.score)
    for row, point in zip(served.itertuples(), demand, strict=True):
        gap, nearest = min((math.dist(place[name], point[:2]), name) for name in counting)
        assert (row.covered, row.by if row.covered else None) in ((True, nearest), (False, None))
        assert row.covered == (gap <= 4)


@pytest.fixture
def street(tmp_path):
    """Three poles in a row from a gateway, and addresses, of which one has no weight."""
    files = {
        "candidates": ("id x y", [("P1", 10, 5), ("P2", 19.95, 5), ("P3", 28, 5), ("P4", 28, 12)]),
        "sink": ("name x y", [("Town hall", 2, 5)]),
        "demand": (
            "address x y weight",
            [("=1 Lane", 10, 6, 1), ("2 Lane", 29, 5, 9), ("3 Lane", 38, 18, 2), ("Shed", 9, 5, 0)],
        ),
    }
    keys = {key: write_table(tmp_path / f"{key}.csv", *table) for key, table in files.items()}
    return keys | {"width": 40, "height": 20, "radius": 3, "link": 10, "mobile": 3}


def test_results_have_the_users_names_and_a_relay_is_bought_first(street, tmp_path, warnings):
    placed = wsnlab.place({"problem": street}, results=tmp_path, progress=False)
    sensors = written(placed, "sensors.csv").sort_values("order")
    assert sensors[["id", "parent", "cuts_off"]].to_numpy().tolist() == [
        ["P1", "Town hall", 2],
        ["P2", "P1", 1],
        ["P3", "P2", 0],
    ]
    assert sensors["cumulative"].tolist() == pytest.approx([1 / 12, 1 / 12, 10 / 12])
    demand = written(placed, "demand.csv").fillna("")
    assert demand[["id", "weight", "covered", "by"]].to_numpy().tolist() == [
        ["'=1 Lane", 1, True, "P1"],
        ["2 Lane", 9, True, "P3"],
        ["3 Lane", 2, False, ""],
        ["Shed", 0, True, "P1"],
    ]
    (gap,) = json.loads((placed.files[0].parent / "gaps.geojson").read_text())["features"]
    assert gap["properties"]["id"] == "3 Lane"
    assert any("from P2 to P1 is within 1% of its limit" in text for text in warnings())
    assert (
        wsnlab.score({"problem": street}, placed.files[0].with_name("sensors.csv")) == placed.score
    )


def test_a_link_with_room_to_spare_gets_no_warning(audit, street, warnings):
    audit(street | {"link": 10.1}, [[10, 5], [19.95, 5]])
    assert warnings() == []


@pytest.mark.parametrize("in_place", [False, True])
def test_an_edit_is_described_and_the_earlier_plan_is_kept(audit, tmp_path, in_place):
    problem = {"width": 40, "height": 30, "radius": 6, "field_of_view": 90, "mobile": 4}
    rows = [("gate", 5, 5, 0), ("yard", 20, 5, 0), ("shed", 30, 5, 0), ("dock", 9, 20, 0)]
    first = audit(problem, write_table(tmp_path / "plan.csv", "name x y bearing", rows))
    original = first.files[0].read_bytes()
    rows = [("dock", 9, 20, 0), ("gate", 8, 9, 0), ("yard", 20, 5, 90), ("roof", 30, 29, 0)]
    path = first.files[0] if in_place else tmp_path / "edited.csv"
    edited = audit(problem, write_table(path, "name x y bearing", rows))
    assert written(edited, "changes.csv").fillna("").to_numpy().tolist() == [
        ["shed", "removed", ""],
        ["gate", "moved", "5 m"],
        ["yard", "altered", "bearing from 0 to 90"],
        ["roof", "added", ""],
    ]
    assert f"from {first.true_score:.4f} to {edited.true_score:.4f}" in account_of(edited)
    earlier = first.files[0].parent / "earlier"
    assert (earlier / "placement-1.csv").read_bytes() == original
    assert (earlier / "edited-1.csv").exists() == in_place
    assert "Nothing has changed" in account_of(audit(problem, edited.files[0]))


def test_a_sensor_on_forbidden_ground_is_audited_with_a_warning(audit, warnings):
    problem = {"width": 40, "height": 30, "radius": 6, "obstacle": [{"x": 9, "y": 9, "radius": 2}]}
    assert len(audit(problem, [[9, 9], [30, 9]]).sensors) == 2
    assert "It was taken as it stands" in warnings()[0]
    with pytest.raises(wsnlab.InputError, match="no static sensors"):
        audit(problem)


def test_new_sensors_never_take_a_static_ones_name(audit, tmp_path):
    static = write_table(tmp_path / "motes.csv", "id x y", [(1, 5, 5), (2, 9, 5), (2, 13, 5)])
    audited = audit({"width": 40, "height": 30, "radius": 3, "static": static}, [[20, 5], [30, 5]])
    assert written(audited, "sensors.csv")["id"].tolist() == [
        "1",
        "2 (2)",
        "2 (3)",
        "New 1",
        "New 2",
    ]


def test_under_capacities_a_loss_is_what_the_others_cannot_take_over(audit, tmp_path):
    problem = {"width": 20, "height": 10, "radius": 6, "mobile": 2}
    poles = [("a", 5, 5, 4), ("b", 9, 5, 3)]
    problem["candidates"] = write_table(tmp_path / "c.csv", "id x y capacity", poles)
    problem["demand"] = write_table(tmp_path / "d.csv", "x y weight", [(7, 5, 5), (14, 5, 5)])
    audited = audit(problem, [[5, 5], [9, 5]])
    assert written(audited, "sensors.csv")["loss"].tolist() == pytest.approx([0.4, 0.3])
    demand = written(audited, "demand.csv")
    assert demand["covered"] @ demand["weight"] == pytest.approx(7) == 10 * audited.score


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        {"kind": "volume", "depth": 10, "mobile": 5, "static": 3, "link": 14, "sink": [9, 9, 0]},
        {"kind": "volume", "depth": 10, "mobile": 5, "demand": 30},
        {"kind": "targets", "mobile": 14, "targets": 3, "link": 12, "sink": [9, 9]},
        {"kind": "barrier", "mobile": 6},
        {"kind": "schedule", "static": 30, "targets": 2, "radius": 15},
    ],
    ids=lambda problem: problem["kind"],
)
def test_every_kind_audits_what_it_has_placed(audit, tmp_path, problem):
    problem = {"width": 30, "height": 20, "radius": 5} | problem
    study = {"problem": problem, "budget": {"evaluations": 3000}}
    placed = wsnlab.place(study, results=tmp_path / "out", progress=False)
    sensors = written(placed, "sensors.csv")
    audited = audit(problem, placed.files[0])
    assert audited.score == pytest.approx(placed.score)
    pd.testing.assert_frame_equal(written(audited, "sensors.csv"), sensors)
    if problem["kind"] == "volume":
        rest = wsnlab.score(study, placed.sensors[:-1])
        assert sensors["loss"].iloc[-1] == pytest.approx(placed.score - rest)


def test_a_choice_from_a_table_is_audited(audit, tmp_path):
    pairs = [("a", 1), ("a", 2), ("b", 2), ("b", 3), ("b", 4), ("c", 5)]
    problem = {"kind": "selection", "table": write_table(tmp_path / "t.csv", "site point", pairs)}
    audited = audit(problem | {"choose": 2}, pd.DataFrame({"site": ["a", "b"]}))
    assert written(audited, "sensors.csv").round(9).to_numpy().tolist() == [
        ["a", 0.2, 2, 0.8],
        ["b", 0.4, 1, 0.6],
    ]
    assert written(audited, "demand.csv")["by"].fillna("").tolist() == ["a", "a", "b", "b", ""]


@pytest.fixture
def roofs(tmp_path):
    (tmp_path / "roofs.csv").write_text("Site,x,y\nOld mill,10,10\nTown hall,60,10\n")
    types = [{"name": "small", "cost": 3, "radius": 5}, {"name": "big", "cost": 8, "radius": 9}]
    field = {"width": 70, "height": 20, "candidates": str(tmp_path / "roofs.csv")}
    return field | {"spend": 10, "sensor": types}


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("10,10,small,9,1", "its radius of 9 was used, though the type 'small' has 5"),
        ("10,10,small,5,2", "names the candidate '2', but its position is at '1'"),
        ("10,10,big,9,1\n60,10,small,5,2", "plan.csv costs 11, and spend is 10."),
        ("10,10,small,,1", None),
    ],
)
def test_a_half_edited_plan_gets_a_warning(audit, roofs, tmp_path, caplog, rows, warning):
    (tmp_path / "plan.csv").write_text(f"x,y,type,radius,candidate\n{rows}\n")
    audited = audit(roofs, tmp_path / "plan.csv")
    warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert [warning in message for message in warnings] == ([True] if warning else [])
    assert written(audited, "sensors.csv")["id"][0] == "Old mill"


def test_a_row_for_a_candidate_that_was_struck_out_is_refused(audit, roofs):
    row = pd.DataFrame({"x": [30], "y": [10], "type": ["small"], "candidate": ["Library"]})
    with pytest.raises(wsnlab.InputError, match="row 0: the study has no candidate 'Library'"):
        audit(roofs, row)


def test_a_plan_is_kept_and_compared_though_one_of_its_candidates_was_struck_out(audit, tmp_path):
    rows = [("School", 10, 10), ("Mill", 60, 10)]
    problem = {"width": 70, "height": 20, "radius": 5}
    problem["candidates"] = write_table(tmp_path / "roofs.csv", "id x y", rows)
    table = audit(problem, pd.DataFrame({"candidate": ["School", "Mill"]})).files[0]
    write_table(tmp_path / "roofs.csv", "id x y", rows[:1])
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:2]))
    assert "placement: Mill removed (no longer a candidate)." in account_of(audit(problem, table))
    kept = pd.read_csv(table.parent / "earlier/placement-1.csv")
    assert kept["candidate"].tolist() == ["School", "Mill"]


def test_a_struck_out_candidate_is_noticed_though_another_takes_its_number(audit, tmp_path):
    rows = [(10, 10), (35, 10), (60, 10)]
    problem = {"width": 70, "height": 20, "radius": 5}
    problem["candidates"] = write_table(tmp_path / "roofs.csv", "x y", rows)
    audit(problem, rows[:2])
    write_table(tmp_path / "roofs.csv", "x y", rows[1:])
    account = account_of(audit(problem, rows[1:2]))
    assert account.endswith("placement: sensor 1 removed (no longer a candidate).")


def test_score_says_that_a_rows_candidate_was_struck_out(roofs, warnings):
    row = pd.DataFrame({"x": [30], "y": [10], "type": ["small"], "candidate": ["Library"]})
    wsnlab.score({"problem": roofs}, row)
    assert "no candidate 'Library', so this sensor goes to the nearest" in warnings()[0]


def test_changes_on_candidates_are_told_by_the_candidates_names(audit, roofs):
    first = audit(roofs, pd.DataFrame({"candidate": ["1"], "type": ["small"]}))
    with first.files[0].open("a") as file:
        file.write(",,,,small,,2\n")
    edited = audit(roofs, first.files[0])
    assert edited.sensors["sensor"].tolist() == [1, 2]
    (change,) = written(edited, "changes.csv").itertuples()
    assert f"sensor 2 at {change.candidate} added (type small)" in account_of(edited)
    assert change.candidate == written(edited, "sensors.csv")["id"][1]


def test_each_point_has_the_margin_of_its_strongest_gateway(audit, tmp_path):
    radio = {"frequency": 868, "power": 14, "sensitivity": -120, "model": "hata-urban"}
    meters = np.random.default_rng(0).uniform(0, 6000, (30, 2))
    problem = {"width": 6000, "height": 6000, "cell": 200, "target_height": 1.5, "radio": radio}
    problem["demand"] = write_table(tmp_path / "meters.csv", "x y", meters)
    problem["sensor"] = [{"name": str(mast), "count": 1, "mast": mast} for mast in (30, 60)]
    gateways = {30: (1100, 1100), 60: (4100, 4100)}
    rows = pd.DataFrame([(*xy, mast) for mast, xy in gateways.items()], columns=["x", "y", "type"])
    demand = written(audit(problem, rows), "demand.csv")
    expected = [
        max(
            plain_radio.margin({"keys": {}}, radio, (xy, meter), (mast, 1.5), None, None)
            for mast, xy in gateways.items()
        )
        for meter in meters
    ]
    assert demand["margin"].tolist() == pytest.approx(expected)
    assert demand["covered"].tolist() == [margin >= 0 for margin in expected]
    assert 0 < demand["covered"].sum() < len(meters)


def test_degrees_come_back_as_they_were_written(tmp_path, no_picture):
    lonlat = [(5.02, 52.055), (5.03, 52.055), (5.02, 52.06), (5.03, 52.06)]
    roofs = write_table(tmp_path / "roofs.csv", "lon lat", lonlat)
    study = {"problem": {"candidates": roofs, "demand": roofs, "radius": 5}}
    audited = wsnlab.audit(study, roofs, results=tmp_path, progress=False)
    assert list(audited.sensors[["lon", "lat"]].itertuples(index=False, name=None)) == lonlat


def test_a_site_with_walls_that_is_judged_at_corners_has_a_map(audit, tmp_path):
    walls = write_table(tmp_path / "walls.csv", "x1 y1 x2 y2", [(10.5, 0, 10.5, 10)])
    keys = {"width": 20, "height": 10, "radius": 30, "sample": "corners", "crs": "local"}
    audited = audit(keys | {"walls": walls}, [[5, 5]])
    assert audited.score == pytest.approx(11 / 21)
    assert "gaps.geojson" in [path.name for path in audited.files]
