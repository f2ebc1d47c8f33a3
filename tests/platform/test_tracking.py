"""What MLflow holds after a study, on SQLite."""

from types import SimpleNamespace

import pytest
from laboratory import assert_tracked_once, compute, mlflow_client, tracked, write_study

import wsnlab
from wsnlab.platform._store import Store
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
    """A new `Mirror` of the study in `tmp_path` for each call, by either way of writing."""
    uri = default_uri(tmp_path)
    mlflow_client(study.uri)
    from wsnlab.platform._tracking import connection, mirror, tables

    if request.param == "client":
        monkeypatch.setitem(tables.COLUMNS, "runs", ("columns", "of", "another", "version"))

    def copy(report=lambda sent, left: None):
        experiment = connection.connect(uri, "small", tmp_path, print)
        assert isinstance(experiment, tables.TableExperiment) == (request.param == "tables")
        with Store(tmp_path / "small") as store:
            mirror.Mirror(experiment, store, "trials", report, print).catch_up(final=True)
        return uri

    return copy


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
