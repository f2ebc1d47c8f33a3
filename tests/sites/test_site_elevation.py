import gzip
import subprocess

import numpy as np
import pytest
import rasterio

from wsnlab._errors import InputError
from wsnlab.sites import SiteRequest, load_site

HEADER = "ncols 3\nnrows 2\nxllcorner 500\nyllcorner 900\ncellsize 10\nNODATA_value -1\n"
BODY = "1 2.5 3\n4 -1 6\n"
SOUTH_FIRST = [[4, np.nan, 6], [1, 2.5, 3]]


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
        "Survey,,,\n,,,\nrow,V1,V2,V3\n1,1,2.5,3\n2,4,,6\n",
        '"V1" "V2" "V3"\n"1" 1 2.5 3\n"2" 4 NA 6\n',
        "northing,V1,V2,V3\n20,1,2.5,3\n10,4,,6\n",
        "north,1,2.5,3\nsouth,4,,6\n",
        "a,b,c,index\n1,2.5,3,0\n4,,6,1\n",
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
        ("x,y,z\n0,0,1\n1,0,1\n0,1,1\n1,1,1\n1,1,2\n", "one height to a place"),
        ("x,y,z\n0,0,1\n1,0\n0,1,1\n", "line 3: found 2"),
        ("".join(f"{n**1.1} {n * 37 % 11} 900\n" for n in range(20)), "list of points"),
    ],
)
def test_bad_grids_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        load_site(SiteRequest(elevation=write(text, "grid.asc")))


@pytest.mark.parametrize("cell", [None, 4])
def test_resampling_oblong_cells_keeps_a_plane(tiff, cell):
    y, x = np.mgrid[95:0:-10, 1:100:2].astype(float)
    matrix = (2, 0, 465_000, 0, -10, 5_247_100)
    path = tiff(x + 3 * y, matrix, "EPSG:32632")
    site = load_site(SiteRequest(elevation=path, cell=cell))
    assert site.cell == (cell or 2)
    y, x = (np.indices(site.elevation.shape) + 0.5) * site.cell
    np.testing.assert_allclose(site.elevation[2:-2], (x + 3 * y)[2:-2])


def test_a_geotiff_gives_no_data_and_converts_feet(tiff):
    heights = np.array([[100, -1], [200, 300]], dtype="int16")
    matrix = (10, 0, 6_470_000, 0, -10, 1_860_000)
    path = tiff(heights, matrix, "EPSG:2229+6360", nodata=-1)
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


@pytest.mark.parametrize(
    "text",
    [
        "505 915 1\n515 915 2.5\n525 915 3\n505 905 4\n515 905 -9999\n525 905 6\n",
        "505,905,4\n505,915,1\n515,915,2.5\n525,905,6\n525,915,3\n",
        "id;Y;X;Height\n1;915;505;1\n2;915;515;2,5\n3;915;525;3\n4;905;505;4\n5;905;525;6\n",
        "# y x z\n915 505 1\n915 515 2.5\n915 525 3\n905 505 4\n905 525 6\n",
        "x (km),y (km),z (cm)\n.505,.915,100\n.515,.915,250\n.525,.915,300\n.505,.905,400\n"
        ".525,.905,600\n",
        "y/x,505,515,525\n905,4,,6\n915,1,2.5,3\n",
    ],
)
def test_heights_with_their_coordinates_give_the_grid(write, text):
    site = load_site(SiteRequest(elevation=write(text), static=write("x,y\n501,902", "s.csv")))
    assert (site.width, site.height, site.cell) == pytest.approx((30, 20, 10))
    np.testing.assert_allclose(site.elevation, SOUTH_FIRST)
    np.testing.assert_allclose(site.static, [[1, 2]])


def test_numbers_at_the_edge_are_labels_only_if_a_cliff_parts_them_from_the_heights(write):
    ramp = np.add.outer(np.arange(1.0, 5), np.arange(4))

    def read(grid):
        text = "\n".join(",".join(map(str, row)) for row in grid)
        return load_site(SiteRequest(elevation=write(text), cell=1)).elevation[::-1]

    np.testing.assert_array_equal(read(ramp), ramp)
    np.testing.assert_array_equal(read(np.column_stack([ramp[:, 0], ramp + 300])), ramp + 300)
    np.testing.assert_array_equal(read(np.vstack([ramp[0], ramp + 300])), ramp + 300)


def hills(side):
    return (np.add.outer(3 * np.arange(side), np.arange(side) ** 2 % 17) + 100).astype("int16")


def test_an_srtm_tile_is_placed_by_its_name(write, tiff, zipped):
    heights, step = hills(121), 1 / 120
    heights[5, 7] = -32768
    matrix = (step, 0, -72 - step / 2, 0, -step, -33 + step / 2)
    expected = load_site(SiteRequest(elevation=tiff(heights, matrix, "EPSG:4326", nodata=-32768)))
    data = heights.astype(">i2").tobytes()
    for path in (
        write(data, "s34w072.HGT"),
        write(gzip.compress(data), "S34W072.hgt.gz"),
        zipped("download.zip", {"S34W072.hgt": data}),
    ):
        site = load_site(SiteRequest(elevation=path))
        assert site.frame == expected.frame
        np.testing.assert_array_equal(site.elevation, expected.elevation)
    for path, message in (
        (write(data, "tile.hgt"), "such as N48E011"),
        (write(data[:-9], "S34W072.hgt"), "damaged"),
        (write(gzip.compress(data)[:-99], "S34W072.hgt.gz"), "damaged"),
    ):
        with pytest.raises(InputError, match=message):
            load_site(SiteRequest(elevation=path))


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_world_file_places_a_plain_tiff(write, tiff):
    expected = tiff(hills(4), (10, 0, 465_000, 0, -10, 5_247_000), "EPSG:32632", "geo.tif")
    plain = tiff(hills(4), (1, 0, 0, 0, 1, 0), None, "plain.tif")
    write("10\r\n0\r\n0\r\n-10\r\n465005,0\r\n5246995,0\r\n", "plain.TFW")
    write(rasterio.CRS.from_epsg(32632).to_wkt(version="WKT1_ESRI"), "plain.prj")
    first, second = (load_site(SiteRequest(elevation=path)) for path in (expected, plain))
    assert first.frame == second.frame
    np.testing.assert_array_equal(first.elevation, second.elevation)
    write("10\n0\n0\n", "plain.TFW")
    with pytest.raises(InputError, match="a world file has 6"):
        load_site(SiteRequest(elevation=plain))


@pytest.mark.system
@pytest.mark.parametrize(
    "target",
    [
        "a.xyz -of XYZ",
        "a.csv -of XYZ -co ADD_HEADER_LINE=YES -co COLUMN_SEPARATOR=;",
        "a.asc -of AAIGrid",
        "a.tif -co PROFILE=BASELINE -co TFW=YES",
        "N47E008.hgt -of SRTMHGT",
    ],
)
def test_what_gdal_translate_writes_gives_the_same_heights(tiff, geojson, tmp_path, target):
    heights, step = hills(1201), 1 / 1200
    heights[600:605, 600:605] = -32768
    matrix = (step, 0, 8 - step / 2, 0, -step, 48 + step / 2)
    source, (name, *options) = tiff(heights, matrix, "EPSG:4326", nodata=-32768), target.split()
    subprocess.run(["gdal_translate", "-q", *options, source, tmp_path / name], check=True)
    boundary = geojson(("Polygon", [[[8.49, 47.49], [8.52, 47.49], [8.52, 47.51]]]))
    expected, site = (
        load_site(SiteRequest(elevation=path, boundary=boundary))
        for path in (source, tmp_path / name)
    )
    assert np.isnan(site.elevation).any()
    np.testing.assert_allclose(site.elevation, expected.elevation, atol=0.01)
