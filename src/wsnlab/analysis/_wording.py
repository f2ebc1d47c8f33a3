"""Numbers and lists as the terminal, the page and LaTeX all write them."""

import math
import re
from collections.abc import Iterable

from wsnlab.studies import Plan

NOTHING = "-"


def number(value: float | None, form: str) -> str:
    """The value in that format, or a dash where there is none."""
    return NOTHING if value is None or math.isnan(value) else format(value, form)


def score(value: float | None, plan: Plan, sign: str = "") -> str:
    """A score in the study's format. With `sign` "+", a positive one shows its sign."""
    return number(value, sign + plan.measure.form)


def span(low: float, high: float, plan: Plan) -> str:
    """An interval of scores."""
    return between(low, high, plan.measure.form)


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


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 run" or "2,000 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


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
