"""Tuning on a problem whose best setting, and each parameter's effect, are known."""

import random
import tomllib
from unittest import mock

import numpy as np
import optuna
import pandas as pd
import pytest

import wsnlab
from wsnlab import param
from wsnlab.analysis import importance_table, tuning_table
from wsnlab.platform._execution import scheduler
from wsnlab.platform._execution.executors import InProcess
from wsnlab.platform._session import Options, session
from wsnlab.platform.tuning import digest_of
from wsnlab.platform.tuning._proposals import sampler_named
from wsnlab.platform.tuning._storage import quiet_optuna
from wsnlab.platform.tuning._subject import subjects_of
from wsnlab.platform.tuning._target import mean_over_logarithm
from wsnlab.platform.tuning._tuner import Tuner
from wsnlab.studies import expand, loaded

QUIET = {"workers": 0, "tracking": False, "progress": False}


class Aim:
    """The score is the distance from the goal."""

    def __init__(self, rng, goal: float = 7.0):
        self.goal = goal
        self.variables = {"x": wsnlab.Real(1, 0, 100)}

    def score(self, x):
        return abs(x[0] - self.goal)


def shoot(
    problem,
    rng,
    aim=param(2.0, tune=(0, 10)),
    a=param(0.5, tune=(0, 1)),
    b=param(5, tune=(1, 100), log=True),
    c=param("left", tune=("left", "right")),
):
    """Only `aim` matters. The others change the noise's draw, but not its size."""
    noise = random.Random(f"{rng.random()} {a} {b} {c}").gauss(0, 0.5)
    problem.evaluate([aim + noise])


def dawdle(problem, rng, haste=param(0.5, tune=(0, 1))):
    """Haste gets near the goal sooner, but ends a little further from it."""
    for _ in range(round(30 * (1 - haste))):
        problem.evaluate([0.0])
    problem.evaluate([7 - haste])


@pytest.fixture(autouse=True)
def registered():
    wsnlab.kind("aim", better="lower")(Aim)
    wsnlab.algorithm("shoot")(shoot)
    wsnlab.algorithm("dawdle")(dawdle)


def study_of(algorithm="shoot", seed=1, **tune):
    return {
        "seed": seed,
        "runs": 12,
        "problem": {"kind": "aim"},
        "budget": {"evaluations": 40},
        "algorithm": [algorithm],
        "tune": {"trials": 19, "runs": 6} | tune,
    }


def tuned(study, results, sampler=None):
    """The plan and its tunings, with no report and no copy in Optuna's storage."""
    plan = expand(loaded(study))
    sampler = sampler or sampler_named(plan.study.tune.sampler, plan.study.tune.batch)
    with session(plan, Options(results, 0, None, None, False, False)) as lab, quiet_optuna():
        tuner = Tuner(plan, subjects_of(plan), sampler, lab.store, lab.scheduler, mock.Mock())
        return plan, lab.scheduler.run(tuner.run())


@pytest.mark.slow
def test_the_one_parameter_that_matters_gets_the_gain(tmp_path):
    right = 0
    for seed in range(20):
        plan, tunings = tuned(study_of(seed=seed), tmp_path)
        table = importance_table(tunings, plan).set_index("parameter")
        others = table["gain"].drop("aim").abs().max()
        right += table["low"]["aim"] > 0 and table["gain"]["aim"] > 5 * others
    assert right >= 19


@pytest.mark.slow
def test_where_nothing_matters_the_defaults_mostly_stay_and_no_gain_is_claimed(tmp_path):
    verdicts, changed = [], 0
    for seed in range(40):
        study = study_of({"name": "shoot", "aim": 7.0}, seed, sampler="random")
        _, (tuning,) = tuned(study, tmp_path)
        verdicts.append(tuning.verdict)
        changed += tuning.winner != 0
    assert verdicts.count("tuning helped") <= 0.05 * len(verdicts)
    # Each of three finalists beats the defaults by chance one time in ten.
    assert changed <= 0.3 * len(verdicts)


def test_a_parameters_gain_is_what_a_run_without_it_loses(tmp_path):
    study = study_of(shoot={"aim": {"low": 0, "high": 4}}, trials=25)
    result = wsnlab.tune(study, results=tmp_path, **QUIET)
    winner, defaults = result.parameters["shoot"], {"aim": 2.0, "a": 0.5, "b": 5, "c": "left"}
    reverted = [winner | {"name": "shoot", "label": n, n: v} for n, v in defaults.items()]
    check = wsnlab.run(study | {"algorithm": reverted, "tune": {}}, results=tmp_path / "x", **QUIET)
    lost = check.summary["mean"] - result.tuning["tuned"][0]
    assert list(result.importance) == [
        "algorithm",
        "parameter",
        "default",
        "tuned",
        "gain",
        "low",
        "high",
    ]
    assert list(result.importance["gain"]) == pytest.approx(list(lost), abs=1e-12)
    assert list(result.importance["default"]) == list(defaults.values())
    assert "\nshoot,b,5," in (result.folder / "importance.csv").read_text()
    (row,) = result.tuning.itertuples()
    assert 0 < row.low < row.gain < row.high and row.gain == pytest.approx(row.default - row.tuned)
    (headline,) = digest_of(result).verdicts
    assert "95% interval" in headline and headline in (result.folder / "report.html").read_text()


def test_a_winner_at_the_edge_of_its_range_is_said_to_be(tmp_path):
    study = study_of({"name": "shoot", "a": 0.5, "b": 5, "c": "left"}, shoot={"aim": [2, 3, 4]})
    (headline,) = digest_of(wsnlab.tune(study, results=tmp_path, **QUIET)).verdicts
    assert headline.endswith("at the edge of the range searched for aim (4, in 2 to 4).")
    study["tune"]["shoot"]["aim"] = [2, 7, 12]
    _, (tuning,) = tuned(study, tmp_path)
    assert (tuning.parameters["aim"], tuning.edges) == (7, {})


class Shuffling(InProcess):
    """A wide cluster on which jobs end in any order."""

    cores = 200

    def __init__(self):
        super().__init__()
        self.rng, self.most_groups = random.Random(0), 0

    @property
    def room(self):
        return True

    def collect(self, seconds):
        self.most_groups = max(self.most_groups, len({e.job.group for e in self._ended}))
        return [self._ended.pop(self.rng.randrange(len(self._ended)))]


@pytest.mark.parametrize("sampler", ["tpe", "cmaes", "qmc", "random"])
def test_every_sampler_gives_one_outcome_however_the_jobs_are_timed(sampler, tmp_path, caplog):
    study = study_of(sampler=sampler, batch=4) | {"algorithm": ["shoot", "dawdle"]}
    _, in_order = tuned(study, tmp_path / "one")
    assert "batch" not in caplog.text
    cluster = Shuffling()
    with mock.patch.object(scheduler, "InProcess", return_value=cluster):
        _, shuffled = tuned(study, tmp_path / "many")
    assert shuffled == in_order and abs(in_order[0].parameters["aim"] - 7) < 2
    assert cluster.most_groups > 2 * 4, "both searches' batches were under way together"
    assert caplog.text.count("There are 200 cores") == 1 and "batch = 100" in caplog.text


def test_the_samplers_and_the_batch_each_change_the_proposals(tmp_path):
    tables = [{"sampler": name} for name in ("tpe", "cmaes", "qmc", "random")] + [{"batch": 2}]
    searches = [tuned(study_of(**table), tmp_path)[1][0].candidates for table in tables]
    assert len({tuple(c.parameters["aim"] for c in search) for search in searches}) == len(tables)


def test_any_of_optunas_samplers_will_do_and_a_grid_ends_the_search(tmp_path):
    study = study_of({"name": "shoot", "a": 0.5, "b": 5, "c": "left"}, batch=1)

    def grid(seed):
        return optuna.samplers.GridSampler({"aim": [1.0, 7.0, 9.0]}, seed)

    _, (tuning,) = tuned(study, tmp_path, grid)
    assert {c.parameters["aim"] for c in tuning.candidates} == {1, 2, 7, 9}
    assert tuning.parameters["aim"] == 7 and len(tuning.candidates) < 7


@pytest.mark.parametrize(
    ("sampler", "words"),
    [
        ("tpe", "a function of a seed"),
        (optuna.samplers.RandomSampler(), "a function of a seed"),
        (lambda seed: None, "but gave None"),
        (lambda: None, "the sampler raised TypeError"),
        (lambda seed: optuna.samplers.GridSampler({"z": [1]}), "'shoot', the sampler raised"),
    ],
)
def test_a_sampler_that_cannot_be_used_is_explained(sampler, words, tmp_path):
    with pytest.raises(wsnlab.InputError, match=words):
        wsnlab.tune(study_of(), sampler=sampler, results=tmp_path, **QUIET)


def test_the_anytime_target_prefers_haste_and_the_final_score_does_not(tmp_path):
    _, (patient,) = tuned(study_of("dawdle"), tmp_path)
    plan, (hasty,) = tuned(study_of("dawdle", target="anytime"), tmp_path)
    assert patient.parameters["haste"] < 0.3 < 0.7 < hasty.parameters["haste"]
    # The defaults are 7 away for 15 evaluations, and 0.5 away from the 16th to the 40th.
    share = np.log(15.5) / np.log(40)
    (row,) = tuning_table([hasty], plan).itertuples()
    assert row.default == pytest.approx(7 * share + 0.5 * (1 - share), rel=0.02) and row.gain > 0


def test_the_anytime_score_is_a_mean_over_the_logarithm():
    marks = np.array([1, 10, 100])
    assert mean_over_logarithm(marks, np.array([0.0, 1, 2]), 100) == pytest.approx(1)
    assert mean_over_logarithm(marks, np.array([0.0, 1, 2]), 10_000) == pytest.approx(1.5)
    assert mean_over_logarithm(marks[:1], np.array([3.0]), 1) == 3


class Fenced(Aim):
    """Only what is past 5 is feasible."""

    def constraints(self, x):
        return {"fence": 5 - x[0]}


def test_the_wait_for_a_feasible_solution_costs_anytime_score(tmp_path):
    def late(problem, rng, wait=param(20, tune=(0, 35))):
        for x in [0.0] * wait + [12.0, 7.0]:
            problem.evaluate([x])

    wsnlab.kind("fenced", better="lower")(Fenced)
    wsnlab.algorithm("late")(late)
    study = study_of("late", target="anytime") | {"problem": {"kind": "fenced"}}
    _, (tuning,) = tuned(study, tmp_path)
    assert tuning.parameters["wait"] < 5


def test_each_scenario_can_have_its_own_setting(tmp_path):
    study = study_of(per_scenario=True) | {"sweep": {"goal": [2.0, 8.0]}}
    result = wsnlab.tune(study, results=tmp_path, **QUIET)
    names = list(result.tuning["scenario"])
    near, far = (result.parameters[f"shoot, {name}"]["aim"] for name in names)
    assert abs(near - 2) < 1 and abs(far - 8) < 1
    assert list(result.importance["scenario"]) == [name for name in names for _ in range(4)]
    (table,) = tomllib.loads((result.folder / "tuned.toml").read_text())["algorithm"]
    assert table["per_scenario"][names[1]]["aim"] == far
    again = wsnlab.run(result.folder / "tuned.toml", results=tmp_path, **QUIET)
    assert again.computed == 0
    assert list(again.summary["mean"]) == pytest.approx(list(result.tuning["tuned"]))
    together = wsnlab.tune(study | {"tune": {"trials": 2}}, results=tmp_path, **QUIET)
    assert "scenario" not in (together.folder / "tuning.csv").read_text()


@pytest.mark.parametrize(
    ("per_scenario", "words"),
    [
        ({"nowhere": {"aim": 1}}, "is no scenario"),
        ({"default": {"amm": 1}}, "Did you mean 'aim'"),
        ({"default": 3}, "must be a table of parameters"),
    ],
)
def test_a_bad_setting_for_a_scenario_is_refused(per_scenario, words):
    with pytest.raises(wsnlab.InputError, match=words):
        expand(loaded(study_of({"name": "shoot", "per_scenario": per_scenario})))


def test_a_label_may_be_named_like_a_key_of_the_table():
    study = study_of({"name": "shoot", "label": "batch"}, batch={"aim": [1, 2]})
    plan = expand(loaded(study))
    (subject,) = subjects_of(plan)
    assert (plan.study.tune.batch, subject.space.parameters["aim"].tune) == (6, (1, 2))


def test_an_ablation_gives_each_components_effect(tmp_path):
    def parts(problem, rng, big: bool = True, small: bool = True, idle: bool = True):
        problem.evaluate([4 * big + small + rng.random()])

    wsnlab.algorithm("parts")(parts)
    sweep = {f"parts.{name}": [True, False] for name in ("big", "small", "idle")}
    result = wsnlab.run(study_of("parts") | {"sweep": sweep}, results=tmp_path, **QUIET)
    table = pd.read_csv(result.folder / "ablation.csv")
    assert list(table["parameter"]) == ["big", "small", "idle"]
    assert list(table["gain"]) == pytest.approx([-4, -1, 0])
    assert list(table["p_holm"] < 0.05) == [True, True, False]
    assert "Effect of each swept parameter" in (result.folder / "report.html").read_text()
