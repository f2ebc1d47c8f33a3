"""The study file's schema. docs/reference/study-file.md describes each key."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationError,
)

from wsnlab._errors import InputError
from wsnlab._limits import MAX_TRIALS
from wsnlab.problems import OwnKeys, ProblemTable, provisional_table
from wsnlab.schema import Count, File, Label, Positive, Share, Table, Whole, folded, listed
from wsnlab.studies._published import Published
from wsnlab.studies._source import Source
from wsnlab.studies._suite import Suite
from wsnlab.studies._tune_table import TuneTable


class BudgetTable(Table):
    """The table `[budget]` says how long each search may go on. The first limit to run out ends it.

    Trials under `seconds` do not repeat, since they depend on the machine, its load and the number
    of workers. They are stored and reused, but not checked by replay. Compiling wsnlab's own code
    is not counted. The clock is read before each evaluation in plain Python, and about every 0.2 ms
    in compiled code. A warning names an algorithm that overran by a tenth. With `seconds` alone,
    `problem.budget` is 10^15, so `sparrow`, which takes a step's size from it, departs from its
    paper.
    """

    evaluations: Count | None = None
    """How many solutions an algorithm may score. A move of one sensor counts as one."""
    iterations: Count | None = None
    """A number of iterations in place of `evaluations`, to follow a paper. Each algorithm declares
    what an iteration costs, so their budgets then differ, and the report warns of it.
    """
    seconds: Positive | None = None
    """The time that a search may take, alone or beside either count. Its best solution so far is
    the result. It must be under the study's `time_limit`.
    """
    patience: Count | None = None
    """Stop after this many iterations without a new best, or after this many evaluations if the
    budget has no `iterations`.
    """


class AlgorithmTable(Table):
    """Each `[[algorithm]]` enters one algorithm. Any further key sets one of its parameters.

    Parameters may differ between scenarios, as in `per_scenario = { "few, static=0" = { population
    = 6 } }`. Only a table has that meaning, so a plug-in may still have a parameter of that name.
    """

    model_config = ConfigDict(extra="allow")
    name: str
    """The name of a built-in algorithm or of a plug-in's."""
    label: Label | None = None
    """What the results call it. By default this is the name."""

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that the table gives to the algorithm's parameters, as they were written."""
        given = self.model_extra or {}
        return {key: value for key, value in given.items() if not _is_per_scenario(key, value)}

    @property
    def per_scenario(self) -> dict[str, Any]:
        """Under the names of some scenarios, a table of the parameters that differ there."""
        given = self.model_extra or {}
        return next((value for key, value in given.items() if _is_per_scenario(key, value)), {})


def _is_per_scenario(key: str, value: Any) -> bool:
    return folded(key) == "per_scenario" and isinstance(value, dict)


class ScenarioTable(Table):
    """Each `[[scenario]]` is one setting. Its other keys override the problem's or the budget's.

    With a `[sweep]` too, each scenario is swept. With neither, there is one scenario, called
    "default". `kind` may vary between kinds that have the same score, such as `area` and `terrain`,
    or between kinds of your own that agree on which way is better. In a suite it may vary freely.
    """

    model_config = ConfigDict(extra="allow")
    name: Label
    """What the results call the scenario."""


def _names_as_tables(algorithms: Any) -> Any:
    """The list of algorithms, with each bare name turned into a table with that name."""
    algorithms = listed(algorithms)
    if not isinstance(algorithms, list | tuple):
        return algorithms
    if any(map(callable, algorithms)):
        raise ValueError("takes names, not functions: use the one that @wsnlab.algorithm was given")
    return [{"name": one} if isinstance(one, str) else one for one in algorithms]


def _flattened(sweep: Any) -> Any:
    """The sweep, with its nested tables turned back into dotted keys.

    TOML reads `abc.limit = [...]`, without quotes, as a table in a table.
    """
    if not isinstance(sweep, dict):
        return sweep
    flat: dict[str, Any] = {}
    for key, value in sweep.items():
        if isinstance(value, dict) and value and key not in ProblemTable.model_fields:
            flat |= {f"{key}.{inner}": values for inner, values in _flattened(value).items()}
        else:
            flat[key] = value
    return flat


def _plain(value: Any) -> Any:
    """A value with its NumPy arrays, NumPy numbers and ranges as a file would give them."""
    if isinstance(value, Mapping):
        return {key: _plain(one) for key, one in value.items()}
    if type(value) in (list, tuple) or (isinstance(value, range) and len(value) <= MAX_TRIALS):
        return [_plain(one) for one in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _tile_address(address: str) -> str:
    has_numbers = all(part in address for part in ("{z}", "{x}", "{y}"))
    if not (address.startswith(("http://", "https://")) and has_numbers):
        raise ValueError('must be a web address of tiles, such as "https://host/{z}/{x}/{y}.png"')
    return address


class Study(Table):
    """What to compare, on what, and for how long.

    Load one with `Study.load`, or pass the file's keys as arguments, with dicts for its tables.
    Paths are then relative to the current folder. Bad input raises `InputError`.
    docs/reference/study-file.md describes the keys, which are its attributes.

    >>> study = wsnlab.Study(
    ...     runs=10,
    ...     problem={"width": 50, "height": 50, "mobile": 40, "radius": 5},
    ...     budget={"evaluations": 500},
    ...     algorithm=["abc", "pso", {"name": "ga", "crossover": "parsing"}],
    ... )
    """

    name: Label = "study"
    """The name of the results folder and of the MLflow experiment. In a file, it defaults to the
    file's stem.
    """
    description: str = ""
    """One line about the study."""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    """The number that decides every instance and every random draw."""
    runs: Count = 30
    """The number of instances of each scenario. Every algorithm meets the same ones."""
    time_limit: Annotated[Positive, Field(le=1e7)] = 600.0
    """The seconds after which a trial of `run` or `tune` fails. `place` has a time limit of its
    own.
    """
    coverage: Share | None = None
    """For `place`: find the fewest or the cheapest sensors that cover this share."""
    base_map: Annotated[str, AfterValidator(_tile_address)] | None = None
    """For `place` and `audit`: the address of the map tiles that placement.html offers first, with
    `{z}`, `{x}` and `{y}` in it.
    """
    plugins: Annotated[tuple[File, ...], BeforeValidator(listed)] = ()
    """Python files that register your algorithms, kinds, measures, constraints or models."""
    problem: Annotated[ProblemTable | OwnKeys, BeforeValidator(provisional_table)]
    """The table that says what is to be solved."""
    budget: BudgetTable = BudgetTable()
    """The table that says how long each search may go on."""
    algorithm: Annotated[tuple[AlgorithmTable, ...], BeforeValidator(_names_as_tables)] = ()
    """A table for each algorithm. A bare name stands for a table, as in `algorithm = ["abc",
    "pso"]`.
    """
    sweep: Annotated[
        dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]], BeforeValidator(_flattened)
    ] = Field(default={})
    """A list of values for each of some keys of the problem or the budget. Each combination is a
    scenario. A key may also be an algorithm's parameter, as in `"abc.limit" = [10, 100]`.
    """
    scenario: Annotated[tuple[ScenarioTable, ...], BeforeValidator(listed)] = ()
    """A table for each named set of keys that change together."""
    tune: TuneTable = TuneTable()
    """The table that says how `wsnlab tune` searches."""
    published: Published | None = None
    """The table of a paper's figures and claims, which the report checks."""
    suite: Suite | None = None
    """The table that makes the study a benchmark with a version and a ranking."""

    _source: Source = PrivateAttr()

    def __init__(self, source: Source | None = None, /, **keys: Any) -> None:
        source = source or Source(Path.cwd())
        try:
            super().__init__(**_plain(keys))
        except ValidationError as error:
            raise source.explain(error) from None
        self._source = source

    @classmethod
    def load(cls, study: str | os.PathLike[str]) -> Self:
        """Read a study file, or the bundled study of that name.

        >>> wsnlab.Study.load("ozturk-2011").problem.radius
        7.0
        """
        source = Source.find(study)
        keys = source.parse()
        if not any(key.lower() == "name" for key in keys):
            keys["name"] = Path(source.name).stem
        return cls(source, **keys)

    def replace(self, **keys: Any) -> Self:
        """A copy with other values for some of the top-level keys.

        >>> study.replace(runs=50).runs
        50
        """
        return type(self)(self._source.without(keys), **self.to_dict() | keys)

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as they would stand in a file.

        >>> study.to_dict()["budget"]
        {'evaluations': 500}
        """
        return self.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def source_of(study: Study) -> Source:
    """Where a study came from. This is a function, since every member of `Study` is public."""
    return study._source


StudyLike = Study | Mapping[str, Any] | str | os.PathLike[str]


def loaded(study: StudyLike, **overrides: float | None) -> Study:
    """A `Study` from any `StudyLike`, with the `overrides` that are not None as its keys."""
    if isinstance(study, Mapping):
        study = Study(**{str(key): value for key, value in study.items()})
    elif isinstance(study, str | os.PathLike):
        study = Study.load(study)
    elif not isinstance(study, Study):
        raise InputError(
            f"A study is a file, a name, a dict or a Study, not {type(study).__name__}."
        )
    given = {key: value for key, value in overrides.items() if value is not None}
    return study.replace(**given) if given else study
