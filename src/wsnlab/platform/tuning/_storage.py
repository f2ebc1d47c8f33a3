"""The copy of each search in Optuna's own storage, for optuna-dashboard and users' scripts."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

import optuna
from optuna.trial import FrozenTrial, TrialState, create_trial
from sqlalchemy.exc import SQLAlchemyError

from wsnlab._errors import InputError
from wsnlab.analysis import Candidate
from wsnlab.platform._credentials import redacted
from wsnlab.platform._databases import check_whole
from wsnlab.platform.tuning._ranges import active, distribution, in_range
from wsnlab.platform.tuning._subject import Subject
from wsnlab.studies import Space, key_of


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Keep Optuna from announcing every study, and from warning of its experimental parts."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"optuna|wsnlab\.platform\.tuning")
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


class Storage:
    """Optuna's database at `url`, by default optuna.db in the study's folder.

    Only finished candidates are added, so a crash leaves none running.
    """

    def __init__(self, folder: Path, url: str | None) -> None:
        self._url = url or f"sqlite:///{quote(str(folder.resolve() / 'optuna.db'))}"
        if not url:
            check_whole(
                folder / "optuna.db",
                "Optuna's database",
                "Move it away and tune again, which refills it.",
            )
        with self._explained():
            self._storage = optuna.storages.RDBStorage(self._url)

    def recorder(
        self, study: str, subject: Subject, runs: int, maximise: bool
    ) -> Callable[[Candidate], None]:
        """A function that adds each candidate of a search to its copy, unless it is there.

        A search of other groups, ranges or `runs` gets another Optuna study. So does one that
        departs from its copy, as it does with another sampler, or when stale trials were computed
        again.
        """
        ranges = {name: repr(distribution(p)) for name, p in subject.space.parameters.items()}
        key = key_of(([group.key for group in subject.own], runs), ranges, optuna.__version__)
        copies = self._copies(f"{study}: {subject.name} ({key[:8]})", maximise)
        with self._explained():
            copy, known = next(copies)
        candidates: list[Candidate] = []
        records: list[FrozenTrial] = []

        def add(candidate: Candidate) -> None:
            nonlocal copy, known
            candidates.append(candidate)
            records.append(_record(candidate, candidates[0], subject.space))
            unchecked = candidate.number
            with self._explained():
                while not all(map(_agree, known[unchecked:], records[unchecked:])):
                    copy, known = next(copies)
                    unchecked = 0
                copy.add_trials(records[len(known) :])
                known += records[len(known) :]

        return add

    def _copies(
        self, name: str, maximise: bool
    ) -> Iterator[tuple[optuna.Study, list[FrozenTrial]]]:
        """Open or create the studies "NAME", "NAME, 2" and so on, each with its trials."""
        for edition in itertools.count(1):
            copy = optuna.create_study(
                storage=self._storage,
                study_name=name if edition == 1 else f"{name}, {edition}",
                direction="maximize" if maximise else "minimize",
                load_if_exists=True,
            )
            yield copy, copy.trials

    def close(self) -> None:
        self._storage.remove_session()
        self._storage.engine.dispose()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn the database's errors into an `InputError` that shows no password."""
        try:
            yield
        except (
            SQLAlchemyError,
            ImportError,
            ValueError,
            optuna.exceptions.StorageInternalError,
        ) as error:
            cause = str(getattr(error, "orig", None) or error).partition("\n")[0]
            if isinstance(error, ImportError):
                cause = "its driver is missing. For PostgreSQL, install wsnlab's `cluster` extra"
            raise InputError(
                redacted(f"Optuna's storage {self._url} cannot be used: {cause}", self._url)
            ) from None


def _record(candidate: Candidate, defaults: Candidate, space: Space) -> FrozenTrial:
    """A candidate as one of Optuna's trials. One that was ever infeasible counts as pruned.

    Its value is the defaults' mean plus its paired gain, which compares candidates that made
    different numbers of runs. One with no gain has its own mean.
    """
    values = candidate.parameters
    searched = {n: p for n, p in active(space, values).items() if in_range(p, values[n])}
    value = candidate.mean
    if defaults.mean is not None and candidate.gain is not None:
        value = defaults.mean + candidate.gain
    if candidate.failed:
        state = TrialState.FAIL
    elif candidate.pruned or candidate.violation:
        state = TrialState.PRUNED
    else:
        state = TrialState.COMPLETE
    attributes: dict[str, Any] = {"trials": candidate.trials, "parameters": dict(values)}
    if candidate.error:
        attributes["error"] = candidate.error
    if candidate.violation:
        attributes["violation"] = candidate.violation
    return create_trial(
        state=state,
        value=value,
        params={name: values[name] for name in searched},
        distributions={name: distribution(parameter) for name, parameter in searched.items()},
        user_attrs=attributes,
    )


def _agree(one: FrozenTrial, other: FrozenTrial) -> bool:
    """Whether two of Optuna's trials have the same state, parameters and value."""
    same = (one.state, one.params) == (other.state, other.params)
    return same and math.isclose(one.value or 0, other.value or 0)
