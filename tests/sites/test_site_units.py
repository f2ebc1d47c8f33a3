"""Units, systems and side files are taken whole, and ordinary files are not refused."""

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely

from wsnlab._errors import InputError
from wsnlab._limits import MAX_SENSORS

UTM = (10, 0, 500_000, 0, -10, 5_300_000), "EPSG:32632"
TERRAIN = {"kind": "terrain", "radius": 30}
GRID = "ncols 2\nnrows 2\nxllcorner 1e6\nyllcorner 2e5\ncellsize 10\n100 100\n100 100"
XYZ = "\n".join(f"50000{x} 530000{y} 100" for x in (0, 5) for y in (0, 5))
LOCAL_FEET = (
    'LOCAL_CS["grid",LOCAL_DATUM["x",32767],UNIT["foot",0.3048],AXIS["X",EAST],AXIS["Y",NORTH]]'
)
HUNDRED = np.full((4, 4), 100, "float32")


def aux(band="", rest=""):
    return f'<PAMDataset>{rest}<PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>'


@pytest.mark.parametrize(
    ("name", "text", "given", "crs", "metres"),
    [
        ("e.asc", GRID, {"unit": "ft"}, None, 30.48),
        ("e.csv", "100,100\n100,100", {"unit": "cm"}, None, 1),
        ("e.asc", GRID, {}, "EPSG:2263+6360", 30.48006),
        ("e.asc", GRID, {"crs": "EPSG:2263+6360"}, None, 30.48006),
        ("e.asc", GRID, {"unit": "m"}, "EPSG:2263+6360", 100),
        ("e.xyz", XYZ, {}, "+proj=utm +zone=32 +datum=WGS84 +vunits=ft", 30.48),
        ("e.xyz", XYZ, {}, "EPSG:32632+5715", -100),
        ("e.xyz", f"x y depth_ft\n{XYZ}", {}, None, -30.48),
    ],
)
def test_the_unit_and_direction_of_heights(study, write, name, text, given, crs, metres):
    write(text, name)
    made = study(**TERRAIN, crs=crs, elevation={"file": name, **given})
    np.testing.assert_allclose(made.site().elevation, metres, rtol=1e-6)
    assert f"heights from {round(metres, 1):g} to {round(metres, 1):g} m, read in" in made.account


def test_the_range_of_heights_includes_a_ridge_that_coarse_cells_miss(study, write):
    write(
        "ncols 10\nnrows 5\nxllcorner 0\nyllcorner 0\ncellsize 2\n" + "1 1 1 1 1 9 1 1 1 1\n" * 5,
        "e.asc",
    )
    made = study(**TERRAIN, crs="local", elevation="e.asc", cell=10)
    assert made.site().elevation.max() == 1
    assert "heights from 1 to 9 m" in made.account


def test_a_tiff_of_depths_in_feet(study, tiff):
    tiff(HUNDRED, UTM[0], "EPSG:32632+6358")
    np.testing.assert_allclose(
        study(**TERRAIN, elevation="heights.tif").site().elevation, -30.48006
    )


def test_heights_with_no_unit_on_a_grid_in_feet(study, write):
    write(GRID, "e.asc")
    made = study(**TERRAIN, crs="EPSG:2263", elevation="e.asc")
    made.site()
    assert "taken for metres" in made.account
    for settled, metres in zip(made.advised(), (30.48, 100), strict=True):
        np.testing.assert_allclose(settled.site().elevation, metres)
        assert not settled.warnings


@pytest.mark.parametrize(
    ("band", "usual", "odd", "expected"),
    [
        ("<UnitType>ft</UnitType>", 100, -9999, np.nan),
        ("<Scale>0.01</Scale>", 50000, 32767, np.nan),
        ("<Scale>0.01</Scale>", 32700, 32767, 327.67),
        ("<Scale>0.01</Scale><NoDataValue>7</NoDataValue>", 50000, 7, np.nan),
    ],
)
@pytest.mark.parametrize("name", ["heights.tif", "e.asc"])
def test_no_data_comes_before_scaling(study, write, tiff, name, band, usual, odd, expected):
    tiff(np.array([[usual, usual], [odd, usual]], "int32"), *UTM)
    write(GRID.replace("\n100 100\n100", f"\n100 100\n{odd}").replace("100", str(usual)), "e.asc")
    write(aux(band), f"{name}.aux.xml")
    heights = study(**TERRAIN, elevation=name).site().elevation
    np.testing.assert_allclose(heights[0, 0], expected)
    assert np.isnan(heights).sum() <= 1


def test_side_files_count_in_gdals_order(study, write, tiff):
    path = tiff(HUNDRED, *UTM)
    write("10\n0\n0\n-10\n700005\n5299995", "heights.tfw")
    assert study(**TERRAIN, elevation=path.name).site().frame.origin_x == 500_000
    placing = "<GeoTransform>6e5,10,0,46e5,0,-10</GeoTransform>"
    write(aux(rest=f"<SRS>{pyproj.CRS(32633).to_wkt()}</SRS>{placing}"), "heights.tif.aux.xml")
    frame = study(**TERRAIN, elevation=path.name).site().frame
    with rasterio.open(path) as peer:
        assert (
            (frame.crs, frame.origin_x) == (str(peer.crs), peer.bounds.left) == ("EPSG:32633", 6e5)
        )


def test_a_picture_with_a_palette_is_refused(study, tiff):
    with rasterio.open(tiff(HUNDRED.astype("uint8"), *UTM), "r+") as file:
        file.write_colormap(1, {100: (0, 90, 0, 255)})
    with pytest.raises(InputError, match="colour picture"):
        study(**TERRAIN, elevation="heights.tif").site()


@pytest.mark.parametrize("name", ["site.shp", "site.gpkg"])
def test_a_local_system_in_feet_serves_every_file(study, write, vector, name):
    vector(name, [shapely.box(5000, 5000, 5300, 5200)], crs=LOCAL_FEET)
    write("x,y\n5100,5050")
    made = study(boundary=name, static="points.csv", radius=60, cell=0.3048)
    site = made.site()
    assert (site.width, site.height) == pytest.approx((91.44, 60.96), abs=0.31)
    np.testing.assert_allclose(site.static, [[30.48, 15.24]])
    assert made.score([[5150, 5100]]) == 1


def test_a_plan_in_millimetres(study, write, geojson):
    geojson(("Polygon", [[[0, 0], [20000, 0], [20000, 10000], [0, 10000]]]))
    plan = {"boundary": {"file": "shapes.geojson", "unit": "mm"}, "radius": 3, "cell": 0.5}
    made = study(**plan)
    assert (made.site().width, made.warnings) == (20, [])
    assert made.score([[5, 5]]) == made.score([[5000, 5000]]) > 0
    assert "read in mm" in made.warnings[0]
    write("x,y\n900,700")
    made = study(**plan | {"cell": 5}, static="points.csv", demand="points.csv")
    made.site()
    assert 'static = { file = "points.csv", unit = "mm" }' in made.warnings[0]


def test_one_file_has_one_datum_as_static_and_as_a_placement(study, write):
    write('wkt\n"POLYGON ((2 41, 2.006 41, 2.006 41.005, 2 41.005, 2 41))"', "site.csv")
    write("lon,lat\n2.003,41.0025")
    keys = {"crs": "EPSG:4230", "boundary": "site.csv", "radius": 60, "cell": 5}
    assert study(**keys, static="points.csv").score("points.csv") == study(**keys).score(
        "points.csv"
    )


def test_the_field_holds_a_boundary_whose_edges_curve(study, geojson):
    geojson(("Polygon", [[[10, 70], [10.4, 70], [10.4, 70.03], [10, 70.03]]]))
    made = study(boundary="shapes.geojson", radius=500, cell=50)
    assert np.vstack(made.site().boundary_rings).min() >= 0
    assert not made.warnings


def test_a_geopackages_key_is_the_id(study, tmp_path):
    points = shapely.to_wkb(shapely.points([(5e5, 53e5), (500_020, 53e5)]))
    options = {"geometry_type": "Point", "crs": UTM[1], "layer_options": {"FID": "pole"}}
    pyogrio.raw.write(tmp_path / "p.gpkg", points, [np.array([3, 70])], ["pole"], **options)
    made = study(candidates="p.gpkg", radius=9)
    assert (made.site().candidate_ids, made.warnings) == (("3", "70"), [])


def test_every_ring_of_a_kml_polygon_and_names_in_any_script(study, write):
    def ring(low, high):
        corners = shapely.box(11 + low, 48 + low, 11 + high, 48 + high).exterior.coords
        text = " ".join(f"{x},{y}" for x, y in corners)
        return f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"

    holes = ring(0.001, 0.002) + ring(0.003, 0.004)
    polygon = f"<outerBoundaryIs>{ring(0, 0.005)}</outerBoundaryIs>"
    polygon += f"<innerBoundaryIs>{holes}</innerBoundaryIs>"
    write(f"<kml><Placemark><Polygon>{polygon}</Polygon></Placemark></kml>", "park.kml")
    data = "".join(
        f'<Data name="{n}"><value>0.06</value></Data>' for n in ("радиус (км)", "所有者")
    )
    point = "<Point><coordinates>11.0025,48.0025,0</coordinates></Point>"
    write(f"<kml><Placemark><ExtendedData>{data}</ExtendedData>{point}</Placemark></kml>", "s.kml")
    made = study(boundary="park.kml", static="s.kml", radius=9, cell=5)
    site = made.site()
    assert (len(site.boundary_rings), site.static_radius.tolist()) == (3, [60])
    assert "not used: '所有者'\n" in made.account


@pytest.mark.parametrize(
    "header",
    [
        "經度 (Longitude),緯度 (Latitude)",
        "Longitude (經度),Latitude (緯度)",
        "ลองจิจูด / Lon,ละติจูด / Lat",
        "خط الطول Longitude,خط العرض Latitude",
    ],
)
def test_a_header_in_two_languages(study, write, header):
    write(f"編號,速限,{header}\n1,50,121.5,25.05\n2,60,121.501,25.052")
    site = study(targets="points.csv", kind="targets", radius=9).site()
    np.testing.assert_allclose(site.frame.to_lonlat(site.targets[0]), [121.5, 25.05])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.csv", "lon,lat,note\n11.5,48.1\n,,lost\n11.501,48.101"),
        ("p.csv", "lon,lat\n11.5,48.1\nNA,NA\n11.501,48.101"),
        ("p.csv", "lon,lat\n11.5,48.1\n0,0\n11.501,48.101"),
        ("p.csv", "E (EPSG:32632),N\n5e5,53e5\n0,0\n500020,53e5"),
        ("p.csv", 'n,lat lon\na,"(48.1, 11.5)"\nb,\nc,"(48.101, 11.501)"'),
        ("p.csv", "n,wkt\na,POINT (11.5 48.1)\nb,NULL\nc,POINT (11.501 48.101)"),
        (
            "p.json",
            str(
                [
                    {"type": "Point", "coordinates": xy}
                    for xy in ([11.5, 48.1], [], [11.501, 48.101])
                ]
            ).replace("'", '"'),
        ),
    ],
)
def test_a_row_with_no_location_is_skipped_and_named(study, write, name, text):
    write(text, name)
    made = study(candidates=name, radius=50, cell=5)
    assert made.site().candidate_ids == ("1", "3")
    (warning,) = made.warnings
    assert "skipped" in warning and ("line 3" in warning or "feature 2" in warning)


def test_the_origin_of_a_plan_is_a_place(study, write):
    write("x,y\n0,0\n500,500")
    assert len(study(demand="points.csv", radius=5).site().demand) == 2


def test_demand_and_walls_may_have_more_rows_than_sensors(study, write):
    rows = [f"{n % 400},{n // 400}" for n in range(MAX_SENSORS + 2000)]
    write("x,y\n" + "\n".join(rows))
    write("x1,y1,x2,y2\n" + "\n".join(f"{xy},{xy}.5" for xy in rows), "walls.csv")
    site = study(demand="points.csv", walls="walls.csv", radius=5).site()
    assert len(site.demand) == len(site.walls) == len(rows)


def test_a_drawing_is_called_one(study, write):
    write("  0\nSECTION\n  2\nHEADER\n", "plan.txt")
    with pytest.raises(InputError, match=r"is damaged|DWG drawing|holds nothing"):
        study(walls="plan.txt", radius=5).site()
