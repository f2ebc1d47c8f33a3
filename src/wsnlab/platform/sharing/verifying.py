"""`wsnlab.verify`: compute some of a bundle's trials again, and compare them with the stored ones.

A *bundle* is a zip archive of a study, its files and its *store*, the database of its trials. A
*plan* is a study expanded into *groups*, each the trials of one algorithm on one scenario. Stored
and fresh groups are matched by those two names, since their keys may differ between versions.
"""

import hashlib
import json
import logging
import numbers
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wsnlab._errors import InputError
from wsnlab.platform._execution.resources import cluster_address
from wsnlab.platform._session import Options, session
from wsnlab.platform._store import FILE, Store, read_results
from wsnlab.platform.sharing.agreement import TOLERANCE, disagreement
from wsnlab.platform.sharing.archives import unpack_archive
from wsnlab.platform.sharing.bundling import BUNDLE_FORMAT, MANIFEST
from wsnlab.platform.sharing.sampling import sample_of
from wsnlab.platform.sharing.versions import differing_versions
from wsnlab.plugins import registered_for_now
from wsnlab.studies import (
    STUDY_FILE,
    Group,
    Plan,
    Study,
    Trial,
    expand,
    file_names,
    is_inside,
    source_of,
)

_log = logging.getLogger("wsnlab")


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true in an `if` when all the trials agree, as is `agrees`.

    `computed` counts the trials that were computed again, of the bundle's `total`. There is a
    sentence in `disagreements` for each trial that differs, and in `versions` for each program.

    >>> found = wsnlab.verify(result.export("bundle"), workers=0, progress=False)
    >>> found.computed, found.total, found.disagreements, found.versions
    (3, 30, [], [])
    """

    agrees: bool
    computed: int
    total: int
    disagreements: list[str]
    versions: list[str]

    def __bool__(self) -> bool:
        return self.agrees


def verify(
    bundle: str | os.PathLike[str],
    *,
    share: float = 0.1,
    workers: int | None = None,
    progress: bool = True,
) -> Verification:
    """Compute a share of a bundle's trials again, and compare them with the stored ones.

    This runs the bundle's plug-ins, with your rights, and logs a warning first. The bundle is
    unpacked into a temporary folder, and nothing is left behind.

    Args:
        bundle: The file that `Result.export("bundle")` wrote.
        share: Above 0, and up to 1 for every trial. It is spread over algorithms and scenarios.
        workers, progress: As for `run`.

    Raises:
        InputError: The archive is damaged or too large, points outside its folder, or is no bundle.

    >>> wsnlab.verify(result.export("bundle"), share=0.5, workers=0, progress=False).agrees
    True
    """
    if not (isinstance(share, numbers.Real) and 0 < float(share) <= 1):
        raise InputError(f"share must be above 0 and at most 1, not {share!r}.")
    cluster_address(workers, None)  # only to check `workers` before any work
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wsnlab-verify-")))
        folder = stack.enter_context(_unpacked(Path(bundle), scratch.resolve() / "bundle"))
        written_by = _versions_in(folder)
        store = stack.enter_context(Store(_results_in(folder)))
        results = read_results(store)
        versions = differing_versions([written_by, *results.machines])
        if versions:
            _log.warning("These versions differ from the bundle's: %s.", "; ".join(versions))
        with Path(bundle).open("rb") as file:
            seed = int(hashlib.file_digest(file, "sha256").hexdigest(), 16)
        sample = sample_of(store, results.plan, float(share), seed)
        if not sample:
            raise InputError(f"{folder}: it has no finished trial that can be verified.")
        disagreements = _against_table(results.runs, store.path.with_name("runs.csv"))

        study = _checked_study(folder, results.plan)
        stack.enter_context(registered_for_now())
        if study.plugins:  # one may read a file from the current folder
            stack.enter_context(chdir(folder))
        plan = expand(study, stored=store.sites())
        options = Options(scratch / "again", workers, None, None, False, progress)
        for group, again in _computed_again(sample, plan, options):
            (stored,) = store.trials(group.key, again.run, again.run + 1)
            if cause := disagreement(stored, again):
                trial = _title(again.run, group.entrant.label, group.scenario.name)
                disagreements.append(f"{trial}, in the store and here: {cause}")
    computed = sum(map(len, sample.values()))
    return Verification(not disagreements, computed, len(results.runs), disagreements, versions)


@contextmanager
def _unpacked(bundle: Path, folder: Path) -> Iterator[Path]:
    """Unpack a bundle into a folder. Errors within the block name the bundle in place of that."""
    if not os.path.isfile(bundle):  # noqa: PTH113, names may be too long
        raise InputError(f"{bundle}: there is no such file. wsnlab export DIR bundle writes one.")
    unpack_archive(bundle, folder, str(bundle))
    try:
        yield folder
    except InputError as error:
        raise InputError(str(error).replace(str(folder), str(bundle))) from None


def _versions_in(folder: Path) -> dict[str, object]:
    """The versions that wrote a bundle. Raises `InputError` if this wsnlab cannot read it."""
    for name in (MANIFEST, STUDY_FILE):
        if not (folder / name).is_file():
            raise InputError(f"{folder}: this is not a bundle: it has no {name}.")
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["format"] <= BUNDLE_FORMAT:
            return dict(manifest["versions"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / MANIFEST} is damaged: {error!r}.") from None
    raise InputError(
        f"{folder}: a newer wsnlab wrote this, in format {manifest['format']}. This one reads up "
        f"to format {BUNDLE_FORMAT}. Upgrade wsnlab."
    )


def _results_in(folder: Path) -> Path:
    stores = list(folder.glob(f"results/*/{FILE}"))
    if len(stores) != 1:
        raise InputError(f"{folder}: a bundle has one results/NAME/{FILE}, not {len(stores)}.")
    return stores[0].parent


def _checked_study(folder: Path, stored: Plan) -> Study:
    """A bundle's study, which must name no file outside it. Warns that any plug-ins will run."""
    study = Study.load(folder / STUDY_FILE)
    for name in file_names(study.to_dict(), stored.file_keys):
        if not is_inside(name):
            raise InputError(f"{folder / STUDY_FILE}: {name!r} points outside the bundle's folder.")
    if study.plugins:
        _log.warning(
            "This will now run the bundle's code, with your rights: %s.",
            ", ".join(map(repr, study.plugins)),
        )
    return study


def _computed_again(
    sample: Mapping[Group, set[int]], plan: Plan, options: Options
) -> list[tuple[Group, Trial]]:
    """Compute some runs of stored groups by the bundle's own `plan`, in a store of their own."""
    by_names = {(group.scenario.name, group.entrant.label): group for group in plan.groups}
    fresh: dict[Group, Group] = {}
    wanted: dict[str, set[int]] = {}  # by the fresh key, which two groups may share
    for group, runs in sample.items():
        scenario, label = group.scenario.name, group.entrant.label
        if (scenario, label) not in by_names:
            raise InputError(
                f"{source_of(plan.study).name} lacks '{label}' on the scenario '{scenario}', which "
                "the bundle's store has."
            )
        fresh[group] = by_names[scenario, label]
        wanted.setdefault(fresh[group].key, set()).update(runs)
    groups, stop = list(fresh.values()), 1 + max(map(max, sample.values()))
    with session(plan, options) as current:
        # The scheduler computes the runs that its store lacks, so the others get placeholders.
        # Its check of stored trials happens once, and is done first so as not to meet those.
        current.scheduler.audit.drop_stale(groups)
        for key, runs in wanted.items():
            others = (Trial(run, "not in the sample") for run in range(stop) if run not in runs)
            current.store.save_trials(key, others, {})
        current.scheduler.compute(groups, stop)
        return [
            (group, current.store.trials(fresh[group].key, run, run + 1)[0])
            for group, runs in sample.items()
            for run in sorted(runs)
        ]


def _against_table(runs: pd.DataFrame, path: Path) -> list[str]:
    """How the stored scores differ from those of the bundle's table. All of them are compared."""
    try:
        listed = pd.read_csv(path, usecols=["score"], dtype=float)["score"].to_numpy()
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}.") from None
    if len(listed) != len(runs):
        return [f"the store has {len(runs):,} trials, and runs.csv has {len(listed):,}"]
    same = np.isclose(runs["score"], listed, rtol=TOLERANCE, atol=0, equal_nan=True)
    return [
        f"{_title(row.run, row.algorithm, row.scenario)}, in the store and in runs.csv: the score "
        f"is {row.score:.12g} and {score:.12g}"
        for row, score in zip(runs[~same].itertuples(), listed[~same], strict=True)
    ]


def _title(run: int, label: str, scenario: str) -> str:
    return f"run {run} of '{label}' on the scenario '{scenario}'"
