import logging
import signal
from pathlib import Path

import numpy as np
import pytest
import shapely

import wsnlab
from wsnlab.planning import _outputs

NAMES = (
    "<img src=x onerror=alert(1)>",
    "</script><script>alert(2)</script>",
    "]]> & &amp; $[name]",
    "=Süd 門 {{ 7 * 7 }} <!--",
)


@pytest.fixture
def no_picture(monkeypatch):
    """Most of a small site's time goes to the PNG."""
    monkeypatch.setattr(_outputs, "draw_placement", lambda *_: None)


@pytest.fixture
def ctrl_c():
    """Presses it. A shell's background job starts out deaf to it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("wsnlab"), "propagate", True)
    return lambda: [r.getMessage() for r in caplog.records if r.levelno == logging.WARNING]


@pytest.fixture(scope="session")
def farm(tmp_path_factory):
    """A site in degrees with a pond, a barn, a static sensor and awkward names, once placed."""
    folder = tmp_path_factory.mktemp("farm")
    outline = [(11, 48), (11.004, 48.0002), (11.003, 48.002), (11.0003, 48.0017)]
    pond = shapely.box(11.0028, 48.0004, 11.0032, 48.0007).exterior
    shapes = {
        "boundary": shapely.Polygon(outline, [pond]),
        "obstacles": shapely.box(11.001, 48.001, 11.0014, 48.0012),
    }
    files: dict[str, Path] = {key: folder / f"{key}.geojson" for key in shapes}
    for key, shape in shapes.items():
        files[key].write_text(shapely.to_geojson(shape))
    starts = zip(NAMES, np.linspace(11.0006, 11.002, len(NAMES)), strict=True)
    tables = {
        "mobile": "id,lon,lat\n" + "".join(f'"{n}",{lon:.5f},48.0005\n' for n, lon in starts),
        "static": "lon,lat,radius\n11.002,48.0015,25\n",
    }
    for key, text in tables.items():
        files[key] = folder / f"{key}.csv"
        files[key].write_text(text, "utf-8")
    study = wsnlab.Study(name="<b>farm</b> & co", problem={**files, "cell": 2, "radius": 50})
    placed = wsnlab.place(study, results=folder, progress=False)
    assert tuple(placed.sensors["sensor"]) == NAMES
    return study, placed, {path.name: path for path in placed.files}
