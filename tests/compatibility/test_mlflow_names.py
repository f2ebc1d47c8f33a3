"""A released store syncs, and MLflow then has the names that users' searches and bookmarks hold."""

import shutil
from pathlib import Path

from laboratory import description_of, mlflow_client, tracked

from wsnlab.platform._tracking.uri import default_uri
from wsnlab.platform.folders import sync


def test_a_released_tuning_gets_its_standings_its_view_and_its_verdict(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-1/tuning", tmp_path / "tuning")
    sync(folder, None)
    parents, _ = tracked(uri := default_uri(tmp_path), "tuning")
    assert {name: run.data.tags["wsnlab.standing"] for name, run in parents.items()} == {
        "abc": "current",
        "abc, tuned": "current",
        **{f"abc, candidate {number}": "training" for number in range(4)},
    }
    experiment = mlflow_client(uri).get_experiment_by_name("tuning")
    assert "mlflow.sharedViewState.wsnlab" in experiment.tags
    assert "Before tuning: abc averages" in description_of(uri, "tuning")
