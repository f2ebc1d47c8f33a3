import json
from dataclasses import asdict

import numpy as np
import pyproj
import pytest

from wsnlab._errors import InputError
from wsnlab.sites import Frame, SiteRequest, load_site


def table(header, xy):
    return header + "".join(f"\n{x!r},{y!r}" for x, y in np.asarray(xy).tolist())


def load(path, **settings):
    return load_site(SiteRequest(static=path, gridded=False, **settings))


@pytest.mark.parametrize(
    ("crs", "centre", "spread"),
    [
        ("EPSG:4326", (8.5, 47.4), 0.01),
        ("EPSG:4326", (-100, 40), 5),
        ("EPSG:4326", (180, -17), 0.1),
        ("EPSG:4326", (15, 89), 0.5),
        ("EPSG:32632", (8.5, 47.4), 0.1),
        ("EPSG:32632", (25, 47.4), 0.1),
        ("EPSG:3857", (25, 60), 0.1),
        ("EPSG:3857", (25, 0), 0.1),
        ("EPSG:2229", (-118.3, 34.1), 0.1),
    ],
)
def test_distances_are_geodesic_and_coordinates_come_back(write, crs, centre, spread):
    lonlat = centre + np.random.default_rng(1).uniform(-spread, spread, (60, 2))
    lonlat[:, 0] = (lonlat[:, 0] + 180) % 360 - 180
    own = np.column_stack(
        pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*lonlat.T)
    )
    site = load(write(table("x,y", own)), crs=crs)

    geodesic = pyproj.Geod(ellps="WGS84").inv(*lonlat[1:].T, *lonlat[:-1].T)[2]
    np.testing.assert_allclose(np.hypot(*np.diff(site.static, axis=0).T), geodesic, rtol=0.005)
    frame = Frame(**json.loads(json.dumps(asdict(site.frame))))
    assert frame.geographic == (crs == "EPSG:4326")
    np.testing.assert_allclose(frame.to_lonlat(site.static), lonlat, rtol=0, atol=1e-9)
    expected = site.static if frame.geographic else own
    np.testing.assert_allclose(frame.to_user(site.static), expected, rtol=0, atol=1e-7)


def test_metre_projections_come_back_to_the_last_bit(write):
    own = np.random.default_rng(2).uniform(0, 900, (20, 2)) + np.array([465_000, 5_247_000])
    site = load(write(table("easting,northing", own)), crs="epsg:32632")
    assert site.frame.to_user(site.static).tolist() == own.tolist()


def test_the_default_frame_is_the_identity():
    assert Frame().to_user([[1.5, 2]]).tolist() == [[1.5, 2]]
    assert Frame().to_lonlat([[1.5, 2]]) is None


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("id,Latitude,Longitude\n1,34.125,-118.25\n2,34.15,-118.3", {}),
        ("lat;lng\n34,125;-118,250\n34,150;-118,300", {}),
        ("lat\tlon\n34°7'30\"N\t118°15'W\n34.15° N\t118.3° W", {}),
        ("34.125,-118.25\n34.15,-118.3", {"crs": "EPSG:4326"}),
        ("x,y\n-118.25,34.125\n-118.3,34.15", {"crs": "EPSG:4326"}),
    ],
)
def test_ways_of_giving_degrees(write, text, settings):
    site = load(write(text), **settings)
    np.testing.assert_allclose(
        site.frame.to_lonlat(site.static), [[-118.25, 34.125], [-118.3, 34.15]]
    )


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("x,y\n8.541,47.376\n8.552,47.381", {}, "look like degrees"),
        ("8.541,47.376\n8.552,47.381\n8.5,47.4", {"width": 99, "height": 99}, "look like degrees"),
        ("8.541,47.376\n8.552,47.381", {"crs": "EPSG:4326"}, "which column is longitude"),
        ("lon,lat\n34.1,-118.2", {}, "line 2.*swapped"),
        ("lon,lat\n-120,35\n-75,40", {}, "too large"),
        ("x,y\n1,2", {"crs": "EPSG:0"}, "not a known coordinate system"),
        ("lat,lon\n1,2", {"columns": (1, 2)}, "longitude first"),
    ],
)
def test_doubtful_coordinates_are_refused(write, text, settings, message):
    with pytest.raises(InputError, match=message):
        load(write(text), **settings)


def test_local_takes_anything_for_metres(write):
    site = load(write("x,y\n8.541,47.376\n8.552,47.381"), crs="local", width=50, height=50)
    assert site.static.tolist() == [[8.541, 47.376], [8.552, 47.381]]


def test_a_boundary_settles_the_system_and_order_of_bare_degrees(write, geojson, caplog):
    boundary = geojson(("Polygon", [[[8.54, 47.37], [8.56, 47.37], [8.56, 47.39]]]))
    site = load(write("47.376,8.551\n47.395,8.552"), boundary=boundary)
    np.testing.assert_allclose(
        site.frame.to_lonlat(site.static), [[8.551, 47.376], [8.552, 47.395]]
    )
    assert "latitude, longitude" in caplog.text


def test_projected_positions_join_a_boundary_in_degrees(write, geojson):
    boundary = geojson(("Polygon", [[[8.99, 47.37], [9.01, 47.37], [9.01, 47.39]]]))
    path = write("x,y\n500000,5247000")
    with pytest.raises(InputError, match="Set `crs`"):
        load(path, boundary=boundary)
    site = load(path, boundary=boundary, crs="EPSG:32632")
    assert site.frame.to_user(site.static).tolist() == [[500000, 5247000]]
    assert 1500 < site.width < 1520
