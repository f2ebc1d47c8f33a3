"""A suite whose scenarios have different scores reads each in its own direction."""

import pytest

import wsnlab

STUDY = {
    "runs": 14,
    "suite": {"name": "mixed", "version": 1},
    "problem": {"width": 60, "height": 40, "mobile": 12, "radius": 5},
    "scenario": [{"name": "cover"}, {"name": "reach", "kind": "targets", "targets": 12}],
    "budget": {"evaluations": 400},
    "algorithm": ["abc", "random-search", "exact"],
}
QUIET = {"workers": 0, "tracking": False, "progress": False}


def test_the_best_is_the_highest_coverage_and_the_least_movement(tmp_path):
    result = wsnlab.run(STUDY, results=tmp_path, **QUIET)
    summary = result.summary.set_index(["scenario", "algorithm"])
    assert (summary.loc["cover", "best"] > summary.loc["cover", "worst"]).all()
    assert (summary.loc["reach", "best"] < summary.loc["reach", "worst"]).all()
    page = (result.folder / "report.html").read_text()
    assert "cover: abc is best" in page
    assert "reach: exact is best" in page
    for what in "latex", "ioh", "figures":
        assert result.export(what).exists()
    with pytest.raises(wsnlab.InputError, match="different scores"):
        result.plot("sweep")


def test_tuning_is_for_each_scenario_apart(tmp_path):
    study = STUDY | {"runs": 2, "algorithm": ["abc"], "tune": {"trials": 4, "runs": 2}}
    with pytest.raises(
        wsnlab.InputError, match=r"tune\.per_scenario: the scenarios have different"
    ):
        wsnlab.tune(study, results=tmp_path, **QUIET)
    study["tune"] |= {"per_scenario": True}
    table = wsnlab.tune(study, results=tmp_path, **QUIET).tuning.set_index("scenario")
    change = table["tuned"] - table["default"]
    assert table["gain"].tolist() == pytest.approx([change["cover"], -change["reach"]])


def test_two_parts_of_such_a_suite_merge(tmp_path):
    parts = [
        wsnlab.run(
            STUDY | {"name": name, "runs": 2, "algorithm": [name]}, results=tmp_path, **QUIET
        )
        for name in ("abc", "pso")
    ]
    merged = wsnlab.merge([part.folder for part in parts], into=tmp_path / "both")
    assert sorted(merged.runs["score"]) == sorted(s for part in parts for s in part.runs["score"])
