"""What `wsnlab.run` returns."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from wsnlab._errors import InputError
from wsnlab._notebook import Display
from wsnlab.analysis import (
    Digest,
    Results,
    curves_table,
    digest,
    export,
    figure_of,
    headline,
    placements_table,
    solutions_table,
    summarise,
)
from wsnlab.platform._store import Store, read_results
from wsnlab.platform.sharing.bundling import asks_for_bundle, export_bundle
from wsnlab.studies import Group, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _StoredResults:
    """The results of one call, whose arrays stay in the store until they are asked for."""

    def __init__(self, folder: Path, runs: pd.DataFrame, results: Results | None = None) -> None:
        self.folder, self._runs, self._results = folder.absolute(), runs, results

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the folder and the runs alone. The rest is read again from the store."""
        return _StoredResults, (self.folder, self._runs)

    @contextmanager
    def opened(self) -> Iterator[Results]:
        """Open the store, and give the results with their trials readable.

        If a later run has changed the folder, this raises `InputError` rather than give its trials.
        """
        scored = self._runs[self._runs["status"] == "ok"]
        ours = dict(list(scored.groupby(["scenario", "algorithm"])))
        changed = InputError(f"{self.folder} has changed since this result. Run the study again.")

        def trials(group: Group) -> list[Trial]:
            rows = ours.get((group.scenario.name, group.entrant.label), scored[:0])
            scores = dict(zip(rows["run"], rows["score"], strict=True))
            found = [trial for trial in store.trials(group.key) if trial.run in scores]
            if {trial.run: trial.score for trial in found} != scores:
                raise changed
            return found

        with Store(self.folder) as store:
            results = self._results or read_results(store)
            if not results.runs.equals(self._runs):
                raise changed
            yield replace(results, trials=trials)


@dataclass(frozen=True, eq=False)
class Result:
    """What a study came to. In Jupyter it displays as its table, verdict and a picture.

    `runs` and `summary` are runs.csv and summary.csv in `folder`. `computed` counts the trials
    that this call ran; the others were in the store already. Curves, placements, plots and
    exports are read from that folder when they are asked for.

    >>> result = wsnlab.run(study, workers=0, tracking=False, progress=False)
    >>> result.summary["algorithm"].tolist()
    ['abc', 'pso', 'ga']
    """

    runs: pd.DataFrame
    summary: pd.DataFrame
    folder: Path
    computed: int
    _digest: Digest = field(repr=False)
    _stored: _StoredResults = field(repr=False)

    @property
    def verdict(self) -> str:
        """Who is best, by how much and how surely, as the command prints it.

        >>> print(result.verdict[:40])
        No single winner: pso has the best mean,
        """
        return "\n".join(self._digest.verdicts)

    @property
    def warnings(self) -> list[str]:
        """What may make the comparison unfair or unsure. Read them with the verdict.

        >>> text = "\\n".join(result.warnings)
        """
        return list(self._digest.warnings)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Each trial's progress, as `export curves` writes it.

        >>> list(result.curves)
        ['scenario', 'algorithm', 'run', 'evaluations', 'best', 'mean', 'seconds']
        """
        with self._stored.opened() as results:
            return curves_table(results)

    @cached_property
    def placements(self) -> pd.DataFrame:
        """Each trial's sensors, as `export placements` writes them.

        >>> one = result.placements.query("algorithm == 'abc' and run == 0")
        >>> wsnlab.score(study, one) == result.runs["score"].tolist()[0]
        True
        """
        with self._stored.opened() as results:
            return placements_table(results)

    @cached_property
    def solutions(self) -> pd.DataFrame:
        """The values of each trial's variables, as `export solutions` writes them.

        >>> list(result.solutions)
        ['scenario', 'algorithm', 'run', 'variable', 'index', 'value']
        """
        with self._stored.opened() as results:
            return solutions_table(results)

    def plot(
        self,
        what: str = "convergence",
        *,
        scenario: str | None = None,
        algorithm: str | None = None,
        run: int | None = None,
    ) -> "Figure":
        """One of the report's pictures, as a matplotlib figure.

        Args:
            what: "convergence", "scores", "ranks", "map", "front", "sweep" for the score from one
                scenario to the next, or "sensitivity" for that against a swept parameter.
            scenario: Its name. By default it is the first, or for "ranks" all together.
            algorithm: For "map" a label, by default the best. For "sensitivity" a key of the
                sweep, such as "abc.limit", by default the first.
            run: For "map". By default it is the one with the median score.

        >>> result.plot("map", algorithm="pso").savefig("pso.png")
        """
        with self._stored.opened() as results:
            return figure_of(results, what, scenario, algorithm, run)

    def export(
        self, what: str, *, out: str | os.PathLike[str] | None = None, against: str | None = None
    ) -> Path:
        """Write what `wsnlab export` does, and return where it is.

        Args:
            what: "placements", "solutions", "curves", "logs", "front", "latex", "figures", "ioh",
                "geojson" or "bundle".
            out: Where to. By default it goes into `folder`.
            against: For "latex": the label that the customary table tests the others against.

        >>> result.export("latex", against="abc").name
        'tables.tex'
        """
        with self._stored.opened() as results:
            path = None if out is None else Path(out)
            if asks_for_bundle(what, against):
                return export_bundle(self._stored.folder, path)
            return export(results, what, path, self._stored.folder, against)

    def _repr_html_(self) -> str:
        display = Display()
        for table in self._digest.tables:
            display.table(table.title, table.header, table.rows)
        display.text(*self._digest.verdicts).warnings(self.warnings)
        with suppress(InputError), self._stored.opened() as results:
            display.picture(headline(results), "The scores")
        return display.text(f"The report is {self.folder / 'report.html'}.").html


def result_of(results: Results, folder: Path, computed: int) -> Result:
    """The `Result` of a call that computed so many trials into that folder."""
    stored = _StoredResults(folder, results.runs, results)
    return Result(
        results.runs.copy(), summarise(results), folder, computed, digest(results), stored
    )


def digest_of(result: Result) -> Digest:
    """The tables and verdicts that `wsnlab run` prints.

    This is a function, since every member of `Result` is public.
    """
    return result._digest
