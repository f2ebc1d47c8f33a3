"""Expanding a study, as its file describes it, into the plan of all that is to be run.

Each *setting* of the problem becomes a *scenario* once its site is loaded. An *entrant* is an
algorithm with values for its parameters. The *plan* has a *group* for each entrant on each
scenario, or an *absence* where the entrant sits that scenario out. Everything that can be wrong
with a study is found here or before.
"""

import logging
from collections.abc import Sequence

from wsnlab._errors import InputError
from wsnlab.problems import OwnKeys
from wsnlab.schema import SettingError
from wsnlab.search import ENDLESS, Budget
from wsnlab.sites import Site
from wsnlab.studies._entrants import absences_from, check_entered, entrants_of
from wsnlab.studies._plan import Absence, Entrant, Group, Plan
from wsnlab.studies._plugins import Files, load_plugins
from wsnlab.studies._scenario import Scenario, seeds_of
from wsnlab.studies._settings import Setting, check_size, scenario_count, settings_of
from wsnlab.studies._site import SiteLoader
from wsnlab.studies._space import declared_spaces
from wsnlab.studies._study import BudgetTable, Study, source_of
from wsnlab.studies._variants import variant_count

_log = logging.getLogger("wsnlab")


def expand(
    study: Study, bound: bool = False, stored: Sequence[Site] = (), entering: Files = ()
) -> Plan:
    """Check a study, load its plug-ins and site files, and make its plan.

    Raises `InputError`. `stored` are the sites in the study's folder, whose fields are kept as they
    are. The algorithms of the `entering` files, which are plug-ins, join the study. With `bound`,
    the plan also asks for a bound on each instance's score.
    """
    own_count = len(study.algorithm)  # those of the entering files come after these
    study = load_plugins(study, entering)
    check_size(study, scenario_count(study) * variant_count(study) * study.runs, ("runs",))
    if isinstance(study.problem, OwnKeys):
        settings_of(study)  # a misspelt kind is the first thing to tell
    entrants = entrants_of(study)
    if not entrants:
        raise source_of(study).error(("algorithm",), "is missing. Add an [[algorithm]] with a name")
    settings = settings_of(study)
    loader = SiteLoader(source_of(study), stored)
    if study.published:
        try:
            study.published.check([e.label for e in entrants], [s.name for s in settings])
        except SettingError as error:
            raise source_of(study).error(("published", *error.key), error) from None
    groups: list[Group] = []
    absences: list[Absence] = []
    for setting in settings:
        _check_budget(study, setting)
        scenario = loader.scenario(setting)
        absent = absences_from(study, scenario, entrants)
        absences += absent.values()
        scenario.kind.try_parts(seeds_of(study.seed, 0))
        for entrant in (entrant for entrant in entrants if entrant not in absent):
            budget = budget_for(setting.budget, entrant, scenario)
            groups.append(Group.of(scenario, entrant, budget, study.seed))
    plan = Plan(study, tuple(entrants), tuple(groups), bound, tuple(absences))
    if plan.mixes_scores and not study.suite:  # only a table's columns could tell
        nouns = " and ".join(dict.fromkeys(scenario.measure.noun for scenario in plan.scenarios))
        cause = f"its scenarios have different scores, {nouns}. They need a study each"
        raise source_of(study).error(("problem",), cause)
    check_entered(plan)
    declared_spaces(plan)  # only to check the [tune] table
    for table in study.algorithm[own_count:]:
        _warn_if_short(plan, table.name)
    return plan


def _check_budget(study: Study, setting: Setting) -> None:
    """Raise `InputError` unless a scenario's budget ends its searches, and in one way."""
    budget, error = setting.budget, source_of(study).error
    if budget.evaluations and budget.iterations:
        raise error(("budget",), "needs either evaluations or iterations, and not both")
    if not (budget.evaluations or budget.iterations or budget.seconds):
        raise error(("budget",), "needs either evaluations or iterations, or else seconds")
    if budget.seconds and budget.seconds >= study.time_limit:
        cause = (
            f"must be less than the time_limit of {study.time_limit:g} s, at which a trial fails"
        )
        raise error(setting.key("seconds"), cause)


def _warn_if_short(plan: Plan, name: str) -> None:
    """Warn if an entering algorithm gets under half of the evaluations of another.

    That can happen with a budget in iterations, which nobody chose with this algorithm in mind.
    """
    scenario = next(group.scenario for group in plan.groups if group.entrant.name == name)
    first = [group for group in plan.groups if group.scenario is scenario]
    most = max(group.budget.evaluations for group in first)
    ours = max(group.budget.evaluations for group in first if group.entrant.name == name)
    if 2 * ours < most:
        _log.warning(
            "This study's budget is in iterations, which gives '%s' %s evaluations where others "
            "have up to %s. Declare what its start and an iteration cost, with "
            "wsnlab.algorithm(cost=...), or use a study with a budget in evaluations.",
            name,
            f"{ours:,}",
            f"{most:,}",
        )


def budget_for(table: BudgetTable, entrant: Entrant, scenario: Scenario) -> Budget:
    """The budget in evaluations. Iterations are turned into them by the algorithm's own cost."""
    if not table.iterations:
        return Budget(table.evaluations or ENDLESS, table.patience, table.seconds)
    parameters = entrant.in_scenario(scenario.name).parameters
    try:
        start, each = entrant.algorithm.evaluations(parameters, scenario.dimension)
    except Exception as error:
        raise InputError(f"Algorithm '{entrant.name}': its cost raised {error!r}.") from None
    evaluations = min(start + each * table.iterations, ENDLESS)
    patience = None if table.patience is None else each * table.patience
    return Budget(evaluations, patience, table.seconds)
