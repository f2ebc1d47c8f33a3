"""placement.html in Chromium. Every request is answered inside the browser, and none leaves it."""

import io
import math
import re

import numpy as np
import pytest
from cases import write_table
from chromium import chromium
from PIL import Image

import wsnlab

pytestmark = pytest.mark.system

ORANGE, GAP, COVERED = (213, 94, 0), (245, 221, 155), (135, 187, 214)
RED, ROUTE = (178, 24, 43), (0, 158, 115)
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


class Reader:
    """`requests` are all but the page itself. A tile is answered in a colour made of its number."""

    def __init__(self, browser, path, **device):
        self.requests, self.complaints, self.tiles_load = [], [], True
        self.page = page = browser.new_page(**device)
        page.route(re.compile("^(?!file:)"), self._answer)
        page.on("request", lambda request: self._note(request.url, path))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda message: self.complaints.append(message))
        page.goto(path.as_uri())

    def _note(self, url, path):
        if url != path.as_uri() and not url.startswith("data:"):
            self.requests.append(url)

    def _answer(self, route):
        if not self.tiles_load:
            return route.abort()
        _, column, row = map(int, re.findall(r"\d+", route.request.url))
        tile = Image.new("RGB", (256, 256))
        tile.putdata([(x, y, (column * 16 + row) % 256) for y in range(256) for x in range(256)])
        tile.save(file := io.BytesIO(), "png")
        return route.fulfill(body=file.getvalue(), content_type="image/png")

    def picture(self):
        self.page.evaluate(PAINTED)
        shot = self.page.locator("canvas").screenshot(scale="css")
        return np.array(Image.open(io.BytesIO(shot)).convert("RGB"), int)

    def pixels(self, colour):
        """The x and y on the map of those that are near a colour."""
        return np.argwhere(abs(self.picture() - colour).max(axis=2) < 6)[:, ::-1]

    def middle(self):
        box = self.page.locator("canvas").bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def reader(browser, farm):
    reader = Reader(browser, farm[2]["placement.html"])
    yield reader
    reader.page.close()


def test_names_stay_text_and_each_sensor_has_its_figures(reader, farm):
    study, placed, _ = farm
    page = reader.page
    assert page.inner_text("h1") == study.name
    assert f"{placed.score:.4f}" in page.inner_text("header")
    for row, sensor in zip(
        page.locator("#sensors tbody tr").all()[:-1], placed.sensors.itertuples(), strict=True
    ):
        row.click()
        assert row.locator("th").inner_text() == page.inner_text("#card strong") == sensor.sensor
        for text in (row.inner_text(), page.inner_text("#card")):
            assert re.search(rf"(?s)\d%.*{sensor.lat:.6f}.*{sensor.lon:.6f}", text)
    assert page.locator("img, b").count() == 0
    assert (reader.requests, reader.complaints) == ([], [])


def test_the_map_pans_zooms_and_picks(reader, farm):
    page, (x, y) = reader.page, reader.middle()
    first, spread = reader.pixels(ORANGE), reader.pixels(COVERED).std(axis=0)
    scale = page.inner_text("#scale")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 40, y - 25)
    page.mouse.up()
    assert reader.pixels(ORANGE).mean(axis=0) - first.mean(axis=0) == pytest.approx(
        [40, -25], abs=1
    )
    page.mouse.wheel(0, 250)
    page.wait_for_function(f"document.getElementById('scale').textContent != '{scale}'")
    assert reader.pixels(COVERED).std(axis=0) == pytest.approx(spread / 2, rel=0.05)
    page.get_by_label("Zoom in").click()
    assert reader.pixels(COVERED).std(axis=0) == pytest.approx(spread, rel=0.05)
    page.locator("canvas").press("0")
    assert np.array_equal(reader.pixels(ORANGE), first)

    left, top = first[0].tolist()
    page.locator("canvas").click(position={"x": left, "y": top})
    northernmost = farm[1].sensors.sort_values("y")["sensor"].iloc[-1]
    assert page.inner_text("#card strong") == page.inner_text("tr.chosen th") == northernmost
    assert (reader.requests, reader.complaints) == ([], [])


def test_every_layer_can_be_switched_and_the_colours_show_the_score(reader, farm):
    gaps, covered = (len(reader.pixels(colour)) for colour in (GAP, COVERED))
    assert covered / (covered + gaps) == pytest.approx(farm[1].score, abs=0.02)
    switches, before = reader.page.locator("#layers input").all(), reader.picture()
    assert len(switches) == 9
    for switch in switches:
        switch.click()
        assert not np.array_equal(reader.picture(), before)
        switch.click()
    assert np.array_equal(reader.picture(), before)
    assert (reader.requests, reader.complaints) == ([], [])


def test_the_base_map_is_fetched_only_when_on_and_lies_true(reader, farm):
    page, sensor = reader.page, farm[1].sensors.iloc[0]
    page.locator("tbody tr").first.click()
    for switch in page.locator("#layers input").all():
        switch.uncheck()
    page.select_option("#source", "Topographic")
    page.select_option("#source", "Streets")
    page.wait_for_timeout(500)
    assert reader.requests == []

    page.get_by_label("Base map", exact=True).check()
    page.wait_for_function("tiles.size && [...tiles.values()].every((t) => t.image.complete)")
    assert all(url.startswith("https://tile.openstreetmap.org/") for url in reader.requests)
    assert "OpenStreetMap" in page.inner_text("#credit")
    (depth,) = {int(url.split("/")[3]) for url in reader.requests}
    south = (1 - math.log(math.tan(math.pi / 4 + math.radians(sensor.lat) / 2)) / math.pi) / 2
    (column, x), (row, y) = (
        divmod(v * 256 * 2**depth, 256) for v in (sensor.lon / 360 + 0.5, south)
    )
    picture = reader.picture()
    under_it = picture[len(picture) // 2, picture.shape[1] // 2]
    assert under_it == pytest.approx([x, y, (column * 16 + row) % 256], abs=2)

    page.get_by_label("Base map", exact=True).uncheck()
    asked = len(reader.requests)
    page.get_by_label("Zoom out").click()
    page.wait_for_timeout(500)
    assert (len(reader.requests), reader.complaints) == (asked, [])


def test_a_base_map_that_cannot_be_had_is_said(reader):
    reader.tiles_load = False
    reader.page.get_by_label("Base map", exact=True).check()
    reader.page.get_by_text("The base map cannot be loaded.").wait_for()
    assert len(reader.pixels(ORANGE))


def test_on_a_phone_it_fits_and_two_fingers_zoom(browser, farm):
    reader = Reader(browser, farm[2]["placement.html"], **PHONE)
    page, (x, y), first = reader.page, reader.middle(), reader.pixels(COVERED)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    fingers = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 80), ("touchMove", 60), ("touchMove", 40)):
        points = [{"x": x + side * apart, "y": y} for side in (-1, 1)]
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    fingers.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert reader.pixels(COVERED).std(axis=0) == pytest.approx(first.std(axis=0) / 2, rel=0.1)
    assert (reader.requests, reader.complaints) == ([], [])


@pytest.mark.parametrize(
    "problem",
    [
        {"kind": "targets", "targets": 10},
        {"kind": "terrain", "roughness": 0.5, "model": "sigmoid"},
        {
            "obstacle": [{"x": 9, "y": 9, "radius": 4}],
            "preferred": [{"x": 40, "y": 9, "radius": 8}],
        },
    ],
)
def test_a_site_in_plain_metres_is_drawn_and_names_no_host(problem, browser, tmp_path, no_picture):
    problem = problem | {"width": 60, "height": 40, "radius": 5, "mobile": 12}
    path = wsnlab.place(wsnlab.Study(problem=problem), results=tmp_path).files[-1]
    reader = Reader(browser, path)
    assert "://" not in path.read_text("utf-8").partition("<script>")[0]
    assert len(reader.pixels(ORANGE)) > 12 * 40
    assert reader.page.locator("tbody tr").count() == 12
    assert (reader.page.locator("#base").count(), reader.requests, reader.complaints) == (0, [], [])


def test_a_base_map_of_ones_own_is_set_in_the_study_or_on_the_page(browser, farm, tmp_path):
    study = farm[0].replace(base_map="https://tiles.test/{z}/{x}/{y}.png")
    audited = wsnlab.audit(study, farm[1].files[0], results=tmp_path, progress=False)
    reader = Reader(browser, audited.files[-1])
    with reader.page.expect_request("https://tiles.test/**"):
        reader.page.get_by_label("Base map", exact=True).check()
    with reader.page.expect_request("http://other.test/**"):
        reader.page.fill("#address", "http://other.test/{z}/{x}/{y}")
        reader.page.press("#address", "Enter")
    reader.page.fill("#address", "other.test")
    reader.page.press("#address", "Enter")
    reader.page.get_by_text("needs a web address").wait_for()


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    """A chain of three sensors from a gateway, and 100 000 addresses of which one is far off."""
    folder = tmp_path_factory.mktemp("village")
    xy = np.random.default_rng(0).uniform(0, (300, 100), (100_000, 2)).round(2)
    rows = [(f"{n} Long Street", x, y) for n, (x, y) in enumerate(xy)]
    rows[-1] = "Église <b>farm</b>", 390, 90
    problem = {"width": 400, "height": 100, "radius": 75, "link": 110}
    problem["demand"] = write_table(folder / "homes.csv", "address x y", rows)
    problem["sink"] = write_table(folder / "sink.csv", "name x y", [("Town hall", 0, 50)])
    poles = [("Mill", 150, 50), ("Bridge", 50, 50), ("Barn", 250, 50)]
    problem["static"] = write_table(folder / "poles.csv", "name x y", poles)
    return wsnlab.audit({"problem": problem}, results=folder, progress=False).files[-1]


@pytest.mark.parametrize("device", [{}, PHONE], ids=["desktop", "phone"])
def test_a_client_finds_an_address_that_is_left_out_and_follows_a_route(browser, village, device):
    reader = Reader(browser, village, **device)
    page = reader.page
    assert page.locator("#left-out tbody th").all_inner_texts() == ["Église <b>farm</b>"]
    page.get_by_role("searchbox").fill("EGLISE")
    page.get_by_role("searchbox").press("Enter")
    assert "not covered" in page.inner_text("#card") and "farm" in page.inner_text("#card strong")
    picture = reader.picture()
    assert picture[len(picture) // 2, picture.shape[1] // 2] == pytest.approx(RED, abs=60)

    assert not len(reader.pixels(ROUTE))
    page.get_by_role("searchbox").fill("barn")
    page.locator("#found button").click()
    assert page.inner_text("#route") == "Route: Barn → Mill → Bridge → Town hall"
    assert len(reader.pixels(ROUTE)) > 200
    page.locator("#route").get_by_text("Bridge").click()
    assert page.inner_text("#cut-off") == "Cut off without it: Mill, Barn"
    assert "Long Street" in page.inner_text("#dependent")

    for order in (["Bridge", "Mill", "Barn"], ["Barn", "Mill", "Bridge"]):
        page.locator("#sensors").get_by_role("button", name="cuts off").click()
        assert page.locator("#sensors tbody th").all_inner_texts() == order
    if device:
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.locator("#sensors").bounding_box()["width"] <= 360
    assert (reader.requests, reader.complaints) == ([], [])
    page.close()


def test_in_print_the_legend_has_the_layers_that_the_map_shows(reader):
    reader.page.get_by_label("Gaps").uncheck()
    reader.page.emulate_media(media="print")
    legend = reader.page.inner_text("#layers")
    assert "Covered" in legend and "Gaps" not in legend and not len(reader.pixels(GAP))
    key = reader.page.locator("#layers label", has_text="Covered").locator("svg").screenshot()
    assert Image.open(io.BytesIO(key)).getpixel((8, 8))[:3] == pytest.approx(COVERED, abs=8)
