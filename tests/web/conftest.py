from contextlib import ExitStack
from urllib.parse import urljoin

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
DESKTOP = {"width": 1280, "height": 800}


# Not for the whole session: Playwright holds the thread's event loop, which other tests may need.
@pytest.fixture(scope="package")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture(scope="package")
def faults():
    """Errors of scripts, and breaches of the page's policy, such as a call elsewhere. Any fails the test."""
    return []


def watched(page, faults):
    page.set_default_timeout(PATIENCE * 1000)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    return page


@pytest.fixture(scope="package")
def shared_tab(browser, faults):
    """Most tests take turns in one tab, since a new one spends over a second compiling Plotly."""
    return watched(browser.new_context(viewport=DESKTOP).new_page(), faults)


def wiped(tab, url):
    tab.context.set_offline(False)
    tab.unroute_all()
    tab.emulate_media(color_scheme="light")
    tab.set_viewport_size(DESKTOP)
    # The page saves its work as it is left, so the stores are emptied from another address.
    tab.goto(urljoin(url, "/static/icon.svg"))
    tab.evaluate("localStorage.clear(), sessionStorage.clear()")
    return tab


@pytest.fixture
def visit(browser, shared_tab, faults):
    """Opens the page: in the shared tab, in a new one `beside` another, or in a new browser with `options`.

    Plots are slow to draw, so Plotly is kept from a page unless the test wants `plots`.
    """
    with ExitStack() as afterwards:

        def open_page(url, *, beside=None, plots=False, **options):
            if beside or options:
                context = (
                    beside.context if beside else afterwards.enter_context(browser.new_context(**options))
                )
                page = watched(afterwards.enter_context(context.new_page()), faults)
            else:
                page = wiped(shared_tab, url)
            if not plots:
                page.route("**/plotly.min.js", lambda route: route.abort())
            page.goto(url)
            expect(page.locator("#fields > h2")).to_be_visible()
            return page

        faults.clear()
        yield open_page
    assert faults == []
