"""`wsnlab.audit`: score and map a layout that exists, and say where it is weak."""

import logging
import os
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from wsnlab._errors import InputError
from wsnlab.planning._clock import Clock
from wsnlab.planning._earlier import Amendment
from wsnlab.planning._given import Assessor, GivenRows
from wsnlab.planning._method import searchable_kind
from wsnlab.planning._open_site import OpenSite, locked_folder
from wsnlab.planning._placement import Placement
from wsnlab.planning._score import as_file_or_table, warn_if_infeasible, with_a_sensor
from wsnlab.planning._writing import Occasion, write_placement
from wsnlab.platform.runtime import Progress, Status
from wsnlab.problems import MoneyKeys, Placeable
from wsnlab.studies import (
    Setting,
    SiteLoader,
    Study,
    StudyLike,
    load_plugins,
    loaded,
    settings_of,
    source_of,
)

if TYPE_CHECKING:
    import pandas as pd

# These keys are about the mobile sensors, and are set aside if there are none.
_KEYS_OF_MOBILE = "objective", "constraints", "travel", "required"
_log = logging.getLogger("wsnlab")


def audit(
    study: StudyLike,
    file: "str | os.PathLike[str] | pd.DataFrame | ArrayLike | None" = None,
    *,
    results: str | os.PathLike[str] = "results",
    seed: int | None = None,
    progress: bool = True,
) -> Placement:
    """Write the tables and maps of `place` for the static sensors and those of a file.

    Nothing is searched, and every sensor is written, whether or not it counts. The summary names
    the single points of failure. If the study's folder holds an earlier placement, the summary also
    says what has changed, and that placement's table is kept in the folder `earlier`.

    Args:
        study: A study file, a bundled study's name, a dict of its keys, or a `Study`. It need not
            have `mobile`.
        file: The further sensors, in any form that `score` takes but a flat array.
        results: The folder that holds a folder for each study.
        seed: Overrides the study's own.
        progress: Report on standard error.

    >>> audited = wsnlab.audit(study, [[10, 10], [30, 25]], progress=False)
    >>> audited.score, [path.name for path in audited.files if path.suffix == ".csv"][:2]
    (0.064, ['placement.csv', 'sensors.csv'])
    """
    study, clock = with_a_sensor(loaded(study, seed=seed)), Clock(None, time.monotonic())
    with Progress(progress, time.monotonic()) as display, ExitStack() as lock:
        load_plugins(study)
        display.show(Status("Reading the site"))
        setting, loader = _setting_of(study, file is not None), SiteLoader(source_of(study))
        scenario = loader.scenario(setting, searched=False)
        folder = locked_folder(Path(results), study, lock)
        site = OpenSite(study, loader, setting, scenario, folder, clock, display)
        if file is None:
            _check_has_static(site)
        given = as_file_or_table([] if file is None else file, scenario.kind)
        rows = GivenRows.read(site, given).checked(site)
        assessor = Assessor(site, rows.size)
        author = given.name if isinstance(given, Path) else "the given table"
        plan, final = assessor.assess(rows, "" if file is None else author)
        source = str(given) if isinstance(given, Path) else "This placement"
        warn_if_infeasible(scenario, final.found.instance, final.found.placement, source)
        amendment = Amendment() if file is None else Amendment.of(site, assessor, given, final)
        return write_placement(site, plan, final, Occasion(is_audit=True, amendment=amendment))


def _setting_of(study: Study, has_file: bool) -> Setting:
    """The study's first setting, without the keys that one given placement leaves no sense in."""
    setting, *others = settings_of(study)
    searchable_kind(study, setting.problem)
    if others:
        _log.warning("Only the first scenario, '%s', is audited.", setting.name)
    keys, fields = setting.problem, type(setting.problem).model_fields
    names = ("pareto",) if has_file else ("pareto", *_KEYS_OF_MOBILE)
    defaults = {name: fields[name].default for name in names if name in fields}
    if not has_file and isinstance(keys, MoneyKeys) and keys.required and keys.spend is None:
        defaults["spend"] = 0.0  # so that the problem is still a purchase, of nothing
    return replace(setting, problem=keys.model_copy(update=defaults))


def _check_has_static(site: OpenSite) -> None:
    kind = site.scenario.kind
    has_any = bool(getattr(site.scenario.problem, "static", None))
    if not (isinstance(kind, Placeable) and kind.placed_role == "mobile" and has_any):
        raise InputError(
            f"{source_of(site.study).name}: there are no static sensors that could be audited "
            "alone. Give a file with the placement too."
        )
