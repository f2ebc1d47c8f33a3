"""`place` optimises the ground itself, and leads with a figure that the grid did not flatter."""

import numpy as np
import pytest
import reference
import shapely
from shapes import true_share, with_radius

import wsnlab
from wsnlab.planning import account_of

pytestmark = pytest.mark.usefixtures("no_picture")

SQUARE = {"width": 20, "height": 20, "radius": 2.5}
BOX = shapely.box(0, 0, 20, 20)


def placed_on(keys, folder, **study):
    placed = wsnlab.place(wsnlab.Study(problem=keys, **study), results=folder, progress=False)
    if "objective" not in keys:
        assert f"the coverage is {placed.true_score:.4f}" in account_of(placed)
        again = wsnlab.score(wsnlab.Study(problem=keys | {"mobile": 1}), placed.files[0])
        assert again == placed.score
    return placed, placed.sensors[["x", "y"]].to_numpy()


def test_it_finishes_on_the_true_area(tmp_path):
    placed, xy = placed_on(SQUARE | {"mobile": 24}, tmp_path)
    assert placed.true_score == pytest.approx(true_share(BOX, with_radius(xy, 2.5)), abs=1e-6)
    assert placed.true_score > 0.9764
    assert f"on the study's cells of 1 m it scores {placed.score:.4f}" in account_of(placed)


@pytest.mark.parametrize(("count", "record"), [(5, 0.326169), (12, 0.202282), (20, 0.152251)])
def test_it_covers_a_square_with_little_more_than_the_record_radius(count, record, tmp_path):
    """The radii are those of Birgin, Gardenghi and Laurain's layouts. The grid has one cell."""
    keys = {"width": 1, "height": 1, "mobile": count, "radius": 1.002 * record}
    _, xy = placed_on(keys, tmp_path)
    assert true_share(shapely.box(0, 0, 1, 1), with_radius(xy, keys["radius"])) > 1 - 1e-6


def test_a_wanted_coverage_is_met_by_the_true_area(tmp_path):
    _, xy = placed_on(SQUARE, tmp_path, coverage=0.98, budget={"evaluations": 10_000})
    assert true_share(BOX, with_radius(xy, 2.5)) >= 0.98
    assert len(xy) == 25


def test_another_algorithms_placement_is_left_as_it_is_but_told_truly(tmp_path):
    @wsnlab.algorithm("fixed")
    def fixed(problem, rng):
        problem.evaluate([3.5, 3.5, 5.5, 4.5])

    keys = SQUARE | {"mobile": 2, "sample": "corners"}
    placed, xy = placed_on(keys, tmp_path, algorithm=[{"name": "fixed"}])
    assert xy.tolist() == [[3.5, 3.5], [5.5, 4.5]]
    assert placed.true_score == pytest.approx(true_share(BOX, with_radius(xy, 2.5)), abs=1e-6)


def test_without_a_closed_form_the_figure_holds_on_a_grid_that_it_never_saw(tmp_path):
    soft = {"model": "probabilistic", "uncertainty": 0.5, "threshold": 0.7}
    placed, xy = placed_on(SQUARE | soft | {"mobile": 24}, tmp_path)
    closer = reference.area_score(xy, 20, 20, 20 / 997, 2.5, 0.5, 0.7)
    assert placed.true_score == pytest.approx(closer, abs=3e-4)
    coarse = {"algorithm": [{"name": "annealing"}], "budget": {"evaluations": 200_000}}
    gamed, _ = placed_on(SQUARE | soft | {"mobile": 24}, tmp_path, **coarse)
    assert gamed.true_score < placed.true_score and gamed.score > placed.score


@pytest.mark.parametrize("own", [{}, {"northing": 0.001}])
def test_an_objective_is_told_with_the_true_coverage(own, tmp_path):
    wsnlab.measure("northing")(lambda positions, scene: positions[0, 1] * scene.cell)
    (tmp_path / "start.csv").write_text("x,y\n1,1\n2,1\n1,2\n")
    objective = {"coverage": 1, "movement": -0.002} | own
    keys = SQUARE | {"mobile": tmp_path / "start.csv", "objective": objective}
    placed, xy = placed_on(keys, tmp_path, budget={"evaluations": 4000})
    rest = -0.002 * placed.sensors["travel"].sum() + 0.001 * xy[0, 1] * bool(own)
    assert placed.true_score == pytest.approx(
        true_share(BOX, with_radius(xy, 2.5)) + rest, abs=1e-6
    )
    assert wsnlab.score(wsnlab.Study(problem=keys), placed.files[0]) == pytest.approx(placed.score)


def test_terrain_is_finished_on_the_elevation_files_own_cells(tmp_path, monkeypatch):
    heights = np.random.default_rng(0).normal(0, 0.3, (36, 48))
    header = "ncols 48\nnrows 36\nxllcorner 0\nyllcorner 0\ncellsize 1"
    np.savetxt(tmp_path / "ground.asc", heights, header=header, comments="")
    keys = {"kind": "terrain", "elevation": tmp_path / "ground.asc", "mobile": 4, "radius": 12}
    placed, _ = placed_on(keys | {"cell": 3}, tmp_path)
    assert placed.true_score == wsnlab.score(wsnlab.Study(problem=keys), placed.files[0])
    assert "That is on cells of 1 m; on the study's cells of 3 m" in account_of(placed)
    unfinished, _ = placed_on(keys | {"cell": 3}, tmp_path, algorithm=[{"name": "annealing"}])
    assert unfinished.true_score < placed.true_score
    native, _ = placed_on(keys, tmp_path)
    assert native.true_score == native.score
    assert "file is finer" not in account_of(native) + account_of(placed)
    monkeypatch.setattr("wsnlab.problems._grid.search_plans.CHECKING_STEPS", 1)
    assert "file is finer" in account_of(placed_on(keys | {"cell": 3}, tmp_path)[0])
