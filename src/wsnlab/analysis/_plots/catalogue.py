"""The pictures that a user can ask for by name."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from matplotlib.figure import Figure

from wsnlab._errors import InputError, suggestion
from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import in_scenario, overall
from wsnlab.analysis._plots import fronts, maps, progress, scores
from wsnlab.analysis._plots.sensitivity import sensitivity
from wsnlab.analysis._plots.style import Looks, looks_of, short
from wsnlab.analysis._plots.sweep import SweepLayout, along
from wsnlab.analysis._results import Results
from wsnlab.analysis._selection import (
    curves_of,
    fronts_of,
    mean_bound,
    median_of,
    scored_in,
    sensitivities,
)
from wsnlab.analysis._summary import estimates_of


@dataclass(frozen=True)
class Request:
    """A request for one plot, with the arguments of `Result.plot`."""

    results: Results
    what: str
    scenario: str | None = None
    algorithm: str | None = None
    run: int | None = None

    def figure(self) -> Figure:
        """Draw the plot. Raises `InputError` if it is unknown, or the study cannot give it."""
        # For each name: what draws the plot, and the arguments that it takes.
        plots: dict[str, tuple[Callable[[], Figure], set[str]]] = {
            "convergence": (self._convergence, {"scenario"}),
            "scores": (self._scores, {"scenario"}),
            "ranks": (self._ranks, {"scenario"}),
            "map": (self._map, {"scenario", "algorithm", "run"}),
            "front": (self._front, {"scenario"}),
            "sweep": (self._sweep, set()),
            "sensitivity": (self._sensitivity, {"scenario", "algorithm"}),
        }
        draw, taken = plots[_one_of(str(self.what).strip().lower(), plots, "plot")]
        for name in sorted({"scenario", "algorithm", "run"} - taken):
            if getattr(self, name) is not None:
                raise InputError(f"The plot '{self.what}' takes no {name}.")
        return draw()

    @property
    def _looks(self) -> Looks:
        return looks_of(self.results.labels)

    @property
    def _scenarios(self) -> list[str]:
        """The name of the scenario that was asked for, or else the names of all."""
        names = [scenario.name for scenario in self.results.plan.scenarios]
        return names if self.scenario is None else [_one_of(self.scenario, names, "scenario")]

    @property
    def _order(self) -> list[str]:
        """The labels that have a score in the scenario, the best first."""
        if not (order := in_scenario(self.results, self._scenarios[0]).order):
            raise InputError(f"No trial of the scenario '{self._scenarios[0]}' has a score.")
        return order

    def _named(self, figure: Figure) -> Figure:
        """The figure with its scenario's name in a corner, if the study has others."""
        if len(self.results.plan.scenarios) > 1:
            corner = 0.1 / figure.get_figwidth(), 1 - 0.08 / figure.get_figheight()
            figure.text(*corner, short(self._scenarios[0]), va="top", weight="bold")
        return figure

    def _convergence(self) -> Figure:
        if not (curves := curves_of(scored_in(self.results, self._scenarios[0]))):
            raise InputError(f"No trial of the scenario '{self._scenarios[0]}' has a score.")
        plan = self.results.plan.within(self._scenarios[0])
        return self._named(progress.convergence(curves, self._looks, plan))

    def _scores(self) -> Figure:
        results = self.results
        scenario = self._scenarios[0]
        finals = results.paired(scenario)[self._order]
        name = say.score_name(results.plan.within(scenario))
        bound = mean_bound(results, scenario)
        return self._named(scores.distributions(finals, self._looks, name, bound))

    def _ranks(self) -> Figure:
        one, *others = self._scenarios
        comparison = overall(self.results) if others else in_scenario(self.results, one)
        complete = comparison.merit.dropna()
        if min(complete.shape) < 2:
            raise InputError("Ranks need two algorithms, and two runs that all of them finished.")
        return scores.critical_difference(comparison.order, comparison.rank_test(), self._looks)

    def _map(self) -> Figure:
        order = self._order
        label = _one_of(self.algorithm or order[0], order, "algorithm with a score")
        scored = scored_in(self.results, self._scenarios[0])
        group = next(group for group in scored if group.entrant.label == label)
        trials = [trial for trial in scored[group] if self.run in (None, trial.run)]
        if not trials:
            raise InputError(f"'{label}' has no score in run {self.run!r}. Runs count from 0.")
        return self._named(maps.trial_map(group, median_of(trials)))

    def _front(self) -> Figure:
        name = self._scenarios[0]
        scored = scored_in(self.results, name)
        if not (found := fronts_of(scored)):
            raise InputError(f"The scenario '{name}' has no front. That takes the key pareto.")
        return self._named(fronts.fronts(found, next(iter(scored)).scenario, self._looks))

    def _sweep(self) -> Figure:
        plan = self.results.plan
        if len(plan.scenarios) < 2:
            raise InputError(
                "The study has one scenario. For a swept parameter, plot 'sensitivity'."
            )
        if plan.mixes_scores:
            raise InputError("The scenarios have different scores. Plot 'ranks' instead.")
        return along(
            SweepLayout.of(plan), estimates_of(self.results), self._looks, say.score_name(plan)
        )

    def _sensitivity(self) -> Figure:
        if not (swept := {one.key: one for one in sensitivities(self.results.plan)}):
            raise InputError('No parameter is swept. Put "LABEL.parameter" = [...] in the sweep.')
        first = (key for key, one in swept.items() if self.algorithm in (None, one.base))
        key = _one_of(next(first, str(self.algorithm)), swept, "swept parameter")
        return sensitivity(self.results, swept[key], self._scenarios)


def _one_of(name: str, known: Collection[str], noun: str) -> str:
    """The name if it is `known`, or else an `InputError` that suggests another."""
    if name not in known:
        raise InputError(f"There is no {noun} '{name}'. {suggestion(str(name), known)}")
    return name
