"""What a page is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

from wsnlab.analysis._report.gallery import PageImage
from wsnlab.analysis._tables import TextTable


@dataclass(frozen=True)
class Maps:
    """Pictures that stand side by side under one caption."""

    caption: str
    pictures: Sequence[PageImage]


@dataclass(frozen=True)
class Listing:
    """Text that keeps its lines."""

    title: str
    text: str


Block = str | TextTable | PageImage | Maps | Listing


@dataclass(frozen=True)
class Section:
    """A titled part of the report. A `folded` one shows only its title until it is opened."""

    title: str
    blocks: Sequence[Block]
    folded: bool = False
