"""Where the sensors and targets are, as CSV and as GeoJSON.

A group is the trials of one algorithm in one scenario. A point's role is "static", "start",
"target" or "mobile". A `Frame` converts local metres to the coordinates of the site's files.
"""

import functools
import json
import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wsnlab._errors import InputError
from wsnlab.analysis._files import replacing, write_csv_parts
from wsnlab.analysis._results import Results
from wsnlab.problems import OnSite
from wsnlab.search import Scene
from wsnlab.sites import NO_CRS, Frame
from wsnlab.studies import Scenario

_log = logging.getLogger("wsnlab")

# A table with a row for each point, the site's frame, and the points in local metres.
_Part = tuple[pd.DataFrame, Frame, np.ndarray]


def coordinates(frame: Frame, xy: np.ndarray) -> pd.DataFrame:
    """Local points as x and y in the site files' coordinates, and for degrees also lon and lat."""
    points = np.reshape(xy, (-1, 2))
    table = pd.DataFrame(frame.to_user(points), columns=["x", "y"])
    if frame.geographic:
        table[["lon", "lat"]] = frame.to_lonlat(points)
    return table


def write_geojson(table: pd.DataFrame, frame: Frame, local_xy: np.ndarray, path: Path) -> None:
    """Write a Point for each row, with the table's columns as its properties."""
    _write_features([(table, frame, local_xy)], frame.crs is None, path)


def export_placements(results: Results, path: Path) -> None:
    """Write `placements_table` as CSV, one group at a time."""
    write_csv_parts(_tables(results), path)


def placements_table(results: Results) -> pd.DataFrame:
    """A table with a row for each sensor, starting position and target of each trial."""
    if not (tables := list(_tables(results))):
        return pd.DataFrame(columns=["scenario", "algorithm", "run", "role", "x", "y"])
    return pd.concat(tables, ignore_index=True).infer_objects()


def _tables(results: Results) -> Iterator[pd.DataFrame]:
    """A table for each group, all with the same columns."""
    degrees = any(scenario.site.frame.geographic for scenario in results.plan.scenarios)
    for table, _, _ in _parts(results):
        yield _with_blank_degrees(table) if degrees and "lon" not in table else table


def _with_blank_degrees(table: pd.DataFrame) -> pd.DataFrame:
    """The table with empty columns lon and lat after y."""
    names = list(table)
    after = names.index("y") + 1
    return table.reindex(columns=[*names[:after], "lon", "lat", *names[after:]])


def export_geojson(results: Results, path: Path) -> None:
    """Write the rows of `placements_table` as GeoJSON points."""
    local = any(scenario.site.frame.crs is None for scenario in results.plan.scenarios)
    _write_features(_parts(results), local, path)
    if local:
        _log.warning("%s: %s Set crs to get longitude and latitude.", path, NO_CRS)


def _parts(results: Results) -> Iterator[_Part]:
    """The points of each group that has a placement, trial by trial and role by role."""

    @functools.lru_cache(maxsize=4096)
    def fixed(scenario: Scenario, run: int) -> dict[str, np.ndarray]:
        """The points of an instance that no algorithm chooses, by their role."""
        scene: Scene = scenario.instance(results.plan.study.seed, run).scene
        return {"static": scene.static, "start": scene.start, "target": scene.targets}

    names = further_columns(results)
    for group in results.plan.groups:
        scenario, frame = group.scenario, group.scenario.site.frame
        blocks = []
        further: dict[str, list[Any]] = {name: [] for name in names}
        for trial in results.trials(group):
            if trial.placement is None:
                continue
            columns = _columns(results, scenario, trial.run, trial.placement) if names else {}
            placed = {scenario.kind_as(OnSite).placed_role: trial.placement}
            for role, points in (fixed(scenario, trial.run) | placed).items():
                blocks.append((trial.run, role, points[:, :2]))
                for name in names:
                    given = columns.get(role, {}).get(name, [None] * len(points))
                    further[name] += np.asarray(given, object).tolist()
        if blocks:
            runs, roles, parts = zip(*blocks, strict=True)
            sizes = [len(part) for part in parts]
            xy = np.vstack(parts)
            keys: dict[str, Any] = {"scenario": scenario.name, "algorithm": group.entrant.label}
            keys |= {"run": np.repeat(runs, sizes), "role": np.repeat(roles, sizes)}
            yield pd.DataFrame(keys).join(coordinates(frame, xy)).assign(**further), frame, xy


def _columns(
    results: Results, scenario: Scenario, run: int, placement: np.ndarray
) -> dict[str, Any]:
    """The kind's extra columns for a placement, by role and then by name."""
    instance = scenario.instance(results.plan.study.seed, run)
    return scenario.kind_as(OnSite).columns(instance, placement)


def further_columns(results: Results) -> list[str]:
    """The extra columns of a placement that any scenario has, so that all rows have the same.

    Raises `InputError` if the study's kind has no site.
    """
    for scenario in results.plan.scenarios:
        if not isinstance(scenario.kind, OnSite):
            raise InputError(
                f"The kind '{scenario.kind.name}' has variables, and no sensors on a site. Ask for "
                "its solutions instead."
            )
    names: list[str] = []
    for scenario in results.plan.scenarios:
        columns = _columns(results, scenario, 0, np.empty((0, 3)))
        names += columns.get(scenario.kind_as(OnSite).placed_role, ())
    return list(dict.fromkeys(names))


def _write_features(parts: Iterable[_Part], local: bool, path: Path) -> None:
    """Write a FeatureCollection. If `local`, it notes that the site has no CRS."""
    note = f'"note": {json.dumps(NO_CRS)}, ' if local else ""
    with replacing(path) as file:
        file.write(f'{{"type": "FeatureCollection", {note}"features": ['.encode())
        features = (feature for part in parts for feature in _features(*part))
        for index, feature in enumerate(features):
            file.write(f"{',' if index else ''}\n{feature}".encode())
        file.write(b"\n]}\n")


def _features(table: pd.DataFrame, frame: Frame, xy: np.ndarray) -> Iterator[str]:
    """Each row as the JSON of a Feature, in longitude and latitude where those are known."""
    lonlat = frame.to_lonlat(xy)
    points = frame.to_user(xy) if lonlat is None else lonlat
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    for point, row in zip(points.tolist(), rows, strict=True):
        geometry = {"type": "Point", "coordinates": point}
        feature = {"type": "Feature", "geometry": geometry, "properties": row}
        yield json.dumps(feature, ensure_ascii=False)
