"""A store of each released format opens whole, without the files that its study named.

`python tests/compatibility/test_stores.py` adds those of a new format. Never edit the old ones.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wsnlab
from wsnlab.platform._store.database import FORMAT_VERSION
from wsnlab.platform.folders import export_results, rebuild_report

HERE = Path(__file__).parent
STORES = sorted(HERE.glob("format-*/*"))
EXPORTS = ("placements", "curves")


def test_every_format_has_its_stores():
    formats = {f"format-{number + 1}" for number in range(FORMAT_VERSION)}
    assert {store.parent.name for store in STORES} == formats


@pytest.mark.parametrize("kept", STORES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_it_gives_the_tables_that_it_gave(kept, tmp_path):
    """The placements include random layouts, so this pins their draws too."""
    shutil.copy(kept / "store.db", tmp_path)
    rebuild_report(tmp_path)
    for what in EXPORTS:
        export_results(tmp_path, what, None)
    assert (tmp_path / "report.html").stat().st_size
    header = export_results(tmp_path, "best", None).read_text().splitlines()[0]
    assert header == "scenario,algorithm,run,score,variable,index,value"
    tables = sorted(kept.glob("*.csv"))
    assert len(tables) >= 3
    for table in tables:
        then, now = pd.read_csv(table), pd.read_csv(tmp_path / table.name)
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-9, obj=table.name)


def keep_stores(folder, into):
    ring = [[11.5, 48.1], [11.5008, 48.1], [11.5006, 48.1005], [11.5, 48.1004], [11.5, 48.1]]
    (folder / "site.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    (folder / "start.csv").write_text("id,lon,lat\na,11.5001,48.1001\nb,11.5003,48.1002\n")
    heights = np.random.default_rng(0).integers(0, 4, (12, 14))
    header = "ncols 14\nnrows 12\nxllcorner 0\nyllcorner 0\ncellsize 2\nNODATA_value 3"
    np.savetxt(folder / "ground.asc", heights, "%d", header=header, comments="")
    (folder / "mine.py").write_text(
        "import wsnlab\n@wsnlab.algorithm('fails')\ndef fails(problem, rng):\n    1 / 0\n"
    )
    studies = {
        "site": """plugins = ["mine.py"]
            algorithm = [{name = "abc"}, {name = "fails"}]
            [problem]
            boundary = "site.geojson"
            mobile = "start.csv"
            static = 2
            radius = 9
            cell = 3""",
        "terrain": """algorithm = [{name = "pso"}]
            problem = {kind = "terrain", elevation = "ground.asc", static = 2, mobile = 2}
            sweep.radius = [5, 8]""",
        "targets": """algorithm = [{name = "exact"}, {name = "tv-greedy"}]
            problem = {kind="targets", width=50, height=40, targets=3, mobile=4, radius=5}""",
        "tuning": """algorithm = [{name = "abc"}]
            problem = {width = 20, height = 16, static = 2, mobile = 2, radius = 4}
            tune = {trials = 4, runs = 4}""",
    }
    options = {"results": folder, "workers": 0, "tracking": False}
    for name, text in studies.items():
        path = folder / f"{name}.toml"
        path.write_text(f"runs = 2\nbudget.evaluations = 12\n{text}")
        done = (
            wsnlab.tune(path, **options)
            if name == "tuning"
            else wsnlab.run(path, bound=True, **options)
        )
        for what in EXPORTS:
            export_results(done.folder, what, None)
        (into / name).mkdir(parents=True)
        for file in [done.folder / "store.db", *done.folder.glob("*.csv")]:
            shutil.copy(file, into / name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        keep_stores(Path(scratch), HERE / f"format-{FORMAT_VERSION}")
