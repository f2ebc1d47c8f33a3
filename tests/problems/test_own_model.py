"""A user's sensing model, against the plain formula."""

import math

import numpy as np
import pytest
import reference
from contract import CHECKS, scenario_of, study_of
from hypothesis import given, settings
from hypothesis import strategies as st
from laboratory import compute
from reviewing import own_shares

import wsnlab
from wsnlab.coverage import GridInstance, Ground, OwnModel, Relief, Sensing, Survey, _exact
from wsnlab.search import Budget

FIELD = {"width": 30, "height": 24, "static": 3, "mobile": 5, "radius": 4, "threshold": 0.5}
LAWS = {
    "fading": lambda d, radius: np.exp(-((d / radius) ** 2)),
    "ring": lambda d, radius: 0.8 * (d > radius / 2),
    "certain": lambda d, radius: d >= 0,
}
for name, law in LAWS.items():
    wsnlab.sensing(name, reach=1.5)(law)
wsnlab.sensing("disc", reach=1)(lambda d, radius: d < radius)


def plain(law, reach, threshold, sensors, cell, shape, heights=None):
    covered = 0
    for place in np.ndindex(shape):
        miss, centre = 1.0, ((place[1] + 0.5) * cell, (place[0] + 0.5) * cell)
        for x, y, radius in sensors:
            eye = min(int(y // cell), shape[0] - 1), min(int(x // cell), shape[1] - 1)
            stand = (x, y) if heights is None else ((eye[1] + 0.5) * cell, (eye[0] + 0.5) * cell)
            d = math.dist(stand, centre)
            if d <= reach * radius and (
                heights is None or reference.sees(heights, eye, place, 1, 0)
            ):
                miss *= 1 - law(np.float64(d), radius)
        covered += 1 - miss >= threshold
    return covered / math.prod(shape)


@settings(max_examples=30)
@given(
    st.sampled_from(list(LAWS)),
    st.sampled_from([0.7, 1.0, 2.5]),
    st.sampled_from([0.3, 0.9, 1.0]),
    st.sampled_from([1.0, 2.0]),
    st.booleans(),
    st.integers(0, 999),
)
def test_every_way_of_scoring_agrees_with_the_formula(name, reach, threshold, cell, hilly, seed):
    rng, ground = np.random.default_rng(seed), Ground(18 * cell, 14 * cell, cell)
    size = ground.width, ground.height
    heights = rng.normal(0, 0.6, ground.shape) if hilly else None
    static = np.column_stack([rng.uniform(0, size, (2, 2)), rng.uniform(1, 6, 2)])
    sensing = Sensing.of(OwnModel(name, LAWS[name], reach), 4, threshold=threshold)
    instance = GridInstance(ground, sensing, static, 3, Relief(heights) if hilly else None)
    x = rng.uniform(0, size, (3, 2)).ravel()
    placement = instance.placement(x)
    sensors = [*static, *np.insert(placement, 2, 4, axis=1)]
    expected = plain(LAWS[name], reach, threshold, sensors, cell, ground.shape, heights)
    assert instance.score(placement) == expected
    assert instance.evaluator(Budget(1), 0).evaluate(x) == pytest.approx(expected, abs=0.009)
    survey = Survey(instance)
    list(survey.prepare(steps=3))
    assert survey.score(placement) == expected
    lost = expected - instance.score(placement[1:])
    assert own_shares(survey, placement)[0] == pytest.approx(lost)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_exact, "BAND_CELLS", 50)
        banded = GridInstance(ground, sensing, static, 3, instance.relief)
        assert banded.score(placement) == expected


@pytest.mark.parametrize(
    "more", [{}, {"kind": "terrain", "roughness": 0.5}], ids=["area", "terrain"]
)
@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_it_keeps_the_contract(check, more, tmp_path):
    check(FIELD | {"model": "fading"} | more, tmp_path)


def test_a_copy_of_a_built_in_model_gives_its_results(tmp_path):
    ours, theirs = (
        compute(study_of(FIELD | keys, "abc", "pso", "hole-annealing"), tmp_path)[0]
        for keys in ({"threshold": None}, {"model": "Disc"})
    )
    assert ours[["score", "fine_score"]].equals(theirs[["score", "fine_score"]])


def test_the_search_never_calls_it():
    calls = []
    wsnlab.sensing("watched", reach=2)(lambda d, r: calls.append(1) or 1 / (1 + d))
    instance = scenario_of(FIELD | {"model": "watched"}).instance(1, 0)
    problem = instance.evaluator(Budget(99), 0)
    calls.clear()
    problem.hold(0, problem.upper), problem.move(0, 1, 3.3, 4.4), problem.evaluate(problem.lower)
    assert calls == []


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (lambda d, r: 1 / 0, "raised ZeroDivisionError"),
        (lambda d, r: 1.0 if d < r else 0.0, "was given an array of distances, and raised"),
        (lambda d, r: np.sqrt(r - d) / 9, r"returned NaN at d = 4\.0\d+ m with radius = 4 m"),
        (lambda d, r: r / d, "returned inf at d = 0 m"),
        (lambda d, r: 1 - d / r, r"returned -0\.\d+ at d = .* lies in \[0, 1\]"),
        (lambda d, r: 0.5, "returned one number for 513 distances"),
        (lambda d, r: None, "not numbers"),
        (lambda d, r: np.random.random(d.shape), "gives other values each time"),
    ],
)
def test_a_bad_one_is_named_before_any_work(law, cause):
    wsnlab.sensing("bad", reach=2)(law)
    pattern = rf"sensing model 'bad' \(test_own_model.py, line \d+\) .*{cause}"
    with pytest.raises(wsnlab.InputError, match=pattern):
        scenario_of(FIELD | {"model": "bad"})


def test_a_fault_between_the_samples_fails_the_trials(tmp_path):
    wsnlab.sensing("holed", reach=2)(lambda d, r: np.where(d == 2**0.5, np.nan, 0.9))
    runs, _ = compute(
        study_of(FIELD | {"model": "holed", "kind": "terrain", "roughness": 0}), tmp_path
    )
    assert all("model 'holed'" in error and "NaN at d = 1.41421" in error for error in runs.error)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"model": "probablistic", "uncertainty": 1}, "Did you mean 'probabilistic'"),
        ({"model": "fadeing"}, "no sensing model 'fadeing'. Did you mean 'fading'"),
        ({"model": "fading", "threshold": None}, "threshold: is missing"),
        ({"model": "fading", "uncertainty": 1}, "uncertainty: means nothing"),
    ],
)
def test_bad_keys_are_refused(keys, cause):
    with pytest.raises(wsnlab.InputError, match=cause):
        scenario_of(FIELD | keys)


@pytest.mark.parametrize(
    ("register", "cause"),
    [
        (lambda: wsnlab.sensing("Binary", reach=1), "is a built-in sensing model"),
        (lambda: wsnlab.sensing("x", reach=0), "reach is a positive number"),
        (lambda: wsnlab.sensing("x", reach=1)(lambda d: d), r"must take \(d, radius\)"),
        (lambda: wsnlab.measure("movement"), "is a built-in measure"),
        (lambda: wsnlab.measure("seconds"), "is a column"),
        (lambda: wsnlab.measure("=cmd()"), "needs a name"),
        (lambda: wsnlab.measure(len), "needs a name"),
        (lambda: wsnlab.measure("x", better="less"), "'higher' or 'lower'"),
        (lambda: wsnlab.measure("x")(lambda positions: 0), r"must take \(positions, scene\)"),
    ],
)
def test_a_bad_declaration_is_refused(register, cause):
    with pytest.raises(wsnlab.InputError, match=cause):
        register()
