"""Counts and shares in messages."""


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "2 static sensors" and "2,000 features without geometry"."""
    first, space, rest = noun.partition(" without ")
    return f"{count:,} {first}{'' if count == 1 else 's'}{space}{rest}"


def and_others(count: int, noun: str = "row") -> str:
    """What follows a remark on the first of so many, as in " (and 2 more rows)", or ""."""
    if count < 2:
        return ""
    return f" (and {counted(count - 1, f'more {noun}')})"


def percent(share: float) -> str:
    """A share between 0 and 1 as a percentage, which is never rounded to 0% or 100%."""
    if share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if share > 0.999 else f"{share:.1%}"
