"""The part of the HTML report on tuning: what it gained, from which parameters, and how."""

from collections.abc import Iterator
from functools import partial

from wsnlab.analysis._comparison import evenly
from wsnlab.analysis._plots import tuning as plots
from wsnlab.analysis._plots.style import Look, Looks
from wsnlab.analysis._report.gallery import Gallery
from wsnlab.analysis._report.section import Block
from wsnlab.analysis._results import Results
from wsnlab.analysis._tuning.records import Tuning
from wsnlab.analysis._tuning.text import final_table, held_out_table, settings_table
from wsnlab.studies import Plan

# Drawing takes most of a report's time, so of very many tunings only some get plots.
_MOST_DRAWN = 40


def tunings(results: Results, looks: Looks, gallery: Gallery) -> Iterator[Block]:
    """The tables and plots of each tuning."""
    if not results.tunings:
        return
    plan = results.plan
    yield held_out_table(results.tunings, plan)
    if all(tuning.importance for tuning in results.tunings):
        yield (
            "A parameter's gain is the held-out score that the winner loses when that parameter "
            "alone goes back to its default. Parameters can depend on each other, so their gains "
            "need not add up to the whole."
        )
    else:
        yield "An earlier release made this tuning. Tune again to measure each parameter's gain."
    drawn = set(evenly([tuning.name for tuning in results.tunings], _MOST_DRAWN))
    if len(drawn) < len(results.tunings):
        yield f"Only {len(drawn)} of the {len(results.tunings)} tunings have plots."
    for tuning in results.tunings:
        yield settings_table(tuning, plan)
        if tuning.name in drawn:
            yield from _plots(tuning, looks[tuning.label], plan.within(tuning.scenario), gallery)
        if tuning.finalists:
            yield final_table(tuning, plan)


def _plots(tuning: Tuning, look: Look, plan: Plan, gallery: Gallery) -> Iterator[Block]:
    name = tuning.name
    if tuning.winner and tuning.importance:
        caption = f"{name}: each parameter's gain, with its 95% interval."
        figure = partial(plots.importances, tuning, look, plan)
        yield gallery.add(figure, ["importances", name], caption)
    caption = (
        f"{name}. Left: each candidate's mean less the defaults' on the same instances, with the "
        "best so far. Right: the winner against the defaults on instances that tuning never saw."
    )
    yield gallery.add(partial(plots.history, tuning, look, plan), ["tuning", name], caption)
    if plots.varied(tuning):
        caption = f"{name}: every candidate against each parameter. The others vary too."
        yield gallery.add(partial(plots.effects, tuning, look), ["effects", name], caption)
