import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wsnlab import InputError, Study
from wsnlab.studies import bundled_studies, expand, spaces_of

STUDY = """\
runs = 3

[problem]
width = 40
height = 30
static = 5
mobile = 4
radius = 5

[budget]
evaluations = 100

[[algorithm]]
name = "pso"

[[algorithm]]
name = "abc"
limit = 9
"""


@pytest.fixture
def plan(tmp_path):
    def load(text=STUDY, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return expand(Study.load(tmp_path / "mine.toml"))

    return load


def keys(plan):
    return [group.key for group in plan.groups]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("radius", "raduis", "line 8: problem.raduis: unknown key. Did you mean 'radius'?"),
        ("runs", "rusn", "line 1: rusn: unknown key. Did you mean 'runs'?"),
        (
            '"abc"',
            '"acb"',
            "line 17: algorithm[2].name: there is no algorithm 'acb'. Did you mean 'abc'?",
        ),
        (
            "limit",
            "limt",
            "line 18: algorithm[2].limt: abc has no such parameter. Did you mean 'limit'?",
        ),
        ("limit = 9", "limit = 0", "line 18: algorithm[2].limit: must be at least 1, not 0."),
        ("limit = 9", "limit = 1.5", "must be a whole number, not 1.5."),
        ('"pso"', '"pso"\ndraws = "particles"', "Did you mean 'particle'?"),
        ("radius = 5", "radius = -5", "line 8: problem.radius: must be greater than 0, not -5."),
        ("radius = 5", "radius = nan", "problem.radius: must be a finite number"),
        ("radius = 5", "radius = true", "problem.radius: must be a number"),
        ("radius = 5", "", "line 3: problem.radius: is missing."),
        ("radius = 5", "radius = 5,5", "line 8, column 11: this is not valid TOML"),
        ("radius = 5", "radius = 5\nthreshold = 0.1", "line 9: problem.threshold: means nothing"),
        (
            "radius = 5",
            'radius = 5\nmodel = "probabilistic"\nthreshold = 0.1\nuncertainty = 5',
            "less than the radius",
        ),
        ("radius = 5", 'radius = 5\nkind = "terrain"', "needs either elevation or roughness"),
        (
            "radius = 5",
            "radius = 5\nobstacle = [{x = 9, y = 9, radius = 99}]",
            "leaves no cell to cover",
        ),
        ("static = 5", 'static = "gone.csv"', "line 6: problem.static: there is no file"),
        ("static = 5", 'static = "C:\\Users\\x.csv"', "single quotes"),
        ("mobile = 4", "mobile = 4000000", "past the limit of 100,000"),
        ("width = 40", "width = 4e7", "cells"),
        ("runs = 3", "runs = 900000", "1,800,000 trials, past the limit of 1,000,000"),
        ("runs = 3", 'plugins = ["gone.py"]', "line 1: plugins: there is no file"),
        ("evaluations = 100", "", "needs either evaluations or iterations"),
        ('"pso"', '"abc"', "'abc' is used twice"),
        ('"pso"', '"exact"', "solves the targets and schedule problems alone"),
        ("limit = 9", "[sweep]\nradius = [3, -1]", "line 19: sweep.radius: must be greater than 0"),
        ("limit = 9", "[sweep]\nradis = [3]", "Did you mean 'radius'?"),
        ("limit = 9", "[sweep]\nradius = [3, 3]", "'radius=3' comes twice"),
        ("limit = 9", "[sweep]\nradius = 3", "must be a list"),
        (
            "limit = 9",
            '[[scenario]]\nname = "a"\nmobile = 0',
            "line 20: scenario[1].mobile: must be at least 1",
        ),
        ("limit = 9", "[tune.acb]", "Did you mean 'abc'?"),
        (
            "limit = 9",
            "[tune.abc]\nlimt = {low = 1, high = 2}",
            "line 19: tune.abc.limt: abc has no such",
        ),
        ("limit = 9", "[tune.abc]\nlimit = {low = 5, high = 5}", "the range is empty"),
        (
            "limit = 9",
            "[tune.abc]\ncolony_size = {low = 1, high = 9}",
            "must be from 4 to 2000, not 1",
        ),
        ("limit = 9", "[tune.pso]\nsocial = {low = 0, high = 1, log = true}", "must lie above 0"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(plan, old, new, message):
    with pytest.raises(InputError, match=r"mine\.toml.*" + re.escape(message)):
        plan(STUDY.replace(old, new))


def test_an_algorithm_that_needs_positions_is_refused_on_targets(plan):
    with pytest.raises(InputError, match="'vfpso' needs the sensors' positions"):
        plan(STUDY.replace("static = 5", 'kind = "targets"\ntargets = 3').replace("pso", "vfpso"))


def test_a_position_outside_the_field_is_named_by_its_line(plan, tmp_path):
    (tmp_path / "s.csv").write_text("x,y\n1,2\n41,2\n")
    with pytest.raises(InputError, match=r"s\.csv, line 3"):
        plan(STUDY.replace("static = 5", 'static = "s.csv"'))


def test_a_broken_plugin_is_named_by_its_line(plan, tmp_path):
    (tmp_path / "p.py").write_text("import wsnlab\n1 / 0\n")
    with pytest.raises(InputError, match=r"p\.py, line 2: ZeroDivisionError"):
        plan('plugins = ["p.py"]\n' + STUDY)


@given(
    at=st.integers(0, len(STUDY)), cut=st.integers(0, 9), junk=st.text('[]="0.-e\n{}x', max_size=3)
)
def test_a_damaged_study_gives_a_plan_or_a_clear_error(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.mktemp("damaged") / "s.toml"
    path.write_text(STUDY[:at] + junk + STUDY[at + cut :])
    try:
        assert expand(Study.load(path)).groups
    except InputError as error:
        assert "s.toml" in str(error)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_line_ends_and_letter_case_change_nothing(plan, encoding):
    assert keys(plan("# Größe\r\n" + STUDY.upper().replace("\n", "\r\n"), encoding)) == keys(plan())


def test_pasted_spaces_and_quoted_numbers_change_nothing(plan):
    text = STUDY.replace("mobile = 4", 'mobile = "4"').replace("radius = 5", 'radius = "5"')
    assert keys(plan(text.replace(" ", "\xa0"))) == keys(plan())


def test_a_study_can_be_built_in_python(plan):
    built = Study(
        problem={"width": 40, "height": 30, "static": 5, "mobile": 4, "radius": 5},
        budget={"evaluations": 100},
        algorithm=[{"name": "pso"}, {"name": "abc", "limit": 9}],
    )
    assert keys(expand(built)) == keys(plan())
    assert plan().study.name == "mine"
    with pytest.raises(InputError, match="runs: must be greater than or equal to 1"):
        built.replace(runs=0)


def test_scenarios_and_the_sweep_make_a_product_that_keeps_its_layouts(plan):
    extra = '[sweep]\nradius = [3, 6]\n[[scenario]]\nname = "a"\n'
    extra += '[[scenario]]\nname = "b"\niterations = 10\npatience = 2\n'
    found = plan(STUDY + extra)
    assert [s.name for s in found.scenarios] == [
        "a, radius=3",
        "a, radius=6",
        "b, radius=3",
        "b, radius=6",
    ]
    assert [(g.budget.evaluations, g.budget.patience) for g in found.groups[3:6]] == [
        (100, None),
        (220, 40),
        (210, 40),
    ]
    first, *others = (scenario.instance(1, 2).scene.static for scenario in found.scenarios)
    assert all(np.array_equal(first, other) for other in others)
    assert not np.array_equal(first, found.scenarios[0].instance(1, 1).scene.static)


def test_a_key_follows_what_decides_the_result_and_nothing_else(plan, tmp_path):
    usual = keys(plan())
    assert (
        keys(plan(STUDY.replace("runs = 3", 'name = "x"') + 'label = "y"\ncolony_size = 20'))
        == usual
    )
    assert keys(plan(STUDY.replace("9", "8")))[0] == usual[0]
    for old, new in [
        ("9", "8"),
        ("runs", "seed"),
        ("100", "101"),
        ("radius = 5", "radius = 6"),
        ("40", "41"),
    ]:
        assert keys(plan(STUDY.replace(old, new)))[1] != usual[1]
    with_file, found = STUDY.replace("static = 5", 'static = "s.csv"'), []
    for text in ("x,y\n1,2\n", "Y;X\n2;1\n", "x,y\n1,3\n"):
        (tmp_path / "s.csv").write_text(text)
        found.append(keys(plan(with_file)))
    assert found[0] == found[1] != found[2]


def test_random_terrain_has_its_roughness_and_correlation(plan):
    text = (
        STUDY.replace("40", "400")
        .replace("30", "300")
        .replace("static = 5", 'kind = "terrain"\nroughness = 3')
    )
    for extra, alike in [("", 0), ("\ncorrelation = 4", np.exp(-1))]:
        heights = (
            plan(text.replace("roughness = 3", "roughness = 3" + extra))
            .scenarios[0]
            .instance(1, 0)
            .relief.elevation
        )
        assert heights.std() == pytest.approx(3, rel=0.05)
        assert (heights[:, 4:] * heights[:, :-4]).mean() / heights.var() == pytest.approx(
            alike, abs=0.04
        )


def test_a_set_parameter_is_tuned_only_if_named_and_never_in_iterations(plan):
    assert list(spaces_of(plan())[1].parameters) == ["colony_size"]
    named = spaces_of(plan(STUDY + "[tune.abc]\nlimit = {low = 10, high = 1000, log = true}"))[
        1
    ].parameters["limit"]
    assert (named.tune, named.log) == ((10, 1000), True)
    with pytest.raises(InputError, match=r"line 11: budget.iterations: .* spending more"):
        spaces_of(plan(STUDY.replace("evaluations", "iterations")))


@pytest.mark.parametrize("name", bundled_studies())
def test_bundled_studies_load_by_name(name):
    found = expand(Study.load(name))
    assert found.study.name == name
    assert found.study.description


def test_a_parameters_revision_counts_only_away_from_its_default():
    algorithms = [{"name": "pso"}, {"name": "pso", "label": "coarse", "coarsest": 4}]
    problem = {"width": 20, "height": 20, "mobile": 3, "radius": 4}
    plan = expand(Study(problem=problem, algorithm=algorithms, budget={"evaluations": 50}))
    assert [e.fingerprint for e in plan.entrants] == ["revision 1", "revision 1, coarsest 2"]
