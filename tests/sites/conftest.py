import json
import logging
import re
import tomllib
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely

import wsnlab
from wsnlab.studies import SiteLoader, settings_of, source_of


@pytest.fixture
def write(tmp_path):
    """Save text, bytes or a JSON document, and return its path."""

    def save(content, name="points.csv"):
        if isinstance(content, dict):
            content = json.dumps(content)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def geojson(write):
    """Save (type, coordinates) or (type, coordinates, properties) tuples as features."""

    def save(*features, name="shapes.geojson", **members):
        items = [
            {
                "type": "Feature",
                "properties": properties[0] if properties else None,
                "geometry": {"type": kind, "coordinates": coordinates},
            }
            for kind, coordinates, *properties in features
        ]
        return write({"type": "FeatureCollection", "features": items, **members}, name)

    return save


@pytest.fixture
def tiff(tmp_path):
    """Save heights, north first, with the six numbers of an affine transform."""

    def save(heights, matrix, crs, name="heights.tif", **options):
        rows, columns = heights.shape
        size = {"width": columns, "height": rows, "count": 1, "dtype": heights.dtype}
        place = {"crs": crs, "transform": rasterio.Affine(*matrix)}
        with rasterio.open(tmp_path / name, "w", "GTiff", **place, **size, **options) as file:
            file.write(heights, 1)
        return tmp_path / name

    return save


@pytest.fixture
def vector(tmp_path):
    """Save shapely geometries, and a list for each field, in the format of the name's ending."""

    def save(name, geometries, /, crs="EPSG:4326", layer=None, encoding=None, **fields):
        kinds = {f"{g.geom_type} Z" if g.has_z else g.geom_type for g in geometries}
        pyogrio.raw.write(
            tmp_path / name,
            shapely.to_wkb(geometries),
            [
                np.array(v, dtype=object if isinstance(v[0], str) else float)
                for v in fields.values()
            ],
            list(fields),
            layer=layer,
            driver={"kml": "KML", "gpx": "GPX"}.get(name.rpartition(".")[2]),
            geometry_type=kinds.pop() if len(kinds) == 1 else "Unknown",
            crs=crs,
            encoding=encoding,
            dataset_options={"GPX_USE_EXTENSIONS": "YES"} if name.endswith("gpx") else None,
        )
        return tmp_path / name

    return save


@pytest.fixture
def zipped(tmp_path):
    """Save an archive of members, each a name and its bytes."""

    def save(name, members):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for member, content in members.items():
                archive.writestr(member, content)
        return tmp_path / name

    return save


@pytest.fixture
def study(tmp_path, monkeypatch, caplog):
    """Write a study beside the files. Its `score` and `site` start a fresh `warnings`."""
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "wsnlab")

    class Study:
        def __init__(self, **problem):
            self.keys = {"problem": {"mobile": 1} | problem}
            if "sensor" in problem:
                del self.keys["problem"]["mobile"]

        def score(self, placement):
            caplog.clear()
            return wsnlab.score(self.keys, placement)

        def site(self):
            caplog.clear()
            whole = wsnlab.Study(**self.keys)
            return SiteLoader(source_of(whole)).scenario(settings_of(whole)[0], False).site

        @property
        def warnings(self):
            return [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]

        @property
        def account(self):
            return "\n".join(r.getMessage() for r in caplog.records if r.levelno == logging.INFO)

        def advised(self):
            """The study with each of the lines that its one warning gives."""
            (warning,) = self.warnings
            lines = re.findall(r"\w+ = \{.*?\}(?=\. |$)", warning)
            assert lines
            return [Study(**self.keys["problem"] | tomllib.loads(line)) for line in lines]

    return Study
