"""Candidates have their own radius and mast, in the score, in the search and in its proofs."""

import itertools

import numpy as np
import pandas as pd
import pytest

import wsnlab
from wsnlab._errors import InputError
from wsnlab.coverage.bound import upper_bound
from wsnlab.problems._grid.bounds import bound_of
from wsnlab.search import instance_of

NO_SENSORS = np.empty((0, 2))
SETTINGS = {
    "binary": {},
    "soft": {"model": "probabilistic", "uncertainty": 2, "threshold": 0.4},
    "terrain": {"kind": "terrain", "roughness": 2, "correlation": 4},
    "links": {"kind": "terrain", "roughness": 2, "link": 30, "link_sight": True, "sink": [20, 15]},
}


@pytest.fixture(params=SETTINGS)
def site(request, tmp_path):
    """A problem and its candidates, two of which are on one spot, and some of which have blanks."""
    rng, keys = np.random.default_rng(3), SETTINGS[request.param]
    poles = pd.DataFrame(
        rng.uniform((0, 0, 4, 0), (40, 30, 16, 9), (7, 4)), columns=["x", "y", "radius", "mast"]
    )
    poles.loc[1, ["x", "y"]], poles.loc[2, "radius"], poles.loc[3, "mast"] = (
        poles.loc[0, ["x", "y"]],
        np.nan,
        np.nan,
    )
    poles = poles if "kind" in keys else poles.drop(columns="mast")
    poles.to_csv(tmp_path / "poles.csv", index=False)
    return {"width": 40, "height": 30, "radius": 6, "mobile": 2} | keys, poles


def as_static(problem, rows, folder):
    """The score of those rows as static sensors, whose traits reach it by another way."""
    rows.to_csv(folder / "static.csv", index=False)
    return wsnlab.score({"problem": problem | {"static": str(folder / "static.csv")}}, NO_SENSORS)


@pytest.mark.slow
def test_place_finds_the_best_choice(site, tmp_path, no_picture):
    problem, poles = site
    pairs = itertools.combinations(range(len(poles)), 2)
    best = max(as_static(problem, poles.loc[list(pair)], tmp_path) for pair in pairs)
    study = {"problem": problem | {"candidates": str(tmp_path / "poles.csv")}}
    placed = wsnlab.place(
        study | {"budget": {"evaluations": 3000}}, results=tmp_path, progress=False
    )
    assert placed.score == best == wsnlab.score(study, placed.files[0])
    assert as_static(problem, placed.sensors, tmp_path) == pytest.approx(best, abs=0.002)


@pytest.mark.slow
def test_the_kernel_and_the_bound_agree_with_the_score(site, tmp_path):
    problem, _ = site
    study = wsnlab.Study(problem=problem | {"candidates": str(tmp_path / "poles.csv")})
    search = wsnlab.problem(study)
    candidates = [np.ravel(pair) for pair in itertools.permutations(search.candidates, 2)]
    scores = [wsnlab.score(study, candidate) for candidate in candidates[::3]]
    assert [search.evaluate(x) for x in candidates[::3]] == pytest.approx(scores, abs=0.002)
    instance = instance_of(search)
    assert max(search.evaluate(x) for x in candidates) <= bound_of(instance).value + 0.002
    assert max(scores) <= upper_bound(instance)


def test_rows_on_one_spot_take_its_candidates_in_turn_or_by_name(tmp_path):
    (file := tmp_path / "poles.csv").write_text("id,x,y,radius\nshort,20,15,3\nlong,20,15,9")
    study = {
        "problem": {"width": 40, "height": 30, "radius": 6, "mobile": 2, "candidates": str(file)}
    }
    short, both = (wsnlab.score(study, [[20, 15]] * count) for count in (1, 2))
    assert (
        short
        < both
        == wsnlab.score(study, pd.DataFrame({"x": [20], "y": [15], "candidate": ["long"]}))
    )
    with pytest.raises(InputError, match="radius = false"):
        wsnlab.score({"problem": study["problem"] | {"scoring": "exact"}}, [[20, 15]])
