"""The `volume` kind: against a plain scorer, on a cube's known coverings, and on bad input."""

import math

import numpy as np
import pytest
from cases import write_table
from contract import scenario_of
from plain_kinds import volume_coverage

import wsnlab
from wsnlab.algorithms import find
from wsnlab.search import Budget

SIZE = 12, 10, 8
BOX = dict(zip(("width", "height", "depth"), SIZE, strict=True))
BOX |= {"kind": "volume", "mobile": 5, "radius": 4}


def random_volume(seed, folder):
    """The keys, the static sensors' positions, every sensor's radius, and the demand if any."""
    rng = np.random.default_rng(seed)
    keys, static, radii, demand = dict(BOX), np.empty((0, 3)), [4] * 5, None

    def sometimes(share=0.4):
        return rng.random() < share

    def points(count):
        xyz = rng.random((count, 3)) * SIZE
        return np.floor(xyz) + 0.5 if sometimes() else xyz

    if sometimes():
        keys["model"], keys["uncertainty"] = str(rng.choice(["elfes", "probabilistic"])), 1.5
        keys["threshold"] = "mean" if sometimes(0.5) else 0.6
    elif sometimes():
        keys["degree"] = 2
    if sometimes():
        del keys["mobile"]
        keys["sensor"] = [{"name": "a", "count": 3}, {"name": "b", "count": 2, "radius": 5}]
        radii = [4, 4, 4, 5, 5]
    if sometimes():
        static, radii = points(2), [3, 5, *radii]
        rows = np.column_stack([static, radii[:2]])
        keys["static"] = write_table(folder / "s.csv", "x y z radius", rows)
    if sometimes():
        degrees = np.ones(40) if "model" in keys else rng.integers(1, 3, 40)
        demand = np.column_stack([points(40), rng.integers(1, 9, 40), degrees])
        keys["demand"] = write_table(folder / "d.csv", "x y z weight degree", demand)
    elif sometimes():
        keys["cell"] = 2
    if sometimes(0.5):
        keys["link"] = 6
        if sometimes(0.7):
            keys |= {"sink": points(2).tolist(), "connectivity": int(rng.integers(1, 3))}
    return keys, static, radii, demand


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_scores_are_the_plain_ones_and_moves_equal_whole_evaluations(seed, tmp_path):
    keys, static, radii, demand = random_volume(seed, tmp_path)
    instance, rng = scenario_of(keys).instance(1, 0), np.random.default_rng(seed)
    outcome = find("void-annealing").search(instance, {}, Budget(400), 0, 0)
    expected = volume_coverage(keys, [*static, *outcome.placement], radii, demand)
    assert outcome.score == pytest.approx(expected, abs=1e-12), keys
    assert outcome.curve.best[-1] == pytest.approx(expected, abs=0.03 if "model" in keys else 1e-9)

    problem, other = (instance.evaluator(Budget(10**6), 0) for _ in range(2))
    held = problem.starts(1)[0]
    expected = volume_coverage(keys, [*static, *held.reshape(-1, 3)], radii, demand)
    assert instance.score(instance.placement(held)) == pytest.approx(expected, abs=1e-12), keys
    problem.hold(0, held)
    for _ in range(150):
        x, j = held.copy(), rng.integers(len(held))
        x[j] = rng.uniform(0, problem.upper[j])
        assert problem.nudge(0, j, x[j]) == other.evaluate(x), keys
        if rng.random() < 0.5:
            problem.accept()
            held = x


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "least"), [(2, 3 / 4), (4, math.sqrt(6) / 4), (8, math.sqrt(3) / 4)]
)
def test_place_covers_a_cube_with_spheres_just_above_the_least_radius(count, least, tmp_path):
    radius = 100.5 * least
    keys = BOX | {"width": 100, "height": 100, "depth": 100, "mobile": count, "radius": radius}
    study = wsnlab.Study(problem=keys | {"cell": 2.5})
    placed = wsnlab.place(study, results=tmp_path, progress=False)
    assert placed.score == 1
    centres = np.genfromtxt(placed.files[0], delimiter=",", names=True)
    centres = np.column_stack([centres[axis] for axis in "xyz"])
    # The corners, edges and faces are where a covering fails first.
    lattice = np.stack(np.meshgrid(*[np.linspace(0, 100, 41)] * 3), axis=-1).reshape(-1, 1, 3)
    assert np.linalg.norm(lattice - centres, axis=2).min(axis=1).max() <= radius


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"depth": None}, "depth: is missing"),
        ({"degree": 6}, "more than all 5 sensors"),
        ({"link": 3, "sink": [6, 5, 30]}, "out of every sensor's reach"),
        ({"link": 3, "sink": [6, 5]}, "x, y, z"),
        ({"width": 5000, "height": 5000, "depth": 5000}, "would fit"),
        ({"field_of_view": 90}, "field_of_view"),
    ],
)
def test_impossible_settings_are_refused(changes, message):
    with pytest.raises(wsnlab.InputError, match=message):
        scenario_of(BOX | changes)


def test_a_file_without_z_is_refused(tmp_path):
    static = write_table(tmp_path / "s.csv", "x y", [(1, 2)])
    with pytest.raises(wsnlab.InputError, match=r"s\.csv.*\bz\b"):
        scenario_of(BOX | {"static": static})
