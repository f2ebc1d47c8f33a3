"""The adapter that makes a problem which a user has written as a class into a `Kind`.

`Kind` is the interface through which studies and reports work with any family of problems. It
documents the methods that `OwnKind` overrides. The user's class is the one plug-in in `parts`, and
the further `keys` of the study's `[problem]` table are its arguments. Its `Outline` records what
one instance showed of it, such as its size and its measures, for use without its code.
"""

import copy
import inspect
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import ConfigDict, model_validator
from pydantic_core import PydanticSerializationError, to_jsonable_python

from wsnlab._errors import suggestion
from wsnlab.plugins import Plugin, seeded_globals
from wsnlab.problems._capabilities.bounded import Bounded
from wsnlab.problems._capabilities.plotted import Plotted
from wsnlab.problems._goals import GoalKeys
from wsnlab.problems._kind import Seeds
from wsnlab.problems._measure import Measure
from wsnlab.problems._own_kinds.arguments import arguments_of, checked_values, with_each_path
from wsnlab.problems._own_kinds.files import InputFile
from wsnlab.problems._own_kinds.instance import Goal, OwnInstance
from wsnlab.problems._own_kinds.methods import OWN_SCORE
from wsnlab.problems._own_kinds.registration import UserKind, find_kind
from wsnlab.problems._own_kinds.samples import binary_sample, mixed_sample, warm_up_sample
from wsnlab.problems._parts import Outline, Parts
from wsnlab.schema import SettingError, folded
from wsnlab.search import Binary, Bound, Instance, first_candidate
from wsnlab.sites import Site

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class OwnKeys(GoalKeys):
    """Every other key is an argument of the user's class, and is checked once that is loaded."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="after")
    def _only_what_a_study_file_can_hold(self) -> Self:
        """The store and the report write the keys down, so that the study can be repeated."""
        for key, value in self.arguments.items():
            if value is None:
                raise SettingError("cannot be None. For the default, leave the key out", key)
            try:
                to_jsonable_python(value)
            except PydanticSerializationError:
                cause = f"must be numbers, text, lists or tables, not a {type(value).__name__}"
                raise SettingError(f"{cause}. Data can go in a file", key) from None
        return self

    @property
    def arguments(self) -> dict[str, Any]:
        """The keys that are for the class."""
        return self.model_extra or {}


class OwnKind(Bounded[OwnKeys], Plotted[OwnKeys]):
    """One setting of any user's kind. A stored study lacks the class, and has its `Outline`."""

    name = "a kind of your own"
    table = OwnKeys
    encoded_as = "the values of its variables"

    def __init__(self, keys: OwnKeys, site: Site, parts: Parts | None = None) -> None:
        super().__init__(keys, site, parts)
        self.name = keys.kind
        self.measures = (_measure("score", self.parts.better[keys.kind]),)
        self.further = tuple(_measure(name, self._better(name)) for name in self._measure_names)

    # The keys

    @classmethod
    def check(cls, keys: OwnKeys) -> None:
        checked_values(find_kind(keys.kind), keys.arguments)
        keys.check_goal()
        if keys.constraints:
            cause = "is for the built-in kinds. Give your class a method constraints instead"
            raise SettingError(cause, "constraints")

    @classmethod
    def used_keys(cls, keys: OwnKeys) -> set[str]:
        return super().used_keys(keys) | arguments_of(find_kind(keys.kind)).keys()

    @classmethod
    def deciding(cls, keys: OwnKeys, key: str) -> str:
        kind = find_kind(keys.kind)
        hint = suggestion(key, arguments_of(kind))
        if key == folded(next(iter(inspect.signature(kind.function).parameters))):
            hint = "The first argument of its class gets the generator, so put `rng` before it."
        return f"{super().deciding(keys, key)}. {hint}"

    @classmethod
    def plugins(cls, keys: OwnKeys) -> list[Plugin]:
        return [find_kind(keys.kind)]

    @classmethod
    def files_named(cls, keys: OwnKeys) -> list[tuple[str, PurePath]]:
        """Each path among the class's arguments, with its key."""
        kind = find_kind(keys.kind)
        values, found = checked_values(kind, keys.arguments), list[tuple[str, PurePath]]()
        for key, argument in arguments_of(kind).items():
            paths: list[PurePath] = []
            with_each_path(values[argument.name], paths.append)
            found += [(key, path) for path in paths]
        return found

    @property
    def file_keys(self) -> Collection[str]:
        return self._outline.file_keys

    @property
    def inputs(self) -> list[Any]:
        """The fingerprint covers the defaults. A file counts by its type and its contents."""
        files = {
            name: self._with_files(name, lambda file: (file.path.suffix, file.digest))
            for name in self._class.values
            if folded(name) in self.file_keys
        }
        plain_keys = {folded(name) for name in self._class.values.keys() - files.keys()}
        plain = self.keys.model_dump(mode="json", include=plain_keys)
        ranges = list((self.keys.pareto or {}).items())
        return [self.name, self.parts.fingerprints, plain, files, self.keys.objective, ranges]

    @classmethod
    def prepared(cls, keys: OwnKeys, site: Site, parts: Parts, seeds: Seeds) -> Parts:
        """A setting's parts, with its values bound to the class, and with its `Outline`.

        It builds one run's instance, and tries its methods. Raises `SettingError` or `PluginError`.
        """
        (kind,) = parts.plugins
        assert isinstance(kind, UserKind)
        bound = replace(kind, values=checked_values(kind, keys.arguments), load=parts.load)
        parts = replace(parts, code=(bound,))
        return replace(parts, outline=cls(keys, site, parts)._outlined(seeds))

    def _outlined(self, seeds: Seeds) -> Outline:
        instance = self._instance(seeds, Goal())
        with seeded_globals(0):
            measures = list(instance.assess(_any_placement(instance)).measures)
        for name in self.objective.keys() - {*measures, OWN_SCORE}:
            hint = suggestion(name, [*measures, OWN_SCORE])
            raise SettingError(f"{self.name} has no measure '{name}'. {hint}", self.keys.goal)
        annotated = {key for key, one in arguments_of(self._class).items() if one.names_files}
        return Outline(
            dimension=instance.scene.dimension,
            binary=all(isinstance(v, Binary) for v in instance.scene.variables.values()),
            constrained=instance.object.has("constraints"),
            plotted=instance.object.has("plot"),
            measures=measures,
            file_keys=sorted(annotated | {key for key, _ in self.parts.files}),
        )

    # The instances

    def instance(self, seeds: Seeds) -> OwnInstance:
        return self._instance(seeds, Goal(self.objective, self.tradeoff, self._outline.measures))

    @property
    def dimension(self) -> int:
        return self._outline.dimension

    def try_parts(self, seeds: Seeds) -> None:
        """Try the plot. `prepared` has tried the other methods."""
        if self._outline.plotted:
            from matplotlib.figure import Figure

            instance = self.instance(seeds)
            self.plot(instance, _any_placement(instance), Figure().add_subplot())

    @classmethod
    def sample(cls, seed: int = 0) -> Instance:
        return mixed_sample(seed)

    @classmethod
    def sample_for(cls, needs: str | None, seed: int = 0) -> Instance:
        return binary_sample(seed) if needs == "bits" else mixed_sample(seed)

    def warm_up_instance(self) -> Instance:
        return warm_up_sample(self._outline.binary, bool(self.tradeoff))

    @classmethod
    def refusal(cls, needs: str | None) -> str | None:
        return None if needs == "bits" else super().refusal(needs)

    def refusal_here(self, needs: str | None) -> str | None:
        if needs == "bits" and not self._outline.binary:
            return f"needs all variables to be binary, and those of {self.name} are not"
        return None

    # The scores

    @classmethod
    def score_measure(cls, keys: OwnKeys) -> Measure:
        return _measure("score", find_kind(keys.kind).better)

    @property
    def constrained(self) -> bool:
        return self._outline.constrained

    @property
    def recorded(self) -> tuple[Measure, ...]:
        return self.further

    def measured(self, seeds: Seeds, placement: np.ndarray, score: float) -> dict[str, float]:
        """A trial stores all its measures."""
        return {}

    def bound(self, instance: OwnInstance) -> Bound:
        """The class's bound is on its own score, and so none on an objective."""
        if self.objective:
            return Bound(np.nan)
        with seeded_globals(0):
            return Bound(instance.object.bound())

    # The pictures

    @property
    def why_no_plot(self) -> str | None:
        if not self._outline.plotted:
            return ""
        if not self.parts.code:
            return (
                "The kind's own plot needs its code, which a results folder lacks. Running the "
                "study again draws it, and computes no stored trial again."
            )
        return None

    def plot(self, instance: OwnInstance, placement: np.ndarray, axes: "Axes") -> None:
        with seeded_globals(0):
            instance.object.plot(axes, instance.solution(placement))

    @property
    def _class(self) -> UserKind:
        (kind,) = self.parts.plugins
        assert isinstance(kind, UserKind)
        return kind

    @property
    def _outline(self) -> Outline:
        assert self.parts.outline
        return self.parts.outline

    @property
    def _measure_names(self) -> Collection[str]:
        return self.parts.outline.measures if self.parts.outline else ()

    def _instance(self, seeds: Seeds, goal: Goal) -> OwnInstance:
        kind = self._class
        values = {name: self._with_files(name, InputFile.on_this_machine) for name in kind.values}
        return OwnInstance(kind, values, seeds("instance"), goal)

    def _with_files(self, name: str, replacement: Callable[[InputFile], Any]) -> Any:
        """An argument's value with each path replaced. It is a copy, which the class may change."""
        value, files = copy.deepcopy(self._class.values[name]), self.parts.files
        return with_each_path(value, lambda path: replacement(files[folded(name), str(path)]))

    def _better(self, measure: str) -> str:
        """A class does not say which way a measure is better, but a weight or a range does."""
        return "lower" if self.objective.get(measure, 0) < 0 else "higher"


def _measure(name: str, better: Any) -> Measure:
    """A user's numbers may be of any size, so they are written to six significant digits."""
    return Measure(name, name, better, decimals=None, phrase=f"{name} {{:z.6g}}")


def _any_placement(instance: Instance) -> np.ndarray:
    return instance.placement(first_candidate(0, instance.scene.upper))
