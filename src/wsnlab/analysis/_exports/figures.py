"""A folder of PDF figures for a paper, and figures.tex, which sets them with their captions."""

import logging
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from wsnlab.analysis._exports.typesetting import document, prose
from wsnlab.analysis._files import replacing, write_text
from wsnlab.analysis._results import Results
from wsnlab.analysis._selection import drawn_scenarios
from wsnlab.problems import Kind, Plotted

# Finds the names of the PDF files in a figures.tex.
_INCLUDED = re.compile(r"\\includegraphics\S*\{([a-z0-9-]+\.pdf)\}")
_log = logging.getLogger("wsnlab")


def export_figures(results: Results, folder: Path) -> None:
    """Write each figure as a PDF into the folder, and figures.tex beside them.

    Of the folder's other files, it deletes only those that an earlier figures.tex lists.
    """
    from wsnlab.analysis._plots.paper.column import SETTINGS, as_pdf, unprintable
    from wsnlab.analysis._plots.paper.figures import paper_figures
    from wsnlab.analysis._plots.style import styled

    index = folder / "figures.tex"
    blocks: dict[str, str] = {}
    earlier = _INCLUDED.findall(index.read_text(errors="replace")) if index.is_file() else []
    with styled(SETTINGS):
        for paper_figure in paper_figures(results):
            name = _unused_name(paper_figure.name, blocks)
            with replacing(folder / name) as file:
                file.write(as_pdf(paper_figure.figure))
            blocks[name] = _figure_environment(name, paper_figure.caption)
    write_text(document("graphicx", list(blocks.values())), index)
    for name in set(earlier) - blocks.keys():
        (folder / name).unlink(missing_ok=True)
    scenarios = [scenario.name for scenario in results.plan.scenarios]
    if (drawn := len(drawn_scenarios(results))) < len(scenarios):
        _log.warning(
            "Of the %d scenarios, an even sample of %d have figures.", len(scenarios), drawn
        )
    if any(_lacks_its_plot(scenario.kind) for scenario in results.plan.scenarios):
        _log.warning(
            "The kind's own plot is left out: it needs the kind's code, which a results folder "
            'lacks. In Python, wsnlab.run(STUDY).export("figures") draws it, and computes no '
            "stored trial again."
        )
    if letters := unprintable("".join([*results.labels, *scenarios])):
        _log.warning("The figures' fonts lack %s. Give labels and scenarios other names.", letters)


def _lacks_its_plot(kind: Kind) -> bool:
    """Whether a kind has a plot of its own, which cannot be drawn here."""
    return isinstance(kind, Plotted) and bool(kind.why_no_plot)


def _unused_name(parts: Sequence[str], taken: Collection[str]) -> str:
    """A PDF's name that is not `taken`, and that LaTeX and every file system accept."""
    words = (re.sub(r"[^a-z0-9]+", "-", part.lower())[:60].strip("-") for part in parts)
    stem = "-".join(filter(None, words))
    name, number = f"{stem}.pdf", 1
    while name in taken:
        number += 1
        name = f"{stem}-{number}.pdf"
    return name


def _figure_environment(name: str, caption: str) -> str:
    return "\n".join(
        [
            r"\begin{figure}[tbp]",
            rf"  \includegraphics[width=\columnwidth]{{{name}}}",
            rf"  \caption{{{prose(caption)}}}",
            r"\end{figure}",
        ]
    )
