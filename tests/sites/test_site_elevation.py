import numpy as np
import pytest
import rasterio

from wsnlab._errors import InputError
from wsnlab.sites import SiteRequest, load_site

HEADER = "ncols 3\nnrows 2\nxllcorner 500\nyllcorner 900\ncellsize 10\nNODATA_value -1\n"
BODY = "1 2.5 3\n4 -1 6\n"
SOUTH_FIRST = [[4, np.nan, 6], [1, 2.5, 3]]


def save_tiff(path, heights, matrix, crs, **options):
    rows, columns = heights.shape
    size = {"width": columns, "height": rows, "count": 1, "dtype": heights.dtype}
    transform = rasterio.Affine(*matrix)
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, **size, **options) as file:
        file.write(heights, 1)
    return path


@pytest.mark.parametrize(
    "text",
    [
        HEADER + BODY,
        HEADER.upper() + "1 2,5\n3 4\n\n-1 6",
        HEADER.replace("corner 500", "center 505").replace("corner 900", "center 905") + BODY,
        HEADER.replace("NODATA_value -1\n", "") + BODY.replace("-1", "-9999"),
    ],
)
def test_an_ascii_grid_gives_the_field(write, text):
    site = load_site(SiteRequest(elevation=write(text, "grid.asc"), static=write("x,y\n501,902")))
    assert (site.width, site.height, site.cell) == (30, 20, 10)
    np.testing.assert_array_equal(site.elevation, SOUTH_FIRST)
    assert site.static.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    "text",
    [
        "1,2.5,3\n4,,6\n",
        "1;2,5;3\n4;NaN;6\n",
        "Heights,,\n,,\n1,2.5,3\n4,-9999,6\n,,\n",
        ",0,1,2\n0,1,2.5,3\n1,4,,6\n",
        "1 2.5 3\n4 nan 6\n",
    ],
)
def test_a_matrix_has_north_at_the_top(write, text):
    site = load_site(SiteRequest(elevation=write(text), cell=10))
    assert (site.width, site.height) == (30, 20)
    np.testing.assert_array_equal(site.elevation, SOUTH_FIRST)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1 2 3\n4 x 6\n", "line 8: 'x'"),
        (HEADER + "1 2 3 4\n5 6\n", "line 7: found 4"),
        (HEADER + "1 2 3\n", "promises 2 rows of 3"),
        (HEADER + "-1 " * 6, "no heights"),
        (HEADER.replace("cellsize 10\n", "") + BODY, "lacks dx or cellsize"),
        (HEADER.replace("3", "9000").replace("2", "9000"), "81,000,000 cells.*cell = 20"),
        ("1,2\n#DIV/0!,4\n", "line 2"),
        ("x,y,z\n1,2,3\n", "list of points"),
    ],
)
def test_bad_grids_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        load_site(SiteRequest(elevation=write(text, "grid.asc")))


@pytest.mark.parametrize("cell", [None, 4])
def test_resampling_oblong_cells_keeps_a_plane(tmp_path, cell):
    y, x = np.mgrid[95:0:-10, 1:100:2].astype(float)
    matrix = (2, 0, 465_000, 0, -10, 5_247_100)
    path = save_tiff(tmp_path / "a.tif", x + 3 * y, matrix, "EPSG:32632")
    site = load_site(SiteRequest(elevation=path, cell=cell))
    assert site.cell == (cell or 2)
    y, x = (np.indices(site.elevation.shape) + 0.5) * site.cell
    np.testing.assert_allclose(site.elevation[2:-2], (x + 3 * y)[2:-2])


def test_a_geotiff_gives_no_data_and_converts_feet(tmp_path):
    heights = np.array([[100, -1], [200, 300]], dtype="int16")
    matrix = (10, 0, 6_470_000, 0, -10, 1_860_000)
    path = save_tiff(tmp_path / "a.tif", heights, matrix, "EPSG:2229+6360", nodata=-1)
    site = load_site(SiteRequest(elevation=path))
    assert site.cell == pytest.approx(3.048, rel=1e-5)
    np.testing.assert_allclose(site.elevation, [[60.96, 91.44], [30.48, np.nan]], rtol=1e-5)


def test_a_grid_in_degrees_needs_a_crs_or_a_prj_file(write):
    body = "\n".join(" ".join(str(100 * row + c) for c in range(9)) for row in range(8, -1, -1))
    text = f"ncols 9\nnrows 9\nxllcorner 10\nyllcorner 60\ncellsize 0.001\n{body}"
    path = write(text, "grid.asc")
    with pytest.raises(InputError, match="look like degrees"):
        load_site(SiteRequest(elevation=path))

    site = load_site(SiteRequest(elevation=path, crs="EPSG:4326"))
    assert (site.width, site.height) == pytest.approx((502, 1003), abs=1)
    lon, lat = site.frame.to_lonlat(np.array([3.5, 7.5]) * site.cell)
    expected = 100 * ((lat - 60) * 1000 - 0.5) + (lon - 10) * 1000 - 0.5
    assert site.elevation[7, 3] == pytest.approx(expected)

    write(rasterio.CRS.from_epsg(4326).to_wkt(version="WKT1_ESRI"), "grid.prj")
    np.testing.assert_array_equal(load_site(SiteRequest(elevation=path)).elevation, site.elevation)
