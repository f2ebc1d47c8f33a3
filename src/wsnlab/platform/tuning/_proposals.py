"""Asking one of Optuna's samplers for settings to try, and telling it how they did.

The sampler and its study live in memory. They are seeded, and are asked and told in an order that
the study alone fixes, so a search that is replayed gets the same proposals.
"""

import graphlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import optuna
from optuna.samplers import BaseSampler, CmaEsSampler, QMCSampler, RandomSampler, TPESampler
from optuna.trial import TrialState, create_trial

from wsnlab._errors import InputError
from wsnlab.algorithms import Value
from wsnlab.platform.tuning._ranges import active, distribution, in_range, suggested
from wsnlab.studies import Space

# TPE proposes at random until it has been told of this many candidates.
RANDOM_CANDIDATES = 7
_LEAST_POPULATION = 4

# Makes a sampler from a seed.
SamplerMaker = Callable[[int], BaseSampler]


def sampler_named(name: str, batch: int) -> SamplerMaker:
    """The sampler that `[tune]` names, for a search with batches of that size."""
    makers: dict[str, SamplerMaker] = {
        "tpe": lambda seed: TPESampler(n_startup_trials=RANDOM_CANDIDATES, seed=seed),
        "cmaes": lambda seed: CmaEsSampler(popsize=max(batch, _LEAST_POPULATION), seed=seed),
        "qmc": lambda seed: QMCSampler(scramble=True, seed=seed),
        "random": RandomSampler,
    }
    return makers[name]


@dataclass(frozen=True)
class Proposal:
    """A value for every parameter, and Optuna's trial for them. The study's own have no trial."""

    values: Mapping[str, Value]
    trial: optuna.Trial | None = None


class Proposals:
    """The proposals for one search space."""

    def __init__(self, space: Space, make_sampler: SamplerMaker, seed: int) -> None:
        self._space, self._order = space, _conditions_first(space)
        self._exhausted = False
        with self._blaming_the_sampler():
            sampler = make_sampler(seed)
        if not isinstance(sampler, BaseSampler):
            raise InputError(f"sampler must give one of Optuna's samplers, but gave {sampler!r}.")
        self._study = optuna.create_study(direction="maximize", sampler=sampler)
        # A sampler that has tried all of a grid calls `stop`, which works only inside `optimize`.
        self._study.stop = self._stop  # type: ignore[method-assign]

    def ask(self) -> Proposal | None:
        """The next setting to try, or None if the sampler has tried all that it has."""
        if self._exhausted:
            return None
        values = dict(self._space.entrant.parameters)
        with self._blaming_the_sampler():
            trial = self._study.ask()
            for name in self._order:
                if name not in self._space.idle(values):
                    values[name] = suggested(trial, name, self._space.parameters[name])
        return Proposal(self._space.setting(values), trial)

    def tell(self, proposal: Proposal, fitness: float | None) -> None:
        """Tell the sampler a proposal's fitness, where higher is better, or None if it failed.

        Optuna's samplers learn from a pruned trial but ignore a failed one, so it goes as pruned.
        """
        state = TrialState.PRUNED if fitness is None else TrialState.COMPLETE
        if proposal.trial:
            with self._blaming_the_sampler():
                self._study.tell(proposal.trial, fitness, state)
            return
        searched = active(self._space, proposal.values)
        if all(in_range(parameter, proposal.values[n]) for n, parameter in searched.items()):
            ranges = {name: distribution(parameter) for name, parameter in searched.items()}
            params = {name: proposal.values[name] for name in searched}
            self._study.add_trial(
                create_trial(state=state, value=fitness, params=params, distributions=ranges)
            )

    def _stop(self) -> None:
        self._exhausted = True

    @contextmanager
    def _blaming_the_sampler(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            label = self._space.entrant.label
            raise InputError(f"In tuning '{label}', the sampler raised {error!r}.") from error


def _conditions_first(space: Space) -> list[str]:
    """The searched parameters, each after those on whose values it depends for an effect."""
    declared = space.entrant.algorithm.parameters
    sorter = graphlib.TopologicalSorter({name: list(p.when) for name, p in declared.items()})
    try:
        return [name for name in sorter.static_order() if name in space.parameters]
    except graphlib.CycleError:
        return list(space.parameters)
