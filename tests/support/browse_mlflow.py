"""Follow a study's link into MLflow's UI as a user would: to Compare, the curves and the report.

Takes the link and a folder for screenshots. The study has abc and pso. Prints what the pages
showed, as JSON.
"""

import json
import sys
from pathlib import Path
from urllib.parse import urlsplit

from chromium import chromium

TWO_CURVES = """chart => {
    const lines = [...chart.querySelectorAll(".scatterlayer .js-line")];
    return new Set(lines.map(line => line.getAttribute("d"))).size >= 2;
}"""


def follow(page, title):
    """Click a link of the experiment's description, but in this tab, which has MLflow loaded."""
    link = page.get_by_role("link", name=title, exact=True)
    link.evaluate("link => link.removeAttribute('target')")
    link.click()


def runs(page, folder):
    page.get_by_role("link", name="pso", exact=True).wait_for()
    page.get_by_role("columnheader", name="mean").first.wait_for()
    page.screenshot(path=folder / "runs.png")
    description = page.locator("p", has=page.get_by_role("link", name="Curves", exact=True))
    return {
        "runs": page.inner_text("body"),
        "description": description.text_content(),
        "elements": description.locator("*").all_text_contents(),
    }


def curves(page, folder):
    chart = page.get_by_test_id("experiment-view-compare-runs-card").first
    page.wait_for_function(TWO_CURVES, arg=chart.element_handle())
    page.screenshot(path=folder / "curves.png")
    return {"chart": chart.inner_text()}


def report(page, folder):
    body = page.frame_locator("iframe").frame_locator("iframe").locator("body")
    body.get_by_text("Who won where").wait_for()
    page.screenshot(path=folder / "report.png")
    links, reached = body.locator("a").all(), []
    for link in links:
        link.click()
        body.locator(f"#{urlsplit(link.get_attribute('href')).fragment}:target").wait_for()
        reached.append(body.locator(":target h2").inner_text())
    page.screenshot(path=folder / "report-end.png")
    return {"report": body.inner_text(), "reached": reached}


def comparison(page, folder):
    for name in ("abc", "pso"):
        row = page.get_by_role("row").filter(has=page.get_by_role("link", name=name, exact=True))
        row.get_by_role("checkbox").first.check()
    page.get_by_role("button", name="Compare").first.click()
    page.get_by_text("mean_best_so_far").first.wait_for()
    axes = page.locator(".parcoords .axis-title")
    axes.first.wait_for(state="attached")
    page.screenshot(path=folder / "comparison.png")
    return {"comparison": page.inner_text("body"), "axes": axes.all_text_contents()}


if __name__ == "__main__":
    link, folder = sys.argv[1], Path(sys.argv[2])
    with chromium() as browser:
        page, hosts = browser.new_page(viewport={"width": 1500, "height": 1000}), set()
        page.set_default_timeout(60_000)
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        try:
            page.goto(link)
            seen = runs(page, folder)
            seen |= comparison(page, folder)
            page.go_back()
            follow(page, "Curves")
            seen |= curves(page, folder)
            follow(page, "Report")
            seen |= report(page, folder)
        finally:
            page.screenshot(path=folder / "last.png")
    print(json.dumps(seen | {"hosts": sorted(filter(None, hosts))}))
