"""One name has one number, in every output of a study."""

import html
import itertools
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from cases import write_table

import wsnlab
from wsnlab.analysis import digest, figure_of
from wsnlab.analysis._comparison import overall
from wsnlab.analysis._exports.latex import export_latex
from wsnlab.analysis._plots.progress import quartiles_by_count
from wsnlab.analysis._selection import curves_of, scored_in
from wsnlab.platform._store import Store, read_results
from wsnlab.problems._keys import FILE_KEYS
from wsnlab.studies import beside_its_files

STUDY = {"runs": 6, "budget": {"evaluations": 200}, "sweep": {"mobile": [2, 9, 40]}}
STUDY |= {"problem": {"width": 20, "height": 20, "radius": 3}}
STUDY |= {"algorithm": ["abc", "pso", "virtual-force"]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    options = {"workers": 0, "tracking": False, "progress": False}
    folder = wsnlab.run(STUDY, results=tmp_path_factory.mktemp("results"), **options).folder
    with Store(folder) as store:
        yield folder, read_results(store)


def test_mean_ranks_agree(study):
    folder, results = study
    runs = pd.read_csv(folder / "runs.csv")
    ranks = runs.groupby(["scenario", "run"])["score"].rank(ascending=False)
    means = ranks.groupby(runs["algorithm"]).mean().sort_values()
    verdict = digest(results).verdicts[0]
    assert f"{means.iloc[0]:.2f}" in verdict
    assert verdict in html.unescape((folder / "report.html").read_text())
    comparison = overall(results)  # the paper's figure draws these
    assert comparison.friedman.ranks == pytest.approx(means[comparison.order].to_numpy())
    figure = (folder / "figures" / "sweep-ranks.svg").read_text()
    assert all(f"{label} ({rank:.2f})" in figure for label, rank in means.items())
    asked_for = {
        text.get_text() for text in figure_of(results, "ranks", None, None, None).axes[0].texts
    }
    assert {f"{label} ({rank:.2f})" for label, rank in means.items()} <= asked_for


def test_means_and_medians_agree(study, tmp_path):
    folder, results = study
    export_latex(results, tmp_path / "tables.tex")
    texts = [path.read_text() for path in (folder / "report.html", tmp_path / "tables.tex")]
    texts.append(str(digest(results).tables[0].rows))
    summary = pd.read_csv(folder / "summary.csv").set_index(["scenario", "algorithm"])
    for (scenario, label), scores in pd.read_csv(folder / "runs.csv").groupby(
        ["scenario", "algorithm"]
    )["score"]:
        row = summary.loc[scenario, label]
        assert (row["mean"], row["median"]) == pytest.approx((scores.mean(), scores.median()))
        assert all(re.search(rf"{label}.*?{row['mean']:.4f}", text, re.DOTALL) for text in texts)
        curves = curves_of(scored_in(results, scenario))[label]
        drawn = quartiles_by_count(curves, results.plan)[1][:, -1]
        assert drawn == pytest.approx(np.quantile(scores, (0.25, 0.5, 0.75)))


def test_least_movement_is_the_least_over_all_matchings(tmp_path):
    starts = np.random.default_rng(1).uniform(0, 20, (5, 2))
    problem = STUDY["problem"] | {"mobile": write_table(tmp_path / "starts.csv", "x y", starts)}
    study = {"runs": 1, "budget": STUDY["budget"], "algorithm": ["abc"], "problem": problem}
    result = wsnlab.run(study, results=tmp_path, workers=0, tracking=False, progress=False)
    stops = result.placements.query("role == 'mobile'")[["x", "y"]].to_numpy()
    travels = [np.hypot(*(order - starts).T).sum() for order in itertools.permutations(stops)]
    (row,) = result.runs.itertuples()
    assert (row.movement, row.least_movement) == pytest.approx((travels[0], min(travels)))
    assert row.least_movement < row.movement
    assert f">{row.least_movement:.1f}<" in (result.folder / "report.html").read_text()


def test_forces_far_from_their_papers_scale_get_a_warning(study):
    assert any("depend on the unit of length" in text for text in digest(study[1]).warnings)


def test_a_tuned_study_is_listed_as_it_would_lie_among_its_files():
    keys = tomllib.loads('plugins = ["../../a.py"]\nproblem.static = { file = "../../data/s.csv" }')
    assert beside_its_files(keys, FILE_KEYS) == {
        "plugins": ["a.py"],
        "problem": {"static": {"file": "data/s.csv"}},
    }
