"""The description of a study's experiment, in Markdown: its verdict, and links to the rest.

A description ends with a hash of itself, in a comment that MLflow does not show. So one that a user
has written or edited is told from one that wsnlab may replace.
"""

import re
from collections.abc import Mapping, Sequence

from wsnlab.studies import key_of

DESCRIPTION_TAG = "mlflow.note.content"
# Older servers take 5 000 characters in an experiment's tag, and the links need some of them.
_MOST_CHARACTERS = 3500
_SIGNATURE = "\n\n<!-- wsnlab "
# What could start Markdown, HTML, an emoji or a bare link: any sign but the plainest, a stop or a
# colon within a word, and a first character that is not a letter.
_MARKUP = re.compile(r"""[^\w ,;%=()'"+.:-]|_|[.:](?=[^\d ])|:(?=\d)|^[\W\d]""")


def description(links: Mapping[str, str], sentences: Sequence[str]) -> str:
    """A line of links, by their titles, and then a paragraph for each sentence that fits.

    MLflow shows only the first line until it is unfolded, so that has the first sentence too.
    """
    paragraphs, room = [], _MOST_CHARACTERS
    for sentence in map(_as_text, sentences):
        room -= len(sentence) + len("\n\n")
        if room < 0:
            paragraphs.append("The report has more.")
            break
        paragraphs.append(sentence)
    linked = [f"[{title}]({link})" for title, link in links.items()]
    return _signed(" · ".join([*linked, "\n\n".join(paragraphs)]))


def may_replace(held: str) -> bool:
    """Whether an experiment's description is empty, or is just as wsnlab wrote it."""
    body, _, _ = held.rpartition(_SIGNATURE)
    return not held.strip() or held == _signed(body)


def _signed(body: str) -> str:
    return f"{body}{_SIGNATURE}{key_of(body)} -->"


def _as_text(text: str) -> str:
    """Text on one line, with a character reference for all that Markdown would not show as it is.

    MLflow's dialect does not honour a backslash before every such character.
    """
    return _MARKUP.sub(lambda found: f"&#{ord(found[0])};", " ".join(text.split()))
