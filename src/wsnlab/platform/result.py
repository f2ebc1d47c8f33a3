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
    digest_with_tunings,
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

    Numbers keep their full precision. In the files, text that a spreadsheet would take for a
    formula gets a leading apostrophe.

    Columns of runs.csv:
        scenario, algorithm, run, status: `algorithm` is the label, `run` counts from 0, and
            `status` is "ok" or "failed".
        initial, score, fine_score: The static sensors' coverage, the exact score, and for `area`
            the score on a finer grid.
        true_score: The score by the true area, where that has a closed form. A grid's `bound` does
            not hold for it.
        feasible, violation: Under constraints: whether the result keeps them, and the sum of the
            amounts by which it does not.
        evaluations, seconds: What the search alone spent.
        bound, bound_attained: With `--bound`: a score that no placement beats, and whether one is
            known to be as good.
        error: Why the trial failed.
        coverage, movement, connected, lifetime: The measures that apply. Any others that an
            objective names follow.
        least_movement: Where movement is not searched, `movement` sends sensor i to position i,
            although any sensor of its type would do there. This is the least total over all such
            matchings, and the one that the report shows. It is blank past 1,000 sensors.

    An algorithm's notes are further columns, such as `higher_order`, `optimal` and `proven_bound`.
    A note that is named like a measure keeps its column, or under an objective gets `_note` after
    its name. One that is called `true_score` becomes `true_score_note`.

    Columns of summary.csv:
        scenario, algorithm, runs, failed: `runs` counts the trials with a score. The other columns
            are over those, or under constraints over the feasible ones.
        feasible, violation: The share of those trials that are feasible, and their mean violation.
        mean, std, best, worst, median, ci_low, ci_high: Of the score. `std` divides by n - 1.
        initial, evaluations, seconds, fine_score, true_score: Their means, which the notes and the
            measures have too.
        bound, bound_attained, gap: The mean bound, the share attained, and the distance from the
            mean score to the mean bound.
        ratio: For `targets`: the mean movement over the mean optimum or proven bound. It is 1 if
            both are 0, and empty if only the optimum is.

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
        """Write what `wsnlab export` does, and return where it is. Failed trials are left out.

        Args:
            what: One of the exports below.
            out: Where to write it. By default it goes into `folder`.
            against: For "latex": the label that the customary table tests the others against.

        Each row of the tables begins with `scenario`, `algorithm` and `run`.

        Exports:
            placements: placements.csv has `role`, `x` and `y`, and the further columns of
                `Placement.sensors`. The role is "static", "mobile" or "target", or "start" where
                sensors have starting positions, in the order of the mobile ones.
            geojson: placements.geojson has the same rows as points, in longitude and latitude. A
                site with no coordinate system keeps its metres, and the file's `note` says so.
            solutions: solutions.csv has `variable`, `index` and `value`, for every kind. The index
                is flat, in C order. On a site the variables are `position`, in metres from the
                field's corner, and any `bearing`, from its y axis.
            best: best.csv has those rows for the best feasible trial of each scenario alone, with
                its `score`. It is a solution to the instance that its `run` drew. Under `pareto`
                the score is that of the trial's whole front.
            curves: curves.csv has `evaluations`, `best`, `mean` and `seconds` at about 60 points of
                each search. The mean is the population's.
            logs: logs.csv has `name`, `evaluations` and `value`, which is what `problem.log`
                recorded.
            front: Under `pareto`, front.csv has `point` and each measure, unscaled. Points count
                from 1, from the worst in the first measure to the best. front-placements.csv,
                beside it, has each point's sensors, or on a kind of your own its solution.
            latex: tables.tex has the tables for a paper, with each search's mean time. A warning
                and the captions say if that sets compiled code beside plain Python. A letter that
                pdflatex lacks is written as its code, such as [U+4E2D].
            figures: The folder paper has the figures for a paper, as PDF.
            ioh: The folder ioh is in IOHprofiler's format, for iohinspector's
                `DataManager.add_folder`. A scenario is a function, and run n is instance n + 1. The
                curves have `inf` or `-inf` before a valid, feasible solution, and infeasible trials
                are left out.
            bundle: A zip archive has the study, its files and its trials, for `verify`.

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
            if table.note:
                display.text(table.note)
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


def whole_digest_of(result: Result) -> Digest:
    """What `digest_of` gives, with the outcome of any tuning that the result's folder holds."""
    with result._stored.opened() as results:
        return digest_with_tunings(results) if results.tunings else result._digest
