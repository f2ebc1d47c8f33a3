"""Random demand and candidates, `travel`, and what a measure may read of the scene."""

import numba
import numpy as np
import pytest
from cases import write_table
from contract import scenario_of

import wsnlab
from wsnlab.algorithms import find
from wsnlab.search import Budget

FIELD = {"width": 40, "height": 30, "mobile": 5, "radius": 6}


def test_random_points_differ_between_runs_and_repeat_within_one():
    scenario = scenario_of(FIELD | {"demand": 40, "candidates": 25})
    first, again, second = (scenario.instance(1, run).scene for run in (0, 0, 1))
    for name, count in ("demand", 40), ("candidates", 25):
        assert len(getattr(first, name)) == count
        assert np.array_equal(getattr(first, name), getattr(again, name))
        assert not np.array_equal(getattr(first, name), getattr(second, name))


@pytest.mark.parametrize("name", ["abc", "hole-annealing"])
def test_with_no_travel_cameras_only_turn(name):
    instance = scenario_of(FIELD | {"travel": 0, "field_of_view": 90}).instance(1, 0)
    outcome = find(name).search(instance, {}, Budget(500), 0, 0)
    assert np.array_equal(outcome.placement[:, :2], instance.scene.start[:, :2])
    assert outcome.score > outcome.curve.best[0]


@pytest.mark.parametrize("compiler", [lambda function: function, numba.njit], ids=["plain", "njit"])
def test_a_measure_reads_the_links_and_the_rest_of_the_scene(compiler, tmp_path):
    @wsnlab.measure("probe")
    @compiler
    def probe(positions, scene):
        read = scene.link, scene.sinks[0, 1], len(scene.demand), scene.radii[4], scene.walls[0, 0]
        return len(scene.links(positions)) if read == (10.0, 3.0, 7, 6.0, 20.0) else -1

    walls = write_table(tmp_path / "w.csv", "x1 y1 x2 y2", [(20, 0, 20, 30)])
    keys = FIELD | {"link": 10, "link_sight": True, "sink": [2, 3], "demand": 7, "walls": walls}
    instance = scenario_of(keys | {"objective": {"probe": 1}}).instance(1, 0)
    # The wall parts the third from the fourth, and the fifth is too far from all.
    placement = np.array([(2.5, 5.5), (9.5, 5.5), (17.5, 5.5), (22.5, 5.5), (37.5, 25.5)])
    assert instance.score(placement) == 2
    assert instance.evaluator(Budget(1), 0).evaluate(placement.ravel()) == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"connectivity": 2, "link": 9}, "connectivity: means nothing for a problem without sink"),
        ({"threshold": "mean"}, "threshold: means nothing"),
        ({"model": "elfes", "uncertainty": 2, "threshold": "average"}, 'or "mean"'),
        ({"model": "elfes", "threshold": 0.5}, "uncertainty: is missing"),
        ({"travel": -1}, "travel"),
    ],
)
def test_what_means_nothing_is_refused(keys, message):
    with pytest.raises(wsnlab.InputError, match=message):
        scenario_of(FIELD | keys)


@pytest.mark.parametrize(
    ("degrees", "message"), [((1, 2.5), r"d\.csv, line 3.*whole number"), ((6, 9), "all 5 sensors")]
)
def test_a_bad_column_of_degrees_is_refused(degrees, message, tmp_path):
    rows = [(5, 5, degrees[0]), (9, 9, degrees[1])]
    with pytest.raises(wsnlab.InputError, match=message):
        scenario_of(FIELD | {"demand": write_table(tmp_path / "d.csv", "x y degree", rows)})
