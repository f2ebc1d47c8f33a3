"""The formats of a GIS give the same site as GeoJSON does, and can point nowhere else."""

import contextlib
import http.server
import sqlite3
import subprocess
import threading

import numpy as np
import pytest
import shapely

from wsnlab._errors import InputError
from wsnlab._limits import MAX_GIS_BYTES
from wsnlab.sites import FileSettings, SiteRequest, load_site

OUTLINE = [(8.54, 47.37), (8.545, 47.3702), (8.5448, 47.373), (8.5404, 47.3728), (8.54, 47.37)]
POND = [(8.541, 47.371), (8.542, 47.371), (8.542, 47.372), (8.541, 47.371)]
FARM = shapely.Polygon(OUTLINE, [POND])
MASTS = [shapely.Point(8.543, 47.371), shapely.Point(8.544, 47.3725)]
FIELDS = {"name": ["Mühle", "<b>#2</b>"], "radius": [25.5, np.nan]}
INSIDE = {"zip": "shp", "kmz": "kml"}
KML = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>'
MARK = "<Placemark><Point><coordinates>{}</coordinates></Point></Placemark>"


def load(**files):
    return load_site(SiteRequest(cell=4, **files))


def parts(path, folder=""):
    return {folder + part.name: part.read_bytes() for part in path.parent.glob(f"{path.stem}.*")}


@pytest.fixture
def save(vector, zipped, write):
    def in_format(stem, ending, geometries, **fields):
        if ending == "csv":
            rows = zip(geometries, *fields.values(), strict=True)
            lines = [",".join(["WKT", *fields]), *(",".join(map(str, row)) for row in rows)]
            return write("\n".join(lines), f"{stem}.csv")
        if ending == "gpx" and geometries[0].geom_type == "Polygon":
            geometries = [geometry.boundary for geometry in geometries]
        path = vector(f"{stem}.{INSIDE.get(ending, ending)}", geometries, **fields)
        if ending == "zip":
            members = {name.upper(): data for name, data in parts(path, "gis/").items()}
            return zipped(f"{stem}.zip", members | {"__MACOSX/gis/._a.shp": b"\0"})
        return zipped(f"{stem}.kmz", {"doc.kml": path.read_bytes()}) if ending == "kmz" else path

    return in_format


@pytest.mark.parametrize("ending", ["shp", "zip", "gpkg", "kml", "kmz", "gpx", "csv"])
def test_every_format_gives_the_same_site(save, ending):
    expected, site = (
        load(
            boundary=save("farm", e, [FARM]),
            static=(masts := save("m", e, MASTS, **FIELDS)),
            mobile=masts,
        )
        for e in ("geojson", ending)
    )
    assert (site.frame, site.mobile_ids) == (expected.frame, tuple(FIELDS["name"]))
    np.testing.assert_array_equal(site.inside, expected.inside)
    np.testing.assert_allclose(site.static, expected.static, atol=1e-6)
    np.testing.assert_array_equal(site.static_radius, FIELDS["radius"])
    assert len(site.boundary_rings) == 2


@pytest.mark.system
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "EPSG:3857", "EPSG:2056"])
@pytest.mark.parametrize(
    "target",
    [
        "a.shp",
        "a.shp.zip",
        "a.gpkg",
        "a.kml",
        "a.kmz",
        "a.csv -lco GEOMETRY=AS_WKT -lco CREATE_CSVT=YES",
    ],
)
def test_what_ogr2ogr_writes_gives_the_same_ground(vector, tmp_path, crs, target):
    source, (name, *options) = vector("farm.geojson", [FARM], label=["farm"]), target.split()
    subprocess.run(["ogr2ogr", "-t_srs", crs, *options, tmp_path / name, source], check=True)
    site = load(boundary=tmp_path / name)
    shell, hole = (site.frame.to_lonlat(ring) for ring in site.boundary_rings)
    assert shapely.hausdorff_distance(shapely.Polygon(shell, [hole]), FARM) < 1e-6
    assert site.inside.sum() == pytest.approx(load(boundary=source).inside.sum(), rel=0.01)


def test_each_key_gets_the_layer_that_it_needs_or_a_list(vector):
    vector("site.gpkg", [FARM], layer="farm")
    path = vector("site.gpkg", MASTS, layer="masts")
    assert len(load(boundary=path, static=path).static) == 2
    vector("site.gpkg", [shapely.Polygon(POND)], layer="pond")
    listed = r"'farm' \(1 polygon\), 'masts' \(2 points\), 'pond'.*layer = \"farm\""
    with pytest.raises(InputError, match=listed):
        load(boundary=path)
    for layers, rings in ((("FARM",), 2), (("farm", "pond"), 1)):
        site = load(boundary=path, own=(("boundary", FileSettings(layers=layers)),))
        assert len(site.boundary_rings) == rings
    with pytest.raises(InputError, match=r"no layer 'barn'.*'pond'"):
        load(boundary=path, layers=("barn",))


def test_a_layer_named_after_the_key_settles_it(vector):
    vector("site.gpkg", [shapely.Polygon(POND)], layer="Obstacles")
    path = vector("site.gpkg", [shapely.Polygon(OUTLINE)], layer="boundary")
    expected = load(boundary=vector("farm.geojson", [FARM]))
    np.testing.assert_array_equal(load(boundary=path, obstacles=path).inside, expected.inside)


def test_kml_folders_are_layers(write):
    folders = "".join(
        f"<Folder><name>{name}</name>{MARK.format(at)}</Folder>"
        for name, at in (("old", "8.54, 47.37"), ("new", "8.55,47.38,0"))
    )
    path = write(KML.format(folders), "marks.kml")
    with pytest.raises(InputError, match=r"2 layers of points.*'old'.*'new'"):
        load(static=path)
    site = load(static=path, layers=("new",))
    np.testing.assert_allclose(site.frame.to_lonlat(site.static), [[8.55, 47.38]])


def test_a_walk_around_the_site_is_its_outline_but_a_path_is_not(vector, caplog):
    walk = shapely.MultiLineString([[*OUTLINE[:-1], (8.54, 47.3701)]])
    assert load(boundary=vector("walk.gpx", [walk])).inside.mean() > 0.7
    assert "each line that closes" in caplog.text
    path = vector("path.gpx", [shapely.MultiLineString([OUTLINE[:3]])])
    with pytest.raises(InputError, match="no layer of polygons"):
        load(boundary=path)
    with pytest.raises(InputError, match='layer = "track_points"'):
        load(static=path)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_shapefile_without_its_small_files(vector, encoding):
    path = vector("m.shp", MASTS, encoding=encoding, **FIELDS)
    path.with_suffix(".cpg").unlink()
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="look like degrees"):
        load(mobile=path)
    assert load(mobile=path, crs="EPSG:4326").mobile_ids[0] == "Mühle"


def test_settings_for_one_file_leave_the_others_alone(vector, write):
    own = FileSettings(crs="EPSG:32632", columns=(2, 1), decimal=",")
    site = load(
        boundary=vector("farm.gpkg", [FARM]),
        static=write("5246600,000;465400,000", "static.csv"),
        mobile=write("x,y\n8.543,47.371", "mobile.csv"),
        crs="EPSG:4326",
        own=(("static", own),),
    )
    np.testing.assert_allclose(site.frame.to_user(site.static), [[465400, 5246600]])
    np.testing.assert_allclose(site.frame.to_lonlat(site.mobile), [[8.543, 47.371]])
    with pytest.raises(InputError, match="plain metres"):
        local = (("static", FileSettings(crs="local")),)
        load(boundary=vector("farm.kml", [FARM]), static=write("x,y\n1,2"), own=local)


@pytest.mark.parametrize("ending", ["shp", "zip", "gpkg", "kml", "kmz", "gpx"])
@pytest.mark.parametrize("kept", [0, 0.1, 0.7])
def test_a_file_cut_short_is_refused(save, ending, kept):
    path = save("masts", ending, MASTS, **FIELDS)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=path.name):
        load(static=path)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.kml", KML.format("\n" + MARK.format("8.54,4x.37")), "line 2: '8.54,4x.37'"),
        ("a.gpx", '<gpx>\n<wpt lat="" lon="8"/></gpx>', "line 2: lat is ''"),
        ("a.kml", '<!DOCTYPE kml [<!ENTITY a "b">]>' + KML, "entities"),
        ("a.kml", KML.format("<Folder>" * 999), "nested too deeply"),
        ("a.kml", KML.format(MARK.format("")), "only: 1 feature without geometry"),
        ("a.kml", KML.format(""), "holds no positions"),
    ],
)
def test_damaged_xml_is_refused(write, name, text, message):
    with pytest.raises(InputError, match=message):
        load(static=write(text, name))


def test_an_archive_that_unpacks_past_the_limit_is_refused(zipped):
    with pytest.raises(InputError, match="unpacks to 128 MiB"):
        load(boundary=zipped("a.kmz", {"doc.kml": bytes(MAX_GIS_BYTES + 1)}))


def test_a_view_in_a_geopackage_is_never_run(vector, caplog):
    path = vector("a.gpkg", MASTS, layer="masts")
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript("""
            CREATE VIEW endless AS WITH RECURSIVE n(fid) AS (SELECT 1 UNION SELECT fid + 1 FROM n)
                SELECT fid, NULL AS geom FROM n;
            INSERT INTO gpkg_contents (table_name, data_type) VALUES ('endless', 'features');
            INSERT INTO gpkg_geometry_columns VALUES ('endless', 'geom', 'POINT', 4326, 0, 0);
        """)
    assert len(load(static=path).static) == 2
    assert "'endless' is a view" in caplog.text


@pytest.fixture
def server():
    """The address of a server on loopback, and the paths that it has been asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def parse_request(self):
            asked.append(self.raw_requestline)
            return False

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}", asked
        listening.shutdown()


def test_nothing_that_a_file_refers_to_is_opened(server, write, zipped, vector, caplog):
    url, asked = server
    links = (
        f"<NetworkLink><Link><href>{url}/more.kml</href></Link></NetworkLink>"
        f"<Placemark><styleUrl>{url}/s.kml#s</styleUrl><ExtendedData>"
        f'<SchemaData schemaUrl="/vsicurl/{url}/s.kml#s"><SimpleData name="radius">9</SimpleData>'
        "</SchemaData></ExtendedData><Point><coordinates>8,47</coordinates></Point></Placemark>"
    )
    assert load(static=write(KML.format(links), "a.kml")).static_radius.tolist() == [9]
    assert "more.kml' was not followed" in caplog.text

    for source in (f"/vsicurl/{url}/masts.geojson", vector("masts.geojson", MASTS)):
        layer = f'<OGRVRTLayer name="masts"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
        vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
        paths = [write(vrt, f"b.{ending}") for ending in ("vrt", "shp", "gpkg", "kml", "gpx")]
        paths += [zipped("b.zip", {"b.shp": vrt}), write(KML.format(vrt), "c.kml")]
        for path in [*paths, f"/vsicurl/{url}/a.shp", f"{url}/a.gpkg"]:
            for key in ("static", "elevation"):
                with pytest.raises(InputError):
                    load(**{key: path})
    assert asked == []
