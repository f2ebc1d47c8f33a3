"""DXF drawings, written here group by group as a CAD program would."""

import logging

import numpy as np
import pytest
import shapely

import wsnlab
from wsnlab.sites import FileSettings, SiteRequest, geometry_of, load_site


def groups(*pairs):
    return "".join(
        f"{code}\n{value}\n" for code, value in zip(pairs[::2], pairs[1::2], strict=True)
    )


def entity(kind, layer, subclass, *rest):
    return groups(0, kind, 100, "AcDbEntity", 8, layer, 100, subclass, *rest)


def line(layer, x1, y1, x2, y2, *more):
    return entity("LINE", layer, "AcDbLine", 10, x1, 20, y1, 11, x2, 21, y2, *more)


def rectangle(layer, west, south, east, north):
    corners = (10, west, 20, south, 10, east, 20, south, 10, east, 20, north, 10, west, 20, north)
    return entity("LWPOLYLINE", layer, "AcDbPolyline", 90, 4, 70, 1, *corners)


def insert(layer, block, x, y):
    return entity("INSERT", layer, "AcDbBlockReference", 2, block, 10, x, 20, y)


def section(name, body):
    return groups(0, "SECTION", 2, name) + body + groups(0, "ENDSEC")


def drawing(*entities, units=4, blocks=None):
    header = groups(9, "$ACADVER", 1, "AC1027", 9, "$INSUNITS", 70, units)
    defined = "".join(
        groups(0, "BLOCK", 8, 0, 2, name, 70, 0, 10, 0, 20, 0) + body + groups(0, "ENDBLK")
        for name, body in (blocks or {}).items()
    )
    parts = section("HEADER", header), section("BLOCKS", defined)
    return "".join(parts) + section("ENTITIES", "".join(entities)) + groups(0, "EOF")


# In millimetres: outer walls 300 thick, and an inner one of 100 whose end at the door is open.
HOUSE = (
    rectangle("plan$0$A-WALL", 0, 0, 10_000, 6_000),
    rectangle("plan$0$A-WALL", 300, 300, 9_700, 5_700),
    line("plan$0$A-WALL", 5_000, 300, 5_000, 4_000),
    line("plan$0$A-WALL", 5_100, 300, 5_100, 4_000),
    entity("TEXT", "plan$0$A-WALL", "AcDbText", 10, 90_000, 20, 0, 40, 200, 1, "Kitchen"),
    line("plan$0$A-WALL", 0, 0, 400_000, 0, 67, 1),  # on a sheet for printing
    line("Möbel", 1_000, 1_000, 2_000, 1_000),
)


@pytest.fixture
def load(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("wsnlab"), "propagate", True)

    def load(content, **settings_by_key):
        path = tmp_path / "plan.dxf"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        own = tuple((key, FileSettings(**given)) for key, given in settings_by_key.items())
        return load_site(SiteRequest(own=own, **dict.fromkeys(settings_by_key, path)))

    return load


@pytest.mark.parametrize("layers", [None, ("*a-wall",), ("plan$0$A-WALL",), ("*A-W??L", "*WALL")])
def test_the_inside_of_a_double_wall_is_not_floor(load, layers):
    site = load(drawing(*HOUSE), walls={"layers": layers})
    assert (site.width, site.height, site.cell, len(site.walls)) == (10, 6, 0.1, 10)
    floor = 9.4 * 5.4 - 0.1 * 3.7
    assert 60 - geometry_of(site.obstacle_rings).area == pytest.approx(floor, abs=0.01)
    assert site.inside.sum() * 0.01 == pytest.approx(floor)
    assert load(drawing(*HOUSE), walls={"layers": layers, "thickness": 0.0}).inside is None


def test_two_sensors_see_all_the_floor(tmp_path):
    (tmp_path / "plan.dxf").write_text(drawing(*HOUSE), "utf-8")
    study = {"problem": {"walls": str(tmp_path / "plan.dxf"), "radius": 9}}
    assert wsnlab.score(study, [[2, 5], [8, 5]]) == 1


def test_a_size_that_no_building_has_gets_a_warning_with_the_likely_unit(load, caplog):
    inches = drawing(rectangle("walls", 0, 0, 800, 500))
    load(inches, walls={})
    assert "a size that no building has" in caplog.text and 'unit = "in"' in caplog.text
    caplog.clear()
    assert load(inches, walls={"unit": "in"}).width == pytest.approx(20.4)
    assert "no building" not in caplog.text
    load(drawing(rectangle("walls", 0, 0, 20, 10), units=0), walls={})
    assert "names no unit" in caplog.text


def test_blocks_give_their_lines_as_walls_and_their_points_as_sensors(load):
    blocks = {"room": rectangle("Wände", 0, 0, 4, 3), "camera": line("0", 0, 0, 0.3, 0.1)}
    content = drawing(
        *(insert("0", "room", x, 0) for x in (0, 4)),
        insert("CCTV", "camera", 1, 2),
        entity("CIRCLE", "CCTV", "AcDbCircle", 10, 6, 20, 1, 40, 0.2),
        units=6,
        blocks=blocks,
    )
    site = load(content, walls={"layers": ("wände",)}, static={"layers": ("CCTV",)})
    assert len(site.walls) == 8
    assert site.frame.to_user(site.static) == pytest.approx(np.array([(1, 2), (6, 1)]), abs=1e-3)


def test_loose_lines_make_a_boundary(load):
    corners = [(0, 0), (9, 0), (9, 4), (4, 4), (4, 8), (0, 8), (0, 0)]
    lines = [line("outline", *corners[n], *corners[n + 1]) for n in range(6)]
    site = load(drawing(*lines, units=6), boundary={})
    assert geometry_of(site.boundary_rings).equals(shapely.Polygon(corners))


@pytest.mark.parametrize(
    ("content", "settings", "cause"),
    [
        (drawing(*HOUSE), {"layers": ("doors*",)}, r"no layer 'doors\*'.*'Möbel' \(1\)"),
        (drawing(line("a", 0, 0, 1, 1), line("b", 0, 0, 1, 2)), {}, r'layer = "a" }'),
        (drawing(), {}, "holds nothing|is damaged"),
        (drawing(*HOUSE)[:300], {}, "is damaged"),
        ("x1,y1,x2,y2\n0,0,1,1\n", {}, "does not start as a DXF file"),
        (b"AC1032\0\0\0", {}, "DWG drawing.*Save it as DXF"),
    ],
    ids=["pattern", "no choice", "empty", "cut short", "other text", "DWG"],
)
def test_a_drawing_that_cannot_be_used_says_why(load, content, settings, cause):
    with pytest.raises(wsnlab.InputError, match=cause):
        load(content, walls=settings)


@pytest.mark.parametrize("key", ["walls", "boundary", "demand"])
@pytest.mark.parametrize("start", [b"%PDF-1.7\n", b"\x89PNG\r\n", b"\xff\xd8\xff\xe0", b"<svg>"])
def test_a_picture_gets_an_error_that_says_what_to_give(tmp_path, key, start):
    (tmp_path / "plan").write_bytes(start + bytes(40))
    with pytest.raises(
        wsnlab.InputError, match=r"is a picture or a PDF.*Ask for the drawing as DXF"
    ):
        load_site(SiteRequest(**{key: tmp_path / "plan"}))


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_the_lines_of_a_dimension_are_no_walls(load, line_end):
    dimension = entity("DIMENSION", "plan$0$A-WALL", "AcDbDimension", 2, "*D1", 10, 0, 20, -2_000)
    blocks = {"*D1": line("0", 0, -2_000, 10_000, -2_000)}
    with_dimension = drawing(*HOUSE, dimension, blocks=blocks).replace("\n", line_end)
    assert np.array_equal(
        load(with_dimension, walls={}).walls, load(drawing(*HOUSE), walls={}).walls
    )
