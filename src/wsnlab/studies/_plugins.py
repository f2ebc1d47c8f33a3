"""`plugins`: the files that hold a study's own algorithms, measures and sensing models."""

import inspect

from wsnlab.plugins import load_plugin
from wsnlab.studies._study import Study, source_of


def load_plugins(study: Study) -> None:
    """Run each file afresh. Raises `InputError`."""
    source, owners = source_of(study), dict[tuple[str, str], tuple[str, str]]()
    for name in study.plugins:
        if not (path := source.folder / name).is_file():
            raise source.error(("plugins",), f"there is no file {path}")
        for plugin in load_plugin(path):
            # Each plug-in loads its neighbours for itself, and one of those may register.
            code = getattr(inspect.unwrap(plugin.source), "__code__", None)
            home = code.co_filename if code else name
            owner, first_home = owners.setdefault((plugin.role, plugin.name), (name, home))
            if first_home != home:
                cause = f"both {owner} and {name} register '{plugin.name}'"
                raise source.error(("plugins",), cause)
