"""The study file's schema. docs/study-file.md describes each key."""

import os
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, PrivateAttr, ValidationError

from wsnlab.problems import ProblemTable
from wsnlab.schema import Count, File, Label, Positive, Table, Whole, listed
from wsnlab.studies._published import Published
from wsnlab.studies._source import Source


class BudgetTable(Table):
    """`patience` is in the same unit as the budget."""

    evaluations: Count | None = None
    iterations: Count | None = None
    patience: Count | None = None


class AlgorithmTable(Table):
    """Every other key is one of the algorithm's parameters."""

    model_config = ConfigDict(extra="allow")
    name: str
    label: Label | None = None


class ScenarioTable(Table):
    """Every other key overrides one of the problem or the budget."""

    model_config = ConfigDict(extra="allow")
    name: Label


class TuneTable(Table):
    """Every other key is an algorithm's label, with a table of ranges."""

    model_config = ConfigDict(extra="allow")
    trials: Annotated[Count, Field(le=100_000)] = 60
    runs: Annotated[Count, Field(le=10_000)] = 20


class Study(Table):
    """What to compare, on what, and for how long.

    Load one with `Study.load`, or pass the file's keys as arguments, with dicts for its tables.
    Paths are then relative to the current folder. Bad input raises `InputError`.
    """

    name: Label = "study"
    description: str = ""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    runs: Count = 30
    time_limit: Annotated[Positive, Field(le=1e7)] = 600.0
    coverage: Annotated[Positive, Field(le=1)] | None = None
    plugins: Annotated[tuple[File, ...], BeforeValidator(listed)] = ()
    problem: ProblemTable
    budget: BudgetTable = BudgetTable()
    algorithm: Annotated[tuple[AlgorithmTable, ...], BeforeValidator(listed)] = ()
    sweep: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default={})
    scenario: Annotated[tuple[ScenarioTable, ...], BeforeValidator(listed)] = ()
    tune: TuneTable = TuneTable()
    published: Published | None = None

    _source: Source = PrivateAttr()

    def __init__(self, source: Source | None = None, /, **keys: Any) -> None:
        source = source or Source(Path.cwd())
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise source.explain(error) from None
        self._source = source

    @classmethod
    def load(cls, study: str | os.PathLike[str]) -> Self:
        """Read a study file, or the bundled study of that name."""
        source = Source.find(study)
        keys = source.parse()
        named = any(key.lower() == "name" for key in keys)
        return cls(source, **keys, **({} if named else {"name": Path(source.name).stem}))

    def replace(self, **keys: Any) -> Self:
        """A copy with other values for some of the top-level keys."""
        return type(self)(self._source.without(keys), **self.to_dict() | keys)

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as they would stand in a file."""
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def source_of(study: Study) -> Source:
    """A function, since every member of `Study` is public."""
    return study._source


StudyLike = Study | str | os.PathLike[str]


def loaded(study: StudyLike, **overrides: float | None) -> Study:
    """The study, with those of the top-level keys that are not None."""
    study = study if isinstance(study, Study) else Study.load(study)
    given = {key: value for key, value in overrides.items() if value is not None}
    return study.replace(**given) if given else study
