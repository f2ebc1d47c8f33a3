"""The manual as a site: it builds with no broken link, can be searched, and fetches nothing."""

import functools
import re
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest
from chromium import chromium
from manual import PAGES, ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The built site. MkDocs is strict, so a broken link or anchor fails the build."""
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(params=["from a file", "from a server"])
def address(request, site):
    if request.param == "from a file":
        yield (site / "index.html").as_uri()
        return
    handler = functools.partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.system
def test_every_page_is_there_and_all_that_it_loads_or_links_to(site):
    pages = [path for path in site.rglob("*.html") if path.name != "404.html"]
    assert len(pages) == len(PAGES) - 1  # the README is not on the site
    for page in pages:
        html = page.read_text(encoding="utf-8")
        for tag, target in re.findall(r'<(\w+) [^>]*?(?:href|src)="([^"#]+)', html):
            is_outside_link = tag == "a" and target.startswith("https://")
            assert is_outside_link or (page.parent / target).is_file(), (page, target)


@pytest.mark.system
def test_a_reader_finds_a_guide_by_searching_with_no_outside_request(address):
    with chromium() as browser:
        context, hosts = browser.new_context(), set()
        context.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        page = context.new_page()
        page.goto(address)
        page.get_by_role("textbox", name="Search").press_sequentially("slurm")
        page.locator(".md-search-result__link", has_text="Run under Slurm").first.click()
        page.wait_for_url("**/how-to/use-slurm.html*")
        page.get_by_role("heading", name="Run under Slurm").first.wait_for()
    assert hosts == {urlsplit(address).hostname}
