"""What a file says outside a column's plain name or a grid's first band is not lost in silence."""

import gc
import tempfile

import numpy as np
import openpyxl
import pyproj
import pytest
import rasterio
import shapely

from wsnlab._errors import InputError
from wsnlab._wording import counted
from wsnlab.sites import FileSettings, SiteRequest, load_site

UTM = (10, 0, 500_000, 0, -10, 5_300_000), "EPSG:32632"
FIELD = {"width": 300, "height": 300}
SLOPE = 500 + np.arange(36, dtype="float32").reshape(6, 6)


def load(path, **settings):
    return load_site(SiteRequest(static=path, gridded=False, **settings))


def lonlat(site):
    return site.frame.to_lonlat(site.static).round(6).tolist()


def heights(path):
    return load_site(SiteRequest(elevation=path)).elevation[::-1]


def kml(body):
    return f"<kml><Document><name>d</name>{body}</Document></kml>"


def mark(longitude, data=""):
    point = f"<Point><coordinates>{longitude},48</coordinates></Point>"
    return f"<Placemark><ExtendedData>{data}</ExtendedData>{point}</Placemark>"


def folder(name, *contents):
    return f"<Folder><name>{name}</name>{''.join(contents)}</Folder>"


@pytest.mark.parametrize(
    "text",
    [
        "SLat,WLong\n33.125,71.26",
        "LATS,LONW\n33.125,71.26",
        "southlat,westlon\n33.125,71.26",
        "NLat,WLong\n-33.125,71.26",
        "slat,slon\n-33.125,-71.26",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n-33,7,30,-71,15,36",
        "lat_deg,lon_deg,lat_min,lon_min\n-33,-71,7.5,15.6",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n33,7,30,S,71,15,36,W",
        "lat,min,sec,lon,min,sec\n-33,7 min,30 s,-71,15.6,",
        "Lat;Min;H;Lon;Min;H\n33;7,5;S;71;15,6;W",
        "a,lat,min,b,lon,min\nS,33,7.5,W,71,15.6",
        "Latitude,,,Longitude,,\ndeg,min,sec,deg,min,sec\n-33,7,30,-71,15,36",
        "Latitude Degrees,Latitude Minutes,Longitude Degrees,Longitude Minutes\n33S,7.5,71W,15.6",
        "lat,lon,lat_min,lon_min\n-33.125,-71.26,33,50",
        "lat;lon\nS 33° 07.500;W 071° 15.600",
        "lat;lon\n33 07 30 S;71 15 36 W",
        "lat,lon\n-33:07:30,-71:15:36",
        "lat,lon\n33-07-30.0S,71d15'36\"W",
        "Latitud,Longitud\n33°7.5'S,71°15.6'O",
        "Latitud,N/S,Longitud,E/O\n33.125,S,71.26,O",
    ],
)
def test_every_part_of_an_angle_counts(write, text):
    assert lonlat(load(write(text))) == [[-71.26, -33.125]]


@pytest.mark.parametrize(
    "text",
    [
        "slat,slon\n33,71",
        "lats,long\n33,71",
        "wlat,wlon\n33,71",
        "lat,lon,lat_min,lat_max\n33,71,32,34",
        "lat,lon,latency_min\n33,71,5",
        "Breite;Länge\n33°N;71°O",
    ],
)
def test_a_name_that_only_resembles_a_part_changes_nothing(write, text):
    assert lonlat(load(write(text))) == [[71, 33]]


def test_columns_count_those_of_minutes(write):
    site = load(write("lat,min,lon,min,k\n33,30,71,15,8"), columns=(3, 1, 5))
    assert (lonlat(site), site.static_radius.tolist()) == ([[71.25, 33.5]], [8])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("latitude,longitude\n48°N,2°O", "east in German"),
        ("lat,lon\n48 10,11 30", "not a number"),
        ("lat,lat_min,lon,lon_min\n48,61,11,2", "line 2"),
        ("x,y,radius_km\n1,2,120ft", "not in the unit"),
        ("name,x,y\na,1,2\nb,3,", "line 3"),
        ("name,x,y\na,1,2\nMast: b,3,", "line 3"),
        ("x,y\n1,5,20\n2,5,30", "needs quotes"),
    ],
)
def test_what_stays_in_doubt_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        load(write(text))


@pytest.mark.parametrize(
    "text",
    [
        "x,y,range,unit\n5,6,100,ft",
        "x,y,radius,name,radius_units\n5,6,0.03048,a,km",
        "x,y,radius\n5,6,100ft",
        "x;y;range\n5;6;0,03048 KM",
        "x,y,Радиус (м)\n5,6,30.48",
        "x,y,半径\n5,6,30.48",
        "name,Position,,Range\n,x,y,ft\na,5,6,100",
        "name,Position,,Range (ft)\n,x,y\na,5,6,100",
        ",m,m,ft\nname,x,y,range\na,5,6,100",
        '"x" "y" "radius"\n"1" 5 6 30.48',
        '"x"\t"y"\t"radius"\n"7"\t5\t6\t30.48',
        "x,y,radius\n5,6,30.48\n\nSource: the city, 2024\nAll rights reserved",
        "Height unit,ft\nx,y,radius\n5,6,30.48",
        "x,y,radius,height,height_unit\n5,6,30.48,9,ft",
    ],
)
def test_a_radius_and_its_unit_are_found(write, text):
    site = load(write(text), **FIELD)
    assert site.static.tolist() == [[5, 6]]
    assert site.static_radius == pytest.approx([30.48])


def test_a_column_of_units_converts_coordinates_row_by_row(write):
    site = load(write("x,y,unit\n100,200,ft\n100,200,m"), **FIELD)
    np.testing.assert_allclose(site.static, [[30.48, 60.96], [100, 200]])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("x,y,range,unit\n5,6,2,km", "not applied to the coordinates"),
        ("x,y,range_m,unit\n5,6,2,km", "not applied to the radius"),
        ("x,y,unit\n5,6,mm", "not applied to the coordinates"),
        ("x,y,buffer_m\n5,6,2", "looks like a range"),
        ("x,y,覆盖半径\n5,6,2", "looks like a range"),
        ("x,y,unit,buffer_kb\n5,6,°C,64", ""),
        ("x,y,range,unit\n5,6,2,m", ""),
        ("x,y,range,unit\n5,6,2,North division", ""),
        ("x,y,range,unit\n5,6,2,dBm", "not applied to the radius"),
    ],
)
def test_what_is_not_applied_is_named(write, caplog, text, warning):
    assert load(write(text), **FIELD).static.tolist() == [[5, 6]]
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("text", "count"),
    [("0,1\n10.5,20.0\n30.5,40.5", 2), (",0,1\n0,10,20\n1,30,40", 2), ("0,1\n10,20\n30,40", 3)],
)
def test_the_column_numbers_of_pandas(write, caplog, text, count):
    assert len(load(write(text)).static) == count
    assert "line 1" in caplog.text


@pytest.mark.parametrize(("name", "warned"), [("radius", True), ("cost", False)])
def test_a_formula_without_a_value(tmp_path, caplog, name, warned):
    book = openpyxl.Workbook()
    for row in (["x", "y", name], [5, 6, "=20*2"], [7, 8, 25]):
        book.active.append(row)
    book.save(tmp_path / "s.xlsx")
    load(tmp_path / "s.xlsx")
    assert ("row 2: a formula has no stored value" in caplog.text) == warned


@pytest.mark.parametrize("name", ["radius_in_", "max_range_"])
def test_a_name_that_a_shapefile_cut_gives_no_radius(vector, caplog, name):
    assert load(vector("s.shp", [shapely.Point(11, 48)], **{name: [120]})).static_radius is None
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    "body",
    [
        mark(11, '<Data name="range"><displayName>In ft</displayName><value>100</value></Data>'),
        '<Schema><SimpleField name="f"><displayName>Range (ft)</displayName></SimpleField></Schema>'
        + mark(11, '<SchemaData><SimpleData name="f">100</SimpleData></SchemaData>'),
    ],
)
def test_a_display_name_gives_the_unit(write, body):
    assert load(write(kml(body), "s.kml")).static_radius == pytest.approx([30.48])


@pytest.mark.parametrize(
    ("layers", "expected"),
    [
        ((), [11.1, 11.2]),
        (("Old",), [11.4]),
        (("new",), [11.2, 11.4]),
        (("old", "new"), [11.2, 11.4]),
    ],
)
def test_a_folder_includes_its_subfolders(write, layers, expected):
    static = folder("static", mark(11.1), folder("new", mark(11.2)), folder("mobile", mark(11.3)))
    path = write(kml(static + folder("Old", folder("new", mark(11.4)))), "s.kml")
    site = load(path, own=(("static", FileSettings(layers=layers)),) if layers else ())
    assert sorted(longitude for longitude, _ in lonlat(site)) == expected


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("e.asc", "ncols 2\nnrows 2\nxllcorner 5e5\nyllcorner 53e5\ncellsize 10\n100 100\n100 100"),
        ("e.xyz", "\n".join(f"50000{x} 530000{y} 100" for x in (0, 5) for y in (0, 5))),
    ],
)
@pytest.mark.parametrize("dialect", ["WKT1_ESRI", "WKT1_GDAL", "WKT2_2019", None])
def test_side_files_give_the_unit_of_heights(write, name, text, dialect):
    if dialect:
        write(pyproj.CRS("EPSG:32632+6360").to_wkt(dialect), "e.prj")
    else:
        write("<P><PAMRasterBand><UnitType>ft</UnitType></PAMRasterBand></P>", f"{name}.aux.xml")
    np.testing.assert_allclose(heights(write(text, name)), 30.48, rtol=1e-5)


@pytest.mark.parametrize("how", ["alpha", "inner mask", "outer mask"])
def test_masked_cells_have_no_height(tmp_path, caplog, how):
    known = np.tri(6, k=3, dtype=bool)
    size = {"width": 6, "height": 6, "count": 1 + (how == "alpha"), "dtype": "float32"}
    place = {"transform": rasterio.Affine(*UTM[0]), "crs": UTM[1], "alpha": "YES"}
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=how == "inner mask"),
        rasterio.open(tmp_path / "e.tif", "w", "GTiff", **size, **place) as file,
    ):
        file.write(SLOPE * known, 1)
        if how == "alpha":
            file.write(known * np.float32(255), 2)
        else:
            file.write_mask(known)
    np.testing.assert_array_equal(heights(tmp_path / "e.tif"), np.where(known, SLOPE, np.nan))
    assert "bands" not in caplog.text


@pytest.mark.parametrize(("ground", "warned"), [(SLOPE, True), (SLOPE - 499, False)])
def test_a_fill_of_zeros_is_told_from_a_sea(tiff, caplog, ground, warned):
    heights(tiff(ground * np.tri(6, k=3, dtype="float32"), *UTM))
    assert ("cells of height 0" in caplog.text) == warned


def test_a_zipped_grid_reads_as_it_does_unpacked(tiff, zipped, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    data = tiff(SLOPE, *UTM).read_bytes()
    np.testing.assert_array_equal(heights(zipped("e.zip", {"d/e.TIF": data, "a.txt": ""})), SLOPE)
    gc.collect()
    assert not list(scratch.iterdir())
    with pytest.raises(InputError, match=r"bad\.zip/e\.tif is not a readable"):
        heights(zipped("bad.zip", {"e.tif": data[:20]}))


def test_counts_agree_with_their_nouns():
    assert counted(2, "static sensor") == "2 static sensors"
    assert counted(2, "feature without geometry") == "2 features without geometry"
