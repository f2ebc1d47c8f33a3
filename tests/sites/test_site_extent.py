"""How much ground the field takes in, and what is said of the rest."""

import re
from dataclasses import replace

import numpy as np
import pytest

from wsnlab._errors import InputError
from wsnlab.sites import SiteRequest, load_site, read_placement
from wsnlab.sites._field import extent

UTM = (10, 0, 465_000, 0, -10, 5_248_000), "EPSG:32632"
DEGREES = (1e-4, 0, 8.535, 0, -1e-4, 47.385), "EPSG:4326"
HILLS = np.random.default_rng(1).uniform(400, 420, (100, 100)).astype("float32")


@pytest.fixture
def box(geojson):
    def save(west, south, east, north, crs="EPSG:32632"):
        ring = [[west, south], [east, south], [east, north], [west, north]]
        return geojson(("Polygon", [ring]), crs=crs)

    return save


@pytest.mark.parametrize("cell", [None, 3.7])
@pytest.mark.parametrize("place", [UTM, DEGREES])
def test_a_cut_field_is_a_window_on_the_whole_one(tiff, box, write, monkeypatch, place, cell):
    request = SiteRequest(
        elevation=tiff(HILLS, *place),
        boundary=box(465_300, 5_247_400, 465_500, 5_247_650),
        static=write("x,y\n465550,5247500\n465900,5247900"),
        crs="EPSG:32632" if place is UTM else None,
        cell=cell,
        margin=60,
    )
    if place is DEGREES:
        static = write("lon,lat\n8.5425,47.380\n8.5449,47.3849")
        request = replace(request, boundary=box(8.539, 47.379, 8.542, 47.381, None), static=static)
    whole = load_site(request)
    monkeypatch.setattr(extent, "_SMALL", 0)
    cut = load_site(request)

    assert cut.elevation.size < whole.elevation.size / 4
    corner = whole.frame.from_user(cut.frame.to_user([[0, 0]]))[0] / whole.cell
    np.testing.assert_allclose(corner, corner.round(), atol=1e-6)
    (column, row), (rows, columns) = corner.round().astype(int), cut.elevation.shape
    window = np.s_[row : row + rows, column : column + columns]
    np.testing.assert_allclose(cut.elevation, whole.elevation[window], atol=1e-4)
    np.testing.assert_array_equal(cut.inside, whole.inside[window])
    assert cut.inside.sum() == whole.inside.sum()
    # The sensor that reaches the site from outside it stays, under the coordinates that it had.
    assert (len(whole.static), len(cut.static)) == (2, 1)
    np.testing.assert_allclose(cut.frame.to_user(cut.static), whole.frame.to_user(whole.static[:1]))
    x, y = cut.frame.to_user([90.5, 80.5])
    np.testing.assert_allclose(
        read_placement(write(f"x,y\n{x},{y}", "p.csv"), cut, request).xy, [[90.5, 80.5]]
    )

    kept = load_site(request, stored=[cut, whole])
    assert (kept.frame, len(kept.static)) == (whole.frame, 2)
    np.testing.assert_array_equal(kept.elevation, whole.elevation)


def test_only_the_rows_under_the_site_are_read(write, box):
    row = " ".join(str(100 + column) for column in range(1100))
    header = "ncols 1100\nnrows 1000\nxllcorner 465000\nyllcorner 5240000\ncellsize 10\n"
    path = write(header + "\n".join([row] * 990 + ["damaged"] + [row] * 9), "tile.asc")
    site = load_site(SiteRequest(elevation=path, boundary=box(466e3, 5245e3, 466.1e3, 5245.1e3)))
    np.testing.assert_array_equal(site.elevation, np.tile(np.arange(198, 212), (14, 1)))
    with pytest.raises(InputError, match="line 996"):
        load_site(SiteRequest(elevation=path, boundary=box(466e3, 5240e3, 466.1e3, 5240.1e3)))


def test_a_site_may_lie_on_a_file_too_large_to_be_flat(tiff, box):
    path = tiff(np.full((400, 400), 7, "int16"), (0.1, 0, -10, 0, -0.1, 70), "EPSG:4326")
    site = load_site(SiteRequest(elevation=path, boundary=box(8, 47, 8.1, 47.1, None), cell=500))
    assert site.width < 9000
    np.testing.assert_allclose(site.elevation, 7)


@pytest.mark.parametrize(
    ("east", "blank", "message"),
    [
        (467_000, False, r"50\.0% of the site is left out.*lies off .*heights.tif"),
        (466_000, True, r"20\.0% of the site is left out.*has no height"),
        (467_000, True, r"60\.0% of the site.*50\.0% lies off.*10\.0% has no height"),
        (466_000, False, "^$"),
    ],
)
def test_the_share_that_is_left_out_is_given(tiff, box, caplog, east, blank, message):
    heights = HILLS.copy()
    heights[:, : 20 * blank] = np.nan
    load_site(SiteRequest(elevation=tiff(heights, *UTM), boundary=box(465e3, 5247e3, east, 5248e3)))
    assert re.search(message, caplog.text)


def test_a_boundary_past_the_given_size_is_left_out_too(box, caplog):
    load_site(SiteRequest(width=100, height=100, boundary=box(0, 0, 400, 100, None), crs="local"))
    assert re.search(r"75\.0% .* outside `width` and `height`", caplog.text)


@pytest.mark.parametrize("far", ["8.6,47.4", "0,0"])
@pytest.mark.parametrize("keys", ["elevation boundary", "elevation", "boundary"])
def test_a_static_sensor_out_of_reach_changes_nothing(tiff, box, write, caplog, keys, far):
    files = {
        "elevation": tiff(HILLS, *DEGREES),
        "boundary": box(8.539, 47.379, 8.542, 47.381, None),
    }
    files = {key: files[key] for key in keys.split()}
    rows = "lon,lat,radius\n8.54,47.38,30\n"
    expected = load_site(SiteRequest(static=write(rows), margin=50, **files))
    site = load_site(SiteRequest(static=write(f"{rows}{far},40"), margin=50, **files))
    assert "line 3: skipped as out of reach" in caplog.text
    assert site.static_radius.tolist() == [30]
    assert site.width == pytest.approx(expected.width, abs=6)
    np.testing.assert_allclose(site.frame.to_lonlat(site.static), [[8.54, 47.38]])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("8.54,47.38,30\n8.546,47.38,200", "line 3.*has no height there"),
        ("47.38,8.54,30", "swapped"),
    ],
)
def test_a_static_sensor_that_matters_is_never_skipped(tiff, write, rows, message):
    static = write(f"lon,lat,radius\n{rows}")
    with pytest.raises(InputError, match=message):
        load_site(SiteRequest(elevation=tiff(HILLS, *DEGREES), static=static, margin=50))


def test_a_static_sensor_on_unknown_ground_is_named(write, caplog):
    grid = write("1,2\n3,\n", "grid.csv")
    load_site(SiteRequest(elevation=grid, cell=10, static=write("x,y\n5,5\n15,5")))
    assert "line 3: the height there is not known" in caplog.text
