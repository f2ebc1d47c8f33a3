import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st

from wsnlab.coverage import GridInstance, Ground, Relief, Sensing, _stack
from wsnlab.search import Budget

NO_SENSORS = np.empty((0, 2))
seeds = st.integers(0, 2**32)


def terrain(heights, radius=99, mobile=1, static=NO_SENSORS, cell=1.0, steepness=None, **relief):
    heights = np.array(heights, float)
    known, (rows, columns) = np.isfinite(heights), heights.shape
    ground = Ground(columns * cell, rows * cell, cell, known, known)
    sensing = (
        Sensing.of("sigmoid", radius, steepness=steepness)
        if steepness
        else Sensing.of("binary", radius)
    )
    return GridInstance(ground, sensing, static, mobile, Relief(heights, **relief))


def seen(heights, x=0.5, y=0.5, **relief):
    return (terrain(heights, **relief).miss(np.array([[x, y]])) == 0).astype(int).tolist()


@pytest.mark.parametrize(
    ("profile", "relief", "expected"),
    [
        # From 1 m up, the line over a wall 2 m high and 2 away rises 0.5 a cell: 3.5 m at 5 away.
        ([0, 0, 2, 0, 0, 3.4], {}, [1, 1, 1, 0, 0, 0]),
        ([0, 0, 2, 0, 0, 3.5], {}, [1, 1, 1, 0, 0, 1]),
        # From 4 m up it falls 1 a cell, and grazes the ground 4 away.
        ([0, 0, 2, 0, 0, 0], {"mast": 4}, [1, 1, 1, 0, 1, 1]),
        ([0, 0, 2, 0, 0, 0], {"target_height": 3}, [1, 1, 1, 1, 1, 0]),
        # The line over a pit's near rim is 0.5 m down at its first cell, and 1 m at its second.
        ([0, 0, 0, -1, -1, 0], {}, [1, 1, 1, 0, 1, 1]),
        ([0, 1, 2, 3, 2, 1], {}, [1, 1, 1, 1, 0, 0]),
        ([0, 0, np.nan, 0], {}, [1, 1, 0, 1]),
    ],
)
def test_walls_pits_and_ridges_worked_by_hand(profile, relief, expected):
    assert seen([profile], **relief) == [expected]
    assert seen(np.transpose([profile]), **relief) == [[one] for one in expected]


def test_the_ground_between_two_centres_is_interpolated():
    # Halfway to (1, 2) the line is 0.5 m up, between the centres (0, 1) and (1, 1).
    assert seen([[0, 0.4, 0], [0, 0.6, 0]])[1][2] == 1
    assert seen([[0, 0.4, 0], [0, 0.7, 0]])[1][2] == 0


@settings(max_examples=20)
@given(
    seed=seeds, roughness=st.sampled_from([0.1, 1, 1200]), steepness=st.sampled_from([None, 0.8])
)
def test_scores_equal_the_plain_reference(seed, roughness, steepness):
    rng = np.random.default_rng(seed)
    heights = np.where(rng.random((14, 21)) < 0.1, np.nan, rng.normal(0, roughness, (14, 21)))
    static, x = rng.uniform(0, 28, (2, 2)), rng.uniform(0, 28, 6)
    instance = terrain(heights, 17, 3, static, 2.0, steepness, mast=1.5, target_height=0.25)
    placement, evaluator = instance.placement(x), instance.evaluator(Budget(9), 0)
    assert np.isfinite(heights[instance.ground.cells_of(placement)]).all()
    expected = reference.terrain_score(
        [*static, *placement], heights, 2.0, 17, 1.5, 0.25, steepness
    )
    assert instance.score(placement) == (
        pytest.approx(expected, abs=1e-12) if steepness else expected
    )
    assert evaluator.hold(0, x) == pytest.approx(expected, abs=2e-4 if steepness else 0)
    x[2:4] = rng.uniform(0, 28, 2)
    assert evaluator.move(0, 1, *x[2:4]) == instance.evaluator(Budget(1), 0).evaluate(x)


@given(seed=seeds)
def test_flat_ground_gives_the_area_result(seed):
    centres = np.random.default_rng(seed).integers(0, 60, (4, 2)) + 0.5
    flat = terrain(np.full((60, 60), 7.3), 20, 4)
    area = GridInstance(Ground(60, 60), Sensing.of("binary", 20), NO_SENSORS, 4)
    assert (
        flat.score(centres)
        == flat.evaluator(Budget(1), 0).evaluate(centres.ravel())
        == area.score(centres)
    )


@given(seed=seeds, mast=st.floats(0, 5), more=st.floats(0, 5))
def test_a_higher_mast_never_sees_less(seed, mast, more):
    heights = np.random.default_rng(seed).normal(0, 1, (25, 25))
    low, high = (np.array(seen(heights, 12, 12, mast=height)) for height in (mast, mast + more))
    assert (high >= low).all()


def test_a_full_cache_drops_viewsheds_without_changing_a_score(monkeypatch):
    heights = np.random.default_rng(0).normal(0, 0.5, (30, 30))
    roomy = terrain(heights, 9, 5).evaluator(Budget(999), 0)
    monkeypatch.setattr(_stack, "CACHE_BYTES", 300)
    _stack._viewsheds.cache_clear()
    instance = terrain(heights, 9, 5)
    tight = instance.evaluator(Budget(999), 0)
    assert all(tight.evaluate(x) == roomy.evaluate(x) for x in roomy.starts(200))
    assert instance.views.bits.nbytes <= 300 < instance.views.traced
