"""A real browser, and a way to open a report in it."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("no Chromium or Chrome on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET)


@pytest.fixture(scope="module")
def report_of(tmp_path_factory):
    """Each result is saved once. It is kept, so that no other gets its ID."""
    saved = {}

    def report_of(result):
        if id(result) not in saved:
            result.save(path := tmp_path_factory.mktemp("page") / "report.html")
            saved[id(result)] = path, result
        return saved[id(result)][0]

    return report_of


@pytest.fixture
def opened(browser, report_of):
    """Opens a result's report. Any message, error, dialog or request fails the test."""
    noise, pages = [], []

    def opened(result, width=1300, height=900, **options):
        path = report_of(result)
        pages.append(page := browser.new_page(viewport={"width": width, "height": height}, **options))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, noise.append)
        page.on("request", lambda request: request.url == path.as_uri() or noise.append(request))
        page.goto(path.as_uri())
        return page

    yield opened
    for page in pages:
        page.close()
    assert not noise
