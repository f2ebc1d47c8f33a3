import html
import re
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from chromium import chromium

from wsnlab.analysis import _selection, write_report
from wsnlab.analysis._report import gallery
from wsnlab.analysis._report.printing import parts_for_paper
from wsnlab.analysis._report.winners import winners_table
from wsnlab.analysis._tables import TextTable


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def texts_in(svg):
    return {element.text for element in ElementTree.parse(svg).iterfind(".//{*}text")}


def test_labels_stay_text_in_the_page(awkward, awkward_report):
    page = awkward_report.path.read_text("utf-8")
    assert not any(tag in page for tag in ("<b>", "<i>", "<u>", "<script"))
    assert all(label in html.unescape(page) for label in awkward.labels)


@pytest.mark.parametrize("name", ["convergence", "scores", "attainment", "population"])
def test_labels_stay_text_in_the_plots(awkward, awkward_report, name):
    assert texts_in(awkward_report.path.parent / "figures" / f"{name}.svg") >= set(awkward.labels)


def test_every_figure_is_in_its_folder_as_svg(awkward, awkward_report):
    folder = awkward_report.path.parent
    files = {path for path in folder.parent.rglob("*") if path.is_file()}
    assert files == {awkward_report.path, *awkward_report.figures}
    assert {path.parent for path in awkward_report.figures} == {folder / "figures"}
    assert all(path.with_suffix(".svg") in files for path in awkward_report.figures)
    kinds = {path.stem.split("-")[0] for path in awkward_report.figures}
    assert kinds >= {"ranks", "map", "tuning", "importances", "effects"}
    for label in awkward.labels:
        pictures = awkward_report.pictures["<u>../$s", label]
        assert [path.read_bytes()[:4] for path in pictures] == [b"\x89PNG"] * 2


def test_the_files_depend_on_the_results_alone(results_of, tmp_path):
    results = results_of({"a": [0.5, 0.6]}, "terrain")
    write_report(results, tmp_path / "first")
    (tmp_path / "second" / "figures").mkdir(parents=True)
    (tmp_path / "second" / "figures" / "stale.svg").touch()
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        write_report(results, tmp_path / "second")
        assert matplotlib.rcParams["font.size"] == 30
    assert contents(tmp_path / "first") == contents(tmp_path / "second")


@pytest.mark.parametrize(
    ("scores", "words"),
    [
        ({"a": [0.0]}, "with no rival"),
        ({"a": [5, 5], "A": [5, 5], "c": [5, 5], "d": [np.nan] * 2}, "tie in every run"),
        ({"a": [np.nan]}, "No trial has a score"),
    ],
)
def test_thin_results_get_a_report(results_of, tmp_path, scores, words):
    report = write_report(results_of(scores, "targets"), tmp_path)
    assert words in report.path.read_text("utf-8")
    assert len({path.name.lower() for path in report.figures}) == len(report.figures)


@pytest.mark.parametrize(
    "keys",
    [{"sweep": {"radius": [1, 2]}}, {"scenario": [{"name": "p"}, {"name": "q", "radius": 1}]}],
)
def test_a_large_study_keeps_its_page_small(results_of, tmp_path, monkeypatch, keys):
    monkeypatch.setattr(gallery, "EMBEDDED_BYTES", 50_000)
    monkeypatch.setattr(_selection, "MOST_DRAWN_SCENARIOS", 1)
    scores = {"a": [[4, 5], [np.nan] * 2], "b": [6, 7]}
    published = {"citation": "c", "baseline": "a"}
    results = results_of(scores, "targets", published=published, bounds=[(3, True)] * 2, **keys)
    report = write_report(results, tmp_path)
    assert report.path.stat().st_size < 70_000
    assert "is left out to keep this page small" in report.path.read_text("utf-8")
    assert len({scenario for scenario, _ in report.pictures}) == 1
    assert "Difference from a" in texts_in(tmp_path / "figures" / "sweep-difference.svg")
    assert "Ratio to the optimum" in texts_in(tmp_path / "figures" / "sweep-ratio.svg")


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, wsnlab.analysis; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "scipy.stats", "jinja2"} & set(loaded)


@pytest.mark.system
def test_the_page_loads_with_no_request_and_no_error(awkward, awkward_report):
    requests, complaints = [], []
    with chromium() as browser:
        page = browser.new_page()
        page.on("request", lambda request: requests.append(request.url))
        for event in ("console", "pageerror"):
            page.on(event, lambda message: complaints.append(message))
        page.goto(awkward_report.path.as_uri())
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        text = page.inner_text("body")
        browser.close()
    assert [url for url in requests if not url.startswith("data:")] == [
        awkward_report.path.as_uri()
    ]
    assert not complaints
    assert len(widths) == sum(path.suffix == ".svg" for path in awkward_report.figures)
    assert all(widths)
    assert all(label in text for label in awkward.labels)


def test_the_opening_table_says_who_won_where(results_of, noise):
    wobble = np.resize([0.01, -0.009], 20)
    scores = {"a": [noise + 0.1, noise, [np.nan] * 20], "b": [noise, noise + wobble, [np.nan] * 20]}
    table = winners_table(results_of(scores, sweep={"radius": [3, 4, 5]}))
    together, won, drawn, failed = (dict(zip(table.header, r, strict=True)) for r in table.rows)
    assert together["scenario"] == "all 3 together" and together["mean"].startswith("rank 1.")
    assert won == {
        **{
            "scenario": "radius=3",
            "winner": "a",
            "leader": "",
            "mean": f"{noise.mean() + 0.1:.4f}",
        },
        **{"runner-up": "b", "its mean": f"{noise.mean():.4f}", "not beaten": ""},
    }
    assert (drawn["winner"], drawn["leader"], drawn["not beaten"]) == ("no single winner", "b", "a")
    assert failed["winner"] == "no score"


def test_the_least_wins_where_less_is_better_and_one_alone_has_no_table(results_of, noise):
    table = winners_table(results_of({"far": noise + 7, "near": noise + 4}, "targets"))
    assert table.rows == [["near", f"{noise.mean() + 4:.1f}", "far", f"{noise.mean() + 7:.1f}"]]
    assert winners_table(results_of({"a": noise})) is None


def test_the_contents_lead_to_every_section(awkward_report):
    page = awkward_report.path.read_text("utf-8")
    listed = re.findall(r'<li><a href="#([^"]+)">([^<]+)', page)
    assert listed and listed == re.findall(r'<section id="([^"]+)">\s*<h2>([^<]+)', page)
    assert page.index("Who won where") < page.index("<table>") < page.index("<nav>")


def test_a_wide_table_is_cut_into_parts_that_name_their_rows():
    numbers = {f"note {n}": f"{n:010}" for n in range(20)}
    first, *rest = parts_for_paper(TextTable.of("wide", [{"algorithm": "a", **numbers}]))
    assert rest and all(part.rows[0][0] == "a" for part in rest)
    assert [cell for part in (first, *rest) for cell in part.rows[0][1:]] == [*numbers.values()]
    assert parts_for_paper(first) == [first]


@pytest.mark.system
def test_the_page_prints_whole_and_its_links_unfold(results_of, tmp_path, monkeypatch):
    monkeypatch.setattr(_selection, "MOST_DRAWN_SCENARIOS", 1)
    notes = {f"note_{n}": 70001 + n for n in range(24)}
    scores = {"a": [[0.5, 0.6], [0.3, 0.3246]], "b" * 60: [0.4, 0.5]}
    results = results_of(scores, notes={"a": [notes] * 2}, sweep={"radius": [3, 4]})
    report = write_report(results, tmp_path)
    with chromium() as browser:
        page = browser.new_page()
        page.goto(report.path.as_uri())
        page.pdf(path=tmp_path / "report.pdf", format="A4")
        folded = page.get_by_text("0.3246").first
        assert not folded.is_visible()
        page.locator("table").get_by_role("link", name="radius=4").click()
        folded.wait_for()
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 703, "height": 1000})  # A4 within its margins
        assert page.evaluate("document.documentElement.scrollWidth") == 703
    text = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], text=True)
    assert "0.3246" in text and "[budget]" in text
    assert [text.count(str(value)) for value in notes.values()] == [2] * len(notes)
