"""The copy of each search in Optuna's own storage, for optuna-dashboard and users' scripts."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import optuna
from sqlalchemy.exc import SQLAlchemyError

from wsnlab._errors import InputError
from wsnlab.analysis import Candidate
from wsnlab.platform._credentials import redacted
from wsnlab.platform._tuning.search import Search
from wsnlab.studies import key_of


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """It announces every study, and warns of its own experimental parts."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"optuna|wsnlab\.platform\._tuning")
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


class Storage:
    """Only finished candidates are added, so a crash leaves none running."""

    def __init__(self, folder: Path, url: str | None) -> None:
        self._url = url or f"sqlite:///{quote(str(folder.resolve() / 'optuna.db'))}"
        with self._explained():
            self._storage = optuna.storages.RDBStorage(self._url)

    def recorder(self, study: str, search: Search, identity: object) -> Callable[[Candidate], None]:
        """What adds each candidate once. A search with another `identity` gets another study."""
        ranges = {name: repr(span) for name, span in search.distributions.items()}
        key = key_of(identity, ranges, optuna.__version__)
        name = f"{study}: {search.space.entrant.label} ({key[:8]})"
        with self._explained():
            copy = optuna.create_study(
                storage=self._storage,
                study_name=name,
                direction=search.direction,
                load_if_exists=True,
            )
            known = self._storage.get_n_trials(self._storage.get_study_id_from_name(name))

        def add(candidate: Candidate) -> None:
            if candidate.number >= known:
                with self._explained():
                    copy.add_trial(search.record(candidate))

        return add

    def close(self) -> None:
        self._storage.remove_session()
        self._storage.engine.dispose()

    @contextmanager
    def _explained(self) -> Iterator[None]:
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
