"""What `place` finds and writes under a radio, and users' own models of propagation."""

import itertools
import math

import numpy as np
import pandas as pd
import plain
import plain_radio
import pytest
import rasterio
from cases import write_heights, write_table
from contract import scenario_of
from laboratory import command, compute, scores, write_study

import wsnlab
from wsnlab import InputError
from wsnlab.planning import account_of

pytestmark = pytest.mark.slow
RADIO = {"frequency": 868, "power": 14, "sensitivity": -95, "exponent": 2.3}
LOSS = """
import math
STEEPNESS = 30

@wsnlab.propagation("steep")
def steep(profile, distance, mast, target_height, frequency):
    return 40 + STEEPNESS * math.log10(distance) + profile.max()
"""
OWN = {"frequency": 868, "power": 0, "sensitivity": -65, "model": "steep"}
FIELD = {"width": 30, "height": 20, "mobile": 4}


@pytest.fixture
def hills(tmp_path):
    """A case with eight roofs and 40 meters, on 3 by 2 km."""
    rng = np.random.default_rng(4)
    y, x = np.indices((20, 30))
    heights = (12 * np.sin(x / 3) * np.cos(y / 4) + rng.normal(0, 1, x.shape)).round(1)
    roofs = np.column_stack([rng.random((8, 2)) * (3000, 2000), rng.integers(1, 9, 8)])
    demand = np.column_stack([rng.random((40, 2)) * (3000, 2000), np.ones(40)])
    keys = {"kind": "terrain", "elevation": write_heights(tmp_path / "h.asc", heights, 100)}
    keys |= {"cell": 100, "crs": "local", "mast": 12, "target_height": 2, "radio": RADIO}
    keys["candidates"] = write_table(tmp_path / "roofs.csv", "x y cost", roofs)
    keys["demand"] = write_table(tmp_path / "meters.csv", "x y weight", demand)
    return {"keys": keys, "heights": heights, "demand": demand, "roofs": roofs}


def test_the_cheapest_gateways_are_those_found_by_trying_all(hills, tmp_path):
    keys = hills["keys"]
    keys |= {"degree": 2, "required": 0.5, "sensor": [{"name": "gateway", "cost": 10}]}
    placed = wsnlab.place({"problem": keys}, results=tmp_path, progress=False)
    sensors = [{"x": x, "y": y, "mast": 12, "view": None} for x, y, _ in hills["roofs"]]
    heard = np.array([plain.detections(hills, s, hills["demand"][:, :2]) for s in sensors])
    costs = [
        np.dot(chosen, hills["roofs"][:, 2] + 10)
        for chosen in itertools.product((0, 1), repeat=8)
        if (np.dot(chosen, heard) >= 2).mean() >= 0.5
    ]
    assert 1 < len(costs) < 200 and placed.cost == min(costs)
    assert "proven" in account_of(placed)


def test_the_maps_and_the_links_have_the_plain_budgets_values(hills, tmp_path):
    keys = hills["keys"]
    keys |= {"mobile": 3, "link": "radio", "sink": [1500, 1000]}
    placed = wsnlab.place({"problem": keys}, results=tmp_path, progress=False)
    files = {path.name: path for path in placed.files}
    assert {"signal.png", "servers.png"} <= files.keys()
    nodes = {str(row.sensor): (row.x, row.y) for row in placed.sensors.itertuples() if row.counts}

    def margin(ends, heights):
        cells = [plain.cell_of(hills, end) for end in ends]
        return plain_radio.margin(hills, RADIO, ends, heights, cells, ends)

    with rasterio.open(files["signal.tif"]) as raster:
        for point in ((50, 50), (2950, 150), (1250, 1850)):
            best = max(margin((node, point), (12, 2)) for node in nodes.values())
            level = raster.read(1)[raster.index(*point)]
            assert level == pytest.approx(best + RADIO["sensitivity"], abs=1e-3)

    nodes["Sink 1"] = 1500, 1000
    margins = {
        frozenset(pair): margin([nodes[name] for name in pair], (12, 12))
        for pair in itertools.combinations(nodes, 2)
    }
    links = pd.read_csv(files["links.csv"], dtype={"from": str, "to": str})
    listed = {frozenset(row[:2]): row[3] for row in links.to_numpy()}
    assert len(listed) >= 3
    assert listed == pytest.approx({pair: dB for pair, dB in margins.items() if dB >= 0})
    page = files["placement.html"].read_text()
    assert page.count('class="zone"') == len(links) and "6 to 10 dB" in page


def test_a_users_loss_runs_on_ray_goes_stale_and_is_not_needed_for_a_report(tmp_path):
    problem = FIELD | {"radio": OWN, "link": "radio"}
    study = write_study(tmp_path / "files", "abc", "hole-annealing", plugin=LOSS, problem=problem)
    local, computed = compute(study, tmp_path / "local")
    done = command("run", study, "--workers=2", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "results" / "small"
    runs = pd.read_csv(folder / "runs.csv", dtype={"score": str})
    assert scores(runs.assign(score=runs.score.map(float))) == scores(local)
    assert compute(study, tmp_path / "local")[1] == 0

    plugin = study.with_name("mine.py")
    plugin.write_text(plugin.read_text().replace("= 30", "= 40"))
    steeper, again = compute(study, tmp_path / "local")
    assert again == computed and steeper.score.max() < local.score.min()
    plugin.unlink()
    assert command("report", folder).returncode == 0


def test_a_users_loss_gets_the_profile_from_the_higher_end(hills):
    asked = []

    @wsnlab.propagation("noting")
    def noting(profile, distance, mast, target_height, frequency):
        asked.append((profile, distance, mast, target_height, frequency))
        return 100.0

    keys = hills["keys"] | {"mobile": 1, "radio": OWN | {"model": "noting"}}
    paths = scenario_of(keys).instance(1, 0).detector.paths
    assert paths.link_margin((150.0, 250.0, 2.0), (850.0, 550.0, 9.0)) == -35
    profile, *numbers = asked[-1]
    assert profile == pytest.approx(plain_radio.profile(hills["heights"], (5, 8), (2, 1)))
    assert numbers == [math.hypot(700, 300), 9, 2, 868]


@pytest.mark.parametrize(
    ("body", "message"),
    [("1 / 0", "ZeroDivisionError"), ("math.nan", "returned nan"), ("-80", "returned -80")],
)
def test_a_loss_that_fails_on_some_paths_is_named(body, message, tmp_path):
    plugin = LOSS.replace("return 40", f"return {body} if distance < 3 else 40")
    study = write_study(tmp_path, "abc", plugin=plugin, problem=FIELD | {"radio": OWN})
    (tmp_path / "at.csv").write_text("x,y\n3,4\n9,9\n20,5\n25,15\n")
    with pytest.raises(InputError, match=f"'steep'.*{message}"):
        wsnlab.score(study, tmp_path / "at.csv")
    with pytest.raises(InputError, match=f"'steep'.*{message}"):
        wsnlab.place(study, results=tmp_path, progress=False)


def test_the_example_of_longley_rice_hears_less_behind_a_ridge(tmp_path, pytestconfig):
    (tmp_path / "at.csv").write_text("x,y\n250,750\n")
    keys = {"kind": "terrain", "crs": "local", "mobile": 1, "mast": 30, "target_height": 5}
    keys["radio"] = {"frequency": 868, "power": 14, "sensitivity": -110, "model": "longley-rice"}
    study, found = {"plugins": [pytestconfig.rootpath / "examples/longley_rice.py"]}, []
    for ridge in (0, 120):
        heights = np.tile([ridge * (step == 5) for step in range(12)], (3, 1))
        keys["elevation"] = write_heights(tmp_path / f"{ridge}.asc", heights, 500)
        found.append(wsnlab.score(study | {"problem": keys}, tmp_path / "at.csv"))
    assert found == [1, 0.5]
