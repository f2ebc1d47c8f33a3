"""The kind `selection`: its files, its scores and its proofs, against plain definitions."""

import itertools
import json
import logging
import math

import numpy as np
import pandas as pd
import pytest
from plain_selection import assigned

import wsnlab
from wsnlab import InputError
from wsnlab.planning import _writing, account_of
from wsnlab.platform.folders import export_results
from wsnlab.studies import loaded

PAIRS = "site,point,value\nA,p,1\nA,q,4\nB,q,2\nB,r,3\nC,r,9\n"


@pytest.fixture
def study(tmp_path):
    """Makes a study from keys, in which a text with a line end stands for a file that holds it."""

    def make(table=PAIRS, **keys):
        for key, value in (keys := {"table": table, **keys}).items():
            given = value if isinstance(value, dict) and "file" in value else {"file": value}
            if "\n" in str(given["file"]):
                (tmp_path / f"{key}.csv").write_text(given["file"], "utf-8")
                keys[key] = given | {"file": str(tmp_path / f"{key}.csv")}
        return wsnlab.Study(name="t", problem={"kind": "selection", **keys})

    return make


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("wsnlab"), "propagate", True)
    return lambda: [r.getMessage() for r in caplog.records if r.levelno == logging.WARNING]


def score(study, *sites):
    return wsnlab.score(study, pd.DataFrame({"site": list(sites)}))


def random_tables(seed):
    """The seed's remainder by 4 decides among cover, cheapest cover, capacities and impact."""
    rng, form = np.random.default_rng(seed), seed % 4
    values = np.where(rng.random((7, 10)) < 0.6, rng.integers(-3, 9, (7, 10)), np.nan)
    values[rng.integers(7, size=10), range(10)] = 1
    sites = pd.DataFrame({"id": list("ABCDEFG"), "cost": rng.choice([0, 1, 2.5, 4], 7)})
    sites["fixed"] = np.arange(7) < rng.integers(2)
    points = pd.DataFrame({"id": range(10), "weight": [1, *rng.integers(0, 5, 9)]})
    keys = {"spend": sites.cost[0] + rng.integers(2, 9).item()} if rng.random() < 0.6 else {}
    keys |= {"choose": int(rng.integers(2, 5))} if rng.random() < 0.6 else {}
    if form == 3:
        points["missed"] = rng.choice([np.nan, 5, 20], 10)
    else:
        keys["within"] = 5
    if form == 2:
        sites["capacity"] = rng.choice([np.nan, 2, 4.5], 7)
    elif form < 2 and rng.random() < 0.5:
        keys["degree"] = 2
    if form == 1 or (form == 2 and rng.random() < 0.5):
        keys["required"] = 0.3
    return values, sites, points, keys


def plain_score(values, sites, points, keys, chosen):
    """The score, or None if the choice is infeasible."""
    chosen = sorted({*chosen, *np.flatnonzero(sites.fixed)})
    cost, rows, weights = sites.cost[chosen].sum(), values[chosen], points.weight.to_numpy()
    if len(chosen) > keys.get("choose", 99) or cost > keys.get("spend", 99):
        return None
    if "within" not in keys:
        least = np.fmin.reduce(np.vstack([rows, points.missed]))
        return None if np.isnan(least).any() else weights @ least / weights.sum()
    covered = weights @ ((rows <= keys["within"]).sum(axis=0) >= keys.get("degree", 1))
    if "capacity" in sites:
        covered = assigned(
            rows <= keys["within"], weights, sites.capacity.fillna(np.inf)[chosen].values
        )
    if "required" in keys:
        return cost if covered / weights.sum() >= keys["required"] - 1e-9 else None
    return covered / weights.sum()


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 32))]
)
def test_scores_fitnesses_and_proofs_equal_enumeration(seed, study, tmp_path, monkeypatch):
    monkeypatch.setattr(_writing, "greedy_curve", lambda *_: None)
    case = values, sites, points, keys = random_tables(seed)
    pairs = "".join(f"{sites.id[s]},{p},{values[s, p]}\n" for s, p in np.argwhere(values == values))
    files = {"sites": sites.to_csv(index=False), "points": points.to_csv(index=False)}
    posed = study(f"site,point,value\n{pairs}", **files, **keys)
    sign = -1 if "required" in keys or "within" not in keys else 1
    every = [np.array(bits) for bits in itertools.product((0.0, 1.0), repeat=7)]
    scores = [plain_score(*case, np.flatnonzero(bits)) for bits in every]
    feasible = [sign * found for found in scores if found is not None]
    if not feasible:
        with pytest.raises(InputError, match=r"no plan can|cannot be reached"):
            wsnlab.place(posed, results=tmp_path, progress=False)
        return
    problem = wsnlab.problem(posed)
    for at in np.random.default_rng(0).permutation(len(every)):
        fitness = problem.evaluate(every[at])
        if scores[at] is None:
            assert fitness < -1e100
        else:
            assert sign * fitness == pytest.approx(scores[at], abs=1e-9)
    placed = wsnlab.place(posed, results=tmp_path, progress=False)
    assert sign * placed.score == pytest.approx(max(feasible), abs=1e-9)
    assert "proven best" in account_of(placed).replace("not proven", "") or placed.score == 1
    assert wsnlab.score(posed, placed.files[0]) == placed.score
    assert placed.cost == pytest.approx(placed.sensors["cost"].sum())
    assert placed.cost <= keys.get("spend", math.inf)


@pytest.mark.parametrize(
    "table",
    [
        PAIRS.replace(",", ";").replace(";1\n", ";1,0\n"),
        "\ufeff" + PAIRS.replace(",", "\t").replace("\n", "\r\n"),
        PAIRS.replace(",", "  "),
        "Distances, by road\n# made by a router\n" + PAIRS.replace("B,q", "\n# more\nB,q"),
        PAIRS.replace("A", '"A"')
        .replace(",q", ", q ")
        .replace("site,point,value", "Site,POINT,Value (m)"),
        PAIRS + "A,p,1.0\nC,p,\nC,q,inf\n",
        {"file": PAIRS.replace("site,point,value", "a,b,c"), "columns": ["a", "b", "c"]},
        {"file": PAIRS.replace("site,point,value\n", ""), "columns": [1, 2, 3]},
        {"file": PAIRS.replace("site,point,value", "a,b,c"), "columns": [1, 2, 3]},
        {
            "file": PAIRS.replace("\n", ",1\n").replace("value,1", "value,day") + "A,r,0,2\n",
            "where": {"day": 1},
        },
    ],
)
def test_the_same_table_in_other_forms(table, study):
    assert score(study(table), "A", "B") == 2


def test_workbooks_and_gis_attributes_are_tables_too(study, tmp_path):
    frame = pd.DataFrame(
        [row.split(",") for row in PAIRS.split()[1:]], columns=["site", "point", "value"]
    )
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="Notes", index=False)
        frame.astype({"value": float}).to_excel(book, sheet_name="Pairs", index=False)
    point = {"type": "Point", "coordinates": [0, 0]}
    features = [
        {"type": "Feature", "geometry": point, "properties": {"id": name, "weight": weight}}
        for name, weight in zip("pqr", (2.5, 0, 7.5), strict=True)
    ]
    (tmp_path / "p.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    assert score(study(tmp_path / "all.xlsx", points=tmp_path / "p.geojson"), "A", "B") == 2.5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sites": "id\nA\nB\n"}, r"table.csv, line 6: the site 'C' is not in .*sites.csv"),
        ({"points": "id\np\nQ\nr\n"}, r"line 3: the point 'q' is not in .*points.csv"),
        ({"sites": "id,cost\nA,1\nB,-2\nC,1\n"}, "line 3: the cost is -2, and cannot be negative"),
        ({"sites": "id,cost\nA,1\nB,\nC,1\n"}, "line 3: the cost is blank"),
        (
            {"sites": "id,cost\nA,1\nB,2\nC,1\nA,3\n"},
            "line 5: 'A' came before, at 2, with another cost",
        ),
        (
            {"sites": "id,fixed\nA,1\nB,perhaps\nC,\n"},
            "line 3: fixed is 'perhaps', not true or false",
        ),
        (
            {"sites": "id,cost,fixed\nA,$7,yes\nB,1,\nC,1,no\n", "spend": 5},
            "spend: is 5, but the fixed sites alone cost 7",
        ),
        (
            {"sites": "id,fixed\nA,1\nB,1\nC,0\n", "choose": 1},
            "choose: is 1, but 2 sites are fixed",
        ),
        ({"within": 2, "required": 0.9}, "0.9 cannot be reached: .* only 0.6667.*the point 'r'"),
        (
            {"within": 4, "required": 1, "choose": 1},
            "no plan can reach a coverage of 1 within choose = 1",
        ),
        ({"choose": 1}, "no plan can reach every point that has no value for `missed`"),
        ({"points": "id\np\nq\nr\ns\n"}, "no site reaches the point 's'"),
        ({"required": 0.5}, "required: needs within"),
        ({"table": "site,point\nA,p\n", "within": 1}, "within: needs a column of values"),
        (
            {"within": 4, "degree": 2, "sites": "id,capacity\nA,1\nB,1\nC,1\n"},
            "degree: does not go with",
        ),
        ({"table": PAIRS + "A,p,2\n"}, "line 7: this pair came before, at 2, with another value"),
        ({"table": PAIRS + "A,r,2,5\n"}, "line 7: found more than the 3 values"),
        ({"table": PAIRS + "A,r,2,5,1\n"}, "line 7: found more than the 3 values"),
        ({"table": PAIRS + "A,r,far\n"}, "line 7: value is 'far', not a number"),
        ({"table": PAIRS + "A,,2\n"}, "line 7: the point is blank"),
        ({"table": PAIRS + 'A,"r,2\n'}, "a quote is never closed"),
        ({"table": "from,to\nA,p\n"}, "has no column `site`. Its columns are 'from', 'to'"),
        ({"table": "site,point\n"}, "has no pairs"),
        ({"table": "absent.csv"}, "there is no file"),
        ({"radius": 5}, "radius: means nothing for kind = 'selection'"),
    ],
)
def test_bad_input_gets_a_clear_error(keys, message, study, tmp_path):
    with pytest.raises(InputError, match=message):
        wsnlab.place(study(**keys), results=tmp_path, progress=False)


def test_numbers_that_are_not_used_get_a_warning_which_its_advice_ends(study, warnings):
    sites = "id,rent\nA,5\nB,6\nC,1\n"
    score(study(sites={"file": sites, "columns": {"cost": False}}, choose=2), "A", "B")
    assert not warnings()
    score(study(sites=sites, choose=1), "A", "B")
    assert "every site costs 1, and 'rent' is not used" in warnings()[0]
    assert "infeasible" in warnings()[1]
    with pytest.raises(InputError, match="the site 'D' is not in the study's sites"):
        score(study(), "D")


def test_a_coverage_asks_for_the_cheapest_choice_and_names_stay_text(study, tmp_path):
    table = PAIRS.replace("A", "=1+1").replace("B", "007")
    posed = study(table, within=9, sites="id,cost\n=1+1,2\n007,5\nC,1\n")
    placed = wsnlab.place(posed, coverage=1, results=tmp_path, progress=False)
    assert (placed.score, placed.cost) == (1, 3)
    tables = ["placement.csv", "sensors.csv", "demand.csv", "bill.csv"]
    assert [file.name for file in placed.files] == [*tables, "spending.png"]
    assert placed.files[0].read_text() == "site,cost\n'=1+1,2.0\nC,1.0\n"
    assert placed.files[3].read_text() == "item,count,cost\n'=1+1,1,2.0\nC,1,1.0\n"
    assert wsnlab.score(posed, placed.files[0]) == 1


@pytest.mark.slow
def test_it_runs_and_tunes_and_is_stored_whole(tmp_path):
    options = {"results": tmp_path, "workers": 0, "tracking": False, "progress": False}
    names = ["greedy", "cover-search", "exact-cover", "ga", "binary-pso"]
    changes = {
        "runs": 2,
        "budget": {"evaluations": 3000},
        "algorithm": [{"name": n} for n in names],
    }
    study = loaded("cheapest-cover").replace(**changes)
    result = wsnlab.run(study, **options)
    costs = result.runs.groupby("algorithm")["score"].mean()
    assert costs["exact-cover"] <= costs["cover-search"] < costs["greedy"]
    assert (result.runs.query("algorithm in @names[:3]")["coverage"] == 1).all()
    assert set(pd.read_csv(export_results(result.folder, "solutions", None))["variable"]) == {
        "chosen"
    }
    tuning = {"algorithm": [{"name": "cover-search"}], "tune": {"trials": 40}, "name": "tuned"}
    assert wsnlab.tune(study.replace(**tuning), **options).folder.is_dir()
