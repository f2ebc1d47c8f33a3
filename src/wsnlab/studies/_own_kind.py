"""From a setting of a user's kind to its scenario: reading its files, and trying its class.

A kind is a type of problem, here one that the user wrote as a class. A setting is one choice of
values for the kind's keys, and a scenario is the problem that is built from them.
"""

from dataclasses import replace
from pathlib import Path

from wsnlab.problems import InputFile, OwnKeys, OwnKind, Parts
from wsnlab.schema import SettingError
from wsnlab.sites import Site
from wsnlab.studies._scenario import Scenario, seeds_of
from wsnlab.studies._settings import Setting
from wsnlab.studies._source import Source

_NO_SITE = Site(0.0, 0.0)


def own_scenario(
    setting: Setting, parts: Parts, source: Source, read: dict[Path, InputFile]
) -> Scenario:
    """Make the scenario of a user's kind, with its files read. Raises `InputError`.

    `read` has the files that other scenarios have read, and gains these. A path in the study is
    relative to the study. A default is relative to the class's plug-in.
    """
    keys = setting.problem
    files = {}
    assert isinstance(keys, OwnKeys)
    home = parts.plugins[0].folder or source.folder
    for key, name in OwnKind.files_named(keys):
        path = source.path_of(str(name)) if key in keys.arguments else home / name
        if path not in read:
            try:
                read[path] = InputFile.read(path)
            except ValueError as error:
                raise source.error(setting.key(key), error) from None
        files[key, str(name)] = read[path]
    parts = replace(parts, files=files)
    try:
        parts = OwnKind.prepared(keys, _NO_SITE, parts, seeds_of(setting.seed, 0))
    except SettingError as error:
        raise source.error(setting.key(error.key[0]), error) from None
    return Scenario(setting.name, setting.changes, keys, _NO_SITE, parts)
