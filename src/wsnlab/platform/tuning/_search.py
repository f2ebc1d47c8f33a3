"""The search for one algorithm's parameters.

Optuna proposes values for the parameters, and a trial scores one proposal by running the
algorithm with it. The store is where the results of finished runs are saved.

Every proposal is a function of the trials before it, and the store keeps those. So the search is
simply replayed each time, in memory: the outcome cannot depend on workers or interruptions, and
what was computed before costs nothing.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import optuna
from optuna import distributions
from optuna.study import StudyDirection
from optuna.trial import TrialState, create_trial

from wsnlab.algorithms import Parameter, Value
from wsnlab.analysis import Candidate
from wsnlab.platform.tuning._race import Race, Runner
from wsnlab.studies import Group, Space, seed_for

# How many candidates are proposed together, and race each other.
BATCH = 6
# How many candidates are drawn at random before the sampler, TPE, starts to model them.
RANDOM_CANDIDATES = 12
# The significant digits that a proposed real value keeps.
DIGITS = 4


class Search:
    """The search of one entrant's `space`, which gathers `candidates` and a `winner`.

    `own` are the study's groups for the entrant. Training moves them to another seed, so that the
    study's instances stay held out. Candidate 0 is the study's own setting. Without `tpe`, every
    proposal is random.
    """

    def __init__(self, space: Space, own: Sequence[Group], race: Race, tpe: bool = True) -> None:
        self.space, self._own, self._race, self._tpe = space, own, race, tpe
        self.seed = seed_for(own[0].seed, 0, "training")
        self.distributions = {name: _distribution(p) for name, p in space.parameters.items()}
        self.direction = StudyDirection.MAXIMIZE if race.sign > 0 else StudyDirection.MINIMIZE
        self.candidates: list[Candidate] = []
        self.winner = 0
        self._runners: list[Runner] = []

    def run(self, trials: int, on_candidate: Callable[[Candidate, Sequence[Group]], None]) -> None:
        """Try the study's own setting and then batches, up to that many candidates in all.

        `on_candidate` is called with each candidate and its groups, once it has been judged.
        """
        self._judge(
            [self.space.entrant.parameters], replace(self._race, pruning=False), on_candidate
        )
        for first in range(1, trials, BATCH):
            self._judge(self._propose(first)[: trials - first], self._race, on_candidate)

    def groups(self, values: Mapping[str, Value], seed: int) -> list[Group]:
        """The entrant's group in each scenario, with these parameters and this seed."""
        entrant = replace(self.space.entrant, parameters=values)
        return [Group.of(group.scenario, entrant, group.budget, seed) for group in self._own]

    def record(self, candidate: Candidate, for_model: bool = False) -> optuna.trial.FrozenTrial:
        """The candidate as an Optuna trial.

        For a model, a pruned one counts as finished: its gain is paired, so it ranks fairly.
        One with an infeasible trial counts as worse than all without, and otherwise as pruned.
        """
        ranges = {
            name: span
            for name, span in self._active(candidate).items()
            if _in_range(span, candidate.parameters[name])
        }
        value, state = self._value(candidate), TrialState.COMPLETE
        if for_model and candidate.violation and value is not None:
            value = self._worst_feasible_value() - self._race.sign * candidate.violation
        if value is None:
            state = TrialState.PRUNED if for_model else TrialState.FAIL
        elif (candidate.pruned or candidate.violation) and not for_model:
            state = TrialState.PRUNED
        attributes: dict[str, Any] = {
            "trials": candidate.trials,
            "parameters": dict(candidate.parameters),
        }
        if candidate.error:
            attributes["error"] = candidate.error
        if candidate.violation:
            attributes["violation"] = candidate.violation
        return create_trial(
            state=state,
            value=value,
            params={name: candidate.parameters[name] for name in ranges},
            distributions=ranges,
            user_attrs=attributes,
        )

    def importances(self) -> dict[str, float]:
        """How much each parameter mattered, by PED-ANOVA.

        There are none where the candidates are too few or too alike to tell.
        """
        evaluator = optuna.importance.PedAnovaImportanceEvaluator
        try:
            found = optuna.importance.get_param_importances(self._model(), evaluator=evaluator())
        except (ValueError, RuntimeError):
            return {}
        return {name: float(share) for name, share in found.items()}

    def _active(self, candidate: Candidate) -> dict[str, distributions.BaseDistribution]:
        """The distributions of the parameters that have an effect in this candidate."""
        return {
            name: span for name, span in self.distributions.items() if name not in candidate.idle
        }

    def _value(self, candidate: Candidate) -> float | None:
        """What Optuna is told of a candidate: the defaults' mean plus its paired gain.

        That compares candidates which made different numbers of runs. One with no gain has its
        mean.
        """
        own = self.candidates[0].mean
        return candidate.mean if own is None or candidate.gain is None else own + candidate.gain

    def _worst_feasible_value(self) -> float:
        """The worst `_value` of any feasible candidate, or 0 if there is none."""
        values = [self._value(c) for c in self.candidates if not c.violation]
        worst = min if self._race.sign > 0 else max
        return worst((value for value in values if value is not None), default=0.0)

    def _model(self, sampler: optuna.samplers.BaseSampler | None = None) -> optuna.Study:
        """A study in memory, of the candidates so far that lie within the searched ranges."""
        model = optuna.create_study(direction=self.direction, sampler=sampler)
        for candidate in self.candidates:
            record = self.record(candidate, for_model=True)
            if record.distributions == self._active(candidate):
                model.add_trial(record)
        return model

    def _propose(self, first: int) -> list[Mapping[str, Value]]:
        """A batch of settings, seeded by `first`, the number of its first candidate."""
        seed = seed_for(self.seed, first, f"proposals {self.space.entrant.name}") % 2**32
        sampler: optuna.samplers.BaseSampler = optuna.samplers.RandomSampler(seed)
        if self._tpe:
            sampler = optuna.samplers.TPESampler(n_startup_trials=RANDOM_CANDIDATES, seed=seed)
        model = self._model(sampler)
        return [self._setting(model.ask(self.distributions).params) for _ in range(BATCH)]

    def _setting(self, asked: Mapping[str, Any]) -> dict[str, Value]:
        """A value for every parameter, from those that the sampler `asked` for.

        A parameter that the others rule out keeps the study's value.
        """
        own = self.space.entrant.parameters
        values = {**own, **{name: self._rounded(name, value) for name, value in asked.items()}}
        return values | {name: own[name] for name in self.space.idle(values)}

    def _rounded(self, name: str, value: Any) -> Value:
        """A proposed value, short enough to print in a paper and still in its range."""
        span = self.distributions[name]
        if isinstance(span, distributions.FloatDistribution):
            return min(max(float(f"{value:.{DIGITS}g}"), span.low), span.high)
        return value

    def _judge(
        self,
        batch: Sequence[Mapping[str, Value]],
        race: Race,
        on_candidate: Callable[[Candidate, Sequence[Group]], None],
    ) -> None:
        """Race a batch of settings, add each as a candidate, and update the winner."""
        runners = race.run([self.groups(values, self.seed) for values in batch], self._leader())
        for values, runner in zip(batch, runners, strict=True):
            self._runners.append(runner)
            defaults = self._runners[0]
            pruned = len(runner.scores) < race.runs and not runner.failed
            violation = float(runner.violations.mean())
            leads = runner.lead_over(defaults)
            gain = None
            if leads.size and not (runner.failed or defaults.failed or violation):
                gain = float(leads.mean())
            candidate = Candidate(
                number=len(self.candidates),
                parameters=values,
                trials=runner.scores.size,
                pruned=pruned,
                mean=None if runner.failed else float(runner.scores.mean()),
                gain=gain,
                error=race.error_of(runner),
                idle=self.space.idle(values),
                violation=violation,
            )
            self.candidates.append(candidate)
            leader = self._leader()
            finished = not (pruned or runner.failed)
            if finished and (leader is None or race.advantage(runner, leader).sum() > 0):
                self.winner = candidate.number
            on_candidate(candidate, runner.groups)

    def _leader(self) -> Runner | None:
        """The runner of the winner so far, unless there is none or it failed."""
        runner = self._runners[self.winner] if self._runners else None
        return None if runner is None or runner.failed else runner


def _distribution(parameter: Parameter) -> distributions.BaseDistribution:
    """Optuna's distribution for a parameter's `tune`."""
    if parameter.categorical:
        return distributions.CategoricalDistribution(parameter.tune or ())
    low, high = (float(end) for end in parameter.tune or ())
    if parameter.kind is int:
        return distributions.IntDistribution(int(low), int(high), log=parameter.log)
    return distributions.FloatDistribution(low, high, log=parameter.log)


def _in_range(span: Any, value: Any) -> bool:
    """Whether a value lies within one of Optuna's distributions.

    The study's own value may lie outside the searched range, where Optuna would refuse it.
    """
    if isinstance(span, distributions.CategoricalDistribution):
        return value in span.choices
    return bool(span.low <= value <= span.high)
