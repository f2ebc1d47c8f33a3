"""The sizes past which a study is refused before any work. docs/study-file.md lists them."""

MAX_CELLS = 25_000_000
MAX_SENSORS = 100_000
MAX_TARGETS = 2_000
MAX_DEGREE = 32
# The sensors of a barrier, and the pairs of a sensor and a target in a schedule.
MAX_BARRIER_SENSORS = 2_000
MAX_WATCH_PAIRS = 20_000_000
MAX_DEMAND = 500_000
# Of a table of sites by points: its rows, and its size as text.
MAX_PAIRS = 20_000_000
MAX_PAIR_BYTES = 512 * 2**20
MAX_WALLS = 500_000
# Under rules, sensors and sinks together: the links take a bit for each pair.
MAX_NODES = 10_000
MAX_TRIALS = 1_000_000
MAX_TEXT_BYTES = 32 * 2**20
MAX_RASTER_BYTES = 512 * 2**20
MAX_GIS_BYTES = 128 * 2**20
MAX_FEATURES = 500_000
# Of a user's kind: the numbers in one solution, and the size of a file that it reads.
MAX_DIMENSION = 300_000
MAX_INPUT_BYTES = 256 * 2**20
# Of a bundle or a fetched folder, unpacked.
MAX_ARCHIVE_BYTES = 2 * 2**30
MAX_ARCHIVE_FILES = 10_000
# Of a submitted study's files. Ray's job server takes 100 MiB in a request.
MAX_SUBMITTED_BYTES = 96 * 2**20
