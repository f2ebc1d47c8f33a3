"""The summary and the warnings that `wsnlab place` prints for a placement on a gridded site.

A `Survey` is the problem instance on which the placement was scored. Its `degree` is the k of
k-coverage, and its `counts` gives two masks: the static and the mobile sensors that keep the rules
on links and spacing.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from wsnlab.coverage import Survey
from wsnlab.problems._measure import CONNECTED, COVERAGE, LIFETIME

# Sensors this share of their radius apart are as good as on one spot.
_STACKED = 0.02


def account_of(
    survey: Survey, placement: np.ndarray, score: float, measures: Mapping[str, float]
) -> str:
    """What follows the coverage in `place`'s closing text, without the final full stop.

    It ends the sentence that gave the coverage, and may add others on the objective, the travel and
    the links.
    """
    text = ""
    asides = []
    if demand := survey.demand:
        noun = "by weight"
        if (demand.weights == 1).all():
            noun = "point" if demand.total == 1 else "points"
        met = measures.get(COVERAGE.name, score) * demand.total
        whole = not survey.sensing.graded and not (demand.weights % 1).any()
        form = ",.0f" if whole or met >= 1e5 else ",.6g"
        asides.append(f"{met:{form}} of {demand.total:,.{6 if survey.has_shapes else 10}g} {noun}")
    if len(survey.static) and len(placement):
        asides.append(f"static sensors alone: {COVERAGE.amount(survey.coverage(placement[:0]))}")
    if demand and demand.degrees is not None and np.ptp(demand.degrees):
        text += ", each point by as many sensors as its degree"
    elif survey.sensing.degree > 1:
        text += f", by at least {survey.sensing.degree} sensors each"
    if asides:
        text += f" ({'; '.join(asides)})"
    if survey.has_shapes:
        text += f". {_basis_of_shapes(survey)}"
    if survey.has_capacities:
        in_reach = COVERAGE.amount(survey.exact.score(survey.active(placement)))
        text += f". That is what their capacities let them serve, of {in_reach} in reach"
    if survey.objective and survey.objective.tradeoff:
        others = [
            name
            for name in (CONNECTED.name, *survey.objective.measure_functions)
            if name in survey.objective.weights
        ]
        text += "".join(f", with {name} = {measures[name]:.6g}" for name in others)
    elif survey.objective:
        own = ", ".join(
            f"{name} = {measures[name]:.6g}" for name in survey.objective.measure_functions
        )
        text += f". The objective's score is {score:z.4f}"
        if own:
            text += f", with {own}"
    start = survey.scene.start
    if len(start):
        text += f". They travel {np.hypot(*(placement[:, :2] - start).T).sum():,.1f} m in all"
    if survey.scene.link and len(placement):
        linked = int(survey.counts(placement)[1].sum())
        verb = "reach a sink" if len(survey.scene.sinks) else "are linked"
        if (lost := survey.scene.connectivity - 1) > 0:
            verb += f" after the loss of any {'one other' if lost == 1 else f'{lost} others'}"
        if linked == len(placement):
            text += f". All {verb}"
        else:
            text += f". Sensors that {verb}: {linked} of {len(placement)}"
        if LIFETIME.name in measures:
            text += f", and the first battery lasts {measures[LIFETIME.name]:,.0f} rounds"
    if cut_off := int((~survey.counts(placement)[0]).sum()):
        text += f". Of the static sensors, {cut_off} of {len(survey.static)} are not linked"
    return text


def _basis_of_shapes(survey: Survey) -> str:
    """How the share of lines and polygons was measured."""
    rows = survey.demand_rows
    assert rows
    if survey.has_capacities:
        return f"Lines and polygons are judged at samples {rows.spacing:.2g} m apart"
    if rows.has_outlines(survey.detector):
        return "That is the true share of the lines and polygons"
    return f"Lines and polygons are judged at samples {rows.fine_spacing:.2g} m apart"


def cost_clause(survey: Survey, placement: np.ndarray, has_prices: bool) -> str:
    """What follows `account_of` where there are costs. Without prices, each sensor costs 1."""
    assert survey.catalogue
    text = f". The plan costs {survey.cost(placement):,.10g}"
    if not has_prices:
        text += ", at 1 for each sensor"
    if (spend := survey.catalogue.spend) < np.inf:
        text += f", of the {spend:,.10g} that may be spent"
    return text


def doubts_about(survey: Survey, placement: np.ndarray) -> Iterator[str]:
    """Warnings where a placement meets the letter of `degree` or `link`, but not their purpose."""
    from scipy.spatial import KDTree

    if survey.sensing.degree > 1 and not survey.scene.spacing and len(placement):
        near = max(_STACKED * survey.sensing.radius, 0.0 if survey.demand else survey.ground.cell)
        sensors = np.vstack([placement[:, :2], survey.static[:, :2]])
        gaps = KDTree(sensors).query(placement[:, :2], [2])[0]
        if stacked := int((gaps <= near).sum()):
            yield (
                f"{stacked} of the sensors stand within {near:.3g} m of another. They count "
                "towards `degree`, but what hides a point from one, or damages one, is likely to "
                "do so for both. `spacing` keeps them apart."
            )
    rules, network = survey.rules, survey.network(placement)
    if (
        rules
        and network
        and len(rules.sinks)
        and not rules.link_radio  # whose budget, and not a battery, says how long a link may be
        and len(placement)
        and network.lifetime(rules.radio) < 1
    ):
        yield (
            "By the model in [problem.energy], the first battery would not last one round. Its "
            "defaults are for links of about 100 m."
        )
