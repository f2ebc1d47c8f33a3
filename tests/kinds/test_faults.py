"""Whatever is wrong with a user's kind or its keys gets one error, which names it."""

from pathlib import Path
from typing import Annotated, Literal

import numba
import numpy as np
import pytest
from laboratory import compute
from pydantic import Field

import wsnlab
from wsnlab.testing import check_kind


def register(**members):
    def __init__(self, rng):
        self.shift, self.variables = rng.random(), {"x": wsnlab.Real(2, 0, 1)}

    members = {"__init__": __init__, "score": lambda self, x: x.sum() + self.shift} | members
    wsnlab.kind("odd")(type("Odd", (), members))


def with_variables(make):
    return {"__init__": lambda self, rng: setattr(self, "variables", make())}


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"score": lambda self, x: 1 / 0}, r"in score, ZeroDivisionError.*test_faults.py, line"),
        ({"score": lambda self, x: exit(0)}, "SystemExit"),
        ({"score": lambda self, x: np.nan}, "gave NaN for score"),
        ({"score": lambda self, x: -np.inf}, "gave infinity for score"),
        ({"score": lambda self, x: 1e200}, "past 1e"),
        ({"score": lambda self, x: x}, r"array of the shape \(2,\)"),
        ({"score": lambda self, x: None}, "gave None for score"),
        ({"score": lambda self, y: 0}, "takes 'y', but its variables are x"),
        ({"score": None}, "has no method score"),
        ({"constraints": lambda self, x: {"a": np.nan}}, "NaN for the constraint 'a'"),
        ({"constraints": lambda self, x: {"a": x * np.nan}}, "NaN for the constraint 'a'"),
        ({"constraints": lambda self, x: {"a": x.sum() < 1}}, "truth value"),
        ({"constraints": lambda self, x: {"a": True}}, "truth value"),
        ({"constraints": lambda self, x: None}, "gave None for the constraint"),
        ({"constraints": lambda self, x: {"a": [x, x[:1]]}}, "in constraints, ValueError"),
        ({"measures": lambda self, x: [1]}, "not a dict"),
        ({"measures": lambda self, x: {"seconds": 1}}, "column of the results"),
        ({"measures": lambda self, x: {"a b": 1}}, "a name is letters"),
        ({"plot": lambda self, axes, x: axes.nothing}, "in plot, AttributeError"),
        (with_variables(lambda: {"x": wsnlab.Real(2, 1, 0)}), "low is above high"),
        (with_variables(lambda: {"x": (0, 1)}), "not a Real, Integer"),
        (with_variables(dict), "must set self.variables"),
    ],
)
def test_a_broken_kind_is_named_before_any_trial(members, words):
    register(**members)
    with pytest.raises(wsnlab.InputError, match=f"The kind 'odd' .*{words}"):
        wsnlab.problem(kind="odd")
    with pytest.raises(AssertionError, match=words):
        check_kind("odd")


def late_nan(self, x):
    return np.nan if 0.4 < x[0] < 0.5 else x[0]


def late_error(self, x):
    if 0.4 < x[0] < 0.5:
        raise ValueError("too near")
    return x[0]


@pytest.mark.parametrize(
    ("score", "words"),
    [(late_nan, "NaN"), (late_error, "too near"), (numba.njit(late_error), "too near")],
)
def test_a_fault_during_a_search_fails_the_trial(score, words, tmp_path):
    register(score=score)
    study = {"problem": {"kind": "odd"}, "budget": {"evaluations": 200}, "runs": 2}
    runs, _ = compute(study | {"algorithm": ["random-search"]}, tmp_path)
    assert (runs["status"] == "failed").all()
    assert runs["error"].str.contains(f"The kind 'odd'.*{words}").all()


def test_a_sweep_in_which_every_trial_fails_still_has_its_report(tmp_path):
    register(score=late_error)
    study = {"problem": {"kind": "odd"}, "sweep": {"evaluations": [200, 300]}, "runs": 1}
    study |= {"algorithm": ["random-search"]}
    result = wsnlab.run(study, results=tmp_path, workers=0, tracking=False, progress=False)
    assert "too near" in (result.folder / "report.html").read_text()


def test_compiled_code_that_reads_text_is_told_so():
    register(mode="fast", score=numba.njit(lambda self, x: x[0] if self.mode == "fast" else 0.0))
    with pytest.raises(wsnlab.InputError, match=r"cannot be compiled.*unlike self\.mode"):
        wsnlab.problem(kind="odd")


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"score": lambda self, x: np.random.default_rng().random()}, "differently when asked"),
        ({"score": lambda self, x: id(self)}, "does not repeat its instance"),
        ({"bound": lambda self: 1.0}, "has the bound 1, but a feasible solution scores"),
    ],
)
def test_the_contract_catches_what_one_call_cannot(members, words):
    register(**members)
    with pytest.raises(AssertionError, match=words):
        check_kind("odd")


@pytest.mark.parametrize(
    ("name", "thing", "words"),
    [
        ("Area", type("A", (), {}), "built-in kind"),
        ("odd", lambda rng: 0, "must be a class"),
        ("odd", type("A", (), {}), "must take rng first"),
        ("odd", type("A", (), {"__init__": lambda self, rng, **keys: None}), "a name of its own"),
        ("odd", type("A", (), {"__init__": lambda self, rng, pareto: None}), "a study's own key"),
    ],
)
def test_what_cannot_be_a_kind_is_refused(name, thing, words):
    with pytest.raises(wsnlab.InputError, match=words):
        wsnlab.kind(name)(thing)


class Keyed:
    def __init__(
        self,
        rng,
        N: Annotated[int, Field(ge=1)],
        radius: float = 2.0,
        mode: Literal["near", "far"] = "near",
        weights: "list[float] | None" = None,
        table: str | Path | None = None,
        scale=3,
    ):
        self.variables, self.total = {"x": wsnlab.Binary(N)}, radius * scale + sum(weights or ())

    def score(self, x):
        return self.total


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"N": None}, "problem.n: cannot be None"),
        ({"scale": object()}, "problem.scale: must be numbers, text, lists or tables"),
        ({"N": 0}, "problem.n: must be greater than or equal to 1"),
        ({"N": 2.5}, "problem.n: must be a valid integer"),
        ({"N": True}, "problem.n: must be a number"),
        ({"radius": np.inf}, "problem.radius: must be a finite number"),
        ({"mode": "close"}, "problem.mode: must be 'near' or 'far'"),
        ({"weights": ["a"]}, "problem.weights: must be a valid number"),
        ({"table": "missing.csv"}, "problem.table: there is no file"),
        ({"radus": 3}, "problem.radus: means nothing for kind = 'keyed'. Did you mean 'radius'"),
        ({"rng": 3}, "problem.rng: .* The first argument of its class gets the generator"),
        ({"objective": {"cost": 1}}, "problem.objective: keyed has no measure 'cost'"),
        ({"constraints": ["any"]}, "problem.constraints: is for the built-in kinds"),
        ({"kind": "keyd"}, "problem.kind: there is no kind 'keyd'. Did you mean 'keyed'"),
    ],
)
def test_keys_are_checked_by_their_annotations(keys, words):
    wsnlab.kind("keyed")(Keyed)
    with pytest.raises(wsnlab.InputError, match=words):
        wsnlab.problem(**{"kind": "keyed", "N": 3} | keys)


def test_keys_reach_the_class_in_any_letter_case():
    wsnlab.kind("keyed")(Keyed)
    problem = wsnlab.problem(kind="Keyed", n=4, Radius=3, weights=[1, 2], scale=0.5)
    assert problem.dimension == 4 and problem.evaluate(np.zeros(4)) == 4.5
    with pytest.raises(wsnlab.InputError, match=r"problem\.n: is missing"):
        wsnlab.problem(kind="keyed")


@pytest.mark.parametrize(
    ("algorithm", "words"),
    [("hole-annealing", "needs the sensors' positions"), ("binary-pso", "to be binary")],
)
def test_an_algorithm_that_cannot_run_is_refused(algorithm, words, tmp_path):
    register()
    study = {"problem": {"kind": "odd"}, "budget": {"evaluations": 9}, "algorithm": [algorithm]}
    with pytest.raises(wsnlab.InputError, match=words):
        compute(study, tmp_path)


def test_place_says_that_it_needs_a_site(tmp_path):
    register()
    with pytest.raises(wsnlab.InputError, match="kind: 'odd' has no sensors on a site"):
        wsnlab.place({"problem": {"kind": "odd"}}, results=tmp_path, progress=False)
