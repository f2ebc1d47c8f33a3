import math

import numba
import numpy as np
import pytest
from samples import sample_instance

from wsnlab.algorithms import find, first_steps
from wsnlab.algorithms._builtin.bbo import (
    clear_duplicates,
    migrate,
    migration_rates,
    mutation_rates,
)
from wsnlab.algorithms._steps import colony, cooperation, draws, forces, genetics
from wsnlab.algorithms._steps.forces import Forces
from wsnlab.algorithms._steps.genetics import Crossover, parse
from wsnlab.algorithms._steps.voronoi import neighbours_of
from wsnlab.coverage import GridInstance, Ground, Sensing
from wsnlab.problems.targets import TargetsInstance
from wsnlab.search import Budget

# Lean steps have no entry for Python, so these are copies that have one.
forage, scout_phase, replaceable, roulette, force_on, splice = (
    numba.njit(step.py_func)
    for step in (
        colony.forage,
        colony.scout_phase,
        cooperation.replaceable,
        draws.roulette,
        forces.force_on,
        genetics.splice,
    )
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def field(static=(), mobile=1, **circles):
    sensing = Sensing.of("probabilistic", 4, uncertainty=1, threshold=0.5)
    ground = Ground(100, 100, **{key: np.array([circle], float) for key, circle in circles.items()})
    return GridInstance(ground, sensing, np.array(static, float).reshape(-1, 2), mobile)


def test_roulette_follows_the_weights(rng):
    picks = [roulette(rng, np.array([1.0, 0, 3])) for _ in range(4000)]
    assert np.bincount(picks) / 4000 == pytest.approx([0.25, 0, 0.75], abs=0.02)


def test_migration_rates_worked_by_hand():
    inward, outward = migration_rates(4, 0.8, 0.4)
    assert inward == pytest.approx([0.2, 0.4, 0.6, 0.8])
    assert outward == pytest.approx([0.3, 0.2, 0.1, 0])
    # From the worst habitat up, P goes as 1, 0.8 / 0.1, that times 0.6 / 0.2, that times 0.4 / 0.3.
    assert mutation_rates(inward, outward, 0.1) == pytest.approx(
        0.1 * (1 - np.array([32, 24, 8, 1]) / 32)
    )


def test_migrants_come_from_the_old_population_by_emigration(rng):
    habitats = np.repeat(np.arange(4.0), 6000).reshape(4, -1)
    new = migrate(rng, habitats, *migration_rates(4, 0.8, 0.4), 1.0)
    donors = np.array([3, 2, 1, 0]) / 6
    for rank, rate in enumerate([0.2, 0.4, 0.6, 0.8]):
        shares = np.bincount(new[rank].astype(int), minlength=4) / 6000
        assert shares == pytest.approx(rate * donors + (1 - rate) * np.eye(4)[rank], abs=0.02)


def test_duplicates_get_one_coordinate_redrawn(rng):
    habitats = np.array([[1.0, 2], [3, 4], [1, 2]])
    clear_duplicates(field().evaluator(Budget(1), 0), rng, habitats)
    assert (habitats != [[1, 2], [3, 4], [1, 2]]).sum(axis=1).tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("crossover", "cuts"), [(Crossover.ONE_POINT, 1), (Crossover.TWO_POINT, 2)]
)
def test_point_crossovers_cut_between_whole_sensors(rng, crossover, cuts):
    child, patterns = np.empty(10), set()
    for _ in range(200):
        splice(rng, crossover, 2, np.zeros(10), np.ones(10), child)
        assert np.array_equal(child[::2], child[1::2])
        assert np.count_nonzero(np.diff(child)) == cuts
        patterns.add(tuple(child))
    assert len(patterns) == math.comb(4, cuts)


def children(rng, mother, father, count=1500):
    problem = field(mobile=len(mother)).evaluator(Budget(1), 0)
    for _ in range(count):
        child = np.empty(2 * len(mother))
        parse(problem, rng, np.ravel(mother) + 0.5, np.ravel(father) + 0.5, child)
        yield [tuple(position) for position in child.reshape(-1, 2).astype(int).tolist()]


def test_parsing_takes_no_position_twice(rng):
    assert all(len(set(c)) == 3 for c in children(rng, [(1, 1)] * 3, [(1, 1), (5, 5), (5, 5)], 200))


def test_parsing_inherits_what_both_parents_have(rng):
    mother, father = [(9, 9), (1, 1), (2, 2)], [(2, 2), (80, 80), (1, 1)]
    found = {frozenset(child) for child in children(rng, mother, father, 200)}
    assert found == {frozenset({(1, 1), (2, 2), other}) for other in [(9, 9), (80, 80)]}


def test_parsing_prefers_far_positions_in_proportion(rng):
    far = [(30, 0) in child for child in children(rng, [(0, 0), (10, 0)], [(0, 0), (30, 0)])]
    assert np.mean(far) == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize(
    ("scene", "expected"),
    [
        # r = 4 and e = 1, so the spacing is 8 and the reach 12. The sensor is at (50, 50).
        ({"static": [60, 50]}, (2 * (10 - 8), 0)),
        ({"static": [50, 54]}, (0, -5 * (1 / 4 - 1 / 8))),
        ({"static": [58, 50]}, (0, 0)),
        ({"static": [62, 50]}, (0, 0)),
        ({"static": [56, 58, 46, 50]}, (4 * 0.6 + 5 / 8, 4 * 0.8)),
        ({"obstacles": [60, 50, 8, 3]}, (-7 * 3 / 2, 0)),
        ({"obstacles": [60, 50, 5, 3]}, (0, 0)),
        ({"preferred": [50, 30, 12, 3]}, (0, -0.5 * 3)),
        ({"preferred": [50, 30, 16, 3]}, (0, -0.5 * 3 * 4)),
        ({"preferred": [50, 30, 18, 3]}, (0, 0)),
        ({"preferred": [50, 30, 7, 3]}, (0, 0)),
    ],
)
def test_forces_worked_by_hand(scene, expected):
    problem, forces = field(**scene).evaluator(Budget(1), 0), Forces(2.0, 5.0, 7.0, 0.5)
    assert force_on(problem, forces, np.array([50.0, 50]), 0, 50.0, 50.0) == pytest.approx(expected)


def test_the_step_follows_the_force_and_sensors_on_one_spot_part():
    defaults = find("virtual-force").defaults
    steps = first_steps(field(mobile=2), defaults, np.array([[50.0, 50], [60, 50]]))
    assert steps == pytest.approx(np.array([[1, 0], [-1, 0]]) * 2 * math.exp(-1 / 2))
    first, second = first_steps(field(mobile=2), defaults, np.full((2, 2), 50.0))
    assert np.hypot(*(first - second)) > 1


def test_bees_keep_only_improvements_and_one_scout_leaves_past_the_limit(rng):
    problem = sample_instance("area").evaluator(Budget(999), 0)
    hive = colony.found_colony(problem, 20)
    before, fitness = hive.sources.copy(), hive.fitness.copy()
    forage(problem, rng, hive, False, 0.0)
    improved = hive.fitness > fitness
    assert problem.used == 20
    assert 0 < improved.sum() < 10
    assert np.array_equal((hive.sources != before).sum(axis=1), improved)
    assert np.array_equal(hive.failures, ~improved)
    hive.failures[:], before = [0, 7, 9, 8, 0, 0, 0, 0, 0, 0], hive.sources.copy()
    scout_phase(problem, rng, hive, 9)
    assert np.array_equal(hive.sources, before)
    scout_phase(problem, rng, hive, 5)
    assert np.flatnonzero((hive.sources != before).any(axis=1)).tolist() == [2]


def test_an_exchange_spares_the_best_and_the_second_half(rng):
    fitness = np.array([0.1, 0.9, 0.2, 0.3, 0.4, 0.5])
    assert {replaceable(rng, fitness) for _ in range(99)} == {0, 2}


def test_pattern_is_a_triangular_lattice():
    placement = find("pattern").search(field(mobile=7), {}, Budget(1), 0, 0).placement
    assert sorted(np.hypot(*(placement - 50).T)) == pytest.approx(
        [0] + [4 * math.sqrt(3)] * 6, abs=0.05
    )


def test_voronoi_neighbours_of_a_line_with_a_repeat():
    assert neighbours_of(np.array([[0.0, 0], [9, 9], [4, 4], [0, 0]])) == [{2}, {2}, {0, 1}, set()]


@pytest.mark.parametrize(
    ("start", "targets", "plan", "higher_order"),
    [
        # The second target has no sensor of its own, and takes its neighbour's aid.
        ([[0, 3], [4, 0]], [[0, 0], [20, 0]], [[0, 2], [18, 0]], 0),
        # There is no aid, so the neighbour's chief covers both.
        ([[-5, 0]], [[0, 0], [3, 0]], [[1, 0]], 0),
        # The neighbour has a chief alone and is too far to share, so the aid comes from beyond it.
        ([[0, 1], [5, 0], [20, 1]], [[40, 0], [20, 0], [0, 0]], [[0, 1], [38, 0], [20, 1]], 1),
    ],
)
def test_each_case_of_tv_greedy_worked_by_hand(start, targets, plan, higher_order):
    instance = TargetsInstance(np.array(start, float), np.array(targets, float), 2)
    outcome = find("tv-greedy").search(instance, {}, Budget(1), 0, 0)
    assert outcome.placement == pytest.approx(np.array(plan))
    assert outcome.notes == {"higher_order": higher_order}


def test_python_calling_a_lean_step_gets_an_error_and_no_crash(rng):
    with pytest.raises(TypeError, match="only compiled code can call roulette"):
        draws.roulette(rng, np.ones(2))
