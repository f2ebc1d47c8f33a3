"""`plugins`: the files that hold a study's own algorithms, kinds and parts of a problem."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from wsnlab._errors import InputError
from wsnlab.algorithms import Algorithm, is_builtin
from wsnlab.plugins import check_plugin_file, load_plugin
from wsnlab.schema import folded
from wsnlab.studies._study import Study, source_of

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def load_plugins(study: Study, entering: Files = ()) -> Study:
    """Run each plug-in file afresh, and return the study with the `entering` files added.

    Those are relative to the current folder. Their algorithms join the study at their defaults,
    unless it has them under their own names already. Raises `InputError`.
    """
    source = source_of(study)
    files = _files(study, entering)
    # For each role and name: the file that first registered it, and the file that defines it.
    owners: dict[tuple[str, str], tuple[str, str]] = {}
    entered: dict[str, str] = {}  # each entering algorithm, and its file
    for name, enters in files.items():
        if not (path := source.path_of(name)).is_file():
            raise source.error(("plugins",), f"there is no file {path}")
        plugins = [plugin for plugin in load_plugin(path) if not plugin.builtin]
        for plugin in plugins:
            # Each plug-in loads its neighbours for itself, and one of those may register.
            home = plugin.code.co_filename if plugin.code else name
            owner, first_home = owners.setdefault((plugin.role, plugin.name), (name, home))
            if first_home != home:
                cause = f"both {owner} and {name} register '{plugin.name}'"
                raise source.error(("plugins",), cause)
        if enters and not plugins:
            raise InputError(
                f'{path} registers nothing. Put @wsnlab.algorithm("NAME") on a function.'
            )
        if enters:
            entered |= {plugin.name: name for plugin in plugins if isinstance(plugin, Algorithm)}
    if not any(files.values()):
        return study
    keys = study.to_dict()
    present = {(folded(t.name), folded(t.label or t.name)) for t in study.algorithm}
    labels = {name: _label(study, name) for name in entered}
    new = [
        {"name": name} | ({"label": label} if label != name else {})
        for name, label in labels.items()
        if (folded(name), folded(label)) not in present
    ]
    numbered = enumerate(new, len(study.algorithm))
    source = replace(source, entered=tuple((at, entered[table["name"]]) for at, table in numbered))
    return Study(
        source, **keys | {"plugins": [*files], "algorithm": keys.get("algorithm", []) + new}
    )


def _label(study: Study, name: str) -> str:
    """The label under which an entering algorithm joins the study.

    In a suite, a plug-in with a built-in's name takes part beside that.
    """
    return f"{name} (plug-in)" if study.suite and is_builtin(name) else name


def _files(study: Study, entering: Files) -> dict[str, bool]:
    """Each file, as the study would name it, and whether it is entering."""
    folder = source_of(study).folder.resolve()
    files = dict.fromkeys(study.plugins, False)
    for given in [entering] if isinstance(entering, str | os.PathLike) else entering:
        check_plugin_file(given)
        path = Path(given).resolve()
        name = str(path.relative_to(folder) if path.is_relative_to(folder) else path)
        same = (known for known in files if source_of(study).path_of(known).resolve() == path)
        files[next(same, name)] = True
    return files
