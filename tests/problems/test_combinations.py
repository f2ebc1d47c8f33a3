"""Random combinations of the deployment model's keys, against a plain scorer."""

import os

import numpy as np
import plain
import pytest
from cases import random_case, random_hata_case, random_radio_case, standing
from contract import scenario_of

from wsnlab.algorithms import find
from wsnlab.search import Budget

pytestmark = pytest.mark.slow
# Set this to try more of them.
SEEDS = range(int(os.environ.get("WSNLAB_CASES", 40)))


@pytest.fixture(
    params=[
        *((random_case, n) for n in SEEDS),
        *((random_radio_case, n) for n in SEEDS[::2]),
        *((random_hata_case, n) for n in SEEDS[::7]),
    ],
    ids=lambda param: f"{param[0].__name__}-{param[1]}",
)
def case(request, tmp_path):
    make, seed = request.param
    case = make(seed, tmp_path)
    return case | {"scenario": scenario_of(case["keys"])}


def plain_score(case, placement):
    measures, _ = plain.measures(case, case["static"], standing(case, placement))
    weights = case["keys"].get("objective", {"coverage": 1})
    return sum(weight * measures[name] for name, weight in weights.items()), measures


def test_a_search_reports_the_plain_score(case):
    instance, keys = case["scenario"].instance(1, 0), str(case["keys"])
    problem = instance.evaluator(Budget(1), 3)
    outcome = find("hole-annealing").search(instance, {}, Budget(400), 0, 0)
    assert not outcome.clamped
    for placement in outcome.placement, instance.placement(problem.starts(1)[0]):
        score, measures = plain_score(case, placement)
        found = instance.assess(placement)
        assert found.score == pytest.approx(score, abs=1e-12), str(keys)
        for name in found.measures.keys() & measures.keys():
            assert found.measures[name] == pytest.approx(measures[name], rel=1e-12), str(keys)
    # Only a soft model's kernel rounds.
    slack = 0.03 if "model" in keys else 1e-9
    assert outcome.curve.best[-1] == pytest.approx(outcome.score, abs=slack), str(keys)


def test_moves_agree_with_whole_evaluations(case):
    instance, rng = case["scenario"].instance(1, 0), np.random.default_rng(0)
    problem, other = (instance.evaluator(Budget(10**6), 0) for _ in range(2))
    held, width = problem.starts(1)[0].reshape(7, -1), problem.coordinates
    problem.hold(0, held.ravel())
    for _ in range(150):
        rows, sensor = held.copy(), rng.integers(7)
        rows[sensor] = rng.uniform(0, problem.upper[:width])
        if rng.random() < 0.6:  # near to another, so that networks grow
            near = held[rng.integers(7), :2] + rng.normal(0, 3, 2)
            rows[sensor, :2] = near.clip(0, problem.upper[:2])
        found = problem.aim(0, sensor, *rows[sensor, [0, 1, -1]])
        assert found == pytest.approx(other.evaluate(rows.ravel()), abs=1e-14), str(case["keys"])
        placement = instance.placement(rows.ravel())
        if "model" not in case["keys"]:
            assert found == pytest.approx(instance.score(placement), abs=1e-9), str(case["keys"])
        if rng.random() < 0.5:
            problem.accept()
            held = rows
            counts = [problem.counts(0, n) for n in range(7 + len(case["static"]))]
            assert counts == np.concatenate(instance.counts(placement)[::-1]).tolist()


def test_sensors_stand_where_they_may(case):
    instance, keys = case["scenario"].instance(1, 0), str(case["keys"])
    for x in instance.evaluator(Budget(1), 0).starts(10):
        asked, xy = x.reshape(7, -1)[:, :2], instance.placement(x)[:, :2]
        if (candidate_sites := case.get("candidates")) is not None:
            gaps = np.linalg.norm(asked[:, None] - candidate_sites, axis=2)
            assert np.array_equal(xy, candidate_sites[gaps.argmin(axis=1)])
            continue
        if "travel" in keys:
            starts = instance.scene.start[:, :2]
            far = np.maximum(np.hypot(*(asked - starts).T) / 4, 1)[:, None]
            assert (np.hypot(*(xy - starts).T) <= 4 + 1e-9).all()
            on_a_cell_centre = instance.detector.blocked
            pulled = starts + (asked - starts) / far
            assert xy == pytest.approx(pulled, abs=1.5 if on_a_cell_centre else 1e-6)
        if "allowed" in keys:
            assert ((xy >= (2, 2)) & (xy <= (21.3, 15.5))).all()
        if "obstacle" in keys:
            assert (np.hypot(*(xy - (12, 9)).T) >= 3.2).all()
        if "walls" in keys:
            assert (xy % 1 == 0.5).all()
