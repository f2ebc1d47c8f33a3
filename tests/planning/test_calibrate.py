"""`wsnlab calibrate`, on simulated surveys whose parameters are known."""

import tomllib

import numpy as np
import pytest
from cases import write_table
from laboratory import command
from pyproj import Geod

import wsnlab
from wsnlab import InputError
from wsnlab.planning import _calibration, calibrate


def survey(count=3000, exponent=2.8, spread=6, seed=0):
    """Rows of a distance and a level, which is -45 dBm at 1 m."""
    rng = np.random.default_rng(seed)
    distances = 10 ** rng.uniform(0.3, 2.5, count)
    levels = -45 - 10 * exponent * np.log10(distances) + rng.normal(0, spread, count)
    return np.column_stack([distances, levels])


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.setattr(_calibration, "draw_fit", lambda *_: None)

    def fit(rows, columns="distance rssi", sensors=None):
        write_table(tmp_path / "survey.csv", columns, rows)
        return calibrate(tmp_path / "survey.csv", sensors, tmp_path / "fit.png")

    return fit


@pytest.mark.parametrize("seed", range(5))
def test_known_parameters_are_recovered_with_no_warning(fit, warnings, seed):
    found = fit(survey(seed=seed))
    assert found.line.exponent == pytest.approx(2.8, abs=0.06)
    assert found.line.at_one_metre == pytest.approx(-45, abs=0.9)
    assert found.shadowing == pytest.approx(6, abs=0.3)
    assert found.shadowing <= found.held_out + 0.01 < 6.4 and not warnings()


def test_positions_in_degrees_give_the_geodesic_distances(fit, tmp_path):
    rows, places = survey(300, spread=0) * (30, 1), {"A": (11.0, 48.0), "B": (11.1, 48.2)}
    write_table(tmp_path / "s.csv", "id lon lat", [(name, *at) for name, at in places.items()])
    readings = [
        (name := "AB"[n % 2], *Geod(ellps="WGS84").fwd(*places[name], 7 * n, distance)[:2], level)
        for n, (distance, level) in enumerate(rows)
    ]
    found = fit(readings, "sensor lon lat rssi", tmp_path / "s.csv")
    assert found.readings.distances == pytest.approx(rows[:, 0], rel=1e-5)
    with pytest.raises(InputError, match=r"line 2.*'C'"):
        fit([("C", 11.0, 48.1, -90)], "sensor lon lat rssi", tmp_path / "s.csv")


@pytest.mark.parametrize("weakest", [-105, -95, -85])
def test_a_survey_of_received_packets_alone_gets_a_warning(fit, warnings, weakest):
    rows = survey()
    fit(rows[rows[:, 1] >= weakest])
    assert "received packets alone" in "".join(warnings())


def test_a_poor_fit_gets_a_warning(fit, warnings):
    fit(survey(exponent=1.5, spread=16))
    assert "the fit is poor: the readings scatter by 1" in warnings()[0]


@pytest.mark.parametrize(
    ("rows", "columns", "message"),
    [
        (survey(4), "distance rssi", "at least 5 readings"),
        ([(5, -60)] * 9, "distance rssi", "at different distances"),
        (survey(9) * (1, -1), "distance rssi", "dBm received are negative"),
        (survey(9) * (-1, 1), "distance rssi", "line 2: the distance is negative"),
        (survey(9), "x rssi", "has no column `distance`"),
    ],
)
def test_a_survey_that_cannot_be_fitted_is_refused(fit, rows, columns, message):
    with pytest.raises(InputError, match=message):
        fit(rows, columns)


@pytest.mark.slow
def test_the_command_prints_a_table_that_a_study_takes(tmp_path):
    write_table(tmp_path / "survey.csv", "distance rssi", survey(50, exponent=2, spread=0))
    options = "--power=4", "--frequency=2400", "--sensitivity=-65"
    done = command("calibrate", "survey.csv", *options, cwd=tmp_path)
    keys = tomllib.loads(done.stdout)["problem"]
    assert keys["radio"]["reference"] == 49
    assert wsnlab.problem(width=40, height=40, mobile=1, **keys).radius == pytest.approx(10)
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")
