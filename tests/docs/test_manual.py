"""The manual as plain Markdown: its examples, its links and its generated pages."""

import re
import shlex
import tomllib

import commands_page
import generate
import pytest
import typer
from manual import CLUSTER_TUTORIAL, INTERPRETERS, PAGES, ROOT, blocks, prose, run_examples

from wsnlab import Study
from wsnlab.cli._main import app
from wsnlab.problems import ProblemTable

WITH_EXAMPLES = [
    page
    for page in PAGES
    if page != CLUSTER_TUTORIAL and any(language in INTERPRETERS for language, *_ in blocks(page))
]


def each_of(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.mark.slow
@each_of(WITH_EXAMPLES)
def test_the_examples_run_as_printed(page, tmp_path):
    run_examples(page, tmp_path)
    assert (tmp_path / "results").is_dir()


@each_of(PAGES)
def test_the_blocks_that_are_not_run_have_real_keys_and_options(page):
    commands = dict(commands_page.commands("wsnlab", typer.main.get_command(app)))
    for language, name, text in blocks(page):
        if language == "toml" and not name:
            table = tomllib.loads(text)
            keys = {*table, *table.get("problem", ())}
            assert keys <= {*Study.model_fields, *ProblemTable.model_fields}
        if language == "bash":
            for line in re.findall(r"(?m)(?:^|head |-- )(wsnlab .*)", text):
                (called,) = [name for name in commands if f"{line} ".startswith(f"{name} ")]
                commands[called].make_context(called, shlex.split(line.removeprefix(called)))


@each_of(PAGES)
def test_the_text_names_each_file_that_the_reader_must_save(page):
    assert [name for _, name, _ in blocks(page) if name and f"`{name}`" not in prose(page)] == []


@each_of(PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", prose(file), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in anchors


def test_the_pages_that_the_code_cites_exist():
    cited = {
        page
        for pattern in ("src/**/*.py", "benchmarks/*.py", "infra/**/*.yaml", "infra/*.sh")
        for path in ROOT.glob(pattern)
        for page in re.findall(r"docs/[a-z/-]+\.md", path.read_text(encoding="utf-8"))
    }
    assert cited and [path for path in cited if not (ROOT / path).exists()] == []


@each_of(generate.PAGES)
def test_a_generated_page_is_what_make_docs_writes(page):
    assert page.read_text(encoding="utf-8") == generate.PAGES[page]()


def test_every_key_of_a_study_is_documented():
    text = "".join(prose(generate.REFERENCE / name) for name in ("study-file.md", "problems.md"))
    keys = [*Study.model_fields, *ProblemTable.model_fields]
    assert [key for key in keys if f"\n| `{key}` |" not in text] == []
