"""Open a study in MLflow's UI, compare abc with pso, and open the report, as a user would.

Takes the address, a folder for screenshots, and the study's name unless it is `small`. Prints
what the pages showed, as JSON.
"""

import json
import os
import shutil
import sys
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def browse(page, address, folder, study="small"):
    page.goto(f"{address}/#/experiments")
    page.get_by_text("Model training", exact=True).first.click()
    page.goto(f"{address}/#/experiments")
    page.get_by_role("link", name=study, exact=True).click()
    page.get_by_role("link", name="pso", exact=True).wait_for()
    runs = page.inner_text("body")
    page.screenshot(path=folder / "runs.png")
    for name in ("abc", "pso"):
        row = page.get_by_role("row").filter(has=page.get_by_role("link", name=name, exact=True))
        row.get_by_role("checkbox").first.check()
    page.get_by_role("button", name="Compare").first.click()
    page.get_by_text("mean_best_so_far").first.wait_for()
    page.screenshot(path=folder / "comparison.png")
    comparison = page.inner_text("body")
    page.go_back()
    page.get_by_role("link", name="abc", exact=True).first.click()
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("report.html", exact=True).first.click()
    report = page.frame_locator("iframe").locator("body")
    report.get_by_text("pso").first.wait_for()
    page.screenshot(path=folder / "report.png")
    return {"runs": runs, "comparison": comparison, "report": report.inner_text()}


if __name__ == "__main__":
    address, folder = sys.argv[1], Path(sys.argv[2])
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or "chromium",
            args=QUIET,
            chromium_sandbox=os.geteuid() != 0,
        )
        page = browser.new_page(viewport={"width": 1500, "height": 2000})
        page.set_default_timeout(60_000)
        hosts = set()
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        try:
            seen = browse(page, address, folder, *sys.argv[3:])
        finally:
            page.screenshot(path=folder / "last.png")
    print(json.dumps(seen | {"hosts": sorted(filter(None, hosts))}))
