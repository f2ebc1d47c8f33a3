"""A program that gave its own model or kind the name of a later built-in keeps working."""

import numpy as np
import pytest
from contract import scenario_of

import wsnlab
from wsnlab.plugins._registry import _registered

FIELD = {"width": 40, "height": 30, "mobile": 5, "radius": 6}


@pytest.fixture(autouse=True)
def names_are_given_back():
    before = dict(_registered)
    yield
    _registered.clear()
    _registered.update(before)


def test_a_users_model_keeps_the_name_of_a_later_built_in():
    built_in = FIELD | {"model": "elfes", "threshold": "mean", "uncertainty": 2, "decay": 0.5}
    placement = np.array([(20.0, 15.0)] * 5)
    before = scenario_of(built_in).instance(1, 0).score(placement)

    @wsnlab.sensing("elfes", reach=10)
    def everywhere(distances, radius):
        return np.full_like(distances, 0.5)

    own = scenario_of(FIELD | {"model": "elfes", "threshold": "mean"})
    assert own.instance(1, 0).score(placement) == pytest.approx(1 - 0.5**5)
    assert scenario_of(built_in).instance(1, 0).score(placement) == before


def test_a_users_kind_keeps_the_name_of_a_later_built_in(tmp_path):
    @wsnlab.kind("barrier")
    class Own:
        def __init__(self, rng, posts: int = 3):
            self.variables = {"height": wsnlab.Real(posts, 0, 1)}

        def score(self, height):
            return 7.0

    study = {"problem": {"kind": "barrier", "posts": 2}, "algorithm": ["abc"], "runs": 1}
    study["budget"] = {"evaluations": 10}
    result = wsnlab.run(study, results=tmp_path, workers=0, tracking=False, progress=False)
    assert result.runs["score"].tolist() == [7]
