"""`place` on candidates, where points differ in degree or count by their mean detection."""

import itertools

import numpy as np
import plain
import pytest
from cases import write_table
from contract import scenario_of

import wsnlab

MEAN = {"model": "elfes", "uncertainty": 4, "threshold": "mean"}


@pytest.mark.slow
@pytest.mark.parametrize("model", [{}, MEAN], ids=["degrees", "mean"])
@pytest.mark.parametrize("seed", range(2))
def test_the_choice_is_the_best_of_all_and_the_bound_holds(model, seed, tmp_path):
    rng = np.random.default_rng(seed)
    sites, points, degrees = (
        rng.random((9, 2)) * 30,
        rng.random((30, 2)) * 30,
        rng.integers(1, 4, 30),
    )
    case = {"demand": np.column_stack([points, np.ones(30)])}
    if not model:
        case["degrees"] = degrees
    rows = np.column_stack([points, np.ones(30) if model else degrees])
    case["keys"] = keys = model | {
        "width": 30,
        "height": 30,
        "mobile": 3,
        "radius": 11,
        "crs": "local",
    }
    keys["demand"] = write_table(tmp_path / "d.csv", "x y degree", rows)
    keys["candidates"] = write_table(tmp_path / "c.csv", "x y", sites)
    sensors = [{"x": x, "y": y, "radius": 11, "mast": 0, "view": None} for x, y in sites]
    choices = map(list, itertools.combinations(sensors, 3))
    best = max(plain.measures(case, [], chosen)[0]["coverage"] for chosen in choices)

    placed = wsnlab.place({"problem": keys}, results=tmp_path, workers=0, progress=False)
    assert placed.score == pytest.approx(best)
    scenario = scenario_of(keys)
    assert scenario.kind.bound(scenario.instance(1, 0)).value >= best - 1e-9
