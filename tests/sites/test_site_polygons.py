import numpy as np
import pytest
import shapely

from wsnlab._errors import InputError
from wsnlab.sites import SiteRequest, load_site

OUTLINE = [[2, 1], [38, 3.3], [35.5, 28], [20, 20.5], [1, 29], [2, 1]]
HOLE = [[5, 5], [9, 5], [9, 9], [5, 9], [5, 5]]
SHED = [[15.5, 5.5], [25, 5.5], [25, 12], [15.5, 12], [15.5, 5.5]]
POST = [[30.1, 15.1], [30.3, 15.1], [30.2, 15.3], [30.1, 15.1]]


@pytest.mark.parametrize("cell", [1, 0.7, 3])
def test_masks_agree_with_shapely_cell_by_cell(geojson, cell):
    site = load_site(
        SiteRequest(
            width=40,
            height=30,
            cell=cell,
            boundary=geojson(("Polygon", [OUTLINE, HOLE]), name="boundary.geojson"),
            obstacles=geojson(("MultiPolygon", [[SHED], [POST]])),
        )
    )
    allowed = shapely.Polygon(OUTLINE, [HOLE]) - shapely.Polygon(SHED) - shapely.Polygon(POST)
    y, x = np.indices((int(30 / cell + 0.5), int(40 / cell + 0.5))) * cell
    centres = shapely.contains_xy(allowed, x + cell / 2, y + cell / 2)
    whole = shapely.contains_properly(allowed, shapely.box(x, y, x + cell, y + cell))
    np.testing.assert_array_equal(site.inside, centres)
    assert not (site.clear & ~whole).any()
    assert site.clear.sum() > 0.85 * whole.sum()
    assert (len(site.boundary_rings), len(site.obstacle_rings)) == (2, 2)


def test_clear_cells_pass_the_test_in_degrees(geojson):
    outline, shed = (np.array(ring) / 100 + (20, 69) for ring in (OUTLINE, SHED))
    boundary = geojson(("Point", [20, 69]), ("Polygon", [outline.tolist()]), name="b.geojson")
    obstacles = geojson(("Polygon", [shed.tolist()]))
    site = load_site(SiteRequest(boundary=boundary, obstacles=obstacles, cell=100))
    allowed = shapely.Polygon(outline, [shed])
    cells = np.argwhere(site.clear)[:, ::-1]
    assert len(cells) > 10_000
    for corner in np.ndindex(2, 2):
        assert shapely.contains_xy(allowed, site.frame.to_lonlat((cells + corner) * 100)).all()


def test_a_boundary_may_cross_the_antimeridian(geojson):
    ring = [[179.99, 0], [-179.99, 0], [-179.99, 0.01], [179.99, 0.01]]
    site = load_site(SiteRequest(boundary=geojson(("Polygon", [ring])), cell=10))
    assert site.inside.sum() * 100 == pytest.approx(2226 * 1106, rel=0.01)


def test_a_stated_crs_is_used_and_the_field_grows_to_hold_static_sensors(geojson, write):
    ring = (np.array(HOLE) + np.array([500_000, 5_000_000])).tolist()
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    boundary = geojson(("Polygon", [ring]), crs=crs)
    site = load_site(SiteRequest(boundary=boundary, static=write("x,y\n500020,5000006")))
    assert (site.frame.crs, site.width, site.height) == ("EPSG:32632", 15, 4)
    assert site.inside.sum() == 16


def test_crossing_edges_are_repaired_with_a_warning(geojson, caplog):
    bow_tie = geojson(("Polygon", [[[0, 0], [20, 20], [20, 0], [0, 20], [0, 0]]]))
    site = load_site(SiteRequest(boundary=bow_tie, crs="local"))
    assert site.inside[10, [2, 17]].all() and not site.inside[2, 10]
    assert "repaired 1" in caplog.text


@pytest.mark.parametrize(
    ("feature", "message"),
    [
        (("Point", [1, 2]), "holds no polygons, only: 1 point"),
        (("Polygon", [[[0, 0], [1, 1]]]), "feature 1.*three different corners"),
        (("Polygon", [[[0, 0], [1, None], [2, 2]]]), "feature 1.*not a pair"),
        (("Polygon", [[[0, 0], [1, 1], [2, 2]]]), "no area"),
        (("Circle", [1, 2]), "not a GeoJSON `type`"),
        (("Polygon", [[[200, 200], [300, 200], [300, 300]]]), "no cell of the field is left"),
    ],
)
def test_unusable_boundaries_are_refused(geojson, feature, message):
    with pytest.raises(InputError, match=message):
        load_site(SiteRequest(width=40, height=30, boundary=geojson(feature)))
