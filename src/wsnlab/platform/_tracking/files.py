"""A study's files as MLflow is to hold them.

MLflow shows the report in a sandboxed frame with a `blob:` address. From there Chromium follows no
link, neither to a file nor to a place in the same page. So MLflow gets a copy that is made for it.
"""

import html
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wsnlab.analysis import REPORT_FILE

_LINK_TO_A_FIGURE = re.compile(r'<a href="figures/[^"]*">(.*?)</a>', re.DOTALL)
_FRAME_ON_SCREEN = """<style>
body > iframe { position: fixed; inset: 0; width: 100%; height: 100%; border: 0; }
@media screen { body > :not(iframe) { display: none; } }
@media print { body > iframe { display: none; } }
</style>"""


@contextmanager
def folder_for_mlflow(folder: Path, file: Path) -> Iterator[Path]:
    """The folder from which to attach a file: the study's own, or one with the report's copy."""
    if file != Path(REPORT_FILE):
        yield folder
        return
    page = (folder / file).read_text("utf-8", errors="replace")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, file).write_text(_with_working_links(page), "utf-8")
        yield Path(scratch)


def _with_working_links(page: str) -> str:
    """The report's page, with no link that MLflow's frame would refuse.

    A figure's file is only named: MLflow lists it beside the report. Links within the page do work
    in a `srcdoc` frame, so on screen the page shows itself in one. A frame would print as a single
    sheet, so the page's own body stays, for paper.
    """
    page = _LINK_TO_A_FIGURE.sub(r"\1", page)
    framed = html.escape(page.replace('<a href="#', '<a href="about:srcdoc#'))
    frame = f'<iframe title="The report" srcdoc="{framed}"></iframe>'
    return page.replace("</body>", f"{_FRAME_ON_SCREEN}\n{frame}\n</body>")
