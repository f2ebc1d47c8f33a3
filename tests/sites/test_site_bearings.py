"""Bearings are from true north, in and out, whichever way the site's grid points."""

import numpy as np
import pyproj
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import wsnlab
from wsnlab._errors import InputError
from wsnlab.studies import SiteLoader, settings_of, source_of

GEOD = pyproj.Geod(ellps="WGS84")
MIRRORED_UTM = "+proj=utm +zone=32 +datum=WGS84 +axis=wnu"
# Each system, with a place where it is in use.
SYSTEMS = {
    "EPSG:32632": (11.9, 60.0),
    "EPSG:32719": (-71.5, -45.0),
    "EPSG:3979": (-123.1, 49.25),
    "EPSG:3035": (25.0, 60.0),
    "EPSG:3857": (11.5, 48.1),
    "EPSG:2263": (-73.0, 40.8),
    "EPSG:27700": (-6.0, 57.0),
    "EPSG:2053": (28.2, -26.1),  # west and south
    "EPSG:5513": (14.4, 50.1),  # south and west, which is mirrored
    MIRRORED_UTM: (10.0, 48.0),
    "EPSG:3413": (60.0, 70.0),
    "EPSG:3031": (-100.0, -71.0),
    "EPSG:3995": (179.9995, 71.0),
}
FIELD = {"width": 50, "height": 50, "radius": 9, "field_of_view": 60}


def around(centre, bearings, metres):
    count = len(bearings)
    return np.column_stack(GEOD.fwd(*np.tile(centre, (count, 1)).T, bearings, [metres] * count)[:2])


def table(names, rows):
    return "\n".join([names, *(",".join(map(repr, row)) for row in np.asarray(rows).tolist())])


@pytest.mark.parametrize("crs", SYSTEMS)
@settings(max_examples=4, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(bearing=st.integers(0, 35999).map(lambda hundredths: hundredths / 100))
def test_one_site_scores_alike_in_any_system(study, write, crs, bearing):
    centre, there = SYSTEMS[crs], pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    # Weights of 1, 2, 4, ... tell from the score which doors are seen: all but the first and last.
    doors = around(centre, bearing + np.array([-10.3, -9.7, 0, 9.7, 10.3]), 80)
    write(
        table("x,y,weight", np.column_stack([*there.transform(*doors.T), 2 ** np.arange(5)])),
        "d.csv",
    )
    write(table("lon,lat,bearing", [(*centre, bearing)]), "camera.csv")
    write(table("lon,lat,bearing", [(*centre, (bearing + 180) % 360)]), "away.csv")
    keys = {"demand": {"file": "d.csv", "crs": crs}, "radius": 100, "field_of_view": 20, "cell": 5}
    assert study(**keys).score("camera.csv") == 14 / 31
    made = study(**keys, static="camera.csv")
    assert made.score("away.csv") == 14 / 31

    whole = wsnlab.Study(**made.keys)
    scenario = SiteLoader(source_of(whole)).scenario(settings_of(whole)[0])
    columns = scenario.kind.columns(scenario.instance(0, 0), np.empty((0, 3)))
    assert columns["static"]["bearing"] == pytest.approx([bearing], abs=0.0101)
    # No map shows the site mirrored.
    north, east = (
        scenario.site.frame.from_lonlat(around(centre, [0, 90], 50)) - scenario.site.static
    )
    assert east[0] * north[1] - east[1] * north[0] > 0


@pytest.mark.parametrize(
    ("name", "cell", "degrees"),
    [
        ("bearing", "East", 90),
        ("bearing", "south-southwest", 202.5),
        ("bearing", "S 30 W", 210),
        ("bearing", "12°30'", 12.5),
        ("bearing", "100 gon", 90),
        ("bearing (gon)", "300", 270),
        ("azimuth_grads", "50", 45),
        ("heading (rad)", f"{np.pi}", 180),
        ("Bearing (° true)", "15", 15),
    ],
)
def test_ways_of_giving_a_bearing(study, write, name, cell, degrees):
    write(f"x,y,{name}\n20,20,{cell}")
    made = study(**FIELD, static="points.csv")
    assert made.site().static_traits[0, 2] == pytest.approx(degrees)
    assert not made.warnings


@pytest.mark.parametrize(
    "name", ["bearing (mil)", "azimuth_mils", "bearing (magnetic)", "fov (%)x"]
)
def test_an_angle_in_an_unclear_unit_is_refused(study, write, name):
    write(f"x,y,{name}\n20,20,160")
    with pytest.raises(InputError, match="unit or from a direction"):
        study(**FIELD, static="points.csv").site()


@pytest.mark.parametrize("cell", ["3200", "1.571"])
def test_numbers_that_do_not_look_like_degrees(study, write, cell):
    write(f"x,y,bearing\n20,20,{cell}")
    made = study(**FIELD, static="points.csv")
    made.site()
    assert "was read as degrees" in made.warnings[0]
