import logging
import tomllib

import numpy as np
import pandas as pd
import pytest
from laboratory import write_study
from scipy.stats import rankdata

import wsnlab
from wsnlab import InputError, Study
from wsnlab.analysis._suite_tables import _where
from wsnlab.platform._store import Store, read_results
from wsnlab.platform.result import digest_of
from wsnlab.plugins._registry import _registered
from wsnlab.studies import expand

QUIETLY = {"workers": 0, "tracking": False, "progress": False}
SUITE = {
    "runs": 12,
    "suite": {"name": "small", "version": 3},
    "tune": {"trials": 3, "runs": 2},
    "scenario": [
        {"name": "cameras", "field_of_view": 120},
        {"name": "flat"},
        {"name": "hills", "kind": "terrain", "roughness": 0.5},
    ],
}
CLIMBER = """
import wsnlab

@wsnlab.algorithm("{name}", needs={needs!r})
def climb(problem, rng, step: float = wsnlab.param(0.2, tune=(0.01, 0.5))):
    problem.evaluate(problem.starts(1)[0])
    while not problem.exhausted:
        noise = (rng.random(problem.dimension) < 0.3) * rng.normal(0, step, problem.dimension)
        problem.evaluate((problem.best + noise * problem.upper).clip(0, problem.upper))
"""


@pytest.fixture(autouse=True)
def no_pictures_and_no_trace(request, monkeypatch):
    if "pictures" not in request.node.name:
        monkeypatch.setattr("wsnlab.analysis._report.scenarios.drawn_scenarios", lambda _: [])
        monkeypatch.setattr("wsnlab.analysis._report.page.across_scenarios", lambda *_: [])
        # Last, or a module that is first imported above would keep the stand-in for good.
        monkeypatch.setattr("wsnlab.analysis._selection.drawn_scenarios", lambda _: [])
    yield
    for key in [key for key, entry in _registered.items() if not entry.builtin]:
        if key[1] in ("mine", "yours", "gwo"):
            del _registered[key]


def plugin(folder, name="mine", needs=None):
    (path := folder / f"{name}.py").write_text(CLIMBER.format(name=name, needs=needs))
    return path


def suite(folder, *algorithms, **keys):
    return write_study(folder, *algorithms or ("abc", "gwo", "random-search"), **SUITE | keys)


def run(study, *plugins, **options):
    return wsnlab.run(study, results=study.parent, plugins=plugins, **QUIETLY, **options)


def ranks(result):
    return pd.read_csv(result.folder / "ranks.csv", index_col="algorithm")


def plain_mean_ranks(runs, scenarios, labels):
    table = runs[runs["scenario"].isin(scenarios)].pivot(
        index=["scenario", "run"], columns="algorithm", values="score"
    )
    return dict(zip(labels, rankdata(-table[labels].round(12), axis=1).mean(axis=0), strict=True))


def test_a_scenario_that_cannot_be_entered_is_shown_and_bends_no_ranking(tmp_path):
    study, baselines = suite(tmp_path), ["abc", "gwo", "random-search"]
    before = ranks(run(study))
    result = run(study, plugin(tmp_path, needs="positions"))
    after = ranks(result)

    assert result.computed == 2 * 12
    assert after.drop("mine").equals(before)
    everywhere = plain_mean_ranks(result.runs, ["cameras", "flat", "hills"], baselines)
    assert before["mean_rank"].to_dict() == pytest.approx(everywhere)
    entered = plain_mean_ranks(result.runs, ["flat", "hills"], [*baselines, "mine"])
    rank = sorted(entered, key=entered.get).index("mine") + 1
    assert after.loc["mine"].tolist() == [rank, 4, pytest.approx(entered["mine"]), 2, False]
    last = result.verdict.splitlines()[-1]
    assert last.startswith(f"mine ranks {rank} of 4, on the 2 of 3 scenarios that it can enter")
    assert digest_of(result).ranks == [last.partition(" It beats")[0]]
    assert "It moves no rank of the rest." in digest_of(result).tables[0].note
    assert "random-search" in last.partition("It beats")[2].partition(".")[0]
    page = (result.folder / "report.html").read_text()
    assert "cannot enter</td>" in page
    assert "It moves sensors but cannot turn them" in page
    with Store(result.folder) as store:
        plan = read_results(store).plan
    assert [entrant.label for entrant in plan.entrants] == [*baselines, "mine"]
    assert plan.entered("mine") == ("flat", "hills")


def test_a_newcomer_is_told_where_it_wins_and_loses(tmp_path):
    (idle := tmp_path / "idle.py").write_text(
        "import wsnlab\n@wsnlab.algorithm('yours')\ndef idle(problem, rng):\n"
        "    while not problem.exhausted:\n        problem.evaluate(problem.lower)\n"
    )
    study = suite(tmp_path, "random-search")
    run(study, plugin(tmp_path))
    result = run(study, tmp_path / "mine.py", idle)
    assert result.computed == 3 * 12
    tables = {table.title: table for table in digest_of(result).tables}
    table = tables["yours against each rival"]
    assert table.header == ["rival", "overall", "loses in"]
    assert table.rows == [["mine", "loses", "all 3"], ["random-search", "loses", "all 3"]]
    assert result.verdict.endswith(
        "yours ranks 3 of 3, with a mean rank of 3.00. It beats none. "
        "It loses to mine and random-search."
    )
    brief = run(study, tmp_path / "mine.py", idle, runs=2)
    assert "takes at least 7 runs, not 2" in brief.verdict
    table = digest_of(brief).tables[-1]
    assert table.title.startswith("yours against each rival, by the means alone")
    assert (table.header[2], table.rows[0][1:]) == ("behind in", ["behind", "all 3"])


def test_a_newcomer_gets_the_effort_of_the_baselines_and_nothing_else_is_computed(tmp_path, caplog):
    study = suite(tmp_path, "abc", "random-search", runs=3)
    assert "No algorithm was tuned." in run(study).verdict
    tuned = wsnlab.tune(study, results=tmp_path, **QUIETLY).folder / "tuned.toml"
    mine = plugin(tmp_path, needs="positions")
    untuned = wsnlab.run(tuned, results=tmp_path, plugins=mine, **QUIETLY)
    effort = "Tuned with 3 candidates on 2 training runs of each scenario"
    assert f"{effort}: abc. Not tuned: random-search and mine." in untuned.verdict
    assert any("mine met tuned rivals without being tuned" in text for text in untuned.warnings)

    caplog.clear()
    again = wsnlab.tune(tuned, results=tmp_path, plugins=mine, **QUIETLY)
    assert list(again.parameters) == ["mine"]
    assert "'abc'" not in caplog.text and "'random-search'" not in caplog.text
    with pytest.raises(InputError, match=r"tuned already\. Add yours with --plugin"):
        wsnlab.tune(tuned, results=tmp_path, **QUIETLY)
    result = wsnlab.run(again.folder / "tuned.toml", results=tmp_path, **QUIETLY)
    assert (result.folder, result.computed) == (untuned.folder, 0)
    assert "held-out instances" in (again.folder / "tuning.html").read_text()
    assert f"{effort}: abc and mine. Not tuned: random-search." in result.verdict
    assert not any("tuned" in text for text in result.warnings)
    keys = tomllib.loads((again.folder / "tuned.toml").read_text())
    keys["suite"]["tuned"]["mine"]["trials"] = 300
    unequal = wsnlab.run(keys | {"plugins": [str(mine)]}, results=tmp_path, **QUIETLY)
    assert any("unequal effort" in text for text in unequal.warnings)


@pytest.mark.parametrize("change", [{"seed": 2}, {"budget": {"evaluations": 50}}, {"runs": 2}])
def test_a_changed_suite_is_not_to_be_cited_as_the_published_one(tmp_path, change):
    checksum = expand(Study.load(suite(tmp_path, "abc"))).checksum
    keys = {"runs": 1, "suite": SUITE["suite"] | {"checksum": checksum}} | change
    warnings = run(suite(tmp_path, "abc", "gwo", **keys)).warnings
    assert any("not version 3 of small" in text for text in warnings) == ("runs" not in change)


def test_a_plugin_may_keep_a_name_that_a_later_built_in_took(tmp_path, caplog, either):
    mine, options = plugin(tmp_path, "gwo"), QUIETLY | {"workers": either, "results": tmp_path}
    reference = wsnlab.run(write_study(tmp_path, "gwo", name="built-in"), **options).runs
    with caplog.at_level(logging.WARNING, "wsnlab"):
        own = write_study(tmp_path, {"name": "gwo", "step": 0.2}, plugins=["gwo.py"])
        shadowed = wsnlab.run(own, **options).runs
    assert "'gwo' (gwo.py, line 4) is used in place of the built-in" in caplog.text

    both = suite(tmp_path, "gwo", runs=3, scenario=[{"name": "flat"}])
    scores = wsnlab.run(both, plugins=mine, **options).runs.groupby("algorithm")["score"]
    assert np.array_equal(scores.get_group("gwo"), reference["score"])
    assert np.array_equal(scores.get_group("gwo (plug-in)"), shadowed["score"])
    assert not np.array_equal(reference["score"], shadowed["score"])


@pytest.mark.parametrize(
    ("runs", "said"), [(5, ", which takes 7."), (6, " in 2 of the scenarios, which takes 7.")]
)
def test_a_caption_says_where_the_runs_are_too_few(tmp_path, runs, said):
    result = run(suite(tmp_path, "pattern", "abc", "gwo", runs=runs))
    text = result.export("latex", against="abc").read_text()
    assert f"too few to show a difference{said}" in text


@pytest.mark.slow
def test_the_pictures_and_exports_allow_for_absences_and_mixed_kinds(tmp_path):
    result = run(suite(tmp_path, "pattern", "abc", "gwo", "random-search", runs=3))
    for what in ("placements", "curves", "figures", "ioh", "geojson"):
        assert result.export(what).exists()
    for what in ("ranks", "sweep", "map", "scores", "convergence"):
        assert result.plot(what).axes
    lines = result.export("latex", against="abc").read_text().splitlines()
    cameras, flat = (
        next(x for x in lines if x.strip().startswith(name)) for name in ("cameras", "flat")
    )
    assert cameras.split(" & ")[1] == "cannot enter"
    assert cameras.count("&") == flat.count("&")
    assert "for all pairs that enter each scenario" in "".join(lines)


@pytest.mark.parametrize(
    ("algorithms", "keys", "said"),
    [
        (["abc", "exact"], {}, r"algorithm\[2\].name: 'exact' can enter no scenario: it solves"),
        (["pattern"], {}, r"'pattern' moves sensors .* \(in the scenario 'cameras'\)"),
        (["abc", "pattern"], {"suite": None}, "'pattern' moves sensors but cannot turn them"),
        (["abc"], {"suite": {"name": "small"}}, "suite.version: is missing"),
        (
            ["abc"],
            {
                "scenario": [{"name": "a"}, {"name": "b", "kind": "targets", "targets": 3}],
                "suite": None,
            },
            r"scenario\[2\].kind: targets and area have different scores",
        ),
    ],
)
def test_what_no_suite_can_run_is_refused(tmp_path, algorithms, keys, said):
    study = Study.load(suite(tmp_path, *algorithms))
    with pytest.raises(InputError, match=said):
        expand(study.replace(**keys))


def test_a_plugin_that_can_enter_nothing_is_blamed_on_its_own_file(tmp_path):
    with pytest.raises(InputError, match=r"^mine\.py: 'mine' can enter no scenario"):
        expand(Study.load(suite(tmp_path)), entering=plugin(tmp_path, needs="candidates"))


@pytest.mark.parametrize(
    ("signs", "ahead", "behind"),
    [
        ("---", "all 3", ""),
        ("-+---", "4 of 5", "b"),
        ("---+++", "3 of 6", "d, e, f"),
        ("-+=", "a", "b"),
    ],
)
def test_only_the_largest_group_of_scenarios_goes_unnamed(signs, ahead, behind):
    by_scenario = dict(zip("abcdef", signs, strict=False))
    assert (_where(by_scenario, "-"), _where(by_scenario, "+")) == (ahead, behind)
