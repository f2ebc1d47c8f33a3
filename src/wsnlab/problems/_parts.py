"""The users' measures and sensing model that one scenario runs on."""

import functools
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from wsnlab._errors import PluginError
from wsnlab.coverage import MeasureFunction, OwnModel
from wsnlab.plugins import Plugin, bound_to_neighbours, describe, fingerprint, pack, unpack
from wsnlab.problems._own import UserMeasure, UserModel


@dataclass(frozen=True, eq=False)
class Parts:
    """A stored plan has the `record` alone, which is enough to report on it.

    Attributes:
        fingerprints: By role and name. They go into each trial's key.
        better: Each measure's direction.
        sketch: Samples of the model, from which maps are drawn without its code.
        code: The plug-ins, as they are or packed.
        load: Tells this reading of them from any other, whose data files may have differed.
    """

    fingerprints: Mapping[str, str] = field(default_factory=dict)
    better: Mapping[str, str] = field(default_factory=dict)
    sketch: Mapping[str, Any] | None = None
    code: tuple[Plugin | bytes, ...] = ()
    load: str = ""

    @classmethod
    def of(cls, plugins: Sequence[Plugin]) -> Self:
        return cls(
            # A model's table depends on its reach, which may be given outside its source.
            {
                f"{p.role} '{p.name}'": fingerprint(p) + f" {getattr(p, 'reach', '')}".rstrip()
                for p in plugins
            },
            {p.name: p.better for p in plugins if isinstance(p, UserMeasure)},
            # Copies, so that nothing compiled or packed for an earlier load is found again.
            code=tuple(replace(plugin) for plugin in plugins),
            load=uuid.uuid4().hex if plugins else "",
        )

    def __bool__(self) -> bool:
        return bool(self.fingerprints)

    @property
    def record(self) -> dict[str, Any]:
        """Plain data, and the arguments that make the stored form."""
        return {"fingerprints": self.fingerprints, "better": self.better, "sketch": self.sketch}

    @functools.cached_property
    def measure_functions(self) -> dict[str, MeasureFunction]:
        return {
            name: part
            for name, part in map(_opened, self.code)
            if isinstance(part, MeasureFunction)
        }

    @functools.cached_property
    def model(self) -> OwnModel | None:
        for _, part in map(_opened, self.code):
            if isinstance(part, OwnModel):
                return part
        return OwnModel.from_sketch(self.sketch) if self.sketch else None

    def sketched(self, radii: Sequence[float]) -> Self:
        """With samples of the model at a scenario's radii. Raises `PluginError` for a bad model."""
        if not self.model:
            return self
        if (sketch := self.model.sketch(radii)) != self.model.sketch(radii):
            raise PluginError(f"{self.model.title} gives other values each time that it is called.")
        return replace(self, sketch=sketch)

    def packed(self) -> Self:
        """For a worker. Raises `InputError` for code that cannot travel."""
        return replace(self, code=tuple(map(_packed, self.code)), sketch=None)


@functools.lru_cache(maxsize=64)
def _packed(code: Plugin | bytes) -> bytes:
    return code if isinstance(code, bytes) else pack(code)


@functools.lru_cache(maxsize=64)
def _opened(code: Plugin | bytes) -> tuple[str, MeasureFunction | OwnModel]:
    """Scenarios share the result, and with it what was compiled or tabulated."""
    try:
        plugin = unpack(code) if isinstance(code, bytes) else code
    except Exception as error:
        cause = f"A measure or sensing model could not be loaded here: {describe(error)}"
        raise PluginError(cause) from error
    function = bound_to_neighbours(plugin)
    if isinstance(plugin, UserModel):
        return plugin.name, OwnModel(plugin.title, function, plugin.reach)
    return plugin.name, MeasureFunction(plugin.title, function)
