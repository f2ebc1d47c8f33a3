"""Series that an algorithm logs, from its call to the export, the report and MLflow."""

import numpy as np
import pandas as pd
import pytest
from laboratory import compute, mlflow_client, tracked, write_study

import wsnlab
from wsnlab.platform._store import Store
from wsnlab.search._logbook import MOST_POINTS, Logbook, append, row_named

PLUGIN = """
import numba

def body(problem, rng):
    for step in range(5):
        problem.evaluate_all(problem.starts(4))
        problem.log("diversity", 10.0 - step)
        problem.log("score", step)

wsnlab.algorithm("plain")(body)
wsnlab.algorithm("quick")(numba.njit(body))
"""


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    study = write_study(
        folder, "plain", "quick", "abc", plugin=PLUGIN, runs=2, budget={"evaluations": 40}
    )
    return wsnlab.run(study, results=folder, workers=0, progress=False)


@pytest.mark.slow
def test_plain_and_compiled_algorithms_export_the_same_series(logged):
    table = pd.read_csv(logged.export("logs"))
    assert list(table) == ["scenario", "algorithm", "run", "name", "evaluations", "value"]
    assert set(table["algorithm"]) == {"plain", "quick"} and len(table) == 2 * 2 * 2 * 5
    for _, series in table[table["name"] == "diversity"].groupby(["algorithm", "run"]):
        assert list(series["evaluations"]) == [4, 8, 12, 16, 20]
        assert list(series["value"]) == [10, 9, 8, 7, 6]
    assert "diversity" in (logged.folder / "figures/logs.svg").read_text()
    assert not any(column.startswith("log") for column in logged.runs)


@pytest.mark.slow
def test_mlflow_has_the_logs_and_the_populations_mean(logged):
    uri = f"sqlite:///{logged.folder.parent / 'mlflow.db'}"
    parents, children = tracked(uri, "small")

    def history(run, name):
        points = mlflow_client(uri).get_metric_history(run.info.run_id, name)
        return {point.step: point.value for point in points}

    by_name = {child.info.run_name: child for child in children}
    child = by_name["quick, run 0"]
    assert history(child, "diversity") == {4: 10, 8: 9, 12: 8, 16: 7, 20: 6}
    assert history(child, "log.score")[20] == 4 and child.data.metrics["score"] < 1
    assert history(parents["plain"], "mean_diversity")[40] == 6
    bees = by_name["abc, run 0"].data.metrics
    assert 0 < bees["population_mean"] <= bees["best_so_far"]
    assert 0 < parents["abc"].data.metrics["mean_population_mean"] < 1


@pytest.mark.slow
def test_the_papers_tables_have_times_and_say_when_they_are_of_unlike_code(logged, caplog):
    text = logged.export("latex").read_text()
    assert "seconds" in text
    assert all("beside plain Python (plain)" in said for said in (text, caplog.text))


@pytest.mark.parametrize("calls", [1, MOST_POINTS, MOST_POINTS + 1, MOST_POINTS + 2, 10_000])
def test_a_long_series_is_thinned_evenly_and_keeps_both_ends(calls):
    book = Logbook.empty()
    for call in range(calls):
        append.py_func(book, row_named.py_func(book, "x"), call, call / 2)
    (series,) = book.series().values()
    marks = series.evaluations
    assert (marks[0], marks[-1]) == (0, calls - 1) and list(series.values) == list(marks / 2)
    assert min(calls, MOST_POINTS // 2) <= marks.size <= MOST_POINTS
    assert len(set(np.diff(marks[:-1]))) <= 1


def test_names_that_start_alike_are_different_series():
    book = Logbook.empty()
    names = ["ab", "a", "abc", "a" * 60, "ab", "a" * 60, "a" * 59]
    assert [row_named.py_func(book, name) for name in names] == [0, 1, 2, 3, 0, 3, 4]


@pytest.mark.parametrize("name", ["", "two words", "é", "a" * 61, "a\0"])
def test_a_bad_name_is_refused(name):
    problem = wsnlab.problem(width=9, height=9, mobile=1, radius=2)
    problem.log("a", 1)
    with pytest.raises(ValueError, match="letters, digits and underscores"):
        problem.log(name, 1)


def test_too_many_series_fail_the_trial_and_a_log_outlives_a_replay(tmp_path):
    def chatty(problem, rng, count: int = 1):
        problem.evaluate(problem.starts(1)[0])
        for number in range(count):
            problem.log(f"s{number}", np.nan)

    wsnlab.algorithm("chatty")(chatty)
    many = {"name": "chatty", "label": "many", "count": 17}
    runs, _ = compute(write_study(tmp_path, "chatty", many, runs=1), tmp_path)
    assert list(runs["status"]) == ["ok", "failed"] and "at most 16 series" in runs["error"][1]
    with Store(tmp_path / "small") as store:
        (trial,) = store.trials(store.plan().groups[0].key)
    assert trial.findings and np.isnan(trial.logs["s0"].values).all()
