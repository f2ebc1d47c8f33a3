"""`plugins` and `[[algorithm]]`: who takes part in a study."""

import inspect
from collections.abc import Mapping
from typing import Any

from wsnlab._errors import InputError, suggestion
from wsnlab.algorithms import Algorithm, Value, find, fingerprint, load_plugin, names
from wsnlab.studies._model import SettingError, folded
from wsnlab.studies._plan import Entrant
from wsnlab.studies._study import Study


def entrants_of(study: Study) -> list[Entrant]:
    """The study's algorithms, with its plug-ins loaded and every parameter checked."""
    _load_plugins(study)
    entrants: dict[str, Entrant] = {}
    for index, table in enumerate(study.algorithm):
        try:
            algorithm = _algorithm_for(table.name, study.problem.kind)
            values = _values(algorithm, table.model_extra or {})
            if (label := table.label or algorithm.name) in entrants:
                raise SettingError(f"'{label}' is used twice. Give each its own label", "label")
        except SettingError as error:
            raise study._source.error(("algorithm", index, *error.key), error) from None
        code = fingerprint(algorithm)
        entrants[label] = Entrant(label, algorithm.name, values, code, algorithm.geometric)
    return list(entrants.values())


def _load_plugins(study: Study) -> None:
    owners: dict[str, tuple[str, str]] = {}
    for name in study.plugins:
        if not (path := study._source.folder / name).is_file():
            raise study._source.error(("plugins",), f"there is no file {path}")
        for algorithm in load_plugin(path):
            # Each plug-in loads its neighbours for itself, and one of those may register.
            code = getattr(inspect.unwrap(algorithm.source), "__code__", None)
            home = code.co_filename if code else name
            owner, first_home = owners.setdefault(algorithm.name, (name, home))
            if first_home != home:
                cause = f"both {owner} and {name} register '{algorithm.name}'"
                raise study._source.error(("plugins",), cause)


def _algorithm_for(name: str, kind: str) -> Algorithm:
    try:
        algorithm = find(name if name in names() else folded(name))
    except InputError as error:
        raise SettingError(str(error), "name") from None
    if kind == "targets" and kind not in algorithm.kinds:
        cause = "needs the sensors' positions, but on targets a candidate is an order of targets"
        raise SettingError(f"'{name}' {cause}. Use a general optimiser, such as abc", "name")
    if kind not in algorithm.kinds:
        raise SettingError(f"'{name}' solves the targets problem alone, not {kind}", "name")
    return algorithm


def parameter_named(algorithm: Algorithm, key: str) -> str:
    """The declared name that a key means. Raises `SettingError`."""
    if (name := key if key in algorithm.parameters else folded(key)) not in algorithm.parameters:
        hint = suggestion(key, algorithm.parameters)
        raise SettingError(f"{algorithm.name} has no such parameter. {hint}", key)
    return name


def _values(algorithm: Algorithm, given: Mapping[str, Any]) -> dict[str, Value]:
    values = algorithm.defaults
    for key, value in given.items():
        name = parameter_named(algorithm, key)
        try:
            values[name] = algorithm.parameters[name].checked(value)
        except ValueError as error:
            raise SettingError(str(error), key) from None
    return values
