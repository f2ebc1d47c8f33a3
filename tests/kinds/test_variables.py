"""Variables, their decoding in Python and in compiled code, and the operators that suit them."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wsnlab
from wsnlab import Binary, Integer, Permutation, Real
from wsnlab.algorithms._steps.variables import order_crossover, reorder

SHAPES = st.lists(st.integers(1, 4), min_size=1, max_size=3).map(tuple)
VARIABLES = st.one_of(
    st.builds(lambda s, low, w: Real(s, low, low + w), SHAPES, st.floats(-9, 9), st.floats(0, 9)),
    st.builds(lambda s, n, w: Integer(s, n, n + w), SHAPES, st.integers(-9, 9), st.integers(0, 9)),
    st.builds(Binary, SHAPES),
    st.builds(Permutation, st.integers(1, 40)),
)


def problem_with(variables, seen=None):
    @wsnlab.kind("given")
    class Given:
        def __init__(self, rng):
            self.variables = variables

        def score(self, **values):
            if seen is not None:
                seen.append(values)
            return 0.0

    return wsnlab.problem(kind="given")


@given(st.lists(VARIABLES, min_size=1, max_size=4), st.integers(0, 99))
def test_a_search_scores_what_decode_gives(variables, seed):
    variables, seen = {f"v{n}": variable for n, variable in enumerate(variables)}, []
    problem, rng = problem_with(variables, seen), np.random.default_rng(seed)
    anywhere = rng.uniform(problem.lower, problem.upper)
    for x in anywhere, anywhere.round(), problem.lower, problem.upper, 3 * anywhere - problem.upper:
        problem.evaluate(x)
        for name, values in problem.decode(x).items():
            variable, scored = variables[name], seen[-1][name]
            assert np.array_equal(values, scored) and values.dtype == scored.dtype == variable.dtype
            assert values.shape == variable.shape
            assert ((variable.low <= values) & (values <= variable.high)).all()
            if isinstance(variable, Permutation):
                assert sorted(values) == list(range(variable.size))


@pytest.mark.parametrize("size", [63, 64, 65, 128, 129, 333])
def test_a_long_permutation_is_the_stable_order_of_its_keys(size):
    seen = []
    problem = problem_with({"before": Binary(3), "order": Permutation(size)}, seen)
    keys = np.random.default_rng(size).random(problem.dimension)
    for x in keys, keys.round(1), np.sort(keys)[::-1], problem.upper:
        problem.evaluate(x)
        assert seen[-1]["order"].tolist() == np.argsort(x[3:], kind="stable").tolist()


def test_the_ends_of_a_vector_are_the_bounds_which_broadcast():
    problem = problem_with({"a": Real((2, 2), [-5, 1], 4), "b": Integer(2, -3, [0, 7])})
    low, high = problem.decode(problem.lower), problem.decode(problem.upper)
    assert low["a"].tolist() == [[-5, 1], [-5, 1]] and (high["a"] == 4).all()
    assert low["b"].tolist() == [-3, -3] and high["b"].tolist() == [0, 7]
    assert list(problem.variables) == ["a", "b"] and not problem.used


def test_every_integer_is_as_likely_as_another():
    problem = problem_with({"n": Integer(50, 2, 4)})
    drawn = np.concatenate([problem.decode(x)["n"] for x in problem.starts(120)])
    assert np.bincount(drawn)[2:] / drawn.size == pytest.approx([1 / 3] * 3, abs=0.02)


def test_a_move_is_held_to_its_own_coordinates_bounds():
    seen = []
    problem = problem_with({"a": Real(2, 0, 1), "b": Real(3, 0, 50)}, seen)
    problem.hold(0, problem.lower)
    problem.nudge(0, 4, 40.0)
    assert seen[-1]["b"].tolist() == [0, 0, 40]
    problem.move(0, 1, 30.0, 99.0)
    assert seen[-1]["b"].tolist() == [30, 50, 0]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Real(3, 2, 1), "low is above high"),
        (lambda: Real(3, 0, np.inf), "high must be finite"),
        (lambda: Real(3, np.nan, 1), "low must be finite"),
        (lambda: Real(3, [0, 0], 1), "does not broadcast"),
        (lambda: Real(3, "a", 1), "must be a number"),
        (lambda: Integer(3, 0, 2.5), "whole numbers"),
        (lambda: Binary(0), "a shape is"),
        (lambda: Binary(2.0), "a shape is"),
        (lambda: Binary(10**12), "past the limit"),
        (lambda: Permutation((2, 2)), "one whole number"),
    ],
)
def test_bad_variables_are_refused(make, words):
    with pytest.raises(wsnlab.InputError, match=words):
        make()


def test_built_in_kinds_have_named_variables_too():
    cameras = wsnlab.problem(width=30, height=20, mobile=2, radius=5, field_of_view=90)
    values = cameras.decode([1, 2, 3, 4, 5, 6])
    assert values["position"].tolist() == [[1, 2], [4, 5]] and values["bearing"].tolist() == [3, 6]
    assert cameras.variables["position"].high[0].tolist() == [30, 20]
    targets = wsnlab.problem(kind="targets", width=9, height=9, mobile=3, targets=3, radius=1)
    assert targets.decode([0.5, 0.1, 0.3])["order"].tolist() == [1, 2, 0]


def test_a_permutation_mutates_by_a_reversal_a_move_or_a_swap():
    rng, start, found = np.random.default_rng(0), list(range(6)), set()
    for _ in range(400):
        keys = np.arange(6) / 6
        reorder(rng, keys, 1)
        found.add(tuple(np.argsort(keys)))
    expected = set()
    for other in {0, 2, 3, 4, 5}:
        first, last = sorted((1, other))
        swapped, moved = start.copy(), start.copy()
        swapped[1], swapped[other] = other, 1
        moved.insert(other, moved.pop(1))
        reversal = start[:first] + start[first : last + 1][::-1] + start[last + 1 :]
        expected |= {tuple(swapped), tuple(moved), tuple(reversal)}
    assert found == expected


def test_order_crossover_keeps_a_stretch_of_the_mother_and_the_order_of_the_father():
    rng = np.random.default_rng(0)
    for _ in range(60):
        keys, child = rng.random((2, 7)), np.empty(7)
        order_crossover(rng, *keys, child)
        mother, father = (np.argsort(one).tolist() for one in keys)
        children = []
        for first in range(7):
            for end in range(first + 1, 8):
                rest = [e for e in father[end:] + father[:end] if e not in mother[first:end]]
                children.append(rest[7 - end :] + mother[first:end] + rest[: 7 - end])
        assert np.argsort(child).tolist() in children


def test_compiled_methods_equal_plain_ones():
    def methods(compile):
        class Kind:
            floor = -2

            def __init__(self, rng, flag: bool = True):
                self.table, self.pair, self.flag = rng.random((2, 3, 4)), (0.5, 2.0), flag
                self.label, self.mask = "unused by compiled code", rng.random(5) < 0.5
                self.variables = {
                    "x": Real((2, 3, 4), -1, 1),
                    "n": Integer(3, -2, 2),
                    "bits": Binary(5),
                    "order": Permutation(4),
                }

            @compile
            def error(self, x):
                return ((x - self.table) ** 2).sum()

            @compile
            def score(self, order, x, bits):
                bonus = self.pair[1] if self.flag else self.pair[0]
                found = self.error(x) + bonus * order[0] + (bits & self.mask).sum()
                bits[:], order[:] = True, 0  # which the constraints must not see
                return found

            @compile
            def constraints(self, n, bits, order):
                return self.floor - n.sum(), bits.sum() - 3.5, n - 1, 6 - order.sum()

            def measures(self, x):
                return {"miss": self.error(x)}

        return Kind

    wsnlab.kind("plain", better="lower")(methods(lambda function: function))
    wsnlab.kind("jitted", better="lower")(methods(numba.njit))
    plain, jitted = wsnlab.problem(kind="plain"), wsnlab.problem(kind="jitted")
    fitnesses = plain.evaluate_all(plain.starts(200))
    assert jitted.evaluate_all(plain.starts(200)) == pytest.approx(fitnesses, rel=1e-12)
    assert 20 < (fitnesses < -1e100).sum() < 180
