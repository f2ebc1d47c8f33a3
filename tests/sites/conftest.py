import json

import pytest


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
