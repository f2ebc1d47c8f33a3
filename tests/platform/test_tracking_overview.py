"""What MLflow says of a study as a whole: its link, its description, and what is superseded."""

import html
import json
import re
import shutil
from urllib.parse import parse_qs

import pytest
from laboratory import (
    FIELD,
    compute,
    description_of,
    free_port,
    mlflow_client,
    tracked,
    write_study,
)

import wsnlab
from wsnlab.platform._store import Store
from wsnlab.platform._tracking.description import description, may_replace
from wsnlab.platform._tracking.uri import QUIET, default_uri
from wsnlab.platform._tracking.view import VIEW_TAG
from wsnlab.platform.ui import serve_ui

QUICK = {"workers": 0, "tracking": False, "progress": False}


@pytest.fixture
def sync(tmp_path, monkeypatch):
    """Copies the study `small` in `tmp_path` into MLflow, and returns the tracking URI."""
    for name, value in QUIET.items():
        monkeypatch.setenv(name, value)
    from wsnlab.platform._tracking import connection, mirror

    def copy(name="small", final=True):
        experiment = connection.connect(uri := default_uri(tmp_path), name, tmp_path, pytest.fail)
        with Store(tmp_path / "small") as store:
            mirror.Mirror(experiment, store, "trials", lambda *_: None, print).catch_up(final)
        return uri

    return copy


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    return wsnlab.run(write_study(folder, "abc", "pso"), results=folder, **QUICK)


def standings(uri):
    """Each parent's name and standing. Superseded ones may share a name."""
    client = mlflow_client(uri)
    experiment = client.get_experiment_by_name("small").experiment_id
    runs = client.search_runs([experiment], "tags.`wsnlab.parent` != ''")
    assert all(run.info.status == "FINISHED" for run in runs)
    return sorted((run.info.run_name, run.data.tags["wsnlab.standing"]) for run in runs)


def named(uri, standing):
    return [name for name, held in standings(uri) if held == standing]


@pytest.mark.parametrize(
    "change",
    [
        {"algorithm": [{"name": "abc", "limit": 5}, "pso"]},
        {"problem": FIELD | {"radius": 5}},
        {"scenario": [{"name": "renamed"}]},
    ],
    ids=["parameter", "problem", "scenario"],
)
def test_a_run_is_superseded_until_the_study_goes_back_to_it(tmp_path, sync, change):
    path = write_study(tmp_path, "abc", "pso", runs=1)
    compute(path, tmp_path)
    first = tracked(sync(), "small")[0]["abc"].info
    keys = dict(change)
    compute(write_study(tmp_path, *keys.pop("algorithm", ["abc", "pso"]), runs=1, **keys), tmp_path)
    client = mlflow_client(uri := sync(final=False))
    assert client.get_run(first.run_id).info.run_name == "abc (superseded)"
    assert len(named(uri, "current")) == 2
    assert len(named(uri, "superseded")) == (1 if "algorithm" in change else 2)
    compute(write_study(tmp_path, "abc", "pso", runs=1), tmp_path)
    assert named(sync(), "current") == ["abc", "pso"]
    assert client.get_run(first.run_id).info == first


def test_a_run_of_a_deleted_folder_is_superseded_under_the_name_that_a_user_gave(tmp_path, sync):
    compute(write_study(tmp_path, "abc", runs=1), tmp_path)
    run = tracked(uri := sync(), "small")[0]["abc"]
    mlflow_client(uri).set_tag(run.info.run_id, "mlflow.runName", "mine")
    shutil.rmtree(tmp_path / "small")
    compute(write_study(tmp_path, "pso", runs=1), tmp_path)
    sync()
    assert standings(sync()) == [("mine (superseded)", "superseded"), ("pso", "current")]


def test_a_tuning_is_superseded_by_the_next_or_by_another_problem(tmp_path, sync, monkeypatch):
    def tune(trials):
        path = write_study(tmp_path, "abc", runs=2, tune={"trials": trials, "runs": 2})
        wsnlab.tune(path, results=tmp_path, **QUICK)
        with Store(tmp_path / "small") as store:
            [tuning] = store.tunings()
        finalists = [f"abc, finalist {finalist.number}" for finalist in tuning.finalists]
        return sorted([*(f"abc, candidate {n}" for n in range(trials)), *finalists])

    monkeypatch.setattr("wsnlab.analysis._report.gallery.Gallery.draw", lambda self: None)
    for trials in (4, 2):
        training = tune(trials)
        assert named(uri := sync(), "training") == training
        assert named(uri, "current") == ["abc", "abc, tuned"]
    assert "abc, candidate 3 (superseded)" in named(uri, "superseded")
    assert "For abc, " in description_of(uri, "small")
    compute(write_study(tmp_path, "abc", runs=2, problem=FIELD | {"radius": 5}), tmp_path)
    assert (named(sync(), "training"), named(uri, "current")) == ([], ["abc"])
    compute(write_study(tmp_path, "abc", runs=2), tmp_path)
    assert named(sync(), "training") == training
    with Store(tmp_path / "small") as store:  # as a longer tuning would, before it is interrupted
        store.save_parents(p for p in store.parents() if p.name == "abc, candidate 3")
    assert named(sync(), "training") == sorted([*training, "abc, candidate 3"])


def test_the_description_has_the_verdict_and_leads_to_the_report(finished, tmp_path, sync):
    shutil.copytree(finished.folder, tmp_path / "small")
    text, parent = description_of(uri := sync(), "small"), tracked(uri, "small")[0]["abc"]
    verdict = re.search('"verdict">\n<p>(.*)</p>', (finished.folder / "report.html").read_text())[1]
    assert html.unescape(verdict) in html.unescape(text)
    assert f"/runs/{parent.info.run_id}/artifacts/report.html" in text
    assert next(iter(parent.data.metrics)) == "mean" and "wsnlab.verdict" not in parent.data.tags
    compute(write_study(tmp_path, "abc", runs=1), tmp_path)
    text = description_of(sync(), "small")
    assert "no verdict yet" in text and "[Report]" not in text


def test_the_report_in_mlflow_has_no_link_to_a_file_and_no_script(finished, tmp_path, sync):
    shutil.copytree(finished.folder, tmp_path / "small")
    sync()
    [copy] = (path.read_text("utf-8") for path in tmp_path.glob("mlartifacts/**/report.html"))
    framed = html.unescape(re.search('srcdoc="([^"]*)"', copy)[1])
    links = re.findall('<a href="([^"]*)"', framed)
    assert links == ["about:srcdoc#section-1", "about:srcdoc#section-2"]
    assert "figures/convergence.svg" in framed and "<script" not in copy + framed


@pytest.mark.parametrize("edit", ["My own words.", "{} And mine.", "Mine first. {}"])
def test_a_users_description_stays_until_it_is_emptied(tmp_path, sync, edit):
    compute(write_study(tmp_path, "abc", runs=1), tmp_path)
    client, ours = mlflow_client(uri := sync()), description_of(uri, "small")
    experiment = client.get_experiment_by_name("small").experiment_id
    for written, kept in ((edit.format(ours), edit.format(ours)), ("", ours)):
        client.set_experiment_tag(experiment, "mlflow.note.content", written)
        assert description_of(sync(), "small") == kept


@pytest.mark.parametrize(
    "text",
    ["<img src=x>", "[a](b) ![c](d)", "*a* _b_ `c` ~~d~~", "1. a", "- a", "# a", "a | b\\", "&lt;"],
)
def test_a_users_text_is_no_markup_in_a_description(text):
    _, paragraph, _ = description({}, ["first", text]).split("\n\n")
    assert html.unescape(paragraph) == text
    assert re.fullmatch(r"(&#\d+;|[a-z])(&#\d+;|[a-z (). =;])*", paragraph)


def test_a_long_description_is_cut_to_what_any_server_takes():
    text = description({"Report": "#"}, ["*" * 100] * 50)
    assert len(text) < 4000 and "The report has more." in text and may_replace(text)


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        ({}, ("metrics.`mean`", False)),
        (
            {
                "problem": {
                    "kind": "targets",
                    "width": 9,
                    "height": 9,
                    "targets": 2,
                    "mobile": 2,
                    "radius": 2,
                }
            },
            ("metrics.`mean`", True),
        ),
        ({"sweep": {"radius": [3, 4]}}, ("params.`scenario`", True)),
    ],
)
def test_the_view_puts_the_best_first_or_goes_by_scenario(tmp_path, sync, keys, order):
    compute(write_study(tmp_path, "abc", runs=1, **keys), tmp_path)
    view = json.loads(mlflow_client(sync()).get_experiment_by_name("small").tags[VIEW_TAG])
    assert (view["orderByKey"], view["orderByAsc"]) == order


def test_ui_prints_a_link_for_each_study_with_or_without_a_view(
    tmp_path, sync, monkeypatch, capsys
):
    compute(write_study(tmp_path, "abc", runs=2), tmp_path)
    client = mlflow_client(sync("earlier"))
    earlier = client.get_experiment_by_name("earlier").experiment_id
    client.delete_experiment_tag(earlier, VIEW_TAG)
    client.create_experiment("not a study")
    sync("\x1b[2J&x=#")
    monkeypatch.setattr("os.execve", lambda *_: None)
    serve_ui(tmp_path, None, port := free_port())
    found = dict(re.findall(rf"(.*)\n  http://127.0.0.1:{port}/#.*\?(.*)", capsys.readouterr().out))
    assert list(found) == [r"'\x1b[2J&x=#'", "earlier"]
    latest, without_view = map(parse_qs, found.values())
    assert latest == {"workflowType": ["machine_learning"], "viewStateShareKey": ["wsnlab"]}
    [run] = client.search_runs([earlier], *without_view["searchFilter"])
    assert run.info.run_name == "abc"
