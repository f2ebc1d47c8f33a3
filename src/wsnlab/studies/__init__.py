"""The study file's schema, and its expansion into trials."""

from wsnlab.studies._bundled import bundled_studies
from wsnlab.studies._entrants import entrants_of
from wsnlab.studies._expand import budget_for, expand
from wsnlab.studies._identity import key_of, seed_for
from wsnlab.studies._plan import READ, Entrant, Finding, Group, Plan, Trial, search_seed
from wsnlab.studies._problem import FILE_KEYS, ProblemTable
from wsnlab.studies._sample_terrain import SAMPLE
from wsnlab.studies._scenario import Scenario
from wsnlab.studies._settings import settings_of
from wsnlab.studies._site import SiteLoader
from wsnlab.studies._space import Space, spaces_of
from wsnlab.studies._study import Study, StudyLike, loaded

__all__ = [
    "FILE_KEYS",
    "READ",
    "SAMPLE",
    "Entrant",
    "Finding",
    "Group",
    "Plan",
    "ProblemTable",
    "Scenario",
    "SiteLoader",
    "Space",
    "Study",
    "StudyLike",
    "Trial",
    "budget_for",
    "bundled_studies",
    "entrants_of",
    "expand",
    "key_of",
    "loaded",
    "search_seed",
    "seed_for",
    "settings_of",
    "spaces_of",
]
