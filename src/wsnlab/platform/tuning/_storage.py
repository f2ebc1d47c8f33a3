"""The copy of each search in Optuna's own storage, for optuna-dashboard and users' scripts."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import optuna
from optuna.trial import FrozenTrial
from sqlalchemy.exc import SQLAlchemyError

from wsnlab._errors import InputError
from wsnlab.analysis import Candidate
from wsnlab.platform._credentials import redacted
from wsnlab.platform._databases import check_whole
from wsnlab.platform.tuning._search import Search
from wsnlab.studies import key_of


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

    def recorder(self, study: str, search: Search, identity: object) -> Callable[[Candidate], None]:
        """A function that adds each candidate of a search to its copy, unless it is there.

        A search with another `identity` gets another Optuna study. So does one that departs from
        its copy, as it does when stale trials were computed again.
        """
        ranges = {name: repr(span) for name, span in search.distributions.items()}
        key = key_of(identity, ranges, optuna.__version__)
        copies = self._copies(f"{study}: {search.space.entrant.label} ({key[:8]})", search)
        with self._explained():
            copy, known = next(copies)
        records = []

        def add(candidate: Candidate) -> None:
            nonlocal copy, known
            records.append(search.record(candidate))
            with self._explained():
                while not all(map(_agree, known, records)):
                    copy, known = next(copies)
                copy.add_trials(records[len(known) :])
                known += records[len(known) :]

        return add

    def _copies(
        self, name: str, search: Search
    ) -> Iterator[tuple[optuna.Study, list[FrozenTrial]]]:
        """Open or create the studies "NAME", "NAME, 2" and so on, each with its trials."""
        for edition in itertools.count(1):
            copy = optuna.create_study(
                storage=self._storage,
                study_name=name if edition == 1 else f"{name}, {edition}",
                direction=search.direction,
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


def _agree(one: FrozenTrial, other: FrozenTrial) -> bool:
    """Whether two of Optuna's trials have the same state, parameters and value."""
    same = (one.state, one.params) == (other.state, other.params)
    return same and math.isclose(one.value or 0, other.value or 0)
