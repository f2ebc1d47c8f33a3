"""What a column means is read from its name, said, or refused. It is never guessed in silence."""

import numpy as np
import openpyxl
import pytest

from wsnlab._errors import InputError
from wsnlab.sites import FileSettings, SiteRequest, load_site

LONLAT = [[-71.25, -33.125], [-71.3, -33.15]]


def load(path, **settings):
    return load_site(SiteRequest(static=path, gridded=False, **settings))


def lonlat(site):
    return site.frame.to_lonlat(site.static).round(7).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "Latitude (S),Longitude (W)\n33.125,71.25\n33.15,71.3",
        "lat [°S];lon [°W]\n33,125;71,25\n33,15;71,3",
        "lat_s,lon_w\n33.125,71.25\n33.15,71.3",
        "South latitude,West longitude\n33.125,71.25\n33.15,71.3",
        "Latitud Sur,Longitud Oeste\n33.125,71.25\n33.15,71.3",
        "Latitud (°S),Longitud (°O)\n33.125,71.25\n33.15,71.3",
        "lat,lon\n°S,°W\n33.125,71.25\n33.15,71.3",
        "lat (S),lon (W)\n-33.125,-71.25\n-33.15,-71.3",
        "lat (S),lon (W)\n33.125 S,71.25 W\n33.15,71.3",
        "lat (N/S),lon (E/W)\n-33.125,-71.25\n-33.15,-71.3",
        "lat (+N -S),lon (positive west)\n-33.125,71.25\n-33.15,71.3",
        "lat,N/S,lon,E/W\n33.125,S,71.25,W\n33.15,S,71.3,W",
        "Latitude (D°M'S\"),Longitude (dd mm ss)\n33°7'30\"S,71°15'W\n33°9'S,71°18'W",
        "latitudeE7,longitudeE7\n-331250000,-712500000\n-331500000,-713000000",
        f"lat (rad),lon (rad)\n{np.radians(-33.125)},{np.radians(-71.25)}\n"
        f"{np.radians(-33.15)},{np.radians(-71.3)}",
        "x (deg),y (deg)\n-71.25,-33.125\n-71.3,-33.15",
        "X (lat),Y (lon)\n-33.125,-71.25\n-33.15,-71.3",
        "tower_id,tower_lat,tower_lon\n4,-33.125,-71.25\n9,-33.15,-71.3",
        "CameraLongitude;CameraLatitude\n-71,25;-33,125\n-71,3;-33,15",
        'id,geom\n1,"POINT (-71.25 -33.125)"\n2,POINT Z (-71.3 -33.15 9)',
        "SRID=4326;MULTIPOINT ((-71.25 -33.125), (-71.3 -33.15))",
        'Masts\n\nname,Location\na,"(-33.125, -71.25)"\nb,"1 High St\n(-33.15, -71.3)"',
        "name,where\na,(-33.125, -71.25)\nb,(-33.15, -71.3)",
        "name;lon lat\na;-71.25, -33.125\nb;-71.3, -33.15",
        'GPS\n"33.125°S, 71.25°W"\n"33.15°S, 71.3°W"',
    ],
)
def test_ways_of_naming_a_place_in_the_south_west(write, text):
    assert lonlat(load(write(text))) == LONLAT


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("lat,lon (W)\n33.1,71.2\n33.2,-71.3", {}, "line 3.*negative"),
        ("lat (W),lon\n33.1,71.2", {}, "direction"),
        ("lat,lon (O)\n33.1,71.2", {}, "direction"),
        ('n,at\na,"[8.541, 47.371]"', {}, "which of each pair"),
        ("x (west),y\n10,20", {}, "direction|backwards"),
        ("x,y (down)\n10,20", {}, "direction"),
        ("x (chains),y (chains)\n10,20", {}, r"unit of 'x \(chains\)'"),
        ("x_px,y_px\n10,20", {}, "unit of 'x_px'"),
        ("x (%),y (%)\n10,20", {}, "unit"),
        ("x (1000 m),y (1000 m)\n10,20", {}, "unit"),
        ("lat (ddmm),lon (ddmm)\n4806,1130", {}, "unit"),
        ("x (m),y (m)\n6470000,1860000", {"crs": "EPSG:2229"}, "unit other than"),
        ("x,y,reach (rods)\n1,2,3", {"columns": (1, 2, 3)}, "unit of 'reach"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4", {}, "could each be.*`columns`"),
        ("a,b\nPOINT (1 2),POINT (3 4)", {}, "could each be the geometry.*`columns`"),
        ("WKT,n\nlost,a\nPOINT (1 2),b", {}, "line 2: 'lost' is not WKT"),
        ("WKT\nPOINT (1 2)\nPOINT (3 4", {}, "line 3: its WKT is never closed"),
        ("48.1005,11.5008,12.345\n48.1012,11.5021,12.5", {"crs": "EPSG:4326"}, "`columns`"),
    ],
)
def test_what_cannot_be_honoured_is_refused(write, text, settings, message):
    with pytest.raises(InputError, match=f"points.csv.*({message})"):
        load(write(text), **settings)


@pytest.mark.parametrize(
    ("header", "expected"),
    [("x (in),y (in)", [2.54, 5.08]), ("X (northing),Y (easting)", [200, 100])],
)
def test_planar_qualifiers_are_honoured(write, header, expected):
    site = load(write(f"{header}\n100,200"), width=300, height=300)
    np.testing.assert_allclose(site.static, [expected])


def test_a_note_that_is_no_unit_is_named(write, caplog):
    site = load(write("x (indoor),y (m from the gate)\n1,2"), width=9, height=9)
    assert site.static.tolist() == [[1, 2]]
    assert "'x (indoor)'" in caplog.text and "'y (m from the gate)'" in caplog.text


def test_a_header_may_name_the_system(write):
    assert load(write("E (EPSG:32632),N (EPSG:32632)\n500000,5247000")).frame.crs == "EPSG:32632"
    assert load(write("lat (ED50),lon (ED50)\n40.1,-3.2")).frame.crs == "EPSG:4230"


@pytest.mark.parametrize(
    ("column", "value", "metres"),
    [
        ("coverage_radius_m", "12", 12),
        ("Max. Range (km)", "0.5", 500),
        ("detectionRangeFt", "100", 30.48),
        ("range (NM)", "0.5", 926),
        ("radio (m)", "5", 5),
        ("radio", "30", 30),
    ],
)
def test_radius_columns_are_used(write, column, value, metres):
    site = load(write(f"x,y,{column}\n500,500,{value}"))
    assert site.static_radius.tolist() == [pytest.approx(metres)]


@pytest.mark.parametrize(
    ("columns", "values", "named", "settings"),
    [
        ("Radio", "2.4", "Radio", {}),
        ("radio", "LoRa", "radio", {}),
        ("name,radio", "a,30", "radio", {}),
        ("R,G,B", "255,0,0", "R", {}),
        ("range", "long", "range", {}),
        ("range (dBm)", "90", "range (dBm)", {}),
        ("range (furlongs)", "2", "range (furlongs)", {}),
        ("tx_range", "300", "tx_range", {}),
        ("diameter", "30", "diameter", {}),
        ("Priority", "3", "Priority", {}),
        ("radius", "30", "radius", {"columns": ("x", "y")}),
    ],
)
def test_a_doubtful_column_is_not_used_and_is_named(
    write, caplog, columns, values, named, settings
):
    assert load(write(f"x,y,{columns}\n500,500,{values}"), **settings).static_radius is None
    assert repr(named) in caplog.text and "not used" in caplog.text


def test_properties_are_read_as_columns_are(geojson, caplog):
    path = geojson(("Point", [500, 500], {"cover_radius_ft": 100, "weight": 2, "radio": "LoRa"}))
    assert load(path).static_radius.tolist() == [pytest.approx(30.48)]
    assert "'weight'" in caplog.text and "'radio'" in caplog.text
    own = (("static", FileSettings(columns=("weight",))),)
    assert load(path, own=own).static_radius.tolist() == [2]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x,y,name\n1,2,Pole # 3\n3,4,12 # 4", ("Pole # 3", "12 # 4")),
        ("name,x,y\nPole # 3,1,2 # moved\n#4,3,4\n#old,5,6", ("Pole # 3", "#4")),
        ("name,x,y\n#a,1,2\n#b,3,4", ("#a", "#b")),
        ("id,x,y\n1,1,2\n#2,9,9\n3,3,4", ("1", "3")),
        ("WKT,name\nPOINT (1 2),Pole # 3\nPOINT (3 4),Point (4)", ("Pole # 3", "Point (4)")),
        ("Point (1),1,2\nPoint (2),3,4", ("Point (1)", "Point (2)")),
    ],
)
def test_a_name_is_kept_whole(write, text, names):
    site = load_site(SiteRequest(width=50, height=50, mobile=write(text)))
    assert (site.mobile_ids, site.mobile.tolist()) == (names, [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("512,34.1,-118.2\n377,34.2,-118.3", {"crs": "EPSG:4326"}, [-118.2, 34.1]),
        ("-118.205 34.105 40\n-118.3 34.2 40", {"crs": "EPSG:4326"}, [-118.205, 34.105]),
        ("512,500100,5247000\n377,500200,5247100", {"crs": "EPSG:32632"}, [500100, 5247000]),
        ("512,10,20\n377,30,40", {"width": 50, "height": 50}, [10, 20]),
    ],
)
def test_the_only_reading_that_fits_is_taken_and_said(write, caplog, text, settings, expected):
    site = load(write(text), **settings)
    np.testing.assert_allclose(site.frame.to_crs(site.static[0], site.frame.crs), expected)
    assert "fit as coordinates" in caplog.text


def test_a_boundary_decides_the_order_of_a_pair_before_custom_does(write, geojson):
    boundary = geojson(("Polygon", [[[8.54, 47.37], [8.56, 47.37], [8.56, 47.39]]]))
    site = load(write('n,at\na,"(8.551, 47.376)"'), boundary=boundary)
    assert lonlat(site) == [[8.551, 47.376]]


def test_columns_picks_a_geometry_and_its_radius(write):
    path = write("old,new,size\nPOINT (1 2),POINT (30 40),7")
    site = load(path, width=50, height=50, own=(("static", FileSettings(columns=("new", 3))),))
    assert (site.static.tolist(), site.static_radius.tolist()) == ([[30, 40]], [7])


def test_layer_chooses_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in (("Old", [["x", "y"], [1, 2]]), ("New", [["WKT"], ["POINT (30 40)"]])):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "points.xlsx")
    assert load(path, width=50, height=50, layers=("new",)).static.tolist() == [[30, 40]]
    with pytest.raises(InputError, match="'Old', 'New'"):
        load(path, layers=("newer",))
