import pytest
from playwright.sync_api import expect, sync_playwright

from tests.needs import program
from tests.processes import PATIENCE

_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


# Not for the whole session: Playwright holds the thread's event loop, which other tests may need.
@pytest.fixture(scope="package")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page. A script's error, a breach of the page's policy or a call elsewhere fails the test."""
    contexts, faults = [], []

    def open_page(url, *, beside=None, plots=False, **options):
        """`beside` is a page in whose browser this one is a new tab. Plotly is slow to load, so it is kept
        from a page unless the test wants `plots`."""
        if not beside:
            contexts.append(browser.new_context(**{"viewport": {"width": 1280, "height": 800}} | options))
        page = (beside.context if beside else contexts[-1]).new_page()
        page.set_default_timeout(PATIENCE * 1000)
        own = ("/".join(url.split("/")[:3]) + "/", "blob:", "data:")
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        if not plots:
            page.route("**/plotly.min.js", lambda route: route.abort())
        page.goto(url)
        expect(page.locator("#fields > h2")).to_be_visible()
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
