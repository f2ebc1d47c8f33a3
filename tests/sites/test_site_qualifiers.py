"""What a file says in unusual places, such as another column or a side file, is not dropped."""

import numpy as np
import pytest

from wsnlab._errors import InputError
from wsnlab.sites import SiteRequest, _load, finer_site, load_site

FLAT = {"width": 100, "height": 60, "radius": 20}
CAMERAS = FLAT | {"field_of_view": 60}
GRID = "ncols 4\nnrows 4\nxllcorner 0\nyllcorner 0\ncellsize 25\n" + "0 1 2 3\n" * 4
HILLS = {"kind": "terrain", "elevation": "hills.asc", "crs": "local", "radius": 70, "mast": 1}
IN_FEET = 'LOCAL_CS["plan",UNIT["foot",0.3048]]'


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("x,y,n\n405,405,30\n450,450,700", "n"),
        ("x,y,Breite\n405,405,30\n450,450,700", "Breite"),
        ("lon,lat,N\n11.5,48.1,30\n11.501,48.1,700", "N"),
        ("lon,lat,x,y,n\n11.5,48.1,0,0,30\n11.501,48.1,74,0,700", "n"),
    ],
)
def test_a_column_named_like_half_a_position_may_be_the_weight(study, write, text, name):
    write(text)
    made = study(radius=20, demand="points.csv")
    made.site()
    assert f"{name!r} is not used" in made.warnings[0]
    use, _ = made.advised()
    assert use.site().demand[:, 2].tolist() == [30, 700]


def test_a_second_pair_of_coordinates_is_no_weight(study, write):
    write("lon,lat,E,N\n11.5,48.1,0,0\n11.501,48.1,74,0")
    made = study(radius=20, demand="points.csv")
    made.site()
    assert not made.warnings


@pytest.mark.parametrize(
    "text",
    [
        "x,y,mast,mast_unit\n5,5,100,ft",
        "height unit,x,y,mast\nft,5,5,100",
        "x,y,mast,unit\n5,5,100,ft",
        "m,m,ft\nx,y,mast\n5,5,100",
    ],
)
def test_a_masts_unit_may_stand_outside_its_name(study, write, text):
    write(GRID, "hills.asc")
    write(text)
    site = study(**HILLS, static="points.csv").site()
    assert site.static.tolist() == [[5, 5]]
    assert site.static_traits[0, 1] == pytest.approx(30.48)


@pytest.mark.parametrize(
    "text",
    [
        "m,m,gon\nx,y,bearing\n5,5,100",
        "x,y,bearing\n5,5,090T",
        "x,y,bearing,unit\n5,5,90,deg",
        "x,y,bearing (deg),tilt_unit\n5,5,90,rad",
        "x,y,bearing,mount\n5,5,90,magnetic",
        "x,y,bearing (true),north_ref\n5,5,90,grid",
    ],
)
def test_a_bearing_with_a_qualifier_that_is_clear(study, write, text):
    write(text)
    assert study(**CAMERAS, static="points.csv").site().static_traits[0, 2] == pytest.approx(90)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,bearing\n5,5,090M", "magnetic"),
        ("x,y,bearing\n5,5,90° M", "magnetic"),
        ("x,y,bearing,north_ref\n5,5,90,Magnetic", "'north_ref' says 'magnetic'"),
        ("x,y,bearing,Einheit\n5,5,100,gon", "'Einheit' says 'gon'"),
    ],
)
def test_a_bearing_that_may_not_be_true_degrees_is_refused(study, write, text, cause):
    write(text)
    with pytest.raises(InputError, match=cause):
        study(**CAMERAS, static="points.csv").site()


def test_digits_of_other_scripts_are_read(study, write):
    write("x,y,weight\n5,5,१२\n9,9,٣٤")
    assert study(**FLAT, demand="points.csv").site().demand[:, 2].tolist() == [12, 34]


def test_a_multipoint_with_measures_shares_its_weight(study, write):
    write('wkt,weight\n"MULTIPOINT ZM (1 1 0 4, 22 22 0 5)",10\nPOINT (9 9),3')
    assert study(**FLAT, demand="points.csv").site().demand[:, 2].tolist() == [5, 5, 3]


def test_attributes_in_a_kml_descriptions_table(study, write):
    rows = "<tr><td>POP</td>\n<td>120</td></tr><tr bgcolor='#D4E4F3'><td>note</td><td>&lt;Null&gt;"
    description = f"<table><tr><td>Title</td></tr><tr><td><table>{rows}</td></tr></table></table>"
    point = "<Point><coordinates>11.5,48.1</coordinates></Point>"
    placemark = f"<Placemark><description><![CDATA[{description}]]></description>{point}"
    write(f"<kml>{placemark}</Placemark></kml>", "arcgis.kml")
    made = study(radius=20, demand="arcgis.kml")
    made.site()
    use, _ = made.advised()
    assert use.site().demand[0, 2] == 120


@pytest.mark.parametrize("crs", [{}, {"crs": "local"}])
@pytest.mark.parametrize("name", ["hills.asc", "hills.tif"])
def test_a_grid_in_a_local_system_of_feet(study, write, tiff, name, crs):
    write(GRID, "hills.asc")
    tiff(np.zeros((4, 4), "float32"), (25, 0, 0, 0, -25, 100), None, "hills.tif")
    write(IN_FEET, "hills.prj")
    made = study(kind="terrain", elevation=name, radius=70, mast=1, **crs)
    assert made.site().width == pytest.approx(30.48)
    assert "gives no unit for its heights" in made.warnings[0]


def test_a_finer_site_reads_only_the_elevation_again(write, monkeypatch):
    files = {"elevation": write(GRID, "hills.asc"), "static": write("x,y\n30,30")}
    request = SiteRequest(cell=50, crs="local", **files)
    site = load_site(request)
    monkeypatch.setattr(_load, "read_positions", lambda *_: pytest.fail("it was read again"))
    finer, native = finer_site(request, site, 4)
    assert native == 25
    assert finer.elevation.tolist() == [[0, 1, 2, 3]] * 4


def test_a_finer_site_whose_elevation_borrows_its_unit(write):
    write(IN_FEET, "points.prj")
    request = SiteRequest(cell=15.24, elevation=write(GRID, "h.asc"), static=write("x,y\n30,30"))
    finer, native = finer_site(request, load_site(request), 4)
    assert native == pytest.approx(7.62)
    assert finer.elevation.tolist() == [[0, 1, 2, 3]] * 4


def test_feet_in_single_precision_give_the_same_heights_as_metres(study, tiff):
    metres = np.array([[1000.0, 1015.0], [1000.0, 1000.0]])
    tiff((metres / 0.3048).astype("float32"), (25, 0, 5e5, 0, -25, 5e6), "EPSG:32632")
    elevation = {"file": "heights.tif", "unit": "ft"}
    site = study(kind="terrain", elevation=elevation, radius=70, mast=1).site()
    assert site.elevation.tolist() == metres[::-1].tolist()


def test_where_keeps_a_value_with_a_closing_full_stop(study, write):
    write("x,y,status\n5,5,Built.\n9,9,built\n7,7,removed")
    demand = {"file": "points.csv", "where": {"status": "built"}}
    assert len(study(**FLAT, demand=demand).site().demand) == 2
