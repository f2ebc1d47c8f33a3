from dataclasses import replace

import numpy as np
import pytest
from samples import sample_instance

import wsnlab
from wsnlab.algorithms import find, names
from wsnlab.problems import kinds_for
from wsnlab.search import Budget
from wsnlab.testing import check_algorithm

BUILT_IN = [name for name in names() if find(name).builtin]
BLIND = {"random-search", "pattern", "virtual-force"}


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILT_IN)
def test_built_ins_keep_the_contract(name, monkeypatch):
    parameters = find(name).parameters
    if "time_limit" in parameters:  # a solver that a busy machine cuts short would not repeat
        monkeypatch.setitem(
            parameters, "time_limit", replace(parameters["time_limit"], default=1e4)
        )
    check_algorithm(name, evaluations=4000 if name == "swap-search" else 1500)
    algorithm = find(name)
    for kind in kinds_for(algorithm.needs):
        read = algorithm.search(
            sample_instance(kind, 0, algorithm.needs), {}, Budget(300), 0, 0
        ).read
        assert algorithm.geometric or not read


@pytest.mark.parametrize(
    ("plugin", "name"),
    [
        ("examples/hill_climb.py", "hill-climb"),
        ("examples/hill_climb.py", "sensor-climb"),
        ("examples/pymoo_nsga2.py", "pymoo-nsga2"),
        *(("studies/plugins/peers.py", f"pygmo-{n}") for n in ("annealing", "bee-colony", "sade")),
        ("studies/plugins/peers.py", "cma-restarts"),
    ],
)
def test_shipped_plugins_keep_the_contract(plugin, name, pytestconfig):
    check_algorithm(name, plugin=pytestconfig.rootpath / plugin, evaluations=400)


@pytest.mark.parametrize(
    "name", [n for n in BUILT_IN if "area" in kinds_for(find(n).needs) and n not in BLIND]
)
def test_searching_beats_random_search(name):
    needs = find(name).needs

    def mean(name):
        fields = (sample_instance("area", s, needs) for s in range(8))
        search = find(name).search
        return np.mean([search(f, {}, Budget(6000), s, s).score for s, f in enumerate(fields)])

    assert mean(name) > mean("random-search")


@pytest.mark.parametrize(
    "name", [n for n in BUILT_IN if "area" in kinds_for(find(n).needs) and n != "pattern"]
)
def test_all_begin_with_the_same_candidate(name):
    instance = sample_instance("area", 0, find(name).needs)
    first = instance.placement(instance.evaluator(Budget(1), 5).starts(1)[0])
    assert np.array_equal(find(name).search(instance, {}, Budget(1), 5, 6).placement, first)


@pytest.mark.parametrize(
    ("search", "complaint"),
    [
        (lambda problem, rng: problem.evaluate(problem.upper + 1), "outside problem.lower"),
        (
            lambda problem, rng: problem.evaluate(
                np.random.default_rng().uniform(0, problem.upper)
            ),
            "does not repeat",
        ),
        (lambda problem, rng, idle=3: problem.evaluate(problem.upper), "'idle' changes nothing"),
    ],
)
def test_the_contract_catches_offenders(search, complaint):
    wsnlab.algorithm("offender", needs="positions")(search)
    with pytest.raises(AssertionError, match=complaint):
        check_algorithm("offender")


def test_an_algorithms_own_error_says_on_which_kind_it_came():
    wsnlab.algorithm("offender")(lambda problem, rng: 1 / 0)
    with pytest.raises(ZeroDivisionError, match=r"on the kind 'area'.* say what it needs"):
        check_algorithm("offender")


def test_an_algorithm_for_one_kind_of_your_own_is_checked_on_that():
    @wsnlab.kind("tour", better="lower")
    class Tour:
        def __init__(self, rng):
            self.variables = {"order": wsnlab.Permutation(5)}

        def score(self, order):
            return order[0]

    @wsnlab.algorithm("offender")
    def reads_the_order(problem, rng, idle=3):
        start = problem.starts(1)[0]
        assert len(problem.decode(start)["order"]) == 5
        problem.evaluate(start)

    with pytest.raises(AssertionError, match="'idle' changes nothing"):
        check_algorithm("offender", problem={"kind": "tour"})
