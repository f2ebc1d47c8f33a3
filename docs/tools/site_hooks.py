"""What MkDocs must do so that the pages can stay plain Markdown.

A page may link to a file of the repository outside docs/, such as an example. The site then gets a
copy of that file. And `file=NAME` after a fence's language becomes the caption of that block.
"""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parents[1]
# The folder of the site that holds the copies.
COPIES = "repository"
_LINK_UPWARDS = re.compile(r"(?<=\]\()\.\./[^)#]+(?=\))")


def _file_outside(page: File, link: str) -> Path | None:
    """The file that a page's link leads to, if that exists and lies outside docs/."""
    target = (DOCS / page.src_uri).parent.joinpath(link).resolve()
    return target if target.is_file() and not target.is_relative_to(DOCS) else None


def _copy_of(target: Path) -> str:
    return f"{COPIES}/{target.relative_to(DOCS.parent).as_posix()}"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    targets = {
        _file_outside(page, link)
        for page in files.documentation_pages()
        for link in _LINK_UPWARDS.findall(page.content_string)
    }
    for target in sorted(targets - {None}):
        files.append(File.generated(config, _copy_of(target), abs_src_path=str(target)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    def link_in_site(link: re.Match[str]) -> str:
        target = _file_outside(page.file, link[0])
        if target is None:
            return link[0]
        return os.path.relpath(_copy_of(target), Path(page.file.src_uri).parent)

    markdown = _LINK_UPWARDS.sub(link_in_site, markdown)
    return re.sub(r"^(```\w+) file=(\S+)$", r'\1 title="\2"', markdown, flags=re.MULTILINE)
