"""The exact score of a placement that the user has: in a file, a DataFrame or an array."""

import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wsnlab._errors import InputError
from wsnlab._limits import MAX_SENSORS
from wsnlab.coverage import GridInstance
from wsnlab.plugins import seed_numba, seeded_globals
from wsnlab.problems import Kind, OnSite, Searchable, Tabulated, declaration_of
from wsnlab.search import Instance, NoPlanError
from wsnlab.sites import CellTable
from wsnlab.studies import (
    Scenario,
    SiteLoader,
    Study,
    StudyLike,
    load_plugins,
    loaded,
    needs_plugins,
    settings_of,
    source_of,
    varies,
)

if TYPE_CHECKING:
    import pandas as pd

_NAME = "positions"
_log = logging.getLogger("wsnlab")


def score(
    study: StudyLike,
    positions: "str | os.PathLike[str] | pd.DataFrame | ArrayLike",
    *,
    seed: int | None = None,
) -> float:
    """The exact score of some mobile sensors, on run 0 of the study's first scenario.

    Args:
        study: A study file, a bundled study's name, a dict of its keys, or a `Study`.
        positions: A file, a DataFrame with a file's columns, or an array with rows of x, y and
            perhaps a bearing, a z or a set. These are in the site's own coordinates, and are scored
            as they stand. A flat array is a candidate of `wsnlab.problem`, and is scored where the
            search stands its sensors, as a trial's best is. For a table of sites by points,
            a file or a DataFrame lists the chosen sites in a column `site`.
        seed: Overrides the study's own.

    >>> wsnlab.score(study, [[10, 10], [30, 25]])
    0.064
    """
    study = with_a_sensor(loaded(study, seed=seed))
    if needs_plugins(study):
        load_plugins(study)
    setting, loader = settings_of(study)[0], SiteLoader(source_of(study))
    scenario = loader.scenario(setting, searched=False)
    instance, given = scenario.instance(study.seed, 0), _given(positions)
    if instance.why_impossible:
        raise InputError(f"{source_of(study).name}: {instance.why_impossible}.")
    kind, source = scenario.kind, str(given) if isinstance(given, Path) else "This solution"
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.size:
        placement = _of_candidate(instance, given)
    elif isinstance(kind, Tabulated) and not isinstance(given, np.ndarray):
        placement = kind.placement_of(loader.choice(setting, given))
    elif isinstance(kind, OnSite):
        given = as_file_or_table(given, kind)
        instance, placement = kind.fitted(instance, loader.placement(setting, given))
        if cause := kind.misfit(instance, placement):
            raise InputError(f"{name_of(given)}: {cause}.")
    else:
        raise InputError(
            f"{source_of(study).name}: the kind '{kind.name}' has no sensors on a site, so only a "
            "flat candidate of wsnlab.problem can be scored."
        )
    warn_if_infeasible(scenario, instance, placement, source)
    return exact_score(instance, placement)


def on_the_files_own_cells(
    study: Study, loader: SiteLoader, table: "pd.DataFrame"
) -> tuple[GridInstance, np.ndarray, float] | None:
    """The instance, placement and score of a table of sensors, with the study's `cell` left out.

    It is None if that grid is too large, or has no height where a sensor stands.
    """
    setting = settings_of(with_a_sensor(study))[0]
    setting = replace(setting, problem=setting.problem.model_copy(update={"cell": None}))
    try:
        scenario = loader.scenario(setting, searched=False)
        rows = loader.placement(setting, as_table(table))
        instance, placement = scenario.kind_as(OnSite).fitted(
            scenario.instance(study.seed, 0), rows
        )
    except InputError:
        return None
    assert isinstance(instance, GridInstance)
    return instance, placement, exact_score(instance, placement)


def exact_score(instance: Instance, placement: np.ndarray) -> float:
    """A placement's score, with the global generators seeded, since a user's measure may draw."""
    if instance.runs_plugins:
        seed_numba(0)
    with seeded_globals(0):
        return instance.score(placement)


def exact_violation(instance: Instance, placement: np.ndarray) -> float:
    """By how much a placement breaks the constraints, seeded as `exact_score` is."""
    if instance.runs_plugins:
        seed_numba(0)
    with seeded_globals(0):
        return instance.violation(placement)


def warn_if_infeasible(
    scenario: Scenario, instance: Instance, placement: np.ndarray, source: str
) -> None:
    """Warn if a user's placement breaks a limit or a constraint. Its `source` names it."""
    if not (violation := exact_violation(instance, placement)):
        return
    kind = scenario.kind
    if isinstance(kind, Searchable) and (excess := kind.why_not_allowed(instance, placement)):
        _log.warning("%s %s. So it is infeasible.", source, excess)
    else:
        _log.warning("%s is infeasible: it breaks the constraints by %.4g.", source, violation)


def with_a_sensor(study: Study) -> Study:
    """Where a placement or a wanted coverage gives the count, the study need not."""
    problem = study.problem
    kind = declaration_of(problem)
    if not (issubclass(kind, Searchable) and "sensor" in kind.table.model_fields):
        return study
    keys = "mobile", "sensor", "spend", "required"
    if any(getattr(problem, key, None) not in (None, ()) or varies(study, key) for key in keys):
        return study
    return study.replace(problem=study.to_dict()["problem"] | {"mobile": 1})


def as_file_or_table(positions: object, kind: Kind[Any]) -> Path | CellTable:
    """A placement in any form that `score` takes. The `kind` names an array's columns."""
    given = _given(positions)
    names = kind.row_names if isinstance(kind, OnSite) else ["site"]
    return _of_rows(given, names) if isinstance(given, np.ndarray) else given


def name_of(given: Path | CellTable) -> str:
    """What messages call a placement."""
    return str(given) if isinstance(given, Path) else _NAME


def _given(positions: object) -> Path | CellTable | np.ndarray:
    if isinstance(positions, CellTable):
        return positions
    if isinstance(positions, str | os.PathLike):
        return Path(positions)
    import pandas as pd  # it takes longer to import than a file takes to score

    if isinstance(positions, pd.DataFrame) and any(isinstance(n, str) for n in positions.columns):
        return as_table(positions)
    try:
        return np.array(positions, float)
    except (TypeError, ValueError):
        cause = "must be a file, a DataFrame, or an array of numbers whose rows are equally long"
        raise InputError(f"{_NAME}: {cause}.") from None


def as_table(frame: "pd.DataFrame") -> CellTable:
    """A DataFrame as the cells of a file."""
    if len(frame) > MAX_SENSORS:
        raise InputError(f"{_NAME} has more than {MAX_SENSORS:,} rows, which is the limit.")
    frame = frame.reset_index(drop=frame.index.name is None or frame.index.name in frame)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return CellTable.of(_NAME, map(str, frame.columns), (map(str, row) for row in cells))


def _of_rows(rows: np.ndarray, names: list[str]) -> CellTable:
    rows = rows if rows.size else np.empty((0, len(names)))
    if rows.shape[1:] != (len(names),):
        wanted = ", ".join(names)
        raise InputError(f"{_NAME}: the shape is {rows.shape}, but each row must be {wanted}.")
    if not (usable := np.isfinite(rows[:, :2]).all(axis=1)).all():
        raise InputError(f"{_NAME}, row {usable.argmin()}: it holds NaN or infinity.")
    import pandas as pd

    return as_table(pd.DataFrame(rows, columns=names))


def _of_candidate(instance: Instance, x: np.ndarray) -> np.ndarray:
    """The placement that a flat candidate stands for. Raises `InputError`."""
    scene = instance.scene
    if x.size != scene.dimension:
        raise InputError(
            f"{_NAME}: a flat array is a candidate, which here has {scene.dimension} numbers, not "
            f"{x.size}. For any other placement, give a row for each sensor."
        )
    if not (usable := np.isfinite(x)).all():
        raise InputError(f"{_NAME}: number {usable.argmin()} is NaN or infinite.")
    try:
        return instance.placement(x.clip(0, scene.upper))
    except NoPlanError as error:
        raise InputError(f"{_NAME}: {error}.") from None
