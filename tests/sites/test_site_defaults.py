"""A default never stands in silently for what a file may hold, and the advice settles it."""

import numpy as np
import pytest
import shapely
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from wsnlab._errors import InputError

FLAT = {"width": 100, "height": 60, "radius": 20}
RIDGE = "ncols 20\nnrows 12\nxllcorner 0\nyllcorner 0\ncellsize 5\n"
RIDGE += ("0 " * 10 + "9 " + "0 " * 9 + "\n") * 12
HILLS = {"kind": "terrain", "elevation": "ridge.asc", "crs": "local", "radius": 70, "mast": 1}
TYPES = [
    {"name": "dome", "count": 1, "radius": 9},
    {"name": "bullet", "count": 1, "radius": 30, "field_of_view": 50},
]
CORNER = [[2.5, 2.5]]
AIMED = [[2.5, 2.5, 225]]
RING = [(0, 0), (20, 0), (20, 10), (0, 10), (0, 0)]

# The study, the key of the file, its text, the column that matters, and a placement.
CASES = [
    (FLAT, "demand", "x,y,weight\n3,3,1\n90,50,99", "weight", CORNER),
    (FLAT, "static", "x,y,radius\n50,30,7", "radius", CORNER),
    (FLAT, "mobile", "x,y,radius\n50,30,7", "radius", CORNER),
    (FLAT, "candidates", "x,y,radius\n2.5,2.5,7", "radius", CORNER),
    (HILLS, "static", "x,y,radius,mast\n30,30,70,40", "mast", CORNER),
    (HILLS, "candidates", "x,y,mast\n2.5,2.5,40", "mast", CORNER),
    (FLAT | {"field_of_view": 60}, "static", "x,y,bearing\n50,30,90", "bearing", AIMED),
    (FLAT | {"field_of_view": 60}, "static", "x,y,bearing\n50,30,NE", "bearing", AIMED),
    (FLAT | {"field_of_view": 60}, "static", "x,y,r,bearing,fov\n50,30,9,90,170", "fov", AIMED),
    (FLAT, "static", "x,y,radius,bearing,fov\n50,30,9,90,30", "fov", CORNER),
    (FLAT, "static", "x,y,radius,bearing,fov\n50,30,9,90,30", "bearing", CORNER),
    (FLAT | {"sensor": TYPES}, "static", "x,y,bearing,type\n50,30,90,bullet", "type", "one.csv"),
    (HILLS, "placement", "x,y,mast\n30,30,40", "mast", "file.csv"),
]


@pytest.fixture
def scored(study, write):
    write(RIDGE, "ridge.asc")
    write("x,y,type,bearing\n2.5,2.5,dome,", "one.csv")

    def score(case, name):
        keys, key, text, column, placement = case
        write(text.replace(column, name, 1), "file.csv")
        made = study(**keys | ({} if key == "placement" else {key: "file.csv"}))
        return made, made.score(placement)

    return score


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(CASES),
    st.text(
        st.characters(categories=("Ll", "Lu", "Lo"), max_codepoint=0x4FFF), min_size=4, max_size=12
    ),
)
@example(CASES[0], "NAME")
@example(CASES[0], "gridId")
@example(CASES[4], "Station")
@example(CASES[7], "label")
@example(CASES[10], "NAME")
@example(CASES[11], "name")
def test_a_renamed_column_changes_no_score_in_silence(scored, case, name):
    right = scored(case, case[3])[1]
    made, score = scored(case, name)
    assert score == right or any(repr(name) in warning for warning in made.warnings)


@pytest.mark.parametrize("name", ["Größe", "NAME", "pole_id", "sensor", "scenario"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[1]}-{case[3]}")
def test_the_advice_restores_the_score_and_ends_the_warning(scored, case, name):
    right = scored(case, case[3])[1]
    made, wrong = scored(case, name)
    assert wrong != right
    if case[3] == "type":  # it leaves the field of view open too
        made.keys["problem"]["static"] = {"file": "file.csv", "columns": {"field_of_view": False}}
        made.score(case[4])
    use, ignore = made.advised()
    assert ignore.score(case[4]) == wrong
    assert not ignore.warnings
    assert use.score(case[4]) == right
    assert not [warning for warning in use.warnings if repr(name) in warning]


@pytest.mark.parametrize(
    ("heading", "cells", "doubted"),
    [
        ("name", "1 2 3", False),
        ("pole_id", "2 0 1", False),
        ("pole_id", "101 102 103", False),
        ("pole_id", "12A 12B 7C", False),
        ("ID", "40 7 1999", False),
        ("fid", "40 7 1999", False),
        ("OBJECTID", "1 2 5 9", False),
        ("GEOID20", "36061000100 36061000201", False),
        ("sensor_id", "773869 767541 717447", False),
        ("Camera ID", "101 102 205 206", False),
        ("pole_id", "40 7", True),
        ("pole_id", "40 7 40", True),
        ("geoid", "47.1 47.3 46.9", True),
        ("NAME", "40 7 1999", True),
        ("id", "40 7 40", True),
        ("fid", "0.5 7 2", True),
        ("name", "5 6", True),
        ("name", "40ft 7ft", True),
        ("run", "40 7", True),
    ],
)
def test_only_ids_that_could_be_amounts_are_doubted(study, write, heading, cells, doubted):
    write(f"{heading},x,y\n" + "".join(f"{cell},5,5\n" for cell in cells.split()))
    made = study(**FLAT, demand="points.csv")
    made.site()
    assert len(made.warnings) == doubted
    assert all(f"{heading!r} is taken for ids" in warning for warning in made.warnings)
    declared = study(**FLAT, demand={"file": "points.csv", "columns": {"id": heading}})
    declared.site()
    assert not declared.warnings


def test_serial_numbers_may_have_gaps_from_where_and_repeat_in_a_multipoint(study, write, geojson):
    write("name,x,y,state\n1,5,5,on\n2,6,6,off\n3,7,7,on")
    geojson(("MultiPoint", [[1, 1], [2, 2]], {"name": 1}), ("Point", [50, 9], {"name": 2}))
    for demand in ({"file": "points.csv", "where": {"state": "on"}}, "shapes.geojson"):
        made = study(**FLAT, crs="local", demand=demand)
        made.site()
        assert not made.warnings


def test_a_property_that_is_taken_for_ids_is_doubted_too(study, geojson):
    geojson(("Point", [1, 1], {"id": 7, "name": 1}), ("Point", [50, 9], {"id": 3, "name": 99}))
    made = study(**FLAT, crs="local", demand="shapes.geojson")
    made.site()
    use, _ = made.advised()
    assert use.site().demand[:, 2].tolist() == [1, 99]
    assert not use.warnings


def test_ids_that_another_key_reads_as_weights_are_not_doubted(study, write):
    write("x,y,name\n3,3,5\n90,50,90")
    demand = {"file": "points.csv", "columns": {"weight": "name"}}
    made = study(**FLAT, demand=demand, candidates="points.csv")
    made.site()
    assert not made.warnings


def test_the_account_names_all_that_is_unused(study, write, geojson):
    write("x,y,weight,owner,,blank\n3,3,1,town,7,", "homes.csv")
    geojson(("Polygon", [[[0, 0, 4], [99, 0, 4], [0, 59, 4]]], {"parcel": "7b"}))
    made = study(**FLAT, crs="local", demand="homes.csv", boundary="shapes.geojson")
    made.site()
    assert "from 'owner'; not used: column 5, 'blank'" in made.account
    assert "not used: 'parcel', 'Z'" in made.account
    assert not made.warnings


@pytest.mark.parametrize("name", ["s.geojson", "s.gpkg", "s.shp"])
def test_a_z_may_be_the_mast(study, write, vector, name):
    write(RIDGE, "ridge.asc")
    vector(name, [shapely.Point(30, 30, 40)], crs="EPSG:32632")
    made = study(**HILLS, static=name)
    made.site()
    assert any("mast" in warning and "'Z'" in warning for warning in made.warnings)
    site = study(**HILLS, static={"file": name, "columns": {"mast": "Z"}}).site()
    assert site.static_traits[0, 1] == 40


def test_advice_keeps_the_files_other_settings(study, write):
    write("a;b;c;d;state\n50;30;4;2,5;on\n9;9;4;7;off", "odd name.csv")
    given = {"file": "odd name.csv", "columns": ["a", "b"], "where": {"state": "on"}}
    made = study(**FLAT, demand=given)
    made.site()
    use, _ = made.advised()
    assert use.site().demand.tolist() == [[50, 30, 4]]
    assert not use.warnings


def test_a_camera_with_a_blank_bearing_sees_all_round_and_is_named(study, write):
    write("x,y,bearing,fov\n20,30,90,40\n70,30,,40", "cameras.csv")
    made = study(**FLAT, static="cameras.csv")
    assert np.isnan(made.site().static_traits[1, 3])
    assert "line 3" in made.warnings[0]
    (settled,) = made.advised()
    assert settled.site().static_traits[0, 2] == 90
    assert not settled.warnings


def test_one_file_may_be_both_demand_and_candidates(study, write):
    write("x,y,population,radius\n3,3,5,8\n90,50,9,30", "towns.csv")
    made = study(**FLAT, demand="towns.csv", candidates="towns.csv")
    assert made.site().candidate_traits[:, 0].tolist() == [8, 30]
    assert not made.warnings


def test_the_points_of_a_multipoint_share_its_weight(study, geojson):
    geojson(("MultiPoint", [[1, 1], [2, 2]], {"weight": 10}), ("Point", [50, 9], {"weight": 10}))
    assert study(**FLAT, demand="shapes.geojson").site().demand[:, 2].tolist() == [5, 5, 10]


def storeys(levels, name="etaž"):
    ground, upper = ({name: level} for level in levels)
    return (
        ("LineString", RING, ground),
        ("LineString", RING, upper),
        ("LineString", [(10, 0), (10, 10)], upper),
    )


@pytest.mark.parametrize(
    "features",
    [
        storeys((0, 1)),
        storeys((0.0, 3.2)),
        storeys(("EG", "OG")),
        (("LineString", RING, {"n": 1}), ("LineString", [(10, 0), (10, 10)], {"n": 2})),
        (("LineString", [(*xy, 0) for xy in RING]), ("LineString", [(10, 0, 3), (10, 10, 3)])),
        (
            ("Polygon", [RING], {"f": "a"}),
            ("Polygon", [[(0, 0), (10, 0), (10, 10), (0, 10)]], {"f": "b"}),
        ),
    ],
)
def test_walls_of_several_levels(study, geojson, features):
    geojson(*features)
    made = study(walls="shapes.geojson", crs="local", cell=0.5, radius=30)
    assert made.score([[5.25, 5.25]]) == 0.5
    one, both = made.advised()
    assert (one.score([[5.25, 5.25]]), one.warnings) == (1, [])
    assert (both.score([[5.25, 5.25]]), both.warnings) == (0.5, [])


def test_levels_in_a_table_of_walls(study, write):
    write("Plan 7\nA,B,C,D,k\n0,0,20,0,u\n0,10,20,10,u\n0,0,20,0,v\n10,0,10,10,v", "walls.csv")
    ends = {"x1": "A", "y1": "B", "x2": "C", "y2": "D"}
    made = study(walls={"file": "walls.csv", "columns": ends}, crs="local", radius=30)
    assert len(made.site().walls) == 4
    assert 'where = { k = "u" }' in made.warnings[-1]


def test_rooms_and_materials_are_no_levels(study, geojson):
    rooms = [shapely.box(x, 0, x + 10, 10).exterior.coords[:] for x in (0, 10)]
    geojson(
        *(
            ("Polygon", [room], {"use": use, "storeys": n})
            for n, (room, use) in enumerate(zip(rooms, "ab", strict=True))
        )
    )
    geojson(
        ("LineString", RING, {"of": "brick"}),
        ("LineString", [(10, 0), (10, 9)], {"of": "glass"}),
        name="lines.geojson",
    )
    for name in ("shapes.geojson", "lines.geojson"):
        made = study(walls=name, crs="local", radius=30)
        made.site()
        assert not made.warnings


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"n": 1}, "ac"),
        ({"n": [2, 1.0], "Kind": "POLE"}, "ab"),
        ({"n": "2"}, "b"),
        ({"on": True}, "c"),
        ({"kind": "pole"}, "ab"),
    ],
)
def test_where_keeps_rows_and_features(study, write, geojson, where, kept):
    rows = [("a", 1.0, "pole", False), ("b", 2.0, "\uff30OLE", False), ("c", 1.0, "roof", True)]
    write(
        "id,n,kind,on,x,y\n"
        + "\n".join(f"{i},{n:g},{k},{o},5,{ord(i) - 90}" for i, n, k, o in rows)
    )
    names = ("id", "n", "kind", "on")
    geojson(*(("Point", [5, ord(row[0]) - 90], dict(zip(names, row, strict=True))) for row in rows))
    for name in ("points.csv", "shapes.geojson"):
        site = study(**FLAT, crs="local", candidates={"file": name, "where": where}).site()
        assert site.candidate_ids == tuple(kept)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"where": {"n": 7}}, "n = 7, which no row has. The values are '1'"),
        ({"where": {"m": 1}}, "has no column 'm'"),
        ({"where": {"n": []}}, "a value or a list"),
        ({"columns": {"wieght": "n"}}, "weight"),
        ({"columns": {"weight": "m"}}, "has no column 'm'"),
        ({"columns": {"weight": 9}}, "has no column 9"),
        ({"columns": {"weight": True}}, "or false"),
        ({"columns": {"weight": "x"}}, "is the x already"),
        ({"columns": {"x": "n"}}, "either x and y"),
        ({"unit": "cubit"}, "unit of length"),
        ({"unit": "ft", "crs": "EPSG:32632"}, "a unit other than"),
    ],
)
def test_settings_that_cannot_be_used(study, write, given, message):
    write("x,y,n\n5,5,1")
    with pytest.raises(InputError, match=message):
        study(**FLAT, demand={"file": "points.csv", **given}).site()


@pytest.mark.parametrize(
    "cells",
    [
        ("980 Personen", "20 Personen"),
        ("100'", "30'"),
        ("\u0669\u0668", "\u0662"),
        ("30 m ü. G.", "9 m ü. G."),
    ],
)
def test_numbers_among_words_or_in_other_digits_are_noticed(study, write, cells):
    made = study(
        **FLAT, crs="local", demand=write("x,y,q\n" + "".join(f"5,5,{c}\n" for c in cells))
    )
    made.site()
    assert "'q' is not used" in made.warnings[-1]


def test_addresses_are_not_numbers(study, write):
    made = study(
        **FLAT, crs="local", demand=write("x,y,q\n5,5,12 High Street\n6,6,3 Mill Lane West")
    )
    made.site()
    assert not made.warnings


def test_nested_properties_are_columns(study, geojson):
    file = geojson(
        ("Point", [5, 5], {"tags": {"people": 980}, "cell": 2**60 + 1}),
        ("Point", [6, 6], {"tags": {"people": 1}, "cell": 2**60}),
    )
    given = {"file": file, "columns": {"weight": "tags.people"}, "where": {"cell": 2**60 + 1}}
    assert study(**FLAT, crs="local", demand=given).site().demand[:, 2].tolist() == [980]
