"""The *parts* of a scenario: the user's plug-ins that its problem runs.

They are either a *kind*, which is a whole problem written as a class, or else measures, constraints
and models of sensing and propagation for a built-in problem.
"""

import functools
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from wsnlab._errors import PluginError
from wsnlab.coverage import MeasureFunction, OwnLoss, OwnModel
from wsnlab.plugins import Plugin, describe, fingerprint, neighbour_binder, pack, unpack
from wsnlab.problems._own_functions import UserConstraint, UserMeasure, UserModel, UserPropagation
from wsnlab.problems._own_kinds.files import InputFile
from wsnlab.problems._own_kinds.registration import UserKind


@dataclass(frozen=True)
class Outline:
    """What a study and its report must know of a user's kind, as its first run's instance showed.

    Attributes:
        binary: All its variables are.
        constrained, plotted: It has the method `constraints`, or `plot`.
        measures: The names of its measures.
        file_keys: The keys that name files.
    """

    dimension: int
    binary: bool
    constrained: bool
    plotted: bool
    measures: Sequence[str]
    file_keys: Sequence[str]


@dataclass(frozen=True, eq=False)
class Parts:
    """A scenario's plug-ins, and what is known of them.

    A stored study keeps their `record` and no code, which is enough to report on it.

    Attributes:
        fingerprints: A hash of each one's code, by role and name. They go into each trial's key.
        better: Which way is better, for each measure and for a kind's score.
        sketch: Samples of a sensing model, from which maps are drawn without its code.
        code: The plug-ins, as they are or packed.
        files: What a kind reads, by its key and the path that the key gives.
        load: Tells this reading of the plug-ins from any other, whose data may have differed.
    """

    fingerprints: Mapping[str, str] = field(default_factory=dict)
    better: Mapping[str, str] = field(default_factory=dict)
    sketch: Mapping[str, Any] | None = None
    outline: Outline | None = None
    code: tuple[Plugin | bytes, ...] = ()
    files: Mapping[tuple[str, str], InputFile] = field(default_factory=dict)
    load: str = ""

    @classmethod
    def of(cls, plugins: Sequence[Plugin]) -> Self:
        return cls(
            fingerprints={f"{p.role} '{p.name}'": _fingerprint(p) for p in plugins},
            better={p.name: p.better for p in plugins if isinstance(p, UserMeasure | UserKind)},
            # Copies, so that nothing compiled or packed for an earlier load is found again.
            code=tuple(replace(plugin) for plugin in plugins),
            load=uuid.uuid4().hex if plugins else "",
        )

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """The parts as a store has them, with no code."""
        outline = Outline(**record["outline"]) if "outline" in record else None
        return cls(**{**record, "outline": outline})

    def __bool__(self) -> bool:
        return bool(self.fingerprints)

    @property
    def record(self) -> dict[str, Any]:
        """Plain data, for the store."""
        record = {"fingerprints": self.fingerprints, "better": self.better, "sketch": self.sketch}
        if self.outline:
            record["outline"] = asdict(self.outline)
        return record

    @property
    def plugins(self) -> list[Plugin]:
        """The plug-ins, unpacked. Raises `PluginError` if one cannot be loaded here."""
        return [_unpacked(code) for code in self.code]

    @functools.cached_property
    def measure_functions(self) -> dict[str, MeasureFunction]:
        return {p.name: _function(p) for p in self.plugins if isinstance(p, UserMeasure)}

    @functools.cached_property
    def constraints(self) -> list[MeasureFunction]:
        return [_function(p) for p in self.plugins if isinstance(p, UserConstraint)]

    @functools.cached_property
    def model(self) -> OwnModel | None:
        for plugin in self.plugins:
            if isinstance(plugin, UserModel):
                return _model(plugin)
        return OwnModel.from_sketch(self.sketch) if self.sketch else None

    @functools.cached_property
    def losses(self) -> dict[str, OwnLoss]:
        """The models of propagation, by their names."""
        return {p.name: _loss(p) for p in self.plugins if isinstance(p, UserPropagation)}

    def sketched(self, radii: Sequence[float]) -> Self:
        """With samples of the model at a scenario's radii. Raises `PluginError` for a bad model."""
        if not self.model:
            return self
        if (sketch := self.model.sketch(radii)) != self.model.sketch(radii):
            raise PluginError(f"{self.model.title} gives other values each time that it is called.")
        return replace(self, sketch=sketch)

    def packed(self) -> Self:
        """A copy for a worker. Raises `InputError` for code that cannot travel."""
        return replace(self, code=tuple(map(_packed, self.code)), sketch=None)


def _fingerprint(plugin: Plugin) -> str:
    """A plug-in's fingerprint, with its decorator's arguments, which may be set elsewhere."""
    if isinstance(plugin, UserModel):
        return f"{fingerprint(plugin)} {plugin.reach}"
    if isinstance(plugin, UserKind):
        return f"{fingerprint(plugin)} {plugin.better}"
    return fingerprint(plugin)


@functools.lru_cache(maxsize=64)
def _packed(code: Plugin | bytes) -> bytes:
    return code if isinstance(code, bytes) else pack(code)


# Scenarios share the results of these four, and with them what was compiled or tabulated.
@functools.lru_cache(maxsize=64)
def _unpacked(code: Plugin | bytes) -> Plugin:
    try:
        return unpack(code) if isinstance(code, bytes) else code
    except Exception as error:
        cause = f"A plug-in of the problem could not be loaded here: {describe(error)}"
        raise PluginError(cause) from error


@functools.lru_cache(maxsize=64)
def _function(plugin: Plugin) -> MeasureFunction:
    return MeasureFunction(plugin.title, neighbour_binder(plugin)(plugin.function))


@functools.lru_cache(maxsize=64)
def _model(plugin: UserModel) -> OwnModel:
    return OwnModel(plugin.title, neighbour_binder(plugin)(plugin.function), plugin.reach)


@functools.lru_cache(maxsize=64)
def _loss(plugin: UserPropagation) -> OwnLoss:
    return OwnLoss(plugin.title, neighbour_binder(plugin)(plugin.function))
