import numba
import numpy as np
import pytest
from samples import sample_instance

from wsnlab.coverage import GridInstance, Ground, Sensing
from wsnlab.search import Budget, Instance, Scene, _kernel, first_candidate, run_search

KINDS = ["area", "terrain", "targets"]


def run(search, budget, kind="area", compiled=False):
    return run_search(sample_instance(kind), budget, 0, search, compiled)


@pytest.mark.parametrize("kind", KINDS)
def test_it_keeps_the_best_and_the_curve_through_any_mix_of_calls(kind):
    seen, rng = [], np.random.default_rng(0)

    def search(problem):
        held = problem.starts(3)
        seen.extend((problem.hold(slot, held[slot]), held[slot].copy()) for slot in range(3))
        while True:
            slot, j = rng.integers(3), rng.integers(problem.dimension)
            x = held[slot].copy()
            x[j] = rng.uniform(0, problem.upper[j])
            if rng.random() < 0.2:
                seen.append((problem.evaluate(x), x))
                continue
            seen.append((problem.nudge(slot, j, x[j]), x))
            if rng.random() < 0.1 or seen[-1][0] == problem.best_fitness:
                problem.accept()
                held[slot] = x
            assert np.array_equal(problem.best, max(seen, key=lambda pair: pair[0])[1])

    outcome, instance = run(search, Budget(400), kind), sample_instance(kind)
    assert outcome.evaluations == len(seen) == 400
    best = np.maximum.accumulate([fitness for fitness, _ in seen])
    assert np.array_equal(outcome.curve.best, instance.scores(best[outcome.curve.evaluations - 1]))
    assert all(instance.evaluator(Budget(1), 0).evaluate(x) == fitness for fitness, x in seen)
    assert outcome.score == pytest.approx(outcome.curve.best[-1], abs=0.002)


def test_a_search_that_swallows_exceptions_is_stopped_at_the_budget():
    def search(problem):
        for _ in range(50):
            try:
                problem.evaluate(problem.upper)
            except Exception:
                pytest.fail("the end of the budget is no error")
        pytest.fail("the budget did not end the search")

    assert run(search, Budget(7)).evaluations == 7


def test_a_compiled_search_that_ignores_the_budget_is_stopped():
    @numba.njit
    def search(problem):
        while True:
            problem.evaluate(problem.upper)

    assert run(search, Budget(7), compiled=True).evaluations == 7


def test_patience_counts_from_the_last_improvement():
    def search(problem):
        for _ in range(4):
            problem.evaluate(problem.lower)
        while not problem.exhausted:
            problem.evaluate(problem.starts(1)[0])

    assert run(search, Budget(100, patience=10)).evaluations == 15


@pytest.mark.parametrize(
    ("search", "cause"),
    [
        (lambda p: p.evaluate(p.upper * np.nan), "NaN"),
        (lambda p: p.evaluate(p.upper * np.inf), "infinity"),
        (lambda p: p.evaluate(p.upper[1:]), r"shape \(15,\), not \(16,\)"),
        (lambda p: p.evaluate(p.upper.reshape(-1, 2)), "shape"),
        (lambda p: p.move(0, 0, 1, 1), "call hold first"),
        (lambda p: p.hold(-1, p.upper), "a slot is"),
        (lambda p: (p.hold(0, p.upper), p.move(0, 8, 1, 1)), "no such sensor"),
        (lambda p: (p.hold(0, p.upper), p.nudge(0, 3, np.nan)), "NaN"),
        (lambda p: p.submit([[0, 0]]), "takes no plans"),
        (lambda p: None, "evaluated no candidate"),
    ],
)
def test_misuse_is_named(search, cause):
    with pytest.raises(ValueError, match=cause):
        run(search, Budget(9))


def test_candidates_outside_the_field_are_clamped_and_counted():
    outcome = run(lambda problem: problem.evaluate(problem.upper + 9), Budget(1))
    assert outcome.clamped == 16
    assert (outcome.placement == (50, 40)).all()


def test_first_candidates_depend_on_the_seed_alone_and_begin_with_the_given_start():
    few, many, other = (
        sample_instance("area").evaluator(Budget(1), s).starts(n)
        for s, n in [(1, 2), (1, 500), (2, 2)]
    )
    assert np.array_equal(few, many[:2])
    assert not np.isin(other, few).any()
    assert many.reshape(-1, 2).mean(axis=0) == pytest.approx([25, 20], abs=1)
    start = np.array([[1.0, 2.0], [3.0, 4.0]])
    instance = GridInstance(Ground(9, 9), Sensing.of("binary", 2), np.empty((0, 2)), start)
    assert instance.evaluator(Budget(1), 0).starts(2)[0].tolist() == [1, 2, 3, 4]


def test_without_is_paid_for_and_uncovered_reads_the_slot():
    instance = GridInstance(Ground(20, 10), Sensing.of("binary", 3), np.empty((0, 2)), 2)
    evaluator = instance.evaluator(Budget(9), 0)
    evaluator.hold(0, np.array([5.0, 5, 15, 5]))
    assert evaluator.without(0, 1) == instance.score(np.array([[5.0, 5]]))
    assert [evaluator.uncovered(0, x, 5.0) for x in (5.0, 10.0, 15.0, 99.0)] == [0, 1, 0, 0]
    assert evaluator.used == 2


def test_slots_that_memory_cannot_afford_score_the_same(monkeypatch):
    def search(problem):
        problem.hold(5, problem.starts(1)[0])
        for step in range(30):
            problem.move(5, step % 8, step, 40 - step)
            problem.accept()

    roomy = run(search, Budget(99))
    monkeypatch.setattr(_kernel, "SLOT_BYTES", 1)
    assert run(search, Budget(99)).checksum == roomy.checksum


def test_the_first_candidate_can_be_had_without_a_referee():
    for seed in (0, 5, 2**63 - 1):
        evaluator = sample_instance("area").evaluator(Budget(1), seed)
        assert np.array_equal(first_candidate(seed, evaluator.upper), evaluator.starts(1)[0])


class Turning(Instance):
    scene = Scene(dimension=12, top=(10.0, 20.0, 360.0), positional=True)

    def score(self, placement):
        return -float(((placement - (3, 4, 90)) ** 2 * (1, 1, 0.01)).sum())


def test_a_sensor_may_have_three_coordinates():
    instance, rng, seen = Turning(), np.random.default_rng(0), []

    def search(problem):
        assert problem.upper.tolist() == [10, 20, 360] * 4
        held = problem.starts(1)[0]
        seen.append((problem.hold(0, held), held))
        while True:
            x, j = held.copy(), rng.integers(12)
            if rng.random() < 0.5:
                x[j] = rng.uniform(0, problem.upper[j])
                seen.append((problem.nudge(0, j, x[j]), x))
            else:
                x[j // 3 * 3 :][:2] = place = rng.uniform(0, 10, 2)
                seen.append((problem.move(0, j // 3, *place), x))
            if rng.random() < 0.2 or seen[-1][0] == problem.best_fitness:
                problem.accept()
                held = x
            assert np.array_equal(problem.best, max(seen, key=lambda pair: pair[0])[1])

    outcome = run_search(instance, Budget(300), 0, search, compiled=False)
    assert all(fitness == instance.score(x.reshape(4, 3)) for fitness, x in seen)
    assert outcome.placement.shape == (4, 3) and outcome.score == max(f for f, _ in seen)
