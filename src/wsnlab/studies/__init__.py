"""The study file's schema, and its expansion into trials."""

from wsnlab.studies._bundled import BUNDLED, bundled_studies
from wsnlab.studies._entrants import check_suited, entrants_of
from wsnlab.studies._expand import budget_for, expand
from wsnlab.studies._identity import key_of, seed_for
from wsnlab.studies._luggage import STUDY_FILE, Luggage, is_inside, luggage_of
from wsnlab.studies._merging import merged_plan
from wsnlab.studies._paths import beside_its_files, file_names, portable_keys, with_paths
from wsnlab.studies._plan import (
    OVERWROTE,
    READ,
    Absence,
    Entrant,
    Finding,
    Group,
    Plan,
    Trial,
    search_seed,
)
from wsnlab.studies._plugins import Files, load_plugins
from wsnlab.studies._published import INITIAL, Claim, Figure, Published
from wsnlab.studies._sample_terrain import SAMPLE
from wsnlab.studies._scenario import Scenario, seeds_of
from wsnlab.studies._settings import Setting, idle_keys, needs_plugins, settings_of, varies
from wsnlab.studies._site import SiteLoader
from wsnlab.studies._source import Source
from wsnlab.studies._space import Space, spaces_of
from wsnlab.studies._study import Study, StudyLike, loaded, source_of
from wsnlab.studies._suite import Suite
from wsnlab.studies._tune_table import TUNED_FILE, TuneTable
from wsnlab.studies._variants import problem_sweep, variants_of

__all__ = [
    "BUNDLED",
    "INITIAL",
    "OVERWROTE",
    "READ",
    "SAMPLE",
    "STUDY_FILE",
    "TUNED_FILE",
    "Absence",
    "Claim",
    "Entrant",
    "Figure",
    "Files",
    "Finding",
    "Group",
    "Luggage",
    "Plan",
    "Published",
    "Scenario",
    "Setting",
    "SiteLoader",
    "Source",
    "Space",
    "Study",
    "StudyLike",
    "Suite",
    "Trial",
    "TuneTable",
    "beside_its_files",
    "budget_for",
    "bundled_studies",
    "check_suited",
    "entrants_of",
    "expand",
    "file_names",
    "idle_keys",
    "is_inside",
    "key_of",
    "load_plugins",
    "loaded",
    "luggage_of",
    "merged_plan",
    "needs_plugins",
    "portable_keys",
    "problem_sweep",
    "search_seed",
    "seed_for",
    "seeds_of",
    "settings_of",
    "source_of",
    "spaces_of",
    "variants_of",
    "varies",
    "with_paths",
]
