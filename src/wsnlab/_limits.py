"""The sizes past which a study is refused before any work. The manual lists them from here."""

MAX_CELLS = 25_000_000
"""Cells in a grid. The error gives a `cell` that fits."""
MAX_SENSORS = 100_000
"""Static sensors, mobile sensors, or positions in a file after `where`."""
MAX_TARGETS = 2_000
"""Targets."""
MAX_DEGREE = 32
"""The values of `degree` and `connectivity`."""
MAX_BARRIER_SENSORS = 2_000
"""Sensors of a barrier."""
MAX_WATCH_PAIRS = 20_000_000
"""Sensors times targets of a schedule."""
MAX_DEMAND = 500_000
"""Points of demand."""
MAX_PAIRS = 20_000_000
"""Rows in a table of sites by points."""
MAX_PAIR_BYTES = 512 * 2**20
"""The size of such a table, as text."""
MAX_WALLS = 500_000
"""Straight walls."""
MAX_NODES = 10_000
"""Sensors and sinks together under `link`, `spacing` or `candidates`, since the links take a bit
for each pair.
"""
MAX_TYPE_CHOICES = 81
"""Ways to choose the types of kept rows that have none, since each takes a search."""
MAX_TRIALS = 1_000_000
"""Trials in a study."""
MAX_TEXT_BYTES = 32 * 2**20
"""The size of a table, or of a GeoJSON, KML, GPX or study file."""
MAX_RASTER_BYTES = 512 * 2**20
"""The size of an elevation file other than TIFF."""
MAX_GIS_BYTES = 128 * 2**20
"""The size of a shapefile, a GeoPackage or a drawing, or of what an archive or a workbook unpacks
to.
"""
MAX_FEATURES = 500_000
"""Features in a layer, or entities in a drawing."""
MAX_DIMENSION = 300_000
"""Values in one solution of a kind of your own, or sites in a table."""
MAX_INPUT_BYTES = 256 * 2**20
"""The size of a file that a kind of your own reads."""
MAX_ARCHIVE_BYTES = 2 * 2**30
"""The size of a bundle or a fetched folder, unpacked."""
MAX_ARCHIVE_FILES = 10_000
"""Files in a bundle or a fetched folder."""
MAX_SUBMITTED_BYTES = 96 * 2**20
"""The size of a submitted study's files, since Ray's job server takes 100 MiB in a request."""
