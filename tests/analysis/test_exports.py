import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from wsnlab import InputError
from wsnlab.analysis import coordinates, export, write_geojson
from wsnlab.sites import Frame

READ_IOH = """
import json, sys, iohinspector
manager = iohinspector.DataManager()
manager.add_folder(sys.argv[1])
print(json.dumps(manager.load(monotonic=False, include_meta_data=True).to_dicts()))
"""


def exported(results, what, folder):
    return pd.read_csv(export(results, what, None, folder), float_precision="round_trip")


@pytest.mark.parametrize(
    ("kind", "roles"),
    [("area", {"static": "static"}), ("targets", {"start": "start", "target": "targets"})],
)
def test_placements_hold_the_instance_and_the_result(results_of, tmp_path, kind, roles):
    results = results_of({"a": [np.nan, 0.5]}, kind)
    table, (group,) = exported(results, "placements", tmp_path), results.plan.groups
    assert list(table) == ["scenario", "algorithm", "run", "role", "x", "y"]
    assert set(table["run"]) == {1}
    scene = group.scenario.instance(group.seed, 1).scene
    expected = {role: getattr(scene, name).tolist() for role, name in roles.items()}
    expected["mobile"] = list(results.trials(group))[1].placement.tolist()
    assert {
        role: rows[["x", "y"]].values.tolist() for role, rows in table.groupby("role")
    } == expected


def test_a_site_in_degrees_gets_its_degrees_back(results_of, tmp_path):
    lonlat = np.array([[8.5, 47.3], [8.5004, 47.3003], [8.5002, 47.3]])
    pd.DataFrame(lonlat, columns=["lon", "lat"]).to_csv(tmp_path / "static.csv", index=False)
    problem = {"static": tmp_path / "static.csv", "width": None, "height": None}
    results = results_of({"a": [0.5]}, problem=problem)
    static = exported(results, "placements", tmp_path).query("role == 'static'")
    assert static[["lon", "lat"]].to_numpy() == pytest.approx(lonlat, abs=1e-8)
    collection = json.loads(export(results, "geojson", None, tmp_path).read_text())
    points = [feature["geometry"]["coordinates"] for feature in collection["features"]]
    assert np.array(points[:3]) == pytest.approx(lonlat, abs=1e-8)
    assert "note" not in collection


def test_geojson_in_metres_says_so(tmp_path):
    frame, xy = Frame(origin_x=100), np.array([[1.0, 2.0]])
    table = coordinates(frame, xy).assign(sensor="=a", travel=np.nan)
    write_geojson(table, frame, xy, tmp_path / "p.geojson")
    collection = json.loads((tmp_path / "p.geojson").read_text())
    assert "not degrees" in collection["note"]
    (feature,) = collection["features"]
    assert feature["geometry"] == {"type": "Point", "coordinates": [101, 2]}
    assert feature["properties"] == {"x": 101, "y": 2, "sensor": "=a", "travel": None}


def test_curves_end_at_the_scores(awkward, tmp_path):
    curves = exported(awkward, "curves", tmp_path)
    assert list(curves)[3:] == ["evaluations", "best", "mean", "seconds"]
    assert curves.query("evaluations == 100")["best"].tolist() == awkward.runs["score"].tolist()
    assert "'=1+1" in set(curves["algorithm"])


def test_an_unknown_export_gets_a_suggestion(awkward, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'placements'"):
        export(awkward, "placement", None, tmp_path)


def test_latex_escapes_labels_and_marks_the_best(awkward, tmp_path):
    text = export(awkward, "latex", None, tmp_path).read_text()
    assert r"a\_b \& 50\%" in text
    assert r"\textless{}b\textgreater{}x" in text
    (bold,) = [line for line in text.splitlines() if r"\textbf" in line]
    assert "frac" in bold


def test_ioh_files_stay_in_their_folder(awkward, tmp_path):
    folder = export(awkward, "ioh", tmp_path / "out", tmp_path)
    assert list(tmp_path.iterdir()) == [folder]
    names = {json.loads(p.read_text())["algorithm"]["name"] for p in folder.glob("*/*.json")}
    assert names == set(awkward.labels)


@pytest.mark.system
def test_the_latex_compiles_and_reads_as_it_should(awkward, tmp_path):
    export(awkward, "latex", None, tmp_path)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{tables}\end{document}"
    )
    for command in ("pdflatex -halt-on-error -interaction=batchmode paper", "pdftotext paper.pdf"):
        subprocess.run(command.split(), cwd=tmp_path, check=True)
    text = (tmp_path / "paper.txt").read_text()
    for label in ("<b>x</b>", "=1+1", "& 50%", "$x", "../x"):
        assert label in text


@pytest.mark.system
@pytest.mark.parametrize("kind", ["area", "targets"])
def test_iohinspector_reads_every_run(results_of, tmp_path, kind):
    scores = {"../x": [0.5, np.nan, 0.625], "b": [0.75, 0.875, 0.25]}
    results = results_of(scores, kind, sweep={"radius": [2, 2.5]})
    python = os.environ.get("IOHINSPECTOR_PYTHON", sys.executable)
    command = [python, "-c", READ_IOH, export(results, "ioh", None, tmp_path)]
    table = pd.DataFrame(json.loads(subprocess.check_output(command)))
    last = table.query("evaluations == 100")
    read = last[["function_name", "algorithm_name", "instance", "raw_y"]].values.tolist()
    runs = results.runs.query("status == 'ok'").eval("run = run + 1")
    assert sorted(read) == sorted(runs[["scenario", "algorithm", "run", "score"]].values.tolist())
