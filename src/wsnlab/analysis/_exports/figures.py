"""A folder of PDF figures for a paper, and figures.tex, which sets them with their captions."""

import logging
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from wsnlab.analysis._exports.typesetting import document, prose
from wsnlab.analysis._files import replacing, write_text
from wsnlab.analysis._results import Results
from wsnlab.analysis._selection import drawn_scenarios

_INCLUDED = re.compile(r"\\includegraphics\S*\{([a-z0-9-]+\.pdf)\}")
_log = logging.getLogger("wsnlab")


def export_figures(results: Results, folder: Path) -> None:
    """Of the folder's other files, it deletes only those that an earlier figures.tex lists."""
    from wsnlab.analysis._plots.paper.column import SETTINGS, as_pdf, unprintable
    from wsnlab.analysis._plots.paper.figures import paper_figures
    from wsnlab.analysis._plots.style import styled

    index, blocks = folder / "figures.tex", dict[str, str]()
    earlier = _INCLUDED.findall(index.read_text(errors="replace")) if index.is_file() else []
    with styled(SETTINGS):
        for paper_figure in paper_figures(results):
            name = _unused(paper_figure.name, blocks)
            with replacing(folder / name) as file:
                file.write(as_pdf(paper_figure.figure))
            blocks[name] = _float(name, paper_figure.caption)
    write_text(document("graphicx", list(blocks.values())), index)
    for name in set(earlier) - blocks.keys():
        (folder / name).unlink(missing_ok=True)
    scenarios = [scenario.name for scenario in results.plan.scenarios]
    if (drawn := len(drawn_scenarios(results))) < len(scenarios):
        _log.warning(
            "Of the %d scenarios, an even sample of %d have figures.", len(scenarios), drawn
        )
    if letters := unprintable("".join([*results.labels, *scenarios])):
        _log.warning("The figures' fonts lack %s. Give labels and scenarios other names.", letters)


def _unused(parts: Sequence[str], taken: Collection[str]) -> str:
    """A name that LaTeX and every file system take as it is."""
    words = (re.sub(r"[^a-z0-9]+", "-", part.lower())[:60].strip("-") for part in parts)
    stem, number = "-".join(filter(None, words)), 1
    while (name := f"{stem}-{number}.pdf" if number > 1 else f"{stem}.pdf") in taken:
        number += 1
    return name


def _float(name: str, caption: str) -> str:
    return "\n".join(
        [
            r"\begin{figure}[tbp]",
            rf"  \includegraphics[width=\columnwidth]{{{name}}}",
            rf"  \caption{{{prose(caption)}}}",
            r"\end{figure}",
        ]
    )
