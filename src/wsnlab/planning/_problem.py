"""`wsnlab.problem`: one instance, to be searched by hand or by another library."""

import functools
import numbers
from typing import Any

from wsnlab._errors import InputError, suggestion
from wsnlab.analysis import placement_figure
from wsnlab.schema import folded
from wsnlab.search import ENDLESS, Budget, Problem, StandaloneProblem
from wsnlab.studies import (
    Files,
    SiteLoader,
    Study,
    StudyLike,
    load_plugins,
    loaded,
    needs_plugins,
    seed_for,
    seeds_of,
    settings_of,
    source_of,
    varies,
)


def problem(
    study: StudyLike | None = None,
    *,
    run: int = 0,
    scenario: str | None = None,
    seed: int | None = None,
    evaluations: int | None = None,
    plugins: Files = (),
    **keys: Any,
) -> Problem:
    """A problem to try by hand, or to give to another library. It starts neither Ray nor MLflow.

    It is the very instance that a study's trials meet in that run, with the same `starts`.

    Args:
        study: A study file, a bundled study's name, a dict of its keys, or a `Study`.
        run: Which of the random instances, counting from 0.
        scenario: Its name. By default it is the first.
        seed: Overrides the study's own.
        evaluations: A budget, past which an evaluation raises `RuntimeError`. By default there is
            none, whatever the study's.
        plugins: Files that register the measures or the sensing model that it names.
        **keys: Those of a study's `[problem]` table, which with a study override its own.

    >>> problem = wsnlab.problem(width=50, height=50, mobile=40, radius=5, evaluations=100)
    >>> fitnesses = problem.evaluate_all(problem.starts(30))
    >>> problem.used, problem.exhausted
    (30, False)
    """
    _check_count("run", run, 0)
    if evaluations is not None:
        _check_count("evaluations", evaluations, 1)
    study = loaded({"problem": keys}, seed=seed) if study is None else _with(study, seed, keys)
    if plugins or needs_plugins(study):
        load_plugins(study, plugins)
    settings = {setting.name: setting for setting in settings_of(study)}
    if (name := next(iter(settings)) if scenario is None else scenario) not in settings:
        hint = suggestion(str(name), settings)
        raise InputError(f"{source_of(study).name}: there is no scenario '{name}'. {hint}")
    chosen, run = SiteLoader(source_of(study)).scenario(settings[name]), int(run)
    chosen.kind.try_parts(seeds_of(study.seed, run))
    instance, budget = chosen.instance(study.seed, run), Budget(int(evaluations or ENDLESS))
    if instance.why_impossible:
        raise InputError(f"{source_of(study).name}, run {run}: {instance.why_impossible}.")
    evaluator = instance.evaluator(budget, seed_for(study.seed, run, "starts"))
    return StandaloneProblem(
        instance, evaluator, functools.partial(placement_figure, chosen, instance)
    )


def _with(given: StudyLike, seed: int | None, keys: dict[str, Any]) -> Study:
    study = loaded(given, seed=seed)
    for key in keys:
        if varies(study, folded(key)):
            raise InputError(
                f"{source_of(study).name}: {key} varies. Choose one of its values with scenario=."
            )
    changes = {folded(key): value for key, value in keys.items()}
    return study.replace(problem=study.to_dict()["problem"] | changes) if keys else study


def _check_count(name: str, value: Any, least: int) -> None:
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    if not (whole and least <= value <= ENDLESS):
        raise InputError(f"{name} must be a whole number from {least} on, not {value!r}.")
