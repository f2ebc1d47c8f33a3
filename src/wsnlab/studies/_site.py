"""Reading the site files that a study names, and making its scenarios from them.

A `Setting` is one version of the study's problem, as its keys give it. A `Scenario` adds the `Site`
that its files describe, and its *parts*, which are the user's plug-ins that it names. The problem's
*kind*, such as area coverage, says what to read from the files and checks the result.
"""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wsnlab._errors import InputError
from wsnlab.plugins import Plugin
from wsnlab.problems import (
    KINDS,
    InputFile,
    OnSite,
    OwnKeys,
    Parts,
    ReadingKeys,
    SiteKeys,
    Tabulated,
    declaration_of,
)
from wsnlab.schema import SettingError, check_settings_fit, column_settings, settings_of_file
from wsnlab.sites import (
    PAIR_FILES,
    CellTable,
    Positions,
    Site,
    SiteRequest,
    finer_site,
    load_pairs,
    load_site,
    read_choice,
    read_placement,
    role_of,
)
from wsnlab.studies._account import Account
from wsnlab.studies._bundled import bundled_folder
from wsnlab.studies._own_kind import own_scenario
from wsnlab.studies._sample_terrain import SAMPLE, with_sample
from wsnlab.studies._scenario import Scenario
from wsnlab.studies._settings import Setting
from wsnlab.studies._source import Source

_log = logging.getLogger("wsnlab")


class SiteLoader:
    """Reads each site once, however many scenarios share it, and logs what it read.

    `stored` are the sites of the trials in the study's folder, whose fields are kept as they are.
    """

    def __init__(self, source: Source, stored: Sequence[Site] = ()) -> None:
        self._source, self._stored, self._account = source, stored, Account()
        self._sites: dict[SiteRequest, Site] = {}
        self._tables: dict[object, Site] = {}
        self._files: dict[Path, InputFile] = {}
        self._parts: dict[tuple[Plugin, ...], Parts] = {}

    def scenario(self, setting: Setting, searched: bool = True, counted: bool = False) -> Scenario:
        """Make a setting's scenario, reading its site unless another has.

        Raises `InputError` for a file or a field that cannot be used, or if it is to be `searched`
        and has no possible placement. If its sensors are yet to be `counted`, their number is no
        fault.
        """
        if isinstance(setting.problem, OwnKeys):
            if setting.problem.kind in KINDS and not self._parts:
                cause = "Your kind '%s' is used in place of the built-in of that name."
                _log.warning(cause, setting.problem.kind)
            return own_scenario(setting, self._parts_of(setting), self._source, self._files)
        if issubclass(declaration_of(setting.problem), Tabulated):
            return self._tabulated_scenario(setting, searched)
        request = self._request(setting)
        kind, keys = _on_site(setting)
        with self._account.reading():
            if request not in self._sites:
                self._sites[request] = self._load(setting, request)
            site = self._sites[request]
            problem = kind.placed(keys, site)
            try:
                parts = self._parts_of(setting)
                parts = parts.sketched(kind(problem, site, parts).radii)
                scenario = Scenario(setting.name, setting.changes, problem, site, parts)
                scenario.kind_as(OnSite).check_site()
                if searched:
                    scenario.kind_as(OnSite).check_possible(counted)
            except SettingError as error:
                raise self._source.error(setting.key(error.key[0]), error) from None
        return scenario

    def placement(
        self, setting: Setting, path: Path | CellTable, anywhere: bool = False
    ) -> Positions:
        """Read mobile sensors' positions from a file or a table.

        Forbidden ground is refused, or if they may be `anywhere` gets a warning.
        """
        scenario = self.scenario(setting, searched=False)

        def tell(key: str, text: str) -> None:
            if _site_files(setting) and isinstance(path, Path):
                self._account.add(f"{key} {path}: {text}")

        with self._account.reading():
            request = self._request(setting)
            kind, site = scenario.kind_as(OnSite), scenario.site
            check, wanted, role = kind.objections, kind.read_back, kind.placed_role
            return read_placement(
                path,
                site,
                request,
                check=check,
                tell=tell,
                wanted=wanted,
                role=role,
                anywhere=anywhere,
            )

    def choice(self, setting: Setting, path: Path | CellTable) -> np.ndarray:
        """Read the numbers of the chosen sites from a file or a table, for a `Tabulated` kind."""
        site = self.scenario(setting, searched=False).site
        return read_choice(path, site, self._pair_files(setting)[1])

    def finer(self, setting: Setting, most: int) -> tuple[Site | None, float]:
        """What `finer_site` gives for a setting, whose scenario must have been made."""
        request = self._request(setting)
        with self._account.reading(), with_sample(request) as readable:
            return finer_site(readable, self._sites[request], most)

    def _tabulated_scenario(self, setting: Setting, searched: bool) -> Scenario:
        """`scenario`, for a kind that is posed by tables."""
        files, request = self._pair_files(setting)

        def tell(key: str, text: str) -> None:
            self._account.add(f"{key} {getattr(setting.problem, key)}: {text}")

        with self._account.reading():
            if (source := (*files.items(), request)) not in self._tables:
                try:
                    self._tables[source] = load_pairs(files, request, tell)
                except InputError as error:
                    raise InputError(f"{self._source.name}: {error}") from None
            scenario = Scenario(
                setting.name, setting.changes, setting.problem, self._tables[source]
            )
            try:
                scenario.kind_as(Tabulated).check_tables(searched)
            except SettingError as error:
                raise self._source.error(setting.key(error.key[0]), error) from None
        return scenario

    def _pair_files(self, setting: Setting) -> tuple[dict[str, Path], SiteRequest]:
        """The paths of a `Tabulated` kind's files by their keys, and how to read them."""
        keys = setting.problem
        assert isinstance(keys, ReadingKeys)
        names = {key: name for key in PAIR_FILES if (name := getattr(keys, key))}
        files = {key: self._source.path_of(name) for key, name in names.items()}
        for key, path in files.items():
            if not os.path.lexists(path):
                raise self._source.error(setting.key(key), f"there is no file {path}")
        own = tuple((key, settings_of_file(name)) for key, name in names.items())
        columns = column_settings(keys.columns)
        return files, SiteRequest(encoding=keys.encoding, decimal=keys.decimal, own=own, **columns)

    def _parts_of(self, setting: Setting) -> Parts:
        """The plug-ins of a setting's problem, shared by the settings that use the same."""
        plugins = tuple(declaration_of(setting.problem).plugins(setting.problem))
        if plugins not in self._parts:
            self._parts[plugins] = Parts.of(plugins)
        return self._parts[plugins]

    def _request(self, setting: Setting) -> SiteRequest:
        """What `load_site` needs to read a setting's site. Equal requests share a site."""
        kind, problem = _on_site(setting)
        files = {key: self._source.path_of(name) for key, name in problem.files.items()}
        if problem.files.get("elevation") == SAMPLE:
            files["elevation"] = Path(SAMPLE)
        own = [(key, settings_of_file(name)) for key, name in problem.files.items()]
        further = tuple((key, files.pop(key)) for key in list(files) if key != role_of(key))
        members: dict[str, Any] = {"margin": problem.radius or 0.0, **files}
        members["further_demand"] = further
        members |= kind.request(problem, self._parts_of(setting))
        return SiteRequest(
            width=problem.width,
            height=problem.height,
            crs=problem.crs,
            encoding=problem.encoding,
            decimal=problem.decimal,
            own=tuple(own),
            **column_settings(problem.columns),
            **members,
        )

    def _load(self, setting: Setting, request: SiteRequest) -> Site:
        """Read a site's files, and add what they held to the account."""
        for key, name in _on_site(setting)[1].files.items():
            place, path = setting.key(role_of(key)), request.path_of(key)
            if name != SAMPLE and path and not os.path.lexists(path):
                raise self._source.error(place, f"there is no file {path}")
            try:
                check_settings_fit(role_of(key), name)
            except SettingError as error:
                raise self._source.error(place, error) from None
        # Only the user's own files need an account of how they were read.
        files = {
            key: name
            for key, name in _site_files(setting).items()
            if not self._source.path_of(name).is_relative_to(bundled_folder())
        }

        def tell(key: str, text: str) -> None:
            if key in files:
                self._account.add(f"{role_of(key)} {files[key]}: {text}")
            elif files and key == "field" and not self._sites:  # a sweep may make many fields
                self._account.add(f"field: {text}")

        try:
            with with_sample(request) as readable:
                return load_site(readable, stored=self._stored, tell=tell)
        except InputError as error:
            raise InputError(f"{self._source.name}: {error}") from None


def _on_site(setting: Setting) -> tuple[type[OnSite[Any]], SiteKeys]:
    """The kind and the keys of a setting that is known to have a site."""
    kind, keys = declaration_of(setting.problem), setting.problem
    assert issubclass(kind, OnSite) and isinstance(keys, SiteKeys)
    return kind, keys


def _site_files(setting: Setting) -> dict[str, str]:
    """The names of a setting's own site files, by their keys. The sample is not one."""
    return {key: name for key, name in _on_site(setting)[1].files.items() if name != SAMPLE}
