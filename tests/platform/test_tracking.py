"""What MLflow holds after a study, on SQLite."""

import math
import random
import shutil
import sqlite3
from collections import Counter
from contextlib import closing, suppress
from dataclasses import replace
from types import SimpleNamespace

import pytest
from laboratory import (
    FIELD,
    assert_tracked_once,
    compute,
    mlflow_client,
    scores,
    stored,
    tracked,
    write_study,
)

import wsnlab
from wsnlab.platform._store import Store
from wsnlab.platform._tracking import parent_for
from wsnlab.platform._tracking.uri import default_uri
from wsnlab.studies import Trial, search_seed

NAME = "../<b>x</b> 'é' `100%`"
ODD = ["<b>x</b>", "=1+1", "a_b & 50%", "$x", "../x", "it's `so`"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracked")
    path = write_study(folder, {"name": "abc", "limit": 17}, "pso", name=NAME)
    options = {"results": folder / "my results 100%", "workers": 0, "progress": False}
    result = wsnlab.run(path, **options)
    uri = default_uri(options["results"])
    return SimpleNamespace(path=path, options=options, result=result, uri=uri)


def files_of(client, run, folder=None):
    for file in client.list_artifacts(run.info.run_id, folder):
        yield from files_of(client, run, file.path) if file.is_dir else [file.path]


def history(client, run, key):
    return sorted((m.step, m.value) for m in client.get_metric_history(run.info.run_id, key))


def test_a_child_has_its_parameters_seed_versions_scores_and_curve(study):
    assert_tracked_once(study.uri, NAME, study.result.runs)
    parents, children = tracked(study.uri, NAME)
    [child] = [run for run in children if run.info.run_name == "abc, run 2"]
    row, data = study.result.runs.iloc[2], child.data
    assert data.tags["mlflow.parentRunId"] == parents["abc"].info.run_id
    assert (data.params["limit"], data.params["problem.radius"]) == ("17", "4.0")
    assert data.params["search_seed"] == str(search_seed(1, 2, "abc"))
    assert data.tags["version.wsnlab"] == wsnlab.__version__
    assert all(data.metrics[key] == row[key] for key in ("initial", "score", "evaluations"))
    steps, values = zip(*history(mlflow_client(study.uri), child, "best_so_far"), strict=True)
    assert (steps[0], steps[-1], list(values)) == (1, 120, sorted(values))
    assert values[-1] == data.metrics["best_so_far"] == pytest.approx(row.score, abs=0.01)


def test_a_parent_has_its_summary_and_pictures(study):
    client, (parents, _) = mlflow_client(study.uri), tracked(study.uri, NAME)
    for row in study.result.summary.itertuples():
        parent = parents[row.algorithm]
        for key in ("runs", "mean", "std", "best", "worst"):
            assert parent.data.metrics[key] == pytest.approx(getattr(row, key))
        assert history(client, parent, "mean_best_so_far")[-1][1] == pytest.approx(
            row.mean, abs=0.01
        )
        assert any(name.endswith((".png", ".svg")) for name in files_of(client, parent))
    assert "report.html" in files_of(client, parents["abc"])
    assert parents["abc"].info.artifact_uri.startswith(study.options["results"].as_uri())


def test_a_second_run_computes_nothing_and_logs_nothing_twice(study):
    client = mlflow_client(study.uri)

    def everything():
        parents, children = tracked(study.uri, NAME)
        return {
            (run.info.run_id, key): history(client, run, key)
            for run in (*parents.values(), *children)
            for key in run.data.metrics
        }

    before = everything()
    assert wsnlab.run(study.path, **study.options).computed == 0
    assert everything() == before


@pytest.fixture(params=["tables", "client"])
def mirrored(request, study, tmp_path, monkeypatch):
    """A new `Mirror` of the study in `tmp_path` for each call, by either way of writing.

    `meanwhile(look)` runs before the final look, and can take earlier ones.
    """
    uri = default_uri(tmp_path)
    mlflow_client(study.uri)
    from wsnlab.platform._tracking import connection, mirror, tables

    if request.param == "client":
        monkeypatch.setitem(tables.COLUMNS, "runs", ("columns", "of", "another", "version"))

    def copy(report=lambda sent, left: None, detail="trials", meanwhile=lambda look: None):
        experiment = connection.connect(uri, "small", tmp_path, copy.warnings.append)
        assert isinstance(experiment, tables.TableExperiment) == (request.param == "tables")
        with Store(tmp_path / "small") as store:
            copier = mirror.Mirror(experiment, store, detail, report, copy.warnings.append)
            meanwhile(lambda: copier.catch_up(final=False))
            copier.catch_up(final=True)
        return uri

    copy.warnings = []
    return copy


def sent_by(mirrored, detail="trials"):
    counts = []
    mirrored(lambda sent, left: counts.append(sent), detail)
    return sum(counts)


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def assert_mirrors(root, detail):
    """MLflow shows the store's trials once each in that detail, and nothing else in the other."""
    uri, runs = default_uri(root), stored(root / "small")
    client, (parents, children) = mlflow_client(uri), tracked(uri, "small")
    found = Counter((c.data.params["label"], int(c.data.params["run"])) for c in children)
    known = scores(runs)
    assert set(found.values()) <= {1} and set(found) <= set(
        zip(runs.algorithm, runs.run, strict=True)
    )
    for child in children:
        label, run = child.data.params["label"], int(child.data.params["run"])
        assert child.data.tags["mlflow.parentRunId"] == parents[label].info.run_id
        assert child.data.metrics.get("score") == known.get((label, run))
        assert child.info.status == ("FINISHED" if (label, run) in known else "FAILED")
    if detail == "trials":
        assert_tracked_once(uri, "small", runs)
    for label, parent in parents.items():
        own = runs[runs.algorithm == label]
        good = own[own.status == "ok"]
        for key, wanted in {
            "score": list(zip(good.run, good.score, strict=True)),
            "trial_seconds": list(zip(good.run, good.seconds, strict=True)),
            "trial_error": [(run, 1) for run in own.run[own.status == "failed"]],
        }.items():
            steps = history(client, parent, key)
            assert steps == (wanted if detail == "summary" else [s for s in wanted if s in steps])
        summary = {key: parent.data.metrics.get(key, math.nan) for key in ("runs", "mean", "std")}
        wanted = {"runs": len(good), "mean": good.score.mean(), "std": good.score.std()}
        assert summary == pytest.approx(wanted, nan_ok=True)
        assert parent.info.status == "FINISHED"


def test_both_ways_of_writing_leave_the_same_runs(study, tmp_path, mirrored):
    compute(study.path, tmp_path, name="small")

    def described(uri, name):
        client = mlflow_client(uri)
        return {
            run.info.run_name: (
                (
                    run.info.status,
                    run.info.user_id,
                    run.info.artifact_uri.split(run.info.run_id)[1],
                ),
                run.data.params,
                run.data.tags | {"mlflow.parentRunId": ""},
                run.data.metrics | {"seconds": 0},
                history(client, run, "best_so_far"),
            )
            for run in tracked(uri, name)[1]
        }

    assert described(mirrored(), "small") == described(study.uri, NAME)


def test_odd_labels_stay_text(tmp_path, mirrored):
    tables = [{"name": "abc", "label": label} for label in ODD]
    runs, _ = compute(write_study(tmp_path, *tables, runs=1), tmp_path)
    mirrored()
    assert_tracked_once(uri := mirrored(), "small", runs)
    assert set(tracked(uri, "small")[0]) == set(ODD)


def test_a_copy_that_breaks_off_is_completed(tmp_path, mirrored):
    runs, _ = compute(write_study(tmp_path, "abc", "pso"), tmp_path)

    def break_off(sent, left):
        if sent:
            raise ConnectionError

    with pytest.raises(ConnectionError):
        mirrored(break_off)
    client, (_, [child, *_]) = mlflow_client(uri := default_uri(tmp_path)), tracked(uri, "small")
    curve = history(client, child, "best_so_far")
    client.update_run(child.info.run_id, "RUNNING")
    client.create_run(child.info.experiment_id, start_time=1, tags=child.data.tags)
    assert_tracked_once(mirrored(), "small", runs)
    [child] = [c for c in tracked(uri, "small")[1] if c.info.run_name == child.info.run_name]
    assert history(client, child, "best_so_far") == curve


def test_a_failed_trial_that_later_succeeds_keeps_its_one_run(tmp_path, mirrored):
    path = write_study(tmp_path, "abc")
    compute(path, tmp_path)
    with Store(tmp_path / "small") as store:
        store.save_trials(store.plan().groups[0].key, [Trial(1, "bad luck", settled=False)], {})
    [failed] = [c for c in tracked(mirrored(), "small")[1] if c.info.status == "FAILED"]
    assert failed.data.tags["error"] == "bad luck"
    runs, _ = compute(path, tmp_path)
    assert_tracked_once(uri := mirrored(), "small", runs)
    assert "error" not in mlflow_client(uri).get_run(failed.info.run_id).data.tags
    assert tracked(uri, "small")[0]["abc"].data.metrics["failed"] == 0


def test_a_deleted_experiment_comes_back(tmp_path, mirrored):
    runs, _ = compute(write_study(tmp_path, "abc"), tmp_path)
    client = mlflow_client(mirrored())
    client.delete_experiment(client.get_experiment_by_name("small").experiment_id)
    assert_tracked_once(mirrored(), "small", runs)


def test_a_summary_has_each_trial_as_a_step_and_the_details_can_be_switched(tmp_path, mirrored):
    path = write_study(tmp_path, "abc")
    compute(path, tmp_path)
    assert [sent_by(mirrored, "summary") for _ in range(2)] == [3, 0]
    assert_mirrors(tmp_path, "summary")
    parents, children = tracked(uri := default_uri(tmp_path), "small")
    assert not children and len(history(mlflow_client(uri), parents["abc"], "seconds")) == 1
    assert sent_by(mirrored, "trials") == 3
    compute(path, tmp_path, runs=4)
    assert [sent_by(mirrored, detail) for detail in ("summary", "trials", "summary")] == [1, 1, 0]
    for detail in ("trials", "summary"):
        assert_mirrors(tmp_path, detail)
    assert tracked(uri, "small")[0]["abc"].info.run_id == parents["abc"].info.run_id


def test_a_summary_clears_away_a_child_that_was_broken_off(tmp_path, mirrored):
    compute(write_study(tmp_path, "abc"), tmp_path)
    child = tracked(uri := mirrored(), "small")[1][0]
    mlflow_client(uri).update_run(child.info.run_id, "RUNNING")
    assert len(tracked(mirrored(detail="summary"), "small")[1]) == 2
    assert_mirrors(tmp_path, "summary")


def test_the_steps_of_a_candidate_go_through_its_scenarios_within_each_run(tmp_path, mirrored):
    runs, _ = compute(write_study(tmp_path, "abc", runs=2, sweep={"radius": [3, 4]}), tmp_path)
    with Store(tmp_path / "small") as store:
        store.save_parents([parent_for(store.plan().groups, "candidate", 2)])
    parent = tracked(uri := mirrored(detail="summary"), "small")[0]["candidate"]
    wanted = runs.sort_values("run", kind="stable").score
    assert history(mlflow_client(uri), parent, "score") == list(enumerate(wanted))


@pytest.mark.parametrize("detail", ["trials", "summary"])
def test_trials_that_are_computed_again_replace_the_old(tmp_path, mirrored, detail):
    """First between two commands, where the store uses its row numbers again, then during one."""
    compute(write_study(tmp_path, "abc"), tmp_path)

    def rerun(look=lambda: None):
        with Store(tmp_path / "small") as store:
            group = store.plan().groups[0].key
            trials = store.trials(group)
            look()
            execute(store.path, "DELETE FROM trials")
            for trial in trials:
                store.save_trials(group, [replace(trial, score=trial.score / 2)], {})
                look()

    mirrored(detail=detail)
    rerun()
    for meanwhile in (lambda look: None, rerun):
        uri = mirrored(detail=detail, meanwhile=meanwhile)
        assert_mirrors(tmp_path, detail)
        assert len(history(mlflow_client(uri), tracked(uri, "small")[0]["abc"], "mean")) == 1


def test_any_history_of_changes_and_broken_copies_ends_in_a_true_copy(
    tmp_path, mirrored, monkeypatch
):
    from wsnlab.platform._tracking import experiment, tables

    compute(write_study(tmp_path, "abc"), tmp_path)
    rng, fuse = random.Random(39), [math.inf]

    def fused(method):
        def call(*arguments):
            outcome, fuse[0] = method(*arguments), fuse[0] - 1
            if fuse[0] < 0:
                raise ConnectionError
            return outcome

        return call

    for kind in (experiment.Experiment, tables.TableExperiment):
        for name in {"create", "add", "fill", "log_steps", "move", "delete"} & set(vars(kind)):
            monkeypatch.setattr(kind, name, fused(vars(kind)[name]))
    with Store(tmp_path / "small") as store:
        group = store.plan().groups[0].key
        model = store.trials(group)[0]

        def change(look=lambda: None):
            for _ in range(rng.randrange(4)):
                run, action = rng.randrange(3), rng.random()
                if action < 0.2:
                    execute(store.path, f"DELETE FROM trials WHERE run >= {run}")
                elif action < 0.5:
                    store.save_trials(group, [Trial(run, f"error {rng.randrange(2)}")], {})
                else:
                    store.save_trials(group, [replace(model, run=run, score=rng.random())], {})
                look()

        for _ in range(6):
            change()
            fuse[0] = rng.randrange(5)
            with suppress(ConnectionError):
                mirrored(detail=rng.choice(["trials", "summary"]), meanwhile=change)
            fuse[0], detail = math.inf, rng.choice(["trials", "summary"])
            mirrored(detail=detail, meanwhile=change)
            assert_mirrors(tmp_path, detail)


def test_what_an_earlier_wsnlab_logged_is_not_logged_again(tmp_path, mirrored):
    """It left the same runs, but another hash of the parent's state."""
    compute(write_study(tmp_path, "abc"), tmp_path)
    client, (before, _) = mlflow_client(uri := mirrored()), tracked(default_uri(tmp_path), "small")
    client.set_tag(before["abc"].info.run_id, "wsnlab.summary", "another hash")
    assert sent_by(mirrored) == 0
    parent = tracked(uri, "small")[0]["abc"]
    assert parent.info.run_id == before["abc"].info.run_id
    assert len(history(client, parent, "mean")) == 1


def test_a_renamed_site_file_holds_nothing_up(tmp_path, mirrored):
    for name, runs in (("old.csv", 2), ("new.csv", 3)):
        (tmp_path / name).write_text("x,y\n3,4\n20,25\n")
        path = write_study(tmp_path, "abc", runs=runs, problem=FIELD | {"static": name})
        assert compute(path, tmp_path)[1] == (2 if name == "old.csv" else 1)
        if name == "old.csv":
            with Store(tmp_path / "small") as store:
                store.save_trials(store.plan().groups[0].key, [Trial(2, "x", settled=False)], {})
        uri = mirrored()
    assert_mirrors(tmp_path, "trials")
    data = tracked(uri, "small")[0]["abc"].data
    assert "old.csv" in data.params["problem.static"]
    assert "new.csv" in data.tags["current.problem.static"]


@pytest.mark.parametrize(
    ("detail", "table", "condition", "refused", "arrived"),
    [
        ("trials", "params", "NEW.key = 'search_seed' AND NEW.value = '{seed}'", "'abc, run 1'", 5),
        ("trials", "runs", "NEW.name = 'abc'", "'abc' with its trials", 3),
        ("summary", "metrics", "NEW.key = 'score' AND NEW.value = {score!r}", "'abc, run 1'", 5),
    ],
)
def test_a_refused_run_holds_up_no_other(
    tmp_path, mirrored, detail, table, condition, refused, arrived
):
    from wsnlab.platform._tracking import connection

    runs, _ = compute(write_study(tmp_path, "abc", "pso"), tmp_path)
    connection.connect(uri := default_uri(tmp_path), "small", tmp_path, print)
    when = condition.format(seed=search_seed(1, 1, "abc"), score=float(runs.score[1]))
    refusal = f"BEFORE INSERT ON {table} WHEN {when} BEGIN SELECT RAISE(ABORT, 'not this'); END"
    execute(tmp_path / "mlflow.db", f"CREATE TRIGGER refusal {refusal}")
    counts = []
    with pytest.raises(wsnlab.InputError, match=f"refused {refused}, and has the rest.*not this"):
        mirrored(lambda sent, left: counts.append(sent), detail)
    assert sum(counts) == arrived and tracked(uri, "small")[0]["pso"].data.metrics["runs"] == 3
    execute(tmp_path / "mlflow.db", "DROP TRIGGER refusal")
    assert sent_by(mirrored, detail) == 6 - arrived
    assert_mirrors(tmp_path, detail)


@pytest.mark.parametrize("mirrored", ["tables"], indirect=True)
def test_a_parent_of_earlier_settings_keeps_its_own_report(tmp_path, mirrored):
    for limit in (5, 6):
        compute(write_study(tmp_path, {"name": "abc", "limit": limit}, runs=1), tmp_path)
        with Store(tmp_path / "small") as store:
            store.save_parents([replace(store.parents()[-1], artifacts=["report.html"])])
        (tmp_path / "small/report.html").write_text(f"limit {limit}")
        mirrored()
    reports = sorted(path.read_text() for path in tmp_path.glob("mlartifacts/**/report.html"))
    assert reports == ["limit 5", "limit 6"]


def test_an_experiment_made_through_a_server_gets_its_runs(study, tmp_path, mirrored):
    from wsnlab.platform._tracking import connection

    shutil.copytree(study.result.folder, tmp_path / "small")
    connection.connect(uri := default_uri(tmp_path), "another", tmp_path, print)
    mlflow_client(uri).create_experiment("small", "mlflow-artifacts:/2")
    assert_tracked_once(mirrored(), "small", study.result.runs)
    assert "not the report and pictures" in mirrored.warnings[0]
