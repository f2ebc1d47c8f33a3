import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wsnlab.algorithms import find
from wsnlab.coverage import GridInstance, Ground, Relief, Sensing, bound
from wsnlab.search import Budget

seeds = st.integers(0, 2**32)
few = settings(max_examples=8)


def best_of_pairs(instance, places):
    """Brute force over every pair of places, from each one's own miss probabilities."""
    alone = GridInstance(instance.ground, instance.sensing, np.empty((0, 2)), 1, instance.relief)
    misses = np.unique([alone.miss(place[None]).ravel() for place in places], axis=0)
    weights, static, best = instance.ground.weights.ravel(), instance.miss().ravel(), 0
    for first in misses:
        p = 1 - static * first * misses
        covered = p if instance.sensing.model == 2 else p >= instance.sensing.threshold
        best = max(best, (covered @ weights).max() / weights.sum())
    return best


@few
@given(seed=seeds, probabilistic=st.booleans(), shaped=st.booleans())
def test_no_placement_on_a_small_area_beats_the_bound(seed, probabilistic, shaped):
    rng = np.random.default_rng(seed)
    radius = rng.uniform(1, 2.5)
    sensing = Sensing.of("binary", radius)
    if probabilistic:
        sensing = Sensing.of(
            "probabilistic", radius, uncertainty=radius / 2, threshold=rng.uniform(0.1, 0.9)
        )
    circles = (
        {"obstacles": np.array([[3, 3, 1.4, 1]]), "preferred": np.array([[7, 2, 2, 2.5]])}
        if shaped
        else {}
    )
    instance = GridInstance(Ground(8.4, 6, **circles), sensing, rng.uniform(0, 6, (2, 2)), 2)
    places = np.array(list(itertools.product(np.linspace(0, 8.4, 43), np.linspace(0, 6, 31))))
    places = places[np.hypot(*(places - 3).T) >= 1.4 * shaped]
    found = find("hole-annealing").search(instance, {}, Budget(5000), 0, 0).score
    best = max(best_of_pairs(instance, places), found)
    assert best <= bound.upper_bound(instance) <= best + 0.25


@few
@given(seed=seeds, model=st.sampled_from(["binary", "sigmoid"]))
def test_no_placement_on_a_small_terrain_beats_the_bound(seed, model):
    rng = np.random.default_rng(seed)
    relief = Relief(rng.normal(0, 1, (9, 12)))
    instance = GridInstance(
        Ground(12, 9), Sensing.of(model, 4), rng.uniform(0, 9, (1, 2)), 2, relief
    )
    best = best_of_pairs(instance, np.argwhere(np.ones((12, 9))) + 0.5)
    assert best <= bound.upper_bound(instance) <= best + 0.1


def test_it_is_tight_where_the_optimum_is_known():
    # In one row of cells, a sensor of radius 2.2 reaches five centres and no more.
    instance = GridInstance(Ground(40, 1), Sensing.of("binary", 2.2), np.empty((0, 2)), 3)
    assert bound.upper_bound(instance) == pytest.approx(15 / 40)


def test_a_field_too_large_to_price_still_gets_a_valid_bound(monkeypatch):
    instance = GridInstance(Ground(30, 30), Sensing.of("binary", 4), np.array([[9.0, 9]]), 3)
    priced = bound.upper_bound(instance)
    monkeypatch.setattr(bound, "MAX_VISITS", 1)
    assert priced <= bound.upper_bound(instance) < 0.35
