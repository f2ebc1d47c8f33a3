import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from matplotlib.quiver import Quiver

from wsnlab.analysis import draw_placement
from wsnlab.analysis._plots import field, maps, progress
from wsnlab.analysis._plots.style import looks_of
from wsnlab.analysis._plots.sweep import SweepLayout
from wsnlab.search import Curve


def first_trial(results):
    group = results.plan.groups[0]
    return group, group.scenario.instance(group.seed, 0), next(results.trials(group))


def test_fifteen_algorithms_have_fifteen_colours():
    assert len({look.colour for look in looks_of(list("abcdefghijklmno")).values()}) == 15


def test_a_curve_is_held_between_its_samples_and_after_its_end():
    curve = Curve(np.array([2, 10]), np.array([0.1, 0.4]), np.zeros(2), np.zeros(2))
    (row,) = progress.samples_at([curve], "best", "evaluations", np.array([1, 2, 9, 10, 99]))
    assert row == pytest.approx([np.nan, 0.1, 0.1, 0.4, 0.4], nan_ok=True)


def test_a_failed_run_never_reaches_a_target(results_of):
    results = results_of({"a": [0.5, 0.7, 0.9, np.nan]})
    curves = {"a": [t.curve for t in results.trials(results.plan.groups[0]) if t.curve]}
    by_target, by_count = progress.attainment(
        curves, 0.65, {"a": results.plan.study.runs}, looks_of("a"), results.plan
    ).axes
    assert by_target.lines[0].get_xydata().tolist() == [[0.5, 75], [0.7, 50], [0.9, 25], [0.9, 0]]
    assert by_count.lines[0].get_ydata().tolist() == [25, 25, 50]


def test_a_sweep_runs_along_its_longest_key(results_of):
    sweep = SweepLayout.of(
        results_of({"a": [0.5]}, sweep={"static": [1, 2], "radius": [2, 3, 4]}).plan
    )
    assert sweep.key == "radius"
    assert sweep.panels["static=2"] == {f"static=2, radius={r}": r for r in (2, 3, 4)}


def test_the_map_shows_as_uncovered_what_the_score_does(results_of):
    problem = {"model": "probabilistic", "uncertainty": 2, "threshold": 0.4}
    group, instance, trial = first_trial(results_of({"a": [0.5]}, problem=problem))
    image = maps.site_map(group.scenario, instance, trial.placement).axes[0].images[0].get_array()
    uncovered = np.isclose(image / 255, to_rgb(field.UNCOVERED)).all(axis=2)
    assert 1 - uncovered.mean() == pytest.approx(instance.score(trial.placement))
    assert not uncovered[instance.ground.cells_of(trial.placement)].any()


def test_arrows_lead_from_each_start_to_its_end(results_of):
    group, instance, trial = first_trial(results_of({"a": [9]}, "targets"))
    (arrows,) = maps.site_map(group.scenario, instance, trial.placement).findobj(Quiver)
    assert pytest.approx(instance.scene.start) == arrows.XY
    assert arrows.XY + np.column_stack([arrows.U, arrows.V]) == pytest.approx(trial.placement)


def test_virtual_force_gets_arrows_at_every_stage(results_of):
    results = results_of({"virtual-force": [0.5]}, algorithm={"name": "virtual-force"})
    group, _, trial = first_trial(results)
    assert [len(axes.findobj(Quiver)) for axes in maps.trial_map(group, trial).axes] == [1] * 4


def test_slopes_that_face_the_north_west_are_lit():
    rising_east = np.tile(np.arange(4.0), (4, 1))
    assert field.hillshade(rising_east, 1).mean() > field.hillshade(-rising_east, 1).mean()
    assert field.hillshade(rising_east.T, 1).mean() < field.hillshade(-rising_east.T, 1).mean()


@pytest.mark.parametrize(
    ("kind", "problem"), [("terrain", {}), ("targets", {}), ("area", {"cell": 0.0125})]
)
def test_a_placement_is_drawn_at_one_size_however_many_cells(results_of, tmp_path, kind, problem):
    group, instance, trial = first_trial(results_of({"a": [0.5]}, kind, problem=problem))
    draw_placement(group.scenario, instance, trial.placement, tmp_path / "map.png")
    pixels = imread(tmp_path / "map.png")[..., :3]
    assert max(pixels.shape) < 2000
    assert np.isclose(pixels, to_rgb(field.MOBILE)).all(axis=2).any()
