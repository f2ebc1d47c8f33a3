"""Statistics, plots, the report and exports. docs/reference/report.md describes them.

Every worker imports this package, so matplotlib, Jinja2 and scipy.stats wait until they are used.
"""

from wsnlab.analysis._csv_tables import write_tables
from wsnlab.analysis._digest import Digest, digest, digest_with_tunings, tuning_digest
from wsnlab.analysis._exports import coordinates, export, write_geojson
from wsnlab.analysis._exports.curves import curves_table
from wsnlab.analysis._exports.positions import placements_table
from wsnlab.analysis._exports.solutions import solutions_table
from wsnlab.analysis._files import csv_bytes, write_csv, write_text
from wsnlab.analysis._plots import (
    draw_fit,
    draw_front,
    draw_placement,
    draw_signal,
    draw_spending,
    figure_of,
    headline,
    placement_figure,
)
from wsnlab.analysis._plots.relief import hillshade
from wsnlab.analysis._report import REPORT_FILE, Report, load_report_libraries, write_report
from wsnlab.analysis._results import TRUE_SCORE, Results
from wsnlab.analysis._statistics import favoured, fewest_runs, holm, paired_test, signed_rank_test
from wsnlab.analysis._summary import summarise
from wsnlab.analysis._tuning.gains import (
    held_out_gain,
    held_out_gains,
    importance_table,
    tuning_table,
)
from wsnlab.analysis._tuning.records import Candidate, Finalist, Importance, Tuning
from wsnlab.analysis._verdicts import headline_verdicts

__all__ = [
    "REPORT_FILE",
    "TRUE_SCORE",
    "Candidate",
    "Digest",
    "Finalist",
    "Importance",
    "Report",
    "Results",
    "Tuning",
    "coordinates",
    "csv_bytes",
    "curves_table",
    "digest",
    "digest_with_tunings",
    "draw_fit",
    "draw_front",
    "draw_placement",
    "draw_signal",
    "draw_spending",
    "export",
    "favoured",
    "fewest_runs",
    "figure_of",
    "headline",
    "headline_verdicts",
    "held_out_gain",
    "held_out_gains",
    "hillshade",
    "holm",
    "importance_table",
    "load_report_libraries",
    "paired_test",
    "placement_figure",
    "placements_table",
    "signed_rank_test",
    "solutions_table",
    "summarise",
    "tuning_digest",
    "tuning_table",
    "write_csv",
    "write_geojson",
    "write_report",
    "write_tables",
    "write_text",
]
