"""What every kind of problem must do. Each check takes the keys of one of its `examples`."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest

import wsnlab
from wsnlab.algorithms import find
from wsnlab.platform.folders import export_results
from wsnlab.problems import KINDS, ProblemTable
from wsnlab.search import Budget
from wsnlab.studies import expand

# A kernel's tables and integers may judge a cell at the very threshold differently.
ROUNDING = 0.003


def study_of(keys, *algorithms):
    entrants = [{"name": name} for name in algorithms or ["abc"]]
    return wsnlab.Study(problem=keys, runs=2, budget={"evaluations": 150}, algorithm=entrants)


def scenario_of(keys):
    return expand(study_of(keys)).scenarios[0]


def a_move_equals_a_whole_evaluation(keys, _):
    instance, rng = scenario_of(keys).instance(1, 0), np.random.default_rng(0)
    problem = instance.evaluator(Budget(10**6), 0)
    held = problem.starts(2)
    for slot, x in enumerate(held):
        assert problem.hold(slot, x) == instance.evaluator(Budget(1), 0).evaluate(x)
    for _ in range(80):
        slot, j = rng.integers(2), rng.integers(problem.dimension)
        x, anywhere = held[slot].copy(), rng.uniform(0, problem.upper)
        if instance.scene.positional and rng.random() < 0.5:
            sensor = j // problem.coordinates
            x[sensor * problem.coordinates :][:2] = anywhere[:2]
            found = problem.move(slot, sensor, *anywhere[:2])
        else:
            x[j] = anywhere[j]
            found = problem.nudge(slot, j, x[j])
        assert found == problem.evaluate(x) == instance.evaluator(Budget(1), 0).evaluate(x)
        if rng.random() < 0.5:
            problem.accept()
            held[slot] = x


def the_kernel_agrees_with_the_exact_score(keys, _):
    instance = scenario_of(keys).instance(1, 0)
    problem = instance.evaluator(Budget(10**6), 0)
    for x in [*problem.starts(20), problem.lower, problem.upper]:
        placement, fitness = instance.placement(x), problem.evaluate(x)
        if instance.violation(placement):
            assert fitness == pytest.approx(instance.exact_fitness(placement), rel=1e-5)
            continue
        score = instance.score(placement)
        assert instance.scores(np.array([instance.fitness(score)])) == pytest.approx(score)
        assert instance.scores(np.array([fitness])) == pytest.approx(score, abs=ROUNDING)


def an_instance_repeats_from_its_seed(keys, _):
    def checksum(seed, run):
        instance = scenario_of(keys).instance(seed, run)
        return find("abc").search(instance, {}, Budget(60), 0, 0).checksum

    assert checksum(1, 0) == checksum(1, 0)
    assert len({checksum(1, 0), checksum(1, 1), checksum(2, 0)}) == 3


def its_declarations_hold(keys, _):
    scenario = scenario_of(keys)
    kind, instance = scenario.kind, scenario.instance(1, 0)
    assert instance.scene.dimension == kind.dimension
    assert instance.scene.positional == (not kind.encoded_as)
    planner = find(kind.default_algorithm)
    assert not kind.refusal(planner.needs)
    assert kind.warm_up_instance() is scenario_of(keys).kind.warm_up_instance()
    for name, field in kind.table.model_fields.items():
        assert ProblemTable.model_fields[name].default == field.default, f"two kinds have {name}"
        assert ProblemTable.model_fields[name].annotation == field.annotation
    sign = 1 if scenario.measure.better == "higher" else -1
    assert sign * (instance.fitness(2.0) - instance.fitness(1.0)) > 0
    # A bound holds after any number of rounds, and all of them would take long.
    with mock.patch("wsnlab.coverage.bound.ROUNDS", 2):
        bound = kind.bound(instance).value
    best = planner.search(instance, {}, Budget(3000), 0, 0).score
    assert not sign * (best - bound) > 1e-6


def a_placement_survives_export_and_score(keys, folder):
    study = study_of(keys)
    result = wsnlab.run(study, results=folder, workers=0, tracking=False, progress=False)
    assert (result.folder / "figures" / "map-abc.png").exists()
    kind = KINDS[study.problem.kind]
    assert result.runs[[m.name for m in kind.measures]].notna().all(axis=None)
    table = pd.read_csv(export_results(result.folder, "placements", None), dtype=str)
    table.query(f"run == '0' and role == '{kind.placed_role}'").to_csv(
        folder / "a.csv", index=False
    )
    assert wsnlab.score(study, folder / "a.csv") == result.runs["score"][0]
    if scenario_of(keys).kind.constrained:  # which so short a search by abc may not keep
        study = wsnlab.Study(problem=keys)
    placed = wsnlab.place(study, results=folder, progress=False)
    assert wsnlab.score(study, placed.files[0]) == pytest.approx(placed.score, abs=1e-12)


CHECKS = [
    a_move_equals_a_whole_evaluation,
    the_kernel_agrees_with_the_exact_score,
    an_instance_repeats_from_its_seed,
    its_declarations_hold,
    a_placement_survives_export_and_score,
]
