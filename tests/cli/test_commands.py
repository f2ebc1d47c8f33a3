import logging
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import reference

from wsnlab.cli import main
from wsnlab.cli._starters import COMMAND_OF_JOB

LOCAL = ("--workers", "0", "--no-tracking")


@pytest.fixture
def wsnlab(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    log = logging.getLogger("wsnlab")
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(log, name, getattr(log, name))

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["wsnlab", *words])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return call


def exported(wsnlab, folder):
    assert wsnlab("export", folder, "placements", "--out", "p.csv")[0] == 0
    runs, places = (pd.read_csv(f) for f in (f"{folder}/runs.csv", "p.csv"))
    for trial in runs.itertuples():
        own = places[(places["algorithm"] == trial.algorithm) & (places["run"] == trial.run)]
        yield trial, {role: rows[["x", "y"]].to_numpy() for role, rows in own.groupby("role")}


def test_reported_scores_equal_a_plain_recomputation_from_the_export(wsnlab):
    status, out, _ = wsnlab("run", "ozturk-2011", "--runs", "3", *LOCAL)
    assert status == 0
    assert "0.9601" in out
    assert "results/ozturk-2011/report.html" in out
    trials = list(exported(wsnlab, "results/ozturk-2011"))
    assert [trial.evaluations for trial, _ in trials] == [20010] * 3 + [20020] * 3
    for trial, at in trials:
        field = (100, 100, 1, 7, 3.5, 0.1)
        assert trial.initial == reference.area_score(at["static"], *field)
        assert trial.score == reference.area_score([*at["static"], *at["mobile"]], *field)
    pd.DataFrame(trials[0][1]["mobile"], columns=["x", "y"]).to_csv("best.csv", index=False)
    assert wsnlab("score", "ozturk-2011", "best.csv")[:2] == (0, f"{trials[0][0].score}\n")


def test_exported_plans_cover_every_target_and_the_bound_is_the_optimum(wsnlab, tmp_path):
    algorithms = "".join(
        f'[[algorithm]]\nname = "{name}"\n' for name in ("tv-greedy", "abc", "exact")
    )
    problem = 'kind = "targets", width = 90, height = 90, targets = 9, mobile = 11, radius = 9'
    (tmp_path / "t.toml").write_text(
        f"runs = 3\nproblem = {{{problem}}}\nbudget.evaluations = 99\n{algorithms}"
    )
    assert wsnlab("run", "t.toml", "--bound", *LOCAL)[0] == 0
    for trial, at in exported(wsnlab, "results/t"):
        assert trial.score == pytest.approx(
            reference.plan_travel(at["start"], at["mobile"], at["target"], 9)
        )
        assert trial.score >= trial.bound - 1e-6
        assert trial.algorithm != "exact" or trial.score == pytest.approx(trial.bound)
    assert (pd.read_csv("results/t/summary.csv").eval("best <= mean <= worst")).all()


def test_an_instance_without_a_plan_exits_with_1_and_no_number(wsnlab, tmp_path):
    problem = 'kind = "targets", width = 900, height = 900, targets = 5, mobile = 2, radius = 1'
    (tmp_path / "t.toml").write_text(
        f'runs = 2\nproblem = {{{problem}}}\nbudget.evaluations = 9\nalgorithm.name = "abc"'
    )
    status, _, errors = wsnlab("run", "t.toml", "--bound", *LOCAL)
    assert status == 1
    assert "no plan exists" in errors
    assert pd.read_csv("results/t/runs.csv")[["score", "bound"]].isna().all(axis=None)


def test_init_writes_a_study_that_runs_and_overwrites_nothing(wsnlab):
    assert wsnlab("init")[0] == 0
    assert wsnlab("run", "study.toml", "--runs", "1", *LOCAL)[0] == 0
    assert wsnlab("init") == (2, "", "error: study.toml: this exists already. Give another name.\n")


@pytest.mark.slow
@pytest.mark.parametrize("job", [job for job in COMMAND_OF_JOB if job != "compare"])
def test_init_writes_a_study_that_runs_for_each_job(wsnlab, job):
    status, out, _ = wsnlab("init", "new folder/first.toml", "--for", job)
    assert status == 0
    _, command, study = shlex.split(out.partition("then: ")[2])
    options = ("--runs", "2", *LOCAL) if command in ("run", "tune") else ()
    assert wsnlab(command, study, *options)[0] == 0
    assert list(Path("results/first").glob("*.html"))


def test_init_writes_nothing_if_a_file_of_the_job_exists(wsnlab):
    Path("meters.csv").write_text("mine")
    status, _, errors = wsnlab("init", "--for", "gateways")
    assert status == 2 and "meters.csv: this exists already" in errors
    assert [path.name for path in Path().iterdir()] == ["meters.csv"]
    assert Path("meters.csv").read_text() == "mine"
    assert "Did you mean 'gateways'?" in wsnlab("init", "--for", "gateway")[2]


def test_list_shows_studies_algorithms_and_parameters(wsnlab):
    out = wsnlab("list")[1]
    assert all(word in out for word in ("ozturk-2011", "hole-annealing", "colony_size=20"))
    assert "from 4 to 2000" in wsnlab("list", "abc")[1]
    wsnlab("init", "--for", "algorithm")
    assert "0.1 to 20" in wsnlab("list", "my-algorithm", "--plugin", "my_algorithm.py")[1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", "ozturk-2012"], "Did you mean 'ozturk-2011'?"),
        (["run", "gone.toml"], "gone.toml"),
        (["tune", "ozturk-2011"], "budget in evaluations"),
        (["score", "ozturk-2011", "gone.csv"], "gone.csv"),
        (["place", "ozturk-2011", "--coverage", "95"], "coverage: must be less than or equal to 1"),
        (["report", "."], "not a study's folder"),
        (["list", "psoo"], "Did you mean 'pso'?"),
        (["list", "--plugin", "gone.py"], "no such plug-in file"),
        (["ui"], "Run a study first"),
    ],
)
def test_bad_input_is_one_line_and_status_2_and_writes_nothing(wsnlab, tmp_path, words, cause):
    status, out, errors = wsnlab(*words)
    assert (status, out, errors.count("\n")) == (2, "", 1)
    assert cause in errors
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "wsnlab", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pandas", "pydantic", "ray", "mlflow", "optuna"}


def test_score_and_place_import_only_what_they_use(tmp_path):
    def imported(*words):
        code = "import atexit, sys, wsnlab.cli\n"
        code += "atexit.register(lambda: print(*sys.modules)); wsnlab.cli.main()"
        return set(
            subprocess.check_output(
                [sys.executable, "-c", code, *words], cwd=tmp_path, text=True
            ).split()
        )

    (tmp_path / "yard.toml").write_text("problem = {width = 9, height = 9, mobile = 1, radius = 2}")
    never = {"ray", "mlflow", "optuna", "sqlalchemy", "scipy.stats"}
    assert imported("place", "yard.toml") & (never | {"matplotlib"}) == {"matplotlib"}
    scoring = imported("score", "yard.toml", "results/yard/placement.csv")
    assert scoring & (never | {"matplotlib", "pandas", "numba"}) == {"numba"}
