"""The tables for a paper, to be `\\input` into a document that loads booktabs."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from wsnlab.analysis import _wording as say
from wsnlab.analysis._comparison import Comparison, by_scenario
from wsnlab.analysis._files import write_text
from wsnlab.analysis._results import Results
from wsnlab.analysis._summary import summarise
from wsnlab.analysis._tables import (
    Table,
    figures_table,
    held_out_table,
    pairs_table,
    scores_table,
)

ROWS_ON_A_PAGE = 36
# LaTeX holds only so many floats at once.
TABLES_IN_WAITING = 12
# What would make a table wider than a page. summary.csv has it.
_LEFT_OUT = {"initial", "finer grid", "evaluations", "seconds", "proven bound", "optimal"}
_LEFT_OUT |= {"p", "test favours", "remark", "verdict"}
_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_ESCAPES |= {
    chr(code): "o" if name == "o" else f"$\\{name}$"
    for code, name in enumerate(_GREEK.split(), start=0x3B1)
}
# The accents that LaTeX's default font encoding can set.
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_PLAIN = "ßæÆøØłŁœŒ°±\u00d7µ\u2013\u2014\u2018\u2019\u201c\u201d"


def export_latex(results: Results, path: Path) -> None:
    plan, comparisons, blocks = results.plan, by_scenario(results), []
    for name, rows in summarise(results).groupby("scenario", sort=False):
        where = f"{plan.study.name}, {name}" if len(plan.scenarios) > 1 else plan.study.name
        comparison = comparisons.get(name)
        bold = comparison.contenders if comparison and comparison.pairs else []
        blocks += _floats(scores_table(results, rows), where, bold, _reversals(comparison))
        if comparison:
            blocks += _floats(pairs_table(comparison, plan), where, [], _reversals(comparison))
    for table in (figures_table(results), held_out_table(results)):
        blocks += _floats(table, plan.study.name, [])
    for index in range(TABLES_IN_WAITING, len(blocks), TABLES_IN_WAITING):
        blocks[index] = f"\\clearpage\n{blocks[index]}"
    write_text("\n\n".join([r"% Needs \usepackage{booktabs}.", *blocks]) + "\n", path)


def escaped(text: str) -> str:
    """Text that pdflatex sets as it reads. A letter that it has no glyph for becomes its code."""
    return "".join(map(_letter, unicodedata.normalize("NFC", text))).replace("--", "-{}-")


def _letter(letter: str) -> str:
    if letter in _ESCAPES or letter.isascii() or letter in _PLAIN:
        return _ESCAPES.get(letter, letter)
    if _ACCENTED.fullmatch(parts := unicodedata.normalize("NFD", letter)):
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return f"{{[U+{ord(letter):04X}]}}"


def _reversals(comparison: Comparison | None) -> str:
    pairs = [p for p in (comparison.pairs if comparison else ()) if p.favoured == p.second]
    sides = say.listed(f"{pair.second} over {pair.first}" for pair in pairs)
    return f" Against the means, the signed-rank test favours {sides}." if pairs else ""


def _floats(table: Table, where: str, bold: list[str], remark: str = "") -> list[str]:
    """The table, in as many pieces as it takes pages."""
    spare = _LEFT_OUT if "tuned" not in table.header else {"verdict"}
    kept = [i for i, name in enumerate(table.header) if name not in spare and ": " not in name]
    caption = f"{where}. {table.title}."
    if bold:
        caption += " Bold: the best mean, and those that it does not significantly beat."
    caption += remark

    def line(cells: Sequence[str], strong: bool = False) -> str:
        texts = [escaped(cells[i]) for i in kept]
        if strong:
            mean = kept.index(table.header.index("mean"))
            texts[mean] = f"\\textbf{{{texts[mean]}}}"
        return "    " + " & ".join(texts) + r" \\"

    lines = [line(row, row[0] in bold) for row in table.rows]
    return [
        "\n".join(
            [
                r"\begin{table}[htbp]",
                r"  \centering\footnotesize\setlength{\tabcolsep}{4pt}",
                f"  \\caption{{{escaped(caption)}{' Continued.' if first else ''}}}",
                f"  \\begin{{tabular}}{{{''.join('lr'[table.numeric[i]] for i in kept)}}}",
                r"    \toprule",
                line(table.header),
                r"    \midrule",
                *lines[first : first + ROWS_ON_A_PAGE],
                r"    \bottomrule",
                r"  \end{tabular}",
                r"\end{table}",
            ]
        )
        for first in range(0, len(lines), ROWS_ON_A_PAGE)
    ]
