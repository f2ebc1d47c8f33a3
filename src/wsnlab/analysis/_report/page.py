"""The page: its sections in order, set in the template."""

from collections.abc import Iterator, Mapping
from functools import partial
from importlib.resources import files

import jinja2
import tomli_w

from wsnlab.analysis import _wording as say
from wsnlab.analysis._ablation import ablation_table
from wsnlab.analysis._plots.sensitivity import sensitivity
from wsnlab.analysis._plots.style import looks_of
from wsnlab.analysis._report.across import across_scenarios
from wsnlab.analysis._report.gallery import Gallery
from wsnlab.analysis._report.printing import parts_for_paper
from wsnlab.analysis._report.scenarios import scenario_sections
from wsnlab.analysis._report.section import Block, Listing, Section
from wsnlab.analysis._report.tunings import tunings
from wsnlab.analysis._report.winners import winners_table
from wsnlab.analysis._results import Results
from wsnlab.analysis._selection import sensitivities
from wsnlab.analysis._suite_tables import absences_table, means_table, suite_tables
from wsnlab.analysis._tables import TextTable, claims_table, figures_table
from wsnlab.analysis._verdicts import headline_verdicts
from wsnlab.analysis._warnings import warnings_about
from wsnlab.studies import Entrant, beside_its_files, portable_keys


def page(results: Results, gallery: Gallery) -> str:
    """The HTML of the report. Its figures are written through the `gallery`."""
    plan, looks = results.plan, looks_of(results.labels)
    sections = [
        Section("Standings", list(_standings(results))),
        Section("Beside the paper", list(_published(results))),
        Section("Tuning", list(tunings(results, looks, gallery))),
        Section("Sensitivity", list(_sensitivity(results, gallery))),
        Section("Across the scenarios", list(across_scenarios(results, looks, gallery))),
        *scenario_sections(results, looks, gallery),
        Section("To repeat it", list(_provenance(results))),
    ]
    sections = [section for section in sections if section.blocks]
    gallery.draw()
    kinds = dict.fromkeys(scenario.kind.name for scenario in plan.scenarios)
    facts = [
        f"The {say.listed(kinds)} problem{'s' if len(kinds) > 1 else ''}",
        say.counted(len(plan.entrants), "algorithm"),
        say.counted(len(plan.scenarios), "scenario"),
        say.counted(plan.study.runs, "run"),
        f"seed {plan.study.seed}",
    ]
    if suite := plan.study.suite:
        facts.insert(0, f"{suite.name}, version {suite.version}")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    # The template tells blocks apart by the names of their classes.
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["parts_for_paper"] = parts_for_paper
    template = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        study=plan.study,
        facts=facts,
        verdicts=headline_verdicts(results),
        winners=winners_table(results),
        warnings=warnings_about(results),
        colours={label: look.colour for label, look in looks.items()},
        sections=sections,
        scenario_numbers={s.title: number for number, s in enumerate(sections, 1) if s.folded},
    )


def _standings(results: Results) -> Iterator[Block]:
    """A suite's tables of ranks, rivals and means."""
    if suite := results.plan.study.suite:
        ranks, leaders, *against_rivals = suite_tables(results, suite)
        yield ranks
        yield ranks.note
        yield from against_rivals
        if results.plan.mixes_scores:
            yield leaders  # which says what each score is
        yield means_table(results)
        if results.plan.absences:
            yield absences_table(results)


def _published(results: Results) -> Iterator[Block]:
    """A paper's claims and means beside ours, if the study has any."""
    if not (published := results.plan.study.published):
        return
    yield from filter(None, [published.citation, published.note])
    if published.claim:
        yield claims_table(results)
    if published.figure:
        yield figures_table(results)
        if not published.untestable:
            yield f"A mean is reproduced if ours is within {published.tolerance:g} of it."


def _sensitivity(results: Results, gallery: Gallery) -> Iterator[Block]:
    """The effect of each swept parameter of an algorithm, in one table and a plot for each."""
    if (effects := ablation_table(results)).rows:
        yield effects
        yield (
            "A gain is positive if the value does better than the one that it is set against. It "
            "is the mean over the runs, and over the settings of the other swept parameters."
        )
    scenarios = [scenario.name for scenario in results.plan.scenarios]
    for swept in sensitivities(results.plan):
        caption = f"{swept.base}: the mean score against {swept.parameter}, with 95% intervals."
        yield gallery.add(
            partial(sensitivity, results, swept, scenarios), ["sensitivity", swept.key], caption
        )


def _provenance(results: Results) -> Iterator[Block]:
    """What it takes to repeat the study: its keys, its code and its machines."""
    plan = results.plan
    commands = ["wsnlab tune"] if results.tunings else []
    if plan.bound or not commands:
        commands.append("wsnlab run --bound" if plan.bound else "wsnlab run")
    yield (
        f"Save the study below beside the files that it names, and give it to "
        f"{say.listed(commands)}. Every instance and every random draw follows from the seed, "
        f"{plan.study.seed}, and the run's number, with any number of workers."
    )
    keys = portable_keys(plan) | {"seed": plan.study.seed, "runs": plan.study.runs}
    keys.pop("published", None)
    yield Listing("The study", tomli_w.dumps(beside_its_files(keys, plan.file_keys)))
    entrants = [
        {
            "algorithm": entrant.label,
            "name": entrant.name,
            "parameters": _parameters(entrant),
            "code": entrant.fingerprint[:12].replace(" ", "\N{NO-BREAK SPACE}"),
        }
        for entrant in plan.entrants
    ]
    yield TextTable.of("Algorithms", entrants)
    parts = {name: code for s in plan.scenarios for name, code in s.parts.fingerprints.items()}
    if parts:
        yield TextTable.of(
            "The problem's plug-ins", [{"name": n, "code": c[:12]} for n, c in parts.items()]
        )
    if results.machines:
        yield TextTable.of("Machines and versions", results.machines)


def _parameters(entrant: Entrant) -> str:
    """An algorithm's parameters as text, followed by those that differ in some scenario."""

    def listed(values: Mapping[str, object]) -> str:
        return ", ".join(f"{name} = {value}" for name, value in values.items())

    exceptions = [f"in {name}, {listed(values)}" for name, values in entrant.per_scenario.items()]
    return "; ".join([listed(entrant.parameters), *exceptions])
