"""The reference of the study file, from the docstrings of its tables and their keys."""

from docstrings import as_markdown, page
from pydantic import BaseModel
from study_keys import keys_table

from wsnlab.problems import KINDS
from wsnlab.problems._coverage_keys import CoverageKeys, SensorTypeKeys
from wsnlab.problems._goals import GoalKeys
from wsnlab.problems._grid.keys import Circle, Energy, GridKeys
from wsnlab.problems._keys import Keys, MoneyKeys, NetworkKeys, ReadingKeys, SiteKeys
from wsnlab.problems._radio_keys import RadioKeys
from wsnlab.schema._site_file import _FileTable
from wsnlab.studies._published import Claim, Figure, Published
from wsnlab.studies._study import AlgorithmTable, BudgetTable, ScenarioTable, Study
from wsnlab.studies._suite import Suite
from wsnlab.studies._tune_table import TuneTable

INTRODUCTION = """
A study is a TOML file. Lengths are metres, paths are relative to the file, and keys may be in any
letter case. An unknown key is an error, and so is one that no scenario uses. A path that starts
with `bundled:`, such as `"bundled:sites/gallery.csv"`, names a file of the bundled studies.
"""
PROBLEM = """
The table `[problem]` takes the keys below, and those that its [kind](problems.md) adds. They can
all be swept. [The deployment model](deployment.md) says how they work together.
"""
# The groups of keys that several kinds share, and the further tables, under their headings.
SHARED_KEYS = {
    "The kind": Keys,
    "The field": SiteKeys,
    "Coverage": CoverageKeys,
    "Ground, walls and places to stand": GridKeys,
    "Links": NetworkKeys,
    "Money": MoneyKeys,
    "Objectives": GoalKeys,
    "Reading files": ReadingKeys,
}
TABLES = {
    "Types of sensor": SensorTypeKeys,
    "Circles": Circle,
    "Radio": RadioKeys,
    "Energy": Energy,
    "Settings for one file": _FileTable,
    "The budget": BudgetTable,
    "Algorithms": AlgorithmTable,
    "Scenarios": ScenarioTable,
    "Tuning": TuneTable,
    "A suite": Suite,
    "A paper's results": Published,
    "Published figures": Figure,
    "Published claims": Claim,
}


def text() -> str:
    parts = [INTRODUCTION, "## The top level", keys_table(Study), "## The problem", PROBLEM]
    for heading, model in SHARED_KEYS.items():
        parts += [f"### {heading}", _kinds_that_take(model), keys_table(model)]
    for heading, model in TABLES.items():
        parts += [f"## {heading}", as_markdown(model.__doc__), keys_table(model)]
    return page("The study file", *parts)


def _kinds_that_take(model: type[BaseModel]) -> str:
    names = [f"`{name}`" for name, kind in KINDS.items() if issubclass(kind.table, model)]
    if len(names) == len(KINDS):
        return "Every built-in kind takes these keys."
    return f"These keys are for {', '.join(names[:-1])} and {names[-1]}."
