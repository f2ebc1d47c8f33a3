"""The reference of the limits, from the constants that enforce them."""

from docstrings import attribute_docstrings, page, table

from wsnlab import _limits

INTRODUCTION = "Input past one of these limits is refused before any work, with the reason."


def text() -> str:
    rows = [(what, _amount(name)) for name, what in attribute_docstrings(_limits).items()]
    return page("Limits", INTRODUCTION, table(("what is limited", "at most"), rows))


def _amount(name: str) -> str:
    limit = getattr(_limits, name)
    return f"{limit // 2**20:,} MiB" if name.endswith("_BYTES") else f"{limit:,}"
