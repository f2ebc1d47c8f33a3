"""A radio's losses against reference values, and the settings that are refused or warned of.

`test_combinations.py` compares whole scores with a plain scorer's.
"""

import math

import numpy as np
import plain
import plain_radio
import pytest
from cases import random_radio_case, write_heights, write_table
from contract import scenario_of

import wsnlab
from wsnlab import InputError
from wsnlab.coverage.signal import signal_map

RADIO = {"frequency": 868, "power": 14, "sensitivity": -120}
FIELD = {"width": 40, "height": 30, "mobile": 1, "crs": "local"}
INDOORS = {"frequency": 2400, "power": 0, "sensitivity": -70, "reference": 40, "exponent": 2}


def loss(keys, one, other):
    """Between a sensor and a point, each an x and a y."""
    paths = scenario_of(keys).instance(1, 0).detector.paths
    x, y = np.array([other], float).T.copy()
    sensor = (*map(float, one), float(keys.get("mast", 0)))
    return paths.losses_from(sensor, 1e5, x, y, np.array([np.inf]))[0]


@pytest.mark.parametrize(
    ("hills", "frequency", "diffraction"),
    [
        ({}, 868, 2.161),
        ({5: 10}, 868, 12.785),
        ({5: 40}, 868, 29.006),
        ({5: 40}, 2400, 33.478),
        ({2: 30, 7: 45}, 868, 34.163),
    ],
)
def test_a_path_of_5_km_has_the_reference_loss(hills, frequency, diffraction, tmp_path):
    heights = np.tile([hills.get(step, 0.0) for step in range(11)], (3, 1))
    keys = {"kind": "terrain", "elevation": write_heights(tmp_path / "h.asc", heights, 500)}
    keys |= {"mobile": 1, "mast": 10, "target_height": 10, "crs": "local"}
    found = loss(keys | {"radio": RADIO | {"frequency": frequency}}, (250, 750), (5250, 750))
    free_space = 105.197 + 20 * math.log10(frequency / 868)
    assert found == pytest.approx(free_space + diffraction, abs=0.0015)


@pytest.mark.parametrize(
    ("model", "expected"),
    [("hata-urban", 151.02), ("hata-suburban", 141.08), ("hata-open", 122.52)],
)
def test_hatas_loss_at_5_km(model, expected):
    keys = {"width": 6000, "height": 500, "cell": 100, "mobile": 1, "mast": 30}
    keys |= {"target_height": 1.5, "radio": RADIO | {"frequency": 900, "model": model}}
    assert loss(keys, (50, 50), (5050, 50)) == pytest.approx(expected, abs=0.01)


def test_open_ground_is_a_disc_that_shadowing_shrinks():
    radio = INDOORS | {"sensitivity": -60}
    assert wsnlab.problem(**FIELD, radio=radio).radius == pytest.approx(10)
    shadowed = wsnlab.problem(**FIELD, radio=radio | {"shadowing": 4, "reliability": 0.975})
    assert shadowed.radius == pytest.approx(10 ** ((20 - 1.959964 * 4) / 20))


def test_a_joint_costs_its_dearest_wall_once(tmp_path):
    rows = [(10, 0, 10, 5, 3), (10, 5, 10, 20, 8), (10, 5, 14, 9, 4), (15, 0, 15, 20, 2)]
    walls = write_table(tmp_path / "walls.csv", "x1 y1 x2 y2 loss", rows)
    keys = FIELD | {"walls": walls, "radio": INDOORS}
    assert loss(keys, (7, 5), (17, 5)) == pytest.approx(60 + 8 + 2)
    assert loss(keys, (7, 2), (17, 2)) == pytest.approx(60 + 3 + 2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_a_path_loses_the_same_both_ways_and_what_the_plain_budget_says(seed, tmp_path):
    case, rng = random_radio_case(seed, tmp_path), np.random.default_rng(seed)
    keys = case["keys"]
    instance, radio = scenario_of(keys).instance(1, 0), keys.get("radio", keys.get("link"))
    paths = instance.detector.paths_of(instance.sensing.radio or instance.rules.link_radio)
    for a, b in (rng.random((30, 2, 3)) * (24, 18, 5)).tolist():
        ends = tuple(a[:2]), tuple(b[:2])
        cells = [plain.cell_of(case, end) for end in ends] if "heights" in case else None
        margin = paths.link_margin(tuple(a), tuple(b))
        assert margin == paths.link_margin(tuple(b), tuple(a))
        expected = plain_radio.margin(case, radio, ends, (a[2], b[2]), cells, ends)
        assert margin == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_the_signal_map_is_strong_enough_just_where_the_ground_is_covered(seed, tmp_path):
    keys = random_radio_case(seed, tmp_path)["keys"]
    for key in ("demand", "degree", "sample", "objective", "radius", "model", "threshold", "decay"):
        keys.pop(key, None)
    keys.pop("uncertainty", None)
    keys.setdefault("radio", keys.get("link"))
    for sensor_type in keys.get("sensor", ()):
        sensor_type.pop("radius", None)
    instance = scenario_of(keys).instance(1, 0)
    placement = instance.placement(wsnlab.problem(**keys).starts(1)[0])
    found = signal_map(instance, placement)
    share = (found.dbm >= found.least).sum() / instance.ground.counts.sum()
    assert share == pytest.approx(instance.score(placement), abs=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequency": 868e6}, r"radio\.frequency: is in MHz.*looks like Hz. Did you mean 868\?"),
        ({"frequency": 868e3}, "looks like kHz"),
        ({"frequency": 2.4}, r"looks like GHz. Did you mean 2400\?"),
        ({"sensitivity": 120}, r"radio\.sensitivity: .*Did you mean -120\?"),
        ({"power": 100}, "Is it in mW"),
        ({"power": -100}, "nothing is heard even at 1 m"),
        ({"model": "hata-open", "frequency": 2400}, "holds from 150 to 1500 MHz"),
        ({"model": "hata-open", "exponent": 3}, "exponent: means nothing"),
        ({"model": "hata"}, "hata-"),
    ],
)
def test_a_doubtful_radio_gets_a_clear_message(changes, message):
    with pytest.raises(InputError, match=message):
        scenario_of(FIELD | {"radio": RADIO | changes})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"radio": RADIO, "radius": 5}, r"radius: does not go with \[problem.radio\]"),
        ({"radius": 5, "link": "radio"}, r"there is no \[problem.radio\]"),
        ({"radius": 5, "link": RADIO | {"frequency": 0.868}}, r"link\.frequency: .*looks like GHz"),
        ({"kind": "targets", "targets": 3, "radius": 5, "link": RADIO}, "link"),
    ],
)
def test_a_radio_is_refused_beside_what_it_does_not_go_with(keys, message):
    with pytest.raises(InputError, match=message):
        scenario_of(FIELD | keys)


def test_hata_with_low_masts_gets_a_warning(caplog):
    keys = {"width": 9000, "height": 9000, "cell": 100, "mobile": 1, "target_height": 1.5}
    keys["radio"] = RADIO | {"model": "hata-urban"}
    scenario_of(keys | {"mast": 30})
    assert "Hata" not in caplog.text
    scenario_of(keys | {"mast": 6})
    assert "the higher antenna is 6 m, and not 30 to 200" in caplog.text


TOWN = {"width": 9000, "height": 500, "cell": 100, "mast": 30, "target_height": 1.5, "crs": "local"}
TOWN["radio"] = RADIO | {"model": "hata-urban"}


def test_a_candidates_mast_counts_on_flat_ground_as_the_problems_does(tmp_path):
    roofs = write_table(tmp_path / "roofs.csv", "x y mast", [(50, 250, 60)])
    scores = [
        wsnlab.score({"problem": TOWN | keys}, [[50, 250]])
        for keys in ({}, {"mast": 60}, {"candidates": roofs})
    ]
    assert scores[0] < scores[1] == scores[2]


def test_a_mast_that_a_disc_cannot_heed_gets_a_warning(tmp_path, caplog):
    placement = write_table(tmp_path / "p.csv", "x y mast", [(50, 250, 60)])
    wsnlab.score({"problem": TOWN}, placement)
    assert "line 2: its mast of 60 was not used, since all masts of the study are 30" in caplog.text


@pytest.mark.parametrize(
    ("masts", "keys", "warning"),
    [
        ((40, 50), {}, None),
        ((40, 12), {}, "the higher antenna can be 12 m"),
        ((40, np.nan), {}, "the candidate '2' has no mast, so its antenna is only 1 m high"),
        ((40, np.nan), {"mast": 30}, None),
        ((40, 50), {"sensor": [{"name": "a", "count": 1, "mast": 3}]}, "are not added"),
        ((40, 50), {"target_height": None}, "problem.target_height is not given"),
    ],
)
def test_the_warnings_on_heights_go_by_those_in_use(masts, keys, warning, tmp_path, caplog):
    rows = [(50, 250, masts[0]), (5000, 250, masts[1])]
    roofs = {"candidates": write_table(tmp_path / "roofs.csv", "x y mast", rows), "mast": None}
    keys = TOWN | roofs | ({} if "sensor" in keys else {"mobile": 1}) | keys
    scenario_of({key: value for key, value in keys.items() if value is not None})
    found = "\n".join(record.message for record in caplog.records if record.levelname == "WARNING")
    assert warning in found if warning else not found


def test_a_sink_that_is_left_at_the_default_height_gets_a_warning(caplog):
    keys = {key: value for key, value in TOWN.items() if key != "mast"}
    keys |= {"sensor": [{"name": "a", "count": 1, "mast": 60}], "link": "radio", "sink": [9, 9]}
    scenario_of(keys | {"mast": 30})
    assert "only 1 m high" not in caplog.text
    scenario_of(keys)
    assert "problem.sink: an antenna that is given no mast is only 1 m high" in caplog.text


def test_a_sinks_mast_leaves_the_covered_ground_a_disc(tmp_path):
    sink = write_table(tmp_path / "sink.csv", "x y mast", [(9, 9, 10)])
    keys = TOWN | {"mobile": 1, "link": 500, "sink": sink, "scoring": "exact"}
    assert scenario_of(keys).instance(1, 0).closed_form


def test_masts_of_several_heights_have_no_true_area():
    types = [{"name": "low", "count": 1}, {"name": "high", "count": 1, "mast": 60}]
    with pytest.raises(InputError, match="does not go with masts other than the problem's"):
        scenario_of(TOWN | {"sensor": types, "scoring": "exact"})


def test_a_level_given_as_the_reference_gets_a_warning(caplog):
    scenario_of(FIELD | {"radio": RADIO | {"reference": -59}})
    assert "If -59 is the level at 1 m" in caplog.text


def test_whatever_changes_a_margin_changes_the_trials_key(tmp_path):
    hata = RADIO | {"model": "hata-open"}
    changes = [
        {},
        {"radio": RADIO | {"power": 13}},
        {"link": "radio"},
        {"link": RADIO | {"power": 1}},
    ]
    changes += [{"link": RADIO | {"power": 2}}, {"radio": hata}, {"radio": hata, "mast": 9}]
    for wall in (3, 4):
        rows = [(9, 1, 9, 20, wall)]
        changes.append({"walls": write_table(tmp_path / f"{wall}.csv", "x1 y1 x2 y2 loss", rows)})
    keys = {scenario_of(FIELD | {"radio": RADIO} | change).key for change in changes}
    assert len(keys) == len(changes)


def test_a_wall_with_no_loss_is_an_error(tmp_path):
    walls = write_table(tmp_path / "walls.csv", "x1 y1 x2 y2 material", [(9, 1, 9, 20, "brik")])
    with pytest.raises(InputError, match=r"no loss for the material 'brik'.*\(9, 1\)"):
        scenario_of(FIELD | {"walls": walls, "radio": INDOORS | {"materials": {"brick": 8}}})


def test_unknown_heights_are_passed_over_and_hide_no_hill_beside_them(tmp_path):
    heights = np.zeros((4, 7))
    heights[1, 3], heights[2, 3], heights[1, 4] = 40, np.nan, np.nan
    file = tmp_path / "h.asc"
    write_heights(file, np.nan_to_num(heights, nan=-9999), 500)
    file.write_text(file.read_text().replace("cellsize 500", "cellsize 500\nNODATA_value -9999"))
    keys = {"kind": "terrain", "elevation": str(file), "mobile": 1, "crs": "local", "radio": RADIO}
    found = loss(keys | {"mast": 10, "target_height": 10}, (250, 250), (3250, 1250))
    length = math.hypot(3000, 1000)
    expected = plain_radio.bullington([0, 0, 0, 40, 0, 0, 0], length, (10, 10), 868, 0.75)
    assert found == pytest.approx(plain_radio.by_distance(RADIO, length, ()) + expected)


def test_a_gis_files_layers_serve_as_materials(tmp_path):
    import shapely
    from pyogrio.raw import write

    file = tmp_path / "walls.gpkg"
    for layer, x in (("brick", 500_010), ("glass", 500_015)):
        line = shapely.LineString([(x, 5_000_000), (x + 0.001, 5_000_020)])
        shape = {"geometry_type": "LineString", "crs": "EPSG:32632", "layer": layer}
        write(file, np.array([line.wkb], object), [], [], append=file.exists(), **shape)
    keys = {"mobile": 1, "walls": {"file": str(file), "layer": ["brick", "glass"]}}
    scenario = scenario_of(keys | {"radio": INDOORS | {"materials": {"brick": 8, "glass": 2}}})
    assert scenario.instance(1, 0).sensing.radio.wall_losses.tolist() == [8, 2]
