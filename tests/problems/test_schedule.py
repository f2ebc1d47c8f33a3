"""The `schedule` kind: against a plain count and every schedule, and on bad input."""

import itertools

import numpy as np
import pytest
from cases import write_table
from contract import scenario_of, study_of
from plain_kinds import complete_sets

import wsnlab
from wsnlab.algorithms import find
from wsnlab.search import Budget

FIELD = {"kind": "schedule", "width": 50, "height": 50, "static": 40, "targets": 8, "radius": 25}


@pytest.mark.parametrize("name", ["abc", "ga", "critical-target", "set-repair", "exact"])
def test_a_search_reports_the_plain_count(name):
    for run in range(4):
        instance = scenario_of(FIELD).instance(1, run)
        outcome = find(name).search(instance, {}, Budget(500), run, run)
        sensors, targets, sets = (
            instance.scene.static,
            instance.scene.targets,
            outcome.placement[:, 2],
        )
        fewest = (np.linalg.norm(sensors[:, None] - targets, axis=2) <= 25).sum(axis=0).min()
        assert set(sets) <= set(range(fewest))
        assert outcome.score == outcome.curve.best[-1] == complete_sets(sensors, sets, targets, 25)


def test_the_optimum_can_lie_below_the_fewest_sensors_of_a_target(tmp_path):
    """Around a ring of seven, each sensor watches three targets, so a set takes three sensors."""
    angles = np.arange(7) * 2 * np.pi / 7
    ring = 25 + 20 * np.column_stack([np.cos(angles), np.sin(angles)])
    file = write_table(tmp_path / "ring.csv", "x y", ring)
    scenario = scenario_of(FIELD | {"static": file, "targets": file, "radius": 18})
    instance = scenario.instance(1, 0)
    best = max(
        complete_sets(ring, sets, ring, 18) for sets in itertools.product(range(3), repeat=7)
    )
    bound = scenario.kind.bound(instance)
    assert (best, bound.value, bound.attained) == (2, 2, True)
    for name in "exact", "set-repair":
        assert find(name).search(instance, {}, Budget(500), 0, 0).score == 2


def test_a_target_that_nobody_watches_is_named(tmp_path):
    static = write_table(tmp_path / "s.csv", "x y", [(1, 1), (5, 5)])
    targets = write_table(tmp_path / "t.csv", "x y", [(3, 3), (45, 45)])
    with pytest.raises(wsnlab.InputError, match="target 2"):
        scenario_of(FIELD | {"static": static, "targets": targets})


def test_a_random_target_that_nobody_watches_fails_its_trial(tmp_path):
    study = study_of(FIELD | {"radius": 1}, "set-repair")
    runs = wsnlab.run(study, results=tmp_path, workers=0, tracking=False, progress=False).runs
    assert runs["score"].isna().all()
    assert runs["error"].str.contains("target").all()
    with pytest.raises(wsnlab.InputError, match="target"):
        wsnlab.place(study, results=tmp_path, progress=False)
