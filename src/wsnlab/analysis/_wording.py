"""Numbers and lists as the terminal, the page and LaTeX all write them."""

import math
import re
from collections.abc import Iterable

from wsnlab._wording import counted as counted  # so that it is at hand with the others
from wsnlab.studies import Plan

NOTHING = "-"
# Below this size the "g" format writes an exponent, beside which three digits are enough.
_TINY = 1e-4
# Scores that differ by no more than this share of their size do so by rounding alone.
_ROUNDING = 1e-12


def number(value: float | None, form: str) -> str:
    """The value in that format, or a dash where there is none."""
    return NOTHING if value is None or math.isnan(value) else format(value, form)


def score(value: float | None, plan: Plan, sign: str = "") -> str:
    """A score in the study's format. With `sign` "+", a positive one shows its sign."""
    if plan.measure.decimals is None and value is not None and abs(value) < _TINY:
        return number(value, f"{sign}z.3g")
    return number(value, sign + plan.measure.form)


def deviation(std: float, mean: float, plan: Plan) -> str:
    """The standard deviation of scores with that mean.

    Where scores have significant digits and no fixed decimals, it has three, or is a whole number.
    """
    if plan.measure.decimals is not None:
        return score(std, plan)
    if std <= _ROUNDING * abs(mean):
        return "0"
    return number(std, ".0f" if 100 <= std < 1e6 else ".3g")


def lead(first: float, second: float, plan: Plan) -> str:
    """Two scores, as in "0.65002 against 0.64998", with digits enough to tell them apart."""
    one, other = score(first, plan), score(second, plan)
    tied = math.isclose(first, second, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
    digits, kind = (6, "g") if plan.measure.decimals is None else (plan.measure.decimals, "f")
    while one == other and one != NOTHING and not tied:
        digits += 1
        one, other = (format(value, f"z.{digits}{kind}") for value in (first, second))
    return f"{one} against {other}"


def span(low: float, high: float, plan: Plan) -> str:
    """An interval of scores."""
    return NOTHING if math.isnan(low) else f"{score(low, plan)} to {score(high, plan)}"


def between(low: float, high: float, form: str) -> str:
    """An interval in that format, or a dash where there is none."""
    return NOTHING if math.isnan(low) else f"{low:{form}} to {high:{form}}"


def share(value: float | None) -> str:
    """A share as a percentage, which is 0% or 100% only if it is just that."""
    if value is not None and 0 < value < 1:
        value = min(max(value, 0.01), 0.99)
    return number(value, ".0%")


def score_name(plan: Plan) -> str:
    return plan.measure.title


def p_value(p: float) -> str:
    """A p-value to two digits, for a table."""
    return "< 1e-15" if p < 1e-15 else number(p, ".2g")


def p_clause(p: float) -> str:
    """A p-value for a sentence, as in "p = 0.03"."""
    text = p_value(p)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def listed(names: Iterable[str], most: int = 8) -> str:
    """Join names as in "a, b and c", or past `most` names as in "a, b and 5 more"."""
    items = list(names)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    all_but_last = ", ".join(items[:-1])
    return " and ".join(filter(None, [all_but_last, *items[-1:]]))


def quoting(sentence: str, plan: Plan) -> str:
    """The sentence with quotation marks around each label that has a comma, as a sweep's do."""
    labels = [entrant.label for entrant in plan.entrants if "," in entrant.label]
    labels = sorted((label for label in labels if label in sentence), key=len, reverse=True)
    if not labels:
        return sentence
    return re.sub(rf'(?<![\w"])({"|".join(map(re.escape, labels))})(?![\w"])', r'"\1"', sentence)
