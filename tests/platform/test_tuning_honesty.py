"""Tuning hides no failure, searches nothing idle, and reuses nothing stale."""

import numpy as np
import optuna
import pytest
from laboratory import write_study

import wsnlab
from wsnlab.analysis._tuning.text import settings_table
from wsnlab.platform._store import Store
from wsnlab.platform.tuning import digest_of
from wsnlab.platform.tuning._held_out import verdict
from wsnlab.studies import Study, expand, spaces_of

PLUGIN = """
import pathlib
from wsnlab import param

@wsnlab.algorithm("walk")
def walk(
    problem,
    rng,
    shake=param("normal", tune=("normal", "uniform")),
    sigma=param(2.0, tune=(0.1, 9), when={"shake": "normal"}),
    capped=param(False, when={"shake": ["cauchy", "uniform"]}),
    width=param(2.0, tune=(0.1, 9), when={"capped": False}),
):
    if sigma > 6:
        raise ValueError("too bold")
    scale = float((pathlib.Path(__file__).parent / "scale").read_text())
    while True:
        x = problem.best if problem.used else problem.starts(1)[0]
        step = rng.normal(0, sigma, 8) if shake == "normal" else rng.uniform(-width, width, 8)
        problem.evaluate(x + scale * step)
"""


def tune(folder, scale):
    (folder / "scale").write_text(str(scale))
    study = write_study(folder, "walk", plugin=PLUGIN, tune={"trials": 25, "runs": 4})
    result = wsnlab.tune(study, results=folder, workers=0, tracking=False, progress=False)
    with Store(result.folder) as store:
        (tuning,) = store.tunings()
    storage = f"sqlite:///{result.folder / 'optuna.db'}"
    names = optuna.get_all_study_names(storage)
    return result, tuning, [optuna.load_study(study_name=n, storage=storage) for n in names]


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    return tune(tmp_path_factory.mktemp("walk"), 1)


def test_crashed_candidates_are_failed_with_their_reason(tuned):
    result, tuning, (copy,) = tuned
    bold = [c for c in tuning.candidates if c.parameters["sigma"] > 6]
    assert bold and bold == [c for c in tuning.candidates if c.failed]
    assert all("too bold" in c.error and not c.pruned for c in bold)
    assert all("too bold" in copy.trials[c.number].user_attrs["error"] for c in bold)
    said = f"{len(bold)} of 25 candidates failed: ValueError: too bold"
    assert said in digest_of(result).warnings[0]
    assert said in (result.folder / "report.html").read_text()


def test_a_candidate_varies_only_what_its_choices_allow(tuned):
    _, tuning, (copy,) = tuned
    searched = {"normal": ("sigma", "width"), "uniform": ("width", "sigma")}
    assert {c.parameters["shake"] for c in tuning.candidates} == set(searched)
    for candidate, trial in zip(tuning.candidates, copy.trials, strict=True):
        active, idle = searched[candidate.parameters["shake"]]
        assert set(trial.params) == {"shake", active} and candidate.parameters[idle] == 2
    assert {one.parameter for one in tuning.importance} == {"shake", "sigma", "width"}


@pytest.mark.parametrize(
    ("fixed", "ranges", "searched"),
    [
        ({"shake": "normal"}, {}, {"sigma"}),
        ({}, {"shake": ["uniform"]}, {"shake", "width"}),
        ({"capped": True}, {"width": [1, 2]}, {"shake", "sigma"}),
    ],
)
def test_what_the_study_rules_out_is_not_searched(tmp_path, fixed, ranges, searched, caplog):
    study = write_study(tmp_path, {"name": "walk", **fixed}, plugin=PLUGIN, tune={"walk": ranges})
    (space,) = spaces_of(expand(Study.load(study)))
    assert set(space.parameters) == searched and "is not tuned" in caplog.text


def test_a_parameter_that_was_not_searched_is_said_not_to_be(tuned):
    result, tuning, _ = tuned
    with Store(result.folder) as store:
        settings = settings_table(tuning, store.plan())
    assert [row[0] for row in settings.rows if row[-1] == "not searched"] == ["capped"]


def test_choices_are_not_taken_for_a_range_in_silence(tmp_path, caplog):
    plugin = PLUGIN.replace('tune=("normal", "uniform")', 'choices=("normal", "uniform")')
    spaces_of(expand(Study.load(write_study(tmp_path, "walk", plugin=plugin))))
    assert "shake is not searched" in caplog.text and "tune=['normal', 'uniform']" in caplog.text
    caplog.clear()
    at_its_default = {"name": "walk", "shake": "normal"}
    spaces_of(expand(Study.load(write_study(tmp_path, at_its_default, plugin=plugin))))
    assert "is not searched" not in caplog.text
    plugin = plugin.replace("tune=", "valid=")
    with pytest.raises(wsnlab.InputError, match="since 'walk' declares no range"):
        spaces_of(expand(Study.load(write_study(tmp_path, "walk", plugin=plugin))))


def test_after_a_hidden_change_tuning_ends_as_a_fresh_one_does(tmp_path, tuned):
    tune(tmp_path, 0.1)
    _, tuning, copies = tune(tmp_path, 1)
    assert (tuning.candidates, tuning.tuned) == (tuned[1].candidates, tuned[1].tuned)
    assert [t.value for t in copies[1].trials] == [t.value for t in tuned[2][0].trials]


def test_the_verdict_names_each_side_when_mean_and_ranks_part():
    gains = np.array([-0.01] * 30 + [1.0])
    assert "test favours the defaults, but the mean favours the tuned" in verdict(gains, 1e-4, 3)
    assert "test favours the tuned setting, but the mean favours the def" in verdict(
        -gains, 1e-4, 3
    )
