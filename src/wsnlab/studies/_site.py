"""From a setting's file names to its scenario."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wsnlab._errors import InputError
from wsnlab.coverage import Sensing, distances
from wsnlab.sites import Site, SiteRequest, load_site, read_placement
from wsnlab.studies._account import Account
from wsnlab.studies._circles import with_circles_placed
from wsnlab.studies._sample_terrain import SAMPLE, sample_site
from wsnlab.studies._scenario import Scenario
from wsnlab.studies._settings import Setting
from wsnlab.studies._site_file import SiteFile
from wsnlab.studies._source import Source


class SiteLoader:
    """Reads each site once, however many scenarios share it, and logs what it read.

    `stored` are the sites of the trials in the study's folder, whose fields are kept as they are.
    """

    def __init__(self, source: Source, stored: Sequence[Site] = ()) -> None:
        self._source, self._stored, self._account = source, stored, Account()
        self._sites: dict[SiteRequest, Site] = {}

    def scenario(self, setting: Setting) -> Scenario:
        """Raises `InputError` for a file or a field that cannot be used."""
        request = self._request(setting)
        with self._account.reading():
            if request not in self._sites:
                self._sites[request] = self._load(setting, request)
            problem = with_circles_placed(setting.problem, self._sites[request])
        scenario = Scenario(setting.name, setting.changes, problem, self._sites[request])
        if request.gridded and not scenario.ground.counts.any():
            cause = "leaves no cell to cover: none has its centre on allowed ground"
            raise self._source.error(
                setting.key("obstacle" if setting.problem.obstacle else "cell"), cause
            )
        radii, uncertainty = scenario.site.static_radius, setting.problem.uncertainty or 0
        if (
            setting.problem.model == "probabilistic"
            and radii is not None
            and any(radii <= uncertainty)
        ):
            cause = f"must be less than every radius in {request.static}, even {np.nanmin(radii):g}"
            raise self._source.error(setting.key("uncertainty"), cause)
        return scenario

    def placement(self, setting: Setting, path: Path) -> np.ndarray:
        """The mobile sensors' positions in a file, none of which may be on forbidden ground."""
        scenario = self.scenario(setting)

        def objections(positions: np.ndarray) -> list[str | None]:
            if setting.problem.kind == "targets":
                return [None] * len(positions)
            circles, heights = scenario.ground.obstacles, scenario.site.elevation
            blocked = (distances(positions, circles) < circles[:, 2]).any(axis=1)
            reasons = np.where(blocked, "it is inside an obstacle", "")
            if heights is not None:
                unknown = np.isnan(heights[scenario.ground.cells_of(positions)])
                reasons = np.where(unknown, "the elevation there is not known", reasons)
            return [str(reason) or None for reason in reasons]

        def tell(key: str, text: str) -> None:
            if _site_files(setting):
                self._account.add(f"{key} {path}: {text}")

        with self._account.reading():
            request = self._request(setting)
            return read_placement(path, scenario.site, request, check=objections, tell=tell)

    def _request(self, setting: Setting) -> SiteRequest:
        problem = setting.problem
        files = {key: self._source.folder / name for key, name in problem.files.items()}
        if problem.elevation == SAMPLE:
            files["elevation"] = Path(SAMPLE)
        own = [
            (k, name.settings) for k, name in problem.files.items() if isinstance(name, SiteFile)
        ]
        sensing = Sensing.of(
            problem.model, 0, uncertainty=problem.uncertainty or 0, steepness=problem.steepness
        )
        return SiteRequest(
            width=problem.width,
            height=problem.height,
            cell=problem.cell,
            crs=problem.crs,
            static=files.get("static"),
            mobile=files.get("mobile"),
            targets=files.get("targets"),
            elevation=files.get("elevation"),
            boundary=files.get("boundary"),
            obstacles=files.get("obstacles"),
            encoding=problem.encoding,
            decimal=problem.decimal,
            columns=problem.columns,
            own=tuple(own),
            gridded=problem.kind != "targets",
            whole=problem.roughness is not None,  # random heights depend on the grid's shape
            margin=problem.radius or 0.0,
            fringe=sensing.fringe if "static" in files and problem.model != "binary" else 0.0,
        )

    def _load(self, setting: Setting, request: SiteRequest) -> Site:
        for key, name in setting.problem.files.items():
            if name != SAMPLE and not os.path.lexists(path := getattr(request, key)):
                raise self._source.error(setting.key(key), f"there is no file {path}")
        files = _site_files(setting)

        def tell(key: str, text: str) -> None:
            if key in files:
                self._account.add(f"{key} {files[key]}: {text}")
            elif files and key == "field" and not self._sites:  # a sweep may make many fields
                self._account.add(f"field: {text}")

        load = sample_site if setting.problem.elevation == SAMPLE else load_site
        try:
            return load(request, stored=self._stored, tell=tell)
        except InputError as error:
            raise InputError(f"{self._source.name}: {error}") from None


def _site_files(setting: Setting) -> dict[str, str]:
    return {key: name for key, name in setting.problem.files.items() if name != SAMPLE}
