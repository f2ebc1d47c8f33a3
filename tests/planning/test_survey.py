"""The survey's shortcuts give what the plain scorer gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reviewing import own_shares

from wsnlab.algorithms import find
from wsnlab.coverage import GridInstance, Ground, Relief, Sensing, Survey, _stack
from wsnlab.search import Budget, Watch

MODELS = {
    "area": ("binary", {}),
    "probabilistic": ("probabilistic", {"uncertainty": 1.5, "threshold": 0.6}),
    "terrain": ("binary", {}),
    "sigmoid": ("sigmoid", {"steepness": 2}),
}


def field(kind, seed, cell=0.7, radius=3.5):
    rng = np.random.default_rng(seed)
    preferred, obstacles = np.array([[5.0, 5, 3, 2.5]]), np.array([[12.0, 9, 2, 1]])
    ground = Ground(20, 15, cell, obstacles=obstacles, preferred=preferred)
    relief = Relief(rng.normal(0, 0.5, ground.shape)) if kind in ("terrain", "sigmoid") else None
    static = rng.uniform((0, 0, 2), (20, 15, 6), (3, 3))
    model, keys = MODELS[kind]
    return GridInstance(ground, Sensing.of(model, radius, **keys), static, 6, relief)


def surveyed(instance, steps=1):
    survey = Survey(instance)
    shares = list(survey.prepare(steps))
    assert shares == sorted(shares)
    assert shares[-1] == 1
    return survey


@pytest.mark.parametrize("kind", MODELS)
@settings(max_examples=12)
@given(
    seed=st.integers(0, 999), cell=st.sampled_from([0.1 * 7, 0.5, 1.1]), steps=st.integers(1, 40)
)
def test_scores_maps_and_own_shares_are_the_plain_ones(kind, seed, cell, steps):
    plain = field(kind, seed, cell, radius=5 * cell)  # so that cells lie on the very rim
    survey = surveyed(plain, steps)
    placement = np.random.default_rng(seed).uniform(0, (20, 15), (6, 2))
    placement[5] = placement[0]
    whole = plain.score(placement)
    assert (survey.initial, survey.score(placement)) == (plain.initial, whole)
    assert np.array_equal(survey.miss(placement), plain.miss(placement))
    lost = [whole - plain.score(np.delete(placement, sensor, axis=0)) for sensor in range(6)]
    assert own_shares(survey, placement) == pytest.approx(lost, abs=1e-12)


def test_a_cache_of_one_viewshed_changes_nothing(monkeypatch):
    monkeypatch.setattr(_stack, "CACHE_BYTES", 1)
    _stack._viewsheds.cache_clear()
    plain, placement = field("terrain", 0), np.random.default_rng(0).uniform(0, 15, (6, 2))
    survey = surveyed(plain)
    assert len(survey.views.bits) == 1
    assert survey.score(placement) == plain.score(placement)


@pytest.mark.parametrize("kind", MODELS)
def test_a_watched_search_is_the_same_search_and_shows_its_best(kind):
    def search(instance):
        return find("hole-annealing").search(instance, {}, Budget(300), starts=1, seed=2)

    plain, watch = search(field(kind, 0)), Watch(surveyed(field(kind, 0)))
    assert watch.best_placement() is None
    watched = search(watch)
    assert (watched.checksum, watched.score) == (plain.checksum, plain.score)
    assert (watch.used, watch.best_score, watch.consistent) == (300, plain.curve.best[-1], True)
    assert np.array_equal(watch.best_placement(), plain.placement)


def test_scoring_what_a_search_found_traces_no_viewshed():
    survey = surveyed(field("terrain", 0))
    candidate = (evaluator := survey.evaluator(Budget(1), 0)).starts(1)[0]
    evaluator.evaluate(candidate)
    traced = survey.views.traced
    own_shares(survey, survey.placement(candidate))
    assert survey.views.traced == traced > 0
