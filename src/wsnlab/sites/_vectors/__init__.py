"""Vector files: GeoJSON, KML, GPX and the formats of a GIS, as points, lines and polygons."""
